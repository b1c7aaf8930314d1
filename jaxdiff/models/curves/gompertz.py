"""The Gompertz curve: `tigo` with delta = 1 and lambda > 0."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, Start, Theta
from jaxdiff.numerics.special import Scalar, exp, exprel, log


def _log_share(log_x: Scalar) -> Scalar:
    """log(1 - exp(-x))."""
    return jnp.where(log_x > 4, 0, log_x + log(exprel(-exp(jnp.minimum(log_x, 4)))))


class Gompertz(Curve):
    """f goes as x*exp(-x), with x = rho*exp(-lambda*t). Sales are the rate, as in `tigo`."""

    name = "gompertz"
    sells_at_rate = True
    parameters = ("lam", "rho", "m")
    shape = (
        Coordinate("log_lam", math.log(1e-6), math.log(30), math.log(0.1), 1.2, reach=1),
        Coordinate("log_rho", -20, 30, 1.3, 1.0, edges=(True, False), reach=1),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        return {"lam": jnp.exp(theta[1]), "rho": jnp.exp(theta[2]), "m": jnp.exp(theta[0])}

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        return tuple(jnp.log(params[name]) for name in ("m", "lam", "rho"))

    def starts(self, outline: Outline) -> list[Start]:
        def peaking(time: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            width = np.maximum(width, time / 4)
            return -np.log(width), np.maximum(time / width, -2)

        return [
            peaking(outline.peak, outline.width),
            peaking(outline.centre - outline.spread / 2, 0.8 * outline.spread),
            peaking(outline.best, outline.spread / 3),
            peaking(1.5 * outline.length, outline.length),
        ]

    def constants(self, theta: Theta) -> Theta:
        return theta[0] + theta[1] - _log_share(theta[2]), jnp.exp(theta[1]), theta[2]

    def log_sales(self, constants: Theta, t: Scalar) -> Scalar:
        height, lam, log_rho = constants
        return height + (log_rho - lam * t) - jnp.exp(log_rho - lam * t)

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        return self.log_sales(self.constants(theta), t)

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return _log_share(theta[2] - jnp.exp(theta[1]) * t) - _log_share(theta[2])

    def peak_time(self, theta: Theta) -> Scalar:
        return jnp.maximum(theta[2], 0) * jnp.exp(-theta[1])
