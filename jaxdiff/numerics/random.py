"""Random numbers as a pure function of a key and a counter.

This is SplitMix64 (Steele, Lea and Flood 2014). A lane can make its own draws again in any round,
tile or process, and they do not change with the version of JAX.
"""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import estrin

Integers = TypeVar("Integers", Array, np.ndarray)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_CENTRE = (
    *(1.50140941, 0.246640727, -0.00417768164, -0.00125372503, 0.00021858087),
    *(-4.39150654e-06, -3.5233877e-06, 3.43273939e-07, 2.81022636e-08),
)
_TAILS = (
    *(2.83297682, 1.00167406, 0.00943887047, -0.0076224613, 0.00573950773),
    *(-0.00367342844, 0.00134934322, 0.000100950558, -0.000200214257),
)


def _mix(key: Integers, counter: Integers) -> Integers:
    z = key.astype("uint64") + (counter.astype("uint64") + np.uint64(1)) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def fold_in(key: Integers, counter: Integers) -> Integers:
    """A new key of 53 bits, which a float64 holds exactly. Takes NumPy or JAX integer arrays."""
    return (_mix(key, counter) >> np.uint64(11)).astype("int64")


def quarters(key: np.ndarray, counter: np.ndarray) -> np.ndarray:
    """Four numbers of 16 bits for each counter, which runs along the last axis."""
    return _mix(key, counter).astype("<u8", copy=False).view("<u2")


def uniform(key: Array, counter: ArrayLike) -> Array:
    """In (0, 1), as float32: noise needs no more, and it is much cheaper."""
    bits = _mix(key, jnp.asarray(counter).astype("int32")) >> np.uint64(41)
    return (bits.astype("int32").astype("float32") + 0.5) * 2.0**-23


def normal(key: Array, counter: ArrayLike) -> Array:
    """By Giles's (2011) inverse error function, as in XLA, whose own takes half as long again."""
    x = computed_once(2 * uniform(key, counter) - 1)
    w = computed_once(-jnp.log((1 - x) * (1 + x)))
    ratio = jnp.where(w < 5, estrin(w - 2.5, _CENTRE), estrin(jnp.sqrt(w) - 3, _TAILS))
    return computed_once(2**0.5 * (x * ratio))
