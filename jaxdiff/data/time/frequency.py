"""Find the calendar that a set of dates lies on."""

import re
from dataclasses import replace

import numpy as np

from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import DAY, SECOND, TimeType, first_day, month_of
from jaxdiff.errors import InputError

_SIZES = {
    "Y": ("month", 12),
    "Q": ("month", 3),
    "M": ("month", 1),
    "W": ("day", 7),
    "D": ("day", 1),
    "B": ("business", 1),
    "h": ("clock", 3600 * SECOND),
    "min": ("clock", 60 * SECOND),
    "s": ("clock", SECOND),
}
_SPELLINGS = {
    "Y": "y ys ye a as by bys bye year years yearly annual annually",
    "Q": "q qs qe bq bqs bqe quarter quarters quarterly",
    "M": "m ms me bm bms bme mo month months monthly",
    "W": "w week weeks weekly",
    "D": "d day days daily",
    "B": "b business",
    "h": "h hour hours hourly",
    "min": "min t minute minutes",
    "s": "s second seconds",
}
_WEEKDAYS = ["thu", "fri", "sat", "sun", "mon", "tue", "wed"]
_MONDAY = 4
_DRIFT_DAYS = 7
_MEAN_MONTH = 365.2425 / 12
_YEARS = (1700, 2300)


class UnevenDates(InputError):
    """The dates lie on no regular calendar."""


def parse_freq(freq: str | int) -> tuple[str, int]:
    """(unit, step) of a pandas or Polars alias, a word such as "weekly", or an integer step."""
    alias = re.fullmatch(r"([1-9]\d{0,8})?\s*([a-z]*)(-[a-z]{3})?", str(freq).strip().lower())
    if alias and alias[1] and not alias[2]:
        return "integer", int(alias[1])
    for name, spellings in _SPELLINGS.items():
        if alias and alias[2] in spellings.split():
            unit, size = _SIZES[name]
            return unit, size * int(alias[1] or 1)
    raise InputError(f"freq={freq!r} is not a frequency; use Y, Q, M, W, D, B, h or a whole step.")


def freq_label(unit: str, step: int) -> str | None:
    """The canonical name of a step."""
    for name, (its_unit, size) in _SIZES.items():
        if its_unit == unit and step % size == 0:
            return name if step == size else f"{step // size}{name}"
    return None


def infer_calendar(
    stamps: np.ndarray, kind: TimeType, freq: str | int | None = None, marks: str | None = None
) -> Calendar:
    """The calendar of sorted, distinct stamps.

    Without `freq` no two dates share a period. With it, each falls in the period that holds it.
    `marks` says whether a date is its period's "start" or "end", where the usual reading is wrong.
    """
    if kind.kind == "integer":
        return _integers(stamps, kind, freq)
    if kind.kind == "period":
        if freq is not None and parse_freq(freq) != parse_freq(kind.detail):
            raise InputError(
                f"freq={freq!r} is not the frequency of the periods in ds, {kind.detail}; "
                "leave freq out, or use aggregate."
            )
        freq, marks = kind.detail, "start"
    calendar = _inferred(stamps, kind) if freq is None else _stated(stamps, kind, freq)
    calendar = replace(calendar, freq=freq_label(calendar.unit, calendar.step))
    if marks and calendar.unit != "clock":
        calendar = replace(calendar, lead=0 if marks == "start" else calendar.step - 1)
    return calendar if calendar.unit == "clock" else _with_labels(calendar, stamps)


def _integers(stamps: np.ndarray, kind: TimeType, freq: str | int | None) -> Calendar:
    step = int(np.gcd.reduce(np.diff(stamps))) or 1
    years = len(stamps) > 0 and _YEARS[0] <= stamps[0] and stamps[-1] <= _YEARS[1]
    if len(stamps) < 3 and not years:
        step = 1
    label = freq_label("month", 12 * step) if years else None
    if freq is not None:
        unit, size = parse_freq(freq)
        if unit == "integer":
            step, label = size, freq_label("month", 12 * size) if years else None
        else:
            years = years and unit == "month" and size % 12 == 0
            step, label = size // 12 if years else step, freq_label(unit, size)
    phase = int(stamps[0] % step) if len(stamps) else 0
    off = stamps[stamps % step != phase]
    if len(off):
        raise InputError(
            f"ds {stamps[0]} and {off[0]} are not a multiple of {step} apart; correct freq."
        )
    return Calendar(kind, "year" if years else "integer", step, phase, label)


def _inferred(stamps: np.ndarray, kind: TimeType) -> Calendar:
    if len(stamps) < 2:
        raise InputError("One date does not show the frequency; give freq, such as W or M.")
    days = kind.to_wall(stamps) // DAY
    steps = np.diff(days)
    least, common = int(steps.min()), int(np.gcd.reduce(steps))
    if least == 0 or np.diff(stamps).min() < DAY // 2:
        step = int(np.diff(stamps).min())
        if step % SECOND or (np.diff(stamps) % step).any():
            raise _uneven(stamps, kind)
        return Calendar(kind, "clock", step, int(stamps[0] % step))
    monthly = _monthly(days, kind, None) if least >= 21 else None
    if monthly:
        exact = (monthly.stamps(monthly.ordinals_of(stamps)) == kind.from_wall(days * DAY)).all()
        # Steps of 91 or 364 days are quarters and years; steps of 28 are not months.
        if exact or least != common or monthly.step % 3 == 0:
            return monthly
    if least == 1 and (steps > 1).any() and np.is_busday(days.view("M8[D]")).all():
        weekends = np.diff((days - _MONDAY) // 7) > 0
        if weekends.any():
            return Calendar(kind, "business")
    if least == common or common == 7:
        return _daily(kind, common, int(days[0] % common))
    weekly = _weekly(days, kind, 7) if least >= 4 else None
    if weekly and np.diff(weekly.ordinals_of(stamps)).min() == 1:
        return weekly
    raise _uneven(stamps, kind)


def _stated(stamps: np.ndarray, kind: TimeType, freq: str | int) -> Calendar:
    unit, step = parse_freq(freq)
    if unit == "integer":
        raise InputError(f"freq={freq!r} is a step for integers, but ds holds dates; use W, M, ...")
    if unit == "clock":
        return Calendar(kind, unit, step, int(stamps[0] % step))
    days = kind.to_wall(stamps) // DAY
    if unit == "business":
        weekend = stamps[~np.is_busday(days.view("M8[D]"))]
        if len(weekend):
            raise InputError(f"{kind.show(weekend[0])} is not a business day; use freq D.")
        return Calendar(kind, unit, step, int(Calendar(kind, unit).ordinals_of(stamps)[0] % step))
    if unit == "month":
        return _monthly(days, kind, step) or Calendar(kind, unit, step)
    if not ((days - days[0]) % step).any() or step % 7:
        return _daily(kind, step, int(days[0] % step))
    weekday = str(freq).lower().partition("-")[2]
    if weekday in _WEEKDAYS:
        return Calendar(kind, unit, step, _WEEKDAYS.index(weekday), slack=step - 1, lead=step - 1)
    return _weekly(days, kind, step) or Calendar(kind, unit, step, _MONDAY)


def _daily(kind: TimeType, step: int, phase: int, slack: int = 0) -> Calendar:
    ends = step % 7 == 0 and _WEEKDAYS[phase % 7] in ("fri", "sat", "sun")
    return Calendar(kind, "day", step, phase, slack=slack, lead=step - 1 if ends else 0)


def _weekly(days: np.ndarray, kind: TimeType, step: int) -> Calendar | None:
    """Weeks whose dates mostly keep one weekday, and are never more than two days off it."""
    counts = np.bincount(days % step)
    phase = int(counts.argmax())
    if counts[phase] > len(days) / 2 and ((days - phase + 2) % step <= 4).all():
        return _daily(kind, step, phase, slack=2)
    return None


def _monthly(days: np.ndarray, kind: TimeType, step: int | None) -> Calendar | None:
    """Whole months, if the dates keep to one day of the month, or near it."""
    months = month_of(days)
    day, left = days - first_day(months) + 1, first_day(months + 1) - days - 1
    slack, exact = 0, True
    if not left.any():
        anchor = 31
    elif ((day == day.max()) | (left == 0)).all():
        anchor = int(day.max())
    elif ((day <= _DRIFT_DAYS) | (left < _DRIFT_DAYS)).all():
        anchor, slack = (31, -15) if np.mean(day > 15) >= 0.25 else (1, 15)
        exact = False
    elif np.ptp(day) <= _DRIFT_DAYS:
        anchor, exact = int(np.median(day)), False
    elif (middle := _fiscal_months(days)) is not None:
        anchor, slack, exact = middle, 16 - middle, False
    else:
        return None
    months = month_of(days + slack)
    steps = np.diff(months)
    if step is None:
        step = int(np.gcd.reduce(steps))
        if steps.min() == 0 or (steps.min() != step and not exact):
            return None
    elif (steps % step).any():
        return None
    phase = int(months[0] % step)
    lead = 0 if anchor <= _DRIFT_DAYS else step - 1 if anchor > 31 - _DRIFT_DAYS else phase
    calendar = Calendar(kind, "month", step, phase, day=anchor, slack=slack, lead=lead)
    if not exact:
        rolled = replace(calendar, roll="backward" if anchor == 31 else "forward")
        if (kind.to_wall(rolled.stamps(months // step)) // DAY == days).all():
            return rolled
    return calendar


def _fiscal_months(days: np.ndarray) -> int | None:
    """The day of the month about which months of four and five weeks (4-4-5) swing."""
    steps = np.diff(days)
    if not ({28, 35} <= set(steps.tolist()) <= {28, 35, 42}):
        return None
    first = np.mean(days - _MEAN_MONTH * np.arange(len(days)), keepdims=True).astype(np.int64)
    middle = int((first - first_day(month_of(first)))[0]) + 1
    return middle if (np.diff(month_of(days + 16 - middle)) == 1).all() else None


def _with_labels(calendar: Calendar, stamps: np.ndarray) -> Calendar:
    """Keep the time of day, and the input's own date for each period that has just one."""
    times, counts = np.unique(calendar.type.to_wall(stamps) % DAY, return_counts=True)
    calendar = replace(calendar, time=int(times[counts.argmax()]))
    ordinals = calendar.ordinals_of(stamps)
    alone = (np.diff(ordinals, prepend=ordinals[0] - 1) > 0) & (
        np.diff(ordinals, append=ordinals[-1] + 1) > 0
    )
    off = alone & (calendar.stamps(ordinals) != stamps)
    pairs = zip(ordinals[off].tolist(), stamps[off].tolist(), strict=True)
    return replace(calendar, drifted=tuple(pairs))


def _uneven(stamps: np.ndarray, kind: TimeType) -> UnevenDates:
    steps = np.diff(stamps)
    sizes, counts = np.unique(steps, return_counts=True)
    odd = np.flatnonzero(steps % sizes[counts.argmax()])
    at = max(int(odd[0]) - 1, 0) if len(odd) else 0
    dates = ", ".join(kind.show(stamp) for stamp in stamps[at : at + 4])
    return UnevenDates(
        f"The dates are unevenly spaced ({dates}); correct them, give freq to place each in "
        "its period, or sum them with aggregate."
    )
