"""Dates that the user states, such as `as_of` and launches, as stamps on the sales' calendar."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading import parse_times
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import DAY, TimeType, first_day, month_of, to_stamps
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions


def read_moments(values: pd.Series, options: ReadOptions, name: str) -> pd.Series:
    """Text or typed values, none null, as typed times."""
    times = parse_times(values.reset_index(drop=True).infer_objects(), options, name)
    if times.isna().any():
        odd = values[times.isna().to_numpy()].iloc[0]
        raise InputError(f"{name} has {odd!r}, which is no time; write it like 2024-03-31.")
    return times


def moments(
    values: pd.Series, calendar: Calendar, options: ReadOptions, name: str, end: bool = False
) -> np.ndarray:
    """Stamps in the calendar's own terms. A year or a period stands for its start, or its `end`."""
    times = read_moments(values, options, name)
    stamps, kind = to_stamps(times)
    if not calendar.dated:
        if kind.kind == "integer":
            return stamps
        if calendar.unit == "year":
            return month_of(kind.to_wall(stamps) // DAY) // 12 + 1970
        raise InputError(
            f"{name} is a date, {kind.show(stamps[0])}, but ds holds period numbers; use one."
        )
    if kind.kind == "integer":
        odd = stamps[(stamps < 1000) | (stamps > 9998)]
        if len(odd):
            raise InputError(f"{name} is the number {odd[0]}, but ds holds dates; use a date.")
        stamps, kind = first_day((stamps + end - 1970) * 12) * DAY - end, TimeType()
    elif kind.kind == "period" and end:
        stamps = to_stamps(times + 1)[0] - 1
    if kind.zone and calendar.type.zone:
        return stamps
    return calendar.type.from_wall(kind.to_wall(stamps))
