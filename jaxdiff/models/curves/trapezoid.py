"""A rate that rises in a straight line, holds, and falls in a straight line to 0."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, Start, Theta
from jaxdiff.numerics.special import Scalar


class Trapezoid(Curve):
    """rate = max(0, min(a*t + b, h, h + c*(t - t2))), with h = a*t1 + b.

    Its loss has kinks and many local minima, so it has many starts.
    """

    name = "trapezoid"
    level = "log_peak_sales"
    errors = ("additive",)
    parameters = ("rise", "launch_rate", "fall", "plateau_start", "plateau_end")
    shape = (
        Coordinate("launch_share", 1e-6, 1 - 1e-6, 0.25, 0.3, edges=(True, True), reach=0.5),
        Coordinate("rising_share", 1e-4, 1, 0.6, 0.3, edges=(True, True), reach=0.25),
        Coordinate("log_plateau_end", -3, math.log(1e5), math.log(20), 1.2, reach=0.5),
        Coordinate("log_fall_time", -3, math.log(1e6), math.log(25), 1.2, (True, False), reach=1),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        height, share, start, end, fall_time = self.constants(theta)
        values = height * (1 - share) / start, height * share, -height / fall_time, start, end
        return dict(zip(self.parameters, values, strict=True))

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        rise, launch, fall, start, end = (params[name] for name in self.parameters)
        height, end = rise * start + launch, jnp.maximum(start, end)
        return jnp.log(height), launch / height, start / end, jnp.log(end), jnp.log(-height / fall)

    def starts(self, outline: Outline) -> list[Start]:
        length, best, centre, spread = outline[:4]
        starts = [(0.2, 0.7, np.log(centre), np.log(2.5 * spread))]
        for rising in (0.25, 0.6, 0.95):
            starts += [(0.1, rising, np.log(best + 0.3), np.log(k * spread)) for k in (0.5, 3)]
            for share in (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93):
                starts += [(0.2, rising, np.log(share * length), np.log((1.1 - share) * length))]
        for late in (0.5, 1.2):
            end = np.minimum(centre + late * spread, 0.97 * length)
            starts += [(0.1, np.minimum(best / end, 1), np.log(end), np.log(spread))]
        return starts

    def constants(self, theta: Theta) -> tuple[Scalar, ...]:
        end = jnp.exp(theta[3])
        return jnp.exp(theta[0]), theta[1], theta[2] * end, end, jnp.exp(theta[4])

    def _between(self, constants: tuple[Scalar, ...], early: Scalar, late: Scalar) -> Scalar:
        """The integral of the rate: for each of its three pieces, the overlap times its mean."""
        height, share, start, end, fall_time = constants
        up = [jnp.minimum(t, start) for t in (early, late)]
        flat = [jnp.clip(t, start, end) for t in (early, late)]
        down = [jnp.clip(t - end, 0, fall_time) for t in (early, late)]
        rising = (up[1] - up[0]) * (share + (1 - share) * (up[0] + up[1]) * (0.5 / start))
        falling = (down[1] - down[0]) * (1 - (down[0] + down[1]) * (0.5 / fall_time))
        return height * (rising + flat[1] - flat[0] + falling)

    def sales(self, constants: tuple[Scalar, ...], t: Scalar) -> Scalar:
        return self._between(constants, t - 1, t)

    def between(self, theta: Theta, start: Scalar, end: Scalar, errors: str) -> Scalar:
        sales = self._between(self.constants(theta), start, end)
        return jnp.log(sales) if errors == "log" else sales

    def log_sales(self, constants: tuple[Scalar, ...], t: Scalar) -> Scalar:
        return jnp.log(self.sales(constants, t))

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        _, share, start, end, fall_time = self.constants(theta)
        lines = jnp.minimum(share + (1 - share) * t / start, 1 - (t - end) / fall_time)
        return theta[0] + jnp.log(jnp.clip(lines, 0, 1))

    def log_market(self, theta: Theta) -> Scalar:
        return jnp.log(self._between(self.constants(theta), 0.0, 1e30))

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        return jnp.log(self._between(self.constants(theta), t, 1e30)) - self.log_market(theta)

    def peak_time(self, theta: Theta) -> Scalar:
        return (1 + theta[2]) * jnp.exp(theta[3]) / 2

    def return_time(self, theta: Theta) -> Scalar:
        return jnp.exp(theta[3]) + (1 - theta[1]) * jnp.exp(theta[4])

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        return {"t_max": jnp.exp(theta[3]) + jnp.exp(theta[4])}
