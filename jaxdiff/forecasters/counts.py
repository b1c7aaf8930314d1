"""`counts`: negative binomial forecasts for slow movers, where log errors fail."""

import numpy as np
from scipy.special import ndtri

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, Estimate
from jaxdiff.forecasters.distribution import Prediction, Request
from jaxdiff.forecasters.series import INTERMITTENT_SHARE, SeriesBatch
from jaxdiff.models.counts import Rate, RateFilter
from jaxdiff.models.network.features import Features

SLOW = 8
"""Whole sales of no more than this in an average period are slow."""
KINDS = ("slow", "sparse", "lumpy")
"""Small whole numbers; those with many zeros; and larger sales with many zeros."""
STEADY = len(KINDS)
SETTLED = 36
"""The periods after which an even rate is believed."""
_EXACT = 40
"""Quantiles are summed from the probabilities up to this mean, and approximated beyond."""


def unevenness(lanes: SeriesBatch) -> np.ndarray:
    """Chi-squared, with two degrees of freedom, against units sold evenly over the periods.

    It tests the mean and the variance of the time at which a unit was sold.
    """
    stats, n = lanes.stats, np.maximum(lanes.length, 2)
    lean = (stats.centre - stats.middle) / n
    bulge = (stats.spread**2 + 1 / 12) / n**2 + lean**2 - 1 / 12
    return stats.total * (12 * lean**2 + 180 * bulge**2)


def settled(lanes: SeriesBatch) -> np.ndarray:
    """Small sales that have kept one rate for long: they are on no life cycle worth the name."""
    return (lanes.stats.present >= SETTLED) & (unevenness(lanes) < 9)


def kinds(lanes: SeriesBatch, features: Features) -> np.ndarray:
    """Each lane's place in `KINDS`, or `STEADY`. Small sales that plainly rise suit a curve."""
    stats, zeros, n = lanes.stats, lanes.zeros, lanes.stats.n_log
    plain_trend = (unevenness(lanes) > 25) & (stats.max_sales > SLOW) & (zeros == 0)
    slow = features.whole & (stats.total <= SLOW * stats.present) & ~plain_trend
    gappy = features.zero_share >= INTERMITTENT_SHARE
    # A few empty periods just after a large launch are no pattern yet.
    lumpy = gappy & (zeros >= 6) & (zeros >= INTERMITTENT_SHARE * n)
    kind = np.select([slow & ~gappy, slow, lumpy], range(len(KINDS)), STEADY)
    return np.where(stats.positives > 0, kind, STEADY)


class CountEstimate(Estimate):
    def __init__(self, lanes: SeriesBatch, whole: np.ndarray) -> None:
        super().__init__(lanes, "counts")
        self.whole = whole
        self.rate: Rate = map_lanes(RateFilter(), (), lanes.data)

    def predict(self, request: Request) -> Prediction:
        rate, steps = Rate(*(x[:, None] for x in self.rate)), np.arange(float(request.h))
        whole = self.whole[:, None]
        # Large or fractional sales are counted in lots, a few to the usual sale.
        lot = np.where(whole & (rate.size <= 2 * SLOW), 1, rate.size / 5)
        periods = np.ones((1, request.h)) if request.factors is None else request.factors
        if request.totals:
            periods, steps = np.cumsum(periods, 1), steps / 3
        mean = rate.mean / lot * periods
        # The variance over the mean: a period's own, and that of a rate that is unsure and drifts.
        ratio = np.maximum(rate.dispersion / lot, 1)
        ratio = ratio * (1 + periods / rate.exposure * (1 + rate.drift * steps))
        quantiles = count_quantiles(mean, ratio, np.array(request.probabilities)) * lot
        quantiles = np.where(whole, np.round(quantiles), quantiles)
        if request.totals:
            quantiles = np.maximum.accumulate(quantiles, -1)
        return Prediction(quantiles, mean * lot if request.mean else None)

    def describe(self) -> Columns:
        rate = self.rate
        return {"n": self.lanes.stats.present, "rate": rate.mean, "dispersion": rate.dispersion}


def count_quantiles(mean: np.ndarray, ratio: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """[probability, ...] of negative binomials with this mean and variance over mean.

    SciPy finds each by a search of its own, which is a hundred times slower.
    """
    shape, p = mean.shape, probabilities[:, None]
    mean, ratio = mean.ravel(), np.maximum(ratio.ravel(), 1 + 1e-6)
    quantiles, large = np.zeros((len(p), len(mean))), mean > _EXACT
    # Wilson and Hilferty's cube root, for the gamma distribution with these moments.
    ninth = ratio[large] / mean[large] / 9
    root = np.maximum(1 - ninth + ndtri(p) * np.sqrt(ninth), 0)
    quantiles[:, large] = np.round(mean[large] * root**3)

    open_ = np.flatnonzero(~large)
    size, odds = (mean / (ratio - 1))[open_], (1 - 1 / ratio)[open_]
    mass = np.exp(-size * np.log(ratio[open_]))
    below, count = mass.copy(), 0
    while len(open_) and count < 100 * _EXACT:
        passed = np.zeros((len(p), len(open_)), np.uint8)
        for _ in range(4):
            passed += below < p
            mass *= (size + count) * odds / (count + 1)
            below, count = below + mass, count + 1
        quantiles[:, open_] += passed
        more = np.flatnonzero(below < p[-1])
        open_, size, odds, mass, below = (x[more] for x in (open_, size, odds, mass, below))
    return quantiles.reshape(len(p), *shape)
