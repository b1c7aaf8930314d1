"""All that a series will still sell, for any model."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.special import ndtr, ndtri

from jaxdiff.forecasters.base import Columns, Fitted
from jaxdiff.forecasters.distribution import ForecastDistribution, ForecastSpec, Positions
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.status import Status

HORIZONS = (32, 128, 512)
"""The end of a life is looked for within each in turn, as the longer ones cost much more."""
NEAR_END = 128
"""Over more periods than this, the area under a curve is as good as the sum of its forecasts."""
_NEGLIGIBLE = 0.005
"""The share of the sales to come that is left once they have died out."""
_SCORES = np.linspace(-3, 3, 13)


def remainder(
    fitted: Fitted, future: Future, probabilities: tuple[float, ...]
) -> Float[np.ndarray, "level series"]:
    """Quantiles of the total to the stated end, or else to where the sales die out.

    NaN where neither is in sight, and the model has no answer of its own.
    """
    future, quantiles = (
        replace(future, wait=0 * future.wait),
        fitted.remaining(probabilities).copy(),
    )
    quantiles[:, ~future.selling] = 0
    ending = future.periods_left <= HORIZONS[-1]
    pending = future.selling & (ending | np.isnan(quantiles[0]))
    for h in HORIZONS:
        last = future.periods_left
        if (endless := pending & ~ending & (fitted.status == Status.OK)).any():
            last = np.where(endless, _periods_to_die_out(fitted, h, endless), last)
        if (wanted := pending & (last <= h)).any():
            spec = ForecastSpec(probabilities, totals=True, wanted=wanted)
            totals = fitted.predict(h, future).summarise(spec).quantiles
            quantiles[:, wanted] = totals[:, wanted, last[wanted].astype(int) - 1]
            pending &= ~wanted
    return quantiles


def up_to_near_end(described: Columns, fitted: Fitted, series: SeriesBatch) -> Columns:
    """With a `market_remaining` that is the sum of the forecasts, where a stated end is near.

    The area under a curve knows no seasons, and lies half a period before the rates that are
    forecast. A model that gives an interval has read it from its paths already.
    """
    if "market_remaining-lo-90" in described:
        return described
    left, area, total = (
        series.periods_left,
        described["market_remaining"],
        described["market_total"],
    )
    near = (left > 0) & (left <= NEAR_END) & np.isfinite(area)
    if not near.any():
        return described
    future = replace(Future.of(series), wait=0 * series.length)
    distribution = fitted.predict(int(left[near].max()), future)
    medians = distribution.summarise(ForecastSpec((0.5,), wanted=near)).quantiles[0]
    remaining, sold = np.where(near, medians.sum(1), area), series.stats.total
    # Some models' total is a parameter, and others' is what is sold and what remains.
    total = np.where(total == sold + area, sold + remaining, total)
    return described | {"market_remaining": remaining, "market_total": total}


def _periods_to_die_out(
    fitted: Fitted, h: int, wanted: Bool[np.ndarray, " series"]
) -> Float[np.ndarray, " series"]:
    """Infinite unless that is well within h.

    A slow mover's median may be 0 for ever, so the mean must die too, or the market be finite.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        (medians,), means = fitted.distribution(h).summarise(
            ForecastSpec((0.5,), True, wanted=wanted)
        )
        assert means is not None
        by_median, by_mean = _periods_to_sell(medians), _periods_to_sell(means)
    finite = np.isfinite(fitted.describe().get("market_remaining", np.nan))
    soon = 0.75 * h
    return np.where((by_median <= soon) & (finite | (by_mean <= soon)), by_median, np.inf)


def _periods_to_sell(sales: Float[np.ndarray, "series step"]) -> Int[np.ndarray, " series"]:
    """All but a negligible share of these sales."""
    totals = sales.cumsum(1)
    return 1 + (~(totals >= (1 - _NEGLIGIBLE) * totals[:, -1:])).sum(1)


@dataclass(frozen=True, eq=False)
class RemainderDistribution(ForecastDistribution):
    """The remainder as if it were all sold in the first period, so that it can be summed."""

    knots: Float[np.ndarray, "score series"]
    h: int

    @classmethod
    def of(cls, fitted: Fitted, future: Future, h: int) -> "RemainderDistribution":
        return cls(remainder(fitted, future, tuple(ndtr(_SCORES).tolist())), h)

    @property
    def shape(self) -> tuple[int, int]:
        return self.knots.shape[1], self.h

    @property
    def known(self) -> Bool[np.ndarray, " series"]:
        return np.isfinite(self.knots).all(0)

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        return self.knots[-1] != 0

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        place = np.interp(ndtri(draws.uniform), _SCORES, np.arange(len(_SCORES)))
        left = np.minimum(place.astype(int), len(_SCORES) - 2)
        low, high = (self.knots[side, chosen[:, None]] for side in (left, left + 1))
        paths = np.zeros((len(chosen), self.h, place.shape[1]))
        paths[:, 0] = low + (high - low) * (place - left)
        return paths
