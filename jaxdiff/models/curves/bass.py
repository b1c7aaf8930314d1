"""The Bass (1969) model: innovators buy at rate p, and imitators at q times the share sold."""

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.bass_start import matching_bass
from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, PerSeries, Start, Theta
from jaxdiff.models.stats import FLAT_TREND, SeriesStats, only_falls
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import (
    Scalar,
    exp_of_negative,
    exprel,
    log,
    log_of_positive,
    polynomial,
    softplus,
)

NO_IMITATION = -20.0
"""The log(q/p) that stands for q = 0."""


@jax.custom_jvp
def _log_cosh_plus(v: Scalar, c: Scalar) -> Scalar:
    """log(2*cosh(v) + c), for any v."""
    small = computed_once(exp_of_negative(-abs(v)))
    return abs(v) + log_of_positive(1 + small * (c + small))


@_log_cosh_plus.defjvp
def _(primals: tuple[Scalar, Scalar], tangents: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
    v, c = primals
    small = computed_once(exp_of_negative(-abs(v)))
    share = 1 / (1 + small * (c + small))
    slope = jnp.where(v < 0, -share, share) * (1 - small * small)
    return _log_cosh_plus(v, c), slope * tangents[0] + small * share * tangents[1]


def _peaking(time: PerSeries, speed: PerSeries) -> Start:
    return np.log(speed), np.clip(speed * time, -2, 60)


class Bass(Curve):
    """F = p*(1-E)/(p + q*E), with E = exp(-s*t) and s = p + q."""

    name = "bass"
    parameters = ("p", "q", "m")
    shape = (
        Coordinate("log_p_plus_q", math.log(1e-6), math.log(30), math.log(0.18), 1.2),
        Coordinate("log_q_over_p", NO_IMITATION, 600, 2.5, 2.0, edges=(True, False)),
    )

    @property
    def has_one_optimum(self) -> bool:
        """No series has shown a second, even with two humps. A subclass is another curve."""
        return type(self) is Bass

    def params(self, theta: Theta) -> dict[str, Scalar]:
        speed, ratio = jnp.exp(theta[1]), jnp.exp(theta[2])
        p = speed / (1 + ratio)
        return {
            "p": p,
            "q": jnp.where(theta[2] > NO_IMITATION, p * ratio, 0),
            "m": jnp.exp(theta[0]),
        }

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        p, q = params["p"], params["q"]
        log_ratio = jnp.where(q != 0, jnp.log(jnp.where(q != 0, q, p) / p), NO_IMITATION)
        return jnp.log(params["m"]), jnp.log(p + q), log_ratio

    def starts(self, outline: Outline) -> list[Start]:
        # At the peak the log sales curve by s^2/2, and less and less away from it.
        speed = (2 + 0.45 * outline.length / outline.width) ** 0.5 / outline.width
        return [
            _peaking(outline.peak - 0.5, speed),
            _peaking(outline.centre, 1.8 / outline.spread),
            _peaking(outline.best, 5 / outline.best),
            _peaking(outline.best, 6 / outline.spread),
            _peaking(1.3 * outline.length, 4 / outline.length),
        ]

    def constants(self, theta: Theta) -> tuple[Scalar, ...]:
        speed = jnp.exp(theta[1])
        half, early = jnp.exp(speed / 2), theta[2] < 0
        series = speed * polynomial(speed**2, [1, 1 / 24, 1 / 1920, 1 / 322560, 1 / 92897280])
        twice_sinh = jnp.where(speed < 0.2, series, half - 1 / half)
        # 1 + p/q, without its leading power where p is the larger.
        share = 1 + jnp.exp(jnp.where(early, theta[2], -theta[2]))
        height = theta[0] - jnp.where(early, theta[2], 0) + log(share * twice_sinh)
        return height, speed, theta[2] + speed / 2, half + 1 / half

    def log_sales(self, constants: tuple[Scalar, ...], t: Scalar) -> Scalar:
        """F(t) - F(t-1) = (1 + p/q)*sinh(s/2) / (cosh(s*(t - 1/2) - log(q/p)) + cosh(s/2))."""
        height, speed, centre, shoulder = constants
        return height - _log_cosh_plus(speed * t - centre, shoulder)

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        v = jnp.exp(theta[1]) * t - theta[2]
        return theta[0] + theta[1] + softplus(-theta[2]) - _log_cosh_plus(v, 2.0)

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        """-log1p(p*expm1(s*t)/s), in a form that neither cancels nor overflows."""
        x = jnp.exp(theta[1]) * t
        return -softplus(x + log(x * exprel(-x)) - softplus(theta[2]))

    def peak_time(self, theta: Theta) -> Scalar:
        return jnp.maximum(theta[2], 0) * jnp.exp(-theta[1])

    def return_time(self, theta: Theta) -> Scalar:
        return 2 * self.peak_time(theta)

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        """The lifetime sales to innovators, the integral of m*p*(1-F), and to imitators."""
        market, share = jnp.exp(theta[0]), jnp.exp(-theta[2]) * softplus(theta[2])
        return {"innovators": market * share, "imitators": market * (1 - share)}

    def sales_by_source(self, theta: Theta, t: Scalar) -> dict[str, Scalar]:
        speed, sales = jnp.exp(theta[1]), self.sales(self.constants(theta), t)
        later, earlier = theta[2] - speed * t, theta[2] - speed * (t - 1)
        innovators = jnp.exp(theta[0] - theta[2]) * (softplus(earlier) - softplus(later))
        innovators = innovators.clip(0, sales)
        return {"innovators": innovators, "imitators": sales - innovators}

    def matching_shape(self, outline: Outline) -> Start:
        speed, time = matching_bass(outline)
        return _peaking(time, speed)

    def limit_shape(self, stats: SeriesStats, length: PerSeries, headroom: float) -> Start:
        """The straight line through log y."""
        speed = np.maximum(abs(stats.trend), FLAT_TREND)
        # So far from the peak, period t sells m*(p/q)*exp(s*t)*(1 - exp(-s)).
        log_market = np.log(stats.total) + headroom
        far_ahead = log_market + speed * stats.middle + np.log(-np.expm1(-speed)) - stats.mean_log
        return np.log(speed), np.where(only_falls(stats), NO_IMITATION, far_ahead)
