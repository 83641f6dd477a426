"""From the resamples of one record to the margins of its intervals, calibrated on Gaussian power laws.

Resampling alone is too sure by a factor of up to 2, since the largest segments reach beyond a stretch, and it cannot
see a method's bias. So simulated series give the scatter and the bias, and resampling says how much more this record
scatters.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy import special

from fts_engine.engine.seeds import host_generator
from fts_engine.exponents.singularity import singularity_strengths
from fts_engine.generate import fgn
from fts_engine.kernels.arrays import Arrays, Namespace
from fts_engine.kernels.fluctuation.box_sums import box_variances
from fts_engine.kernels.fluctuation.dfa import dfa_variances
from fts_engine.kernels.fluctuation.mdfa import mdfa_variances
from fts_engine.kernels.fluctuation.moving_average import moving_average_variances
from fts_engine.kernels.fluctuation.profile_differences import fa_variances, haar_variances
from fts_engine.kernels.inference.resampling import STRETCHES, resampled_cumulants, resampled_logs, stretch_moments
from fts_engine.kernels.records import Records, screen
from fts_engine.kernels.regression import fit_line
from fts_engine.kernels.segments import Cuts
from fts_engine.kernels.wavelets.leaders import leader_variances

# The methods whose segments follow the time, each with its kernel for a `Recipe`.
KERNELS = {
    "mfdfa": lambda recipe: partial(dfa_variances, orders=(recipe.order,), cuts=recipe.cuts),
    "dfa": lambda recipe: partial(dfa_variances, orders=(recipe.order,), cuts=recipe.cuts),
    "mdfa": lambda recipe: partial(mdfa_variances, orders=(recipe.order,), cuts=recipe.cuts),
    "haar": lambda recipe: partial(haar_variances, orders=(recipe.order,), cuts=recipe.cuts),
    "fa": lambda recipe: partial(fa_variances, cuts=recipe.cuts),
    "cma": lambda recipe: partial(moving_average_variances, centred=True, cuts=recipe.cuts),
    "bma": lambda recipe: partial(moving_average_variances, centred=False, cuts=recipe.cuts),
    "structure_function": lambda recipe: partial(box_variances, cuts=recipe.cuts),
    "wavelet_leaders": lambda recipe: partial(leader_variances, orders=(recipe.order,), margin=recipe.margin),
}
RESAMPLES = 200
_EXPONENTS = np.r_[0.05, 0.1, 0.15, 0.2, np.arange(3, 20, 2) / 10]  # closer where a method's floor bends its bias
_SIMULATED, _ALSO_RESAMPLED = 96, 16
_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True)
class Recipe:
    """An analysis at one order. Its statistics are h at each q, and then the width, c1 and c2."""

    method: str
    order: int
    scales: tuple[int, ...]
    q: tuple[float, ...]
    cuts: Cuts
    margin: float
    integrate: int
    seed: int

    def moments(self, records: Records, xp: Namespace) -> list[Arrays]:
        """The `stretch_moments` of each series."""
        kernel, passes = KERNELS[self.method](self), 1 + self.cuts.both_ends
        found = stretch_moments(
            records, xp, kernel=kernel, scales=self.scales, q=np.array(self.q), integrate=self.integrate, passes=passes
        )
        return [dict(zip(found, parts, strict=True)) for parts in zip(*found.values(), strict=True)]

    def statistics(self, moments: Arrays, resamples: int) -> np.ndarray:
        """(draw, statistic). The first draw is the record itself."""
        q, log_s, times = np.array(self.q), np.log(self.scales), _times(self.seed)[: 1 + resamples]
        h = fit_line(log_s, resampled_logs(moments, q, times), np).slope - self.integrate
        width = np.ptp(singularity_strengths(h, q), axis=-1) if q.size > 2 else np.full(len(h), np.nan)
        cumulants = fit_line(log_s, resampled_cumulants(moments, times), np).slope - [self.integrate, 0]
        return np.column_stack([h, width, cumulants])


def intervals(recipe: Recipe, moments: Arrays, length: int, reach: float, level: float) -> np.ndarray:
    """The estimate and its two limits (3, statistic), from the scales up to `reach` that have a fluctuation."""
    used = (np.array(recipe.scales) <= reach) & moments["live"].any(axis=0)
    if used.sum() < 2:
        return np.full((3, len(recipe.q) + 3), np.nan)
    recipe = replace(recipe, scales=tuple(np.array(recipe.scales)[used].tolist()))
    found = recipe.statistics({name: part[:, used] for name, part in moments.items()}, RESAMPLES)
    estimate, spread = found[0], _spread(found[1:])

    typical = np.nan_to_num(estimate[np.argmin(np.abs(np.array(recipe.q) - 2))], nan=0.5)
    shares = [np.interp(typical, _EXPONENTS, one) for one in np.eye(_EXPONENTS.size)]
    length = round(2 ** (round(4 * math.log2(length)) / 4))  # records of similar length share their simulations
    nearest = [share * _gaussian(recipe, length, place) for place, share in enumerate(shares) if share]
    bias, scatter, usual = np.sum(nearest, axis=0)
    margin = special.stdtrit(STRETCHES - 1, (1 + level) / 2) * scatter * np.maximum(spread / usual, 1)
    # The interval holds both the estimate and the estimate less its bias.
    return np.stack([estimate, estimate - bias.clip(min=0) - margin, estimate - bias.clip(max=0) + margin])


@lru_cache(maxsize=256)
def _gaussian(recipe: Recipe, length: int, place: int) -> np.ndarray:
    """The bias, the scatter and the resamples' usual scatter (3, statistic), at one of the exponents."""
    exponent = _EXPONENTS[place]
    seed = int(host_generator(recipe.seed, "bootstrap", place).integers(2**53))
    series = fgn(length, exponent % 1, _SIMULATED, seed, chunks=max(1, _VALUES_AT_ONCE // length)).data
    found: list[np.ndarray] = []
    for chunk in series.blocks:
        values = chunk.compute(scheduler="synchronous")
        for moments in recipe.moments(screen(values.cumsum(axis=-1) if exponent > 1 else values, np), np):
            found.append(recipe.statistics(moments, RESAMPLES * (len(found) < _ALSO_RESAMPLED)))
    estimates = np.array([each[0] for each in found])
    usual = np.sqrt(np.mean([_spread(each[1:]) ** 2 for each in found[:_ALSO_RESAMPLED]], axis=0))
    truth = [*[exponent] * len(recipe.q), 0, exponent, 0]
    return np.stack([estimates.mean(axis=0) - truth, estimates.std(axis=0, ddof=1), usual])


def _spread(draws: np.ndarray) -> np.ndarray:
    """The standard deviation of the draws that gave a number."""
    count = np.isfinite(draws).sum(axis=0)
    return np.sqrt(np.nansum((draws - np.nansum(draws, axis=0) / count) ** 2, axis=0) / count)


@lru_cache(maxsize=8)
def _times(seed: int) -> np.ndarray:
    """How often each draw takes each stretch. All series share the draws."""
    drawn = host_generator(seed, "bootstrap times", 0).multinomial(STRETCHES, [1 / STRETCHES] * STRETCHES, RESAMPLES)
    return np.vstack([np.ones(STRETCHES), drawn])
