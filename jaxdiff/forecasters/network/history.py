"""Whole series to learn from, and what their ends say of the sales that nobody saw."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.diagnostics import launch_unseen
from jaxdiff.forecasters.series import SeriesBatch

MIN_PRODUCTS = 3
STILL_STRONG = {True: 0.9, False: 0.6}
LATELY = {True: 0.2, False: 1.0}
"""By `by_age`: a product may yet peak if it ends above the first share of its smoothed best, and
its best period lies within the second share of its life from the end.

On a calendar it is known to be still on sale. By age its rows may just as well end with its life.
"""


@dataclass(frozen=True)
class TrainingSeries:
    """Series i holds `values[offsets[i]:offsets[i + 1]]`, none empty and none negative."""

    values: np.ndarray
    offsets: np.ndarray
    product: np.ndarray
    """The earlier product that each one is, or was made from."""

    @classmethod
    def of(cls, history: SeriesBatch) -> "TrainingSeries":
        values = history.data.values[ranges(history.data.start, history.length)]
        return cls(np.maximum(values, 0), offsets_of(history.length), np.arange(len(history)))

    def __len__(self) -> int:
        return len(self.product)

    @cached_property
    def length(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> np.ndarray:
        return owners(self.offsets)

    @cached_property
    def index(self) -> np.ndarray:
        """Each value's position in its series, from 0."""
        return np.arange(len(self.values)) - self.offsets[self.owner]

    @cached_property
    def sales(self) -> np.ndarray:
        """The values, with 0 for a missing one."""
        return np.nan_to_num(self.values)

    def cut(self, series: np.ndarray, cutoffs: np.ndarray) -> Slices:
        return Slices(self.values, self.offsets[series], cutoffs)

    def reduce(self, how: np.ufunc, flat: np.ndarray) -> np.ndarray:
        return how.reduceat(flat, self.offsets[:-1])

    def mean(self, flat: np.ndarray) -> np.ndarray:
        """Of each series' entries that are not NaN; 0 if there are none."""
        known = ~np.isnan(flat)
        total = self.reduce(np.add, np.where(known, flat, 0))
        return total / np.maximum(self.reduce(np.add, known * 1.0), 1)

    def best(self, flat: np.ndarray) -> np.ndarray:
        """The number of each series' first period with its largest entry."""
        top = self.reduce(np.fmax, flat)[self.owner]
        return self.reduce(np.minimum, np.where(flat == top, self.index, 2**31)) + 1

    def running(self, flat: np.ndarray) -> np.ndarray:
        """Running totals within each series, in shares so that no neighbour's size rounds them."""
        size = np.maximum(self.reduce(np.add, flat), 1e-300)[self.owner]
        total = np.cumsum(flat / size)
        return (total - np.append(0, total)[self.offsets[self.owner]]) * size

    def smooth(self, flat: np.ndarray, width: np.ndarray | float) -> np.ndarray:
        """A local line with Gaussian weights of this standard deviation, by series or for all.

        A local mean would flatten the climb after launch. NaN is skipped, and filled.
        """
        width = np.broadcast_to(width, len(self))[self.owner]
        stride, sums = np.ceil(width / 3).astype(int), np.zeros((5, len(flat)))
        last, here = self.length[self.owner] - 1, np.arange(len(flat))
        for tap in range(-8, 9):
            lag = tap * stride
            inside = (self.index + lag >= 0) & (self.index + lag <= last)
            value = np.where(inside, flat.take(here + lag, mode="clip"), np.nan)
            u = lag / width
            weight, value = np.exp(-u * u / 2) * ~np.isnan(value), np.nan_to_num(value)
            sums += weight, weight * u, weight * u * u, weight * value, weight * u * value
        w, wu, wuu, wy, wuy = sums
        wuu = wuu + 0.05 * w
        line = (wuu * wy - wu * wuy) / np.maximum(w * wuu - wu * wu, 1e-300)
        return np.where(w > 1e-9, line, self.mean(flat)[self.owner])

    @cached_property
    def trend(self) -> np.ndarray:
        """The smoothed sales."""
        return np.maximum(self.smooth(self.values, np.maximum(self.length / 30, 1)), 0)

    @cached_property
    def strength(self) -> np.ndarray:
        """The smoothed sales at each series' end, as a share of their best."""
        return self.trend[self.offsets[1:] - 1] / np.maximum(
            self.reduce(np.fmax, self.trend), 1e-300
        )

    @cached_property
    def tail(self) -> np.ndarray:
        """The sales after each end, if they fall on as they have since their best.

        A series that has hardly fallen is given as long again as it has lived.
        """
        fall = -np.log(np.clip(self.strength, 1e-9, 1 - 1e-9))
        since = np.maximum(self.length - self.best(self.trend), 1)
        return self.trend[self.offsets[1:] - 1] * np.minimum(since / fall, self.length)


@dataclass(frozen=True)
class Censoring:
    """For each earlier product."""

    ended: np.ndarray
    """Known to sell no more."""
    unfinished: np.ndarray
    """May not have shown its peak."""
    goes_on: np.ndarray
    """The chance that it sells after its last row."""
    launch_seen: np.ndarray

    @classmethod
    def of(
        cls, history: SeriesBatch, products: TrainingSeries, launch_seen: np.ndarray
    ) -> "Censoring":
        ended, by_age = history.inactive, history.panel.by_age
        since_best = 1 - products.best(products.sales) / products.length
        strong = products.strength > STILL_STRONG[by_age]
        unfinished = ~ended & ((since_best == 0) | strong & (since_best < LATELY[by_age]))
        goes_on = np.where(ended, 0, np.where(unfinished | (not by_age), 1, 0.5))
        return cls(ended, unfinished, goes_on, launch_seen)

    @property
    def shows_peaks(self) -> bool:
        """Whether enough products were seen from their launch until after their peak."""
        return bool((self.launch_seen & ~self.unfinished).sum() >= MIN_PRODUCTS)


class TrainingHistory(NamedTuple):
    """The earlier products that the networks learn from."""

    series: SeriesBatch
    products: TrainingSeries
    censoring: Censoring

    @classmethod
    def of(cls, history: SeriesBatch) -> "TrainingHistory | None":
        """Only those whose launch is seen, if most are. None if there are too few products."""
        seen = ~launch_unseen(history)
        if seen.sum() >= max(MIN_PRODUCTS, len(history) / 2):
            history, seen = history.take(np.flatnonzero(seen)), seen[seen]
        if len(history) < MIN_PRODUCTS:
            return None
        products = TrainingSeries.of(history)
        return cls(history, products, Censoring.of(history, products, seen))
