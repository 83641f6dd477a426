"""DFA and MF-DFA beside their peers, and beside their own plainest case."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import fts_engine as fts
from benchmarks.cores import ALL_CORES, cores
from benchmarks.speed import peers
from benchmarks.speed.rows import LENGTH, ORDER, PEER_SHARE, ROUNDS, SCALES, SERIES, Q, Row, duration, in_turns, noise


def operations(values, scales, order, ends):
    """At each visit a sample is levelled and summed, and enters a sum of squares and a sum for each degree."""
    return values * len(scales) * ends * (2 * order + 6)


def ensemble(machine):
    x = noise(SERIES, LENGTH)
    placed = machine.put(x)
    engines = {"fused": 80, "portable": 10} if machine.is_numpy else {"portable": None}
    ours = {engine: partial(fts.mfdfa, placed, SCALES, Q, ORDER, engine=engine) for engine in engines}
    first, *others = (work().F.values[..., 0] for work in ours.values())
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-9)

    for count in sorted({1, ALL_CORES}):
        context = multiprocessing.get_context("spawn")
        with cores(count), ProcessPoolExecutor(count, context, peers.start_worker) as pool:

            def spread(x, peer, count=count, pool=pool):
                work = partial(peer, scales=SCALES, q=Q, order=ORDER)
                return work(x) if count == 1 else np.concatenate(list(pool.map(work, np.array_split(x, count))))

            theirs = [in_turns(partial(spread, peer=peer), x, first, 1e-6) for peer in peers.MFDFA_PEERS.values()]
            times = machine.interleaved(ROUNDS // 2, *(lambda _, work=work: work() for work in ours.values()), *theirs)
            peer_seconds, name = min(zip(times[len(ours) :] / PEER_SHARE, peers.MFDFA_PEERS, strict=True))
            for (engine, target), seconds in zip(engines.items(), times, strict=False):
                yield Row(
                    f"ensemble MF-DFA, {engine}, {count} core{'s' * (count > 1)}",
                    seconds,
                    f"{name}, {duration(peer_seconds)}",
                    peer_seconds / seconds,
                    target,
                    operations=operations(x.size, SCALES, ORDER, 2) / (count if machine.is_numpy else 1),
                    peak_bytes=machine.peak_bytes(ours[engine]),
                )


def ten_times(machine):
    x = machine.put(noise(10 * SERIES, LENGTH))
    for engine in ("fused", "portable") if machine.is_numpy else ("portable",):
        large, small = (partial(fts.mfdfa, part, SCALES, Q, ORDER, engine=engine) for part in (x, x[:SERIES]))
        small()
        seconds = machine.seconds(large)
        ratio = seconds / machine.seconds(small)
        label = f"ten times the series, {engine}, all cores"
        yield Row(label, seconds, "a tenth of them", ratio, None, False, peak_bytes=machine.peak_bytes(large))


def variations(machine):
    rng, x = np.random.default_rng(2), noise(SERIES, LENGTH)
    lengths = rng.integers(LENGTH // 2, 3 * LENGTH // 2, SERIES)
    ragged = [row[:length] for row, length in zip(noise(SERIES, 3 * LENGTH // 2), lengths, strict=True)]
    plain, gappy = machine.put(x), machine.put(np.where(rng.random(x.shape) < 0.001, np.nan, x))
    analyse = partial(fts.mfdfa, scales=SCALES, backend=machine.backend)
    base, third = partial(analyse, plain, q=Q, order=ORDER), partial(analyse, plain, q=Q, order=3)
    cases = [
        ("21 unevenly spaced q", partial(base, q=rng.uniform(-5, 5, 21)), "the first row", base, 2),
        ("0.1% of values missing", partial(analyse, gappy, q=Q, order=ORDER), "the first row", base, 2),
        ("lengths from 8,192 to 24,576", partial(analyse, ragged, q=Q, order=ORDER), "the first row", base, 2),
        ("orders 1, 2 and 3 in one call", partial(third, order=[1, 2, 3]), "order 3 alone", third, 1.7),
    ]
    with cores(1):
        for label, work, beside, other, target in cases:
            seconds, usual = machine.interleaved(5, lambda _, work=work: work(), lambda _, other=other: other())
            yield Row(label, seconds, beside, seconds / usual, target, False, peak_bytes=machine.peak_bytes(work))


def _beside_dfa_peers(machine, label, x, target, count):
    for name, (peer, settings) in peers.DFA_PEERS.items():
        length, options = settings(x.shape[-1])
        ours = partial(fts.hurst, machine.put(x[:, :length]), **options)
        expected = ours().values
        with cores(count):
            if len(x) > 1:
                times = machine.interleaved(ROUNDS, lambda _, ours=ours: ours(), in_turns(peer, x, expected, 1e-6))
                seconds, peer_seconds = times / [1, PEER_SHARE]
            else:  # the peer takes too long to repeat
                peer(x[:, :LENGTH])
                before, start, found = [machine.seconds(ours) for _ in range(3)], machine.clock(), peer(x)
                peer_seconds = machine.clock() - start
                seconds = np.median(before + [machine.seconds(ours) for _ in range(3)])
                np.testing.assert_allclose(found, expected, rtol=1e-6)
            work = operations(x.size, options["scales"], 1, 1) / (count if machine.is_numpy else 1)
            beside = f"{name}, {duration(peer_seconds)}"
            yield Row(label, seconds, beside, peer_seconds / seconds, target, True, work, machine.peak_bytes(ours))


def plain(machine):
    yield from _beside_dfa_peers(machine, "DFA1 of 512 × 16,384", noise(SERIES, LENGTH), 15, 1)


def short(machine):
    yield from _beside_dfa_peers(machine, "DFA1 of 100,000 × 512", noise(100_000, 512), None, 1)


def long(machine):
    yield from _beside_dfa_peers(machine, "DFA1 of one series of 2²⁴, all cores", noise(1, 2**24), None, ALL_CORES)


def overlap(machine):
    work = partial(fts.mfdfa, machine.put(noise(2**17)), q=Q, order=ORDER, overlap="max")
    with cores(1):
        large, small = machine.interleaved(9, lambda _: work([4096]), lambda _: work([16]))
        peak = machine.peak_bytes(partial(work, [4096]))
    yield Row('`overlap="max"`, 2¹⁷ values, scale 4,096', large, "scale 16", large / small, 2, False, peak_bytes=peak)


def single(machine):
    x = noise(1, 1000)
    ours = partial(fts.mfdfa, machine.put(x))
    cube = ours()
    theirs = partial(peers.mfdfa_package, x, cube.s.values, Q, 1)
    np.testing.assert_allclose(theirs()[:, Q != 0], cube.F.values[..., 0][:, Q != 0], rtol=1e-6)
    with cores(1):
        seconds, peer_seconds = machine.interleaved(101, lambda _: ours(), lambda _: theirs())
    yield Row("one series of 1,000", seconds, f"MFDFA, {duration(peer_seconds)}", peer_seconds / seconds, 1)
