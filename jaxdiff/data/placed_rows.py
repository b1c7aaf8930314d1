"""Grouped rows, placed on a calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, PeriodColumns
from jaxdiff.data.faults import without_residues
from jaxdiff.data.grouping import Grouped
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED

NEVER = -(2**62)
"""An ordinal before all others."""


class DuplicateRows(InputError):
    """A series has two rows in one period."""

    def __init__(self, message: str, series: object = None) -> None:
        super().__init__(message)
        self.series = series


@dataclass(frozen=True)
class Rows:
    """At most one row per series and period, and at least one per series, in order."""

    ids: pd.Index
    offsets: np.ndarray
    y: np.ndarray
    columns: PeriodColumns
    first: np.ndarray
    last: np.ndarray
    sparse: np.ndarray | None
    """Each row's ordinal. None where no series has a gap."""

    @property
    def ordinals(self) -> np.ndarray:
        return ranges(self.first, np.diff(self.offsets)) if self.sparse is None else self.sparse

    @property
    def last_known(self) -> np.ndarray:
        """Each series' last ordinal with a value or a mask, or `NEVER`."""
        if not np.isnan(self.y[self.offsets[1:] - 1]).any():
            return self.last
        known = ~np.isnan(self.y)
        if (excluded := self.columns.get(EXCLUDE)) is not None:
            known |= excluded
        return np.maximum.reduceat(np.where(known, self.ordinals, NEVER), self.offsets[:-1])

    def take(self, series: np.ndarray) -> "Rows":
        counts = np.diff(self.offsets)[series]
        flat = ranges(self.offsets[series], counts)
        return Rows(
            self.ids.take(series),
            offsets_of(counts),
            self.y[flat],
            self.columns.take(flat),
            self.first[series],
            self.last[series],
            None if self.sparse is None else self.sparse[flat],
        )

    def until(self, ordinal: np.ndarray | int | None) -> "Rows":
        """Without later rows, nor the series that have no others. Each may have its own ordinal."""
        if ordinal is None or not (self.last > ordinal).any():
            return self
        ordinals = self.ordinals
        keep = ordinals <= np.repeat(np.broadcast_to(ordinal, len(self.ids)), np.diff(self.offsets))
        counts = np.diff(offsets_of(keep)[self.offsets])
        columns = self.columns.take(keep)
        offsets = offsets_of(counts[counts > 0])
        return _rows(self.ids[counts > 0], offsets, ordinals[keep], self.y[keep], columns)

    def with_zeros(self, until: np.ndarray | int) -> "Rows":
        """With a row for each gap, which holds 0 up to that ordinal and is empty after it."""
        lengths = self.last - self.first + 1
        if (absent := lengths.sum() - len(self.y)) > MAX_FILLED:
            raise InputError(
                f"{absent:,} periods have no row, too many to fill with zeros in memory; "
                "check the dates, or leave gaps out."
            )
        offsets, ordinals = offsets_of(lengths), ranges(self.first, lengths)
        places = self.ordinals + np.repeat(offsets[:-1] - self.first, np.diff(self.offsets))
        y = np.where(ordinals > np.repeat(np.broadcast_to(until, len(lengths)), lengths), np.nan, 0)
        y[places] = self.y
        columns = self.columns.placed(places, len(y))
        return Rows(self.ids, offsets, y, columns, self.first, self.last, None)


def place_rows(grouped: Grouped, calendar: Calendar, duplicates: str = "error") -> Rows:
    """Give each row its ordinal. Rows that share a period are refused, or summed."""
    ids, offsets, y, columns = grouped.ids, grouped.offsets, grouped.y, grouped.columns
    even = calendar.unit in ("integer", "year", "clock") and grouped.step == calendar.step
    if calendar.unit == "day" and calendar.type.zone is None:
        even = grouped.step == calendar.step * 86_400_000_000
    if even or not len(y):
        first = calendar.ordinals_of(grouped.stamps[offsets[:-1]])
        last = first + np.diff(offsets) - 1
        return Rows(ids, offsets, without_residues(y, offsets), columns, first, last, None)

    if calendar.dated:
        codes, distinct = pd.factorize(grouped.stamps)
        ordinals = calendar.ordinals_of(distinct)[codes]
    else:
        ordinals = calendar.ordinals_of(grouped.stamps)
    new = np.append(True, ordinals[1:] != ordinals[:-1])
    new[offsets[:-1]] = True
    if not new.all():
        if duplicates != "sum":
            raise _duplicate(grouped, calendar, int(np.argmin(new)))
        starts = np.flatnonzero(new)
        seen = np.logical_or.reduceat(~np.isnan(y), starts)
        y = np.where(seen, np.add.reduceat(np.nan_to_num(y), starts), np.nan)
        columns = columns.merged(np.cumsum(new) - 1, len(starts))
        offsets, ordinals = offsets_of(new)[offsets], ordinals[starts]
    return _rows(ids, offsets, ordinals, without_residues(y, offsets), columns)


def _rows(
    ids: pd.Index,
    offsets: np.ndarray,
    ordinals: np.ndarray,
    y: np.ndarray,
    columns: PeriodColumns,
) -> Rows:
    first, last = ordinals[offsets[:-1]], ordinals[offsets[1:] - 1]
    whole = np.array_equal(last - first + 1, np.diff(offsets))
    return Rows(ids, offsets, y, columns, first, last, None if whole else ordinals)


def _duplicate(grouped: Grouped, calendar: Calendar, row: int) -> InputError:
    series = grouped.ids[owners(grouped.offsets)[row]]
    one, other = (calendar.type.show(stamp) for stamp in grouped.stamps[row - 1 : row + 1])
    when = f"for ds {one}" if one == other else f"in one period, {one} and {other}"
    return DuplicateRows(
        f"Series '{series}' has duplicate rows {when}; remove one, or add the column that tells "
        "them apart to id_col. If there is none, duplicates='sum' adds them up.",
        series,
    )
