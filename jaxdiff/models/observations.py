"""How a period's sales enter a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar, runtime_checkable

import jax.numpy as jnp

from jaxdiff.numerics.special import Scalar, log

Carry = TypeVar("Carry")


@runtime_checkable
class Periods(Protocol):
    """One series inside a kernel. Missing periods, and all past `length`, are NaN."""

    @property
    def length(self) -> Scalar: ...

    def fold(self, step: Callable[..., Carry], carry: Carry) -> Carry:
        """Apply `step(carry, t, y, *x)` for t = 1, 2, ..., with x the drivers if there are any."""


@dataclass(frozen=True)
class Observed:
    """Sales on the scale of the errors, NaN where there is nothing to fit.

    Under log errors a negative value is missing. A zero counts as half the smallest sale so far,
    which looks at no later period, or as missing on request.
    """

    errors: str = "log"
    zeros: str = "floor"

    def begin(self, inputs: object) -> Scalar:
        return jnp.inf

    def convert(self, least: Scalar, y: Scalar) -> tuple[Scalar, Scalar]:
        """The smallest sale so far, and the observation."""
        least = jnp.where((y > 0) & (y < least), y, least)
        if self.errors == "additive":
            return least, y
        if self.zeros == "floor":
            y = jnp.where((y == 0) & (least < jnp.inf), least / 2, y)
        return least, jnp.where(y > 0, log(y), jnp.nan)

    def observe(
        self, inputs: object, least: Scalar, t: Scalar, read: Callable[[Scalar], Scalar]
    ) -> tuple[Scalar, Scalar]:
        return self.convert(least, read(t - 1))
