import pytest

import fts_engine as fts


@pytest.fixture(scope="session")
def fgn():
    return lambda n, hurst, size=12: fts.generate.fgn(n, hurst=hurst, size=size, seed=n).values.copy()


@pytest.fixture(scope="session")
def share():
    """Of a result's entries that carry a code, or any code."""

    def of(result, code=None):
        texts = result["caution"].values.ravel().tolist()
        return sum(code in text.split(",") if code else text != "" for text in texts) / len(texts)

    return of
