"""A model's view of the next periods: quantiles, means and paths."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Shaped

from jaxdiff.engine import runtime
from jaxdiff.forecasters.draws import PATHS, Draws
from jaxdiff.forecasters.series import Selection

LARGEST_LOG = 200.0
"""Forecasts are held below exp of this, so that even a runaway one is finite and can be summed."""
_VALUES_PER_BLOCK = 2**19
"""Paths are simulated for so few series at a time that they stay in the cache."""

Factors = Float[np.ndarray, "series step"]
"""Multipliers of the sales: the seasons, and 0 after the end."""
Paths = Float[np.ndarray, "series step draw"]
Positions = Int[np.ndarray, " chosen"]


@dataclass(frozen=True)
class ForecastSpec:
    """Which summaries of a distribution are wanted."""

    probabilities: tuple[float, ...]
    """Ascending."""
    mean: bool = False
    totals: bool = False
    """Of the running total from the origin on, and not of each period."""


class Forecasts(NamedTuple):
    quantiles: Float[np.ndarray, "level series step"]
    mean: Float[np.ndarray, "series step"] | None
    """None unless it was asked for."""

    @classmethod
    def blank(cls, shape: tuple[int, int], spec: ForecastSpec) -> "Forecasts":
        quantiles = np.full((len(spec.probabilities), *shape), np.nan)
        return cls(quantiles, np.full(shape, np.nan) if spec.mean else None)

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

    def paths(self, hashes: Shaped[np.ndarray, " series"], count: int, seed: int) -> Paths:
        """Joint futures. Each depends only on its series' id hash, the seed and its number."""
        paths, h = np.empty((*self.shape, count)), self.shape[1]

        def fill(chosen: np.ndarray) -> None:
            for low in range(0, count, PATHS):
                numbers = np.arange(low, min(low + PATHS, count))
                draws = Draws.keyed(hashes[chosen], seed, numbers, h)
                with np.errstate(over="ignore", invalid="ignore"):
                    paths[chosen, :, low : low + PATHS] = self.simulate(chosen, draws)

        list(runtime.parallel(fill, self._blocks()))
        return paths

    def _from_paths(self, spec: ForecastSpec) -> Forecasts:
        forecasts, draws = Forecasts.blank(self.shape, spec), Draws.stratified(self.shape[1])

        def fill(chosen: np.ndarray) -> None:
            with np.errstate(over="ignore", invalid="ignore"):
                forecasts.put(chosen, _summarise_paths(self.simulate(chosen, draws), spec))

        list(runtime.parallel(fill, self._blocks()))
        return forecasts

    def _blocks(self) -> list[np.ndarray]:
        count, h = self.shape
        size = max(_VALUES_PER_BLOCK // (h * max(h, PATHS)), 1)
        return [np.arange(low, min(low + size, count)) for low in range(0, count, size)]


@dataclass(frozen=True, eq=False)
class _Scaled(ForecastDistribution):
    plain: ForecastDistribution
    factors: Factors

    @property
    def shape(self) -> tuple[int, int]:
        return self.plain.shape

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        return self.plain.simulate(chosen, draws) * self.factors[chosen, :, None]

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        quantiles, mean = self.plain.by_period(spec)
        return Forecasts(quantiles * self.factors, None if mean is None else mean * self.factors)


def _summarise_paths(paths: Paths, spec: ForecastSpec) -> Forecasts:
    """This overwrites the paths."""
    if spec.totals:
        np.cumsum(paths, 1, out=paths)
    mean = paths.mean(-1) if spec.mean else None
    paths.sort(-1)
    count = paths.shape[-1]
    rank = np.clip(np.array(spec.probabilities) * count - 0.5, 0, count - 1)
    below = np.minimum(rank.astype(int), count - 2)
    low, high = paths[..., below], paths[..., below + 1]
    return Forecasts(np.moveaxis(low + (rank - below) * (high - low), -1, 0), mean)


def capped_exp(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(logs, LARGEST_LOG))


def quantile_columns(levels: Sequence[float]) -> dict[str, float]:
    """The suffix of each column and its probability, ascending."""
    lows = {f"-lo-{level:g}": 0.5 - level / 200 for level in reversed(levels)}
    return lows | {"": 0.5} | {f"-hi-{level:g}": 0.5 + level / 200 for level in levels}
