"""Draws from many small densities at once, by differential evolution (ter Braak 2006).

Each series has two halves of chains, which move in turn. A chain steps along the difference of two
in the other half, so the steps take the density's own size and direction with no tuning, and no
gradient. Every loop has a fixed number of trips, and all chains do the same work.
"""

from dataclasses import dataclass
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from jaxdiff.engine.folds import Series
from jaxdiff.engine.kernels import Tree
from jaxdiff.engine.problem import Theta
from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.slices import Slices, Source, observations, take
from jaxdiff.numerics import random

CHAINS, DRAWS_PER_CHAIN = 64, 16
"""Of one run."""
_HALF = CHAINS // 2
_SERIES_PER_TILE = 8
_SHORTEST_STEP, _JUMP_SHARE = 0.15, 0.1
"""Steps are of many sizes, for a density that bends. Whole differences jump between its modes."""
_PERIODS_AT_ONCE = 4

Chains = Float[np.ndarray, "series coordinate chain"]
Run = Float[np.ndarray, "series coordinate chain draw"]


class Density(Protocol):
    """Of one series, written in scalars. Hashable."""

    def log_density(self, series: Series, lane: Tree, theta: Theta) -> Array:
        """Up to a constant. Where it is NaN, no chain goes."""


def run_chains(
    density: Density,
    data: Slices,
    lanes: Tree,
    chains: Chains,
    keys: Int[np.ndarray, " series"],
    thinning: int,
) -> Run:
    """The chains' places after every so many steps. A run's `keys` decide its random numbers."""
    run = np.empty((*chains.shape, DRAWS_PER_CHAIN))
    lanes = jax.tree.map(lambda x: np.broadcast_to(x, len(data)), lanes)
    # Series of like length share their loops, and so few as these share a kernel.
    unit = np.maximum(2 ** np.floor(np.log2(np.maximum(data.length, 1))) // 4, _PERIODS_AT_ONCE)
    periods = (np.ceil(data.length / unit) * unit).astype(np.int32)
    for steps in np.unique(periods):
        at = np.flatnonzero(periods == steps)
        values = data.take(at).padded(size_class(int(steps), 128))
        rows = values, data.length[at].astype(float), *take((lanes, chains, keys), at)
        kernel = _Run(density, data.source)
        run[at] = map_rows(kernel, rows, steps, np.int32(thinning), tile=_SERIES_PER_TILE)
    return run


@dataclass(frozen=True)
class _Run:
    density: Density
    source: Source

    def __call__(
        self, row: tuple[Array, Array, Tree, Array, Array], steps: Array, thinning: Array
    ) -> Float[Array, "coordinate chain draw"]:
        values, length, lane, chains, key = row
        y, *regressors = observations(self.source, (), values, length, len(values))
        series = Series(y, length, steps, x=tuple(regressors))

        def log_density(x: Float[Array, "coordinate chain"]) -> Float[Array, " chain"]:
            return jax.vmap(lambda *theta: self.density.log_density(series, lane, theta))(*x)

        def move(i: Array, halves: tuple[Array, ...]) -> tuple[Array, ...]:
            x, logs, others, other_logs = halves
            # The first move of each half goes nowhere, and finds the density where it is.
            proposal = x + (i > 1) * _step(others, i, random.fold_in(key, 2 * i))
            new = log_density(proposal)
            chance = random.uniform(random.fold_in(key, 2 * i + 1), jnp.arange(_HALF))
            accept = new - logs > jnp.log(chance)
            return others, other_logs, jnp.where(accept, proposal, x), jnp.where(accept, new, logs)

        def draw(halves: tuple[Array, ...], number: Array) -> tuple[tuple[Array, ...], Array]:
            first = 2 * thinning * number
            halves = lax.fori_loop(first, first + 2 * thinning, move, halves)
            return halves, jnp.concatenate(halves[::2], 1)

        unknown = jnp.full(_HALF, -jnp.inf)
        start: tuple[Array, ...] = chains[:, :_HALF], unknown, chains[:, _HALF:], unknown
        draws = lax.scan(draw, start, jnp.arange(DRAWS_PER_CHAIN, dtype="int32"))[1]
        return jnp.moveaxis(draws, 0, -1)


def _step(others: Float[Array, "coordinate chain"], i: Array, key: Array) -> Array:
    """As likely as its opposite. The partners change with the move's number."""
    first = (i // 2 * 7) % _HALF
    second = (first + 1 + (i // 2) % (_HALF - 1)) % _HALF
    twice = jnp.concatenate([others, others], 1)
    a, b = (lax.dynamic_slice_in_dim(twice, at, _HALF, 1) for at in (first, second))
    signed = 2 * random.uniform(key, jnp.arange(_HALF)) - 1
    share = (abs(signed) - _JUMP_SHARE) / (1 - _JUMP_SHARE)
    size = 2.38 / np.sqrt(2 * len(others)) * (_SHORTEST_STEP + share)
    return jnp.sign(signed) * jnp.where(share < 0, 1, size) * (a - b)
