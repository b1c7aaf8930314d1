"""Draws of a fitted curve's peak. Every draw is made on the device from its own key."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine import driver
from jaxdiff.engine.tiles import Slices, Tree, map_lanes, take
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.curve.solve import LOG_HEADROOM, CurveFit, assess
from jaxdiff.models.curves.curve import Constants, Curve, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Periods
from jaxdiff.models.stats import StatsKernel, no_peak_in_sight
from jaxdiff.numerics import linalg, random
from jaxdiff.numerics.special import Scalar

ROUNDS = (2, 4, 9, 60)
TOLERANCE = 1e-3
"""In log likelihood: a twentieth of a standard error, before a last step that is still taken."""


class ReplicateSpec(NamedTuple):
    """What a replicate's data are made from."""

    key: Scalar
    theta: Theta
    scale: Scalar
    """What multiplies the noise."""
    n: Scalar
    length: Scalar


def _noise_ratio(task: tuple[Array, Array]) -> Scalar:
    """sqrt(dof/chi-squared). With a fixed variance, a 90% interval covers only 83% at n = 8."""
    key, dof = task

    def add(i: Scalar, total: Scalar) -> Scalar:
        return total + random.normal(key, -1 - i) ** 2

    total = lax.fori_loop(np.int32(0), dof.astype("int32"), add, jnp.zeros((), "float32"))
    return jnp.sqrt(dof / total)


@dataclass(frozen=True)
class Replicates:
    """A source of new data: the fitted curve plus noise, missing where the real data are.

    A series stores its residuals by period, and after them the same without the missing ones.
    """

    objective: Objective
    method: str
    unlogged: bool = False

    def begin(self, spec: ReplicateSpec) -> Constants:
        return self.objective.curve.constants(spec.theta)

    def observe(
        self, spec: ReplicateSpec, constants: Constants, t: Scalar, read: Callable[[Scalar], Scalar]
    ) -> tuple[Constants, Scalar]:
        if self.method == "refit":
            noise = random.normal(spec.key, t)
        else:
            noise = read(spec.length + jnp.floor(random.uniform(spec.key, t) * spec.n))
        y = self.objective.expected(constants, t) + spec.scale * noise + 0 * read(t - 1)
        return constants, jnp.exp(y) if self.unlogged else y


@dataclass(frozen=True)
class _LastResidual:
    objective: Objective

    def __call__(self, series: Periods, theta: Theta) -> Scalar:
        y = series.fold(
            lambda last, t, y: jnp.where(t == series.length, y, last), 0 * series.length
        )
        return y - self.objective.expected(self.objective.curve.constants(theta), series.length)


@dataclass(frozen=True)
class PeakOf:
    """What a draw is summarised by."""

    curve: Curve
    with_parameters: bool = False

    def __call__(self, theta: Theta) -> dict[str, Scalar]:
        curve, time = self.curve, self.curve.peak_time(theta)
        peak = {"t_star": time, "peak_sales": jnp.exp(curve.log_rate(theta, time))}
        peak |= {"voice": curve.voice(theta), "peak_period": curve.best_period(theta)}
        return peak | (curve.params(theta) if self.with_parameters else {})


@dataclass(frozen=True)
class _Perturbed:
    """Parameters drawn about their estimates, and that curve's sse against the real sales."""

    objective: Objective
    method: str

    def __call__(
        self, series: Periods, task: tuple[Array, Theta, Tree, FitInputs]
    ) -> tuple[Theta, Scalar]:
        key, theta, spread, inputs = task
        curve = self.objective.curve
        noise = [random.normal(key, i) for i in range(len(theta))]
        if self.method == "paper":
            params = curve.params(theta)
            moved = zip(curve.parameters, spread, noise, strict=True)
            theta = curve.coords({name: params[name] + se * z for name, se, z in moved})
        else:
            steps = [linalg.dot(row, noise) for row in spread]
            lower, upper, _ = self.objective.bounds(inputs._replace(ceiling=jnp.inf))
            theta = jax.tree.map(jnp.clip, tuple(map(jnp.add, theta, steps)), lower, upper)
        theta = self.objective.apply_fixed(theta, inputs)
        constants = curve.constants(theta)

        def add(sse: Scalar, t: Scalar, y: Scalar) -> Scalar:
            return sse + jnp.where(
                jnp.isnan(y), 0, (y - self.objective.expected(constants, t)) ** 2
            )

        return theta, series.fold(add, 0 * series.length)


class Bootstrap:
    """Draws for the series of one fit, some series at a time."""

    def __init__(
        self, fit: CurveFit, described: Columns, method: str, draws: int, seed: int
    ) -> None:
        self.fit, self.described = fit, described
        self.method, self.draws = method, draws
        self.keys = random.fold_in(fit.series.hashes, np.full(1, seed))

    def draw(self, chosen: np.ndarray, with_parameters: bool) -> Columns:
        """[series, draw] values. A dropped draw is NaN; with no peak in sight, it peaks at inf.

        `noise_ratio` is the standard deviation that a draw was made with, over the fit's.
        """
        keys = random.fold_in(self.keys[chosen, None], np.arange(self.draws)).ravel()
        refitted = self.method in ("refit", "residual")
        theta, sse, no_peak, ratio = (self._refit if refitted else self._perturb)(chosen, keys)
        columns = map_lanes(PeakOf(self.fit.curve, with_parameters), theta) | {"sse": sse}
        dropped = np.flatnonzero(~np.isfinite(sse + theta[0] + columns["t_star"]))
        for name, column in columns.items():
            column[dropped] = np.nan
            column[no_peak] = np.inf if name in ("t_star", "peak_period", "peak_sales") else np.nan
        return {
            name: x.reshape(len(chosen), -1)
            for name, x in (columns | {"noise_ratio": ratio}).items()
        }

    @cached_property
    def _covariance(self) -> linalg.Triangle:
        return self.fit.covariance()[0]

    def _repeated(self, tree: Tree, chosen: np.ndarray) -> Tree:
        return jax.tree.map(
            lambda x: np.repeat(x, self.draws) if np.ndim(x) else x, take(tree, chosen)
        )

    def _refit(
        self, chosen: np.ndarray, keys: np.ndarray
    ) -> tuple[Theta, np.ndarray, np.ndarray, np.ndarray]:
        fit, length = self.fit, self.fit.data.length
        wanted = fit.theta, fit.n, length, fit.n - fit.free, fit.inputs._replace(anchor=(1.0, 0.0))
        theta, n, length, dof, inputs = self._repeated(wanted, chosen)
        if self.method == "refit":
            ratio = map_lanes(_noise_ratio, (keys, dof))
            scale = ratio * self._repeated(fit.sigma, chosen)
        else:
            ratio, scale = np.ones(len(keys)), np.sqrt(n / dof)
        values, start = self._residuals(chosen)
        source, spec = (
            Replicates(fit.objective, self.method),
            ReplicateSpec(keys, theta, scale, n, length),
        )
        data = Slices(values, np.repeat(start, self.draws), length, source, spec)

        exact, solver = self._repeated(fit.exact_test, chosen), fit.options.solver
        config = driver.SolverConfig(
            TOLERANCE, ROUNDS, solver, curvature=not np.all(fit.exact_test)
        )
        solution = driver.solve(fit.objective, data, inputs, theta, config)
        no_peak = np.zeros(len(keys), bool)
        if config.curvature:
            no_peak = assess(fit.objective, solution, inputs)[1] & np.logical_not(exact)
        # Only a market several times the sales so far can be on its way to infinity.
        vast = np.flatnonzero(exact & (solution.theta[0] > inputs.ceiling - LOG_HEADROOM + 1))
        if len(vast):
            sales = replace(data.take(vast), source=replace(source, unlogged=True))
            no_peak[vast] = no_peak_in_sight(map_lanes(StatsKernel(), (), sales))
        return solution.theta, solution.sse, np.flatnonzero(no_peak), ratio

    def _residuals(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values that `Replicates` reads, and where each series' begin."""
        fit, length = self.fit, self.fit.data.length[chosen]
        owner, periods = np.repeat(np.arange(len(chosen)), length), ranges(0 * length + 1, length)
        prefixes = replace(fit.data.take(chosen[owner]), length=periods)
        residuals = map_lanes(
            _LastResidual(fit.objective), take(fit.theta, chosen[owner]), prefixes
        )
        seen, n = ~np.isnan(residuals), fit.n[chosen].astype(np.int64)
        mean = np.bincount(owner[seen], residuals[seen], len(chosen)) / n
        start, values = 2 * offsets_of(length)[:-1], np.zeros(2 * len(owner))
        values[ranges(start, length)] = residuals
        values[ranges(start + length, n)] = (residuals - mean[owner])[seen]
        return values, start

    def _perturb(
        self, chosen: np.ndarray, keys: np.ndarray
    ) -> tuple[Theta, np.ndarray, np.ndarray, np.ndarray]:
        fit = self.fit
        spread: Tree
        if self.method == "paper":
            spread = tuple(
                np.nan_to_num(self.described[f"{name}_se"]) for name in fit.curve.parameters
            )
        else:
            with np.errstate(all="ignore"):
                spread = linalg.cholesky(self._covariance)
        task = keys, *self._repeated((fit.theta, spread, fit.inputs), chosen)
        data = fit.data.take(np.repeat(chosen, self.draws))
        theta, sse = map_lanes(_Perturbed(fit.objective, self.method), task, data)
        return theta, sse, np.empty(0, int), np.ones(len(keys))
