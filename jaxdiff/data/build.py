"""Rows and products to a `Panel`: find each launch, and fill the periods that have no row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.columns import EXCLUDE, PeriodColumns
from jaxdiff.data.ids import show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.placed_rows import Rows
from jaxdiff.data.products import Products, joined_ids
from jaxdiff.data.ragged import first_true, offsets_of, ranges
from jaxdiff.data.timeline import Timeline
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED, MAX_PERIODS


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

    @property
    def lengths(self) -> np.ndarray:
        return np.maximum(self.origin - self.launch + 1, 0)

    @property
    def unsold(self) -> pd.Index:
        return self.ids[len(self.rows.ids) :]

    def panel(self, series: np.ndarray | None = None, *, masked: bool = True) -> Panel:
        """All the series, or those at these rising positions. `masked` blanks excluded sales."""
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
        values, columns = _fill(rows, self.launch[chosen], offsets, self.timeline.gaps)
        if masked and (excluded := columns.get(EXCLUDE)) is not None:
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
        )


def lay_out(rows: Rows, timeline: Timeline, products: Products | None) -> Layout:
    """Find each series' launch and origin, and refuse any that is too long."""
    ids, count = rows.ids, len(rows.ids)
    origin = rows.last if timeline.by_age else np.full(count, timeline.as_of)
    launch = first_sale = _first_sales(rows, origin + 1)
    stated, early = np.zeros(count, bool), ids[:0]
    attributes = pd.DataFrame({"end": np.full(count, np.nan)})
    if products is not None:
        listed_at = products.find(ids)
        unsold = np.setdiff1d(np.arange(len(products.ids)), listed_at)
        listed_at = np.append(listed_at, unsold)
        given = np.append(products.launch, np.nan)[listed_at]
        stated = ~np.isnan(given)
        early = ids[(first_sale < given[:count]) & (first_sale <= origin)]
        waiting = np.full(len(unsold), float(timeline.as_of))
        if timeline.by_age:
            start = timeline.as_of + 1 if timeline.calendar.dated else timeline.first_ordinal
            waiting = np.where(stated[count:], given[count:], start) - 1
        origin = np.append(origin, waiting).astype(np.int64)
        launch = np.where(stated, given, np.append(launch, waiting + 1)).astype(np.int64)
        ids = joined_ids(ids, products.ids.take(unsold))
        attributes = products.attributes.reindex(listed_at).reset_index(drop=True)
    layout = Layout(rows, timeline, ids, launch, origin, stated, attributes, early)
    if len(ids) and (apart := np.abs(origin - launch + 1)).max() > MAX_PERIODS:
        at, show = int(np.argmax(apart)), timeline.calendar.show
        raise InputError(
            f"Series '{ids[at]}' spans {apart[at]:,} periods, from its launch at "
            f"{show(launch[at])} to {show(origin[at])}, and the limit is {MAX_PERIODS:,}; "
            "check those dates and freq."
        )
    return layout


def product_notes(early: pd.Index, unsold: pd.Index) -> list[str]:
    notes = []
    if len(early):
        notes.append(
            f"Sales before the stated launch were left out of {len(early):,} series "
            f"({show_ids(early)})."
        )
    if len(unsold):
        notes.append(f"{len(unsold):,} of the products have no sales yet ({show_ids(unsold)}).")
    return notes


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
    rows: Rows, launch: np.ndarray, offsets: np.ndarray, gaps: str
) -> tuple[np.ndarray, PeriodColumns]:
    count, total = len(rows.ids), offsets[-1]
    same = len(rows.y) == total and np.array_equal(offsets[: count + 1], rows.offsets)
    if same and rows.sparse is None and np.array_equal(launch[:count], rows.first):
        return rows.y, rows.columns

    values = np.full(total, 0.0 if gaps == "zero" else np.nan)
    lengths, sizes = np.diff(offsets), np.diff(rows.offsets)
    if gaps == "zero":
        unseen = lengths.copy()
        unseen[:count] = np.clip(rows.first - launch[:count], 0, lengths[:count])
        values[ranges(offsets[:-1], unseen)] = np.nan
    ages = rows.ordinals - np.repeat(launch[:count], sizes)
    keep = ages >= 0
    places = (ages + np.repeat(offsets[:count], sizes))[keep]
    values[places] = rows.y[keep]
    return values, rows.columns.take(keep).placed(places, total)
