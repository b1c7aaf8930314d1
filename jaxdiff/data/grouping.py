"""Rows in any order to rows by series and time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumns
from jaxdiff.data.long import LongTable
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.data.runs import even_step, run_starts
from jaxdiff.data.time.stamps import TimeType, to_stamps
from jaxdiff.errors import InputError


@dataclass(frozen=True)
class Grouped:
    """A long table's columns, with series i in rows `offsets[i]:offsets[i + 1]`, by time."""

    ids: pd.Index
    offsets: np.ndarray
    stamps: np.ndarray
    time_type: TimeType
    y: np.ndarray
    columns: PeriodColumns
    step: int | None
    """The step of the stamps, if it is the same from each row to the next in every series."""

    def distinct(self) -> np.ndarray:
        """The stamps that occur, sorted."""
        if self.step and len(self.ids):
            first, last = self.stamps[self.offsets[:-1]], self.stamps[self.offsets[1:] - 1]
            low = first.min()
            count = (int(last.max()) - int(low)) // self.step + 2
            if count <= len(self.stamps) + 1 and not ((first - low) % self.step).any():
                opened = np.bincount((first - low) // self.step, minlength=count)
                closed = np.bincount((last - low) // self.step + 1, minlength=count)
                return low + self.step * np.flatnonzero(np.cumsum(opened - closed))
        return np.sort(pd.unique(self.stamps))

    def between(self, low: int, high: int) -> "Grouped":
        """Series `low` up to `high`."""
        rows = slice(self.offsets[low], self.offsets[high])
        return replace(
            self,
            ids=self.ids[low:high],
            offsets=self.offsets[low : high + 1] - self.offsets[low],
            stamps=self.stamps[rows],
            y=self.y[rows],
            columns=self.columns.take(rows),
        )

    def take(self, series: np.ndarray) -> "Grouped":
        counts = np.diff(self.offsets)[series]
        rows = ranges(self.offsets[series], counts)
        return replace(
            self,
            ids=self.ids.take(series),
            offsets=offsets_of(counts),
            stamps=self.stamps[rows],
            y=self.y[rows],
            columns=self.columns.take(rows),
        )

    def series_at(self, stamp: int) -> object:
        """The id of a series that has a row at this stamp."""
        row = np.argmax(self.stamps == stamp)
        return self.ids[np.searchsorted(self.offsets, row, "right") - 1]


def group_rows(long: LongTable) -> Grouped:
    """Input that is already in order is not copied."""
    frame = long.frame
    ids, times = frame["unique_id"], frame["ds"]
    if not (isinstance(times.dtype, np.dtype) and times.dtype.kind in "iu"):
        refuse_nulls(times.isna().to_numpy(), "date")
    stamps, time_type = to_stamps(times) if len(frame) else (np.empty(0, np.int64), TimeType())
    y = frame["y"].to_numpy(np.float64)
    columns = PeriodColumns.of_frame(frame, long.columns)
    if not len(frame):
        return Grouped(pd.Index(ids.array), np.zeros(1, np.int64), stamps, time_type, y, columns, 1)

    starts = run_starts(ids)
    if starts is not None:
        step = even_step(stamps, starts)
        if step or _rising(stamps, starts):
            heads = pd.Index(ids.array.take(starts), dtype=ids.dtype)
            if not heads.hasnans and _distinct(heads):
                offsets = np.append(starts, len(frame))
                return Grouped(heads, offsets, stamps, time_type, y, columns, step)

    codes, names = pd.factorize(ids)
    refuse_nulls(codes < 0, "id")
    ranks, distinct = pd.factorize(stamps, sort=True)
    order = np.argsort(codes.astype(np.int64) * len(distinct) + ranks)
    offsets, stamps = offsets_of(np.bincount(codes)), stamps[order]
    step = even_step(stamps, offsets[:-1])
    return Grouped(names, offsets, stamps, time_type, y[order], columns.take(order), step)


def refuse_nulls(null: np.ndarray, what: str, where: str = "the sales", skipped: int = 0) -> None:
    if null.any():
        raise InputError(
            f"Row {skipped + np.argmax(null)} of {where}, counting from 0, has no {what}; "
            "fill it in, or remove the row."
        )


def _rising(stamps: np.ndarray, starts: np.ndarray) -> bool:
    rises = stamps[1:] > stamps[:-1]
    rises[starts[1:] - 1] = True
    return bool(rises.all())


def _distinct(heads: pd.Index) -> bool:
    if isinstance(heads.array, pd.arrays.ArrowExtensionArray):
        # Index.is_unique would make a Python string of each.
        rising = (heads.array[1:] > heads.array[:-1]).all()
        return bool(rising) or len(heads.array.unique()) == len(heads)
    return bool(heads.is_unique)
