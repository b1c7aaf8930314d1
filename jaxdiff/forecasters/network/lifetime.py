"""Paths to the end of life, which give the remaining market and the peak."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.engine import runtime
from jaxdiff.forecasters.draws import PATHS, Draws
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.outlook import Outlook, mean_remaining_life

_SINGLE_STEPS, _BLOCKS = 60, 31
"""After the first steps, one step stands for a whole block of them."""
_LIVES = 5
_SERIES_PER_BLOCK, _SERIES_PER_DRAW = 256, 16


class Lifetimes(NamedTuple):
    edges: Int[np.ndarray, " edge"]
    """0, and the last step of each block."""
    remaining: Float[np.ndarray, "series draw"]
    """Ascending."""
    peaked: Float[np.ndarray, "series edge"]
    """The share of paths whose best period has come by each edge."""

    def quantiles(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        """Of what remains, read off the paths as those of totals are."""
        rank = np.clip(np.array(probabilities) * PATHS - 0.5, 0, PATHS - 1)
        below = np.minimum(rank.astype(int), PATHS - 2)
        low, high = self.remaining[:, below], self.remaining[:, below + 1]
        return (low + (rank - below) * (high - low)).T


def block_edges(max_horizon: int) -> Int[np.ndarray, " edge"]:
    last = max_horizon + _LIVES * mean_remaining_life(max_horizon)
    return np.append(
        np.arange(_SINGLE_STEPS), np.geomspace(_SINGLE_STEPS, last, _BLOCKS + 1).round()
    ).astype(int)


def lifetimes(outlook: Outlook, future: Future, best: Float[np.ndarray, " series"]) -> Lifetimes:
    """`best` is the most that each series has sold in a period."""
    edges = block_edges(outlook.ensemble.max_horizon)
    steps, draws = (edges[:-1] + edges[1:] + 1) // 2, Draws.stratified(len(edges) - 1)
    remaining, peaked = np.zeros((len(outlook), PATHS)), np.ones((len(outlook), len(edges)))
    selling = np.flatnonzero(future.selling)

    def fill(block: np.ndarray) -> None:
        widths = np.clip(future.periods_left[block, None] - edges[:-1], 0, np.diff(edges))
        factors = (widths > 0) * future.seasons_at(block, steps)
        distribution = outlook.take(block).at(steps).scaled(factors)
        for low in range(0, len(block), _SERIES_PER_DRAW):
            chosen = np.arange(low, min(low + _SERIES_PER_DRAW, len(block)))
            paths, at = distribution.simulate(chosen, draws), block[chosen]
            remaining[at] = np.sort(np.einsum("sb,sbd->sd", widths[chosen], paths))
            highest = paths.max(1)
            place = ((paths == highest[:, None]).argmax(1) + 1) * (highest > best[at, None])
            cells = place + len(edges) * np.arange(len(at))[:, None]
            counts = np.bincount(cells.ravel(), minlength=len(at) * len(edges))
            peaked[at] = counts.reshape(len(at), -1).cumsum(1) / PATHS

    blocks = [
        selling[low : low + _SERIES_PER_BLOCK] for low in range(0, len(selling), _SERIES_PER_BLOCK)
    ]
    list(runtime.parallel(fill, blocks))
    return Lifetimes(edges, remaining, peaked)
