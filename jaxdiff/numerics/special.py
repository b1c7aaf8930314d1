"""Elementary functions that stay accurate near 0, have sound derivatives, and vectorise.

On a CPU, XLA calls the C library one number at a time for float64 `log`, `log1p` and `expm1`.
These versions are plain arithmetic, so they run in SIMD with everything around them.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.numerics.fusion import computed_once

Scalar = Any
"""A JAX scalar in a kernel, a Python float, or on the host a NumPy array of many."""

_ROOT_HALF, _ONE, _TWO_TO_52 = np.array([0.5**0.5, 1, 2**52]).view(np.uint64)
_LOG_TWO = 0.6931471803691238, 1.9082149292705877e-10
"""In two parts. The first has so few bits that its whole multiples are exact."""
_ATANH_TERMS = (
    *(0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508),
    *(0.18182889125261723, 0.15331721600556042, 0.14616449685043406),
)
"""A Chebyshev fit to (2*atanh(s)/s - 2)/z in z = s^2."""
_EXP_TERMS = (
    *(0.5000000000000001, 0.16666666666666669, 0.041666666666624164, 0.008333333333330065),
    *(0.0013888888917196719, 0.00019841269863040545, 2.4801521322368692e-05),
    *(2.7557268480310024e-06, 2.7620075879983367e-07, 2.5100375832561234e-08),
)
"""A Chebyshev fit to (exp(x) - 1 - x)/x^2 for |x| < log(2)/2."""


def polynomial(x: Scalar, coefficients: Sequence[float]) -> Scalar:
    """Lowest power first."""
    return functools.reduce(lambda total, c: total * x + c, reversed(coefficients))


def estrin(x: Array, coefficients: Sequence[Scalar]) -> Array:
    """`polynomial` in pairs of terms. A CPU works on them side by side, and not one by one."""
    while len(coefficients) > 1:
        pairs = range(0, len(coefficients), 2)
        coefficients, x = [polynomial(x, coefficients[i : i + 2]) for i in pairs], x * x
    return coefficients[0]


def _with_slope(
    slope: Callable[[Array], Array] | None = None,
) -> Callable[..., Callable[[Scalar], Array]]:
    """Differentiate a function of one scalar once, however many tangents pass through it."""

    def decorate(function: Callable[[Array], Array]) -> Callable[[Scalar], Array]:
        wrapped = jax.custom_jvp(lambda x: computed_once(function(x)))

        @wrapped.defjvp
        def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
            if slope is not None:
                return wrapped(*primals), slope(*primals) * tangents[0]
            value, derivative = computed_once(
                jax.jvp(function, primals, (jnp.ones_like(primals[0]),))
            )
            return value, derivative * tangents[0]

        return functools.wraps(function)(jax.jit(wrapped))

    return decorate


def _twice_atanh_ratio(z: Array) -> Array:
    """2*atanh(s)/s at z = s^2, to rounding for |s| < 0.172."""
    return 2 + z * estrin(z, _ATANH_TERMS)


def _log_of_normal(x: Array) -> Array:
    """Split x into 2^e * m with m near 1; then log m = 2*atanh((m-1)/(m+1))."""
    bits = lax.bitcast_convert_type(x, jnp.uint64) + (_ONE - _ROOT_HALF)
    mantissa = lax.bitcast_convert_type((bits & np.uint64(2**52 - 1)) + _ROOT_HALF, jnp.float64)
    # Few CPUs convert 64-bit integers in SIMD, so the exponent becomes the last bits of 2^52.
    shifted = lax.bitcast_convert_type(bits >> np.uint64(52) | _TWO_TO_52, jnp.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return (shifted - (2.0**52 + 1023)) * math.log(2) + s * _twice_atanh_ratio(s * s)


@_with_slope(lambda x: 1 / x)
def log(x: Array) -> Array:
    if x.dtype != jnp.float64:
        return jnp.log(x)
    special = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, x, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), _log_of_normal(x), special)


def log_of_positive(x: Array) -> Array:
    """`log` with no derivative, for an x that is known to be positive and finite."""
    return _log_of_normal(x) if x.dtype == jnp.float64 else jnp.log(x)


def exp_of_negative(x: Array) -> Array:
    """exp with no derivative, for x <= 0, in half the time. It is never below 1e-307."""
    if x.dtype != jnp.float64:
        return jnp.exp(x)
    x = jnp.where(x < -707, -707, x)
    power = lax.round(x * (1 / math.log(2)), lax.RoundingMethod.TO_NEAREST_EVEN)
    rest = x - power * _LOG_TWO[0] - power * _LOG_TWO[1]
    exponent = lax.bitcast_convert_type(power + (2.0**52 + 1023), jnp.uint64) << np.uint64(52)
    series = 1 + (rest + rest * rest * estrin(rest, _EXP_TERMS))
    return series * lax.bitcast_convert_type(exponent, jnp.float64)


def exp(x: Scalar) -> Array:
    """exp, held low enough that its square is finite."""
    return jnp.exp(jnp.minimum(x, 0.45 * math.log(jnp.finfo(jnp.result_type(x)).max)))


def _exponential_tail(x: Array, order: int) -> Array:
    """(exp(x) less the first `order` terms of its series) / x^order."""
    near = abs(x) < 0.5
    far = jnp.where(near, 1, x)
    head = polynomial(far, [1 / math.factorial(k) for k in range(order)])
    series = estrin(jnp.where(near, x, 0), [1 / math.factorial(k + order) for k in range(14)])
    return jnp.where(near, series, (exp(far) - head) / far**order)


@_with_slope()
def exprel(x: Array) -> Array:
    """expm1(x)/x."""
    return _exponential_tail(x, 1)


@_with_slope()
def exprel2(x: Array) -> Array:
    """(expm1(x) - x)/x^2."""
    return _exponential_tail(x, 2)


@_with_slope()
def log1p_ratio(x: Array) -> Array:
    """log1p(x)/x."""
    near = abs(x) < 0.25
    small, far = jnp.where(near, x, 0), jnp.where(near, 1, x)
    series = _twice_atanh_ratio((small / (2 + small)) ** 2) / (2 + small)
    return jnp.where(near, series, log(1 + far) / far)


def log1p(x: Scalar) -> Array:
    return x * log1p_ratio(x)


@_with_slope(lambda x: 1 / (1 + exp(-x)))
def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return jnp.maximum(x, 0) + log1p(jnp.exp(-abs(x)))
