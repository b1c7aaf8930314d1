"""Rows of the long table while they still know where they came from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumn, PeriodColumns


@dataclass(frozen=True)
class Rows:
    """`frame` is the long table. Its index holds the positions that the functions take."""

    frame: pd.DataFrame
    label: Callable[[int], object]
    """The time as it was typed."""
    source: pd.DataFrame
    """The table that was read, with all its columns."""
    columns: tuple[PeriodColumn, ...]
    """The per-period columns of `frame`."""
    positions: np.ndarray | None = None
    """Each row's position in `source`, where that is not its own."""

    def origins(self, rows: pd.Index) -> pd.DataFrame:
        """The rows of the source that gave these."""
        return self.source.take(rows if self.positions is None else self.positions[rows])

    def place(self, row: int) -> str:
        """Where a row's time or id stands: "row 7"."""
        return f"row {self.origins(pd.Index([row])).index[0]}"


def long_frame(
    ids: pd.Series, times: pd.Series, values: np.ndarray, beside: PeriodColumns
) -> pd.DataFrame:
    """The long table's columns, with no copy."""
    columns = {
        "unique_id": ids.reset_index(drop=True) if _renumber(ids) else ids,
        "ds": times.reset_index(drop=True) if _renumber(times) else times,
        "y": values,
    }
    return pd.DataFrame(columns | beside.by_name(), copy=False)


def _renumber(column: pd.Series) -> bool:
    return not column.index.equals(pd.RangeIndex(len(column)))
