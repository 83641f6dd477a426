"""EMD detrending, one series at a time on the host.

The modes that hold a strong oscillation also hold the noise of several octaves, and dropping them whole spoils the
exponent. So they only give the oscillation's phase, and what is removed is a quasi-periodic fit.
"""

from collections.abc import Sequence

import numpy as np
from PyEMD import EMD
from scipy import interpolate, signal, sparse
from scipy.sparse.linalg import spsolve

from fts_engine.kernels.arrays import Array, Arrays, Namespace, constant, indices, to_host
from fts_engine.kernels.detrending.cycles import background
from fts_engine.kernels.polynomials import orthonormal_basis
from fts_engine.kernels.spectral.periodogram import periodogram

# A fixed number: the package's own rules for stopping depend on the unit, and can take a thousand siftings.
_SIFTINGS = 10
_FEWEST_CYCLES = 3
# A mode of noise spans about an octave: with its negative frequencies, a band of this many times its frequency.
_BANDWIDTH = 1.4
# A mode stands out with this many times the variance of such a band, and more if it has few cycles to tell by.
_EXCESS, _EXCESS_IN_ONE_CYCLE = 4.0, 40.0
_REFINEMENTS = 4


def given_modes(values: Array, xp: Namespace, *, imfs: Sequence[int]) -> Arrays:
    """The ``trend`` that is the sum of these modes, as far as a series has them. The last mode is the residue."""
    trends, counts = [], []
    for series in to_host(values):
        modes = _decompose(series)
        chosen = sorted({number % len(modes) for number in imfs if -len(modes) <= number < len(modes)})
        trends.append(modes[chosen].sum(axis=0))
        counts.append(len(chosen))
    return {"trend": constant(trends, values, xp), "n_removed": indices(counts, values, xp)}


def outstanding_modes(values: Array, xp: Namespace, *, most: int, smoothing: float) -> Arrays:
    """The ``trend`` made of the modes that stand out, and the mean ``period`` of each that oscillates."""
    rows, length = values.shape
    trends, periods, residues = np.zeros((rows, length)), np.full((rows, most), np.nan), np.zeros(rows, bool)
    for row, (series, trend, period) in enumerate(zip(to_host(values), trends, periods, strict=True)):
        modes = _decompose(series)
        for number in range(most):
            if not (variances := _outstanding_variances(modes)[:-1]).any():
                break
            place = int(variances.argmax())
            # Noise makes an oscillation hop between neighbouring modes.
            carrier = modes[:-1][max(place - 1, 0) : place + 2].sum(axis=0)
            wave, period[number] = _quasi_periodic_fit(series - trend, carrier, smoothing)
            trend += wave
            modes = _decompose(series - trend)
        if _outstanding_variances(modes)[-1]:
            # A steep trend hides the slow noise's extrema, so the residue holds that noise too.
            cubic = orthonormal_basis(length, 3)[:, 1:]
            trend += cubic @ ((series - trend) @ cubic)
            residues[row] = True
    return {
        "trend": constant(trends, values, xp),
        "period": constant(periods, values, xp),
        "n_removed": indices(np.isfinite(periods).sum(axis=-1) + residues, values, xp),
    }


def _decompose(series: np.ndarray) -> np.ndarray:
    """The intrinsic mode functions of the centred series, fastest first, and then the residue."""
    spread = series.std()
    if not spread:
        return np.zeros((1, series.size))
    sifter = EMD(FIXE=_SIFTINGS)
    sifter.emd((series - series.mean()) / np.float64(spread))
    return spread * np.vstack(sifter.get_imfs_and_residue())


def _outstanding_variances(modes: np.ndarray) -> np.ndarray:
    """The variance of each mode that stands out from the series' spectrum, and 0 for the others."""
    length, series = modes.shape[-1], modes.sum(axis=0, keepdims=True)
    cycles = 1 + periodogram(modes, np).argmax(axis=-1)
    # Sifting leaves slow modes that cancel each other, so a mode counts for no more than the series has in its band.
    below = np.cumulative_sum(periodogram(series, np)[0], include_initial=True) * (2 / length)
    in_band = below[np.minimum(cycles * 3 // 2 + 1, length // 2)] - below[(cycles - 1) * 2 // 3]
    variance = np.minimum(modes.var(axis=-1), in_band)

    place = np.maximum(cycles, _FEWEST_CYCLES + 1)  # clear of a trend's own leakage
    of_noise = _BANDWIDTH * background(periodogram(series, np, "hann"), place, np)[0] * place / length
    stands_out = variance > (_EXCESS + _EXCESS_IN_ONE_CYCLE / cycles) * of_noise
    stands_out[:-1] &= cycles[:-1] >= _FEWEST_CYCLES
    return variance * stands_out


def _quasi_periodic_fit(series: np.ndarray, carrier: np.ndarray, smoothing: float) -> tuple[np.ndarray, float]:
    """a cos φ + b sin φ and its mean period. All three are splines with a knot every `smoothing` cycles."""
    rough = np.unwrap(np.angle(signal.hilbert(carrier)))
    splines = _spline_basis(series.size, 2 + int(abs(rough[-1] - rough[0]) / (2 * np.pi * smoothing)))
    for _ in range(_REFINEMENTS):
        phase = splines @ _least_squares(splines, rough)
        cosine, sine = np.cos(phase), np.sin(phase)
        # The third term takes up slower motion, which stays in the data.
        terms = sparse.hstack([splines * cosine[:, None], splines * sine[:, None], splines], format="csr")
        a, b, _ = (splines @ part for part in np.split(_least_squares(terms, series), 3))
        rough = phase - np.unwrap(np.arctan2(b, a))
    return a * cosine + b * sine, 2 * np.pi * (series.size - 1) / abs(rough[-1] - rough[0])


def _spline_basis(length: int, count: int) -> sparse.csr_array:
    degree = min(3, count - 1)
    knots = np.pad(np.linspace(0, length - 1, count - degree + 1), degree, mode="edge")
    return interpolate.BSpline.design_matrix(np.arange(length, dtype=np.float64), knots, degree)


def _least_squares(terms: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    gram = terms.T @ terms
    ridge = 1e-13 * gram.diagonal().max() * sparse.eye_array(gram.shape[0])  # at period 2 the sines vanish
    return spsolve((gram + ridge).tocsc(), terms.T @ values)
