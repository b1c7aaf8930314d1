"""`bass-ekf`: Bass by Kalman filter, from the prior of `bass`."""

import itertools
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, Estimate, Setting
from jaxdiff.forecasters.curve.prior import beliefs_for, unusual_volume
from jaxdiff.forecasters.distribution import Prediction, Request, gaussian
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models import bass_ekf
from jaxdiff.models.bass_ekf import Gaussian, Noise
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import life_cycle
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.stats import no_peak_in_sight
from jaxdiff.numerics import linalg
from jaxdiff.status import Flag, Status

WEAK_NOISE = Noise(sales=0.3, report=0.1, drift=0.03)
GRID = [
    Noise(*x) for x in itertools.product((0.1, 0.25, 0.5, 1), (0.1, 1), (0.0, 0.01, 0.04, 0.12))
]
"""The paper's noise settings are not known, so `learn` chooses among these."""


def _filter(series: Any, task: Any) -> Any:
    theta, spread, noise, unit, knows_level = task
    bass = Bass()
    # With no idea of the level, the curve starts through the first sale, which is one unit.
    through_first = -bass.log_sales(bass.constants((0 * unit, *theta[1:])), 1.0)
    level = jnp.where(knows_level, theta[0] - jnp.log(unit), through_first)
    zero = 0 * unit
    rows = [[zero] * 5] * 2 + [
        [zero, zero, *(spread[max(i, j)][min(i, j)] for j in range(3))] for i in range(3)
    ]
    start = Gaussian(jnp.stack([zero, zero, level, *theta[1:]]), jnp.array(rows))
    (mean, covariance), recent, sse = bass_ekf.run(series, start, noise, unit)
    return tuple(mean), tuple(map(tuple, covariance)), recent, sse


@dataclass(frozen=True)
class _Projection:
    steps: int

    def __call__(self, row: Any) -> Any:
        mean, covariance, recent, noise = row
        state = Gaussian(jnp.array(mean), jnp.array(covariance))
        return bass_ekf.project(state, noise, recent, self.steps)


def _describe(task: Any) -> Any:
    theta, length = task
    return Bass().params(theta), life_cycle(Bass(), theta, length, jnp.inf + length)


class FilterEstimate(Estimate):
    def __init__(self, lanes: SeriesBatch, setting: Setting, noise: Noise | None = None) -> None:
        super().__init__(lanes, "bass-ekf")
        prior = setting.prior or Prior()
        if noise is None:
            noise = Noise(**prior.parts["bass-ekf"]) if "bass-ekf" in prior.parts else WEAK_NOISE
        self.noise = Noise(*(np.broadcast_to(np.asarray(x, float), len(lanes)) for x in noise))
        belief, _, _, knows_level = beliefs_for(CURVES["bass"], "log", prior, lanes)
        # The first sale then tells log m + log p, to within a factor of e.
        by_first = 1, 1, -1 / (1 + np.exp(-belief.mean[2]))
        rows = [
            [
                np.where(knows_level, w, x)
                for w, x in zip(belief.whitening[0], by_first, strict=True)
            ]
        ]
        rows += [[0] * i + list(row) for i, row in enumerate(belief.whitening) if i]
        spread = linalg.invert(linalg.triangle(3, lambda i, j: sum(r[i] * r[j] for r in rows)))

        sold = lanes.stats.positives > 0
        self.unit = np.array(np.where(sold, lanes.stats.first, np.exp(belief.mean[0])))
        task = belief.mean, spread, self.noise, self.unit, knows_level
        self.mean, self.covariance, self.recent, self.sse = map_lanes(_filter, task, lanes.data)
        self.status[~np.isfinite(self.mean).all(0)] = Status.NOT_CONVERGED
        self.status[~(sold | knows_level)] = Status.TOO_SHORT
        self.flags[unusual_volume(prior, lanes)] |= Flag.UNUSUAL_VOLUME
        self.flags[lanes.stats.present <= 3] |= Flag.PRIOR_LED
        self.unit[self.status != Status.OK] = np.nan
        growing = no_peak_in_sight(lanes.stats) & (lanes.stats.n_log > 3)
        self.flags[growing] |= Flag.NO_PEAK_IN_SIGHT
        self.status[growing & prior.is_weak] = Status.NOT_IDENTIFIED

    def predict(self, request: Request) -> Prediction:
        rows = self.mean, self.covariance, self.recent, self.noise
        moments = map_rows(_Projection(size_class(request.h)), rows)
        centre, sd = (x[:, : request.h] * self.unit[:, None] for x in moments)
        return gaussian(centre, sd, None, "additive", request)

    def describe(self) -> Columns:
        theta = self.mean[2] + np.log(self.unit), *self.mean[3:]
        params, features = map_lanes(_describe, (theta, self.lanes.length.astype(float)))
        spread = linalg.triangle(3, lambda i, j: self.covariance[2 + i][2 + j])
        imitation = params["q"] / (params["p"] + params["q"])
        log_slopes = {"p": (0, 1, -imitation), "q": (0, 1, 1 - imitation), "m": (1, 0, 0)}
        columns = {}
        for name, slopes in log_slopes.items():
            columns[name] = params[name]
            columns[f"{name}_se"] = params[name] * np.sqrt(abs(linalg.quadratic(spread, slopes)))
        features["market_remaining"] = params["m"] - self.mean[0] * self.unit
        columns |= features | {"sse": self.sse * self.unit**2}
        known = self.status == Status.OK
        return {"n": self.lanes.stats.present} | {
            k: np.where(known, x, np.nan) for k, x in columns.items()
        }
