"""The calendar: `ds` to period ordinals, which step by one, and back."""

from dataclasses import asdict, dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxdiff.data.time.stamps import DAY, SECOND, TimeType, first_day, month_of, to_stamps
from jaxdiff.options.types import Json

_THURSDAY = np.datetime64("1970-01-01")


@dataclass(frozen=True)
class Calendar:
    """Period k is labelled at `k * step + phase`, counted in `unit`s.

    The default is plain integers, each its own ordinal. `frequency.infer_calendar`
    makes the others.
    """

    type: TimeType = field(default_factory=TimeType)
    unit: str = "integer"
    """integer, year (integers that are calendar years), month, day, business or clock (in us)."""
    step: int = 1
    phase: int = 0
    freq: str | None = None
    """Y, Q, M, W, D, B, h, min or s, after a multiple if any ("5Y"); None for plain integers."""
    day: int = 1
    """The day of the month that labels a period; 31 is the last."""
    roll: Literal["forward", "backward"] | None = None
    """forward or backward, where labels avoid weekends."""
    slack: int = 0
    """Days added to a date before its period is found, so that drifting dates fall together."""
    time: int = 0
    """The labels' time of day."""
    lead: int = 0
    """How many units a period starts before its label."""
    drifted: tuple[tuple[int, int], ...] = ()
    """(ordinal, stamp) where the input's label is not the regular one."""

    @property
    def periods_per_year(self) -> float | None:
        """None for plain integers. A year has 52.18 weeks."""
        if self.freq is None:
            return None
        name = self.freq.lstrip("0123456789")
        return _PER_YEAR[name] / int(self.freq.removesuffix(name) or 1)

    @property
    def dated(self) -> bool:
        return self.type.kind != "integer"

    def to_ordinals(self, ds: pd.Series | pd.Index) -> np.ndarray:
        """The ordinals of a Series or Index of period labels."""
        return self.ordinals_of(to_stamps(ds)[0])

    def to_ds(self, ordinals: ArrayLike) -> pd.Index:
        """Labels in the input's type. NaN, and dates that the type cannot hold, become null."""
        ordinals = np.asarray(ordinals)
        if self.dated or ordinals.dtype.kind == "f":
            first, last = self._reach()
            known = (ordinals > first) & (ordinals < last)
            if not known.all():
                labels = self.to_ds(ordinals[known].astype(np.int64))
                if not self.dated:
                    labels = pd.Index(pd.array(labels.to_numpy()))
                places = np.where(known, np.cumsum(known) - 1, -1)
                if labels.dtype == object:
                    return pd.Index(np.append(labels.to_numpy(), np.array([None]))[places])
                return pd.Index(labels.array.take(places, allow_fill=True))
        ordinals = ordinals.astype(np.int64, copy=False)
        if self.dated and len(ordinals):
            low, high = ordinals.min(), ordinals.max()
            if high - low < len(ordinals):
                return self.type.restore(self.stamps(np.arange(low, high + 1))).take(ordinals - low)
        return self.type.restore(self.stamps(ordinals))

    def year(self, ordinals: ArrayLike) -> np.ndarray | None:
        """The calendar year in which the middle of each period lies, or None if unknown."""
        ordinals = np.asarray(ordinals, np.int64)
        if not self.dated:
            return self.stamps(ordinals) if self.unit == "year" else None
        start, end = self.extent(ordinals)
        return month_of((start + (end - start) // 2) // DAY) // 12 + 1970

    def show(self, ordinal: int) -> str:
        """One period's label, for a message."""
        return self.type.show(int(self.stamps(np.array([ordinal], np.int64))[0]))

    def ordinals_of(self, stamps: np.ndarray) -> np.ndarray:
        """The ordinals of the stamps of period labels."""
        return (self._units(stamps, self.slack) - self.phase) // self.step

    def containing(self, stamps: np.ndarray) -> np.ndarray:
        """The period in which each moment lies. A label of the input lies in its own period."""
        inside = (self._units(stamps, 0) + self.lead - self.phase) // self.step
        labelled = self.ordinals_of(stamps)
        return np.where(self.stamps(labelled) == stamps, labelled, inside)

    def last_by(self, stamp: int) -> int:
        """The last period whose label is not after this moment."""
        near = self.ordinals_of(np.array([stamp], np.int64)) + np.arange(-2, 3)
        return int(near[self.stamps(near) <= stamp].max())

    def stamps(self, ordinals: np.ndarray) -> np.ndarray:
        """The stamps of the periods' labels."""
        units = ordinals * self.step + self.phase
        if self.unit in ("integer", "year", "clock"):
            return units
        days = self._first_days(units)
        if self.unit == "month":
            days = np.minimum(days + self.day - 1, first_day(units + 1) - 1)
        if self.roll:
            days = np.busday_offset(days.view("M8[D]"), 0, self.roll).view(np.int64)
        stamps = self.type.from_wall(days * DAY + self.time)
        if self.drifted:
            at, seen = np.array(self.drifted).T
            place = np.minimum(np.searchsorted(at, ordinals), len(at) - 1)
            stamps = np.where(at[place] == ordinals, seen[place], stamps)
        return stamps

    def extent(self, ordinals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When each dated period starts and ends, on the local clock."""
        units = ordinals * self.step + self.phase - self.lead
        if self.unit == "clock":
            start = self.type.to_wall(units)
            return start, start + self.step
        start = self._first_days(units)
        if self.unit == "business":
            return start * DAY, (self._first_days(units + self.step - 1) + 1) * DAY
        return start * DAY, self._first_days(units + self.step) * DAY

    def to_json(self) -> Json:
        return asdict(self) | {"drifted": [list(pair) for pair in self.drifted]}

    @classmethod
    def from_json(cls, saved: Json) -> "Calendar":
        drifted = tuple(tuple(pair) for pair in saved["drifted"])
        return replace(cls(**saved), type=TimeType(**saved["type"]), drifted=drifted)

    def _reach(self) -> np.ndarray:
        if not self.dated:
            return np.array([-(2**53), 2**53]) // self.step
        return self.ordinals_of(np.array(self.type.bounds()))

    def _units(self, stamps: np.ndarray, slack: int) -> np.ndarray:
        if self.unit in ("integer", "year", "clock"):
            return stamps
        days = self.type.to_wall(stamps) // DAY + slack
        if self.unit == "business":
            return np.busday_count(_THURSDAY, np.busday_offset(days.view("M8[D]"), 0, "backward"))
        return month_of(days) if self.unit == "month" else days

    def _first_days(self, units: np.ndarray) -> np.ndarray:
        if self.unit == "business":
            return np.busday_offset(_THURSDAY, units).view(np.int64)
        return first_day(units) if self.unit == "month" else units


_DAYS = 365.25
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": _DAYS / 7, "D": _DAYS, "B": _DAYS * 5 / 7}
_PER_YEAR |= {"h": _DAYS * 24, "min": _DAYS * 1440, "s": _DAYS * DAY / SECOND}
