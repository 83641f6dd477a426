"""The other methods, beside their peers and beside our own DFA1."""

from functools import partial

import nolds.measures
import numpy as np
import scaleinvariance
from StatTools.analysis.bma import bma

import fts_engine as fts
from benchmarks import iaaft
from benchmarks.cores import cores
from benchmarks.speed.rows import LENGTH, ROUNDS, SCALES, Row, duration, in_turns, noise

_SERIES = 64
_SINGLE_PRECISION = 1e-3  # scaleinvariance is left at its default, which is the faster


def _beside_peer(machine, label, ours, name, theirs, target, share=1.0):
    with cores(1):
        seconds, peer_seconds = machine.interleaved(ROUNDS, lambda _: ours(), theirs) / [1, share]
        peak = machine.peak_bytes(ours)
    return Row(label, seconds, f"{name}, {duration(peer_seconds)}", peer_seconds / seconds, target, peak_bytes=peak)


def rescaled_range(machine):
    def peer(x):
        return np.array([[nolds.measures.rs(row, scale, unbiased=False) for scale in SCALES] for row in x])

    x = noise(_SERIES, LENGTH)
    ours = partial(fts.rescaled_range, machine.put(x), SCALES, 1, both_ends=False)
    theirs = in_turns(peer, x, ours().F.values.squeeze(), 1e-9, 1 / ROUNDS)
    yield _beside_peer(machine, "R/S", ours, "nolds", theirs, 20, 1 / ROUNDS)


def moving_average(machine):
    def peer(x, scales):
        """A tiny step means every window. One series at a time is its faster way."""
        return [bma(row - row.mean(), scales, step=1e-9)[0] for row in x]

    x = noise(_SERIES, LENGTH)
    for scale in SCALES.tolist():  # the two agree where the windows fill whole segments
        whole = np.tile(x[:2], 2)[:, : (LENGTH // scale + 1) * scale - 1]
        np.testing.assert_allclose(fts.bma(whole, [scale], 2).F.values.ravel(), np.ravel(peer(whole, [scale])), 1e-6)
    ours = partial(fts.bma, machine.put(x), SCALES, 2)
    yield _beside_peer(machine, "BMA", ours, "StatTools", lambda _: peer(x[:ROUNDS], SCALES), 20, ROUNDS / _SERIES)


def haar(machine):
    def peer(profiles):
        return np.sqrt([scaleinvariance.haar_fluctuation(row, order=2, lags=2 * SCALES)[1] for row in profiles])

    x = noise(_SERIES, LENGTH)
    ours = partial(fts.haar, machine.put(x), SCALES, 2, order=0, overlap="max")
    profiles = np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)
    theirs = in_turns(peer, profiles, ours().F.values.squeeze(), _SINGLE_PRECISION, 2 / _SERIES)
    yield _beside_peer(machine, 'Haar, `overlap="max"`', ours, "scaleinvariance", theirs, 100, 2 / _SERIES)


def beside_dfa(machine):
    x, y = map(machine.put, noise(2, _SERIES, LENGTH))
    cases = [
        ("DCCA", partial(fts.dcca, x, y, SCALES), 5),
        ("CMA", partial(fts.cma, x, SCALES | 1, 2), 3),
        ("FA", partial(fts.fa, x, SCALES, 2), 2),
    ]
    for label, work, target in cases:
        np.testing.assert_allclose(work().F, work(engine="portable").F, rtol=1e-9)
        with cores(1):
            seconds, of_dfa = machine.interleaved(15, lambda _, work=work: work(), lambda _: fts.dfa(x, SCALES))
            peak = machine.peak_bytes(work)
        beside = f"our DFA1, {duration(of_dfa)}"
        yield Row(f"{label} at q = 2", seconds, beside, seconds / of_dfa, target, False, peak_bytes=peak)


def surrogates(machine):
    with cores(1):
        found = iaaft.compare(backend=machine.backend, clock=machine.clock)
    assert found.our_error <= 1.01 * found.peer_error
    beside = f"mf-toolkit, {duration(found.peer_seconds)}"
    yield Row("IAAFT, 200 surrogates of 16,384", found.our_seconds, beside, found.peer_seconds / found.our_seconds, 3)
