"""`naive`: the last value, and before launch the median first value of the history."""

import numpy as np

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, Estimate, Setting
from jaxdiff.forecasters.distribution import Prediction, Request, gaussian
from jaxdiff.forecasters.prior import WEAK_SIGMA
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.naive import walk
from jaxdiff.status import Status


class NaiveEstimate(Estimate):
    def __init__(self, lanes: SeriesBatch, setting: Setting) -> None:
        super().__init__(lanes, "naive")
        self.last, when, self.steps, self.sse = map_lanes(walk, (), lanes.data)
        unsold, start_sd = np.isnan(self.last), 0.0
        if setting.prior is not None and "naive" in setting.prior.parts:
            first = setting.prior.parts["naive"]
            self.last[unsold], start_sd = first["first_sales"], first["sd"]
        # One imagined step gives a series of a single period an interval.
        imagined = WEAK_SIGMA["additive"] * np.fmax(lanes.stats.max_sales, self.last)
        self.sigma = np.sqrt((imagined**2 + self.sse) / (1 + self.steps))
        self.doubt = (lanes.length - when) * self.sigma**2 + unsold * start_sd**2
        """The variance that has built up before the first step."""
        self.status[np.isnan(self.last)] = Status.TOO_SHORT

    def predict(self, request: Request) -> Prediction:
        effects = np.ones((len(self.lanes), request.h))
        # Spread so that step j has the variance doubt + j*sigma^2.
        variance = self.sigma[:, None] ** 2 + self.doubt[:, None] / np.arange(1, request.h + 1)
        centre = self.last[:, None] * effects
        return gaussian(centre, np.sqrt(variance), effects, "additive", request)

    def describe(self) -> Columns:
        sse = np.where(self.steps > 0, self.sse, np.nan)
        counts = {"n": self.lanes.stats.present - self.lanes.stats.negatives}
        return counts | {"last_sales": self.last, "sse": sse, "sigma": self.sigma}


def learn_naive(history: SeriesBatch) -> dict[str, float]:
    low, median, high = np.quantile(history.stats.first, [0.25, 0.5, 0.75]).tolist()
    return {"first_sales": median, "sd": (high - low) / 1.349}
