"""Tiny symmetric systems, unrolled in scalars: batched LAPACK is slow at this size.

A matrix is its lower triangle, row by row. Only arithmetic is used, so an entry may be a JAX
scalar in a kernel or a NumPy array of lanes on the host. `solve_lanes` is for larger ones.
"""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.numerics.special import Scalar

Vector = Sequence[Scalar]
Triangle = Sequence[Sequence[Scalar]]


def triangle(size: int, entry: Callable[[int, int], Scalar]) -> Triangle:
    return tuple(tuple(entry(i, j) for j in range(i + 1)) for i in range(size))


def dot(left: Vector, right: Vector) -> Scalar:
    """Over the shorter of the two."""
    products = [a * b for a, b in zip(left, right, strict=False)]
    return sum(products[1:], products[0]) if products else 0.0


def cholesky(matrix: Triangle) -> Triangle:
    """L such that L L' is the matrix; NaN if that is not positive definite."""
    lower: list[list[Scalar]] = []
    for entries in matrix:
        row: list[Scalar] = []
        for entry, above in zip(entries, lower, strict=False):
            row.append((entry - dot(row, above)) / above[-1])
        pivot = entries[-1] - dot(row, row)
        lower.append([*row, pivot.__array_namespace__().sqrt(pivot)])
    return lower


def solve(lower: Triangle, vector: Vector) -> Vector:
    """x such that L L' x is the vector."""
    forward: list[Scalar] = []
    for row, value in zip(lower, vector, strict=True):
        forward.append((value - dot(row, forward)) / row[-1])
    solution: list[Scalar] = []
    for i in reversed(range(len(lower))):
        column = [row[i] for row in lower[i + 1 :]]
        solution.insert(0, (forward[i] - dot(column, solution)) / lower[i][i])
    return tuple(solution)


def invert(matrix: Triangle) -> Triangle:
    size, lower = len(matrix), cholesky(matrix)
    columns = [solve(lower, [float(i == j) for j in range(size)]) for i in range(size)]
    return triangle(size, lambda i, j: columns[i][j])


def quadratic(matrix: Triangle, vector: Vector) -> Scalar:
    """v' M v."""
    halves = [
        2 * dot(row[:-1], vector) + row[-1] * v for row, v in zip(matrix, vector, strict=True)
    ]
    return dot(halves, vector)


def solve_lanes(matrix: Array, right: Array) -> Array:
    """M^-1 R for positive definite M, by Gauss-Jordan elimination. The last axis is the lanes."""
    size = len(matrix)

    def eliminate(i: Array, table: Array) -> Array:
        row, column = at_index(table, i), at_index(table, i, 1)
        row = row / at_index(row, i)
        return jnp.where((jnp.arange(size) == i)[:, None, None], row, table - column[:, None] * row)

    table = jnp.concatenate([matrix, right], 1)
    return lax.fori_loop(np.int32(0), np.int32(size), eliminate, table)[:, size:]


def at_index(array: Scalar, i: Scalar, axis: int = 0) -> Array:
    """`array[i]` for a traced i that is not negative."""
    return lax.dynamic_index_in_dim(array, i, axis, False, allow_negative_indices=False)
