"""`bass-ekf`: Bass by Kalman filter, from the prior of `bass`."""

import itertools
from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, Method, flags_where, status_where
from jaxdiff.forecasters.curve.prior import SeriesPriors, series_priors, unusual_volume
from jaxdiff.forecasters.distribution import Positions
from jaxdiff.forecasters.draws import PATHS, Draws
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.search import best_setting
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models import bass_ekf
from jaxdiff.models.bass_ekf import Gaussian, Noise
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import Theta, life_cycle
from jaxdiff.models.observations import Periods
from jaxdiff.models.stats import no_peak_in_sight
from jaxdiff.numerics import linalg
from jaxdiff.numerics.special import Scalar
from jaxdiff.options.types import Json
from jaxdiff.status import Flag, Status

WEAK_NOISE = Noise(sales=0.3, report=0.1, drift=0.03)
NOISE_GRID = [
    Noise(*x) for x in itertools.product((0.1, 0.25, 0.5, 1), (0.1, 1), (0.0, 0.01, 0.04, 0.12))
]
"""The paper's noise settings are not known, so `learn` chooses among these."""
_N_COORDINATES = 3
_TILE = 8
_Matrix = tuple[tuple[Scalar, ...], ...]

storable(Noise)


class BassEkf(Method):
    name = "bass-ekf"
    builds_on = ("bass",)

    def learn(self, history: SeriesBatch, context: FitContext) -> Json:
        def fit(series: SeriesBatch, setting: np.ndarray) -> FittedFilter:
            noise = Noise(*np.array(NOISE_GRID)[setting].T)
            return _fit_filter(series, context.prior or Prior(), noise)

        best = NOISE_GRID[best_setting(history, len(NOISE_GRID), context.search_horizon, fit)]
        return {"sales": best.sales, "report": best.report, "drift": best.drift}

    def fit(self, series: SeriesBatch, context: FitContext) -> "FittedFilter":
        prior, noise = context.prior or Prior(), WEAK_NOISE
        if learnt := prior.parts.get(self.name):
            noise = Noise(learnt["sales"], learnt["report"], learnt["drift"])
        return _fit_filter(series, prior, noise)


@dataclass(frozen=True, eq=False)
class FittedFilter(Fitted):
    """Sales are in `unit`s, which are NaN where there is no estimate."""

    unit: Float[np.ndarray, " series"]
    mean: tuple[np.ndarray, ...]
    covariance: tuple[tuple[np.ndarray, ...], ...]
    recent_sales: Float[np.ndarray, " series"]
    noise: Noise
    length: Float[np.ndarray, " series"]
    periods_left: Float[np.ndarray, " series"]
    n: Float[np.ndarray, " series"]
    sse: Float[np.ndarray, " series"]

    @property
    def rows(self) -> tuple[object, ...]:
        return self.mean, self.covariance, self.recent_sales, self.noise

    def distribution(self, h: int) -> NormalDistribution:
        moments = map_rows(_Projection(size_class(h)), self.rows)
        location, sd = (x[:, :h] * self.unit[:, None] for x in moments)
        return _FilterDistribution(location, sd, "additive", fitted=self)

    def describe(self) -> Columns:
        theta = self.mean[2] + np.log(self.unit), *self.mean[3:]
        inputs = theta, self.mean[0] * self.unit, self.length, self.periods_left
        params, features = map_lanes(_describe, inputs)
        spread = linalg.triangle(_N_COORDINATES, lambda i, j: self.covariance[2 + i][2 + j])
        imitation = params["q"] / (params["p"] + params["q"])
        log_slopes = {"p": (0, 1, -imitation), "q": (0, 1, 1 - imitation), "m": (1, 0, 0)}
        columns = {}
        for name, slopes in log_slopes.items():
            columns[name] = params[name]
            columns[f"{name}_se"] = params[name] * np.sqrt(abs(linalg.quadratic(spread, slopes)))
        columns |= features | {"sse": self.sse * self.unit**2}
        known = self.status == Status.OK
        return {"n": self.n} | {name: np.where(known, x, np.nan) for name, x in columns.items()}


@dataclass(frozen=True, eq=False)
class _FilterDistribution(NormalDistribution):
    """The periods of a path share the error of the filter's state."""

    fitted: FittedFilter = field(kw_only=True)

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        _, h, count = draws.innovations.shape
        innovations = np.zeros((len(chosen), size_class(h), PATHS))
        innovations[:, :h, :count] = draws.innovations
        offsets = map_rows(_deviations, (take(self.fitted.rows, chosen), innovations), tile=_TILE)
        scale = self.fitted.unit[chosen, None, None]
        return self._sales(self.location[chosen, :, None] + scale * offsets[:, :h, :count])


def _fit_filter(series: SeriesBatch, prior: Prior, noise: Noise) -> FittedFilter:
    stats, priors = series.stats, series_priors(Bass(), "log", prior, series)
    noise = Noise(*(np.broadcast_to(np.asarray(x, float), len(series)) for x in noise))
    theta, sold = priors.coordinates.mean, stats.positives > 0
    unit = np.where(sold, stats.first, np.exp(theta[0]))
    inputs = theta, _first_covariance(priors), noise, unit, priors.knows_level
    mean, covariance, recent_sales, sse = map_lanes(_filter, inputs, series.data)

    failures = {
        Status.TOO_SHORT: ~(sold | priors.knows_level),
        Status.NOT_CONVERGED: ~np.isfinite(mean).all(0),
    }
    growing = no_peak_in_sight(stats) & (stats.n_log > _N_COORDINATES)
    flags = {
        Flag.UNUSUAL_VOLUME: unusual_volume(prior, series),
        Flag.PRIOR_LED: stats.present <= _N_COORDINATES,
        Flag.NO_PEAK_IN_SIGHT: growing,
    }
    return FittedFilter(
        np.where(status_where(failures) == Status.OK, unit, np.nan),
        mean,
        covariance,
        recent_sales,
        noise,
        length=series.length.astype(float),
        periods_left=series.periods_left,
        n=stats.present,
        sse=sse,
        status=status_where({Status.NOT_IDENTIFIED: growing & prior.is_weak} | failures),
        flags=flags_where(flags),
    )


def _first_covariance(priors: SeriesPriors) -> linalg.Triangle:
    """Where the prior knows no level, the first sale tells log m + log p within a factor of e."""
    mean, (level_row, *shape_rows), *_ = priors.coordinates
    by_first_sale = 1, 1, -1 / (1 + np.exp(-mean[2]))
    pairs = zip(level_row, by_first_sale, strict=True)
    rows = [[np.where(priors.knows_level, learnt, first) for learnt, first in pairs]]
    rows += [[0] * i + list(row) for i, row in enumerate(shape_rows, 1)]
    precision = linalg.triangle(_N_COORDINATES, lambda i, j: sum(r[i] * r[j] for r in rows))
    return linalg.invert(precision)


def _filter(
    series: Periods, inputs: tuple[Theta, linalg.Triangle, Noise, Scalar, Scalar]
) -> tuple[tuple[Scalar, ...], _Matrix, Scalar, Scalar]:
    theta, spread, noise, unit, knows_level = inputs
    bass = Bass()
    # With no idea of the level, the curve starts through the first sale, which is one unit.
    through_first = -bass.log_sales(bass.constants((0 * unit, *theta[1:])), 1.0)
    level = jnp.where(knows_level, theta[0] - jnp.log(unit), through_first)
    zero = 0 * unit
    rows = [[zero] * 5] * 2 + [
        [zero, zero, *(spread[max(i, j)][min(i, j)] for j in range(3))] for i in range(3)
    ]
    start = Gaussian(jnp.stack([zero, zero, level, *theta[1:]]), jnp.array(rows))
    (mean, covariance), recent_sales, sse = bass_ekf.run(series, start, noise, unit)
    return tuple(mean), tuple(map(tuple, covariance)), recent_sales, sse


@dataclass(frozen=True)
class _Projection:
    steps: int

    def __call__(
        self, row: tuple[tuple[Scalar, ...], _Matrix, Scalar, Noise]
    ) -> tuple[Float[Array, " step"], Float[Array, " step"]]:
        mean, covariance, recent_sales, noise = row
        state = Gaussian(jnp.array(mean), jnp.array(covariance))
        return bass_ekf.project(state, noise, recent_sales, self.steps)


def _deviations(
    row: tuple[tuple[tuple[Scalar, ...], _Matrix, Scalar, Noise], Float[Array, "step draw"]],
) -> Float[Array, "step draw"]:
    (mean, covariance, recent_sales, noise), innovations = row
    state = Gaussian(jnp.array(mean), jnp.array(covariance))
    return bass_ekf.deviations(state, noise, recent_sales, innovations)


def _describe(
    inputs: tuple[Theta, Scalar, Scalar, Scalar],
) -> tuple[dict[str, Scalar], dict[str, Scalar]]:
    theta, total, length, periods_left = inputs
    params = Bass().params(theta)
    # The Bass equation over n periods is that over one, with both rates n times as high.
    n = jnp.where(jnp.isinf(periods_left), 1, jnp.maximum(periods_left, 1))
    at_end = bass_ekf.next_total(total, n * params["p"], n * params["q"], params["m"])
    at_end = jnp.where(jnp.isinf(periods_left), params["m"], at_end)
    remaining = jnp.where(periods_left > 0, at_end - total, 0)
    features = life_cycle(Bass(), theta, length, jnp.inf + length)
    return params, features | {"market_remaining": remaining}
