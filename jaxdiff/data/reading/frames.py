"""pandas, Polars and Arrow frames, as pandas frames that share their memory where they can."""

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.data.reading.cells import cell_text
from jaxdiff.data.reading.column_names import folded, rank
from jaxdiff.data.storage.decimals import without_decimals
from jaxdiff.errors import InputError


def as_arrow(source: object) -> pa.Table:
    """A Polars or Arrow frame as an Arrow table."""
    if isinstance(source, pa.Table):
        return source
    if hasattr(source, "collect_schema") and hasattr(source, "collect"):
        source = source.collect()
    if hasattr(source, "to_frame"):
        source = source.to_frame()
    if hasattr(source, "to_arrow"):
        return source.to_arrow()
    if hasattr(source, "__arrow_c_stream__") and not isinstance(source, pa.ChunkedArray):
        return pa.table(source)
    raise InputError(
        f"Cannot read a {type(source).__name__}: give a path, or a pandas, Polars or Arrow frame."
    )


def _column(values: pa.ChunkedArray, ids: bool) -> pd.Series:
    kind = values.type
    if pa.types.is_string_view(kind):
        values = values.cast(pa.large_string())
    elif pa.types.is_decimal(kind):
        values = without_decimals(values, ids)
        kind = values.type
    elif pa.types.is_dictionary(kind):
        text = pa.types.is_string_view(kind.value_type)
        values = values.cast(
            pa.dictionary(pa.int32(), pa.large_string() if text else kind.value_type, kind.ordered)
        )
    if pa.types.is_date(kind) or (pa.types.is_integer(kind) and values.null_count):
        return pd.Series(pd.arrays.ArrowExtensionArray(values))
    if values.type in (pa.string(), pa.large_string()) and pd.Series(["a"]).dtype == object:
        # pandas 2 would make a Python object of every string.
        return pd.Series(pd.arrays.ArrowStringArray(values))
    return values.to_pandas()


def may_hold_ids(name: str, id_col: str | None) -> bool:
    """Whether `id_col` names the column, or ids usually have its name."""
    stated = [id_col, *id_col.split(",")] if id_col else []
    return folded(name) in map(folded, stated) or rank(name, "id") is not None


def from_arrow(table: pa.Table, id_col: str | None = None) -> pd.DataFrame:
    """Each column in its nearest pandas type; an unnamed stored row number is left out."""
    kept = [
        i
        for i, field in enumerate(table.schema)
        if not (field.name.startswith("__index_level_") and pa.types.is_integer(field.type))
    ]
    ids = [may_hold_ids(name, id_col) for name in table.schema.names]
    frame = pd.DataFrame({i: _column(table.column(i), ids[i]) for i in kept}, copy=False)
    frame.columns = [table.schema.names[i] for i in kept]
    return frame


def from_pandas(source: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The frame with text for column names, and a meaningful index moved into columns."""
    if isinstance(source, pd.Series):
        source = source.to_frame("y" if source.name is None else source.name)
    frame, index = source.copy(deep=False), source.index
    if isinstance(frame.columns, pd.MultiIndex):
        varying = [i for i, level in enumerate(frame.columns.levels) if len(level) > 1] or [0]
        frame.columns = [
            " ".join(cell_text(name[i]) for i in varying).strip() for name in frame.columns
        ]
    else:
        frame.columns = [n if isinstance(n, str) else cell_text(n) for n in frame.columns]
    frame.index = pd.RangeIndex(len(frame))
    unnamed = all(name is None for name in index.names)
    if unnamed and index.dtype.kind in "iu" and not _are_years(index):
        return frame
    if unnamed and {"unique_id", "ds", "y"} <= set(frame.columns):
        return frame
    for level in reversed(range(index.nlevels)):
        name = cell_text(index.names[level])
        name = name or ("(index)" if index.nlevels == 1 else f"(index {level})")
        if name not in frame.columns:
            frame.insert(0, name, index.get_level_values(level).array)
    return frame


def _are_years(index: pd.Index) -> bool:
    return 1 < len(index) <= 400 and bool(np.all((index >= 1800) & (index <= 2100)))
