"""Numbers and times as typed."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxdiff.data.reading import parse_times
from jaxdiff.data.reading.cells import Remarks, cell_text
from jaxdiff.data.reading.numbers import parse_numbers
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)


def numbers(*texts, **options):
    return parse_numbers(pd.Series(texts), lambda i: f"row {i}", Remarks(), **options).tolist()


def times(*texts, **options):
    return [cell_text(time) for time in parse_times(list(texts), ReadOptions(**options))]


NUMBERS = {
    "25k": 25e3, "2.52M": 2_520_000, "1,5 Mio": 1.5e6, "3bn": 3e9, "<1": 0.5, "$1,234.50": 1234.5,
    "1.234,5 €": 1234.5, "1\xa0234,5": 1234.5, "1'234.5": 1234.5, "12,34,567": 1234567, "(7)": -7,
    "$(7.50)": -7.5, "7-": -7, "−7": -7, "-$7": -7, "１２": 12, "12²": 12, "12*": 12, "6E-04": 6e-4,
    "1e+3": 1000, ".5": 0.5, "0,125": 0.125, "12%": 12, "1.234.567": 1234567,
}  # fmt: skip


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_a_number_as_typed(text, value):
    assert numbers(text) == [value]


def test_marks_for_missing():
    assert np.isnan(numbers("", "-", "—", "NA", "n/a", "#N/A", "..", ":", "$ -", "#DIV/0!")).all()


@pytest.mark.parametrize(
    "text", ["1,23,4", "1-2", "(7", "-7-", "1 2", "5 kg", ">5", "inf", "1e999"]
)
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError, match="row 1"):
        numbers("1", text)


def test_one_decimal_mark_holds_for_the_column():
    assert numbers("1.234", "2.5") == [1.234, 2.5]
    assert numbers("1.234", "2,5") == [1234, 2.5]
    assert numbers("1.234", decimal=",") == numbers("1,234", likely=".") == [1234]
    with pytest.raises(InputError, match="different decimal marks"):
        numbers("1.5", "2,5")
    with pytest.raises(InputError, match="decimal"):
        numbers("1.234", "2.345")
    with pytest.raises(InputError, match="decimal"):
        numbers("850", "920", "1.040", likely=".")


@seeded
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    st.sampled_from(["{}", "${}", "{} €", " {} "]),
)
def test_numbers_are_read_exactly_or_refused(scaled, places, marks, dress):
    plain = [f"{number / 10**places:,.{places}f}" for number in scaled]
    typed = [dress.format(text.translate({44: marks[0], 46: marks[1]})) for text in plain]
    expected = [float(text.replace(",", "")) for text in plain]
    assert numbers(*typed, decimal=marks[1]) == expected
    try:
        assert numbers(*typed) == expected
    except InputError as error:
        assert "decimal" in str(error) and places in (0, 3)


TIMES = {
    "2023*": "2023", "2024E": "2024", "FY24": "2024", "2019/20": "2019", "2019-2020": "2019",
    "2007.0": "2007", "Week 3": "3", "Q3 '07": "2007Q3", "Q3 ’99": "1999Q3", "2007Q3": "2007Q3",
    "3Q07": "2007Q3", "2007-Q3": "2007Q3", "Q1 FY24": "2024Q1", "Jan-16": "2016-01",
    "März 2016": "2016-03", "2016M03": "2016-03", "03/2016": "2016-03", "201603": "2016-03",
    "2016年3月": "2016-03", "H2 2020": "2020-07-01", "2020-W53": "2020-12-28",
    "KW 1/2021": "2021-01-04", "202127": "2021-07-05", "31.01.2024": "2024-01-31",
    "1/31/24": "2024-01-31", "31-JAN-24": "2024-01-31", "Wed, January 31st, 2024": "2024-01-31",
    "20240131": "2024-01-31", "45322": "2024-01-31", "1706659200": "2024-01-31",
    "2024-01-31T00:00:00+01:00": "2024-01-31", "1/31/2024 12:00:00 AM": "2024-01-31",
    "2024-01-31 1:30 pm": "2024-01-31 13:30:00", "2024-01-28 - 2024-02-03": "2024-01-28",
}  # fmt: skip


@pytest.mark.parametrize(("text", "time"), TIMES.items())
def test_a_time_as_typed(text, time):
    assert times(text) == [time]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024"], "dayfirst"),
        (["31/01/2024", "02/28/2024"], "not a real day"),
        (["2023-02-30"], "not a real day"),
        (["2023-W53"], "not a real week"),
        (["2023Q4", "2024Q1", "2024-05"], "'2024-05' in the times, row 3 is a month"),
        (["Jan-05", "Jan-12", "Jan-19", "Jan-26", "Feb-02"], "day with no year"),
        (["2023-1", "2023-2", "2023-3", "2023-4", "2024-1"], "month or a quarter"),
        (["1", "2", "three"], "'three'"),
        (["2007.25", "2007.5"], "'2007.25'"),
    ],
)
def test_doubtful_times_are_refused(texts, message):
    with pytest.raises(InputError, match=message):
        times(*texts)


def test_the_column_settles_what_one_label_leaves_open():
    assert times("01/02/2024", "13/02/2024")[0] == "2024-02-01"
    assert times("2010-11", "2011-12", "2012-13") == ["2010", "2011", "2012"]
    assert times(*(f"01/{m}/{y}" for y in (2023, 2024) for m in range(1, 13)))[1] == "2023-02-01"
    assert times("01/02/2024", dayfirst=False) == ["2024-01-02"]
    assert times("24|02|01", date_format="%y|%m|%d") == ["2024-02-01"]


def test_times_may_be_single_typed_or_missing():
    assert parse_times("2015-06-06").tolist() == [pd.Timestamp("2015-06-06")]
    assert parse_times(12).tolist() == [12]
    assert times("3", "", None) == ["3", "", ""]


@seeded
@given(
    st.dates(dt.date(1990, 1, 1), dt.date(2030, 1, 1)),
    st.sampled_from(["D", "7D", "MS", "ME", "QS", "YS"]),
    st.integers(1, 14),
    st.sampled_from(
        ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%d/%m/%Y",
         "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d.%m.%Y %H:%M"]
    ),
)  # fmt: skip
def test_dates_are_read_exactly_or_refused(start, freq, count, pattern):
    dates = pd.date_range(start, periods=count, freq=freq)
    typed, expected = dates.strftime(pattern), dates.strftime("%Y-%m-%d").tolist()
    assert times(*typed, dayfirst=not pattern.startswith("%m")) == expected
    try:
        assert times(*typed) == expected
    except InputError as error:
        assert "dayfirst" in str(error)


@seeded
@given(st.lists(st.text("0123456789-/.,:' QWkMeJan(*²٣", max_size=11), min_size=1, max_size=3))
def test_any_text_gives_a_value_for_each_cell_or_an_input_error(texts):
    for parse in (numbers, times):
        try:
            assert len(parse(*texts)) == len(texts)
        except InputError as error:
            assert "\n" not in str(error)
