"""Bonett's growth curve: the sales per period level off, and do not fall."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, Start, Theta
from jaxdiff.numerics.special import Scalar, softplus

_TENTH_TO_NINE_TENTHS = 2 * math.log(9)


class Logistic(Curve):
    """Y(t) = M/(1 + (M/F - 1)*exp(-B*(t-1))), with B = 2*log(9)/G.

    M is `max_sales`, G `growth_periods` (from 10% to 90% of M), and F `first_sales`.
    """

    name = "logistic"
    sells_at_rate = True
    level = "log_max_sales"
    errors = ("additive", "log")
    parameters = ("max_sales", "growth_periods", "first_sales")
    peaks = False
    shape = (
        Coordinate("log_growth_rate", math.log(1e-5), math.log(30), math.log(0.3), 1.2),
        Coordinate("log_odds", -20, 600, 2.0, 1.5, reach=4),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        return {
            "max_sales": jnp.exp(theta[0]),
            "growth_periods": _TENTH_TO_NINE_TENTHS * jnp.exp(-theta[1]),
            "first_sales": jnp.exp(theta[0] - softplus(theta[2])),
        }

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        most, periods, first = (params[name] for name in self.parameters)
        odds = jnp.maximum(most / first - 1, 1e-12)
        return jnp.log(most), jnp.log(_TENTH_TO_NINE_TENTHS / periods), jnp.log(odds)

    def starts(self, outline: Outline) -> list[Start]:
        length, best, centre, spread = outline[:4]
        foot = np.maximum(centre - 1.5 * spread, 1)
        halfway = [(best / 2, 3), (foot, 3), (foot, 12), (0.8 * best, 12), (length, 3), (1.0, 1)]
        return [(np.log(odds / time), odds) for time, odds in halfway]

    def constants(self, theta: Theta) -> Theta:
        return theta[0], jnp.exp(theta[1]), theta[2]

    def log_sales(self, constants: Theta, t: Scalar) -> Scalar:
        log_most, rate, log_odds = constants
        return log_most - softplus(log_odds - rate * (t - 1))

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        return self.log_sales(self.constants(theta), t)

    def log_market(self, theta: Theta) -> Scalar:
        return jnp.nan * theta[0]

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return jnp.nan * t

    def peak_time(self, theta: Theta) -> Scalar:
        return jnp.nan * theta[0]

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        return {"growth_rate": jnp.exp(theta[1])}
