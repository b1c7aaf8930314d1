"""`bass-ols`: the discrete Bass regression."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.forecasters.base import Columns, Estimate, Mixed, Setting
from jaxdiff.forecasters.curve.fitted import estimate_curve
from jaxdiff.forecasters.distribution import Prediction, Request, gaussian
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models import bass_ols
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import life_cycle
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.numerics import linalg
from jaxdiff.status import Flag, Status


def estimate_regression(lanes: SeriesBatch, setting: Setting) -> Estimate:
    """Where the regression is no life cycle and there is a prior, `bass` stands in for it."""
    regression = RegressionEstimate(lanes)
    if setting.prior is None:
        return regression
    prior = setting.prior if "bass/log" in setting.prior.curves else Prior()
    failed = np.flatnonzero(regression.status != Status.OK)
    fallback = estimate_curve(
        CURVES["bass"], lanes.take(failed), replace(setting, prior=prior), "log"
    )
    fallback.flags |= Flag.FALLBACK
    return Mixed(lanes, [(np.arange(len(lanes)), regression), (failed, fallback)])


def _regress(series: Any, unit: Any) -> Any:
    *sums, squares, total = bass_ols.normal_equations(series, unit)
    inverse = linalg.invert(linalg.triangle(3, lambda i, j: sums[i + j]))
    c = tuple(
        linalg.dot([inverse[max(i, j)][min(i, j)] for j in range(3)], sums[5:]) for i in range(3)
    )
    sse = jnp.maximum(squares - linalg.dot(c, sums[5:]), 0)
    slopes = jax.jacfwd(lambda x: bass_ols.parameters(tuple(x)))(jnp.stack(c))
    variances = {name: linalg.quadratic(inverse, tuple(x)) for name, x in slopes.items()}
    params = bass_ols.parameters(c)
    features = life_cycle(Bass(), Bass().coords(params), series.length, jnp.inf * unit)
    return c, total, sse, params, variances, features


@dataclass(frozen=True)
class _Projection:
    steps: int

    def __call__(self, row: Any) -> Any:
        return bass_ols.project(row[0], row[1], self.steps)


class RegressionEstimate(Estimate):
    def __init__(self, lanes: SeriesBatch) -> None:
        super().__init__(lanes, "bass-ols")
        self.n, self.unit = lanes.stats.present, np.maximum(lanes.stats.total, 1e-300)
        found = map_lanes(_regress, self.unit, lanes.data)
        self.c, self.total, sse, self.params, self.variances, self.features = found
        self.sse = sse * self.unit**2
        self.sigma = np.sqrt(self.sse / np.where(self.n > 3, self.n - 3, np.nan))
        life_cycle = (self.c[2] < -1e-9) & (self.c[0] > 0) & np.isfinite(self.sse)
        self.status[~life_cycle] = Status.NOT_IDENTIFIED
        self.status[self.n <= 3] = Status.TOO_SHORT

    def predict(self, request: Request) -> Prediction:
        sales = map_rows(_Projection(size_class(request.h)), (self.c, self.total), tile=1024)
        scale = np.where(self.status == Status.OK, self.unit, np.nan)[:, None]
        return gaussian(
            sales[:, : request.h] * scale, self.sigma[:, None], None, "additive", request
        )

    def describe(self) -> Columns:
        columns, unit = {}, self.unit
        with np.errstate(all="ignore"):
            for name, scale in (("p", 1), ("q", 1), ("m", unit)):
                columns[name] = self.params[name] * scale
                columns[f"{name}_se"] = np.sqrt(self.variances[name]) * self.sigma / unit * scale
            aic = self.n * (np.log(2 * np.pi * self.sse / self.n) + 1) + 8
        columns |= {
            "t_star": self.features["t_star"],
            "peak_sales": self.features["peak_sales"] * unit,
            "market_total": columns["m"],
            "market_remaining": np.maximum(columns["m"] - self.total * unit, 0),
            "local_skew": self.features["local_skew"],
            "peak_skew": self.features["peak_skew"],
        }
        columns = {
            name: np.where(self.status == Status.OK, x, np.nan) for name, x in columns.items()
        }
        quality = {"sse": self.sse, "sigma": self.sigma, "aic": aic}
        return (
            {"n": self.n}
            | columns
            | {k: np.where(self.n > 3, x, np.nan) for k, x in quality.items()}
        )
