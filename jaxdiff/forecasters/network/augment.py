"""Products that might have been: a few dozen real ones are too few to train a network on."""

from dataclasses import replace

import numpy as np

from jaxdiff.data.ragged import offsets_of
from jaxdiff.forecasters.network.history import TrainingSeries

_BLOCK = 6
"""Noise is copied in runs of this many periods, which keeps its autocorrelation."""
_WIDTH = 3.0


def augment(
    real: TrainingSeries, count: int, synthetic_share: float, rng: np.random.Generator
) -> TrainingSeries:
    """Each is a real product at another pace, with another climb and other noise.

    The `synthetic_share` of them keep only its rough proportions, around a generic rise and fall.
    """
    product = np.arange(count) % len(real)
    length = np.maximum(np.round(real.length[product] * _factor(rng, 0.3, count)), 3).astype(int)
    new = TrainingSeries(np.empty(length.sum()), offsets_of(length), product)
    source = product[new.owner]
    share = (new.index / (length - 1)[new.owner]) ** _factor(rng, 0.15, count)[new.owner]
    place = share * (real.length[source] - 1)

    def along(flat: np.ndarray) -> np.ndarray:
        return np.interp(real.offsets[source] + place, np.arange(len(flat)), flat)

    least = real.reduce(np.minimum, np.where(real.values > 0, real.values, np.inf))
    logs = np.log(np.maximum(real.values, least[real.owner] / 2))
    trend, donor = real.smooth(logs, _WIDTH), _donors(real, new, place, rng)
    pace = real.mean(np.where(real.index > 0, abs(np.diff(trend, prepend=0)), np.nan))
    varied = (along(trend) - real.reduce(np.maximum, trend)[source]) * _factor(rng, 0.2, count)[
        new.owner
    ]
    varied += (logs - trend)[donor] * _factor(rng, 0.2, count)[new.owner]
    varied += 0.5 * pace[source] * _walk(new, rng.normal(size=len(place)))
    generic = (rng.random(count) < synthetic_share)[new.owner]
    varied = np.where(generic, _rise_and_fall(real, new, logs, trend, rng), varied)

    values = np.exp(np.clip(varied - new.reduce(np.fmax, varied)[new.owner], -200, 0))
    values = np.where((real.values[donor] == 0) & ~generic & (new.index > 0), 0, values)
    values *= _volumes(real, replace(new, values=values))[new.owner]
    whole = real.reduce(np.minimum, real.sales % 1 == 0)
    values = np.where(whole[source] & (values > 0), np.maximum(np.round(values), 1), values)

    sparse = whole & (real.mean(real.values) < 8) & (real.mean(1.0 * (real.values == 0)) > 0.02)
    if sparse.any():
        rate = along(_rates(real, sparse)) * _factor(rng, 0.3, count)[new.owner]
        values = np.where(sparse[source], _counts(real, rate, source, new.index == 0, rng), values)
    return replace(new, values=values, product=real.product[product])


def _factor(rng: np.random.Generator, sd: float, count: int) -> np.ndarray:
    return np.exp(sd * rng.normal(size=count))


def _walk(products: TrainingSeries, steps: np.ndarray) -> np.ndarray:
    total = np.cumsum(steps)
    return total - total[products.offsets[products.owner]]


def _donors(
    real: TrainingSeries, new: TrainingSeries, place: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each new period, a real one from about the same stage of life, whose noise it takes."""
    source, within = new.product[new.owner], new.index % _BLOCK
    begins = np.round(place + rng.integers(-5, 6, len(place))).astype(int)
    index, last = abs(begins[np.arange(len(place)) - within] + within), real.length[source] - 1
    return real.offsets[source] + np.clip(last - abs(last - index), 0, last)


def _rise_and_fall(
    real: TrainingSeries,
    new: TrainingSeries,
    logs: np.ndarray,
    trend: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Log sales on two power curves that meet at a peak, with heavy-tailed noise and drift."""
    count, product, owner, t = len(new), new.product, new.owner, new.index + 1
    peak = np.maximum(real.best(trend)[product] * _factor(rng, 0.5, count), 1.5)[owner]
    top = real.reduce(np.maximum, trend) + 0.3
    climb, fall = (
        ((top - trend[end])[product] * _factor(rng, 0.4, count))[owner]
        for end in (real.offsets[:-1], real.offsets[1:] - 1)
    )
    span = np.maximum(new.length[owner] - peak, new.length[owner] / 3)
    before = climb * (np.maximum(peak - t, 0) / peak) ** rng.uniform(1.3, 4, count)[owner]
    after = fall * (np.maximum(t - peak, 0) / span) ** rng.uniform(0.8, 2, count)[owner]
    step = real.mean(np.where(real.index > 0, abs(np.diff(logs, prepend=0)), np.nan))
    sd = (0.55 * step[product] * _factor(rng, 0.3, count))[owner]
    noise, drift = rng.standard_t(5, (2, len(t)))
    return sd * (noise + rng.uniform(0, 0.5, count)[owner] * _walk(new, drift)) - before - after


def _volumes(real: TrainingSeries, new: TrainingSeries) -> np.ndarray:
    """The factors that give each variant its product's total, or its best period's sales.

    Whichever differs less between the products is kept, since it says more about a new one.
    """

    def spread(how: np.ufunc) -> float:
        return np.ptp(np.quantile(np.log(real.reduce(how, real.sales)), [0.25, 0.75]))

    how = min((np.add, np.maximum), key=spread)
    return real.reduce(how, real.sales)[new.product] / np.maximum(
        new.reduce(how, new.sales), 1e-100
    )


def _rates(real: TrainingSeries, sparse: np.ndarray) -> np.ndarray:
    """Smoothed counts, shrunk to each series' mean by as much as Poisson noise explains."""
    values = np.where(sparse[real.owner], real.values, 0)
    mean = real.mean(values)
    swing = real.smooth(values, _WIDTH) - mean[real.owner]
    noise = mean / (2 * np.sqrt(np.pi) * _WIDTH)
    signal = np.maximum(1 - noise / np.maximum(real.mean(swing**2), 1e-9), 0)
    return np.maximum(
        mean[real.owner] + np.sqrt(signal)[real.owner] * swing, 0.05 * mean[real.owner]
    )


def _counts(
    real: TrainingSeries,
    rate: np.ndarray,
    source: np.ndarray,
    first: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Negative binomial sales that are as lumpy as their product's, and begin with a sale."""
    small = np.minimum(real.values, 1e6)
    jumps = np.where(real.index > 0, np.diff(small, prepend=0) ** 2 / 2, np.nan)
    by_chance = np.sqrt((3 + 1 / real.mean(small)) / real.length)
    excess = np.maximum(real.mean(jumps) / real.mean(small) - 1 - by_chance, 0.01)[source]
    counts = rng.poisson(rng.gamma(rate / excess, excess))
    return np.maximum(counts, first).astype(float)
