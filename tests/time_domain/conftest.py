"""Data that several of these tests share."""

import numpy as np
import pytest


@pytest.fixture(scope="session")
def sunspots(shared_data):
    """Daily values with missing days, runs of zeros and an 11-year cycle."""
    x = np.loadtxt(shared_data / "sunspots.csv", delimiter=";", usecols=4)
    return np.where(x < 0, np.nan, x)
