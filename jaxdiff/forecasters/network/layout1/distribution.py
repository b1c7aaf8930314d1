"""From the networks' few quantiles and horizons to any level and any step."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import ndtri

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.distribution import (
    Factors,
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
    capped_exp,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.network.layout1.horizons import horizon_weights, interpolation
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.layout1 import QUANTILE_LEVELS

_SCORES = ndtri(QUANTILE_LEVELS)
_MAX_CORRELATION = 0.95


@storable
class Rounding(NamedTuple):
    floor: Float[np.ndarray, " series"]
    whole: Bool[np.ndarray, " series"]

    def apply(self, sales: Float[np.ndarray, "level series step"]) -> np.ndarray:
        """In whole numbers where the series' sales are, and 0 below their floor."""
        sales = np.where(sales < self.floor[:, None], 0, sales)
        return np.rint(sales, out=sales, where=self.whole[:, None])


def gaps_at(probabilities: tuple[float, ...], gaps: np.ndarray) -> np.ndarray:
    """From [series, network's level, ...] to [probability, series, ...], straight in the score."""
    return np.tensordot(interpolation(_SCORES, ndtri(probabilities)), gaps, (1, 1))


@dataclass(frozen=True, eq=False)
class NetworkDistribution(ForecastDistribution):
    """Gaps are the log distances of quantiles from their median."""

    log_median: Float[np.ndarray, "series step"]
    shift: Float[np.ndarray, "series step"]
    """What the curve adds to the log sales."""
    means: Float[np.ndarray, "series step"]
    period_gaps: Float[np.ndarray, "series level horizon"]
    total_gaps: Float[np.ndarray, "series level horizon"]
    log_median_average: Float[np.ndarray, "series horizon"]
    """Of the average period up to each horizon."""
    max_horizon: int
    rounding: Rounding
    factors: Factors | float = 1.0
    """They apply before the rounding."""

    @property
    def shape(self) -> tuple[int, int]:
        count, h = self.log_median.shape
        return count, h

    def scaled(self, factors: Factors) -> ForecastDistribution:
        return replace(self, factors=self.factors * factors)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        gaps = gaps_at(spec.probabilities, self.period_gaps) @ self._along * self._widening
        quantiles = capped_exp(self.log_median + self.shift + gaps) * self.factors
        mean = self.means * self.factors if spec.mean else None
        return Forecasts(self.rounding.apply(quantiles), mean)

    def running_totals(self, spec: ForecastSpec) -> Forecasts:
        """The networks forecast totals too. Their steps take the seasons, the end and the curve."""
        h = self.shape[1]
        near = np.arange(1, min(h, self.max_horizon) + 1)
        along = self._along[:, : len(near)]
        gaps = gaps_at(spec.probabilities, self.total_gaps) @ along
        totals = np.maximum.accumulate(
            capped_exp(self.log_median_average @ along + gaps) * near, -1
        )
        added = np.diff(totals, prepend=0) * capped_exp(self.shift[:, : len(near)])
        if h > self.max_horizon:
            far = slice(self.max_horizon, None)
            # A late period is less sure than the average of all before it.
            widening = np.sqrt(2) * self._widening[far]
            log_mean = np.log(np.maximum(self.means, 1e-300))
            typical = (self.log_median + self.shift + log_mean)[:, far] / 2
            added = np.concatenate([added, capped_exp(typical + gaps[..., -1:] * widening)], -1)
        quantiles = np.sort(np.cumsum(added * self.factors, -1), 0)
        mean = np.cumsum(self.means * self.factors, 1) if spec.mean else None
        return Forecasts(self.rounding.apply(quantiles), mean)

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        """Each period has its own quantiles, and a Gaussian copula joins the periods."""
        scores = draws.correlated(self._correlation[chosen])
        knots = np.moveaxis(self.period_gaps[chosen] @ self._along * self._widening, 1, -1)
        left = np.clip(np.searchsorted(_SCORES, scores) - 1, 0, len(_SCORES) - 2)
        low, high = (np.take_along_axis(knots, side, -1) for side in (left, left + 1))
        gaps = low + (high - low) * (scores - _SCORES[left]) / np.diff(_SCORES)[left]
        centre = self.log_median[chosen] + self.shift[chosen]
        sales = capped_exp(centre + np.moveaxis(gaps, -1, 0)) * take(self.factors, chosen)
        return np.moveaxis(take(self.rounding, chosen).apply(sales), 0, -1)

    @property
    def _along(self) -> Float[np.ndarray, "horizon step"]:
        return horizon_weights(self.max_horizon, self.shape[1])

    @property
    def _widening(self) -> Float[np.ndarray, " step"]:
        """Past the furthest learnt step, gaps grow as those of a random walk."""
        return np.sqrt(np.maximum(np.arange(1, self.shape[1] + 1) / self.max_horizon, 1))

    @cached_property
    def _correlation(self) -> Float[np.ndarray, " series"]:
        """Between any two periods: the one that gives the furthest learnt total its spread.

        To first order, that total's log is an average of its periods' logs. Each is weighted by
        what it adds to the median total.
        """
        along = horizon_weights(self.max_horizon, self.max_horizon)
        totals = capped_exp(self.log_median_average @ along) * np.arange(1, self.max_horizon + 1)
        totals = np.maximum.accumulate(totals, 1)
        shares = np.diff(totals, prepend=0) / np.maximum(totals[:, -1:], 1e-300)
        periods, total = (gaps[:, -2] - gaps[:, 1] for gaps in (self.period_gaps, self.total_gaps))
        parts = shares * (periods @ along)
        independent, alike = (parts**2).sum(1), parts.sum(1) ** 2
        correlation = (total[:, -1] ** 2 - independent) / np.maximum(alike - independent, 1e-12)
        return np.clip(correlation, 0, _MAX_CORRELATION)
