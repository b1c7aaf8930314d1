"""The one hint that kernels give XLA's fusion pass."""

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


@jax.custom_jvp
def _stored(x: Array) -> Array:
    bits = lax.bitcast_convert_type(x, f"int{8 * x.dtype.itemsize}")
    return x / ((bits | 1) & 1).astype(x.dtype)


_stored.defjvps(lambda tangent, result, x: tangent)
