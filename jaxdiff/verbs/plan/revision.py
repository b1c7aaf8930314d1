"""Stated parameters, revised by actual sales as far as those can pin them down."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.special import stdtrit

from jaxdiff.engine import driver
from jaxdiff.engine.marquardt import Solution
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.models.observations import Observed
from jaxdiff.numerics.special import Scalar

SURE_WITHIN = 2.0
"""A revised value must have a 95% interval within this factor of it."""
FREED = {
    "logistic": np.array([[1, 1, 0], [0, 1, 0], [1, 0, 0]], bool),
    "bass": np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]], bool),
}
"""The sets of parameters that a revision tries to free, in the curve's order."""
_REACH = 16.0
"""How far a log parameter may move from its stated value."""
_SQUARES = 1e9
_KNEES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_SOLVER = driver.SolverConfig(1e-12, (20, 60, 400))


class _Lane(NamedTuple):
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

    def bounds(self, lane: _Lane) -> tuple[Theta, Theta, Theta]:
        return lane.lower, lane.upper, (1.0,) * len(lane.lower)

    def complete_start(self, theta: Theta, lane: _Lane) -> Theta:
        return theta

    def init(self, theta: Theta, lane: _Lane) -> tuple[Any, Any]:
        params = dict(zip(self.curve.parameters, map(jnp.exp, theta), strict=True))
        return (self.curve.constants(self.curve.coords(params)), lane.unit, lane.knee), ()

    def step(self, constants: Any, state: Any, t: Scalar, y: Scalar) -> tuple[Any, Scalar]:
        own, unit, knee = constants
        expected = self.curve.log_sales if self.errors == "log" else self.curve.sales
        r = (y - expected(own, t)) / unit
        return state, r * jnp.sqrt(2 / (jnp.sqrt((r / knee) ** 2 + 1) + 1))

    def finish(self, theta: Theta, state: Any, length: Scalar, lane: _Lane) -> Theta:
        return ()

    def noise(self, lane: _Lane) -> tuple[Scalar, Scalar]:
        return 1.0, 1e-26


def revise(
    curve: Curve, stated: np.ndarray, lanes: SeriesBatch, errors: str, loss: str
) -> tuple[np.ndarray, np.ndarray]:
    """The [lane, parameter] values to plan on, and which of them the sales changed.

    Period 1 replaces `first_sales`. Then the largest set of parameters that the sales identify is
    fitted, and of two such sets the one that fits better. The others stay as stated.
    """
    values, changed = stated.copy(), np.zeros(stated.shape, bool)
    sold = np.flatnonzero(lanes.stats.positives > 0)
    if len(sold) == 0:
        return values, changed
    lanes = lanes.take(sold)
    n = lanes.stats.n_log if errors == "log" else lanes.stats.present
    if curve.name == "logistic":
        first = lanes.data.values[lanes.data.start]
        rows, sale = sold[first > 0], first[first > 0]
        # A first period at the stated maximum refutes it, so the whole curve is scaled up.
        beyond = sale >= stated[rows, 0]
        values[rows, 0] *= np.where(beyond, sale / stated[rows, 2], 1)
        values[rows, 2], changed[rows, 0], changed[rows, 2] = sale, beyond, True
        n = n - (first > 0)

    sets = FREED[curve.name]
    lane, which = np.divmod(np.arange(len(sold) * len(sets)), len(sets))
    with np.errstate(all="ignore"):
        fitted, cost, sure = _fit(
            _Revision(curve, errors),
            lanes.take(lane),
            values[sold][lane],
            sets[which],
            n[lane],
            loss,
        )
    best = np.lexsort((cost, -sets[which].sum(1), ~sure, lane))[:: len(sets)]
    freed = sets[which[best]] & sure[best, None]
    values[sold] = np.where(freed, fitted[best], values[sold])
    changed[sold] |= freed
    return values, changed


def _fit(
    problem: _Revision,
    lanes: SeriesBatch,
    stated: np.ndarray,
    free: np.ndarray,
    n: np.ndarray,
    loss: str,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best values, their loss, and whether the `n` periods identify all the free ones."""
    centre = np.log(np.maximum(stated, 1e-12 * stated[:, :1].clip(max=1e-3)))
    lower, upper = centre - _REACH * free, centre + _REACH * free
    if problem.curve.name == "logistic":
        lower[:, 0] = np.maximum(lower[:, 0], np.minimum(centre[:, 2] + 1e-6, centre[:, 0]))
    data: Slices = replace(lanes.data, source=Observed(problem.errors))
    unit = np.ones(len(lanes)) if problem.errors == "log" else lanes.stats.max_sales
    lane = _Lane(tuple(lower.T), tuple(upper.T), unit, _SQUARES)

    starts = [tuple(np.clip(np.log(x), lower, upper).T) for x in _guesses(problem.curve, lanes)]
    solution = driver.solve(problem, data, lane, tuple(centre.T), _SOLVER)
    driver.improve(solution, problem, data, lane, np.arange(len(lanes)), starts, _SOLVER)
    dof, cost, squares = n - free.sum(1), solution.sse, solution
    sigma = np.sqrt(cost / dof)
    if loss == "absolute":
        # The absolute error has kinks, so it is approached through ever sharper knees.
        for knee in _KNEES:
            solution = driver.solve(
                problem, data, lane._replace(knee=knee), solution.theta, _SOLVER
            )
        squares = driver.solve(problem, data, lane, solution.theta, replace(_SOLVER, rounds=(0,)))
        cost = solution.sse / (2 * _KNEES[-1])
        # Under normal errors a median varies as a mean would with this sigma.
        sigma = np.pi / 2 * cost / dof

    theta = np.transpose(solution.theta)
    inside = (~free | ((theta > lower + 1e-4) & (theta < upper - 1e-4))).all(1)
    # An exact fit would make any direction look well determined.
    margin = stdtrit(dof, 0.975) * np.maximum(sigma, 1e-6) * _sensitivity(squares, free)
    sure = margin < np.log(SURE_WITHIN)
    if problem.curve.name == "bass":
        # p alone follows the first sales as first_sales does, with no test.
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


def _guesses(curve: Curve, lanes: SeriesBatch) -> list[np.ndarray]:
    """Starts from the sales alone, as what was stated may be far off."""
    stats, length = lanes.stats, lanes.length
    shapes = (1.05, 0.15), (1.2, 0.5), (3, 1.2)
    if curve.name == "logistic":
        guesses = [(more * stats.max_sales, share * length, stats.first) for more, share in shapes]
    else:
        guesses = [
            (0.1 / (share * length), 3 / (share * length), more * stats.total)
            for more, share in shapes
        ]
    return [np.column_stack(guess) for guess in guesses]
