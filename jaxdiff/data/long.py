"""The clean long table: what every reader returns, and what a `Panel` is built from."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class LongTable:
    """Sales per period, one row per series and period, in any order.

    `frame` has `unique_id` (any type), `ds` (integers, datetime64 or periods), `y` (float64, NaN
    for missing) and, where periods are marked, a boolean `exclude`.
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    """What was left out or interpreted, in sentences for the run's summary."""
    warnings: list[str] = field(default_factory=list)
    """What may have been misunderstood, each with the option that settles it."""
