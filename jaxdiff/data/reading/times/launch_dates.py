"""First rows that carry the day of the launch, where all others carry their period's date."""

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, counted, shown
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import infer_calendar, parse_freq
from jaxdiff.data.time.stamps import DAY, TimeType, to_stamps
from jaxdiff.errors import InputError

_LEAST_DATES = 4
_LATE_DAY = 24
"""A month that is labelled after this day is labelled by its end."""


def _period_of(stamps: np.ndarray, kind: TimeType) -> tuple[Calendar | None, object]:
    """The calendar of distinct stamps, and its step in a form that can be compared."""
    try:
        calendar = infer_calendar(stamps, kind)
    except InputError:
        return None, None
    return calendar, (calendar.unit, calendar.step)


def in_their_periods(frame: pd.DataFrame, freq: str | None, remarks: Remarks) -> pd.DataFrame:
    """The long table, with each such first row dated as the rest of its period is."""
    if frame["ds"].dtype.kind != "M" or frame["ds"].hasnans:
        return frame
    distinct, kind = to_stamps(pd.Index(frame["ds"].unique()))
    steps = np.diff(np.sort(distinct))
    if len(steps) < _LEAST_DATES or np.ptp(steps) < DAY // 2 or np.median(steps) < DAY:
        return frame
    whole, period = _period_of(np.sort(distinct), kind)
    if whole is not None and whole.unit in ("month", "clock"):
        return frame
    stamps, series = to_stamps(frame["ds"])[0], pd.factorize(frame["unique_id"])[0]
    first = stamps == pd.Series(stamps).groupby(series).transform("min").to_numpy()
    regular = np.sort(pd.unique(stamps[~first]))
    calendar, longer = _period_of(regular, kind) if len(regular) >= _LEAST_DATES else (None, None)
    if calendar is None or longer == period or (freq and parse_freq(freq) != longer):
        return frame
    ordinals = calendar.ordinals_of(regular)
    if not (calendar.unit == "month" or longer == ("day", 7)) or np.diff(ordinals).mean() > 1.1:
        return frame
    rows = np.flatnonzero(first & ~np.isin(stamps, regular))
    seconds = pd.Series(stamps[~first]).groupby(series[~first]).min()
    second = seconds.reindex(series[rows], fill_value=np.iinfo(np.int64).max).to_numpy()
    # The period that starts on or before the launch, or else the one that ends after it.
    near = calendar.ordinals_of(stamps[rows]) + 1
    for _ in range(2):
        near -= calendar.stamps(near) > stamps[rows]
    marks_ends = calendar.lead > 0 or (calendar.unit == "month" and calendar.day > _LATE_DAY)
    inside = calendar.stamps(near) != stamps[rows]
    near += inside & marks_ends & (calendar.stamps(near + 1) < second)
    labels = calendar.stamps(near)
    # The earliest period has no date but its launches', and the first of those may be regular.
    earliest = stamps[rows].min()
    if earliest < regular[0] and _period_of(np.append(earliest, regular), kind)[1] == longer:
        labels[near == near[stamps[rows].argmin()]] = earliest
    elif calendar.drifted and not (np.diff(regular) % (7 * DAY)).any():
        # Fiscal months repeat their lengths every quarter.
        labels[near == ordinals[0] - 1] = regular[0] - (regular[3] - regular[2])
    if not (moved := labels != stamps[rows]).any():
        return frame
    row = rows[moved.argmax()]
    remarks.notes.append(
        f"Took the first date of {counted(int(moved.sum()), 'product')} as a launch within a "
        f"period: {kind.show(stamps[row])} of {shown(frame['unique_id'].iloc[row])} became "
        f"{kind.show(labels[moved.argmax()])}."
    )
    stamps = stamps.copy()
    stamps[rows] = labels
    return frame.assign(ds=kind.restore(stamps).array)
