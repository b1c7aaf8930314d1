"""A model's view of the next periods: quantiles, means and paths."""

import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxdiff.engine import runtime
from jaxdiff.forecasters.draws import PATHS, Draws, Streams
from jaxdiff.forecasters.series import Selection
from jaxdiff.numerics.special import Scalar

LARGEST_LOG = 200.0
"""Forecasts are held below exp of this, so that even a runaway one is finite and can be summed."""
_VALUES_PER_BLOCK = 2**20
"""Paths are simulated for so few series at a time that they stay in the cache."""

Factors = Float[np.ndarray, "series step"]
"""Multipliers of the sales: the seasons, and 0 after the end."""
Paths = Float[np.ndarray, "series step draw"]
"""In float32 or float64."""
Chances = Float[np.ndarray, "series step"]
Positions = Int[np.ndarray, " chosen"]


@dataclass(frozen=True)
class ForecastSpec:
    """Which summaries of a distribution are wanted."""

    probabilities: tuple[float, ...]
    """Ascending."""
    mean: bool = False
    totals: bool = False
    """Of the running total from the origin on, and not of each period."""
    wanted: Bool[np.ndarray, " series"] | None = field(default=None, compare=False)
    """The other series' values will not be used, and may be anything. None is all."""

    def for_members(self, members: np.ndarray) -> "ForecastSpec":
        """For a distribution that holds only these of the series."""
        return self if self.wanted is None else replace(self, wanted=self.wanted[members])


class Forecasts(NamedTuple):
    quantiles: Float[np.ndarray, "level series step"]
    mean: Float[np.ndarray, "series step"] | None
    """None unless it was asked for."""

    @classmethod
    def blank(cls, shape: tuple[int, int], spec: ForecastSpec) -> "Forecasts":
        quantiles = np.full((len(spec.probabilities), *shape), np.nan)
        return cls(quantiles, np.full(shape, np.nan) if spec.mean else None)

    @property
    def known(self) -> Bool[np.ndarray, " series"]:
        """Which series have a forecast."""
        return ~np.isnan(self.quantiles[0]).any(1)

    def put(self, series: Selection, part: "Forecasts") -> None:
        self.quantiles[:, series] = part.quantiles
        if self.mean is not None:
            self.mean[series] = part.mean


class ForecastDistribution(abc.ABC):
    """The sales of many series over their next h periods. A series with no forecast has NaN.

    A subclass gives `shape` and `simulate`. Where it has closed forms, it also overrides
    `by_period` or `running_totals`.
    """

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of series, and h."""

    @abc.abstractmethod
    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        """A new array with the sales of the chosen series under these random numbers."""

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        return self._from_paths(spec)

    def running_totals(self, spec: ForecastSpec) -> Forecasts:
        quantiles, _ = self._from_paths(replace(spec, mean=False))
        return Forecasts(quantiles, np.cumsum(self.mean(), 1) if spec.mean else None)

    def prob_active(self) -> Chances | None:
        """The chance of being on sale in each period. None where the model has no view of that."""
        return None

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        """False where every path is 0 throughout, so that none need be simulated."""
        return np.ones(self.shape[0], bool)

    def scaled(self, factors: Factors) -> "ForecastDistribution":
        """The distribution of the sales times these factors."""
        return _Scaled(self, factors)

    def summarise(self, spec: ForecastSpec) -> Forecasts:
        """Quantiles and the mean together, as they share much of their work."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.running_totals(spec) if spec.totals else self.by_period(spec)

    def quantiles(
        self, probabilities: Sequence[float], totals: bool = False
    ) -> Float[np.ndarray, "level series step"]:
        """At these ascending probabilities."""
        return self.summarise(ForecastSpec(tuple(probabilities), totals=totals)).quantiles

    def mean(self) -> Float[np.ndarray, "series step"]:
        mean = self.summarise(ForecastSpec((0.5,), mean=True)).mean
        assert mean is not None
        return mean

    def paths(self, streams: Streams, count: int, seed: int) -> Paths:
        """Joint futures. Each depends only on its series' stream, the seed and its number."""
        paths = np.zeros((*self.shape, count))

        def fill(chosen: np.ndarray) -> None:
            for block, numbers, drawn in self.each_block(chosen, streams.take(chosen), count, seed):
                paths[chosen[block], :, numbers] = drawn

        list(runtime.parallel(fill, self._blocks(np.flatnonzero(self.may_sell()))))
        return paths

    def each_block(
        self, chosen: Positions, streams: Streams, count: int, seed: int
    ) -> Iterator[tuple[np.ndarray, slice, np.ndarray]]:
        """The chosen series' paths, a few at a time, with their places in `chosen` and numbers.

        `streams` are those of the chosen. Series that sell no more are left out.
        """
        for block in self._blocks(np.flatnonzero(self.may_sell()[chosen])):
            for low in range(0, count, PATHS):
                numbers = range(low, min(low + PATHS, count))
                draws = Draws.keyed(streams.take(block), seed, numbers, self.shape[1])
                with np.errstate(over="ignore", invalid="ignore"):
                    paths = self.simulate(chosen[block], draws)
                yield block, slice(low, numbers.stop), paths

    def _from_paths(self, spec: ForecastSpec) -> Forecasts:
        forecasts, draws = Forecasts.blank(self.shape, spec), Draws.stratified(self.shape[1])

        def fill(chosen: np.ndarray) -> None:
            with np.errstate(over="ignore", invalid="ignore"):
                forecasts.put(chosen, _summarise_paths(self.simulate(chosen, draws), spec))

        wanted = np.arange(self.shape[0]) if spec.wanted is None else np.flatnonzero(spec.wanted)
        list(runtime.parallel(fill, self._blocks(wanted)))
        return forecasts

    def _blocks(self, positions: np.ndarray) -> list[np.ndarray]:
        h = self.shape[1]
        size = max(_VALUES_PER_BLOCK // (h * max(h, PATHS)), 1)
        return [positions[low : low + size] for low in range(0, len(positions), size)]


@dataclass(frozen=True, eq=False)
class _Scaled(ForecastDistribution):
    plain: ForecastDistribution
    factors: Factors

    @property
    def shape(self) -> tuple[int, int]:
        return self.plain.shape

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        paths = self.plain.simulate(chosen, draws)
        paths *= self.factors[chosen, :, None].astype(paths.dtype)
        return paths

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        quantiles, mean = self.plain.by_period(spec)
        return Forecasts(quantiles * self.factors, None if mean is None else mean * self.factors)

    def prob_active(self) -> Chances | None:
        return self.plain.prob_active()

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        return self.plain.may_sell()


def _summarise_paths(paths: Paths, spec: ForecastSpec) -> Forecasts:
    """This overwrites the paths."""
    if spec.totals:
        accumulate(paths)
    mean = paths.mean(-1, float) if spec.mean else None
    return Forecasts(path_quantiles(paths, spec.probabilities), mean)


def accumulate(values: np.ndarray) -> None:
    """To running totals over the second axis, in place. NumPy's `cumsum` is far slower there."""
    for step in range(1, values.shape[1]):
        values[:, step] += values[:, step - 1]


def path_quantiles(
    paths: Paths, probabilities: Sequence[float]
) -> Float[np.ndarray, "level series step"]:
    """This sorts the paths in place."""
    paths.sort(-1)
    count = paths.shape[-1]
    rank = np.clip(np.array(probabilities) * count - 0.5, 0, count - 1)
    below = np.minimum(rank.astype(int), count - 2)
    low, high = paths[..., below].astype(float), paths[..., below + 1]
    return np.moveaxis(low + (rank - below) * (high - low), -1, 0)


def capped_exp(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(logs, LARGEST_LOG))


def quantile_columns(levels: Sequence[float]) -> dict[str, float]:
    """The suffix of each column and its probability, ascending."""
    lows = {f"-lo-{level:g}": 0.5 - level / 200 for level in reversed(levels)}
    return lows | {"": 0.5} | {f"-hi-{level:g}": 0.5 + level / 200 for level in levels}


def order_statistics(
    values: Float[np.ndarray | Array, "series draw"], suffixes: dict[str, float]
) -> dict[str, Scalar]:
    """Quantiles by their suffix, leaving out NaN. Interpolation would not survive infinities."""
    xp = values.__array_namespace__()
    ordered, count = xp.sort(values, axis=1), count_true(values == values)
    ranks = xp.ceil(count[:, None] * np.array(list(suffixes.values())) - 1e-9).astype(int) - 1
    return dict(zip(suffixes, xp.take_along_axis(ordered, xp.maximum(ranks, 0), 1).T, strict=True))


def count_true(mask: Bool[np.ndarray | Array, "series draw"]) -> Scalar:
    return mask.sum(1, dtype="int32")
