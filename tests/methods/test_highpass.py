"""High-pass DFA against SciPy's recursive filters."""

import numpy as np
import pytest
from scipy import signal

import fts_engine as fts
from tests.helpers import fgn
from tests.naive import spectral as naive

Q = [-2, 0, 2]


def sections(kind, order, scale):
    """SciPy's digital design. For Chebyshev II it wants the stop band's edge, not the half-power point."""
    edge = np.tan(np.pi / scale) / (np.cosh(np.arccosh(np.sqrt(1e8 - 1)) / order) if kind == "cheby2" else 1)
    return signal.iirfilter(order, 2 / np.pi * np.arctan(edge), 0.5, 80, "highpass", ftype=kind, output="sos")


def reference(x, scale, kind, order, average, repeats=10):
    residual = naive.highpass_residual(x, sections(kind, order, scale), average, repeats)
    starts = np.arange(len(x) // scale) * scale
    spreads = [np.sqrt(np.mean(residual[start:][:scale] ** 2)) for start in [*starts, *(starts + len(x) % scale)]]
    return [naive.q_mean(spreads, q) for q in Q]


@pytest.mark.parametrize("n", [1000, 1009, 9001])
def test_matches_the_reference(library, n):
    x, scales = 5 + 3 * fgn(n, 0.8, 3), [4, 17, 40, 70, 250]
    cube = fts.highpass_dfa(library(x), scales, Q)
    assert (cube.F.chunks is not None) == (library.name == "dask")
    np.testing.assert_allclose(cube.F[2, ..., 0].T, [reference(x[2], s, "butter", 4, False) for s in scales], rtol=1e-9)


@pytest.mark.parametrize("n", [70_000, 72_000])  # the mirrored record has an awkward FFT size, and a fast one
def test_large_scales_of_a_long_record(library, n):
    x, scales = fgn(n, 0.8), [800, 7000]
    expected = [reference(x[0], s, "butter", 4, False, repeats=1) for s in scales]
    np.testing.assert_allclose(fts.highpass_dfa(library(x), scales, Q).F[0, ..., 0].T, expected, rtol=1e-8)


@pytest.mark.parametrize("zero_phase", ["twice", "average"])
@pytest.mark.parametrize("kind", ["butter", "cheby1", "cheby2", "ellip"])
@pytest.mark.parametrize("orders", [[3, 5], [4]])
def test_every_filter(kind, zero_phase, orders):
    x = fgn(1001, 0.8)[0]
    cube = fts.highpass_dfa(x, [5, 30], Q, orders, filter=kind, zero_phase=zero_phase)
    expected = [[reference(x, s, kind, order, zero_phase == "average") for s in (5, 30)] for order in orders]
    np.testing.assert_allclose(cube.F[0].T, expected, rtol=1e-9)


@pytest.mark.parametrize("options", [{"filter": "bessel"}, {"zero_phase": True}, {"ripple": 0}, {"scales": [2, 8]}])
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        fts.highpass_dfa(np.arange(100.0), **options)
