"""`naive`: the last value, and before launch the median first value of the history."""

import numpy as np

from jaxdiff.engine.tiles import map_lanes
from jaxdiff.models.naive import Walk
from jaxdiff.tasks.estimate import Columns, Estimate, Setting
from jaxdiff.tasks.lanes import Lanes
from jaxdiff.tasks.predictive import Prediction, Request, gaussian
from jaxdiff.tasks.prior import WEAK_NOISE_SHAPE, WEAK_SIGMA
from jaxdiff.tasks.status import Status


class NaiveEstimate(Estimate):
    def __init__(self, lanes: Lanes, setting: Setting) -> None:
        super().__init__(lanes, "naive")
        self.last, when, steps, self.sse = map_lanes(Walk(setting.options.zeros), (), lanes.data)
        weight = 2 * (WEAK_NOISE_SHAPE - 1)
        self.sigma = np.sqrt((weight * WEAK_SIGMA["log"] ** 2 + self.sse) / (weight + steps))
        self.doubt = (lanes.length - when) * self.sigma**2
        """The variance that has built up before the first step."""
        first = None if setting.prior is None else setting.prior.parts.get("naive")
        if first is not None:
            unsold = np.isnan(self.last)
            self.last[unsold], self.doubt[unsold] = first["first_sales"], first["log_sd"] ** 2
        self.status[np.isnan(self.last)] = Status.TOO_SHORT

    def predict(self, request: Request) -> Prediction:
        effects = np.ones((len(self.lanes), request.h))
        with np.errstate(divide="ignore"):
            centre = np.log(self.last)[:, None] * effects
        sigma = self.sigma[:, None]
        # Spread so that step j has the variance doubt + j*sigma^2.
        sigma = sigma * np.sqrt(1 + self.doubt[:, None] / sigma**2 / np.arange(1, request.h + 1))
        return gaussian(centre, sigma, effects, "log", request)

    def describe(self) -> Columns:
        known = np.where(self.status == Status.OK, 1, np.nan)
        columns = {"last_sales": self.last, "sse": self.sse * known, "sigma": self.sigma * known}
        return {"n": self.lanes.survey.logged} | columns


def learn_naive(history: Lanes) -> dict[str, float]:
    first = history.survey.first
    quartiles = np.quantile(np.log(first), [0.25, 0.75])
    return {"first_sales": float(np.median(first)), "log_sd": float(np.ptp(quartiles) / 1.349)}
