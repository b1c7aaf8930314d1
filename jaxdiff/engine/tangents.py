"""Spare a derivative its terms that are always 0. XLA keeps them, since 0 times NaN is NaN."""

import itertools
from collections.abc import Callable

import jax
from jax import Array

from jaxdiff.engine.kernels import Tree


def dependencies(function: Callable[..., Tree], arguments: tuple[Array, ...]) -> list[list[bool]]:
    """For each of the arguments, which leaves of the result may depend on it."""
    from jax.extend.core import Var  # Slow to import, and only tracing needs it.

    jaxpr = jax.make_jaxpr(function)(*arguments).jaxpr
    sources: dict[object, set[int]] = {x: {i} for i, x in enumerate(jaxpr.invars)}

    def sources_of(x: object) -> set[int]:
        return sources.get(x, set()) if isinstance(x, Var) else set()

    for equation in jaxpr.eqns:
        sources |= dict.fromkeys(equation.outvars, set().union(*map(sources_of, equation.invars)))
    return [[i in sources_of(x) for x in jaxpr.outvars] for i in range(len(arguments))]


def apply_sparse(linear: Callable[..., Tree], tangents: Tree, nonzero: list[bool]) -> Tree:
    """`linear(*tangents)`, in which only the leaves that are `nonzero` take part."""
    leaves, structure = jax.tree.flatten(tangents)
    given = tuple(itertools.compress(leaves, nonzero))

    def of_given(*given: Array) -> Tree:
        rest = iter(given)
        merged = [next(rest) if used else x for x, used in zip(leaves, nonzero, strict=True)]
        return linear(*jax.tree.unflatten(structure, merged))

    # A linear function is its own derivative, and JAX leaves the constant leaves out of that.
    return jax.jvp(of_given, given, given)[1]
