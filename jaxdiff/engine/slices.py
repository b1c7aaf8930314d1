"""The data of many lanes on the host: slices of one flat array, and how a kernel reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.engine.kernels import Tree


@runtime_checkable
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
    regressors: int = 0
    """So many values follow each of a lane's own. They reach its kernel as they are."""

    def __len__(self) -> int:
        return len(self.start)

    def take(self, lanes: np.ndarray | slice) -> "Slices":
        start, length, given = take((self.start, self.length, self.given), lanes)
        return Slices(self.values, start, length, self.source, given, self.regressors)

    def padded(self, periods: int) -> Float[np.ndarray, "lane period column"]:
        """Each lane's values with their regressors. What lies past its own means nothing."""
        columns = 1 + self.regressors
        places = self.start[:, None, None] + np.arange(periods * columns).reshape(-1, columns)
        return self.values.take(places, mode="clip") if len(self.values) else 0.0 * places


def observations(
    source: Source, given: Tree, padded: Float[Array, "period column"], length: Array, periods: int
) -> tuple[Array, ...]:
    """Inside a kernel of rows: the observations of one padded lane, and each of its regressors."""

    def observe(carry: Tree, t: Array) -> tuple[Tree, Array]:
        carry, y = source.observe(given, carry, t, lambda i: padded[i.astype("int32"), 0])
        return carry, jnp.where(t <= length, y, jnp.nan)

    times = jnp.arange(1.0, periods + 1)
    regressors = jnp.where(times <= length, padded[:periods, 1:].T, 0)
    return lax.scan(observe, source.begin(given), times)[1], *regressors


def take(tree: Tree, lanes: np.ndarray | slice) -> Tree:
    """These lanes of each leaf. A scalar leaf stands for all lanes."""
    return jax.tree.map(lambda leaf: leaf[lanes] if np.ndim(leaf) else leaf, tree)
