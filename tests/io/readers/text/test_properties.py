"""Seeded property tests of the text reader."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore::fts_engine.SeriesWarning")
many = settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def saved_tables(draw):
    """A table's bytes, the numbers that it spells, and the options that leave no doubt of them."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = (draw(st.sampled_from([40, 40, 40, 150, 1010])), draw(st.integers(1, 3)))
    digits = draw(st.integers(0, 5))
    values = np.round((rng.normal(size=shape) + draw(st.sampled_from([0, 5]))) * 10 ** draw(st.integers(0, 6)), digits)
    delimiter = draw(st.sampled_from(",;\t| "))
    decimal, thousands = draw(st.sampled_from([(".", ""), (".", ""), (",", ""), (".", ","), (",", "."), (",", " ")]))
    quote = '"' * (draw(st.booleans()) or delimiter in decimal + thousands)
    marks = str.maketrans({".": decimal, ",": thousands})
    rows = [[quote + f"{value:,.{digits}f}".translate(marks) + quote for value in row] for row in values]
    for row in rng.integers(1, len(rows) - 1, draw(st.integers(0, 3))):
        rows[row][0], values[row, 0] = draw(st.sampled_from(["NA", "null", "nan"])), np.nan
    labels = draw(st.sampled_from([None, range(len(rows)), pd.date_range("1999-12-01", periods=len(rows)).date]))
    rows = rows if labels is None else [[str(label), *row] for label, row in zip(labels, rows, strict=True)]
    head = [["when", "a", "b", "c"][labels is None :][: len(rows[0])]] * draw(st.booleans())
    title = draw(st.sampled_from([[], [], ["# a comment, with 2 commas,"], ["Messwerte für März", ""]]))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join([*title, *map(delimiter.join, head + rows)])
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return content, values.T, {"delimiter": delimiter, "decimal": decimal, "thousands": thousands or None}


@many
@given(saved_tables())
def test_a_table_is_read_right_or_called_ambiguous(read_text, table):
    content, values, options = table
    try:
        x = read_text(content)
    except ValueError as error:
        if "ambiguous" not in str(error):
            raise
        x = read_text(content, **options)
    if options["thousands"] == "." and np.array_equal(x, values / 1000, equal_nan=True):
        return  # with nothing to say otherwise, 1.234 has a decimal point
    assert_array_equal(x, values)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=20), st.sampled_from([1, 400]))
@settings(many, max_examples=30)
def test_every_digit_is_kept(read_text, values, repeats):
    assert_array_equal(read_text("\n".join(f"{value:.17e}" for value in values * repeats)), [values * repeats])


@many
@given(
    st.lists(st.sampled_from([*'0123456789,;. \t\n\n\n"-#e', "NA", "2020-01-01", "12:30", "x", "time"]), max_size=60)
)
def test_any_text_is_read_or_refused_for_a_stated_reason(read_text, pieces):
    try:
        outcome = str(read_text("".join(pieces)).dims)
    except ValueError as error:
        outcome = str(error)
    assert "it cannot be read (" not in outcome  # the words for a failure that was not foreseen
