"""What the solver asks of a model, and one pass of it over a series."""

import functools
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import Array

from jaxdiff.engine.folds import Series
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.tangents import apply_sparse, dependencies
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.linalg import Triangle, dot, triangle
from jaxdiff.numerics.special import Scalar

Theta = tuple[Scalar, ...]


class Problem(Protocol):
    """Least squares for one series, written in scalars. Hashable.

    The solver minimises  dof/2 * log(offset + sse) + |penalties|^2 / 2.  Without penalties
    that is plain least squares; with them, the data's weight follows their own error.
    """

    def bounds(self, lane: Tree) -> tuple[Theta, Theta, Theta]:
        """Each coordinate's lower bound, upper bound and longest step."""

    def complete_start(self, theta: Theta, lane: Tree) -> Theta:
        """Complete a start, such as by imposing fixed parameters."""

    def apply_fixed(self, theta: Theta, lane: Tree) -> Theta:
        """The coordinates that `init` makes of these."""

    def init(self, theta: Theta, lane: Tree) -> tuple[Tree, Tree]:
        """The constants and the first state."""

    def step(
        self, constants: Tree, state: Tree, t: Array, y: Array, *x: Array
    ) -> tuple[Tree, Array]:
        """The next state and the residual. A missing y is NaN, and its residual is ignored."""

    def finish(self, theta: Theta, state: Tree, length: Array, lane: Tree) -> Theta:
        """The penalties, given the last state."""

    def noise(self, lane: Tree) -> tuple[Array, Array]:
        """`dof` and `offset`."""


class Point(NamedTuple):
    """The objective and its Gauss-Newton model at `theta`."""

    theta: Theta
    sse: Array
    penalty: Array
    gradient: Theta
    hessian: Triangle
    state: Tree


def _sums(residuals: list[Theta], size: int) -> Triangle:
    """The products of rows (r, dr/dtheta): r'r, J'r and J'J in one triangle."""
    columns = [[row[i] for row in residuals] for i in range(size + 1)]
    return triangle(size + 1, lambda i, j: dot(columns[i], columns[j]))


def evaluate(problem: Problem, series: Series, lane: Tree, theta: Theta) -> Point:
    """Push one tangent per coordinate through time, adding up the sums. No Jacobian is stored."""
    size, zero = len(theta), jnp.zeros_like(theta[0])
    (constants, state), push = jax.linearize(lambda theta: problem.init(theta, lane), theta)
    axes = [tuple(zero + (i == j) for j in range(size)) for i in range(size)]
    d_constants, d_states = zip(*map(push, axes), strict=True)
    moves = dependencies(lambda *axis: push(axis)[0], axes[0])
    nonzero = [row + [True] * len(jax.tree.leaves(state)) for row in moves]

    @jax.jit
    def finish(theta: Theta, state: Tree) -> Theta:
        return problem.finish(theta, state, series.length, lane)

    # Only penalties read the last state's tangents, so without any those may run on past the end.
    penalised = len(finish.eval_shape(theta, state)) > 0

    def advance(carry: Tree, t: Array, y: Array, *regressors: Array) -> Tree:
        state, d_states, sums = carry
        (moved, residual), push = jax.linearize(
            lambda constants, state: problem.step(constants, state, t, y, *regressors),
            constants,
            state,
        )
        tangents = zip(d_constants, d_states, strict=True)
        pushed = map(functools.partial(apply_sparse, push), tangents, nonzero)
        d_moved, slopes = zip(*pushed, strict=True)
        row = tuple(jnp.where(jnp.isnan(y), 0, x) for x in (residual, *slopes))
        row = computed_once(row)
        inside = functools.partial(jnp.where, t <= series.length)
        state = jax.tree.map(inside, moved, state)
        d_states = jax.tree.map(inside, d_moved, d_states) if penalised else d_moved
        return state, d_states, jax.tree.map(jnp.add, sums, _sums([row], size))

    empty = triangle(size + 1, lambda i, j: zero)
    state, d_states, data = series.fold(advance, (state, d_states, empty))

    penalties, push = jax.linearize(finish, theta, state)
    rows = list(zip(penalties, *map(push, axes, d_states), strict=True))
    prior = _sums(computed_once(rows), size)

    dof, offset = problem.noise(lane)
    weight = dof / (offset + data[0][0])
    total = triangle(size + 1, lambda i, j: weight * data[i][j] + prior[i][j])
    gradient, hessian = zip(*((row[0], row[1:]) for row in total[1:]), strict=True)
    return Point(theta, data[0][0], zero + prior[0][0], gradient, hessian, state)
