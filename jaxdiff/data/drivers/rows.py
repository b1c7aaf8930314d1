"""The drivers as the tables give them, row by row, and from those a panel's `Drivers`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumn, PeriodColumns, driver_column, united
from jaxdiff.data.drivers.values import Drivers
from jaxdiff.data.ids import id_hashes, positions_of, show_ids
from jaxdiff.data.placed_rows import Rows
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED, MAX_HORIZON


@dataclass(frozen=True)
class FutureRows:
    """Rows of the table `future`."""

    hashes: np.ndarray | None
    """Of the id of each row's series. None where the rows hold for all."""
    stamps: np.ndarray
    ordinals: np.ndarray
    columns: PeriodColumns

    def take(self, rows: np.ndarray | slice) -> "FutureRows":
        hashes = None if self.hashes is None else self.hashes[rows]
        return FutureRows(hashes, self.stamps[rows], self.ordinals[rows], self.columns.take(rows))

    @classmethod
    def joined(cls, parts: Sequence["FutureRows"], columns: Sequence[PeriodColumn]) -> "FutureRows":
        """The parts of one table end to end, each with these columns."""
        conformed = [part.columns.conformed(columns, len(part.stamps)).arrays for part in parts]
        hashes = [part.hashes for part in parts if part.hashes is not None]
        return cls(
            np.concatenate(hashes) if hashes else None,
            np.concatenate([part.stamps for part in parts]),
            np.concatenate([part.ordinals for part in parts]),
            PeriodColumns({c: np.concatenate([each[c] for each in conformed]) for c in columns}),
        )


def driver_columns(drivers: Sequence[str], *tables: Sequence[PeriodColumn]) -> list[PeriodColumn]:
    """The columns that these drivers have in the whole input, of which the tables are parts."""
    undecided = [driver_column(driver, "empty") for driver in drivers]
    return [column for column in united(undecided, *tables) if column.driver]


@dataclass(frozen=True)
class DriverRows:
    """After a series' origin, a value in `future` replaces one in the sales."""

    columns: Sequence[PeriodColumn]
    sales: Rows
    """With the rows for the future, and those after `as_of`."""
    future: FutureRows | None
    calendar: Calendar
    duplicates: str

    def planned_periods(self, ids: pd.Index, origin: np.ndarray) -> np.ndarray:
        """How far past its origin `future` reaches for each series."""
        if (future := self.future) is None or not len(future.ordinals):
            return np.zeros(len(ids), np.int64)
        if future.hashes is None:
            return np.clip(future.ordinals.max() - origin, 0, MAX_HORIZON)
        series, future = self._planned(future, ids, origin)
        last = origin.copy()
        np.maximum.at(last, series, future.ordinals)
        return last - origin

    def of(self, ids: pd.Index, origin: np.ndarray) -> Drivers:
        """The drivers of these series."""
        place = positions_of(id_hashes(ids), id_hashes(self.sales.ids))
        sales = self.sales if (place >= 0).all() else self.sales.take(np.flatnonzero(place >= 0))
        place, sizes = place[place >= 0], np.diff(sales.offsets)
        start, last = origin + 1, origin + self.planned_periods(ids, origin)
        start[place] = np.minimum(start[place], sales.first)
        # A series that ended long ago need not reach its origin.
        last[place] = np.where(last[place] > origin[place], last[place], sales.last)
        last[place] = np.maximum(last[place], sales.last)
        offsets = offsets_of(last - start + 1)
        if offsets[-1] - len(sales.y) > MAX_FILLED:
            raise InputError(
                f"The drivers reach over {offsets[-1]:,} periods, up to "
                f"{self.calendar.show(last.max())}, too many to hold in memory; leave the far "
                "dates out, or give output so that the work is done in parts."
            )
        values, base = np.full((offsets[-1], len(self.columns)), np.nan), offsets[:-1] - start
        rows = np.repeat(base[place], sizes) + sales.ordinals
        given = sales.columns.conformed(self.columns, len(rows))
        for at, column in enumerate(self.columns):
            values[rows, at] = given.arrays[column]
        if self.future is not None:
            rows, planned = self._placed(self.future, ids, origin, base)
            for at, column in enumerate(self.columns):
                known = ~np.isnan(planned.arrays[column])
                values[rows[known], at] = planned.arrays[column][known]
        return Drivers(tuple(column.name for column in self.columns), values, offsets, start)

    def _planned(
        self, future: FutureRows, ids: pd.Index, origin: np.ndarray
    ) -> tuple[np.ndarray, FutureRows]:
        """The rows that lie ahead of one of these series, and its position."""
        assert future.hashes is not None
        series = positions_of(id_hashes(ids), future.hashes)
        steps = future.ordinals - np.append(origin, 0)[series]
        ahead = (series >= 0) & (steps > 0) & (steps <= MAX_HORIZON)
        return series[ahead], future.take(ahead)

    def _placed(
        self, future: FutureRows, ids: pd.Index, origin: np.ndarray, base: np.ndarray
    ) -> tuple[np.ndarray, PeriodColumns]:
        """The planned values, and their places: `base` of the series, plus the ordinal."""
        if future.hashes is not None:
            series, future = self._planned(future, ids, origin)
            return self._one_per_place(base[series] + future.ordinals, future, ids.take(series))
        future = future.take(future.ordinals > origin.min(initial=future.ordinals.max(initial=0)))
        ordinals, columns = self._one_per_place(future.ordinals, future, None)
        low, high = (np.searchsorted(ordinals, origin + far, "right") for far in (0, MAX_HORIZON))
        source = ranges(low, high - low)
        return np.repeat(base, high - low) + ordinals[source], columns.take(source)

    def _one_per_place(
        self, places: np.ndarray, future: FutureRows, owners: pd.Index | None
    ) -> tuple[np.ndarray, PeriodColumns]:
        """In rising order. The rows of several dates in one period are averaged."""
        order = np.lexsort((future.stamps, places))
        places, future = places[order], future.take(order)
        again = places[1:] == places[:-1]
        if not again.any():
            return places, future.columns
        twice = again & (future.stamps[1:] == future.stamps[:-1])
        if twice.any() and self.duplicates != "sum":
            at = int(twice.argmax())
            when = self.calendar.type.show(future.stamps[at])
            if owners is None:
                raise InputError(
                    f"future has duplicate rows for {when}: keep one, or add the column "
                    "unique_id if they are for different products."
                )
            raise InputError(
                f"future has duplicate rows for {show_ids(owners[order[at : at + 1]])} at {when}: "
                "keep one, or give duplicates='sum' to average them."
            )
        new = np.append(True, ~again)
        return places[new], future.columns.merged(np.cumsum(new) - 1, int(new.sum()))


def without_drivers(rows: Rows) -> Rows:
    arrays = {c: values for c, values in rows.columns.arrays.items() if not c.driver}
    return replace(rows, columns=PeriodColumns(arrays))
