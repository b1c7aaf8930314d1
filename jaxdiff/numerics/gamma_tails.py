"""The incomplete gamma functions behind the tilted-Gompertz distribution, in logs.

They are written in the curve's own terms, the skew s and the time v from the peak in widths, so
the shape is 1/s^2 and the argument exp(-s*v)/s^2. That form passes smoothly through s = 0 and
does not underflow, where `gammainc` does neither.
"""

import functools
import math
import operator

import jax
import jax.numpy as jnp
from jax import lax

from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import Scalar, exp, exprel, exprel2, log, log1p, polynomial

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_NEARLY_NORMAL = 1e-3
_RAISE = 10
_STIRLING = 1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156


@jax.jit
def stirling_remainder(skew: Scalar) -> Scalar:
    """lgamma(d) + d - (d - 1/2)*log(d) - log(2*pi)/2, at d = 1/skew^2.

    JAX's own lgamma is not vectorised, and in newer versions cannot be part of one function.
    """
    x = skew * skew
    shape = 1 / jnp.maximum(x, 0.01)
    # The series needs a large d, so a small one is raised by gamma(d + 1) = d*gamma(d).
    raised = shape + _RAISE
    product = functools.reduce(operator.mul, (shape + k for k in range(1, _RAISE)))
    between = (raised - 0.5) * log(raised) - (shape + 0.5) * log(shape) - log(product) - _RAISE
    small = jnp.where(x < 0.02, x, 1 / raised)
    return small * polynomial(small * small, _STIRLING) + jnp.where(x < 0.02, 0, between)


def _log_tail(skew: Scalar, v: Scalar) -> Scalar:
    central = (skew * skew < _NEARLY_NORMAL) & (abs(skew * v) < 0.25)
    near = _temme(*computed_once((jnp.where(central, skew, 0), jnp.where(central, v, 0))))
    far = _iterated(*computed_once((jnp.where(central, 1, skew), jnp.where(central, 9, v))))
    return computed_once(jnp.where(central, near, far))


@jax.custom_jvp
def _log_tail_with_slopes(skew: Scalar, v: Scalar) -> Scalar:
    return _log_tail(skew, v)


@_log_tail_with_slopes.defjvp
def _(primals: tuple[Scalar, Scalar], tangents: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
    """The loop is differentiated once, however many tangents pass through it."""
    skew, v = primals
    value, by_skew = jax.jvp(lambda s: _log_tail(s, v), (skew,), (jnp.ones_like(skew),))
    hazard = jnp.exp(_log_density(skew, v) - value)
    by_skew, hazard = computed_once((by_skew, hazard))
    return value, by_skew * tangents[0] - hazard * tangents[1]


@jax.jit
def log_tail(skew: Scalar, v: Scalar) -> Scalar:
    """The log share of the untruncated curve after v: log P for s > 0, log Q for s < 0."""
    dtype = jnp.result_type(skew, v, float)
    return _log_tail_with_slopes(skew.astype(dtype), v.astype(dtype))


def _log_density(skew: Scalar, v: Scalar) -> Scalar:
    return -v * v * exprel2(-skew * v) - _LOG_ROOT_TWO_PI - stirling_remainder(skew)


def _temme(skew: Scalar, v: Scalar) -> Scalar:
    """Temme's uniform expansion about the normal tail."""
    z = v * jnp.sqrt(2 * exprel2(-skew * v))
    eta = -skew * z
    small = abs(eta) < 0.02
    inverse = 1 / jnp.where(small, 1, eta)
    inverse_mu = 1 / jnp.where(small, 1, -skew * v * exprel(-skew * v))
    c0 = polynomial(eta, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835])
    c1 = polynomial(eta, [-1 / 540, -1 / 288, 1 / 378])
    c0 = jnp.where(small, c0, inverse_mu - inverse)
    c1 = jnp.where(small, c1, inverse**3 - polynomial(inverse_mu, [0, 1 / 12, 1, 1]))
    far = z > 25
    z_near, z_far = jnp.where(far, 0, z), jnp.where(far, z, 25)
    mills = polynomial(z_far**-2, [1, -1, 3, -15, 105, -945]) / z_far
    log_density = -z * z / 2 - _LOG_ROOT_TWO_PI
    normal = jnp.where(far, log_density + log(mills), log(lax.erfc(z_near / math.sqrt(2)) / 2))
    hazard = jnp.where(far, 1 / mills, jnp.exp(log_density - normal))
    return normal + log1p(-skew * hazard * (c0 + skew * skew * c1))


def _iterated(skew: Scalar, v: Scalar) -> Scalar:
    """The series for P below the mode, or Lentz's continued fraction for Q above it."""
    shape = 1 / (skew * skew)
    x = shape * exp(-skew * v)
    below = x < shape + 1
    x_low, x_high = jnp.where(below, x, 0), jnp.where(below, shape + 2, x)

    def advance(carry: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
        k, term, series, c, d, fraction, _ = carry
        term = term * x_low / (shape + k)
        a, b = k * (shape - k), x_high + 2 * k + 1 - shape
        c, d = b + a / c, 1 / (b + a * d)
        change = jnp.where(below, term / series, abs(c * d - 1))
        # At a whole shape the fraction ends early, but its derivative does not.
        change = jnp.where(k < 30, jnp.maximum(change, ~below), change)
        return k + 1, term, series + term, c, d, fraction * c * d, change

    one, first = jnp.ones_like(x), 1 / (x_high + 1 - shape)
    _, _, series, _, _, fraction, _ = lax.while_loop(
        lambda carry: (carry[-1] > 2 * jnp.finfo(x.dtype).eps) & (carry[0] < 500),
        advance,
        (one, one, one, 1e30 * one, first, first, one),
    )
    # x^d * exp(-x) / gamma(d), without the cancellation of its large parts.
    front = _log_density(skew, v) - log(abs(skew))
    log_share = front + log(jnp.where(below, series / shape, fraction))
    wanted = below == (skew > 0)
    return jnp.where(wanted, log_share, log1p(-jnp.exp(jnp.where(wanted, -1, log_share))))
