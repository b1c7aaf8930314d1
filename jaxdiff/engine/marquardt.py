"""Levenberg-Marquardt for one lane, within bounds."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdiff.engine.folds import Series
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.problem import Point, Problem, Theta, evaluate
from jaxdiff.numerics import linalg
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import Scalar, log

SETTLED_STEP = 2e-6
"""A lane whose coordinates would move less than this has converged."""
SHORT_STEP = 0.05
"""Over a step this short, the Gauss-Newton model can be believed."""


class Progress(NamedTuple):
    """All that a lane needs to go on exactly where it stopped."""

    theta: Theta
    damping: Scalar
    iterations: Scalar

    @classmethod
    def at(cls, start: Theta) -> "Progress":
        return cls(start, 1e-4, 0)


class Solution(NamedTuple):
    progress: Progress
    converged: Scalar
    gain: Scalar
    """The fall in the objective, in units of log likelihood, that one more step promises."""
    theta: Theta
    sse: Scalar
    penalty: Scalar
    hessian: linalg.Triangle
    state: Tree


class _Loop(NamedTuple):
    point: Point
    trial: Theta
    gain: Array
    damping: Array
    iterations: Array
    converged: Array
    active: Array
    fresh: Scalar
    """True until the start has been evaluated."""


def propose(
    point: Point, damping: Array, bounds: tuple[Theta, Theta, Theta]
) -> tuple[Theta, Array]:
    """The end of the damped step, and the gain that it promises before it is cut short."""
    lower, upper, reach = bounds
    size, tiny = len(point.theta), jnp.finfo(damping.dtype).tiny ** 0.5
    # A coordinate that the gradient presses against its bound sits this step out.
    free = [
        ~jnp.where(g > 0, x <= low, x >= high)
        for x, g, low, high in zip(point.theta, point.gradient, lower, upper, strict=True)
    ]

    def entry(i: int, j: int) -> Array:
        if i == j:
            # The last term keeps a flat coordinate's step within reach, and vanishes at an optimum.
            return (
                point.hessian[i][i] * (1 + damping) + tiny + abs(point.gradient[i]) / (4 * reach[i])
            )
        return jnp.where(free[i] & free[j], point.hessian[i][j], 0)

    gradient = [jnp.where(f, g, 0) for f, g in zip(free, point.gradient, strict=True)]
    step = linalg.solve(linalg.cholesky(linalg.triangle(size, entry)), gradient)
    overshoot = functools.reduce(
        jnp.maximum, map(lambda s, r: abs(s) / r, step, reach), jnp.ones_like(damping)
    )
    trial = map(
        lambda x, s, low, high: jnp.clip(x - s / overshoot, low, high),
        point.theta,
        step,
        lower,
        upper,
    )
    return tuple(trial), linalg.dot(step, gradient) / 2


@dataclass(frozen=True)
class Marquardt:
    """The kernel: iterate until converged, or until the lane has had `limit` iterations."""

    problem: Problem
    large: bool = False
    """Whether it has many coordinates, which decides its layout and how it is compiled."""
    halves_after: int | None = None
    """On series longer than this, the step after a failed one is about half as long."""

    def __call__(self, series: Series, task: tuple[Progress, Tree, Array, Array]) -> Solution:
        progress, lane, tolerance, limit = task
        problem, bounds = self.problem, self.problem.bounds(lane)
        dof, offset = problem.noise(lane)
        epsilon = jnp.finfo(series.y.dtype).eps
        tolerance = jnp.maximum(tolerance, 10 * epsilon * dof)
        start = problem.complete_start(progress.theta, lane)
        start = jax.tree.map(
            lambda placed, given, low, high: jnp.clip(
                jnp.where(progress.iterations > 0, given, placed), low, high
            ),
            *(start, progress.theta, *bounds[:2]),
        )
        measure = jax.jit(functools.partial(evaluate, problem))

        def iterate(loop: _Loop) -> _Loop:
            """A finished lane goes round with its group, and keeps its point and its damping."""
            old, new = loop.point, measure(series, lane, loop.trial)
            fall = (old.penalty - new.penalty) / 2
            fall -= dof / 2 * log((offset + new.sse) / (offset + old.sse))
            sound = jnp.isfinite(sum(row[-1] for row in new.hessian))
            fall = computed_once(jnp.where(sound, fall, -1))
            stepped = loop.active & ~loop.fresh
            better = loop.fresh | (stepped & (fall > 0))
            point = jax.tree.map(functools.partial(jnp.where, better), new, old)
            damping = jnp.maximum(next_damping(loop.damping, fall, loop.gain), 100 * epsilon)
            if self.halves_after is not None:
                halving = _halving_damping(old, loop.trial)
                raised = (fall <= 0) & (halving > damping) & (series.length > self.halves_after)
                damping = jnp.where(raised, halving, damping)
            point, damping = computed_once((point, jnp.where(stepped, damping, loop.damping)))

            trial, gain = computed_once(propose(point, damping, bounds))
            moved, iterations = _distance(trial, point.theta), loop.iterations + stepped
            converged = (abs(gain) < tolerance) | ((moved < SETTLED_STEP) & (abs(gain) < 1e-6))
            # An exact fit promises the same gain for ever, so it ends when it stops moving.
            converged |= moved < epsilon**0.65
            active = ~converged & jnp.isfinite(point.sse) & (iterations < limit)
            return _Loop(point, trial, gain, damping, iterations, converged, active, np.False_)

        zero = jnp.zeros_like(series.length)
        blank = jax.tree.map(lambda _: zero, measure.eval_shape(series, lane, start))
        loop = _Loop(
            blank, start, zero, progress.damping, progress.iterations, zero > 0, zero == 0, np.True_
        )
        loop = series.while_any_lane(lambda loop: loop.active, iterate, loop)
        point, trial, gain, damping, iterations, converged, *_ = loop
        theta, sse = point.theta, point.sse
        if not jax.tree.leaves(point.state):
            # With no state to bring along, a short last step needs no pass over the data.
            last = converged & (_distance(trial, theta) < SHORT_STEP) & (point.penalty == 0)
            theta = tuple(jnp.where(last, *pair) for pair in zip(trial, theta, strict=True))
            sse *= 1 - jnp.where(last, jnp.clip(2 * gain / dof, 0, 0.01), 0)
        return Solution(
            Progress(point.theta, damping, iterations),
            converged,
            gain,
            problem.apply_fixed(theta, lane),
            sse,
            point.penalty,
            point.hessian,
            point.state,
        )


def next_damping(damping: Array, fall: Array, gain: Array) -> Array:
    """Less after a step that kept its promise, and more after one that failed."""
    factor = jnp.where(fall > 0.6 * gain, 0.1, jnp.where(fall > 0.2 * gain, 0.7, 2))
    # A long step is cut short, so it cannot keep its promise and is not blamed for that.
    factor = jnp.where(gain > 1, jnp.minimum(factor, 0.5), factor)
    return jnp.where(fall > 0, damping * factor, jnp.maximum(6 * damping, 1e-5))


def _halving_damping(point: Point, trial: Theta) -> Array:
    """What would make the step to `trial` about half as long. Less would only fail again."""
    step = [a - b for a, b in zip(trial, point.theta, strict=True)]
    diagonal = linalg.dot([row[-1] for row in point.hessian], [s * s for s in step])
    return linalg.quadratic(point.hessian, step) / diagonal


def _distance(a: Theta, b: Theta) -> Array:
    return functools.reduce(jnp.maximum, (abs(x - y) for x, y in zip(a, b, strict=True)))
