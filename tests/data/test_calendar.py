"""Calendars, against pandas' own date ranges."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from jaxdiff import InputError
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar
from jaxdiff.data.time.stamps import to_stamps


def calendar_of(times, freq=None, marks=None):
    stamps, kind = to_stamps(pd.Index(times))
    found = infer_calendar(np.unique(stamps), kind, freq, marks)
    assert Calendar.from_json(json.loads(json.dumps(found.to_json()))) == found
    return found


def assert_continues(times, label, seen=20, freq=None):
    """From the first times, with one left out, the calendar gives all of them."""
    calendar = calendar_of(times[:seen].delete(3), freq)
    assert calendar.freq == label
    ordinals = calendar.to_ordinals(times)
    assert (np.diff(ordinals) == 1).all()
    assert calendar.to_ds(ordinals).dtype == times.dtype
    assert list(calendar.to_ds(ordinals)) == list(times)


ALIASES = {
    "Y": ["YS", "YE", "YS-JUL", "YE-SEP"],
    "5Y": ["5YS"],
    "Q": ["QS", "QE", "QS-FEB", "QE-JAN", "BQE"],
    "2Q": ["6MS"],
    "M": ["MS", "ME", "BME", "BMS"],
    "4W": ["4W-SAT"],
    "2W": ["2W"],
    "W": ["W-MON", "W-WED", "W-SUN"],
    "10D": ["10D"],
    "D": ["D"],
    "B": ["B"],
    "h": ["h"],
    "15min": ["15min"],
}


@pytest.mark.parametrize(("label", "alias"), [(k, a) for k, v in ALIASES.items() for a in v])
@pytest.mark.parametrize(("zone", "unit"), [(None, "s"), ("America/New_York", "ns")])
def test_date_ranges(label, alias, zone, unit):
    for start in ("1964-10-07", "2024-02-27"):
        times = pd.date_range(start, periods=40, freq=alias, tz=zone, unit=unit)
        assert_continues(times, label)
        assert_continues(times, label, freq=alias)


@pytest.mark.parametrize("freq", ["Y", "Y-JUN", "Q", "Q-SEP", "M", "W", "W-WED", "D", "h"])
def test_periods(freq):
    assert_continues(pd.period_range("1969-05-05", periods=30, freq=freq), freq[0])


@pytest.mark.parametrize("day", [15, 30])
def test_a_day_of_the_month(day):
    start = pd.Timestamp(2023, 1, day, 9, 30)
    assert_continues(pd.DatetimeIndex([start + pd.DateOffset(months=i) for i in range(40)]), "M")


@pytest.mark.parametrize("dtype", [object, pd.ArrowDtype(pa.date32())])
def test_date_objects(dtype):
    assert_continues(pd.Index(pd.date_range("2024", periods=30, freq="W").date, dtype=dtype), "W")


@pytest.mark.parametrize(
    ("times", "freq", "label", "per_year", "years"),
    [
        (pd.Index(range(1, 30), dtype="int32"), None, None, None, False),
        (pd.Index(range(3, 300, 7), dtype="Int64"), None, None, None, False),
        (pd.Index(range(1990, 2020)), None, "Y", 1, True),
        (pd.Index(range(1901, 2050, 5)), None, "5Y", 0.2, True),
        (pd.Index(range(1, 30)), "yearly", "Y", 1, False),
        (pd.Index(range(1990, 2020)), "Q", "Q", 4, False),
    ],
)
def test_integers(times, freq, label, per_year, years):
    assert_continues(times, label, freq=freq)
    calendar = calendar_of(times, freq)
    assert calendar.periods_per_year == per_year
    found = calendar.year(calendar.to_ordinals(times))
    assert list(found) == list(times) if years else found is None


def test_small_integers_widen_rather_than_wrap():
    assert list(calendar_of(pd.Index([126, 127], dtype="int8")).to_ds([127, 128])) == [127, 128]


@pytest.mark.parametrize(
    ("times", "label"),
    [
        (pd.date_range("2015", periods=40, freq=pd.offsets.LastWeekOfMonth(weekday=5)), "M"),
        (pd.date_range("2015", periods=40, freq="WOM-1MON"), "M"),
        (pd.date_range("2010", periods=40, freq=pd.offsets.FY5253Quarter(1, False, 5, 9)), "Q"),
        (pd.to_datetime(["2007-10-01", "2007-12-31", "2008-03-31", "2008-07-01"]), "Q"),
        (pd.to_datetime(["2024-05-13", "2024-05-20", "2024-05-28", "2024-06-03"]), "W"),
    ],
)
def test_drifting_dates_are_neither_merged_nor_parted(times, label):
    calendar = calendar_of(times)
    ordinals = calendar.to_ordinals(times)
    assert calendar.freq == label
    assert (np.diff(ordinals) == 1).all()
    assert list(calendar.to_ds(ordinals)) == list(times)


def test_drifting_quarter_ends_go_on_as_quarter_ends():
    times = pd.to_datetime(["2007-10-01", "2007-12-31", "2008-03-31", "2008-07-01"])
    calendar = calendar_of(times)
    ordinals = calendar.to_ordinals(times)
    assert calendar.show(ordinals[-1] + 1) == "2008-09-30"
    assert list(calendar.year(ordinals)) == [2007, 2007, 2008, 2008]


def test_uneven_dates_are_named_unless_freq_places_them():
    times = pd.to_datetime(["2024-01-03", "2024-02-19", "2024-03-11", "2024-04-28"])
    with pytest.raises(InputError, match=r"unevenly spaced .*2024-02-19"):
        calendar_of(times)
    assert list(np.diff(calendar_of(times, "M").to_ordinals(times))) == [1, 1, 1]


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024", periods=3, freq="W", unit="ns", tz="UTC"),
        pd.period_range("2024", periods=3, freq="M"),
        pd.Index(pd.date_range("2024", periods=3).date),
        pd.Index([1, 2, 3]),
    ],
)
def test_what_cannot_be_a_label_is_null(times):
    calendar = calendar_of(times)
    labels = calendar.to_ds([calendar.to_ordinals(times)[1], np.nan, np.inf, 1e17])
    assert labels[0] == times[1]
    assert labels[1:].isna().all()
    assert calendar.to_ds([np.nan]).dtype == labels.dtype
    assert calendar.to_ds(np.empty(0, int)).dtype == times.dtype


@pytest.mark.parametrize(
    ("alias", "marks", "label"),
    [
        ("W-MON", None, "2024-05-13"),
        ("W-SAT", None, "2024-05-18"),
        ("W-SUN", "start", "2024-05-12"),
        ("QS", None, "2024-04-01"),
        ("QE", None, "2024-06-30"),
        ("YE-MAR", None, "2025-03-31"),
    ],
)
def test_the_period_that_holds_a_date(alias, marks, label):
    calendar = calendar_of(pd.date_range("2020", periods=5, freq=alias), marks=marks)
    stamps, _ = to_stamps(pd.to_datetime(["2024-05-15"]))
    assert calendar.show(calendar.containing(stamps)[0]) == label


@pytest.mark.parametrize(
    ("times", "freq", "message"),
    [
        (pd.to_datetime(["2024-01-01"]), None, "give freq"),
        (pd.to_datetime(["2024-01-01"]), "fortnightly", "not a frequency"),
        (pd.to_datetime(["2024-01-01"]), "2", "holds dates"),
        (pd.period_range("2024", periods=3, freq="M"), "Q", "aggregate"),
        ([1, 2, 4], "2", "not a multiple"),
    ],
)
def test_refusals(times, freq, message):
    with pytest.raises(InputError, match=message):
        calendar_of(times, freq)
