"""Rows and products to a `Panel`: find each launch, and fill the periods that have no row."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, GAP, PeriodColumns
from jaxdiff.data.drivers import Drivers
from jaxdiff.data.drivers.rows import DriverRows, without_drivers
from jaxdiff.data.ids import show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.placed_rows import Rows
from jaxdiff.data.products import Products, joined_ids
from jaxdiff.data.ragged import first_true, offsets_of, owners, ranges
from jaxdiff.data.relatives import Families, first_relatives
from jaxdiff.data.timeline import Timeline
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED, MAX_PERIODS


class Noted(NamedTuple):
    """The series that the summary names."""

    early: pd.Index
    """With sales before their stated launch."""
    unsold: pd.Index
    ended: pd.Index
    """Taken to have sold nothing since their last row."""

    def joined(self, other: "Noted") -> "Noted":
        return Noted(*(ids.append(more) for ids, more in zip(self, other, strict=True)))

    def notes(self) -> list[str]:
        early, unsold, ended = self
        notes = []
        if len(early):
            notes.append(
                f"Sales before the stated launch were left out of {len(early):,} series "
                f"({show_ids(early)})."
            )
        if len(unsold):
            notes.append(f"{len(unsold):,} of the products have no sales yet ({show_ids(unsold)}).")
        if len(ended):
            notes.append(
                f"The rows of {len(ended):,} series end before the others' ({show_ids(ended)}): "
                "they count as having sold nothing since, unless you give gaps='missing'."
            )
        return notes


@dataclass(frozen=True)
class Layout:
    """Where each series lies, known before its values are allocated.

    The series of `rows` come first, and then the products that have none.
    """

    rows: Rows
    timeline: Timeline
    ids: pd.Index
    launch: np.ndarray
    origin: np.ndarray
    stated: np.ndarray
    attributes: pd.DataFrame
    early: pd.Index
    """The series with sales before their stated launch."""
    families: np.ndarray | None
    drivers: DriverRows | None = None

    @property
    def lengths(self) -> np.ndarray:
        return np.maximum(self.origin - self.launch + 1, 0)

    @property
    def noted(self) -> Noted:
        ended = self.rows.ids[_ended(self.rows, self.timeline)]
        return Noted(self.early, self.ids[len(self.rows.ids) :], ended)

    def pieces(self, most: int) -> Iterator[Panel]:
        """Whole families with about `most` to twice as many periods, which may outnumber rows."""
        count, sizes = len(self.ids), self.lengths
        if self.drivers is not None:
            sizes = sizes + self.drivers.planned_periods(self.ids, self.origin)
        first = np.arange(count) if self.families is None else first_relatives(self.families)
        filled, total = np.cumsum(np.bincount(first, sizes, count)), int(sizes.sum())
        marks = np.linspace(0, total, max(total // most, 1) + 1)[1:-1]
        piece = np.searchsorted(marks, filled, "right")[first]
        for number in np.unique(piece):
            series = np.flatnonzero(piece == number)
            yield self.panel(None if len(series) == count else series)

    def panel(self, series: np.ndarray | None = None) -> Panel:
        """All the series, or those at these rising positions."""
        chosen = slice(None) if series is None else series
        rows, ids, lengths = self.rows, self.ids[chosen], self.lengths[chosen]
        if series is not None:
            rows = rows.take(series[series < len(rows.ids)])
        offsets = offsets_of(lengths)
        if offsets[-1] - len(rows.y) > MAX_FILLED:
            raise InputError(
                f"{offsets[-1] - len(rows.y):,} periods up to "
                f"{self.timeline.calendar.show(self.timeline.as_of)} have no row, too many to fill "
                "in memory; check that date, or give output so that the work is done in parts."
            )
        values, columns = _fill(rows, self.launch[chosen], offsets, self.timeline)
        if (excluded := columns.get(EXCLUDE)) is not None:
            values = np.where(excluded, np.nan, values)
        return Panel(
            ids=ids,
            values=values,
            offsets=offsets,
            launch=self.launch[chosen],
            origin=self.origin[chosen],
            launch_stated=self.stated[chosen],
            calendar=self.timeline.calendar,
            by_age=self.timeline.by_age,
            first_ordinal=self.timeline.first_ordinal,
            columns=columns,
            attributes=self.attributes.iloc[chosen].reset_index(drop=True),
            has_rows=None if len(ids) == len(rows.ids) else np.arange(len(ids)) < len(rows.ids),
            drivers=Drivers()
            if self.drivers is None
            else self.drivers.of(ids, self.origin[chosen]),
            families=None if self.families is None else self.families[chosen],
        )


def lay_out(given: Rows, timeline: Timeline, products: Products | None) -> Layout:
    """Find each series' launch and origin, and refuse any that is too long.

    A series that has only rows for the future is a product with no sales yet.
    """
    rows = timeline.past(without_drivers(given))
    ids, count = rows.ids, len(rows.ids)
    if count < len(given.ids):
        ids = ids.append(given.ids[given.first > timeline.as_of])
    origin = rows.last if timeline.by_age else np.full(count, timeline.as_of)
    first_sale = _first_sales(rows, origin + 1)
    launch = np.full(len(ids), np.nan)
    attributes, families = pd.DataFrame({"end": launch}), None
    if products is not None:
        listed_at = products.find(ids)
        unsold = np.setdiff1d(np.arange(len(products.ids)), listed_at)
        listed_at = np.append(listed_at, unsold)
        launch = np.append(products.launch, np.nan)[listed_at]
        ids = joined_ids(ids, products.ids.take(unsold))
        attributes = products.attributes.reindex(listed_at).reset_index(drop=True)
        if (related := Families.of(products.ids, products.attributes)) is not None:
            families = related.hashes(ids)
    stated = ~np.isnan(launch)
    early = rows.ids[(first_sale < launch[:count]) & (first_sale <= origin)]
    waiting = np.full(len(ids) - count, timeline.as_of)
    if timeline.by_age:
        start = timeline.as_of + 1 if timeline.calendar.dated else timeline.first_ordinal
        waiting = np.where(stated[count:], launch[count:], start).astype(np.int64) - 1
    origin = np.append(origin, waiting)
    launch = np.where(stated, launch, 0).astype(np.int64)
    launch = np.where(stated, launch, np.append(first_sale, waiting + 1))
    layout = Layout(rows, timeline, ids, launch, origin, stated, attributes, early, families)
    if len(ids) and (apart := np.abs(origin - launch + 1)).max() > MAX_PERIODS:
        at, show = int(np.argmax(apart)), timeline.calendar.show
        raise InputError(
            f"Series '{ids[at]}' spans {apart[at]:,} periods, from its launch at "
            f"{show(launch[at])} to {show(origin[at])}, and the limit is {MAX_PERIODS:,}; "
            "check those dates and freq."
        )
    return layout


def _ended(rows: Rows, timeline: Timeline) -> np.ndarray:
    """Which series have sold nothing since their last row. A mask on it says that is unknown."""
    if timeline.zeros_until is None:
        return np.zeros(len(rows.ids), bool)
    ended, excluded = rows.last < timeline.zeros_until, rows.columns.get(EXCLUDE)
    return ended if excluded is None else ended & ~excluded[rows.offsets[1:] - 1]


def _first_sales(rows: Rows, otherwise: np.ndarray) -> np.ndarray:
    heads = rows.offsets[:-1]
    if (rows.y[heads] > 0).all():
        return rows.first
    at = first_true(rows.y > 0, rows.offsets)
    if rows.sparse is None:
        ordinals = rows.first + at - heads
    else:
        ordinals = rows.sparse[np.minimum(at, len(rows.y) - 1)]
    return np.where(at < rows.offsets[1:], ordinals, otherwise)


def _fill(
    rows: Rows, launch: np.ndarray, offsets: np.ndarray, timeline: Timeline
) -> tuple[np.ndarray, PeriodColumns]:
    count, total = len(rows.ids), offsets[-1]
    same = len(rows.y) == total and np.array_equal(offsets[: count + 1], rows.offsets)
    if same and rows.sparse is None and np.array_equal(launch[:count], rows.first):
        return rows.y, rows.columns

    values = np.full(total, 0.0 if timeline.gaps == "zero" else np.nan)
    lengths, sizes = np.diff(offsets), np.diff(rows.offsets)
    if timeline.gaps == "zero":
        unseen = lengths.copy()
        unseen[:count] = np.clip(rows.first - launch[:count], 0, lengths[:count])
        values[ranges(offsets[:-1], unseen)] = np.nan
    if timeline.zeros_until is not None:
        ended = np.flatnonzero(_ended(rows, timeline))
        since = np.maximum(rows.last[ended] + 1, launch[ended])
        zeros = np.maximum(timeline.zeros_until + 1 - since, 0)
        values[ranges(offsets[ended] + since - launch[ended], zeros)] = 0
    ages = rows.ordinals - np.repeat(launch[:count], sizes)
    keep = ages >= 0
    places = (ages + np.repeat(offsets[:count], sizes))[keep]
    values[places] = rows.y[keep]
    columns = rows.columns.take(keep).placed(places, total)
    if timeline.zeros_until is not None and rows.sparse is not None:
        columns = columns.replacing(GAP, _gaps(rows, launch, offsets))
    return values, columns


def _gaps(rows: Rows, launch: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Which periods lie between two rows of a series, of which the first is not masked."""
    ordinals, series, excluded = rows.ordinals, owners(rows.offsets), rows.columns.get(EXCLUDE)
    before = np.flatnonzero((np.diff(ordinals) > 1) & (np.diff(series) == 0))
    before = before if excluded is None else before[~excluded[before]]
    series = series[before]
    first = np.maximum(ordinals[before] + 1, launch[series])
    gaps = np.zeros(offsets[-1], bool)
    lengths = np.maximum(ordinals[before + 1] - first, 0)
    gaps[ranges(offsets[series] + first - launch[series], lengths)] = True
    return gaps
