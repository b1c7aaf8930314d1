"""How a period's sales enter a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp

from jaxdiff.numerics.special import Scalar, log


@dataclass(frozen=True)
class Observed:
    """Sales on the scale of the errors, NaN where there is nothing to fit.

    Under log errors a negative value is missing. A zero counts as half the smallest sale so far,
    which looks at no later period, or as missing on request.
    """

    errors: str = "log"
    zeros: str = "floor"

    def begin(self, lane: Any) -> Scalar:
        return jnp.inf

    def convert(self, least: Scalar, y: Scalar) -> tuple[Scalar, Scalar]:
        """The smallest sale so far, and the observation."""
        least = jnp.where((y > 0) & (y < least), y, least)
        if self.errors == "additive":
            return least, y
        if self.zeros == "floor":
            y = jnp.where((y == 0) & (least < jnp.inf), least / 2, y)
        return least, jnp.where(y > 0, log(y), jnp.nan)

    def observe(self, lane: Any, least: Scalar, t: Scalar, read: Callable) -> tuple[Scalar, Scalar]:
        return self.convert(least, read(t - 1))
