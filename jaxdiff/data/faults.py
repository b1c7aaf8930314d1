"""Values that are probably no demand: outliers, stock-outs and the residues of rounding.

Each function takes series as flat values and offsets, and judges each series by itself.
"""

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.data.ragged import offsets_of, owners, ranges

OUTLIER_RATIO = 100
"""Between the least outlier and the largest of the other sales."""
_CERTAIN_RATIO = 1e6
"""No demand leaps this far, so such a gap counts however few sales lie below it."""
_MIN_ORDINARY_SALES = 3
_ORDINARY_PER_OUTLIER = 2

_MAX_RESIDUE = 1e-3
_RESIDUE_RATIO = 1e6
"""Between the largest residue and the least real sale."""
_MIN_REAL = 1e-4
"""Of 1, or of a series' largest sale if that is less. Below it lies the tail of a formula."""

_RECENT_PERIODS, _MIN_HEALTHY_PERIODS = 4, 3
"""Of the periods before a stock-out, one may be missing, or short as the stock ran out."""
_HEALTHY_SHARE = 0.1
"""Of the best period's sales. A series that has fallen below this may simply have ended."""
_MIN_UNITS = 10
"""Whole sales smaller than this are 0 now and then by chance."""
_PERIODS_PER_RUN = 20
"""Where runs of zeros come more often than this, they are the nature of the demand."""

Values = Float[np.ndarray, " value"]
Offsets = Int[np.ndarray, " bound"]


def patience(periods_per_year: float | None) -> float:
    """The silence that ends a steady seller: 3 years or quarters, 6 months, 8 weeks or 30 days."""
    per_year = periods_per_year or 12
    for most, periods in ((4, 3), (12, 6), (53, 8)):
        if per_year <= most:
            return periods
    return per_year / 12


def outlying_values(values: Values, offsets: Offsets) -> Bool[np.ndarray, " value"]:
    """The few sales that lie above a wide gap in their series' sorted sales."""
    sold = np.flatnonzero(values > 0)
    series, highest = owners(offsets)[sold], np.zeros(len(offsets) - 1)
    np.maximum.at(highest, series, values[sold])
    counts = np.bincount(series, minlength=len(highest))
    # Sorting is slow. It is spared where too few sales lie far below the highest.
    small = np.bincount(series, OUTLIER_RATIO * values[sold] <= highest[series], len(highest))
    suspect = (small >= _ORDINARY_PER_OUTLIER * (counts - small)) | (highest >= _CERTAIN_RATIO)
    sold, series, counts = sold[suspect[series]], series[suspect[series]], counts * suspect
    order = sold[np.lexsort((values[sold], series))]
    below = np.arange(len(order)) - (np.cumsum(counts) - counts)[series]
    ascending = values[order]
    above_gap = ascending >= OUTLIER_RATIO * np.roll(ascending, 1)
    above_gap &= below >= np.maximum(
        _MIN_ORDINARY_SALES, _ORDINARY_PER_OUTLIER * (counts[series] - below)
    )
    above_gap |= (below > 0) & (ascending >= _CERTAIN_RATIO * np.maximum(np.roll(ascending, 1), 1))
    least = np.full(len(counts), np.inf)
    np.minimum.at(least, series[above_gap], ascending[above_gap])
    return values >= least[owners(offsets)]


def series_with_outliers(values: Values, offsets: Offsets) -> Bool[np.ndarray, " series"]:
    outlying = owners(offsets)[outlying_values(values, offsets)]
    return np.bincount(outlying, minlength=len(offsets) - 1) > 0


def without_residues(values: Values, offsets: Offsets) -> Values:
    """With 0 for what is left of sums such as 0.1 + 0.2 - 0.3: values far below all the others."""
    low = np.flatnonzero(values < _MAX_RESIDUE)
    sizes = abs(values[low])
    tiny = low[(sizes < _MAX_RESIDUE) & (sizes > 0)]
    # Sorting is slow. It is spared where tiny values only lead to and from others like them.
    neighbours = abs(values.take(tiny + np.array([[-1], [1]]), mode="clip"))
    gradual = ((neighbours > 0) & (neighbours < _RESIDUE_RATIO * abs(values[tiny]))).all(0)
    suspects = np.unique(np.searchsorted(offsets, tiny[~gradual], "right") - 1)
    if not len(suspects):
        return values
    lengths, values = np.diff(offsets)[suspects], values.copy()
    places = ranges(offsets[suspects], lengths)
    values[places[_below_gap(abs(values[places]), offsets_of(lengths))]] = 0
    return values


def _below_gap(sizes: Values, offsets: Offsets) -> Bool[np.ndarray, " value"]:
    nonzero = np.flatnonzero(sizes > 0)
    series = owners(offsets)[nonzero]
    ascending = sizes[nonzero[np.lexsort((sizes[nonzero], series))]]
    largest, residue = np.zeros((2, len(offsets) - 1))
    np.maximum.at(largest, series, ascending)
    lower, upper, owner = ascending[:-1], ascending[1:], series[:-1]
    gap = (owner == series[1:]) & (lower < _MAX_RESIDUE) & (upper >= _RESIDUE_RATIO * lower)
    gap &= upper >= _MIN_REAL * np.minimum(largest[owner], 1)
    np.maximum.at(residue, owner[gap], lower[gap])
    return sizes <= residue[owners(offsets)]


def series_with_stock_outs(values: Values, offsets: Offsets) -> Bool[np.ndarray, " series"]:
    """Whether healthy sales dropped to 0 at once: for two periods or more, or in the last one."""
    series, count = owners(offsets), len(offsets) - 1
    sales = np.where(values > 0, values, 0)
    best, fractional = np.zeros(count), np.bincount(series, sales % 1, count) > 0
    np.maximum.at(best, series, sales)
    healthy = np.maximum(_HEALTHY_SHARE * best, np.where(fractional, 0, _MIN_UNITS))

    starts = np.flatnonzero((values == 0) & (np.roll(values, 1) != 0))
    owner = series[starts]
    recent = starts[:, None] - np.arange(1, _RECENT_PERIODS + 1)
    before = np.where(recent >= offsets[owner, None], sales.take(recent, mode="clip"), 0)
    was_healthy = ((before >= healthy[owner, None]) & (before > 0)).sum(1) >= _MIN_HEALTHY_PERIODS
    lasts = (starts + 1 == offsets[owner + 1]) | (values.take(starts + 1, mode="clip") == 0)
    drops = np.bincount(owner[lasts & was_healthy], None, count)
    runs = np.bincount(owner[starts > offsets[owner]], None, count)
    return (drops > 0) & (runs <= 1 + np.diff(offsets) // _PERIODS_PER_RUN)
