"""Random settings and noise for many made-up products at once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Shaped

Column = Shaped[np.ndarray, "product 1"]
"""One setting for each product."""
Periods = Float[np.ndarray, "product period"]


class Dice(NamedTuple):
    rng: np.random.Generator
    products: int

    def uniform(self, low: float, high: float) -> Column:
        return self.rng.uniform(low, high, (self.products, 1))

    def normal(self, mean: float, sd: float) -> Column:
        return self.rng.normal(mean, sd, (self.products, 1))

    def lognormal(self, median: Column | float, sd: float) -> Column:
        """Within three standard deviations."""
        return median * np.exp(sd * np.clip(self.normal(0, 1), -3, 3))

    def chance(self, probability: Column | float) -> Column:
        return self.uniform(0, 1) < probability

    def choice(self, values: Iterable[int], probabilities: Iterable[float]) -> Column:
        return self.rng.choice(list(values), (self.products, 1), p=list(probabilities))

    def noise(self, width: int) -> Periods:
        return self.rng.standard_normal((self.products, width))

    def heavy_noise(self, width: int) -> Periods:
        """Of variance 1, with tails of each product's own weight."""
        spread = self.uniform(0, 0.55)
        return self.noise(width) * np.exp(spread * self.noise(width) - spread**2)

    def events(self, rate: np.ndarray, width: int) -> Bool[np.ndarray, "product period"]:
        return self.rng.random((self.products, width)) < rate


def autoregression(innovations: Periods, memory: Column) -> Periods:
    """From 0 towards the variance of its innovations. Each pass doubles the lags that it sums."""
    process, lag = innovations * np.sqrt(1 - memory**2), 1
    while lag < process.shape[1]:
        process[:, lag:] += memory**lag * process[:, :-lag]
        lag *= 2
    return process
