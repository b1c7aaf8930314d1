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
MAX_STRETCH = 8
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
    """The end of the damped step, and the gain that it promises before it is cut short.

    A damping below 0 divides the whole step by 1 + damping.
    """
    shrink, damping = 1 + jnp.minimum(damping, 0), jnp.maximum(damping, 0)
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
    overshoot = functools.reduce(jnp.maximum, map(lambda s, r: abs(s) / r, step, reach), shrink)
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
    hurries_after: int | None = None
    """On series longer than this, the damping is `_hurried`."""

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
            if self.hurries_after is not None:
                hurried = _hurried(loop, fall, damping)
                damping = jnp.where(series.length > self.hurries_after, hurried, damping)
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


def _hurried(loop: _Loop, fall: Array, usual: Array) -> Array:
    """The next damping, where a pass costs so much that no step should be wasted.

    After a failure it is what halves the step, since less would only fail again. Where the
    objective is much flatter along the step than its model, it is below 0, to stretch the next.
    """
    hessian, step = loop.point.hessian, list(map(jnp.subtract, loop.trial, loop.point.theta))
    diagonal = linalg.dot([row[-1] for row in hessian], [s * s for s in step])
    halving = jnp.fmax(linalg.quadratic(hessian, step) / diagonal, usual)
    shrink = 1 + jnp.minimum(loop.damping, 0)
    curvature = (2 - shrink * fall / loop.gain) * shrink
    crawls = (curvature < 0.5) & (loop.gain < 1) & (loop.damping < 1e-3)
    after_success = jnp.where(crawls, jnp.maximum(curvature, 1 / MAX_STRETCH) - 1, usual)
    return jnp.where(fall > 0, after_success, jnp.where(loop.damping < 0, usual, halving))


def _distance(a: Theta, b: Theta) -> Array:
    return functools.reduce(jnp.maximum, (abs(x - y) for x, y in zip(a, b, strict=True)))
