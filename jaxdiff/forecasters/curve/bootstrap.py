"""Draws of a fitted curve's peak. Every draw is made on the device from its own key."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine import driver, runtime
from jaxdiff.engine.marquardt import Progress
from jaxdiff.engine.repeated import Repeats, map_repeated
from jaxdiff.engine.tiles import Slices, Tree, map_lanes, take
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.curve.fitted import FittedCurve, Peak
from jaxdiff.forecasters.curve.one_step import one_step
from jaxdiff.forecasters.curve.refit import Refit, Refitted, Replicates, ReplicateSpec, marked
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.models.curves.curve import State, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Periods
from jaxdiff.numerics import linalg, random
from jaxdiff.numerics.special import Scalar

Summary = Callable[[Columns, Tree], Columns]
"""From [series, draw] values to one for each series. Hashable."""
REFITTED = ("refit", "residual")
ROUNDS = (2, 4, 8, 60)
TOLERANCE = 1e-3
"""In log likelihood: a twentieth of a standard error, before a last step that is still taken."""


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
        self._repeats = Repeats.of(fit.data, draws)

    def draw(self, chosen: np.ndarray, with_parameters: bool) -> Columns:
        """[series, draw] values. A dropped draw is NaN; with no peak in sight, it peaks at inf.

        `noise_ratio` is the standard deviation that a draw was made with, over the fit's.
        """
        at = chosen.repeat(self.draws)
        if self.method not in REFITTED:
            theta, sse = self._perturb(chosen)
            columns = self.fitted.peaks(at, theta, with_parameters)
            columns = marked(columns, theta, sse, np.False_) | {"noise_ratio": np.ones(len(at))}
        elif self.fit.curve.betas or with_parameters:
            refits = self._refit(chosen, None)
            theta, no_peak, ratio = refits.figures
            columns = self.fitted.peaks(at, theta, with_parameters)
            columns = marked(columns, theta, refits.sse, no_peak) | {"noise_ratio": ratio}
        else:
            columns = self._refit(chosen, Peak(self.fit.curve)).figures
        return {name: x.reshape(len(chosen), self.draws) for name, x in columns.items()}

    def series_per_tile(self) -> int:
        """How many series a GPU takes at once in `summarise`; 0 where that is not to be had."""
        fit = self.fit
        plain = not fit.curve.betas and fit.options.solver != "jaxopt"
        return self._repeats.series * (plain and self.method in REFITTED)

    def summarise(self, chosen: np.ndarray, summary: Summary, given: Tree) -> Columns:
        """`summary(draws, given)`, worked out on a GPU, so that the draws never leave it."""
        kernel, data, inputs, theta = self._replicates(chosen, Peak(self.fit.curve))
        task = Progress.at(theta), inputs, TOLERANCE, ROUNDS[-1]
        columns: Columns = map_repeated(
            kernel, task, data, self._repeats, _OfFigures(summary), given
        )
        return columns

    def _repeated(self, tree: Tree) -> Tree:
        return jax.tree.map(lambda x: np.repeat(x, self.draws) if np.ndim(x) else x, tree)

    def _refit(self, chosen: np.ndarray, peak: Peak | None) -> Refitted:
        kernel, data, *task = self._replicates(chosen, peak)
        start, length, spec, inputs, theta = self._repeated(
            (data.start, data.length, data.given, *task)
        )
        spec = spec._replace(draw=np.tile(np.arange(self.draws), len(chosen)))
        data = replace(data, start=start, length=length, given=spec)
        config = driver.SolverConfig(TOLERANCE, ROUNDS, self.fit.options.solver)
        return driver.in_rounds(kernel, self.fit.objective, data, inputs, theta, config)

    def _replicates(
        self, chosen: np.ndarray, peak: Peak | None
    ) -> tuple[Refit, Slices, FitInputs, Theta]:
        """The kernel, and each series' data, inputs and start, which all its draws share."""
        fit, dof = self.fit, self.fit.n - self.fit.free
        with np.errstate(all="ignore"):
            scale = fit.sigma if self.method == "refit" else np.sqrt(fit.n / dof)
        spec = ReplicateSpec(self.keys, scale, fit.n, dof, fit.data.length, fit.exact_test, 0)
        source = Replicates(self.method, runtime.uses_gpu_layout())
        data = replace(self._stored(chosen), source=source, given=take(spec, chosen))
        exact = bool(np.any(fit.exact_test)), bool(np.all(fit.exact_test))
        inputs, theta = take((fit.inputs._replace(anchor=()), fit.theta), chosen)
        return Refit(fit.objective, *exact, peak), data, inputs, theta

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

    def _perturb(self, chosen: np.ndarray) -> tuple[Theta, np.ndarray]:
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
        keys = random.fold_in(self.keys[chosen, None], np.arange(self.draws)).ravel()
        task = keys, *self._repeated(take((fit.theta, spread, fit.inputs), chosen))
        data = fit.data.take(np.repeat(chosen, self.draws))
        theta, sse = map_lanes(_Perturbed(fit.objective, self.method), task, data)
        return theta, sse


@dataclass(frozen=True)
class _OfFigures:
    summary: Summary

    def __call__(self, refits: Refitted, given: Tree) -> Tree:
        return self.summary(refits.figures, given)
