"""Tables that jaxdiff wrote, read back a piece at a time and with their ids as text."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as pads

from jaxdiff.data.batches import read_batches
from jaxdiff.data.ids import id_text
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.data.write import read_metadata
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json, Table

BATCH_ROWS = 2**20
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


def is_forecast(columns: Sequence[str]) -> bool:
    """Whether they are those of `forecast`, and not of a backtest, paths, stock or sales."""
    others = {"cutoff", "y", "path", "lead_time", "status"}
    return (
        {"unique_id", "ds"} <= set(columns)
        and others.isdisjoint(columns)
        and bool(models_of(columns))
    )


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


def keyed(frame: pd.DataFrame) -> pd.DataFrame:
    """With its ids as text."""
    frame = frame.reset_index(drop=True)
    if "unique_id" not in frame:
        return frame
    return frame.assign(unique_id=text_index(frame["unique_id"]).array)


def unescaped(ids: pd.Series) -> pd.Series:
    """Without the apostrophe that our CSV puts before text that a spreadsheet would run."""
    return ids.str.replace(r"^'([=+@\t\r-])", r"\1", regex=True)


def record_of(source: object) -> Json:
    """What a Parquet file, or the first of a folder, records of its run. Empty for all else."""
    if not isinstance(source, str | os.PathLike):
        return {}
    path = Path(source).expanduser()
    path = next(path.glob("part-*.parquet"), path)
    is_parquet = path.suffix.lower() in (".parquet", ".pq") and path.is_file()
    return (read_metadata(path) or {}) if is_parquet else {}


class ResultTable:
    """Parquet stays on disk. Any other table is held in `frame`. `name` is its name in messages."""

    def __init__(self, name: str, given: Table) -> None:
        self.name, self.dataset = name, open_dataset(given)
        # Without its rows, a data set still shows which columns it will give.
        frame = read_table(given if self.dataset is None else self.dataset.schema.empty_table())
        self.columns = [str(column) for column in frame.columns]
        if len(set(self.columns)) < len(self.columns):
            raise InputError(f"{name} has two columns of the same name: drop one of them.")
        self.frame = None
        if self.dataset is None:
            self.frame = keyed(frame.set_axis(self.columns, axis=1))
            if isinstance(given, str | os.PathLike) and "unique_id" in self.columns:
                self.frame["unique_id"] = unescaped(self.frame["unique_id"])

    def pieces(self, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """At least one, with those of `columns` that exist."""
        kept = [column for column in self.columns if column in columns]
        if self.frame is not None:
            return iter([self.frame[kept]])
        return (keyed(from_arrow(piece)) for piece in batches(self.dataset, kept, self.name))
