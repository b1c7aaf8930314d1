"""The rate of a slow mover: discounted means of its sales, weighted by how well each forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp

from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar, log

DISCOUNTS = (1.0, 0.95, 0.85, 0.65)
_MEMORY = 0.98
"""Of the errors by which the discounts are weighted."""

_Filters = tuple[tuple[Scalar, ...], ...]
"""For each discount: the sales, the periods and the squared errors, all discounted."""
_Carry = tuple[Scalar, Scalar, _Filters, tuple[Scalar, ...]]


class Rate(NamedTuple):
    mean: Scalar
    """Expected sales in a period."""
    exposure: Scalar
    """The number of periods that the mean is worth."""
    dispersion: Scalar
    """The variance of a period's sales over their mean."""
    drift: Scalar
    """The share of its information that the rate loses in a period."""
    size: Scalar
    """The mean of the recent periods with a sale."""


@dataclass(frozen=True)
class RateFilter:
    """Gamma-Poisson filters with discounting (Harvey and Fernandes 1989), averaged.

    A series begins with a sale by definition, so that one would inflate the rate. It counts as 1/n
    of a period after n periods.
    """

    def __call__(self, series: Periods, inputs: object = ()) -> Rate:
        zero = jnp.zeros_like(series.length)

        def means(first: Scalar, n: Scalar, filters: _Filters) -> list[Scalar]:
            share = 1 / jnp.maximum(n, 1)
            return [(sold + share * first) / (periods + share) for sold, periods, _ in filters]

        def step(carry: _Carry, t: Scalar, y: Scalar) -> _Carry:
            first, n, filters, (scored, expected, sized, sales) = carry
            sale, on = jnp.where(y > 0, y, 0), jnp.where((y == y) & (n > 0), 1.0, 0.0)
            fade, forecasts = 1 - on * (1 - _MEMORY), means(first, n, filters)
            filters = tuple(
                (
                    sold + on * ((discount - 1) * sold + sale),
                    periods + on * ((discount - 1) * periods + 1),
                    fade * sse + on * (sale - forecast) ** 2,
                )
                for (sold, periods, sse), discount, forecast in zip(
                    filters, DISCOUNTS, forecasts, strict=True
                )
            )
            hit = jnp.where(sale > 0, 0.2, 0.0)
            sums = (
                fade * scored + on,
                fade * expected + on * (sale + forecasts[1]) / 2,
                sized + hit * (sale - sized),
                sales + hit * (1 - sales),
            )
            begins = (n == 0) & (sale > 0)
            return jnp.where(begins, sale, first), jnp.where(begins, 1, n + on), filters, sums

        start = zero, zero, ((zero,) * 3,) * len(DISCOUNTS), (zero,) * 4
        first, n, filters, (scored, expected, sized, sales) = series.fold(step, start)
        size = sized / jnp.maximum(sales, 1e-9)
        errors = [sse + 1e-6 * size * size + 1e-300 for *_, sse in filters]
        least = jnp.min(jnp.stack(errors), 0)
        # Half the Gaussian log likelihood: one burst of sales should not decide the discount.
        odds = [jnp.exp(-scored / 4 * log(sse / least)) for sse in errors]

        def average(values: Sequence[Scalar]) -> Scalar:
            return sum(w * value for w, value in zip(odds, values, strict=True)) / sum(odds)

        return Rate(
            mean=average(means(first, n, filters)),
            exposure=average([periods + 1 for _, periods, _ in filters]),
            dispersion=least / (expected + size + 1e-300),
            drift=1 - average(DISCOUNTS),
            size=size,
        )
