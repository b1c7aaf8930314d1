"""The random numbers that paths are made from."""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped
from scipy.special import ndtr, ndtri

from jaxdiff.engine.tiles import take
from jaxdiff.numerics.random import fold_in, quarters

PATHS = 512
"""The most paths that are simulated at once, and the number that quantiles are read from."""
_ROWS_IN_CACHE = 128
_EDGE = 2.0**-24
_FIRST_SHARED_ROW = 2**31
"""Beyond any step, since a group may have the hash of one of its series."""


class Streams(NamedTuple):
    """Where each series' normal scores come from: z = sqrt(a) G + sum of sqrt(b) F + sqrt(rest) E.

    G is the portfolio's, each F belongs to a family, and E is the series' own.
    """

    hashes: Shaped[np.ndarray, " series"]
    families: Shaped[np.ndarray, "series column"]
    """The hash of each family that a series is in."""
    shares: Float[np.ndarray, "series factor"]
    """a, and then each b."""

    def take(self, chosen: np.ndarray) -> "Streams":
        return Streams(*take(tuple(self), chosen))


class Draws(NamedTuple):
    """Where the first axis has length 1, all series share the numbers."""

    innovations: Float[np.ndarray, "#series step draw"]
    """Independent standard normals, one for each period of a path. They may be float32."""
    uniform: Float[np.ndarray, "#series draw"]
    """One number in (0, 1) for each path, for what holds in all its periods."""
    key: tuple[int, int] | None = None
    """The seed and the first path's number, unless the draws are stratified."""

    @classmethod
    def stratified(cls, h: int) -> "Draws":
        """Evenly spread at each step, for quantiles that have no closed form.

        All series share them, and a longer horizon only adds steps, so such a quantile depends on
        nothing but its series.
        """
        return cls(_stratified_normals(h)[None], (np.arange(PATHS)[None] + 0.5) / PATHS)

    @classmethod
    def keyed(cls, streams: Streams, seed: int, paths: range, h: int) -> "Draws":
        """Each series' own. More paths or a longer horizon only add numbers.

        `paths` starts at a multiple of `PATHS`, and has no more than that many.
        """
        count, weights = len(streams.hashes), np.sqrt(streams.shares).astype(np.float32)
        families, places = np.unique(streams.families, return_inverse=True)
        keys = fold_in(np.append(streams.hashes, families), np.full(1, seed))
        normals = _normals(fold_in(keys[:, None], np.arange(h + 1)), paths.start)
        scores, factors = normals[:count], normals[count:]
        scores *= np.sqrt(1 - streams.shares.sum(1)).astype(np.float32)[:, None, None]
        scores += weights[:, 0, None, None] * _portfolio_normals(seed, paths.start, h)
        for column, place in enumerate(places.reshape(streams.families.shape).T, 1):
            factor = factors[place]
            factor *= weights[:, column, None, None]
            scores += factor
        scores = scores[..., : len(paths)]
        uniform = np.clip(ndtr(scores[:, 0].astype(float)), _EDGE, 1 - _EDGE)
        return cls(scores[:, 1:], uniform, (seed, paths.start))

    def shared(
        self, hashes: Shaped[np.ndarray, " group"], count: int
    ) -> Float[np.ndarray, "group row draw"]:
        """Further standard normals for each path, which all series of a group get alike."""
        if self.key is None:
            return np.broadcast_to(_stratified_normals(count, 1), (len(hashes), count, PATHS))
        (seed, first), rows = self.key, _FIRST_SHARED_ROW + np.arange(count)
        normals = _normals(fold_in(fold_in(hashes, np.full(1, seed))[:, None], rows), first)
        return normals[..., : self.uniform.shape[1]].astype(float)

    def take(self, chosen: np.ndarray) -> "Draws":
        if len(self.uniform) == 1:
            return self
        return Draws(self.innovations[chosen], self.uniform[chosen], self.key)

    def later(self, steps: Int[np.ndarray, " series"]) -> "Draws":
        """For series that start so many steps late: each date keeps its numbers."""
        if not steps.any():
            return self
        _, h, count = self.innovations.shape
        every = np.broadcast_to(self.innovations, (len(steps), h, count))
        rolled = every[np.arange(len(steps))[:, None], (np.arange(h) + steps[:, None]) % h]
        return Draws(rolled, np.broadcast_to(self.uniform, (len(steps), count)), self.key)

    def correlated(
        self, correlation: Float[np.ndarray, " series"]
    ) -> Float[np.ndarray, "series step draw"]:
        """Standard normals with this correlation between any two periods of a path."""
        rho = correlation[:, None, None]
        return np.sqrt(rho) * ndtri(self.uniform)[:, None] + np.sqrt(1 - rho) * self.innovations


@functools.lru_cache(8)
def _stratified_normals(h: int, seed: int = 0) -> Float[np.ndarray, "step draw"]:
    order = np.random.RandomState(seed).random_sample((h, PATHS)).argsort(1)
    return ndtri((order + 0.5) / PATHS)


@functools.lru_cache(8)
def _portfolio_normals(seed: int, first: int, h: int) -> Float[np.ndarray, "row draw"]:
    """One in each of `PATHS` equally likely ranges, as a large sum depends on little else."""
    keys = fold_in(fold_in(np.full(1, seed), np.zeros(1, int)), np.arange(h + 1))
    bits = fold_in(keys[:, None], first + np.arange(PATHS))
    within = (bits % 2**20 + 0.5) / 2**20
    return ndtri((bits.argsort(1).argsort(1) + within) / PATHS).astype(np.float32)


def _normals(keys: Int[np.ndarray, "key row"], first: int) -> Float[np.ndarray, "key row draw"]:
    """Each key's `PATHS` normals from number `first` on.

    Looking up 16 random bits takes a tenth of the time that the inverse of the cdf does.
    """
    flat, counters = keys.reshape(-1, 1), np.arange(first // 4, (first + PATHS) // 4)
    normals = np.empty((keys.size, PATHS), np.float32)
    for low in range(0, keys.size, _ROWS_IN_CACHE):
        rows = slice(low, low + _ROWS_IN_CACHE)
        _normal_quantiles().take(quarters(flat[rows], counters), out=normals[rows], mode="wrap")
    return normals.reshape(*keys.shape, PATHS)


@functools.cache
def _normal_quantiles() -> Float[np.ndarray, " bits"]:
    return ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
