"""The table of sums that a job gives for part of its series, and that partitions add up.

Every `key` has a run of equally many rows. The columns in `LABELS` describe the sum, and are taken
from where its `origin` is the latest. All others are added: numbers, or lists of paths.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

SUMS = "sums"
"""Its name among a job's tables."""
LABELS = ("key", "origin", "unique_id", "ds", "cutoff")
_LARGEST = 1e30
"""Paths are float32, and even runaway ones must stay finite when they are added."""


def with_values(labels: pd.DataFrame, values: dict[str, np.ndarray]) -> pd.DataFrame:
    """Each of `values` has a number for each row, or a row of paths."""
    columns = {name: x if x.ndim == 1 else _lists(x) for name, x in values.items()}
    return pd.DataFrame({**labels.reset_index(drop=True), **columns}, copy=False)


def values_of(table: pd.DataFrame | pa.Table) -> dict[str, np.ndarray]:
    """The columns that are added, as `with_values` takes them. They cannot be written to."""
    names = table.column_names if isinstance(table, pa.Table) else table.columns
    return {name: _array(table[name]) for name in names if name not in LABELS}


def finished(
    pieces: Iterable[tuple[str, pd.DataFrame]], finish: Callable[[pd.DataFrame], pd.DataFrame]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The sums as pieces of the main table, where nothing more is to be added to them."""
    return (("main", finish(piece)) if name == SUMS else (name, piece) for name, piece in pieces)


def _lists(paths: np.ndarray) -> pd.arrays.ArrowExtensionArray:
    flat = np.minimum(paths, _LARGEST).astype(np.float32, copy=False).ravel()
    return pd.arrays.ArrowExtensionArray(pa.FixedSizeListArray.from_arrays(flat, paths.shape[1]))


def _array(column: pd.Series | pa.ChunkedArray) -> np.ndarray:
    array = pa.array(column) if isinstance(column, pd.Series) else column
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    if not pa.types.is_fixed_size_list(array.type):
        return array.to_numpy(zero_copy_only=False)
    return array.flatten().to_numpy().reshape(len(array), -1)
