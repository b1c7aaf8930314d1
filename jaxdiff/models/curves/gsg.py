"""The gamma/shifted-Gompertz curve. With mu = 1 it is Bass."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np

from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import Coordinate, Curve, Outline, Start, Theta
from jaxdiff.numerics.special import Scalar, exprel, log, log1p, log1p_ratio, softplus


class GammaShiftedGompertz(Curve):
    """F = (1-x)*(1 + beta*x)^-mu, with x = exp(-b*t).

    As mu grows with beta*mu held, this tends to the shifted Gompertz, so that product is fitted.
    """

    name = "gsg"
    parameters = ("gsg_b", "gsg_beta", "gsg_mu", "m")
    shape = (
        Coordinate("log_b", math.log(1e-6), math.log(30), math.log(0.15), 1.2),
        Coordinate("log_beta_mu", -20, 300, 2.0, 1.8, edges=(True, False), reach=4),
        Coordinate("log_mu", math.log(1e-4), math.log(1e6), 0.3, 1.0, edges=(False, True)),
    )

    def params(self, theta: Theta) -> dict[str, Scalar]:
        logs = theta[1], theta[2] - theta[3], theta[3], theta[0]
        return dict(zip(self.parameters, map(jnp.exp, logs), strict=True))

    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        b, beta, mu, m = (jnp.log(params[name]) for name in self.parameters)
        return m, b, beta + mu, mu

    def starts(self, outline: Outline) -> list[Start]:
        def like_bass(start: Start, mu: float) -> Start:
            stretch = (0.5 + 0.5 / mu) ** 0.8
            return start[0] + np.log(stretch), start[1] * stretch + min(np.log(mu), 0), np.log(mu)

        bass = Bass().starts(outline)
        return [
            *(like_bass(start, 1) for start in bass),
            *(like_bass(start, mu) for start in bass[:3] for mu in (20, 0.3)),
            like_bass(bass[4], 0.1),
        ]

    def constants(self, theta: Theta) -> tuple[Scalar, ...]:
        b = jnp.exp(theta[1])
        return theta[0], b, theta[2] - theta[3], jnp.exp(theta[3]), b * exprel(b)

    def log_sales(self, constants: tuple[Scalar, ...], t: Scalar) -> Scalar:
        """F(t) - F(t-1), with the vanishing factor x(t-1) - x(t) taken out."""
        log_m, b, log_beta, mu, rise = constants
        log_base = softplus(log_beta - b * t)
        odds = jnp.exp(log_beta - log_base)
        widening = rise * jnp.exp(log_beta - b * t - log_base)
        power = mu * log1p(widening)
        rest = b * t * exprel(-b * t) * mu * odds * log1p_ratio(widening) * exprel(
            -power
        ) + jnp.exp(-power)
        return log_m - b * t - mu * log_base + log(rise * rest)

    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        log_m, b, log_beta, mu, _ = self.constants(theta)
        log_base = softplus(log_beta - b * t)
        rest = log1p(mu * b * t * exprel(-b * t) * jnp.exp(log_beta - log_base))
        return log_m + theta[1] - b * t - mu * log_base + rest

    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        """1 - F = x*(1 + beta*x)^-mu + 1 - (1 + beta*x)^-mu, with x taken out."""
        _, b, log_beta, mu, _ = self.constants(theta)
        over_x = mu * jnp.exp(log_beta) * log1p_ratio(jnp.exp(log_beta - b * t))
        power = mu * softplus(log_beta - b * t)
        return -b * t + log(jnp.exp(-power) + over_x * exprel(-power))

    def interior_mode(self, theta: Theta) -> Scalar:
        """The root of A*x^2 - B*x + C in (0, 1), as a time; NaN where there is none."""
        _, b, log_beta, mu, _ = self.constants(theta)
        inverse = jnp.exp(-log_beta)
        a_, b_, c_ = (mu - 1) ** 2, mu * mu + (3 * mu - 2) * inverse, (inverse + mu) * inverse
        x = 2 * c_ / (b_ + jnp.sqrt(b_ * b_ - 4 * a_ * c_))
        return jnp.where((x > 0) & (x < 1), -jnp.log(x) / b, jnp.nan)

    def peak_time(self, theta: Theta) -> Scalar:
        mode = self.interior_mode(theta)
        return jnp.where(self.log_rate(theta, mode) > self.log_rate(theta, 0 * theta[0]), mode, 0)

    def rises(self, theta: Theta) -> Scalar:
        return jnp.exp(theta[2] - theta[3]) * (2 * jnp.exp(theta[3]) - 1) > 1
