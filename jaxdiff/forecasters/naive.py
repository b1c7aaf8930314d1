"""`naive`: the last value, and before launch the median first value of the history."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, Method, status_where
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.forecasters.prior import WEAK_SIGMA
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.naive import walk
from jaxdiff.options.types import Json
from jaxdiff.status import Status

_IQR_OF_NORMAL = 1.349


@dataclass(frozen=True, eq=False)
class FittedNaive(Fitted):
    last_sales: Float[np.ndarray, " series"]
    sigma: Float[np.ndarray, " series"]
    start_variance: Float[np.ndarray, " series"]
    """What has built up before the first step."""
    n: Float[np.ndarray, " series"]
    sse: Float[np.ndarray, " series"]

    def distribution(self, h: int) -> NormalDistribution:
        ones = np.ones((len(self.sigma), h))
        # Spread so that step j has the variance start_variance + j*sigma^2.
        variance = self.sigma[:, None] ** 2 + self.start_variance[:, None] / np.arange(1, h + 1)
        location = self.last_sales[:, None] * ones
        return NormalDistribution(location, np.sqrt(variance), "additive", impulse_response=ones)

    def describe(self) -> Columns:
        return {"n": self.n, "last_sales": self.last_sales, "sse": self.sse, "sigma": self.sigma}


class Naive(Method):
    name = "naive"

    def learn(self, history: SeriesBatch, context: FitContext) -> Json:
        low, median, high = np.quantile(history.stats.first, [0.25, 0.5, 0.75]).tolist()
        return {"first_sales": median, "sd": (high - low) / _IQR_OF_NORMAL}

    def fit(self, series: SeriesBatch, context: FitContext) -> FittedNaive:
        last, when, steps, sse = map_lanes(walk, (), series.data)
        unsold, start_sd = np.isnan(last), 0.0
        if context.has_learnt(self.name):
            learnt = context.learnt(self.name)
            last[unsold], start_sd = learnt["first_sales"], learnt["sd"]
        # One imagined step gives a series of a single period an interval.
        imagined = WEAK_SIGMA["additive"] * np.fmax(series.stats.max_sales, last)
        sigma = np.sqrt((imagined**2 + sse) / (1 + steps))
        return FittedNaive(
            last,
            sigma,
            start_variance=(series.length - when) * sigma**2 + unsold * start_sd**2,
            n=series.stats.present - series.stats.negatives,
            sse=np.where(steps > 0, sse, np.nan),
            status=status_where({Status.TOO_SHORT: np.isnan(last)}),
        )
