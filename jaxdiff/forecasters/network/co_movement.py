"""Learn how far products' errors move together, from held-out forecasts made on the same dates."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from jaxdiff.forecasters.correlation import DEFAULT_FAMILY, DEFAULT_PORTFOLIO, Correlation, Family
from jaxdiff.forecasters.series import SeriesBatch

_DEFAULT_DATES = 4
"""The defaults are worth this many dates whose horizons do not overlap."""
_LEAST, _MOST = 0.03, 0.6
_MOST_COLUMNS = 8


def learn_correlation(
    series: SeriesBatch,
    scores: Float[np.ndarray, "origin step"],
    sizes: Float[np.ndarray, " origin"],
) -> Correlation:
    """From the scores averaged over the horizon, since it is totals that a sum is asked for.

    Pairs count by their sizes, as they do in a sum.
    """
    known = ~np.isnan(scores)
    at = np.flatnonzero(2 * known.sum(1) > scores.shape[1])
    if series.panel.by_age or len(at) < 2:
        return Correlation()
    series, weights = series.take(at), np.sqrt(sizes[at] / sizes[at].mean())
    errors = np.nanmean(scores[at], 1)
    errors /= np.sqrt(np.average(errors**2, weights=weights)) + 1e-9
    dates, date = np.unique(series.origin, return_inverse=True)
    worth = min(len(dates), (np.ptp(dates) + 1) / scores.shape[1])

    def pairs(group: np.ndarray) -> np.ndarray:
        """Over the pairs in one group: the sum of their errors' products, and of their weights."""
        terms = weights * errors, weights
        return np.array([(np.bincount(group, x) ** 2).sum() - (x**2).sum() for x in terms])

    def shrunk(measured: float, default: float) -> float:
        mean = np.average([measured, default], weights=[worth, _DEFAULT_DATES])
        return round(float(np.clip(mean, _LEAST, _MOST)), 4)

    together, families = pairs(date), {}
    if together[1] < 1e-6:
        return Correlation()
    for name in _label_columns(series.panel.attributes):
        codes = pd.factorize(series.labels(name))[0]
        within = pairs(pd.factorize(codes * len(dates) + date)[0])
        apart = together - within
        if min(within[1], apart[1]) > 1e-6:
            more = shrunk(within[0] / within[1] - apart[0] / apart[1], DEFAULT_FAMILY)
            families[name] = Family(more, round(float(within[1] / together[1]), 4))
    return Correlation(shrunk(together[0] / together[1], DEFAULT_PORTFOLIO), families)


def _label_columns(products: pd.DataFrame) -> list[str]:
    """Those that a sum may be asked by. Numbers are rarely families, and ids never."""
    names = [
        name
        for name, column in products.items()
        if (column.dtype.kind != "f" or name == "group") and name not in ("like", "predecessor")
    ]
    return names[:_MOST_COLUMNS]
