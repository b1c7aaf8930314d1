"""`counts`: negative binomial forecasts for slow movers, where log errors fail."""

import numpy as np
from scipy.special import ndtri

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.models.calibration.counts import Rate, RateFilter
from jaxdiff.models.calibration.features import Summary
from jaxdiff.tasks.estimate import Columns, Estimate
from jaxdiff.tasks.lanes import INTERMITTENT_SHARE, Lanes
from jaxdiff.tasks.predictive import Prediction, Request

SLOW = 8
"""Whole sales of no more than this in an average period are slow."""
STEADY, SLOW_MOVER, INTERMITTENT = range(3)
_EXACT = 40
"""Quantiles are summed from the probabilities up to this mean, and approximated beyond."""


def kinds(lanes: Lanes, summary: Summary) -> np.ndarray:
    """Each lane's kind of demand. Small sales that plainly rise or fall still suit a curve."""
    survey, zeros = lanes.survey, lanes.zeros
    n = np.maximum(survey.logged, 1)
    explained = survey.trend**2 * n * (n * n - 1) / 12
    plain_trend = (explained * (n - 2) > 16 * (survey.log_variation - explained)) & (n > 2)
    plain_trend &= (survey.top > SLOW) & (zeros == 0)
    slow = summary.whole & (survey.total <= SLOW * survey.present) & ~plain_trend
    # A few empty periods just after a large launch are no pattern yet.
    sparse = (summary.zero_share >= INTERMITTENT_SHARE) & (slow | ((zeros >= 3) & (n >= 8)))
    kind = np.where(sparse, INTERMITTENT, np.where(slow, SLOW_MOVER, STEADY))
    return np.where(survey.positives > 0, kind, STEADY)


class CountEstimate(Estimate):
    def __init__(self, lanes: Lanes, whole: np.ndarray) -> None:
        super().__init__(lanes, "counts")
        self.whole = whole
        self.rate: Rate = map_lanes(RateFilter(), (), lanes.data)

    def predict(self, request: Request) -> Prediction:
        rate, steps = Rate(*(x[:, None] for x in self.rate)), np.arange(request.h)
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
        return {"n": self.lanes.survey.present, "rate": rate.mean, "dispersion": rate.dispersion}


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
