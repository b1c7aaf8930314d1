"""The clean long table: what every reader returns, and what a `Panel` is built from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from jaxdiff.data.columns import PeriodColumn


@dataclass(frozen=True)
class LongTable:
    """Sales per period, one row per series and period, in any order.

    `frame` has `unique_id` (any type), `ds` (integers, datetime64 or periods), `y` (float64, NaN
    for missing) and each of `columns` under its name.
    """

    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    """What was left out or interpreted, in sentences for the run's summary."""
    warnings: list[str] = field(default_factory=list)
    """What may have been misunderstood, each with the option that settles it."""
    columns: tuple[PeriodColumn, ...] = ()
    """The per-period columns beside `y`."""
    recheck: Callable[[], object] | None = None
    """If duplicates were not looked for, reads the source again to say how they differ."""
    has_ids: bool = True
    """False where the source is one series, whose id is only a name for it."""
    has_times: bool = True
    """False where the source gave none, so that `ds` counts each series' rows from 1."""
