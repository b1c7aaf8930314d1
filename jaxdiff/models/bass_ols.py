"""Bass's (1969) own regression: y = c0 + c1*C + c2*C^2, with C the total before a period."""

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar


def normal_equations(series: Periods, unit: Scalar) -> tuple[Scalar, ...]:
    """The sums of C^0..C^4, y*C^0..y*C^2 and y^2, then the last running total, all in `unit`s.

    Unscaled, the equations have a condition number near 1e12. A missing period adds no row, and
    counts in the running total like the period before it.
    """

    def step(carry: tuple[Scalar, ...], t: Scalar, y: Scalar) -> tuple[Scalar, ...]:
        *sums, total, before = carry
        seen = ~jnp.isnan(y)
        y = jnp.where(seen, y / unit, before)
        terms = [*(total**k for k in range(5)), *(y * total**k for k in range(3)), y * y]
        sums = [s + jnp.where(seen, term, 0) for s, term in zip(sums, terms, strict=True)]
        return *sums, total + jnp.where(t <= series.length, y, 0), y

    return series.fold(step, (jnp.zeros_like(unit),) * 11)[:-1]


def parameters(c: tuple[Scalar, ...]) -> dict[str, Scalar]:
    """They are a life cycle only if c2 < 0 and c0 > 0."""
    m = (-c[1] - jnp.sqrt(c[1] ** 2 - 4 * c[0] * c[2])) / (2 * c[2])
    return {"p": c[0] / m, "q": -m * c[2], "m": m}


def next_sales(c: tuple[Scalar, ...], total: Scalar) -> Scalar:
    return jnp.maximum(c[0] + total * (c[1] + total * c[2]), 0)


def project(c: tuple[Scalar, ...], total: Scalar, steps: int) -> Float[Array, " step"]:
    def step(total: Scalar, _: None) -> tuple[Scalar, Scalar]:
        sales = next_sales(c, total)
        return total + sales, sales

    return lax.scan(step, total, length=steps)[1]


def sales_over(c: tuple[Scalar, ...], total: Scalar, periods: Scalar) -> Scalar:
    """The sum of `project` over a number of periods that is not known when tracing."""

    def step(_: Scalar, sold: Scalar) -> Scalar:
        return sold + next_sales(c, total + sold)

    return lax.fori_loop(0, jnp.int32(periods), step, 0 * total)
