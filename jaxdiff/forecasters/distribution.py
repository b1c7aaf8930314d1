"""From a model's view of the next periods to quantiles and means."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

PATHS = 512
LARGEST_LOG = 200.0
"""Forecasts are held below exp of this, so that even a runaway one is finite and can be summed."""


@dataclass(frozen=True)
class Request:
    """Forecasts for the h periods of life after those seen."""

    h: int
    probabilities: tuple[float, ...]
    """Ascending."""
    mean: bool = False
    totals: bool = False
    """Of the running total over those periods, and not of each one."""
    factors: np.ndarray | None = None
    """[lane, step] multipliers of the sales: seasons, and 0 after the end."""

    def take(self, lanes: np.ndarray | slice) -> "Request":
        return self if self.factors is None else replace(self, factors=self.factors[lanes])


class Prediction(NamedTuple):
    quantiles: np.ndarray
    """[probability, lane, step]."""
    mean: np.ndarray | None
    """[lane, step], if it was asked for."""

    @classmethod
    def blank(cls, count: int, request: Request) -> "Prediction":
        quantiles = np.full((len(request.probabilities), count, request.h), np.nan)
        return cls(quantiles, np.full(quantiles.shape[1:], np.nan) if request.mean else None)

    def put(self, lanes: np.ndarray | slice, part: "Prediction | float") -> None:
        self.quantiles[:, lanes] = part.quantiles if isinstance(part, Prediction) else part
        if self.mean is not None:
            self.mean[lanes] = part.mean if isinstance(part, Prediction) else part


def quantile_columns(levels: Sequence[float]) -> dict[str, float]:
    """The suffix of each column and its probability, ascending."""
    lows = {f"-lo-{level:g}": 0.5 - level / 200 for level in reversed(levels)}
    return lows | {"": 0.5} | {f"-hi-{level:g}": 0.5 + level / 200 for level in levels}


@functools.lru_cache(8)
def shocks(h: int) -> np.ndarray:
    """[step, path] standard normals, stratified at each step.

    All series share them, and a longer horizon only adds steps, so a simulated forecast depends
    on nothing but its series.
    """
    order = np.random.RandomState(0).random_sample((h, PATHS)).argsort(1)
    return ndtri((order + 0.5) / PATHS)


def from_paths(paths: np.ndarray, request: Request) -> Prediction:
    """From [lane, step, path] simulated sales, which this overwrites."""
    if request.factors is not None:
        paths *= request.factors[:, :, None]
    if request.totals:
        np.cumsum(paths, 1, out=paths)
    mean = paths.mean(-1) if request.mean else None
    paths.sort(-1)
    count = paths.shape[-1]
    rank = np.clip(np.array(request.probabilities) * count - 0.5, 0, count - 1)
    below = np.minimum(rank.astype(int), count - 2)
    low, high = paths[..., below], paths[..., below + 1]
    return Prediction(np.moveaxis(low + (rank - below) * (high - low), -1, 0), mean)


def gaussian(
    centre: np.ndarray, sigma: np.ndarray, effects: np.ndarray | None, errors: str, request: Request
) -> Prediction:
    """Sales, or their logs, are `centre` plus normal errors. Additive ones are cut off at 0.

    `centre` is [lane, step], and `sigma` broadcasts to it. `effects[:, j]` is how much of an error
    is left j steps later; None stands for independent periods. All is in closed form, but for the
    quantiles of totals.
    """
    sd = sigma if effects is None else sigma * np.sqrt(np.cumsum(effects**2, 1))
    factors = 1.0 if request.factors is None else request.factors
    mean = None
    if request.mean:
        if errors == "log":
            mean = _sales(centre + sd**2 / 2, errors)
        else:
            z = centre / np.maximum(sd, 1e-150)
            mean = centre * ndtr(z) + sd * np.exp(-(np.minimum(abs(z), 40) ** 2) / 2) / np.sqrt(
                2 * np.pi
            )
        mean = np.maximum(mean, 0) * factors
        mean = np.cumsum(mean, 1) if request.totals else mean
    z = ndtri(request.probabilities)[:, None, None]
    if not request.totals:
        return Prediction(_sales(centre + z * sd, errors) * factors, mean)

    result, h = Prediction.blank(len(centre), replace(request, mean=False)), request.h
    size, lags = max(2**19 // (h * max(h, PATHS)), 1), np.subtract.outer(np.arange(h), np.arange(h))
    for low in range(0, len(centre), size):
        part = slice(low, low + size)
        noise = shocks(h) if effects is None else np.tril(effects[part][:, lags]) @ shocks(h)
        paths = _sales(centre[part, :, None] + sigma[part, :, None] * noise, errors)
        result.put(part, from_paths(paths, request.take(part)))
    return result._replace(mean=mean)


def _sales(values: np.ndarray, errors: str) -> np.ndarray:
    return np.exp(np.minimum(values, LARGEST_LOG)) if errors == "log" else np.maximum(values, 0)
