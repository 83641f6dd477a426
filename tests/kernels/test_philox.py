"""The counter stream: its known answers, its definition, and the quality of its numbers."""

import numpy as np
import pytest
from scipy import stats

from fts_engine.kernels.philox import philox, philox_rows

KEY = (0x9ABCDEF0, 0x12345678)
ROWS = np.array([[0, 0], [1, 0], [0, 1], [2**32, 0], [2**62 + 5, 2**32 - 1]])


# From the file kat_vectors of the authors' library, Random123: counter, key and result.
@pytest.mark.parametrize(
    "line",
    [
        "00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
        "ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd",
        "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
    ],
)
def test_known_answers(line):
    words = [int(word, 16) for word in line.split()]
    assert np.ravel(philox(tuple(np.array(words[:4])[:, None]), tuple(words[4:6]))).tolist() == words[6:]


def test_each_row_has_counters_of_its_own():
    for (series, stream), row in zip(ROWS.tolist(), philox_rows(KEY, ROWS, 5, np, normal=False), strict=True):
        words = [word for j in range(3) for word in philox((j, stream, series % 2**32, series // 2**32), KEY)]
        cells = [(high * 2**32 + low) // 2**12 for high, low in zip(words[::2], words[1::2], strict=True)]
        assert row.tolist() == [(cell + 0.5) / 2**52 for cell in cells[:5]]


@pytest.mark.parametrize(("normal", "law"), [(True, "norm"), (False, "uniform")])
def test_numbers_follow_their_law_and_are_uncorrelated(normal, law):
    rows = np.stack([np.arange(400), np.zeros(400, np.int64)], axis=-1)
    x = philox_rows(KEY, rows, 500, np, normal=normal)
    assert stats.kstest(x.ravel(), law).pvalue > 1e-4
    for values in (x, x**2):
        z = stats.zscore(values, axis=None)
        for products in (z[1:] * z[:-1], z[:, 1:] * z[:, :-1], z[:, 2:] * z[:, :-2]):
            assert abs(products.mean()) < 4 / np.sqrt(products.size)


@pytest.mark.parametrize("count", [1, 2, 301])
@pytest.mark.parametrize("normal", [False, True])
def test_the_cuda_twin_gives_the_same(count, normal, emulation, cupy):
    from fts_engine.kernels.cuda.philox import philox_rows as twin

    found = twin(KEY, cupy.asarray(ROWS), count, cupy, normal=normal).get()
    np.testing.assert_allclose(found, philox_rows(KEY, ROWS, count, np, normal=normal), rtol=0, atol=1e-14 * normal)
