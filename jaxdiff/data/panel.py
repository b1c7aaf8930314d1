"""Many series as flat values and offsets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.calendar import Calendar


@dataclass(frozen=True)
class Panel:
    """Series i holds `values[offsets[i]:offsets[i + 1]]`: its periods 1, 2, ... from launch.

    A series runs to its forecast origin: its own last row by age, `as_of` on a calendar. One with
    no sale yet is empty, unless a stated launch date has passed.
    """

    ids: pd.Index
    values: np.ndarray
    """float64. NaN is a missing or excluded period; zeros and negatives are as given."""
    offsets: np.ndarray
    launch: np.ndarray
    """The calendar ordinal of period 1, which may lie after `as_of`."""
    origin: np.ndarray
    """The calendar ordinal of the last period seen. Forecasts start one later."""
    launch_stated: np.ndarray
    """True where `products` gave the launch."""
    calendar: Calendar
    by_age: bool
    first_ordinal: int
    """The first period of the whole input."""
    excluded: np.ndarray | None
    """Flat, like `values`: True where `exclude_col` masked the period."""
    facts: pd.DataFrame
    """Row i holds the other `products` columns of series i, with `end` as a float ordinal."""
