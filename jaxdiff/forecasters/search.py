"""Choose among a model's settings by rolling forecasts of the earlier products."""

from collections.abc import Callable

import numpy as np

from jaxdiff.forecasters.base import Fitted
from jaxdiff.forecasters.origins import actuals, affordable, every_origin, pinball
from jaxdiff.forecasters.series import SeriesBatch

SEARCH_ORIGINS = 600
PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FAILURE = 1e200
"""The loss of a forecast that is missing."""


def best_setting(
    history: SeriesBatch, settings: int, h: int, fit: Callable[[SeriesBatch, np.ndarray], Fitted]
) -> int:
    """The number of the setting with the least pinball loss.

    All pairs of an origin and a setting are one batch, for `fit(series, setting of each)`. Each
    product counts alike, in units of its own best period.
    """
    product, cutoffs = every_origin(np.ones_like(history.length), history.length - 1)
    if len(product) == 0:
        return 0
    count = affordable(SEARCH_ORIGINS, history.length)
    chosen = np.unique(np.linspace(0, len(product) - 1, count).astype(int))
    product, cutoffs = product[chosen], cutoffs[chosen]
    truth = actuals(history.data.take(product), cutoffs, h)
    weight = 1 / (history.stats.max_sales * history.length)[product]
    weight /= np.maximum(np.isfinite(truth).sum(1), 1)
    setting, origin = np.divmod(np.arange(settings * len(product)), len(product))
    with np.errstate(all="ignore"):
        fitted = fit(history.cut(product, cutoffs).take(origin), setting)
        quantiles = fitted.distribution(h).quantiles(PROBABILITIES)
        loss = pinball(truth[origin], quantiles, np.array(PROBABILITIES)[:, None, None]).mean(0)
    loss = np.where(np.isnan(truth[origin]), 0, np.nan_to_num(loss, nan=_FAILURE))
    return int(np.bincount(setting, loss.sum(1) * weight[origin]).argmin())
