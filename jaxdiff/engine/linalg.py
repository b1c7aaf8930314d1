"""Tiny symmetric systems, unrolled in scalars: batched LAPACK is slow at this size.

A matrix is its lower triangle, row by row. Only arithmetic is used, so an entry may be a JAX
scalar in a kernel or a NumPy array of lanes on the host.
"""

from collections.abc import Callable, Sequence
from typing import Any

Vector = Sequence[Any]
Triangle = Sequence[Sequence[Any]]


def triangle(size: int, entry: Callable[[int, int], Any]) -> Triangle:
    return tuple(tuple(entry(i, j) for j in range(i + 1)) for i in range(size))


def dot(left: Vector, right: Vector) -> Any:
    """Over the shorter of the two."""
    products = [a * b for a, b in zip(left, right, strict=False)]
    return sum(products[1:], products[0]) if products else 0.0


def factor(matrix: Triangle) -> tuple[Triangle, Vector]:
    """Cholesky without square roots: unit L and 1/D such that L D L' is the matrix."""
    lower: list[list[Any]] = []
    inverse_pivots: list[Any] = []
    for i, row in enumerate(matrix):
        scaled: list[Any] = []
        for j in range(i):
            scaled.append(row[j] - dot(scaled, lower[j]))
        lower.append([s * d for s, d in zip(scaled, inverse_pivots, strict=True)])
        inverse_pivots.append(1 / (row[i] - dot(scaled, lower[i])))
    return lower, inverse_pivots


def solve(factors: tuple[Triangle, Vector], vector: Vector) -> Vector:
    lower, inverse_pivots = factors
    forward: list[Any] = []
    for row, value in zip(lower, vector, strict=True):
        forward.append(value - dot(row, forward))
    solution: list[Any] = []
    for i in reversed(range(len(lower))):
        solution.insert(
            0, forward[i] * inverse_pivots[i] - dot([r[i] for r in lower[i + 1 :]], solution)
        )
    return tuple(solution)


def invert(matrix: Triangle) -> Triangle:
    size, factors = len(matrix), factor(matrix)
    columns = [solve(factors, [float(i == j) for j in range(size)]) for i in range(size)]
    return triangle(size, lambda i, j: columns[i][j])


def quadratic(matrix: Triangle, vector: Vector) -> Any:
    """v' M v."""
    halves = [
        2 * dot(row[:-1], vector) + row[-1] * v for row, v in zip(matrix, vector, strict=True)
    ]
    return dot(halves, vector)
