"""Stated parameters, revised by actual sales as far as those can pin them down."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import stdtrit

from jaxdiff.engine import driver
from jaxdiff.engine.marquardt import Solution
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Constants, Curve, State, Theta
from jaxdiff.models.observations import Observed
from jaxdiff.numerics.special import Scalar
from jaxdiff.verbs.plan.curves import Chosen, PlanCurve, Values

SURE_WITHIN = 2.0
"""A revised value must have a 95% interval within this factor of it."""
_REACH = 16.0
"""How far a log parameter may move from its stated value."""
_SQUARES = 1e9
_KNEES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_SOLVER = driver.SolverConfig(1e-12, (20, 60, 400))
_Constants = tuple[Constants, Scalar, Scalar]


class _Inputs(NamedTuple):
    lower: Theta
    upper: Theta
    unit: Scalar
    knee: Scalar


@dataclass(frozen=True)
class _Revision:
    """The loss 2k*(sqrt(r^2 + k^2) - k) in the log parameters.

    That is r^2 for a large knee k, and tends to 2k*|r| for a small one. A parameter is held by a
    box without width.
    """

    curve: Curve
    errors: str

    def bounds(self, inputs: _Inputs) -> tuple[Theta, Theta, Theta]:
        return inputs.lower, inputs.upper, (1.0,) * len(inputs.lower)

    def complete_start(self, theta: Theta, inputs: _Inputs) -> Theta:
        return theta

    apply_fixed = complete_start

    def init(self, theta: Theta, inputs: _Inputs) -> tuple[_Constants, State]:
        params = dict(zip(self.curve.parameters, map(jnp.exp, theta), strict=True))
        return (self.curve.constants(self.curve.coords(params)), inputs.unit, inputs.knee), ()

    def step(
        self, constants: _Constants, state: State, t: Scalar, y: Scalar, *x: Scalar
    ) -> tuple[State, Scalar]:
        of_curve, unit, knee = constants
        expected = self.curve.log_sales if self.errors == "log" else self.curve.sales
        r = (y - expected(of_curve, t)) / unit
        return state, r * jnp.sqrt(2 / (jnp.sqrt((r / knee) ** 2 + 1) + 1))

    def finish(self, theta: Theta, state: State, length: Scalar, inputs: _Inputs) -> Theta:
        return ()

    def noise(self, inputs: _Inputs) -> tuple[Scalar, Scalar]:
        return 1.0, 1e-26


def revise(
    plan: PlanCurve, stated: Values, series: SeriesBatch, errors: str, loss: str
) -> tuple[Values, Chosen]:
    """The values to plan on, and which of them the sales changed.

    The largest set of parameters that the sales identify is fitted, and of two such sets the one
    that fits better. The others stay as stated.
    """
    values, changed = stated.copy(), np.zeros(stated.shape, bool)
    sold = np.flatnonzero(series.stats.positives > 0)
    if len(sold) == 0:
        return values, changed
    series = series.take(sold)
    values[sold], changed[sold], used = plan.observe(stated[sold], series)
    n = (series.stats.n_log if errors == "log" else series.stats.present) - used

    sets = plan.freed
    row, which = np.divmod(np.arange(len(sold) * len(sets)), len(sets))
    with np.errstate(all="ignore"):
        fitted, cost, sure = _fit(
            plan, errors, series.take(row), values[sold][row], sets[which], n[row], loss
        )
    best = np.lexsort((cost, -sets[which].sum(1), ~sure, row))[:: len(sets)]
    freed = sets[which[best]] & sure[best, None]
    values[sold] = np.where(freed, fitted[best], values[sold])
    changed[sold] |= freed
    return values, changed


def _fit(
    plan: PlanCurve,
    errors: str,
    series: SeriesBatch,
    stated: np.ndarray,
    free: np.ndarray,
    n: np.ndarray,
    loss: str,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best values, their loss, and whether the `n` periods identify all the free ones."""
    problem = _Revision(plan.curve, errors)
    log_stated = np.log(np.maximum(stated, 1e-12 * stated[:, :1].clip(max=1e-3)))
    lower, upper = (
        plan.lower_bounds(log_stated - _REACH * free, log_stated),
        log_stated + _REACH * free,
    )
    data: Slices = replace(series.data, source=Observed(problem.errors))
    unit = np.ones(len(series)) if problem.errors == "log" else series.stats.max_sales
    inputs = _Inputs(tuple(lower.T), tuple(upper.T), unit, _SQUARES)

    starts = [tuple(np.clip(np.log(x), lower, upper).T) for x in plan.guesses(series)]
    solution = driver.solve(problem, data, inputs, tuple(log_stated.T), _SOLVER)
    driver.improve(solution, problem, data, inputs, np.arange(len(series)), starts, _SOLVER)
    dof, cost, squares = n - free.sum(1), solution.sse, solution
    sigma = np.sqrt(cost / dof)
    if loss == "absolute":
        # The absolute error has kinks, so it is approached through ever sharper knees.
        for knee in _KNEES:
            solution = driver.solve(
                problem, data, inputs._replace(knee=knee), solution.theta, _SOLVER
            )
        squares = driver.solve(problem, data, inputs, solution.theta, replace(_SOLVER, rounds=(0,)))
        cost = solution.sse / (2 * _KNEES[-1])
        # Under normal errors a median varies as a mean would with this sigma.
        sigma = np.pi / 2 * cost / dof

    theta = np.transpose(solution.theta)
    inside = (~free | ((theta > lower + 1e-4) & (theta < upper - 1e-4))).all(1)
    # An exact fit would make any direction look well determined.
    margin = stdtrit(dof, 0.975) * np.maximum(sigma, 1e-6) * _sensitivity(squares, free)
    sure = margin < np.log(SURE_WITHIN)
    if plan.trusts_lone_parameter:
        sure |= (free.sum(1) == 1) & (n > 0) & (_sensitivity(squares, free) < 100)
    return np.exp(theta), cost, sure & inside & np.isfinite(cost)


def _sensitivity(squares: Solution, free: np.ndarray) -> np.ndarray:
    """The largest standard error of a free log parameter, for errors of size 1."""
    size = range(free.shape[1])
    rows = [[squares.hessian[max(i, j)][min(i, j)] for j in size] for i in size]
    gram = np.nan_to_num(np.transpose(rows) * (1e-26 + squares.sse)[:, None, None])
    scales, axes = np.linalg.eigh(
        np.where(free[:, None] & free[..., None], gram, np.eye(len(size)))
    )
    variance = (axes**2 / np.maximum(scales, 1e-30)[:, None]).sum(2)
    return np.sqrt(np.where(free, variance, 0).max(1))
