"""The Weibull curve. For shape > 1 its f(0) is 0, so it has no VON and its t** is infinite."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import xlogy

from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, Start, Theta
from jaxdiff.numerics.special import Scalar, exp, exprel, log, log1p


class Weibull(Curve):
    """F = 1 - exp(-(t/scale)^shape)."""

    name = "weibull"
    parameters = ("scale", "shape", "m")
    shape = (
        Coordinate("log_scale", math.log(1e-3), math.log(1e9), math.log(25), 1.2),
        Coordinate("log_shape", math.log(0.02), math.log(200), math.log(1.8), 0.5, reach=0.7),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        return {"scale": jnp.exp(theta[1]), "shape": jnp.exp(theta[2]), "m": jnp.exp(theta[0])}

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        return tuple(jnp.log(params[name]) for name in ("m", "scale", "shape"))

    def starts(self, outline: Outline) -> list[Start]:
        length, best, centre, spread = outline[:4]
        return [
            (np.log(1.1 * centre), np.log(centre / spread)),
            (np.log(1.5 * length), np.log(2)),
            (np.log(best), np.log(np.clip(3 * best / spread, 1, 20))),
            (np.log(centre), 0.0),
        ]

    def constants(self, theta: Theta) -> Theta:
        return theta[0], theta[1], jnp.exp(theta[2])

    def log_sales(self, constants: Theta, t: Scalar) -> Scalar:
        """exp(-H(t-1))*(1 - exp(-(H(t) - H(t-1)))), with H the cumulative hazard."""
        log_m, log_scale, shape = constants
        log_hazard, back = shape * (log(t) - log_scale), shape * log1p(-1 / jnp.maximum(t, 2))
        share = jnp.where(t > 1, -back * exprel(back), 1)
        hazard = exp(log_hazard)
        return log_m - hazard * (1 - share) + log_hazard + log(share * exprel(-hazard * share))

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        shape, x = jnp.exp(theta[2]), t * jnp.exp(-theta[1])
        return theta[0] + theta[2] - theta[1] + xlogy(shape - 1, x) - x**shape

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return -((t * jnp.exp(-theta[1])) ** jnp.exp(theta[2]))

    def peak_time(self, theta: Theta) -> Scalar:
        inverse = jnp.exp(-theta[2])
        mode = jnp.exp(theta[1]) * jnp.where(inverse < 1, 1 - inverse, 1) ** inverse
        return jnp.where(inverse < 1, mode, 0)

    def return_time(self, theta: Theta) -> Scalar:
        return math.inf + theta[0]
