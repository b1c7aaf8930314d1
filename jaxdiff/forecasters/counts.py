"""`counts`: negative binomial forecasts for slow movers, where log errors fail."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import ndtri

from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.diagnostics import INTERMITTENT_SHARE
from jaxdiff.forecasters.distribution import (
    Factors,
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.counts import Rate, RateFilter
from jaxdiff.models.network.features import Features

MAX_SLOW_SALES = 8
"""Whole sales of no more than this in an average period are slow."""
KINDS = ("slow", "sparse", "lumpy")
"""Small whole numbers; those with many zeros; and larger sales with many zeros."""
STEADY = len(KINDS)
MIN_STATIONARY_PERIODS = 36
"""The periods after which an even rate is believed."""
_EVEN, _PLAIN_TREND = 9, 25
"""Bounds on `unevenness`."""
_MIN_LUMPY_ZEROS = 6
"""A few empty periods just after a large launch are no pattern yet."""
_LOTS_PER_SALE = 5
_MAX_EXACT_MEAN = 40
"""Quantiles are summed from the probabilities up to this mean, and approximated beyond."""
_MAX_COUNT = 100 * _MAX_EXACT_MEAN
_COUNTS_AT_ONCE = 8
_POISSON = 1 + 1e-6
"""The least variance over mean."""
_PER_SQUARED_SKEW, _MAX_SKEW = 1 / 12, 6
"""Skewed sales are less correlated than their normal scores, so the scores share this much more.

The paths' totals then have about the quantiles of `running_totals`.
"""

storable(Rate)


def unevenness(series: SeriesBatch) -> Float[np.ndarray, " series"]:
    """Chi-squared, with two degrees of freedom, against units sold evenly over the periods.

    It tests the mean and the variance of the time at which a unit was sold.
    """
    stats, n = series.stats, np.maximum(series.length, 2)
    lean = (stats.centre - stats.middle) / n
    bulge = (stats.spread**2 + 1 / 12) / n**2 + lean**2 - 1 / 12
    return stats.total * (12 * lean**2 + 180 * bulge**2)


def is_stationary(series: SeriesBatch) -> Bool[np.ndarray, " series"]:
    """Small sales that have kept one rate for long: they are on no life cycle worth the name."""
    return (series.stats.present >= MIN_STATIONARY_PERIODS) & (unevenness(series) < _EVEN)


def demand_kinds(series: SeriesBatch, features: Features) -> Int[np.ndarray, " series"]:
    """Each series' place in `KINDS`, or `STEADY`. Small sales that plainly rise suit a curve."""
    stats, n_zero = series.stats, series.n_zero
    trending = (unevenness(series) > _PLAIN_TREND) & (stats.max_sales > MAX_SLOW_SALES)
    slow = features.whole & (stats.total <= MAX_SLOW_SALES * stats.present)
    slow &= ~(trending & (n_zero == 0))
    gappy = features.zero_share >= INTERMITTENT_SHARE
    lumpy = gappy & (n_zero >= _MIN_LUMPY_ZEROS) & (n_zero >= INTERMITTENT_SHARE * stats.n_log)
    kind = np.select([slow & ~gappy, slow, lumpy], range(len(KINDS)), STEADY)
    return np.where(stats.positives > 0, kind, STEADY)


@dataclass(frozen=True, eq=False)
class FittedCounts(Fitted):
    rate: Rate
    whole: Bool[np.ndarray, " series"]
    n: Float[np.ndarray, " series"]

    def distribution(self, h: int) -> ForecastDistribution:
        rate = Rate(*(x[:, None] for x in self.rate))
        return _NegativeBinomial(rate, self.whole[:, None], np.ones((len(self.whole), h)))

    def describe(self) -> Columns:
        return {"n": self.n, "rate": self.rate.mean, "dispersion": self.rate.dispersion}


def fit_counts(series: SeriesBatch, whole: Bool[np.ndarray, " series"]) -> FittedCounts:
    status = np.zeros(len(series), np.int64)
    # Many portfolios have no slow mover, and need not wait for this kernel to compile.
    none = Rate(*np.empty((len(Rate._fields), 0)))
    rate = map_lanes(RateFilter(), (), series.data) if len(series) else none
    return FittedCounts(rate, whole, series.stats.present, status=status, model="counts")


@dataclass(frozen=True, eq=False)
class _NegativeBinomial(ForecastDistribution):
    """The factors scale the rate, so that sales stay whole numbers."""

    rate: Rate
    whole: Bool[np.ndarray, "series 1"]
    factors: Factors

    @property
    def shape(self) -> tuple[int, int]:
        count, h = self.factors.shape
        return count, h

    def scaled(self, factors: Factors) -> ForecastDistribution:
        return replace(self, factors=self.factors * factors)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        probabilities = np.array(spec.probabilities)[:, None, None]
        quantiles = self._quantiles(probabilities, self.factors, np.arange(self.shape[1]))
        return Forecasts(quantiles, self.rate.mean * self.factors if spec.mean else None)

    def running_totals(self, spec: ForecastSpec) -> Forecasts:
        probabilities, periods = np.array(spec.probabilities)[:, None, None], self.factors.cumsum(1)
        # A drifting rate adds a third as much to a total as to its last period, and none once
        # the sales have ended.
        lag = np.maximum(np.cumsum(self.factors > 0, 1) - 1, 0) / 3
        quantiles = np.maximum.accumulate(self._quantiles(probabilities, periods, lag), -1)
        return Forecasts(quantiles, self.rate.mean * periods if spec.mean else None)

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        part = _NegativeBinomial(*take((self.rate, self.whole, self.factors), chosen))
        scores = part._scores(draws.innovations)
        lot, ratio = part._dispersion(part.factors, np.arange(self.shape[1]))
        lots = (part.rate.mean / lot * part.factors).ravel()
        sales = counts_at(lots, ratio.ravel(), scores.reshape(len(lots), -1)).reshape(scores.shape)
        sales *= lot[..., None]
        return np.rint(sales, out=sales, where=part.whole[..., None])

    def _scores(
        self, innovations: Float[np.ndarray, "#series step draw"]
    ) -> Float[np.ndarray, "series step draw"]:
        """Standard normals that share the error of the rate, which is a random walk.

        A Kalman filter's innovations are independent, so running the filter forward makes them.
        """
        drift, steps = self.rate.drift, np.arange(self.shape[1])
        lot, ratio = self._dispersion(self.factors, steps)
        lots = np.maximum(self.rate.mean / lot * self.factors, 1e-9)
        skew = np.minimum((2 * ratio - 1) / np.sqrt(ratio * lots), _MAX_SKEW)
        loading = np.sqrt(self.factors / self.rate.exposure * (1 + _PER_SQUARED_SKEW * skew**2))
        scores = np.empty((*self.shape, innovations.shape[2]), np.float32)
        error, variance = np.zeros_like(scores[:, 0]), np.ones_like(drift)
        for t, innovation in enumerate(
            np.moveaxis(innovations.astype(np.float32, copy=False), 1, 0)
        ):
            weight = loading[:, t, None]
            sd = np.sqrt(1 + weight**2 * variance)
            whole_sd = np.sqrt(1 + weight**2 * (1 + drift * t))
            terms = weight / whole_sd, sd / whole_sd, weight * variance / sd
            shared, own, gain = np.array(terms, np.float32)
            scores[:, t] = shared * error + own * innovation
            error += gain * innovation
            variance = variance / sd**2 + drift
        return scores

    def _quantiles(
        self, probabilities: np.ndarray, periods: np.ndarray, lag: np.ndarray
    ) -> np.ndarray:
        """Of the sales over so many periods, after the rate has drifted for `lag` periods."""
        lot, ratio = self._dispersion(periods, lag)
        quantiles = count_quantiles(self.rate.mean / lot * periods, ratio, probabilities) * lot
        return np.where(self.whole, np.round(quantiles), quantiles)

    def _dispersion(self, periods: np.ndarray, lag: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of a lot, and the variance over the mean of the number of lots."""
        rate = self.rate
        # Large or fractional sales are counted in lots, a few to the usual sale.
        in_units = self.whole & (rate.size <= 2 * MAX_SLOW_SALES)
        lot = np.where(in_units, 1, rate.size / _LOTS_PER_SALE)
        # A period's own variance, and that of a rate that is unsure and drifts.
        ratio = np.maximum(rate.dispersion / lot, 1)
        return lot, ratio * (1 + periods / rate.exposure * (1 + rate.drift * lag))


def count_quantiles(mean: np.ndarray, ratio: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Of negative binomials with this mean and variance over mean, with a first axis of levels.

    SciPy finds each quantile by a search of its own, which is a hundred times slower.
    """
    shape, p = (len(probabilities), *mean.shape), probabilities.reshape(-1, 1)
    mean, ratio = mean.ravel(), np.maximum(ratio.ravel(), _POISSON)
    quantiles, large = np.zeros((len(p), len(mean))), mean > _MAX_EXACT_MEAN
    quantiles[:, large] = _large_counts(mean[large], ratio[large], ndtri(p))

    pending = np.flatnonzero(~large)
    size, odds = (mean / (ratio - 1))[pending], (1 - 1 / ratio)[pending]
    mass = np.exp(-size * np.log(ratio[pending]))
    below, count = mass.copy(), 0
    while len(pending) and count < _MAX_COUNT:
        passed = np.zeros((len(p), len(pending)), np.uint8)
        for _ in range(4):
            passed += below < p
            mass *= (size + count) * odds / (count + 1)
            below, count = below + mass, count + 1
        quantiles[:, pending] += passed
        more = np.flatnonzero(below < p.max())
        pending, size, odds, mass, below = (x[more] for x in (pending, size, odds, mass, below))
    return quantiles.reshape(shape)


def counts_at(
    mean: Float[np.ndarray, " cell"],
    ratio: Float[np.ndarray, " cell"],
    scores: Float[np.ndarray, "cell draw"],
) -> Float[np.ndarray, "cell draw"]:
    """`count_quantiles` at many normal scores, which are held against the scores of the cdf."""
    ratio, large = np.maximum(ratio, _POISSON), mean > _MAX_EXACT_MEAN
    counts, pending = np.zeros(scores.shape, np.uint16), np.flatnonzero(~large)
    size, odds = (mean / (ratio - 1))[pending, None], (1 - 1 / ratio)[pending, None]
    mass, highest = np.exp(-size * np.log(ratio[pending, None])), scores.max(1)
    below = mass
    for first in range(0, _MAX_COUNT, _COUNTS_AT_ONCE):
        count = np.arange(first, first + _COUNTS_AT_ONCE)
        masses = mass * np.cumprod((size + count) * odds / (count + 1), 1)
        cdf = np.hstack([below, below + masses.cumsum(1)])
        edges = ndtri(np.minimum(cdf, 1)).astype(scores.dtype)
        passed = scores[pending, None] > edges[:, :-1, None]
        counts[pending] += passed.view(np.uint8).sum(1, np.uint8)
        if not (more := edges[:, -1] < highest[pending]).any():
            break
        pending, size, odds = pending[more], size[more], odds[more]
        mass, below = masses[more, -1:], cdf[more, -1:]
    sales = counts.astype(float)
    sales[large] = _large_counts(mean[large, None], ratio[large, None], scores[large])
    return sales


def _large_counts(mean: np.ndarray, ratio: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Wilson and Hilferty's cube root, for the gamma distribution with these moments."""
    ninth = ratio / mean / 9
    return np.round(mean * np.maximum(1 - ninth + scores * np.sqrt(ninth), 0) ** 3)
