"""Made-up life cycles: the log of the demand in each period, with 0 at about the peak."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdiff.forecasters.network.pretrained.draws import Column, Dice, Periods, autoregression

SHORTEST, LONGEST = 3, 6000
"""Of a life, in periods."""
KINDS = {
    "rise and fall": 0.31,
    "steep growth": 0.27,
    "launch spike": 0.11,
    "steady": 0.19,
    "diffusion": 0.1,
    "standing order": 0.02,
}
"""With their shares. A diffusion is short and smooth, like a durable's yearly sales."""
_LONG_SHARE = 0.04
"""Of lives that are some twenty times as long as the rest, as daily ones are."""


class Outlines(NamedTuple):
    """A rise, a plateau and a fall, after which the product stops."""

    kind: Column
    """Its place in `KINDS`."""
    rise: Column
    plateau: Column
    fall: Column
    """In periods."""
    climb: Column
    depth: Column
    """How far below the peak the logs begin and end."""

    @classmethod
    def draw(cls, dice: Dice) -> "Outlines":
        kind = dice.choice(range(len(KINDS)), KINDS.values())
        _, steep, spike, steady, diffusion, standing = (kind == i for i in range(len(KINDS)))
        pace = np.where(dice.chance(_LONG_SHARE), dice.lognormal(20, 0.5), 1)
        spike_rise = 3 * dice.uniform(-0.8, 1).clip(0) ** 2
        rise = np.select(
            [steep, spike, diffusion],
            [dice.lognormal(17, 0.5), spike_rise, dice.lognormal(10, 0.45)],
            dice.lognormal(16, 1.0),
        )
        fall = np.where(spike, dice.lognormal(14, 0.9) + 5, (rise + 4) * dice.lognormal(4, 0.7))
        lingers = dice.chance(0.42) & ~spike
        plateau = (rise + 4) * np.where(
            steady | standing, dice.lognormal(6, 0.8), lingers * dice.lognormal(1.1, 0.8)
        )
        grown = rise * dice.lognormal(np.where(steep, 0.4, 0.33), 0.35)
        climb = np.select(
            [steep, diffusion, spike, steady, standing],
            [
                grown.clip(2.5, 13),
                grown.clip(0, 8),
                dice.uniform(0, 0.8) * rise,
                dice.uniform(0, 1),
                0,
            ],
            dice.lognormal(2.2, 0.6),
        )
        # One in eight ends abruptly, while it still sells well.
        cut = np.where(dice.chance(1 / 8), dice.uniform(0.15, 0.6), 1)
        depth = dice.lognormal(np.where(spike, 7, 3.6), 0.35) * cut
        pace = np.minimum(pace, LONGEST / (rise + plateau + fall))
        return cls(kind, rise * pace, plateau * pace, fall * pace * cut, climb, depth)

    @property
    def length(self) -> np.ndarray:
        return np.maximum(self.rise + self.plateau + self.fall, SHORTEST)[:, 0].astype(int)

    def of_kind(self, name: str) -> np.ndarray:
        return self.kind == list(KINDS).index(name)


def log_demand(outlines: Outlines, dice: Dice, width: int) -> Periods:
    """For `width` periods from launch."""
    t, time_scale = np.arange(float(width)), 2 + 0.5 * outlines.rise + 0.12 * outlines.fall
    diffusion, standing = outlines.of_kind("diffusion"), outlines.of_kind("standing order")
    # Most spikes decay as evenly as a film's takings do.
    calm = diffusion | standing | (outlines.of_kind("launch spike") & dice.chance(0.6))
    clock = np.where(calm, t, _uneven_clock(outlines, time_scale, dice, width))
    logs = _rise_and_fall(outlines, clock, dice)
    for _ in range(2):
        logs = np.where(calm, logs, np.logaddexp(logs, _later_wave(outlines, t, time_scale, dice)))
    logs += np.where(calm, 0.7 * ~standing, 1) * _wandering(time_scale, outlines.climb, dice, width)
    logs += (standing | ~calm) * _steps(time_scale, dice, width)
    return logs + ~calm * _bursts(time_scale, dice, width)


def _uneven_clock(outlines: Outlines, time_scale: Column, dice: Dice, width: int) -> Periods:
    """A life cycle stalls and hurries, and still ends on time."""
    pace = np.exp(dice.uniform(0, 0.8) * autoregression(dice.noise(width), np.exp(-2 / time_scale)))
    clock, last = pace.cumsum(1) - pace[:, :1], outlines.length[:, None] - 1
    return clock * last / np.take_along_axis(clock, last, 1)


def _bend(share: Periods, early: Column, late: Column) -> Periods:
    """From 1 to 0 as the share goes from 0 to 1. A power above 1 flattens that end."""
    return (1 - np.clip(share, 0, 1) ** early) ** late


def _rise_and_fall(outlines: Outlines, t: Periods, dice: Dice) -> Periods:
    _, rise, plateau, fall, climb, depth = outlines
    steep, spike = outlines.of_kind("steep growth"), outlines.of_kind("launch spike")
    early = dice.lognormal(np.where(steep, 1.2, 0.7), 0.45)
    late = 1 + dice.lognormal(np.where(steep, 0.5, 1.1), 0.5)
    # These two bend the logs about as a Bass curve does.
    bass = dice.lognormal(1.2, 0.15), dice.lognormal(1.6, 0.15)
    early, late = np.where(outlines.of_kind("diffusion"), bass, (early, late))
    before = _bend(t / np.maximum(rise, 0.01), early, late)
    early = dice.lognormal(np.where(spike, 0.95, 1.4), 0.3)
    after = 1 - _bend((t - rise - plateau) / np.maximum(fall, 1), early, dice.lognormal(1.5, 0.5))
    # Orders that waited for the launch come on top, and a first period may be a part of one.
    no_climb = spike | outlines.of_kind("steady")
    backlog = np.where(
        no_climb, dice.chance(0.1) * dice.uniform(0.5, 4), dice.chance(0.04) * dice.uniform(0.3, 2)
    )
    backlog = backlog * np.exp(-t / dice.lognormal(1.0, 0.7))
    partial = dice.chance(np.where(spike, 0.1, 0.25)) * np.log(dice.uniform(0.05, 1)) * (t == 0)
    return backlog + partial - climb * before - depth * after


def _later_wave(
    outlines: Outlines, t: Float[np.ndarray, " period"], time_scale: Column, dice: Dice
) -> Periods:
    top = dice.uniform(0.1, 0.8) * outlines.length[:, None]
    away = (t - top) / (time_scale * dice.lognormal(0.6, 0.6))
    wave = dice.normal(-0.5, 0.8) - np.sqrt(1 + away**2) * np.where(away < 0, 1, 0.5)
    return np.where(dice.chance(0.12), wave, -np.inf)


def _wandering(time_scale: Column, climb: Column, dice: Dice, width: int) -> Periods:
    """A level that is pulled back, and slow swings. Both keep pace with the life cycle."""
    memory = np.exp(-1 / (time_scale * dice.lognormal(1.5, 0.8)))
    level = dice.lognormal(0.2, 0.7) * autoregression(dice.heavy_noise(width), memory)
    memory = np.exp(-1 / (time_scale * dice.lognormal(0.5, 0.6)))
    swings = autoregression(autoregression(dice.noise(width), memory), memory)
    swings *= np.sqrt((1 - memory**2) / (1 + memory**2))
    size = dice.lognormal(0.65, 0.6) * np.sqrt(0.6 + climb / 5)
    return size * (level + dice.lognormal(0.32, 0.7) * swings)


def _steps(time_scale: Column, dice: Dice, width: int) -> Periods:
    """Lasting changes of level, as when a shop takes the product on or drops it."""
    rate = dice.chance(0.3) * dice.lognormal(0.4, 0.7) / time_scale
    return np.cumsum(dice.events(rate, width) * dice.noise(width), 1) * dice.lognormal(0.6, 0.5)


def _bursts(time_scale: Column, dice: Dice, width: int) -> Periods:
    """Promotions and news: a jump that fades."""
    rate = dice.chance(0.25) * dice.lognormal(0.13, 0.8) / np.sqrt(time_scale)
    jumps = dice.events(rate, width) * abs(dice.noise(width)) * dice.lognormal(0.8, 0.4)
    memory = dice.uniform(0, 0.85)
    return autoregression(jumps, memory) / np.sqrt(1 - memory**2)
