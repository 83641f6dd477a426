import pytest
from matplotlib.figure import Figure

import fts_engine as fts


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="session")
def cascade():
    return fts.generate.binomial(2048, a=0.3, randomize=True, seed=1)


@pytest.fixture(scope="session")
def noises():
    return fts.generate.fgn(512, hurst=0.8, size=40, seed=1)
