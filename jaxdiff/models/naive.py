"""The naive forecast: the last value, with the spread of a random walk in logs."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp

from jaxdiff.models.observations import Observed
from jaxdiff.models.special import Scalar


@dataclass(frozen=True)
class Walk:
    """The last value that is no return, its period, and the count and sse of the log steps."""

    zeros: str

    def __call__(self, series: Any, lane: Any = ()) -> tuple[Scalar, ...]:
        def step(carry: tuple[Scalar, ...], t: Scalar, y: Scalar) -> tuple[Scalar, ...]:
            last, when, count, sse, before, least = carry
            least, z = Observed("log", self.zeros).convert(least, y)
            seen, moved = ~jnp.isnan(z), ~jnp.isnan(z - before)
            sse += jnp.where(moved, (z - before) ** 2 / (t - when), 0)
            last, when, before = (
                jnp.where(seen, *pair) for pair in ((y, last), (t, when), (z, before))
            )
            return last, when, count + moved, sse, before, least

        zero = jnp.zeros_like(series.length)
        return series.fold(
            step, (zero + jnp.nan, zero, zero, zero, zero + jnp.nan, zero + jnp.inf)
        )[:4]
