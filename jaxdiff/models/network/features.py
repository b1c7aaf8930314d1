"""What the networks see of a series: running summaries that look at no later period."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar, log

LOG_RATES = (0.65, 0.4, 0.2, 0.1, 0.04)
"""Of the smoothed log sales. The second gives the level that the features are relative to."""
SOLD_RATES = (0.4, 0.15, 0.05, 0.015)
"""Of the smoothed logs of the periods with a sale."""
SALES_RATES = (0.4, 0.15, 0.05)
NOISE_RATES = (0.25, 0.05)
TREND_RATES = (0.35, 0.08)
"""Of the smoothed first and absolute second differences of the logs."""
SINGLE_UNITS = 8
"""Whole sales that have been this low could have been 1, so their zero stands for half a unit."""
SHAPE_FEATURES = 33
STATIC_FEATURES = slice(24, 29)
"""The features that hardly change along a series, by which a network could know it by heart."""

_Named = dict[str, Any]
_Smoothed = tuple[tuple[Scalar, Scalar], ...]


class Features(NamedTuple):
    """Of one series, or as arrays of many. Before the first sale it is finite but meaningless."""

    shape: tuple[Scalar, ...]
    """Free of the unit of sales, but for how coarse whole numbers are."""
    volume: tuple[Scalar, ...]
    """The logs of the level, of the running total and of the best period's sales."""
    floor: Scalar
    """What a zero counts as."""
    whole: Scalar
    """Whether all sales were whole numbers."""
    zero_share: Scalar
    """Among the last twenty periods or so."""
    best: Scalar
    sold: tuple[Scalar, ...]
    """Leaving out the zeros: the log of the last sale, and the logs smoothed at `SOLD_RATES`."""
    sold_noise: Scalar
    """The usual distance of a log sale from the level of those before it."""
    earlier: tuple[Scalar, ...]
    """The log sales of the fourth, fifth and sixth last periods, less the level."""
    trend: tuple[Scalar, ...]
    """How rough the logs are about their trend, and how steep that is beside its roughness. The
    size of the changes alone cannot tell a fast, smooth rise or decay from noise."""
    silence: Scalar
    """The periods since the last sale that are known to have had none."""

    @property
    def level(self) -> Scalar:
        return self.volume[0]


@dataclass(frozen=True)
class FeatureKernel:
    """A missing period moves only the clock. A return counts as a period with no sale."""

    busy = True
    """Any learning runs it on tens of thousands of origins."""

    def __call__(self, series: Periods, inputs: object = ()) -> Features:
        zero = jnp.zeros_like(series.length)
        names = "n total moment max_sales best crest_at last_sale first z1 z2 z3 change miss turns"
        start: _Named = dict.fromkeys(f"{names} z4 z5 z6 last silence".split(), zero)
        start |= {"least": zero + jnp.inf, "crest": zero - jnp.inf, "whole": zero + 1}
        rates = {
            "logs": LOG_RATES,
            "sales": SALES_RATES,
            "noise": NOISE_RATES,
            "zeros": NOISE_RATES,
            "slope": TREND_RATES,
            "roughness": TREND_RATES,
            "sold": SOLD_RATES,
            "sold_noise": (0.1,),
        }
        start |= {name: ((zero, zero),) * len(each) for name, each in rates.items()}
        return _read(series.fold(_step, start), jnp.maximum(series.length, 1))


def _floor(least: Scalar, whole: Scalar) -> Scalar:
    counted = (whole > 0) & (least <= SINGLE_UNITS)
    return jnp.where(counted | (least == jnp.inf), 0.5, least / 2)


def _smooth(pairs: _Smoothed, rates: tuple[float, ...], value: Scalar, seen: Scalar) -> _Smoothed:
    """Exponential smoothing as (weighted sum, weight), so that a short series is not biased."""
    return tuple(
        (total + seen * rate * (value - total), weight + seen * rate * (1 - weight))
        for (total, weight), rate in zip(pairs, rates, strict=True)
    )


def _means(pairs: _Smoothed) -> list[Scalar]:
    return [total / jnp.maximum(weight, 1e-9) for total, weight in pairs]


def _step(old: _Named, t: Scalar, y: Scalar) -> _Named:
    sale = jnp.where(y > 0, y, 0)
    least = jnp.where((sale > 0) & (sale < old["least"]), sale, old["least"])
    whole = jnp.where(sale == jnp.floor(sale), old["whole"], 0)
    seen, begun = (y == y) & (least < jnp.inf), old["n"] > 0
    on, moved = jnp.where(seen, 1.0, 0.0), jnp.where(seen & begun, 1.0, 0.0)
    z = log(jnp.maximum(sale, _floor(least, whole)))
    change = jnp.where(begun, z - old["z1"], 0)
    bend = abs(change - old["change"])
    logs = _smooth(old["logs"], LOG_RATES, z, on)
    before, level = _means(old["logs"])[1], _means(logs)[1]
    # The margin keeps rounding from moving the crest of a series that stands still.
    higher = seen & (level > old["crest"] + 1e-9)
    sells, sells_again = jnp.where(sale > 0, 1.0, 0.0), jnp.where((sale > 0) & begun, 1.0, 0.0)
    surprise = abs(z - _means(old["sold"][:1])[0])
    latest = {
        "z1": z,
        **{f"z{lag + 1}": jnp.where(begun, old[f"z{lag}"], z) for lag in range(1, 6)},
        "first": jnp.where(begun, old["first"], z),
        "change": change,
        "silence": jnp.where(sale > 0, 0, old["silence"] + 1),
    }
    return {name: jnp.where(seen, value, old[name]) for name, value in latest.items()} | {
        "n": old["n"] + on,
        "least": least,
        "whole": whole,
        "logs": logs,
        "sales": _smooth(old["sales"], SALES_RATES, sale, on),
        "noise": _smooth(old["noise"], NOISE_RATES, abs(change), moved),
        "slope": _smooth(old["slope"], TREND_RATES, change, moved),
        "roughness": _smooth(old["roughness"], TREND_RATES, bend, moved * (old["n"] > 1)),
        "zeros": _smooth(old["zeros"], NOISE_RATES, jnp.where(sale > 0, 0.0, 1.0), on),
        "sold": _smooth(old["sold"], SOLD_RATES, z, sells),
        "sold_noise": _smooth(old["sold_noise"], (0.1,), surprise, sells_again),
        "last": jnp.where(sale > 0, z, old["last"]),
        "miss": old["miss"] + moved * 0.05 * (abs(z - before) - old["miss"]),
        "turns": old["turns"] + moved * 0.05 * (jnp.sign(change * old["change"]) - old["turns"]),
        "total": old["total"] + sale,
        "moment": old["moment"] + t * sale,
        "max_sales": jnp.maximum(old["max_sales"], sale),
        "best": jnp.where(sale > old["max_sales"], t, old["best"]),
        "crest": jnp.where(higher, level, old["crest"]),
        "crest_at": jnp.where(higher, t, old["crest_at"]),
        "last_sale": jnp.where(sale > 0, t, old["last_sale"]),
    }


def _squash(x: Scalar) -> Scalar:
    """asinh: linear near 0, and logarithmic beyond."""
    return jnp.sign(x) * log(abs(x) + jnp.sqrt(1 + x * x))


def _each(function: Callable[[Scalar], Scalar], values: _Named) -> _Named:
    """As one operation on them all. A logarithm apiece takes most of the time to compile."""
    leaves, structure = jax.tree.flatten(values)
    return jax.tree.unflatten(structure, jnp.unstack(function(jnp.stack(leaves))))


def _read(state: _Named, age: Scalar) -> Features:
    sold, floor = state["n"] > 0, _floor(state["least"], state["whole"])
    quick, level, slow, slower, slowest = _means(state["logs"])
    zeros, crest = _means(state["zeros"]), jnp.where(sold, state["crest"], 0)
    # A little weight on a typical step of 0.4 gives the first periods a volatility.
    noise = [(total + 0.008) / (weight + 0.02) + 0.02 for total, weight in state["noise"]]
    miss = (state["miss"] + 0.008) / (state["noise"][1][1] + 0.02)
    roughness = [(bends + 0.002) / (count + 0.005) + 0.02 for bends, count in state["roughness"]]
    logs = _each(
        log,
        {
            "max": jnp.maximum(state["max_sales"], floor),
            "total": state["total"] + floor / 10,
            "least": jnp.where(sold, state["least"], 1),
            "sales": [mean + floor / 10 for mean in _means(state["sales"])],
            "noise": [*noise, miss / noise[1] + 0.1],
            "roughness": roughness,
            "age": age,
            "since": {name: 1 + age - state[name] for name in ("best", "crest_at", "last_sale")},
        },
    )
    squashed = _each(
        _squash,
        {
            "recent": (
                *(3 * (state[name] - level) for name in ("z1", "z2", "z3")),
                5 * (quick - level),
                4 * (level - slow),
                4 * (slow - slower),
                3 * (slower - slowest),
                *(3 * (mean - level) for mean in logs["sales"]),
                2 * (logs["max"] - level),
                2 * (crest - level),
                (logs["max"] - level) / noise[1],
            ),
            "mean": logs["total"] - logs["age"] - level,
            "rises": (level - state["first"], level - logs["least"], logs["max"] - state["first"]),
            "earlier": tuple(2 * (state[name] - level) for name in ("z4", "z5", "z6")),
            "steepness": [
                3 * a / b for a, b in zip(_means(state["slope"]), roughness, strict=True)
            ],
        },
    )
    shape = (
        *squashed["recent"],
        *logs["noise"],
        state["turns"],
        logs["age"],
        1 / age,
        jnp.sqrt(age),
        state["best"] / age,
        logs["since"]["best"],
        state["crest_at"] / age,
        logs["since"]["crest_at"],
        squashed["mean"],
        state["moment"] / jnp.where(sold, state["total"], 1) / age,
        *squashed["rises"],
        *map(jnp.sqrt, zeros),
        logs["since"]["last_sale"],
        state["whole"] / jnp.sqrt(1 + jnp.exp(level)),
    )
    ((surprises, weight),) = state["sold_noise"]
    return Features(
        shape,
        (level, logs["total"], logs["max"]),
        floor,
        state["whole"] > 0,
        zeros[1],
        state["best"],
        (state["last"], *_means(state["sold"])),
        (surprises + 0.02) / (weight + 0.05) + 0.02,
        squashed["earlier"],
        (*logs["roughness"], *squashed["steepness"]),
        state["silence"],
    )
