"""Files and frames, as people have them, to the clean long table."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as pads

from jaxdiff.data.long import LongTable
from jaxdiff.errors import InputError
from jaxdiff.read_options import ReadOptions


@dataclass(frozen=True)
class Columns:
    """The names of a long table's columns; None where it has no such column."""

    id: str | None
    time: str | None
    target: str
    exclude: str | None


def find_columns(names: Iterable[str] | pa.Schema, options: ReadOptions) -> Columns:
    """Find the columns of a long table."""
    names = list(names.names if isinstance(names, pa.Schema) else names)
    found = Columns(
        options.id_col or "unique_id",
        options.time_col or "ds",
        options.target_col or "y",
        options.exclude_col,
    )
    for name in (found.id, found.time, found.target, found.exclude):
        if name is not None and name not in names:
            raise InputError(f"There is no column {name!r}: the columns are {names}.")
    return found


def open_dataset(source: Any) -> pads.Dataset | None:
    """The Parquet data at `source`, or None if it is something else."""
    if isinstance(source, str | Path) and (
        str(source).endswith(".parquet") or Path(source).is_dir()
    ):
        if not Path(source).exists():
            raise InputError(f"There is no file {source}: check the path.")
        return pads.dataset(source, partitioning="hive")
    return None


def read_table(source: Any) -> pd.DataFrame:
    """A plain table."""
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | Path):
        return pa.table(source).to_pandas()
    dataset = open_dataset(source)
    if dataset is not None:
        return dataset.to_table().to_pandas()
    if not Path(source).exists():
        raise InputError(f"There is no file {source}: check the path.")
    return pd.read_csv(source, dtype={"unique_id": str})


def parse_times(values: Any, options: ReadOptions | None = None) -> pd.Series:
    """Typed times as integers, datetime64 or periods."""
    values = pd.Series(values)
    if not pd.api.types.is_string_dtype(values):
        return values
    return values.astype("int64") if values.str.isdigit().all() else pd.to_datetime(values)


def read_long(source: Any, options: ReadOptions) -> LongTable:
    """The clean long table."""
    table = read_table(source)
    found = find_columns(table.columns, options)
    frame = {
        "unique_id": table[found.id],
        "ds": parse_times(table[found.time]),
        "y": table[found.target].astype("float64"),
    }
    if found.exclude:
        frame["exclude"] = table[found.exclude].astype(bool)
    return LongTable(pd.DataFrame(frame, copy=False))
