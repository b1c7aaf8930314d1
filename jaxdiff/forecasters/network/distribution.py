"""The networks' distribution: each step's quantile function, joined into paths by a copula."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Shaped
from scipy.special import ndtr, ndtri

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.forecasters.distribution import (
    Factors,
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.network.copula import Copula, PerStep, joint_scores
from jaxdiff.models.network.paths import FURTHEST_SCORE, KNOTS, sales_at

MIDDLE = KNOTS.index(0)
_SCORES = np.array(KNOTS)
_NODES = np.linspace(-FURTHEST_SCORE, FURTHEST_SCORE, 41)[3:]
_NODE_WEIGHTS = np.diff(ndtr([-np.inf, *(_NODES[1:] + _NODES[:-1]) / 2, np.inf]))
_AT_NODES = np.array([np.interp(_NODES, _SCORES, unit) for unit in np.eye(len(KNOTS))])
_CELLS_PER_BLOCK = 2048
_LARGEST_WHOLE = 16.0
"""The log of the largest sales that float32 can round."""


@dataclass(frozen=True, eq=False)
class EnsembleDistribution(ForecastDistribution):
    """A product stops for good at a random step. Until then a period may have no sale."""

    steps: Shaped[np.ndarray, " step"]
    """Ascending. Far ones may stand for a block of steps."""
    logs: Float[np.ndarray, "series step knot"]
    """Of a sale, at the normal scores `KNOTS`."""
    zero: PerStep
    """The chance of no sale, if the product has not stopped."""
    stopped: PerStep
    whole: Bool[np.ndarray, " series"]
    spread: PerStep
    """The standard deviation of the logs, before any narrowing."""
    log_noise: Float[np.ndarray, " series"]
    """Of the sales seen; NaN before the first."""
    age: Float[np.ndarray, " series"]
    copula: Copula
    narrowing: Float[np.ndarray, " series"]
    """The share of the lasting error's variance that stated facts have taken away."""

    @property
    def shape(self) -> tuple[int, int]:
        count, h = self.zero.shape
        return count, h

    def scaled(self, factors: Factors) -> "EnsembleDistribution":
        shift = np.log(np.where(factors > 0, factors, 1))
        zero = np.where(factors > 0, self.zero, 1)
        return replace(self, logs=self.logs + shift[..., None], zero=zero)

    def narrowed(self, narrowing: Float[np.ndarray, " series"]) -> "EnsembleDistribution":
        if not len(at := np.flatnonzero(narrowing)):
            return self
        logs, lasting = self.logs.copy(), self.copula.apply(self.covariates(at), self.steps)[0]
        median = logs[at, :, MIDDLE, None]
        logs[at] = (
            median + (logs[at] - median) * np.sqrt(1 - narrowing[at, None] * lasting)[..., None]
        )
        return replace(self, logs=logs, narrowing=narrowing)

    def prob_active(self) -> PerStep:
        return 1 - self.stopped

    @property
    def prob_sale(self) -> PerStep:
        return (1 - self.stopped) * (1 - self.zero)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        quantiles, prob_sale = np.empty((len(spec.probabilities), *self.shape)), self.prob_sale
        logs, cells = self.logs.ravel(), len(KNOTS) * np.arange(self.zero.size).reshape(self.shape)
        for quantile, probability in zip(quantiles, spec.probabilities, strict=True):
            above = (1 - probability) / np.maximum(prob_sale, 1e-300)
            place = np.interp(-ndtri(np.minimum(above, 1)), _SCORES, np.arange(len(KNOTS)))
            left = np.minimum(place.astype(int), len(KNOTS) - 2)
            low, high = logs[cells + left], logs[cells + left + 1]
            sales = _rounded(np.exp(low + (place - left) * (high - low)), self.whole[:, None])
            quantile[:] = np.where(above < 1, sales, 0)
        return Forecasts(quantiles, prob_sale * self._mean_sale() if spec.mean else None)

    def scores(self, sales: PerStep, uniform: PerStep) -> PerStep:
        """The normal scores of these sales, if the product has not stopped.

        `uniform` spreads a zero or a whole number over the probabilities that give it.
        """
        logs = np.log(np.where(sales > 0, sales + self.whole[:, None] * (uniform - 0.5), np.nan))
        shares = (logs[..., None] - self.logs[..., :-1]) / np.maximum(np.diff(self.logs), 1e-9)
        score = KNOTS[0] + np.clip(shares, 0, 1) @ np.diff(KNOTS)
        below = np.where(sales == 0, uniform * self.zero, self.zero + (1 - self.zero) * ndtr(score))
        return ndtri(np.clip(below, 1e-3, 1 - 1e-3))

    def covariates(self, chosen: Positions) -> Float[np.ndarray, "chosen step covariate"]:
        """In the order of the copula's `COVARIATES`."""
        spread, noise = np.log(self.spread[chosen]), self.log_noise[chosen, None]
        columns = (
            1,
            np.clip(spread, -3, 1),
            np.clip(spread - spread[:, :1], -1, 3),
            np.nan_to_num(np.clip(spread[:, :1] - noise, -2, 2)),
            np.isnan(noise),
            self.zero[chosen],
            1 / np.sqrt(1 + self.age[chosen, None]),
            np.log(np.minimum(self.steps, 64)) - 1.5,
        )
        return np.stack(np.broadcast_arrays(*columns), -1, dtype=float)

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        lasting, log_memory = self.copula.apply(self.covariates(chosen), self.steps)
        taken = self.narrowing[chosen, None]
        lasting = lasting * (1 - taken) / (1 - taken * lasting)
        scores = joint_scores(lasting, log_memory, draws.innovations)
        count = scores.shape[2]
        rows = scores.reshape(-1, count)
        if count < (size := size_class(count, 128)):
            rows = np.pad(rows, ((0, 0), (0, size - count)))
        # Very large or small sales fit float32 once they are in units of their series' median.
        logs, whole, h = self.logs[chosen], self.whole[chosen], self.shape[1]
        unit = logs[:, :, MIDDLE].max(1)
        unit *= np.where(whole, unit, abs(unit)) > _LARGEST_WHOLE
        logs = np.minimum(logs - unit[:, None, None], 80).reshape(-1, len(KNOTS)).astype("f4")
        given = rows, logs, self.zero[chosen].ravel().astype("f4"), (whole & (unit == 0)).repeat(h)
        paths = map_rows(sales_at, given, tile=1024)[:, :count].reshape(scores.shape)
        paths *= draws.uniform[:, None].astype("f4") >= self.stopped[chosen, :, None].astype("f4")
        return paths * np.exp(unit)[:, None, None] if unit.any() else paths

    def _mean_sale(self) -> PerStep:
        """By quadrature over the normal score."""
        logs, whole = self.logs.reshape(-1, len(KNOTS)), self.whole.repeat(self.shape[1])
        means = np.empty(len(logs))
        for low in range(0, len(logs), _CELLS_PER_BLOCK):
            block = slice(low, low + _CELLS_PER_BLOCK)
            means[block] = (
                _rounded(np.exp(logs[block] @ _AT_NODES), whole[block, None]) @ _NODE_WEIGHTS
            )
        return means.reshape(self.shape)


def _rounded(sales: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.where(whole, np.maximum(np.rint(sales), 1), sales) if whole.any() else sales
