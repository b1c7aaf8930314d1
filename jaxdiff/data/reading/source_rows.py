"""Rows of the long table while they still know where they came from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.columns import PeriodColumns
from jaxdiff.data.reading.cells import Where


@dataclass(frozen=True)
class Rows:
    """`frame` is the long table. Its index holds the positions that the functions take."""

    frame: pd.DataFrame
    label: Callable[[int], object]
    """The time as it was typed."""
    place: Where
    """Where that time or the series' id stands: "row 7"."""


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
