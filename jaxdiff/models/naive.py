"""The naive forecast: the last value, with the spread of a random walk."""

import jax.numpy as jnp

from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar


def walk(series: Periods, inputs: object = ()) -> tuple[Scalar, ...]:
    """The last value that is no return, its period, and the count and sse of the steps to it."""

    def step(carry: tuple[Scalar, ...], t: Scalar, y: Scalar) -> tuple[Scalar, ...]:
        last, when, count, sse = carry
        seen = y >= 0
        moved = seen & (when > 0)
        sse += jnp.where(moved, (y - last) ** 2 / (t - when), 0)
        return jnp.where(seen, y, last), jnp.where(seen, t, when), count + moved, sse

    zero = jnp.zeros_like(series.length)
    return series.fold(step, (zero + jnp.nan, zero, zero, zero))
