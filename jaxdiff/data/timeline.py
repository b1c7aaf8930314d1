"""What all series share, settled once from the whole input: calendar, `by_age`, `as_of`, `gaps`."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace

import numpy as np
import pandas as pd

from jaxdiff.data.closing_zeros import ClosingZeros
from jaxdiff.data.look_alikes import look_alike_warnings
from jaxdiff.data.placed_rows import NEVER, Rows
from jaxdiff.data.reading.cells import counted
from jaxdiff.data.reading.product_table import given_name
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import UnevenDates, infer_calendar
from jaxdiff.data.time.stamps import DAY, TimeType, to_stamps
from jaxdiff.data.time.stated_dates import moments, read_moments
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS, MAX_SPAN_YEARS
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json

COMMON_GAPS = 0.03
"""Gaps are common above this share of the periods, unless there are only `FEW_GAPS`."""
FEW_GAPS = 2
_STRAY_DATES, _STRAY_PERIODS, _STRAY_RATIO = 3, 100, 5


@dataclass(frozen=True)
class Tally:
    """What `settle` needs to know of the rows. Tallies of partitions add up."""

    series: int = 0
    rows: int = 0
    absent: int = 0
    from_start: bool = True
    """Every series starts at ds 0 or 1."""
    gap: str = ""
    """One of the gaps, in words."""
    closing: ClosingZeros = field(default_factory=ClosingZeros)
    last_known: int = NEVER
    """The last period with a value or a mask."""
    ends_empty: bool = False
    """Some series ends in a row with neither."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.series + other.series,
            self.rows + other.rows,
            self.absent + other.absent,
            self.from_start and other.from_start,
            self.gap or other.gap,
            self.closing + other.closing,
            max(self.last_known, other.last_known),
            self.ends_empty or other.ends_empty,
        )


@dataclass(frozen=True)
class Timeline:
    """Ordinals are on the input's ordinals calendar, before any aggregation."""

    calendar: Calendar
    by_age: bool
    as_of: int
    first_ordinal: int
    gaps: str
    zeros_until: int | None = None
    """A series whose rows end sooner has sold nothing up to here. None leaves that to `gaps`."""

    def past(self, rows: Rows) -> Rows:
        """Without the rows for the future: those with an empty `y` after the last known value."""
        if not self.by_age:
            return rows.until(self.as_of)
        known = rows.last_known
        return rows.until(np.where(known == NEVER, rows.last, known))

    def to_json(self) -> Json:
        return asdict(self) | {"calendar": self.calendar.to_json()}

    @classmethod
    def from_json(cls, saved: Json) -> "Timeline":
        return replace(cls(**saved), calendar=Calendar.from_json(saved["calendar"]))

    def describe(self) -> Json:
        """For a person to read."""
        as_of = None if self.by_age else self.calendar.show(self.as_of)
        return {
            "freq": self.calendar.freq,
            "by_age": self.by_age,
            "as_of": as_of,
            "gaps": self.gaps,
        }


def find_calendar(
    distinct: np.ndarray,
    kind: TimeType,
    options: DataOptions,
    products: pd.DataFrame | None,
    series_at: Callable[[int], object],
) -> tuple[Calendar, int | None]:
    """The calendar of the input's distinct stamps, and the ordinal of a stated `as_of`."""
    if not len(distinct):
        calendar = _calendar_of_launches(products, options)
        return calendar, _stated_as_of(calendar, options)
    span = (int(distinct[-1]) - int(distinct[0])) / (365.25 * DAY)
    if kind.kind != "integer" and span > MAX_SPAN_YEARS:
        odd = _odd_end(distinct)
        raise InputError(
            f"The dates span {span:,.0f} years, and the limit is {MAX_SPAN_YEARS}; "
            f"check {kind.show(odd)} in series '{series_at(odd)}'."
        )
    try:
        calendar = infer_calendar(distinct, kind, options.freq, options.dates_mark)
    except UnevenDates:
        if options.aggregate is None or options.cumulative:
            raise
        calendar = infer_calendar(distinct, kind, "D")
    return calendar, _stated_as_of(calendar, options)


def tally_rows(rows: Rows, calendar: Calendar) -> Tally:
    from_start = not calendar.dated and bool(np.isin(calendar.stamps(rows.first), (0, 1)).all())
    known = rows.last_known
    tally = Tally(
        len(rows.ids),
        len(rows.y),
        from_start=from_start,
        closing=ClosingZeros.of(rows),
        last_known=int(known.max(initial=NEVER)),
        ends_empty=bool((known < rows.last).any()),
    )
    if rows.sparse is None:
        return tally
    absent = rows.last - rows.first + 1 - np.diff(rows.offsets)
    series = int(np.argmax(absent))
    ordinals = rows.sparse[rows.offsets[series] : rows.offsets[series + 1]]
    at = np.argmax(np.diff(ordinals))
    before, after = calendar.show(ordinals[at]), calendar.show(ordinals[at + 1])
    gap = f"series '{rows.ids[series]}' goes from {before} to {after}"
    if absent[series] > MAX_PERIODS:
        raise InputError(
            f"Series '{rows.ids[series]}' spans {ordinals[-1] - ordinals[0] + 1:,} periods, "
            f"with no row from {before} to {after}, and the limit is {MAX_PERIODS:,}; "
            "check those dates and freq."
        )
    return replace(tally, absent=int(absent.sum()), gap=gap)


def settle(
    count: Callable[[Timeline | None], Tally],
    distinct: np.ndarray,
    calendar: Calendar,
    as_of: int | None,
    options: DataOptions,
    launches: np.ndarray | None,
    series_at: Callable[[int], object],
    any_gaps: bool = False,
) -> tuple[Timeline, Tally, list[str]]:
    """Settle the rest. Returns the tally of the past, and notes too.

    `count` tallies the rows up to a stated `as_of`: all, or those that a timeline calls past.
    With `any_gaps`, common gaps need no choice.
    """
    ordinals, tally = calendar.ordinals_of(distinct), count(None)
    by_age = bool(options.by_age)
    if options.by_age is None:
        by_age = tally.from_start and not calendar.dated
    if as_of is not None and len(distinct) and launches is None and ordinals[0] > as_of:
        raise InputError(
            f"as_of is {options.as_of}, before the first row, "
            f"{calendar.type.show(distinct[0])}; choose a later one."
        )
    if as_of is None and tally.last_known != NEVER:
        as_of = tally.last_known
    if as_of is not None:
        distinct, ordinals = distinct[ordinals <= as_of], ordinals[ordinals <= as_of]
    elif len(ordinals):
        as_of = int(ordinals[-1])
    else:
        stated = np.empty(0) if launches is None else launches[~np.isnan(launches)]
        as_of = int(stated.min()) - 1 if len(stated) else 0
    if not by_age and len(ordinals) > 1:
        _refuse_stray(distinct, ordinals, calendar, series_at)

    first = int(ordinals[0]) if len(ordinals) else as_of + 1
    zeros_until = None if by_age or options.gaps else tally.last_known
    timeline = Timeline(calendar, by_age, as_of, first, options.gaps or "missing", zeros_until)

    notes, past = [], count(timeline) if tally.ends_empty else tally
    if ahead := tally.rows - past.rows:
        last = "each series' last value" if by_age else f"the last value, {calendar.show(as_of)},"
        notes.append(f"Took {counted(ahead, 'row')} with no sales after {last} as the future.")
    notes += _gap_notes(past, calendar, options.gaps or ("missing" if any_gaps else None))
    if calendar.drifted and calendar.unit != "business":
        notes.append(f"The dates drift a little, and were read as one per {calendar.freq} period.")
    return timeline, past, notes


def _gap_notes(tally: Tally, calendar: Calendar, gaps: str | None) -> list[str]:
    if not tally.absent:
        return []
    periods = tally.rows + tally.absent
    count = f"{tally.absent:,} of {periods:,} periods have no row ({tally.gap})"
    if gaps is None and tally.absent > max(FEW_GAPS, COMMON_GAPS * periods):
        step = f"; the frequency was read as {calendar.freq}" if calendar.freq else ""
        raise InputError(
            f"{count}{step}. Set gaps to 'zero' if nothing was sold then, or to 'missing' "
            "if sales are unknown; or correct the dates or freq."
        )
    return [f"{count}; they count as {gaps or 'missing'}."]


def input_warnings(
    tally: Tally, timeline: Timeline, ids: Callable[[], Iterable[pd.Index]], options: DataOptions
) -> list[str]:
    """What only the whole input shows. `ids` are those of the sales and of the products."""
    warnings = look_alike_warnings(ids)
    if options.as_of is None:
        warnings += tally.closing.warnings(timeline.calendar, tally.series, timeline.by_age)
    return warnings


def _stated_as_of(calendar: Calendar, options: DataOptions) -> int | None:
    if options.as_of is None:
        return None
    stamp = moments(pd.Series([options.as_of]), calendar, options, "as_of", end=True)
    if calendar.dated and not (calendar.type.to_wall(stamp) % DAY).any():
        stamp = stamp + (DAY - 1 if calendar.unit == "clock" else calendar.time)
    return calendar.last_by(int(stamp[0]))


def _calendar_of_launches(products: pd.DataFrame | None, options: DataOptions) -> Calendar:
    if products is None or not len(products):
        raise InputError("The sales have no rows; give some, or list new products in products.")
    stated = products["launch"].dropna() if "launch" in products else pd.Series([])
    if not len(stated) and options.as_of is not None:
        stated = pd.Series([options.as_of])
    if not len(stated):
        return infer_calendar(np.empty(0, np.int64), TimeType(), options.freq)
    stamps, kind = to_stamps(read_moments(stated, options, given_name(products, "launch")))
    if kind.kind == "integer":
        calendar = infer_calendar(stamps[:1], kind, options.freq)
        return calendar if calendar.step > 1 else replace(calendar, phase=0)
    if options.freq is None and kind.kind != "period":
        raise InputError("With no sales the frequency is unknown; give freq, such as W or M.")
    calendar = infer_calendar(np.unique(stamps), kind, options.freq, options.dates_mark)
    return replace(calendar, drifted=())


def _odd_end(distinct: np.ndarray) -> int:
    """Of the first and last stamp, the one further from the rest."""
    middle = int(distinct[(len(distinct) - 1) // 2])
    first, last = int(distinct[0]), int(distinct[-1])
    return first if middle - first > last - middle else last


def _refuse_stray(
    distinct: np.ndarray,
    ordinals: np.ndarray,
    calendar: Calendar,
    series_at: Callable[[int], object],
) -> None:
    """A last date far from all others would become today, and every series inactive."""
    at = len(ordinals) - 1 - int(np.argmax(np.diff(ordinals)[::-1][:_STRAY_DATES]))
    hole, rest = ordinals[at] - ordinals[at - 1], ordinals[at - 1] - ordinals[0]
    if hole > max(_STRAY_PERIODS, _STRAY_RATIO * rest):
        odd = int(distinct[at])
        raise InputError(
            f"Series '{series_at(odd)}' has a row for {calendar.type.show(odd)}, {hole:,} periods "
            "after the one before; correct it, or leave it out with as_of."
        )
