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
from jax import Array, lax

from jaxdiff.numerics.fusion import computed_once

Scalar = Any
"""A JAX scalar in a kernel, a Python float, or on the host a NumPy array of many."""


def polynomial(x: Scalar, coefficients: Sequence[float]) -> Scalar:
    """Lowest power first."""
    return functools.reduce(lambda total, c: total * x + c, reversed(coefficients))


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
    """2*atanh(s)/s at z = s^2, to rounding for |s| < 0.18."""
    return polynomial(z, [2 / (2 * k + 1) for k in range(10)])


@_with_slope(lambda x: 1 / x)
def log(x: Array) -> Array:
    """Split x into 2^e * m with m near 1; then log m = 2*atanh((m-1)/(m+1))."""
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # the bits of sqrt(1/2)
    mantissa = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    s = (mantissa - 1) / (mantissa + 1)
    value = exponent.astype(x.dtype) * math.log(2) + s * _twice_atanh_ratio(s * s)
    special = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, x, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), value, special)


def exp(x: Scalar) -> Array:
    """exp, held low enough that its square is finite."""
    return jnp.exp(jnp.minimum(x, 0.45 * math.log(jnp.finfo(jnp.result_type(x)).max)))


def _exponential_tail(x: Array, order: int) -> Array:
    """(exp(x) less the first `order` terms of its series) / x^order."""
    near = abs(x) < 0.5
    far = jnp.where(near, 1, x)
    head = polynomial(far, [1 / math.factorial(k) for k in range(order)])
    series = polynomial(jnp.where(near, x, 0), [1 / math.factorial(k + order) for k in range(14)])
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
