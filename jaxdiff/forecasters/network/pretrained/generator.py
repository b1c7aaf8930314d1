"""Made-up sales: life cycles as they get recorded, with seasons, noise, counts and zeros."""

import numpy as np

from jaxdiff.data.ragged import offsets_of
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.effects.numbered import USUAL_CYCLES
from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.pretrained.draws import Column, Dice, Periods, autoregression
from jaxdiff.forecasters.network.pretrained.shapes import SHORTEST, Outlines, log_demand

_CYCLE_SHARES = (0.15, 0.15, 0.45, 0.25)
_LARGEST_LOG_COUNT = 30.0


def made_up_lives(count: int, rng: np.random.Generator) -> TrainingSeries:
    """Nearly `count` whole lives, each from its first sale to its last."""
    outlines, parts = Outlines.draw(Dice(rng, count)), []
    for chosen in by_length(outlines.length):
        some, dice = take(outlines, chosen), Dice(rng, len(chosen))
        logs = log_demand(some, dice, int(some.length.max()))
        # Long, steep growth is often a few large orders or installations.
        lumpy = some.of_kind("steep growth") & dice.chance(np.minimum(some.rise / 18, 0.95) ** 2)
        lumpy_sd = np.minimum(dice.lognormal(0.6, 0.4), 1.3)
        noise_sd = np.where(lumpy, lumpy_sd, np.minimum(dice.lognormal(0.15, 0.85), 0.7))
        noise_sd = np.where(some.of_kind("diffusion"), dice.lognormal(0.07, 0.5), noise_sd)
        spike_sd = np.minimum(dice.lognormal(0.1, 0.7), 0.7)
        noise_sd = np.where(some.of_kind("launch spike"), spike_sd, noise_sd)
        hardly = dice.chance(0.5) * dice.lognormal(0.01, 1)
        noise_sd = np.where(some.of_kind("standing order"), hardly, noise_sd)
        parts.append((recorded(logs, noise_sd, dice), some.length))
    return from_first_to_last_sale(parts)


def by_length(lengths: np.ndarray) -> list[np.ndarray]:
    """The positions of series of like length, which can share a matrix."""
    classes = np.floor(2 * np.log2(lengths))
    return [np.flatnonzero(classes == one) for one in np.unique(classes)]


def recorded(logs: Periods, noise_sd: Column, dice: Dice) -> Periods:
    """The sales for this log demand, which is about 0 at its peak."""
    width = logs.shape[1]
    shortfall = np.clip(-logs, 0, 6)
    # Small sales are the noisier, and calm and wild stretches alternate.
    spells = dice.uniform(0.1, 0.9) * autoregression(dice.noise(width), dice.uniform(0.5, 0.97))
    noise_sd = np.minimum(
        noise_sd * np.exp(dice.uniform(-0.2, 0.25) * (shortfall - 1) + spells), 1.6
    )
    noise = noise_sd * autoregression(dice.heavy_noise(width), dice.uniform(-0.25, 0.4))
    # Noise that adds to sales, in place of multiplying them, has a long lower tail in logs.
    noise -= dice.chance(0.5) * dice.uniform(0, 0.25) * np.clip(noise, -2, 2) ** 2
    logs = logs + noise + _seasons(dice, width)

    gap_odds = dice.lognormal(0.05, 1.2) * np.exp(dice.uniform(0, 0.5) * (shortfall - 1))
    gappy = dice.chance(np.minimum(0.04 + 1.0 * noise_sd.mean(1, keepdims=True) ** 2, 0.8))
    sells = ~dice.events(gappy * gap_odds / (1 + gap_odds), width)
    sales = _in_units(logs, dice) * sells
    return np.where(dice.events(dice.chance(0.03) * dice.uniform(0, 0.2), width), np.nan, sales)


def _seasons(dice: Dice, width: int) -> Periods:
    """Two smooth waves, and one position that stands out."""
    cycle = dice.choice(USUAL_CYCLES, _CYCLE_SHARES)
    period = np.arange(width) + np.floor(dice.uniform(0, 1) * cycle)
    waves = sum(
        dice.normal(0, 1 / k) * np.cos(2 * np.pi * (k * period / cycle + dice.uniform(0, 1)))
        for k in (1, 2)
    )
    holiday = dice.chance(0.5) * dice.normal(1, 1.5) * (period % cycle == 0)
    return dice.chance(0.15) * dice.lognormal(0.17, 0.6) * (waves + holiday)


def _in_units(logs: Periods, dice: Dice) -> Periods:
    """Counts, rounded figures or measured amounts. Some are then scaled, as by a price."""
    slow = dice.chance(0.1)
    peak = np.where(slow, dice.lognormal(2.5, 1.1), dice.lognormal(600, 1.9) + 8)
    mean = np.exp(np.minimum(logs + np.log(peak), _LARGEST_LOG_COUNT))
    counted, rounded = slow | dice.chance(0.4), dice.chance(0.4)
    sales = np.where(counted, dice.rng.poisson(mean * counted), mean)
    sales = np.where(rounded, np.rint(sales), sales)
    return sales * np.where(dice.chance(0.3), dice.lognormal(1, 1), 1)


def from_first_to_last_sale(parts: list[tuple[np.ndarray, np.ndarray]]) -> TrainingSeries:
    """From matrices of sales with each row's length. Rows that sold too briefly are left out."""
    values, lengths = [], []
    for sales, length in parts:
        sold = (sales > 0) & (np.arange(sales.shape[1]) < length[:, None])
        inside = (sold.cumsum(1) > 0) & (sold[:, ::-1].cumsum(1)[:, ::-1] > 0)
        inside &= inside.sum(1, keepdims=True) >= SHORTEST
        values.append(sales[inside])
        lengths.append(inside.sum(1)[inside.any(1)])
    length = np.concatenate(lengths)
    return TrainingSeries(np.concatenate(values), offsets_of(length), np.arange(len(length)))
