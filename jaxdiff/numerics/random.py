"""Random numbers as a pure function of a key and a counter.

This is SplitMix64 (Steele, Lea and Flood 2014). A lane can make its own draws again in any round,
tile or process, and they do not change with the version of JAX.
"""

from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxdiff.numerics.fusion import computed_once

Integers = TypeVar("Integers", Array, np.ndarray)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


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
    return computed_once(2**0.5 * lax.erf_inv(computed_once(2 * uniform(key, counter) - 1)))
