"""Draws of a fitted curve's peak. Every draw is made on the device from its own key."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine import driver
from jaxdiff.engine.tiles import Slices, Tree, map_lanes, take
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.curve.fitted import FittedCurve
from jaxdiff.forecasters.curve.one_step import one_step
from jaxdiff.forecasters.curve.solve import LOG_HEADROOM, CurveFit, assess
from jaxdiff.models.curves.curve import State, Theta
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

    A series stores the curve's values by period, NaN where the real data are missing, and after
    them its residuals without those.
    """

    method: str
    unlogged: bool = False

    def begin(self, spec: ReplicateSpec) -> tuple[()]:
        return ()

    def observe(
        self, spec: ReplicateSpec, carry: tuple[()], t: Scalar, read: Callable[[Scalar], Scalar]
    ) -> tuple[tuple[()], Scalar]:
        if self.method == "refit":
            noise = random.normal(spec.key, t)
        else:
            noise = read(spec.length + jnp.floor(random.uniform(spec.key, t) * spec.n))
        y = read(t - 1) + spec.scale * noise
        return carry, jnp.exp(y) if self.unlogged else y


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
        constants, first = curve.state_at_launch(theta)

        def add(
            carry: tuple[State, Scalar], t: Scalar, y: Scalar, *x: Scalar
        ) -> tuple[State, Scalar]:
            state, error = self.objective.step(constants, carry[0], t, y, *x)
            return state, carry[1] + jnp.where(jnp.isnan(y), 0, error**2)

        return theta, series.fold(add, (first, 0 * series.length))[1]


class Bootstrap:
    """Draws for the series of one fit, some series at a time."""

    def __init__(
        self,
        fit: CurveFit,
        fitted: FittedCurve,
        described: Columns,
        method: str,
        draws: int,
        seed: int,
    ) -> None:
        self.fit, self.fitted, self.described = fit, fitted, described
        self.method, self.draws = method, draws
        self.keys = random.fold_in(fit.series.hashes, np.full(1, seed))

    def draw(self, chosen: np.ndarray, with_parameters: bool) -> Columns:
        """[series, draw] values. A dropped draw is NaN; with no peak in sight, it peaks at inf.

        `noise_ratio` is the standard deviation that a draw was made with, over the fit's.
        """
        keys = random.fold_in(self.keys[chosen, None], np.arange(self.draws)).ravel()
        refitted = self.method in ("refit", "residual")
        theta, sse, no_peak, ratio = (self._refit if refitted else self._perturb)(chosen, keys)
        columns = self.fitted.peaks(chosen.repeat(self.draws), theta, with_parameters) | {
            "sse": sse
        }
        dropped = np.flatnonzero(~np.isfinite(sse + theta[0] + columns["t_star"]))
        for name, column in columns.items():
            column[dropped] = np.nan
            column[no_peak] = np.inf if name in ("t_star", "peak_period", "peak_sales") else np.nan
        return {
            name: x.reshape(len(chosen), -1)
            for name, x in (columns | {"noise_ratio": ratio}).items()
        }

    def _repeated(self, tree: Tree, chosen: np.ndarray) -> Tree:
        return jax.tree.map(
            lambda x: np.repeat(x, self.draws) if np.ndim(x) else x, take(tree, chosen)
        )

    def _refit(
        self, chosen: np.ndarray, keys: np.ndarray
    ) -> tuple[Theta, np.ndarray, np.ndarray, np.ndarray]:
        fit, length = self.fit, self.fit.data.length
        wanted = fit.theta, fit.n, length, fit.n - fit.free, fit.inputs._replace(anchor=None)
        theta, n, length, dof, inputs = self._repeated(wanted, chosen)
        if self.method == "refit":
            ratio = map_lanes(_noise_ratio, (keys, dof))
            scale = ratio * self._repeated(fit.sigma, chosen)
        else:
            ratio, scale = np.ones(len(keys)), np.sqrt(n / dof)
        source, spec = Replicates(self.method), ReplicateSpec(keys, scale, n, length)
        data = self._stored(chosen).take(np.arange(len(chosen)).repeat(self.draws))
        data = replace(data, source=source, given=spec)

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

    def _stored(self, chosen: np.ndarray) -> Slices:
        """The values that `Replicates` reads, with the drivers beside the curve's."""
        fit, data = self.fit, self.fit.data.take(chosen)
        length, columns = data.length, 1 + data.regressors
        expected, observed = one_step(fit.objective, take(fit.theta, chosen), data)
        seen, n = ~np.isnan(observed), fit.n[chosen].astype(np.int64)
        owner, residuals = (
            np.repeat(np.arange(len(chosen)), length)[seen],
            (observed - expected)[seen],
        )
        mean = np.bincount(owner, residuals, len(chosen)) / n
        start, rows = 2 * offsets_of(length)[:-1], np.zeros((2 * len(seen), columns))
        rows[ranges(start, length)] = data.values[ranges(data.start, columns * length)].reshape(
            -1, columns
        )
        rows[ranges(start, length), 0] = np.where(seen, expected, np.nan)
        rows[ranges(start + length, n), 0] = residuals - mean[owner]
        return Slices(rows.ravel(), columns * start, length, regressors=data.regressors)

    def _perturb(
        self, chosen: np.ndarray, keys: np.ndarray
    ) -> tuple[Theta, np.ndarray, np.ndarray, np.ndarray]:
        fit = self.fit
        spread: Tree
        if self.method == "paper":
            units = self.fitted.units()
            spread = tuple(
                np.nan_to_num(self.described[f"{name}_se"]) * units.get(name, 1)
                for name in fit.curve.parameters
            )
        else:
            with np.errstate(all="ignore"):
                spread = linalg.cholesky(self.fitted.covariance)
        task = keys, *self._repeated((fit.theta, spread, fit.inputs), chosen)
        data = fit.data.take(np.repeat(chosen, self.draws))
        theta, sse = map_lanes(_Perturbed(fit.objective, self.method), task, data)
        return theta, sse, np.empty(0, int), np.ones(len(keys))
