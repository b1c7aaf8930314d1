"""Dates as regressors: the time of year, the weekday, the hour and holidays."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int, Shaped

from jaxdiff.data.holidays import holiday_days, holiday_names
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import DAY, month_of
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.state import storable

YEAR, WEEKDAY, HOUR, HOLIDAY = "year", "weekday", "hour", "holiday"
MAX_HARMONICS = 26
"""Of the year: enough to tell one week from the next."""
OWN_HARMONICS = 6
"""Of a season that one product's sales have to show."""
DAYS_AROUND = 3
"""The days before a holiday, and those after it, have an effect of their own."""
_BY_DISTANCE = (1.0, 0.5, 0.2, 0.1)
_DAYS_PER_YEAR = 365.25
_MOST_YEARS = 100_000
"""From 1970: later dates would overflow."""


@storable
@dataclass(frozen=True)
class DateBasis:
    harmonics: int = 0
    weekdays: bool = False
    hours: bool = False
    country: str | None = None
    holidays: tuple[str, ...] = ()
    by_day: bool = False
    """Whether each day around a holiday has its own effect, and not each side of it."""

    @classmethod
    def of(cls, calendar: Calendar, preparation: Preparation) -> "DateBasis":
        """All that such periods can show, but for a cycle that `season_length` has taken out."""
        per_year = calendar.periods_per_year
        if not calendar.dated or per_year is None or per_year < 2:
            return cls()
        cycles, country = cycles_of(calendar), preparation.holidays

        def is_left(kind: str) -> bool:
            return kind in cycles and (preparation.season_length or 0) < 0.97 * cycles[kind]

        return cls(
            harmonics=min(int(per_year // 2), MAX_HARMONICS) if is_left(YEAR) else 0,
            weekdays=is_left(WEEKDAY),
            hours=is_left(HOUR),
            country=country,
            holidays=holiday_names(country) if country else (),
            by_day=WEEKDAY in cycles,
        )

    def cycle_lengths(self, calendar: Calendar) -> dict[str, int]:
        """By their kind, for the cycles that have columns."""
        return {kind: n for kind, n in cycles_of(calendar).items() if kind in self.kinds}

    @property
    def around_holidays(self) -> tuple[tuple[int, ...], ...]:
        """The days from a holiday that share a column. Its own comes first."""
        after = tuple(range(1, DAYS_AROUND + 1))
        sides = tuple(-day for day in after), after
        return (0,), *(((day,) for side in sides for day in side) if self.by_day else sides)

    @cached_property
    def kinds(self) -> Shaped[np.ndarray, " column"]:
        holidays = len(self.holidays) * len(self.around_holidays)
        counts = 2 * self.harmonics, 7 * self.weekdays, 24 * self.hours, holidays
        return np.repeat([YEAR, WEEKDAY, HOUR, HOLIDAY], counts)

    @cached_property
    def relative_variances(self) -> Float[np.ndarray, " column"]:
        """Within a kind: fast waves are smaller than slow ones, and a holiday outweighs its eve."""
        variances = np.ones(len(self.kinds))
        variances[self.kinds == YEAR] = np.repeat(1 / np.arange(1, self.harmonics + 1), 2)
        around = [_BY_DISTANCE[max(map(abs, days))] for days in self.around_holidays]
        variances[self.kinds == HOLIDAY] = np.tile(around, len(self.holidays))
        return variances

    def at(
        self, calendar: Calendar, ordinals: Int[np.ndarray, " period"]
    ) -> Float[np.ndarray, "period column"]:
        """The cycles average 0. A holiday's column is the share of the period that it takes."""
        if not len(self.kinds) or not len(ordinals):
            return np.zeros((len(ordinals), len(self.kinds)))
        limit = int(_MOST_YEARS * (calendar.periods_per_year or 1))
        start, end = calendar.extent(np.clip(ordinals, -limit, limit))
        middle = start + (end - start) // 2
        year = (middle // DAY).astype("M8[D]").astype("M8[Y]")
        first, last = (each.astype("M8[D]").astype(np.int64) * DAY for each in (year, year + 1))
        phase = (middle - first) / (last - first)
        if calendar.unit == "month":
            phase = (month_of(start // DAY) % 12 + calendar.step / 2) / 12
        columns = [waves_at(2 * np.pi * phase[:, None] * np.arange(1, self.harmonics + 1))]
        if self.weekdays:
            columns.append(np.eye(7)[middle // DAY % 7] - 1 / 7)
        if self.hours:
            columns.append(np.eye(24)[middle % DAY * 24 // DAY] - 1 / 24)
        if self.country:
            years = int(year.min().astype(int)) + 1969, int(year.max().astype(int)) + 1971
            for days in holiday_days(self.country, self.holidays, *years):
                extent = start // DAY, (end - 1) // DAY + 1
                columns.append(_holiday_shares(days, self.around_holidays, *extent))
        return np.hstack(columns)


def cycles_of(calendar: Calendar) -> dict[str, int]:
    """The periods in each cycle that such periods can show, to the nearest one."""
    per_year = calendar.periods_per_year or 0
    per_day = 1.0 if calendar.unit == "business" else per_year / _DAYS_PER_YEAR
    per_week = per_year * 7 / _DAYS_PER_YEAR if per_year > 250 else 0
    lengths = {YEAR: per_year, WEEKDAY: per_week, HOUR: per_day}
    return {kind: round(length) for kind, length in lengths.items() if length > 1.5}


def waves_at(angles: Float[np.ndarray, "period wave"]) -> Float[np.ndarray, "period column"]:
    return np.stack([np.cos(angles), np.sin(angles)], -1).reshape(len(angles), 2 * angles.shape[1])


def _holiday_shares(
    days: Int[np.ndarray, " day"],
    around: tuple[tuple[int, ...], ...],
    start: Int[np.ndarray, " period"],
    end: Int[np.ndarray, " period"],
) -> Float[np.ndarray, "period column"]:
    """The shares of each period's days that are the holiday, and so many days from it."""
    spans = days, *(np.setdiff1d(days[:, None] + offsets, days) for offsets in around[1:])
    counts = [np.searchsorted(span, end) - np.searchsorted(span, start) for span in spans]
    return np.stack(counts, 1) / (end - start)[:, None]


def calendar_text(calendar: Calendar) -> str:
    """A calendar in a form that can be stored among arrays."""
    return json.dumps(calendar.to_json())


def calendar_from(text: str) -> Calendar:
    return Calendar.from_json(json.loads(text))


def distinct_ordinals(ordinals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ordinals among which all of these are, and where each one is. It seldom needs to sort."""
    if ordinals.size and (high := ordinals.max()) - (low := ordinals.min()) < ordinals.size:
        return np.arange(low, high + 1), ordinals - low
    distinct, places = np.unique(ordinals, return_inverse=True)
    return distinct, places.reshape(ordinals.shape)
