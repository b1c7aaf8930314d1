"""Times of any type as places on an axis, and as labels."""

from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.data.time.stamps import DAY, to_stamps


def places(times: Any) -> tuple[np.ndarray, bool]:
    """Integers as they are, dates as days since 1970, null as NaN; and whether they are dates."""
    times = pd.Series(times)
    known, found = times.notna().to_numpy(), np.full(len(times), np.nan)
    if not known.any():
        return found, False
    stamps, kind = to_stamps(times[known])
    dated = kind.kind != "integer"
    found[known] = kind.to_wall(stamps) / DAY if dated else stamps
    return found, dated


def labels(times: Any) -> np.ndarray:
    """Each time as a message would write it. Null is empty."""
    codes, distinct = pd.factorize(pd.Series(times))
    if not len(distinct):
        return np.full(len(codes), "", object)
    stamps, kind = to_stamps(pd.Series(distinct))
    return np.array([*(kind.show(int(stamp)) for stamp in stamps), ""], object)[codes]


def as_dates(days: np.ndarray) -> np.ndarray:
    """The inverse of `places`, to the second."""
    return np.round(np.asarray(days, float) * 86_400).astype("M8[s]")
