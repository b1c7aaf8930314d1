"""Times of any type as places on an axis, and as labels."""

import numpy as np
import pandas as pd

from jaxdiff.data.time.stamps import DAY, to_stamps


def places(times: pd.Series) -> tuple[np.ndarray, bool]:
    """Integers as they are, dates as days since 1970, null as NaN; and whether they are dates."""
    known, positions = times.notna().to_numpy(), np.full(len(times), np.nan)
    if not known.any():
        return positions, False
    stamps, kind = to_stamps(times[known])
    dated = kind.kind != "integer"
    positions[known] = kind.to_wall(stamps) / DAY if dated else stamps
    return positions, dated


def labels(times: pd.Series) -> np.ndarray:
    """Each time as a message would write it. Null is empty."""
    codes, distinct = pd.factorize(times)
    if not len(distinct):
        return np.full(len(codes), "", object)
    stamps, kind = to_stamps(pd.Series(distinct))
    return np.array([*(kind.show(int(stamp)) for stamp in stamps), ""], object)[codes]


def as_dates(days: np.ndarray) -> np.ndarray:
    """The inverse of `places`, to the second."""
    return np.round(np.asarray(days, float) * 86_400).astype("M8[s]")
