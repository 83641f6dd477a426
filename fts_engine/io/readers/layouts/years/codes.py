"""Codes such as -99.9, with which tables of climate fill the months that have no value."""

import re

import numpy as np

_NINES = re.compile(r"-?9+(\.9*)?")


def without_codes(values: np.ndarray) -> np.ndarray:
    """Nines are missing where they stand apart from all other values, or lie beyond them and fill the last places."""
    distinct = np.unique(values[np.isfinite(values)])
    is_nines = np.array([abs(value) > 9 and bool(_NINES.fullmatch(f"{value:.10g}")) for value in distinct], bool)
    if is_nines.all():
        return values
    low, high = distinct[~is_nines][[0, -1]]
    codes = [
        code
        for code in distinct[(distinct < low) | (distinct > high)]
        if max(low - code, code - high) > (high - low) / 2 or code < 0 <= low or np.all(values[-2:] == code)
    ]
    return np.where(np.isin(values, codes), np.nan, values)
