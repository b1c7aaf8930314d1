"""The statuses and flags that hold whatever the model."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool

from jaxdiff.data.faults import OUTLIER_RATIO, series_with_outliers, series_with_stock_outs
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.forecasters.base import Codes, flags_where
from jaxdiff.forecasters.distribution import Forecasts
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.status import Flag, Status

INTERMITTENT_SHARE = 0.2
"""Of the periods since launch that are zeros."""
SELLING_WELL = 1 / 3
"""Of its best period: a series that sells this much when the data begin was launched before."""
RUNAWAY_RATIO = 100
"""A quantile this many times a series' largest sale is flagged."""
TAIL_RATIO = 5
"""Means that add up to this many times the medians are flagged."""

Mask = Bool[np.ndarray, " series"]


def statuses(series: SeriesBatch, of_model: Codes) -> Codes:
    """The model's status, unless the series' own circumstances say more."""
    status = of_model.copy()
    status[series.unsold & (series.length > 0)] = Status.NO_SALES
    status[(series.length == 0) & (status == Status.OK)] = Status.PRE_LAUNCH
    status[series.never_sold] = Status.NO_SALES
    status[series.inactive] = Status.INACTIVE
    return status


def data_flags(series: SeriesBatch) -> Codes:
    """What the sales alone call for."""
    n_zero = series.n_zero
    intermittent = (n_zero >= 2) & (n_zero >= INTERMITTENT_SHARE * series.stats.present)
    return flags_where(
        {
            Flag.INTERMITTENT: intermittent,
            Flag.LAUNCH_UNSEEN: launch_unseen(series),
            Flag.OUTLIER: _has_outlier(series),
            Flag.STOCK_OUT: _test(series_with_stock_outs, series, n_zero > 0),
        }
    )


def launch_unseen(series: SeriesBatch) -> Mask:
    panel, stats = series.panel, series.stats
    from_the_start = (series.launch == panel.first_ordinal) & ~panel.launch_stated[series.index]
    return from_the_start & (stats.first > SELLING_WELL * stats.max_sales) & (not panel.by_age)


def _has_outlier(series: SeriesBatch) -> Mask:
    stats = series.stats
    # Sorting is slow. It is spared where no step in log sales can be as long as an outlier's.
    longest_step = np.sqrt(2 * stats.roughness) + abs(stats.trend) * (
        series.length - stats.n_log + 1
    )
    return _test(series_with_outliers, series, ~(longest_step < np.log(OUTLIER_RATIO)))


def runaway(series: SeriesBatch, forecasts: Forecasts, totals: bool) -> Codes:
    """The flag, where a forecast is far beyond anything sold."""
    quantiles, mean = forecasts
    highest = quantiles[-1] if mean is None else np.maximum(quantiles[-1], mean)
    if totals:
        highest = highest / np.arange(1, highest.shape[1] + 1)
    max_sales = series.stats.max_sales
    if series.seasons is not None:
        max_sales = max_sales * series.seasons.min(1)
    if (max_sales == 0).any():
        max_sales = np.where(max_sales > 0, max_sales, quantiles[len(quantiles) // 2].max(1))
    return flags_where({Flag.RUNAWAY: highest.max(1) > RUNAWAY_RATIO * max_sales})


def mean_in_tail(forecasts: Forecasts) -> Codes:
    """The flag, where a few unlikely futures make up most of the mean.

    Where a median is 0, as a slow mover's is, a mean far above it is no fault.
    """
    quantiles, mean = forecasts
    median = quantiles[len(quantiles) // 2]
    means = 0 if mean is None else np.where(median > 0, mean, 0).sum(1)
    return flags_where({Flag.MEAN_IN_TAIL: means > TAIL_RATIO * median.sum(1)})


def _test(
    holds: Callable[[np.ndarray, np.ndarray], np.ndarray], series: SeriesBatch, suspects: Mask
) -> Mask:
    """`holds(values, offsets)` for the suspects, and False for the rest."""
    data, flagged = series.data.take(suspects), np.zeros(len(series), bool)
    flagged[suspects] = holds(data.values[ranges(data.start, data.length)], offsets_of(data.length))
    return flagged
