"""`bass-ols`: the discrete Bass regression."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, Method, status_where
from jaxdiff.forecasters.curve.fitted import fit_curve
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.routed import Routed
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MAX_PERIODS
from jaxdiff.models import bass_ols
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import life_cycle
from jaxdiff.models.observations import Periods
from jaxdiff.numerics import linalg
from jaxdiff.numerics.special import Scalar
from jaxdiff.status import Status

N_COEFFICIENTS = 3
_Coefficients = tuple[Scalar, ...]
_Named = dict[str, Scalar]


class BassOls(Method):
    name = "bass-ols"
    builds_on = ("bass",)

    def fit(self, series: SeriesBatch, context: FitContext) -> Fitted:
        """Where the regression is no life cycle and there is a prior, `bass` stands in for it."""
        regression = _fit_regression(series)
        if context.prior is None:
            return regression
        prior = context.prior if "bass/log" in context.prior.curves else Prior()
        failed = np.flatnonzero(regression.status != Status.OK)
        curve = fit_curve(Bass(), series.take(failed), replace(context, prior=prior), "log")
        routes = (np.arange(len(series)), regression), (failed, curve.as_fallback())
        return Routed.of(len(series), routes)


@dataclass(frozen=True, eq=False)
class FittedRegression(Fitted):
    """Sales are in `unit`s, but for `sse` and `sigma`."""

    unit: Float[np.ndarray, " series"]
    coefficients: tuple[np.ndarray, ...]
    total: Float[np.ndarray, " series"]
    params: Columns
    variances: Columns
    """Of the parameters, for errors of size 1."""
    features: Columns
    periods_left: Float[np.ndarray, " series"]
    n: Float[np.ndarray, " series"]
    sse: Float[np.ndarray, " series"]

    @property
    def sigma(self) -> np.ndarray:
        return np.sqrt(
            self.sse / np.where(self.n > N_COEFFICIENTS, self.n - N_COEFFICIENTS, np.nan)
        )

    def distribution(self, h: int) -> NormalDistribution:
        sales = map_rows(_Projection(size_class(h)), (self.coefficients, self.total), tile=1024)
        scale = np.where(self.status == Status.OK, self.unit, np.nan)[:, None]
        return NormalDistribution(sales[:, :h] * scale, self.sigma[:, None], "additive")

    def describe(self) -> Columns:
        columns, unit = {}, self.unit
        with np.errstate(all="ignore"):
            for name, scale in (("p", 1), ("q", 1), ("m", unit)):
                columns[name] = self.params[name] * scale
                columns[f"{name}_se"] = np.sqrt(self.variances[name]) * self.sigma / unit * scale
            deviance = self.n * (np.log(2 * np.pi * self.sse / self.n) + 1)
        columns |= {
            "t_star": self.features["t_star"],
            "peak_sales": self.features["peak_sales"] * unit,
            "market_total": columns["m"],
            "market_remaining": self._remaining(columns["m"]),
            "local_skew": self.features["local_skew"],
            "peak_skew": self.features["peak_skew"],
        }
        quality = {"sse": self.sse, "sigma": self.sigma, "aic": deviance + 2 * (N_COEFFICIENTS + 1)}
        return (
            {"n": self.n}
            | {k: np.where(self.status == Status.OK, x, np.nan) for k, x in columns.items()}
            | {k: np.where(self.n > N_COEFFICIENTS, x, np.nan) for k, x in quality.items()}
        )

    def _remaining(self, market: np.ndarray) -> np.ndarray:
        remaining = np.maximum(market - self.total * self.unit, 0)
        if len(ending := np.flatnonzero(self.periods_left <= MAX_PERIODS)):
            rows = take((self.coefficients, self.total, self.periods_left), ending)
            remaining[ending] = map_rows(_sales_to_end, rows) * self.unit[ending]
        return remaining


def _fit_regression(series: SeriesBatch) -> FittedRegression:
    n, unit = series.stats.present, np.maximum(series.stats.total, 1e-300)
    c, total, sse, params, variances, features = map_lanes(_regress, unit, series.data)
    sse = sse * unit**2
    is_life_cycle = (c[2] < -1e-9) & (c[0] > 0) & np.isfinite(sse)
    cases = {Status.TOO_SHORT: n <= N_COEFFICIENTS, Status.NOT_IDENTIFIED: ~is_life_cycle}
    return FittedRegression(
        unit,
        c,
        total,
        params,
        variances,
        features,
        periods_left=series.periods_left,
        n=n,
        sse=sse,
        status=status_where(cases),
    )


def _regress(
    series: Periods, unit: Scalar
) -> tuple[_Coefficients, Scalar, Scalar, _Named, _Named, _Named]:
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


def _sales_to_end(row: tuple[_Coefficients, Scalar, Scalar]) -> Scalar:
    return bass_ols.sales_over(*row)


@dataclass(frozen=True)
class _Projection:
    steps: int

    def __call__(self, row: tuple[_Coefficients, Scalar]) -> Float[Array, " step"]:
        return bass_ols.project(*row, self.steps)
