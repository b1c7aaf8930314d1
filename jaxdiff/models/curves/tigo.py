"""The tilted-Gompertz curve of Guo, Lichtendahl and Grushka-Cockayne (2018).

The paper's delta and rho blow up as the curve becomes symmetric, so it is fitted in terms that
pass through lambda = 0: width = 1/sqrt(kappa), skew = lambda*width, and the peak's time in widths.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.curve import (
    Coordinate,
    Curve,
    Outline,
    PerSeries,
    Start,
    Theta,
    given_or,
)
from jaxdiff.numerics.gamma_tails import log_tail, stirling_remainder
from jaxdiff.numerics.special import Scalar, exprel2


class Tigo(Curve):
    """log y(t) = H - v^2*exprel2(-skew*v), with v = (t - t_center)/width.

    A period's sales are the rate at its end, as in the smoothing recursion that this curve solves.
    """

    name = "tigo"
    sells_at_rate = absorbs_trend = True
    level = "log_peak_sales"
    parameters: ClassVar[tuple[str, ...]] = ("lam", "kappa", "t_center", "m")
    shape: ClassVar[tuple[Coordinate, ...]] = (
        Coordinate("skew", -30, 30, 0.5, 0.7),
        Coordinate("log_width", math.log(0.02), math.log(1e5), math.log(12), 1.2, reach=1),
        Coordinate("peak_in_widths", -50, 500, 1.5, 1.0, reach=4),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        width = jnp.exp(theta[2])
        return {
            "lam": theta[1] / width,
            "kappa": width**-2,
            "t_center": theta[3] * width,
            "m": jnp.exp(self.log_market(theta)),
        }

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        width = params["kappa"] ** -0.5
        shape = params["lam"] * width, jnp.log(width), params["t_center"] / width
        return jnp.log(params["m"]) - self.log_market((0.0, *shape)), *shape

    def fix(self, theta: Theta, fixed: Mapping[str, Scalar]) -> Theta:
        """The height is kept unless m is fixed, which spares the fit the gamma functions."""
        width = jnp.exp(theta[2])
        lam, centre = (
            given_or(fixed, "lam", theta[1] / width),
            given_or(fixed, "t_center", theta[3] * width),
        )
        width = given_or(fixed, "kappa", width**-2) ** -0.5
        shape = lam * width, jnp.log(width), centre / width
        if "m" not in fixed:
            return theta[0], *shape
        height = jnp.log(given_or(fixed, "m", 1.0)) - self.log_market((0.0, *shape))
        return jnp.where(jnp.isnan(fixed["m"]), theta[0], height), *shape

    def starts(self, outline: Outline) -> list[Start]:
        def peaking(skew: float, time: np.ndarray, width: np.ndarray) -> Start:
            # No narrower than leaves the steep side within reach of the data.
            steep_side = time if skew > 0 else outline.length - time
            width = np.maximum(width, abs(skew) * steep_side / 4)
            return skew, np.log(width), time / width

        length, spread = outline.length, outline.spread
        return [
            peaking(0.0, outline.peak, outline.width),
            peaking(1.0, outline.centre - spread / 2, spread),
            peaking(-1.0, outline.centre + spread / 2, spread),
            peaking(0.3, outline.best, spread / 2),
            peaking(4.0, length / 10, length / 10),
            peaking(-4.0, 0.9 * length, length / 10),
            peaking(12.0, 3 + 0 * length, length / 20),
            peaking(-12.0, length - 2, length / 20),
        ]

    def constants(self, theta: Theta) -> tuple[Scalar, ...]:
        return theta[0], theta[1], jnp.exp(-theta[2]), theta[3]

    def log_sales(self, constants: tuple[Scalar, ...], t: Scalar) -> Scalar:
        height, skew, pace, centre = constants
        v = t * pace - centre
        return height - v * v * exprel2(-skew * v)

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        return self.log_sales(self.constants(theta), t)

    def log_market(self, theta: Theta) -> Scalar:
        whole = theta[0] + theta[2] + math.log(2 * math.pi) / 2 + stirling_remainder(theta[1])
        return whole + log_tail(theta[1], -theta[3])

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return log_tail(theta[1], t * jnp.exp(-theta[2]) - theta[3]) - log_tail(theta[1], -theta[3])

    def sort_key(self, theta: Theta) -> PerSeries:
        return abs(theta[1])

    def peak_time(self, theta: Theta) -> Scalar:
        return jnp.maximum(theta[3], 0) * jnp.exp(theta[2])

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        """The paper's parameters, which a symmetric curve does not have."""
        delta = jnp.where(theta[1] == 0, jnp.nan, theta[1] ** -2)
        return {"delta": delta, "rho": delta * jnp.exp(theta[1] * theta[3])}
