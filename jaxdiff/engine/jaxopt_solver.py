"""The same problems through vmapped jaxopt. No other module imports it.

jaxopt is no longer maintained, so it is imported only on use.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine.problem import Problem, Theta
from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.slices import observations
from jaxdiff.engine.tiles import Slices, Tree, take
from jaxdiff.numerics import linalg

with warnings.catch_warnings():
    # It says on import that it is no longer maintained, which is why it is kept to this module.
    warnings.simplefilter("ignore", DeprecationWarning)
    import jaxopt

MAX_ITERATIONS = 200


def _solve(product: Callable[[Array], Array], b: Array, ridge: Array, init: Array) -> Array:
    """In place of jaxopt's Cholesky: batched LAPACK from two threads can deadlock XLA's own."""
    columns = [product(axis) + ridge * axis for axis in jnp.eye(len(b))]
    matrix = linalg.triangle(len(b), lambda i, j: columns[i][j])
    return jnp.stack(linalg.solve(linalg.cholesky(matrix), list(b)))


@dataclass(frozen=True)
class _Jaxopt:
    problem: Problem
    source: Tree

    def __call__(self, row: tuple[Array, Array, Tree, Tree, Theta]) -> tuple[Theta, Array]:
        stored, length, lane, given, start = row
        problem, times = self.problem, jnp.arange(1.0, len(stored) // 2 + 1)
        columns = observations(self.source, given, stored, length, len(times))
        lower, upper = (jnp.array(bound) for bound in problem.bounds(lane)[:2])
        dof, offset = problem.noise(lane)

        def errors(theta: Theta) -> tuple[Array, Theta]:
            constants, state = problem.init(theta, lane)

            def step(state: Tree, period: tuple[Array, ...]) -> tuple[Tree, Array]:
                t, y, *x = period
                moved, residual = problem.step(constants, state, t, y, *x)
                state = jax.tree.map(lambda a, b: jnp.where(t <= length, a, b), moved, state)
                return state, jnp.where(jnp.isnan(y), 0, residual)

            state, residuals = lax.scan(step, state, (times, *columns))
            return residuals, problem.finish(theta, state, length, lane)

        first = jnp.clip(jnp.array(problem.complete_start(start, lane)), lower, upper)
        unit = jnp.sqrt(offset + jnp.sum(errors(tuple(first))[0] ** 2))

        def residuals(x: Array) -> Array:
            # jaxopt has no bounds here, so leaving the box is penalised.
            inside = jnp.where(x < lower, lower, jnp.where(x > upper, upper, x))
            data, penalties = errors(tuple(inside))
            weight = 1 / unit
            if penalties:
                # Rescaled so that their squares add up to dof * log(1 + sse/offset).
                sse = data @ data + 1e-12 * offset
                weight = jnp.sqrt(dof * jnp.log1p(sse / offset) / sse)
            return jnp.concatenate([weight * data, jnp.array(penalties), 1e-2 * (x - inside)])

        solver = jaxopt.LevenbergMarquardt(
            residuals,
            maxiter=MAX_ITERATIONS,
            tol=1e-7,
            damping_parameter=1e-3,
            solver=_solve,
            materialize_jac=True,
            implicit_diff=False,
            unroll=False,
        )
        x, state = solver.run(first)
        x = jnp.where(jnp.isfinite(x).all(), x, first)
        return tuple(jnp.clip(x, lower, upper)), state.iter_num


def minimise(problem: Problem, data: Slices, lanes: Tree, start: Theta) -> tuple[Theta, np.ndarray]:
    """Each lane's optimum and its count of iterations. Series are padded to a common length."""
    periods = size_class(int(data.length.max(initial=1)), 64)
    full = jax.tree.map(lambda leaf: np.broadcast_to(leaf, len(data)), (lanes, data.given, start))
    size, parts = max(2**22 // periods, 256), []
    for low in range(0, max(len(data), 1), size):
        chunk = slice(low, low + size)
        stored = data.take(chunk).padded(2 * periods)
        rows = stored, data.length[chunk].astype(float), *take(full, chunk)
        parts.append(map_rows(_Jaxopt(problem, data.source), rows))
    theta, iterations = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
    return theta, np.maximum(iterations, 1)
