"""The random numbers that paths are made from."""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped
from scipy.special import ndtri

from jaxdiff.numerics.random import fold_in

PATHS = 512
"""The most paths that are simulated at once, and the number that quantiles are read from."""


class Draws(NamedTuple):
    """Where the first axis has length 1, all series share the numbers."""

    innovations: Float[np.ndarray, "#series step draw"]
    """Independent standard normals, one for each period of a path."""
    uniform: Float[np.ndarray, "#series draw"]
    """One number in (0, 1) for each path, for what holds in all its periods."""

    @classmethod
    def stratified(cls, h: int) -> "Draws":
        """Evenly spread at each step, for quantiles that have no closed form.

        All series share them, and a longer horizon only adds steps, so such a quantile depends on
        nothing but its series.
        """
        return cls(_stratified_normals(h)[None], (np.arange(PATHS)[None] + 0.5) / PATHS)

    @classmethod
    def keyed(
        cls,
        hashes: Shaped[np.ndarray, " series"],
        seed: int,
        paths: Int[np.ndarray, " draw"],
        h: int,
    ) -> "Draws":
        """Each series' own. More paths or a longer horizon only add numbers."""
        keys = fold_in(fold_in(hashes, np.full(1, seed))[:, None], paths)
        bits = fold_in(keys[:, None], np.arange(h + 1)[:, None])
        # 52 bits, so that the half can be added exactly and no number is 0 or 1.
        uniform = ((bits >> 1) + 0.5) * 2.0**-52
        return cls(ndtri(uniform[:, 1:]), uniform[:, 0])

    def take(self, chosen: np.ndarray) -> "Draws":
        return self if len(self.uniform) == 1 else Draws(*(x[chosen] for x in self))

    def correlated(
        self, correlation: Float[np.ndarray, " series"]
    ) -> Float[np.ndarray, "series step draw"]:
        """Standard normals with this correlation between any two periods of a path."""
        rho = correlation[:, None, None]
        return np.sqrt(rho) * ndtri(self.uniform)[:, None] + np.sqrt(1 - rho) * self.innovations


@functools.lru_cache(8)
def _stratified_normals(h: int) -> Float[np.ndarray, "step draw"]:
    order = np.random.RandomState(0).random_sample((h, PATHS)).argsort(1)
    return ndtri((order + 0.5) / PATHS)
