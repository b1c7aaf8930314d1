"""The values of one series: a list, an array, or a pandas or Polars series."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import cell_text
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_INDEX = "(index)"


def as_series(source: object) -> pd.Series | None:
    """`source` as a pandas series, or None if it is a path or a table."""
    if isinstance(source, pd.Series):
        return source
    if isinstance(source, str | bytes | os.PathLike) or hasattr(type(source), "columns"):
        return None
    if isinstance(source, Sequence):
        if any(isinstance(value, os.PathLike) for value in source[:1]):
            raise InputError("A list is one series' values: give several files as a glob.")
        values = np.array(source, dtype=object)
    elif hasattr(source, "__array__"):
        values = np.asanyarray(source)
    else:
        return None
    if values.ndim == 2 and 1 in values.shape:
        values = values.ravel()
    if values.ndim != 1 or values.dtype.names:
        raise InputError(
            f"An array or list is one series' values, but this has the shape {values.shape}"
            f"{' and named fields' if values.dtype.names else ''}: put several series in a frame."
        )
    return pd.Series(values, name=getattr(source, "name", None)).infer_objects()


def series_table(series: pd.Series, options: ReadOptions) -> tuple[Table, Layout]:
    """The name is the id, and the index gives the times unless it only counts or mixes the rows."""
    name, index = cell_text(series.name) or "y", series.index
    frame = pd.DataFrame({name: series.array})
    positions = index.equals(pd.RangeIndex(len(index))) or not index.is_monotonic_increasing
    years = index.dtype.kind in "iu" and len(index) > 0 and 1800 <= index.min() <= 2100
    unnamed = index.name is None and index.dtype.kind in "iu"
    if options.in_order or (unnamed and positions and not years):
        return Table(frame), Layout("long", [name])
    frame[_INDEX] = index.array
    return Table(frame), Layout("long", [name], times=[_INDEX])
