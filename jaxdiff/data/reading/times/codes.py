"""Dates that are written as whole numbers: 20240131, 202405, or a spreadsheet's 45322."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.reading.times.labels import Label, first_day
from jaxdiff.errors import InputError

DAY_ZERO = "1899-12-30"
"""The date from which a spreadsheet counts days, unless the workbook says otherwise."""


def as_dates(days: Sequence[dt.date | None] | np.ndarray) -> pd.Series:
    return pd.Series(np.array(days, dtype="datetime64[D]").astype("datetime64[us]"))


def _decoded(kind: str, *parts: np.ndarray) -> pd.Series | None:
    days = [first_day(Label(kind, *each)) for each in np.column_stack(parts).tolist()]
    if None in days:
        return None
    freq = {"month": "M", "quarter": "Q"}.get(kind)
    return as_dates(days).dt.to_period(freq) if freq else as_dates(days)


def _refuse_thirteen_periods(codes: np.ndarray) -> None:
    """Years that end at 13 are of four-week periods, whose dates the codes do not give."""
    last = np.unique(codes[codes % 100 == 13])
    runs_on = np.isin(last - 1, codes) & np.isin(last + 100 - 12, codes)
    if (codes % 100).max() == 13 and (len(last) > 1 or runs_on.any()):
        raise InputError(
            f"Times such as {last[0]} count 13 periods a year, so they are neither months nor "
            "weeks: add a column of dates, give in_order=True to number each series' rows in "
            "order, or give freq='W' if they are weeks."
        )


def _from_codes(
    numbers: np.ndarray, typed: bool, unit: str | None, day_zero: str
) -> tuple[pd.Series | None, str]:
    """The dates that the numbers stand for, if they do, and the name of their coding."""
    low, high = numbers.min(), numbers.max()
    if low >= 1800_01_01 and high <= 2200_12_31:
        days = _decoded("day", numbers // 10_000, numbers // 100 % 100, numbers % 100)
        return days, "year, month and day"
    padded = np.where(numbers < 1800_01, numbers // 10 * 100 + numbers % 10, numbers)
    named = unit in ("week", "quarter") and padded.min() >= 1900_01 and padded.max() <= 2100_53
    if named or (low >= 1800_01 and high <= 2200_53):
        if unit != "week":
            _refuse_thirteen_periods(padded)
        for kind in ([str(unit)] if named else []) + ["month", "week"] * bool(low >= 1800_01):
            if (days := _decoded(kind, *np.divmod(padded, 100))) is not None:
                return days, f"year and {'ISO ' * (kind == 'week')}{kind}"
    if typed:
        return None, ""
    if low >= 1900_1 and high <= 2100_4 and np.isin(numbers % 10, (1, 2, 3, 4)).all():
        return _decoded("quarter", *np.divmod(numbers, 10)), "year and quarter"
    if low > 20_000 and high < 73_000:
        counted_from = "" if day_zero == DAY_ZERO else f", from {day_zero}"
        days = as_dates(np.datetime64(day_zero) + numbers)
        return days, f"a spreadsheet's day number{counted_from}"
    for step, per_second in (("s", 1), ("ms", 1000)):
        if low >= 3e8 * per_second and high < 4e9 * per_second:
            return pd.Series(numbers.astype(f"datetime64[{step}]").astype("M8[us]")), "Unix time"
    return None, ""


def from_integers(
    numbers: np.ndarray, typed: bool, unit: str | None, day_zero: str, remarks: Remarks
) -> pd.Series:
    """Dates or periods where the numbers are codes for them, and else the numbers."""
    times, coding = _from_codes(numbers, typed, unit, day_zero)
    if times is None:
        return pd.Series(numbers)
    remarks.notes.append(f"Read times such as {numbers[0]} as {coding}.")
    return times
