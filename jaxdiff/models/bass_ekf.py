"""Bass by an extended Kalman filter, after Xie, Song, Sirbu and Wang (1997).

The state is the running total N, the previous N, and the curve's three coordinates. Those are
logs, which keeps p positive, and the difference of the two totals is a period's sales.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar


class Gaussian(NamedTuple):
    mean: Float[Array, " state"]
    covariance: Float[Array, "state state"]


_Carry = tuple[Gaussian, Scalar, Scalar, Scalar]
"""The state, the running total, the recent sales and the sse."""


class Noise(NamedTuple):
    sales: Scalar
    """The standard deviation of a period's sales, as a share of their level."""
    report: Scalar
    """That of the observed running total, as a share of the same level."""
    drift: Scalar
    """That of each coordinate's change in a period."""


def next_total(total: Scalar, p: Scalar, q: Scalar, m: Scalar) -> Scalar:
    """The exact solution of the Bass equation over one period."""
    share, decay = total / m, jnp.exp(-(p + q))
    pressure, waiting = p + q * share, (1 - share) * decay
    return m * (pressure - p * waiting) / (pressure + q * waiting)


def predict(move: Callable[[Array], Array], state: Gaussian) -> Gaussian:
    """P' = G P G', with G the Jacobian of the move."""
    jacobian = jax.jacfwd(move)(state.mean)
    return Gaussian(move(state.mean), _product(_product(jacobian, state.covariance), jacobian.T))


def _product(left: Array, right: Array) -> Array:
    """Unrolled, since a library call for each tiny matrix is slow."""
    return sum(left[:, k, None] * right[k] for k in range(len(right)))  # type: ignore[return-value]


def update(state: Gaussian, total: Scalar, variance: Scalar) -> Gaussian:
    """Observe the first component, with an error of this variance."""
    gain = state.covariance[0] / (state.covariance[0, 0] + variance)
    mean = state.mean + gain * (total - state.mean[0])
    return Gaussian(mean, state.covariance - gain[:, None] * state.covariance[0])


def _move(x: Array) -> Array:
    params = Bass().params(tuple(x[2:]))
    return jnp.stack([next_total(x[0], **params), x[0], x[2], x[3], x[4]])


def _advance(state: Gaussian, noise: Noise, recent: Scalar) -> tuple[Gaussian, Scalar]:
    """The next period's state, and the level that its noise scales with."""
    mean, covariance = predict(_move, state)
    level = jnp.sqrt(((mean[0] - mean[1]) ** 2 + recent**2) / 2)
    added = jnp.stack([noise.sales * level, 0 * level, *[noise.drift] * 3]) ** 2
    return Gaussian(mean, covariance + jnp.eye(5) * added), level


def _within_bounds(x: Array, before: Array) -> Array:
    """The linearisation can overshoot: limit each change, and keep the market above the total."""
    theta = before[2:] + jnp.clip(x[2:] - before[2:], -1, 1)
    total = jnp.maximum(x[0], 1e-9)
    log_m = jnp.maximum(theta[0], jnp.log(total) + 1e-3)
    return jnp.stack([total, x[1], log_m, jnp.clip(theta[1], -12, 2), jnp.clip(theta[2], -15, 40)])


def run(
    series: Periods, start: Gaussian, noise: Noise, unit: Scalar
) -> tuple[Gaussian, Scalar, Scalar]:
    """The last state, the recent sales and the sse, in `unit`s. A missing period is as expected."""

    def step(carry: _Carry, t: Scalar, y: Scalar) -> _Carry:
        state, total, recent, sse = carry
        ahead, level = _advance(state, noise, recent)
        expected, seen = ahead.mean[0] - ahead.mean[1], ~jnp.isnan(y)
        sales = jnp.where(seen, y / unit, expected)
        level = jnp.maximum(level, abs(sales) / 2)
        mean, covariance = update(ahead, total + sales, (noise.report * level) ** 2 + 1e-18)
        updated = Gaussian(_within_bounds(mean, ahead.mean), (covariance + covariance.T) / 2)
        state = jax.tree.map(lambda a, b: jnp.where(seen, a, b), updated, ahead)
        recent += jnp.maximum(1 / t, 0.3) * (abs(sales) - recent)
        moved = state, total + sales, recent, sse + (sales - expected) ** 2
        return jax.tree.map(lambda a, b: jnp.where(t <= series.length, a, b), moved, carry)

    state, _, recent, sse = series.fold(step, (start, 0 * unit, 0 * unit, 0 * unit))
    return state, recent, sse


def project(
    state: Gaussian, noise: Noise, recent: Scalar, steps: int
) -> tuple[Float[Array, " step"], Float[Array, " step"]]:
    """The mean and standard deviation of the next periods' sales."""

    def step(
        carry: tuple[Gaussian, Scalar], _: None
    ) -> tuple[tuple[Gaussian, Scalar], tuple[Scalar, Scalar]]:
        (mean, p), _ = _advance(carry[0], noise, carry[1])
        sales, variance = mean[0] - mean[1], p[0, 0] - 2 * p[0, 1] + p[1, 1]
        return (Gaussian(mean, p), 0.7 * carry[1] + 0.3 * sales), (sales, jnp.sqrt(abs(variance)))

    return lax.scan(step, (state, recent), length=steps)[1]


def deviations(
    state: Gaussian, noise: Noise, recent: Scalar, innovations: Float[Array, "step draw"]
) -> Float[Array, "step draw"]:
    """Paths of the sales less `project`'s mean, with the covariance of the linearised filter.

    Each period's innovation updates the state as a sale would, so the error of the parameters
    carries into all later periods.
    """

    def step(
        carry: tuple[Gaussian, Scalar, Array], innovation: Array
    ) -> tuple[tuple[Gaussian, Scalar, Array], Array]:
        state, recent, offsets = carry
        (mean, p), _ = _advance(state, noise, recent)
        with_sales = p[0] - p[1]
        variance = with_sales[0] - with_sales[1]
        # Once sales have died out, the variance is lost in the rounding of the totals'.
        gain = jnp.where(variance > 1e-13 * p[0, 0], with_sales / jnp.sqrt(variance), 0)
        offsets = _product(jax.jacfwd(_move)(state.mean), offsets) + gain[:, None] * innovation
        recent = 0.7 * recent + 0.3 * (mean[0] - mean[1])
        return (Gaussian(mean, p - gain[:, None] * gain), recent, offsets), offsets[0] - offsets[1]

    offsets = jnp.zeros((len(state.mean), innovations.shape[1]))
    return lax.scan(step, (state, recent, offsets), innovations)[1]
