"""The table of the drivers' planned values, read a part at a time."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as pads
from pandas.util import hash_pandas_object

from jaxdiff.data.aggregate import coarse_calendar
from jaxdiff.data.columns import DriverKind, PeriodColumn, PeriodColumns
from jaxdiff.data.drivers.rows import FutureRows
from jaxdiff.data.ids import IdFinder, id_hashes
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.reading.cells import Remarks, distinct, listed, shown
from jaxdiff.data.reading.column_names import usual
from jaxdiff.data.reading.columns import called, only
from jaxdiff.data.reading.drivers import driver_values, holds_numbers, kind_beside, kind_of_texts
from jaxdiff.data.reading.frames import from_arrow, from_pandas
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.layout.years import time_cells
from jaxdiff.data.reading.names import joined_ids
from jaxdiff.data.storage.loading import dataset_parts
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stamps import DAY
from jaxdiff.data.time.stated_dates import moments
from jaxdiff.data.timeline import Timeline
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

IN_FUTURE = "In future: "
"""It opens every sentence about the table."""
_PART_ROWS = 1 << 18


@dataclass(frozen=True)
class FutureTable:
    """`options.future`. Parquet and Arrow files stay on disk until their rows are asked for."""

    source: pd.DataFrame | pads.Dataset
    ids: list[str]
    """The names of the id's columns: none if the rows hold for all products."""
    times: list[str]
    drivers: dict[str, str]
    """The column of each driver that it has."""
    options: DataOptions

    @classmethod
    def of(cls, options: DataOptions) -> "FutureTable | None":
        if options.future is None:
            return None
        if not options.drivers:
            raise InputError(
                "future holds the values of drivers: name their columns with drivers, "
                "or leave future out."
            )
        try:
            source = _opened(options)
            names = list(
                source.columns if isinstance(source, pd.DataFrame) else source.schema.names
            )
            return cls(source, *_roles(names, options), options)
        except InputError as error:
            raise InputError(f"{IN_FUTURE}{error}") from error

    @property
    def warnings(self) -> list[str]:
        """A column of ids under a name that is not known would pass for a plan for all."""
        source, used = self.source, [*self.times, *self.drivers.values()]
        names = source.columns if isinstance(source, pd.DataFrame) else source.schema.names
        if self.ids or not (others := [name for name in names if name not in used]):
            return []
        return [
            f"Its rows are taken to hold for all products, and nothing uses {listed(others, 8)}: "
            "if that names the product, call it unique_id."
        ]

    def frame(self) -> pd.DataFrame:
        """A copy of the columns in use."""
        return pd.concat(self._parts(), ignore_index=True)

    @cached_property
    def digest(self) -> str:
        """It changes with the content."""
        content = hashlib.sha256()
        for part in self._parts():
            for name, cells in part.items():
                textual = cells.dtype.kind in "OU"
                hashes = id_hashes(cells) if textual else hash_pandas_object(cells, index=False)
                content.update(f"{name} {cells.dtype}".encode() + np.asarray(hashes).tobytes())
        return content.hexdigest()

    def rows(
        self,
        ids: pd.Index,
        timeline: Timeline,
        kinds: Mapping[str, DriverKind],
    ) -> Iterator[tuple[np.ndarray | None, FutureRows, Remarks]]:
        """Parts of the rows that are about one of `ids`, and may lie ahead of it.

        Each comes with its rows' positions in `ids`. `kinds` are those of the sales' drivers.
        """
        times, texts = self._distinct()
        stamps, ordinals, wanted = _placed(times, timeline.calendar, self.options)
        wanted &= timeline.by_age or ordinals > timeline.as_of
        kinds = {**kinds, **{d: kind_beside(kinds.get(d), kind_of_texts(texts[d])) for d in texts}}
        # Whether 1,234 has a decimal comma is decided from all the numbers.
        whole = any(kinds[driver] == "number" for driver in texts)
        finder, warnings = IdFinder(ids), self.warnings
        for part in [self.frame()] if whole else self._parts():
            cells = self._time_cells(part)
            codes, labels = pd.factorize(cells)
            time = np.append(times.get_indexer(labels), -1)[codes]
            kept, series = np.append(wanted, False)[time], None
            if self.ids:
                codes, named = pd.factorize(joined_ids(part, self.ids, False))
                series = np.append(finder.find(named), -1)[codes]
                kept &= series >= 0
                series = series[kept]
            time, remarks, warnings = time[kept], Remarks([], warnings), []
            owners = None if series is None else ids.take(series)
            columns = self._columns(part[kept], owners, cells[kept], kinds, remarks)
            own = None if series is None else finder.hashes[series]
            yield series, FutureRows(own, stamps[time], ordinals[time], columns), remarks

    def _columns(
        self,
        part: pd.DataFrame,
        owners: pd.Index | None,
        times: pd.Series,
        kinds: Mapping[str, DriverKind],
        remarks: Remarks,
    ) -> PeriodColumns:
        def whose(row: int) -> str:
            who = "all products" if owners is None else shown(owners[row])
            return f"{who} at {shown(times.iloc[row])}"

        arrays: dict[PeriodColumn, np.ndarray] = {}
        for driver, name in self.drivers.items():
            kind, decimal = kinds.get(driver), self.options.decimal
            arrays |= driver_values(driver, part[name], kind, whose, remarks, decimal, ".")
        return PeriodColumns(arrays)

    def _distinct(self) -> tuple[pd.Index, dict[str, pa.Array]]:
        """The times that occur, and the texts of each driver that is not stored as numbers."""
        times: list[pd.Series] = []
        texts: dict[str, list[pa.Array]] = {}
        for part in self._parts(with_ids=False):
            cells = self._time_cells(part)
            undated = cells.isna() | (cells == "" if cells.dtype.kind in "OU" else False)
            if (
                part.loc[undated, list(self.drivers.values())]
                .replace("", None)
                .notna()
                .any(axis=None)
            ):
                raise InputError("A row of future has no time: fill it in, or remove the row.")
            times.append(cells[~undated].drop_duplicates())
            for driver, name in self.drivers.items():
                if not holds_numbers(part[name]):
                    texts.setdefault(driver, []).append(distinct(part[name])[1])
        unique = {driver: pa.concat_arrays(some).unique() for driver, some in texts.items()}
        return pd.Index(pd.concat(times).drop_duplicates()), unique

    def _time_cells(self, part: pd.DataFrame) -> pd.Series:
        return time_cells(Table(part), self.times) if len(part) else part[self.times[0]]

    def _parts(self, with_ids: bool = True) -> Iterable[pd.DataFrame]:
        """At least one."""
        names = [*(self.ids if with_ids else ()), *self.times, *self.drivers.values()]
        if isinstance(self.source, pd.DataFrame):
            return [self.source[names]]
        parts = dataset_parts(self.source, names, _PART_ROWS)
        return (from_arrow(part, self.options.id_col) for part in parts)


def in_future(sentences: Iterable[str]) -> list[str]:
    return [IN_FUTURE + text for text in sentences]


def _opened(options: DataOptions) -> pd.DataFrame | pads.Dataset:
    given = options.future
    if isinstance(given, pd.DataFrame):
        return from_pandas(given)
    if (dataset := open_dataset(given)) is not None:
        return dataset
    as_text = [*(options.drivers or ()), *(options.time_col or "").split(",")]
    return read_table(given, options, as_text=as_text)


def _roles(
    names: Sequence[str], options: DataOptions
) -> tuple[list[str], list[str], dict[str, str]]:
    """The columns are named as in the sales, or have the usual names."""
    drivers = {d: name[0] for d in options.drivers or () if (name := called(names, d))}
    if not drivers:
        raise InputError(
            f"There is none of the drivers {listed(options.drivers or ())} among the columns "
            f"{listed(names, 12)}: name them as in the sales."
        )
    free = [name for name in names if name not in drivers.values()]

    def find(role: str, stated: str | None) -> list[str]:
        for parts in ([stated], stated.split(",")) if stated else ():
            if all(called(free, part) for part in parts):
                return [called(free, part)[0] for part in parts]
        name = only(usual(free, role), role)
        return [] if name is None else [name]

    if not (times := find("time", options.time_col)):
        raise InputError(f"There is no column 'ds' among {listed(names, 12)}: add the times.")
    return find("id", options.id_col), times, drivers


def _placed(
    times: pd.Index, calendar: Calendar, options: DataOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stamp and the ordinal of each distinct time, and whether it lies in any period."""
    if not len(times):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, bool)
    stamps = moments(pd.Series(times), calendar, replace(options, freq=None), "A time in future")
    ordinals = calendar.ordinals_of(stamps) if calendar.drifted else calendar.containing(stamps)
    inside = np.ones(len(stamps), bool)
    coarse = coarse_calendar(calendar, options)
    if coarse is not calendar and coarse.dated and _one_each(stamps, calendar, coarse):
        # A value for a whole month must not go to a week that lies partly in another month.
        end = coarse.extent(coarse.containing(stamps))[1]
        ordinals = calendar.containing(calendar.type.from_wall(end - 1))
        ordinals -= calendar.extent(ordinals)[1] > end
    elif calendar.unit == "business":
        inside = np.is_busday((calendar.type.to_wall(stamps) // DAY).view("M8[D]"))
    return stamps, ordinals, inside


def _one_each(stamps: np.ndarray, fine: Calendar, coarse: Calendar) -> bool:
    """Whether the times name aggregated periods, rather than those of the sales."""
    periods = coarse.containing(stamps)
    labelled = np.array_equal(coarse.stamps(periods), stamps)
    gaps = np.diff(np.sort(fine.containing(stamps)))
    return labelled or (len(np.unique(periods)) == len(stamps) > 1 and gaps.min() > 1)
