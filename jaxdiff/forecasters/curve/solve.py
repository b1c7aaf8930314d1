"""Fit a curve to many lanes: the problem, its starts, and what the solution is worth."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxdiff.data.ids import show_ids
from jaxdiff.engine import driver
from jaxdiff.engine.marquardt import Solution
from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.errors import InputError
from jaxdiff.forecasters.curve.prior import SeriesPriors
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Outline, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Observed
from jaxdiff.models.stats import SeriesStats, no_peak_in_sight
from jaxdiff.numerics import linalg
from jaxdiff.options.verbs import ModelOptions

LOG_HEADROOM = 16.0
"""Without a prior, a curve's scale may be exp of this (some 9 million) times the sales so far."""
MAX_COORDINATE_SE = 100.0
"""A coordinate with a standard error above this is as good as at its bound."""
EXACT = 1e-13
"""A relative error that is only rounding. Its square keeps an exact fit from dividing by zero."""
ROUNDS = (4, 9, 16, 28, 50, 100, 300)


class CurveFit:
    """The best optimum found for each lane, by maximum likelihood or under `beliefs`."""

    def __init__(
        self,
        curve: Curve,
        errors: str,
        lanes: SeriesBatch,
        options: ModelOptions,
        beliefs: SeriesPriors | None,
    ) -> None:
        stats, self.curve, self.lanes, self.beliefs = lanes.stats, curve, lanes, beliefs
        self.objective = Objective(curve, errors)
        self.data = replace(lanes.data, source=Observed(errors, options.zeros))
        self.n = stats.n_log if errors == "log" else stats.present
        fixed = fixed_parameters(curve, lanes, options)
        self.free = len(curve.coordinates) - sum(~np.isnan(x) for x in fixed.values())
        self.lane = self._lane(fixed)
        self.limit = curve.limit_shape(stats, lanes.length, LOG_HEADROOM)
        self.exact_test = self.limit is not None and errors == "log" and beliefs is None
        self.exact_test &= self.free == len(curve.coordinates)
        # The likelihood of smoothing is flat along its rates, where more digits would mean nothing.
        rough = beliefs is not None or curve.smoothing_priors
        config = driver.SolverConfig(1e-6 if rough else 1e-11, ROUNDS, options.solver)
        if curve.smoothing_priors:
            config = replace(
                config, tolerance=1e-4 if beliefs is None else 1e-5, rounds=ROUNDS[1:-1]
            )
        with np.errstate(all="ignore"):
            self.solution = self._solve(config)

    @property
    def theta(self) -> Theta:
        return self.solution.theta

    @property
    def sigma(self) -> np.ndarray:
        """The posterior mode's, or without a prior sqrt(sse/(n - parameters))."""
        dof = self.n - self.free if self.beliefs is None else self.lane.dof
        return np.sqrt((self.lane.offset + self.solution.sse) / np.where(dof > 0, dof, np.nan))

    def _lane(self, fixed: dict[str, np.ndarray]) -> FitInputs:
        stats, log_errors = self.lanes.stats, self.objective.errors == "log"
        sold = stats.positives > 0
        top, total = np.where(sold, stats.max_sales, 1), np.where(sold, stats.total, 1)
        anchor = np.maximum(stats.best_period, 1), np.log(top)
        if log_errors:
            level = np.minimum(stats.log_at_middle, anchor[1])
            anchor = np.maximum(stats.middle, 1), level
        if self.beliefs is not None:
            belief, shape, rate, _ = self.beliefs
            return FitInputs(2 * (shape - 1) + self.n, 2 * rate, np.inf, anchor, belief, fixed)
        offset = (EXACT * (1 if log_errors else top)) ** 2
        return FitInputs(self.n, offset, np.log(total) + LOG_HEADROOM, anchor, None, fixed)

    def _solve(self, config: driver.SolverConfig) -> Solution:
        stats, beliefs = self.lanes.stats, self.beliefs
        first: Theta = (np.nan, *self.curve.starts(outline(stats, self.lanes.length))[0])
        if beliefs is not None:
            modes = [mode for mode, _ in beliefs.belief.smoothing]
            level = np.where(self.n > 0, np.nan, beliefs.belief.mean[0])
            typical = (level, *beliefs.belief.mean[1:], *modes)
            first = _where(self.n < 8, typical, first)
        if np.any(self.exact_test):
            first = self._start_at_limits(first)
        solution = driver.solve(self.objective, self.data, self.lane, first, config)
        if beliefs is None and self.curve.smoothing_priors:
            self._try_without_smoothing(solution, config)

        chosen = np.flatnonzero(self._in_doubt(solution) & (self.n > 2) & (stats.positives > 0))
        if len(chosen) == 0:
            return solution
        shapes = self.curve.starts(outline(take(stats, chosen), self.lanes.length[chosen]))
        starts = [(np.nan, *shape) for shape in shapes[1:]]
        if beliefs is not None:
            # A prior removes most local optima, so few starts are needed beside its own.
            starts = [take(typical, chosen), *starts[: len(starts) // 2]]
        driver.improve(solution, self.objective, self.data, self.lane, chosen, starts, config)
        return solution

    def _try_without_smoothing(self, solution: Solution, config: driver.SolverConfig) -> None:
        """Unless alpha is clearly above 0, the likelihood may have a better optimum there."""
        clear = solution.theta[4] ** 2 * solution.hessian[4][4] > 12
        clear &= self.lanes.stats.bell_sse > 1.3 * solution.sse
        chosen = np.flatnonzero(~clear & (self.n > self.free))
        start = (*take(solution.theta[:4], chosen), 0.0, 0.0)
        driver.improve(solution, self.objective, self.data, self.lane, chosen, [start], config)

    def _start_at_limits(self, start: Theta) -> Theta:
        """Where Bass has no finite optimum, the straight line through log y is its limit."""
        stats, limit = self.lanes.stats, (np.nan, *(self.limit or ()))
        return _where(self.exact_test & (stats.saturation_score >= -1e-9), limit, start)

    def _in_doubt(self, solution: Solution) -> np.ndarray:
        """Where another start may do better. A curve that leaves only noise has no rival."""
        stats, sse = self.lanes.stats, solution.sse
        if self.objective.errors != "log":
            return np.ones(len(sse), bool)
        # A random walk's one-step errors are twice the roughness.
        allowed = 2.5 if self.curve.smoothing_priors else 1.5
        settled = (sse < allowed * stats.roughness) & (sse < 0.3 * stats.log_variation)
        settled &= solution.converged & (self.n > 2 * self.free)
        if self.beliefs is None:
            settled &= solution.theta[0] < self.lane.ceiling
            for c, x in zip(self.curve.shape, solution.theta[1:], strict=True):
                settled &= ((x > c.lower) | c.edges[0]) & ((x < c.upper) | c.edges[1])
        return ~settled

    def covariance(self) -> tuple[linalg.Triangle, np.ndarray]:
        """The coordinates' covariance, and where the data do not identify the curve."""
        inverse, lost = assess(self.objective, self.solution, self.lane)
        with np.errstate(all="ignore"):
            scale = 1 if self.beliefs is not None else self.n / (self.n - self.free)
            covariance = linalg.triangle(len(inverse), lambda i, j: inverse[i][j] * scale)
        return covariance, lost | (self.exact_test & no_peak_in_sight(self.lanes.stats))


def assess(
    objective: Objective, solution: Solution, lane: FitInputs
) -> tuple[linalg.Triangle, np.ndarray]:
    """The inverse of the Hessian, and where the curve is not identified.

    That is where a coordinate ran to a bound that is no proper curve, or is as good as there. One
    that rests on a proper edge is taken as known.
    """
    theta, hessian, shape = solution.theta, solution.hessian, objective.curve.shape
    held: list[Any] = [False]
    lost = theta[0] >= lane.ceiling - 1e-4
    for c, x in zip(shape, theta[1:], strict=True):
        margin = 1e-6 * (1 + abs(x))
        low, high = x <= c.lower + margin, x >= c.upper - margin
        held.append((low & c.edges[0]) | (high & c.edges[1]))
        lost |= (low | high) & ~held[-1]
    # A fixed parameter leaves a flat direction, along which no parameter changes.
    pinned = np.any([~np.isnan(x) for x in (lane.fixed or {}).values()], 0)
    ridge = np.where(pinned, 1e-9, 1e-14)

    def entry(i: int, j: int) -> np.ndarray:
        if i == j:
            return np.where(held[i], 1e30, hessian[i][i] * (1 + ridge) + 1e-12)
        return np.where(held[i] | held[j], 0, hessian[i][j])

    with np.errstate(all="ignore"):
        inverse = linalg.invert(linalg.triangle(len(theta), entry))
        # An exact fit would make any direction look well determined, so some noise is assumed.
        least = lane.dof * lane.offset * (1e-4 / EXACT) ** 2 if lane.prior is None else 0
        inflation = np.maximum(least / (lane.offset + solution.sse), 1)
        for i, (c, x) in enumerate(zip(shape, theta[1:], strict=True), 1):
            flat = ~(inverse[i][i] * inflation <= MAX_COORDINATE_SE**2)
            lost |= flat & ~np.where(x < c.typical, *c.edges) & ~pinned
    return inverse, lost


def outline(stats: SeriesStats, length: np.ndarray) -> Outline:
    """The bell through the log sales, bent enough to have a peak within reach of the data."""
    length = np.maximum(length, 1.0)
    curvature = np.maximum(stats.curvature, (abs(stats.slope) + 1 / length) / (2 * length))
    return Outline(
        length=np.maximum(length, 3),
        best=np.maximum(stats.best_period, 1),
        centre=np.nan_to_num(stats.centre, nan=1),
        spread=np.nan_to_num(stats.spread, nan=1),
        peak=stats.middle + stats.slope / curvature,
        width=curvature**-0.5,
    )


def fixed_parameters(
    curve: Curve, lanes: SeriesBatch, options: ModelOptions
) -> dict[str, np.ndarray]:
    """Those that the options or `products` fix, with NaN for the lanes in which one is free."""
    fixed, everywhere = {}, options.fixed or {}
    for name in curve.parameters:
        if name in everywhere or name in lanes.panel.attributes:
            own = lanes.fact(name)
            fixed[name] = np.where(np.isnan(own), everywhere.get(name, np.nan), own)
    for name, values in fixed.items():
        lane = FitInputs(0.0, 0.0, 0.0, (1.0, 0.0), None, {name: values})
        # The scale is vast, so that it never conflicts with a fixed level or first period.
        typical = (30.0, *(float(c.typical) for c in curve.shape))
        theta = map_lanes(_Imposed(curve, curve.errors[0]), (typical, lane))
        bad = ~np.isfinite(theta).all(0) | np.isinf(values)
        for c, x in zip(curve.shape, theta[1:], strict=True):
            bad |= all(c.edges) & ((x < c.lower - 1e-3) | (x > c.upper + 1e-3))
        if bad.any():
            raise InputError(
                f"{name} is fixed at {values[bad][0]:g} for {show_ids(lanes.ids[bad], 1)}, "
                f"which is no {curve.name} curve; correct it."
            )
    return fixed


class _Imposed(Objective):
    def __call__(self, task: tuple[Theta, FitInputs]) -> Theta:
        return self.apply_fixed(*task)


def _where(condition: np.ndarray, these: Theta, those: Theta) -> Theta:
    return tuple(np.where(condition, a, b) for a, b in zip(these, those, strict=True))
