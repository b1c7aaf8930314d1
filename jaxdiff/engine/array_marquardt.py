"""Levenberg-Marquardt within bounds, for lanes with too many coordinates to unroll.

Every array has the lanes on its last axis, as `groups` runs them.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine.driver import NEAR_ENOUGH
from jaxdiff.engine.groups import WIDTH, Observations, map_groups, put_lanes, take_lanes
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.marquardt import next_damping
from jaxdiff.numerics.linalg import solve_lanes
from jaxdiff.numerics.special import Scalar

ROUNDS = (6, 12, 20, 40, 80, 160, 320, 500)
"""The iterations after which unfinished lanes are packed together. The last is the limit."""
TOLERANCE = 1e-9
"""A lane stops when a step promises less than this gain in log likelihood."""
EXACT = 1e-22
"""An sse that is only rounding, for observations of about 1."""
_FIRST_DAMPING = 1e-2


class ArrayProblem(Protocol):
    """Least squares on observations of about 1. Hashable."""

    def normal_equations(
        self, theta: Array, given: Tree, y: Array, periods: Array
    ) -> tuple[Array, Array, Array]:
        """r'r, J'r and J'J."""

    def reach(self, theta: Array, given: Tree) -> Array:
        """Each coordinate's longest step."""


class Lanes(NamedTuple):
    given: Tree
    """What the problem is told of each."""
    lower: Scalar
    upper: Scalar
    """A coordinate whose bounds are equal is fixed."""
    n: Scalar


class Solution(NamedTuple):
    theta: Scalar
    damping: Scalar
    iterations: Scalar
    sse: Scalar
    gain: Scalar
    """In log likelihood, that one more step promises."""

    @property
    def converged(self) -> Scalar:
        return self.gain < NEAR_ENOUGH


def solve(problem: ArrayProblem, data: Observations, lanes: Lanes, start: np.ndarray) -> Solution:
    """Minimise from one start per lane. A lane's path does not depend on its company."""
    count, kernel = len(lanes.n), _Marquardt(problem)
    first = np.outer([_FIRST_DAMPING, 0, np.inf, np.inf], np.ones(count))
    solution, chosen = Solution(np.clip(start, lanes.lower, lanes.upper), *first), np.arange(count)
    for limit in ROUNDS:
        task = take_lanes((solution, lanes, np.full(count, float(limit))), chosen)
        put_lanes(solution, chosen, map_groups(kernel, task, data.take(chosen)))
        if not len(chosen := np.flatnonzero(solution.gain >= TOLERANCE)):
            break
    return solution


def improve(
    solution: Solution,
    problem: ArrayProblem,
    data: Observations,
    lanes: Lanes,
    chosen: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Try further starts, and keep the best in `solution`. `chosen` gives each start's lane."""
    if not len(chosen):
        return
    rivals = solve(problem, data.take(chosen), take_lanes(lanes, chosen), starts)
    least = np.full(len(lanes.n), np.inf)
    np.fmin.at(least, chosen, rivals.sse)
    # Optima that tie go to the earlier start, so that rounding never decides between them.
    near_best = (least[chosen] + EXACT) * (1 + 1e-8)
    better = np.flatnonzero((rivals.sse <= near_best) & ~(solution.sse[chosen] <= near_best))
    won, first = np.unique(chosen[better], return_index=True)
    put_lanes(solution, won, take_lanes(rivals, better[first]))


class _Point(NamedTuple):
    theta: Array
    sse: Array
    gradient: Array
    hessian: Array


class _Loop(NamedTuple):
    point: _Point
    trial: Array
    promise: Array
    """The fall in sse that the step to `trial` promises."""
    gain: Array
    damping: Array
    iterations: Array
    active: Array
    fresh: Scalar
    """True until the start has been evaluated."""


@dataclass(frozen=True)
class _Marquardt:
    """The kernel: iterate until converged, or until a lane has had `limit` iterations."""

    problem: ArrayProblem

    def __call__(self, task: tuple[Solution, Lanes, Array], y: Array, periods: Array) -> Solution:
        (start, damping, iterations, *_), lanes, limit = task

        def iterate(loop: _Loop) -> _Loop:
            """A finished lane goes round with its group, and keeps its point and its damping."""
            sums = self.problem.normal_equations(loop.trial, lanes.given, y, periods)
            old, new = loop.point, _Point(loop.trial, *sums)
            fall = jnp.where(jnp.isfinite(new.sse), old.sse - new.sse, -1)
            stepped, weight = loop.active & ~loop.fresh, lanes.n / 2 / (EXACT + old.sse)
            better = loop.fresh | (stepped & (fall > 0))
            point = jax.tree.map(lambda a, b: jnp.where(better, a, b), new, old)
            damping = next_damping(loop.damping, weight * fall, weight * loop.promise)
            damping = jnp.where(stepped, jnp.maximum(damping, 1e-12), loop.damping)

            reach = self.problem.reach(point.theta, lanes.given)
            trial, promise, unbounded = _propose(point, damping, lanes, reach)
            gain, iterations = (
                lanes.n / 2 * unbounded / (EXACT + point.sse),
                loop.iterations + stepped,
            )
            active = (gain >= TOLERANCE) & (iterations < limit)
            return _Loop(point, trial, promise, gain, damping, iterations, active, np.False_)

        zero = jnp.zeros(WIDTH)
        blank = _Point(start, zero, 0 * start, jnp.zeros((len(start), *start.shape)))
        loop = _Loop(blank, start, zero, zero, damping, iterations, zero == 0, np.True_)
        loop = lax.while_loop(lambda loop: loop.active.any(), iterate, loop)
        return Solution(loop.point.theta, loop.damping, loop.iterations, loop.point.sse, loop.gain)


def _propose(
    point: _Point, damping: Array, lanes: Lanes, reach: Array
) -> tuple[Array, Array, Array]:
    """The end of the damped step, the fall in sse that it promises, and that before any cut.

    With many coordinates near their bounds, clipping alone spoils the step. So those that cross
    stop at their bound, and the step of the others is found again.
    """
    theta, _, gradient, hessian = point
    eye = np.eye(len(theta))[..., None]
    # The second term keeps a flat coordinate's step within reach, and vanishes at an optimum.
    damped = hessian + eye * (damping * hessian + abs(gradient) / (4 * reach) + 1e-30)

    def solve_free(free: Array, others: Array) -> Array:
        pull = jnp.where(free, -gradient - (damped * others).sum(1), others)
        return solve_lanes(jnp.where(free[:, None] & free, damped, eye), pull[:, None])[:, 0]

    def cut(step: Array) -> Array:
        return step / jnp.maximum((abs(step) / reach).max(0), 1)

    # A coordinate that the gradient presses against its bound sits this step out.
    free = ~jnp.where(gradient > 0, theta <= lanes.lower, theta >= lanes.upper)
    first = solve_free(free, 0 * theta)
    end = theta + cut(first)
    crossed = (end < lanes.lower) | (end > lanes.upper)
    to_bound = jnp.where(crossed, jnp.clip(end, lanes.lower, lanes.upper) - theta, 0)
    trial = jnp.clip(theta + cut(solve_free(free & ~crossed, to_bound)), lanes.lower, lanes.upper)
    step = trial - theta
    promise = -(step * (2 * gradient + (hessian * step).sum(1))).sum(0)
    return trial, promise, abs((first * gradient).sum(0))
