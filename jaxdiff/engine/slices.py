"""The data of many lanes on the host: slices of one flat array, and how a kernel reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import jax
import numpy as np
from jax import Array

from jaxdiff.engine.kernels import Tree


class Source(Protocol):
    """Turns a lane's stored values into the observations that its kernel sees. Hashable."""

    def begin(self, lane: Tree) -> Tree:
        """The first carry."""

    def observe(self, lane: Tree, carry: Tree, t: Array, read: Callable) -> tuple[Tree, Array]:
        """The next carry and period t's observation; `read(i)` is the lane's i-th value."""


@dataclass(frozen=True)
class Stored:
    """The values as they are."""

    def begin(self, lane: Tree) -> tuple[()]:
        return ()

    def observe(self, lane: Tree, carry: Tree, t: Array, read: Callable) -> tuple[Tree, Array]:
        return carry, read(t - 1)


@dataclass(frozen=True)
class Slices:
    """Lane i has `length[i]` periods from `values[start[i]]` on. Lanes may share their values.

    A source may read up to twice a lane's length from its start.
    """

    values: np.ndarray
    start: np.ndarray
    length: np.ndarray
    source: Source = Stored()
    given: Tree = ()
    """What the source is told of each lane."""

    def __len__(self) -> int:
        return len(self.start)

    def take(self, lanes: np.ndarray | slice) -> "Slices":
        start, length, given = take((self.start, self.length, self.given), lanes)
        return Slices(self.values, start, length, self.source, given)


def take(tree: Tree, lanes: np.ndarray | slice) -> Tree:
    """These lanes of each leaf. A scalar leaf stands for all lanes."""
    return jax.tree.map(lambda leaf: leaf[lanes] if np.ndim(leaf) else leaf, tree)
