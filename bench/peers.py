"""What a user would write instead: Bass with log errors through SciPy, jaxopt or optimistix.

Each takes [series, period] log sales, padded with NaN, and returns each series' sse.
"""

import functools
import warnings
from collections.abc import Callable
from types import ModuleType

import numpy as np
from scipy.optimize import least_squares

TILE = 256


def residuals(x: np.ndarray, y: np.ndarray, xp: ModuleType = np) -> np.ndarray:
    """x is (log m, log(p + q), log(q/p))."""
    speed, t = xp.exp(x[1]), xp.arange(y.shape[0])
    odds, decay = xp.exp(x[2] - speed * t), xp.exp(-speed)
    share = (1 + xp.exp(-x[2])) * (1 - decay) * odds / ((1 + odds) * (1 + odds * decay))
    return xp.where(xp.isnan(y), 0, x[0] + xp.log(share) - xp.where(xp.isnan(y), 0, y))


def starts(rows: np.ndarray) -> np.ndarray:
    """A curve that peaks in the best period, and has half again the sales so far."""
    best = np.nanargmax(rows, 1) + 3.0
    return np.column_stack(
        [np.log(1.5 * np.nansum(np.exp(rows), 1)), np.log(3.5 / best), 0 * best + 3.5]
    )


def scipy_loop(rows: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ends = np.where(np.isnan(rows), 0, np.arange(1, rows.shape[1] + 1)).max(1)
        fits = [
            least_squares(residuals, x, args=(y[:end],), method="lm")
            for x, y, end in zip(starts(rows), rows, ends, strict=True)
        ]
    return np.array([2 * fit.cost for fit in fits])


@functools.cache
def _kernel(library: str) -> Callable[..., np.ndarray]:
    import jax
    import jax.numpy as jnp

    def errors(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return residuals(x, y, jnp)

    def by_jaxopt(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        import jaxopt

        settings = {"solver": "cholesky", "materialize_jac": True, "implicit_diff": False}
        return jaxopt.LevenbergMarquardt(errors, maxiter=60, tol=1e-5, **settings).run(x, y).params

    def by_optimistix(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        import optimistix

        solver = optimistix.LevenbergMarquardt(rtol=1e-6, atol=1e-6)
        return optimistix.least_squares(errors, solver, x, y, max_steps=60, throw=False).value

    solve = by_jaxopt if library == "jaxopt" else by_optimistix
    return jax.jit(jax.vmap(lambda x, y: jnp.sum(errors(solve(x, y), y) ** 2)))


def vmapped(library: str, rows: np.ndarray) -> np.ndarray:
    """In tiles, which is faster than one batch that waits for its slowest fit."""
    import jax

    found = []
    with jax.enable_x64(True):
        for low in range(0, len(rows), TILE):
            part = rows[low : low + TILE]
            padded = np.resize(part, (min(TILE, len(rows)), rows.shape[1]))
            found.append(np.asarray(_kernel(library)(starts(padded), padded))[: len(part)])
    return np.concatenate(found)
