"""The hints that kernels give XLA about what to store, and in what order."""

from typing import TypeVar

import jax
from jax import Array, lax

Tree = TypeVar("Tree")


def computed_once(tree: Tree) -> Tree:
    """The same floats, stored for their users and not worked out again inside each one.

    XLA copies cheap arithmetic into every loop that needs it, which for a long formula multiplies
    both compile time and run time, and on a CPU it may drop an optimisation barrier first. But it
    never copies a division. XLA does not see that this one is by 1; LLVM does, and removes it.
    """
    return jax.tree.map(lambda x: _stored(x) if isinstance(x, Array) else x, tree)


def after(x: Array, earlier: Array) -> Array:
    """The same x, which XLA believes to depend on the float `earlier`.

    Newer versions emit a loop as one function only if no two of its operations on large arrays
    could run side by side. Otherwise they dispatch every operation, which is five times slower.
    """
    return x * _one(earlier).astype(x.dtype)


@jax.custom_jvp
def _stored(x: Array) -> Array:
    return x / _one(x).astype(x.dtype)


_stored.defjvps(lambda tangent, result, x: tangent)


def _one(x: Array) -> Array:
    return (lax.bitcast_convert_type(x, f"int{8 * x.dtype.itemsize}") | 1) & 1
