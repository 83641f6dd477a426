"""The peers, each called for a batch of series in the fastest way that it offers."""

# Imported before any limit on threads is set, since that reaches only the libraries that are loaded.
import antropy
import MFDFA
import mftoolkit
import numpy as np
from crosci.biomarkers import DFA
from threadpoolctl import threadpool_limits

_CROSCI_RATE = 40  # its windows start at a tenth of a second, which makes them 4 samples like antropy's


def start_worker():
    """A pool's workers get one core each: competing BLAS threads would slow the peers many times over."""
    threadpool_limits(1)


def mf_toolkit(x, scales, q, order):
    """F as (series, q, s)."""
    options = {"order": order, "num_cores": 1, "segments_from_both_ends": True, "validate": False}
    return np.array([mftoolkit.mfdfa(row, q, scales, **options)[5] for row in x])


def mfdfa_package(x, scales, q, order):
    """F as (series, q, s), with NaN for the q = 0 that it drops."""
    found = np.full((len(x), len(q), len(scales)), np.nan)
    found[:, q != 0] = [MFDFA.MFDFA(row, scales, order=order, q=q)[1].T for row in x]
    return found


def antropy_exponents(x):
    return np.array([antropy.detrended_fluctuation(row) for row in x])


def like_antropy(length):
    """The samples that it uses, and the keywords of `fts.hurst` for its scales and segments."""
    steps = int(np.log(0.1 * length / 4) / np.log(1.2))
    return length, {"scales": np.unique(np.floor(4 * 1.2 ** np.arange(steps + 1))), "both_ends": False}


def crosci_exponents(x):
    seconds = (_crosci_scales(x.shape[-1])[[0, -1]] / _CROSCI_RATE).tolist()
    return DFA(x, _CROSCI_RATE, seconds, seconds, overlap=False, runtime="c")[0]


def like_crosci(length):
    """It averages the segments' F, which is q = 1, and never reaches the last sample."""
    return length - 1, {"scales": _crosci_scales(length), "q": 1, "both_ends": False}


def _crosci_scales(length):
    scales = np.unique(np.floor(np.logspace(-1, 3, 81) * _CROSCI_RATE))
    return scales[scales <= length / 10]


MFDFA_PEERS = {"mf-toolkit": mf_toolkit, "MFDFA": mfdfa_package}
DFA_PEERS = {"antropy": (antropy_exponents, like_antropy), "crosci": (crosci_exponents, like_crosci)}
