"""Many series as flat values and offsets."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, GAP, PeriodColumns
from jaxdiff.data.drivers import Drivers
from jaxdiff.data.ids import id_hashes
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.data.relatives import RELATIVES, named_positions
from jaxdiff.data.time.calendar import Calendar


def first_of_each_group(attributes: pd.DataFrame, order: np.ndarray, count: int) -> np.ndarray:
    """Which of the series in `order` are among the first `count` of their `group`, if any."""
    groups = pd.factorize(attributes["group"])[0][order]
    ranks = pd.Series(groups).groupby(groups).cumcount().to_numpy()
    return (groups >= 0) & (ranks < count)


@dataclass(frozen=True)
class Panel:
    """Series i holds `values[offsets[i]:offsets[i + 1]]`: its periods 1, 2, ... from launch.

    A series runs to its forecast origin: its own last row by age, `as_of` on a calendar. One with
    no sale yet is empty, unless a stated launch date has passed. Series stand in the order in
    which the sales first name them, and products with no rows follow.
    """

    ids: pd.Index
    values: np.ndarray
    """float64. NaN is a missing or excluded period; zeros and negatives are as given.

    It may be the caller's own memory: never write to it.
    """
    offsets: np.ndarray
    launch: np.ndarray
    """The calendar ordinal of period 1, which may lie after `as_of`."""
    origin: np.ndarray
    """The calendar ordinal of the last period seen. Forecasts start one later."""
    launch_stated: np.ndarray
    """True where `products` gave the launch."""
    calendar: Calendar
    by_age: bool
    first_ordinal: int
    """The first period of the whole input."""
    columns: PeriodColumns
    """The other per-period columns, each flat like `values`."""
    attributes: pd.DataFrame
    """Row i holds the other `products` columns of series i, with `end` as a float ordinal."""
    has_rows: np.ndarray | None = None
    """False where only `products` knows the series. None if all have rows."""
    drivers: Drivers = field(default_factory=Drivers)
    """They are known in advance, so a prefix of a series keeps them all."""
    families: np.ndarray | None = None
    """`family_hashes`, or None where `products` names no relatives."""
    notes: list[str] = field(default_factory=list)
    """What was left out or interpreted, in sentences for the run's summary."""
    warnings: list[str] = field(default_factory=list)
    """What may have been misunderstood, each with the option that settles it."""
    is_partition: bool = False
    """Whether it is one part of a larger run."""

    @classmethod
    def of_values(cls, values: np.ndarray, offsets: np.ndarray) -> "Panel":
        """Series by age with nothing known of them, numbered from 0."""
        count = len(offsets) - 1
        return cls(
            ids=pd.RangeIndex(count),
            values=values,
            offsets=offsets,
            launch=np.ones(count, np.int64),
            origin=np.diff(offsets),
            launch_stated=np.zeros(count, bool),
            calendar=Calendar(),
            by_age=True,
            first_ordinal=1,
            columns=PeriodColumns(),
            attributes=pd.DataFrame({"end": np.full(count, np.nan)}),
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def excluded(self) -> np.ndarray | None:
        """Flat, like `values`: True where `exclude_col` masked the period."""
        return self.columns.get(EXCLUDE)

    def relative(self, column: str) -> np.ndarray:
        """The position of the series that each one names as its `predecessor` or `like`, or -1."""
        return self._relatives[column]

    @cached_property
    def _relatives(self) -> dict[str, np.ndarray]:
        return {
            column: named_positions(self.attributes[column], self.ids)
            if column in self.attributes
            else np.full(len(self), -1)
            for column in RELATIVES
        }

    @property
    def family_hashes(self) -> np.ndarray:
        """A hash that relatives share, however distant. A product with none has that of its id."""
        return id_hashes(self.ids) if self.families is None else self.families

    @property
    def ordinals(self) -> np.ndarray:
        """The calendar ordinal of each value."""
        return ranges(self.launch, self.lengths)

    def take(self, series: np.ndarray | slice | list[int]) -> "Panel":
        """The series at these positions (or under this mask or slice), in that order."""
        chosen = np.arange(len(self))[series] if len(self) else np.empty(0, np.int64)
        return self._cut(chosen, 0, self.lengths[chosen])

    def prefixes(self, series: np.ndarray, lengths: np.ndarray) -> "Panel":
        """Series j is the first `lengths[j]` periods of `series[j]`, with its origin there."""
        series, lengths = np.asarray(series, np.int64), np.asarray(lengths, np.int64)
        if ((lengths < 0) | (lengths > self.lengths[series])).any():
            raise ValueError("A prefix must lie within its series.")
        return replace(self._cut(series, 0, lengths), origin=self.launch[series] + lengths - 1)

    def as_of(self, ordinal: int, h: int) -> "Panel":
        """The panel as it looked then, on a calendar, to one who planned `h` periods ahead.

        A product with no sale yet exists only if its stated launch lies within those. One
        that was in a gap seemed to have stopped.
        """
        known = np.flatnonzero(self.launch <= ordinal + h * self.launch_stated)
        lengths = np.clip(ordinal - self.launch + 1, 0, self.lengths)[known]
        then = self._cut(known, 0, lengths)
        values = then.values
        if (gaps := then.columns.get(GAP)) is not None:
            rows_before = offsets_of(~gaps)
            later_rows = rows_before[then.offsets[1:]][owners(then.offsets)] - rows_before[:-1]
            values = np.where(later_rows == 0, 0, values)
        has_rows = np.diff(offsets_of(~np.isnan(values))[then.offsets]) > 0
        origin = np.minimum(then.origin, ordinal)
        return replace(then, values=values, origin=origin, has_rows=has_rows)

    def drop_first(self, counts: np.ndarray | int) -> "Panel":
        """Without each series' first periods. Launch moves on, so dates stay as they were."""
        counts = np.clip(counts, 0, self.lengths)
        if not counts.any():
            return self
        later = self._cut(np.arange(len(self)), counts, self.lengths - counts)
        return replace(later, launch=self.launch + counts)

    def followed_by_zeros(self, counts: np.ndarray) -> "Panel":
        """With so many more periods of each series, in which it sold nothing."""
        offsets = offsets_of(self.lengths + counts)
        places, values = ranges(offsets[:-1], self.lengths), np.zeros(offsets[-1])
        values[places] = self.values
        columns = self.columns.placed(places, len(values))
        origin = self.origin + counts
        return replace(self, values=values, offsets=offsets, columns=columns, origin=origin)

    def _cut(self, series: np.ndarray, skip: np.ndarray | int, lengths: np.ndarray) -> "Panel":
        flat = ranges(self.offsets[series] + skip, lengths)
        return replace(
            self,
            ids=self.ids.take(series),
            values=self.values[flat],
            offsets=offsets_of(lengths),
            launch=self.launch[series],
            origin=self.origin[series],
            launch_stated=self.launch_stated[series],
            columns=self.columns.take(flat),
            attributes=self.attributes.take(series).reset_index(drop=True),
            has_rows=None if self.has_rows is None else self.has_rows[series],
            drivers=self.drivers.take(series),
            families=None if self.families is None else self.families[series],
        )
