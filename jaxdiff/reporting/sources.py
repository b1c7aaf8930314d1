"""Result tables, read a piece at a time and with their ids as text."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as pads

from jaxdiff.data.batches import read_batches
from jaxdiff.data.ids import id_text
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.errors import InputError
from jaxdiff.options.types import Table

BATCH_ROWS = 2**20
_NEEDS = {
    "forecast": ("forecast", "unique_id", "ds"),
    "fits": ("fit", "unique_id", "model", "status"),
    "peaks": ("peak", "unique_id", "peak_period"),
    "prefixes": ("peak with prefixes", "unique_id", "cutoff", "peak_period"),
    "backtest": ("backtest", "unique_id", "cutoff", "y"),
    "scores": ("score", "model", "metric", "value"),
}
_BOUND = re.compile(r"(.+)-lo-(\d+(?:\.\d+)?)")
_NO_MEDIAN = re.compile(r"-(mean|prob_active|(lo|hi|q)-[\d.e-]+)$")


def text_index(ids: Iterable[object]) -> pd.Index:
    """Ids as text, which is how tables of different origins are matched."""
    return pd.Index(pd.arrays.ArrowStringArray(id_text(ids).fill_null("")), name="unique_id")


def levels_of(columns: Sequence[str], name: str) -> list[str]:
    """The levels at which `name` has both ends of an interval, as written, the widest first."""
    bounds = (_BOUND.fullmatch(column) for column in columns)
    levels = [m[2] for m in bounds if m and m[1] == name and f"{name}-hi-{m[2]}" in columns]
    return sorted(levels, key=float, reverse=True)


def models_of(columns: Sequence[str]) -> list[str]:
    """The columns of a forecast table that hold medians."""
    others = ("unique_id", "ds", "cutoff", "y")
    return [c for c in columns if c not in others and not _NO_MEDIAN.search(c)]


def numbers(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A column as floats. Nulls are NaN, and so is all of an absent column."""
    if name not in frame:
        return np.full(len(frame), np.nan)
    try:
        return pd.to_numeric(frame[name]).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The column {name!r} holds more than numbers: give the table as jaxdiff wrote it."
        ) from error


def texts(frame: pd.DataFrame, name: str) -> np.ndarray:
    """A column as strings. Nulls are empty, and so is all of an absent column."""
    if name not in frame:
        return np.full(len(frame), "", object)
    codes, distinct = pd.factorize(frame[name])
    return np.array([*map(str, distinct), ""], object)[codes]


def batches(dataset: pads.Dataset, columns: list[str] | None, name: str) -> Iterator[pa.Table]:
    return read_batches(dataset, BATCH_ROWS, columns, name)


def among(table: pa.Table, column: str, ids: Sequence[str]) -> pa.Table:
    return table.filter(pc.is_in(id_text(table[column]), pa.array(list(ids), pa.large_string())))


class Source:
    """A result table. Parquet stays on disk, and only the columns and rows asked for are kept."""

    def __init__(self, name: str, given: Table) -> None:
        self.name, self.dataset = name, open_dataset(given)
        # Without its rows, a data set still shows which columns it will give.
        frame = read_table(given if self.dataset is None else self.dataset.schema.empty_table())
        self.columns = [str(column) for column in frame.columns]
        verb, *needed = _NEEDS[name]
        if absent := [column for column in needed if column not in self.columns]:
            raise InputError(f"{name} has no column {absent[0]!r}: give the table of {verb}.")
        if len(set(self.columns)) < len(self.columns):
            raise InputError(f"{name} has two columns of the same name: drop one of them.")
        alien = {"cutoff", "status"} & set(self.columns)
        if name == "forecast" and (alien or not models_of(self.columns)):
            raise InputError(f"{name} is another kind of table: give the table of {verb}.")
        self.frame, self._requested = None, ""
        if self.dataset is None:
            self.frame = _keyed(frame.set_axis(self.columns, axis=1))
            if isinstance(given, str | os.PathLike) and "unique_id" in self.columns:
                # Our CSV puts an apostrophe before text that a spreadsheet would run.
                ids = self.frame["unique_id"].str.replace(r"^'([=+@\t\r-])", r"\1", regex=True)
                self.frame["unique_id"] = ids

    def models(self) -> list[str]:
        """Those that a forecast has columns of, or that the rows of fits were requested for."""
        if self.name == "forecast":
            return models_of(self.columns)
        if "requested" not in self.columns:
            return []
        names = texts(self.reduced(["requested"], pd.DataFrame.drop_duplicates), "requested")
        if "" in names:
            raise InputError(
                f"The column requested of {self.name} has empty cells: give the table of one run."
            )
        return list(names)

    def select(self, model: str) -> None:
        """From now on a forecast gives this model first, and fits give its rows alone."""
        if self.name == "forecast":
            self.columns.sort(key=lambda column: column != model)
        else:
            self._requested = model

    def reduced(
        self,
        columns: Sequence[str],
        reduce: Callable[[pd.DataFrame], pd.DataFrame] = lambda piece: piece,
    ) -> pd.DataFrame:
        """Those of `columns` that exist. `reduce` is applied to each piece, then to their union."""
        kept = [column for column in self.columns if column in columns]
        if self.frame is not None:
            return reduce(self._selected(self.frame)[kept])
        read = [*kept, "requested"] if self._requested and "requested" not in kept else kept
        pieces = (_keyed(from_arrow(piece)) for piece in batches(self.dataset, read, self.name))
        reduced = [reduce(self._selected(piece)[kept]) for piece in pieces]
        return reduce(pd.concat(reduced, ignore_index=True))

    def rows_of(self, ids: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The rows of each of a few ids. One that has none is left out."""
        if self.frame is not None:
            rows = self.frame[self.frame["unique_id"].isin(ids)]
        else:
            pieces = [among(p, "unique_id", ids) for p in batches(self.dataset, None, self.name)]
            rows = _keyed(from_arrow(pa.concat_tables(pieces)))
        return dict(iter(self._selected(rows)[self.columns].groupby("unique_id", sort=False)))

    def _selected(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[texts(rows, "requested") == self._requested] if self._requested else rows


def open_sources(**given: Table | None) -> dict[str, Source]:
    """The tables that were given, by name. Peaks with a `cutoff` are prefixes."""
    sources = {name: Source(name, table) for name, table in given.items() if table is not None}
    if "peaks" in sources and "cutoff" in sources["peaks"].columns:
        sources.setdefault("prefixes", sources["peaks"])
    if "prefixes" in sources:
        sources.setdefault("peaks", sources["prefixes"])
    return sources


def _keyed(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    if "unique_id" not in frame:
        return frame
    return frame.assign(unique_id=text_index(frame["unique_id"]).array)
