"""Any model's forecast with a planner's factors and values."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxdiff.data.ragged import ranges
from jaxdiff.forecasters.base import Codes, Columns, Fitted, flags_where
from jaxdiff.forecasters.distribution import (
    Chances,
    Factors,
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
    quantile_columns,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.remainder import HORIZONS
from jaxdiff.status import Flag

MOST_SCALED = 2
"""A value far above the forecast is news, such as an order, and brings no more uncertainty."""
_REMAINING = {f"market_remaining{end}": p for end, p in quantile_columns((50, 90)).items()}


class Spans(NamedTuple):
    """Runs of steps after the origin, each with a factor or a value, in the order of their rows."""

    row: Int[np.ndarray, " span"]
    series: Int[np.ndarray, " span"]
    first: Float[np.ndarray, " span"]
    """At least 1."""
    last: Float[np.ndarray, " span"]
    """At least `first`, and infinite where there is no end."""
    factor: Float[np.ndarray, " span"]
    value: Float[np.ndarray, " span"]

    def cells(self, h: int) -> tuple[np.ndarray, np.ndarray]:
        """Each span's position, once for each of its steps up to h; and that step, from 0.

        Where two values cover one step of a series, only the later is given.
        """
        lengths = np.maximum(np.minimum(self.last, h) - self.first + 1, 0).astype(np.int64)
        span = np.repeat(np.arange(len(lengths)), lengths)
        step = ranges(self.first.astype(np.int64) - 1, lengths)
        valued = np.flatnonzero(~np.isnan(self.value[span]))
        hidden = pd.Index(self.series[span[valued]] * h + step[valued]).duplicated(keep="last")
        return np.delete(span, valued[hidden]), np.delete(step, valued[hidden])


@dataclass(frozen=True, eq=False)
class Overridden(Fitted):
    """Of the fit table, only the remaining market follows the overrides."""

    untouched: Fitted
    spans: Spans
    future: Future

    @classmethod
    def of(cls, untouched: Fitted, spans: Spans, future: Future) -> "Overridden":
        touched = np.bincount(spans.series, minlength=len(untouched.status)) > 0
        flags = untouched.flags | flags_where({Flag.OVERRIDDEN: touched})
        return cls(untouched, spans, future, status=untouched.status, flags=flags)

    def distribution(self, h: int) -> ForecastDistribution:
        return self.untouched.distribution(h)

    def predict(self, h: int, future: Future) -> ForecastDistribution:
        plain, spans = self.untouched.predict(h, future), self.spans
        # The remainder is counted from the launch, and not from the origin.
        skipped = (self.future.wait - future.wait)[spans.series]
        spans = spans._replace(
            first=np.maximum(spans.first - skipped, 1), last=spans.last - skipped
        )
        span, step = spans.cells(h)
        if not len(span):
            return plain
        series, value = spans.series[span], spans.value[span]
        factors, shifts = np.ones(plain.shape), np.zeros(plain.shape)
        if (valued := ~np.isnan(value)).any():
            at, value = (series[valued], step[valued]), value[valued]
            wanted = np.bincount(at[0], minlength=len(factors)) > 0
            median = plain.summarise(ForecastSpec((0.5,), wanted=wanted)).quantiles[0][at]
            factors[at], shifts[at] = _to_reach(value, median)
        for into in (factors, shifts):
            np.multiply.at(into, (series[~valued], step[~valued]), spans.factor[span[~valued]])
        return _Changed(plain, factors, shifts)

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        return self._moved(self.untouched.remaining(probabilities), probabilities)

    def describe(self) -> Columns:
        columns = dict(self.untouched.describe())
        names = [name for name in _REMAINING if name in columns]
        if not names:
            return columns
        before = np.array([columns[name] for name in names])
        moved = self._moved(before, tuple(_REMAINING[name] for name in names))
        after = dict(zip(names, moved, strict=True))
        if "market_total" in columns:
            with np.errstate(invalid="ignore"):
                change = np.nan_to_num(after["market_remaining"] - columns["market_remaining"])
            columns["market_total"] = columns["market_total"] + change
        return columns | after

    def weights(self) -> pd.DataFrame | None:
        return self.untouched.weights()

    def effects(self) -> pd.DataFrame | None:
        return self.untouched.effects()

    def models(self) -> tuple[tuple[str, ...], Codes]:
        return self.untouched.models()

    def _moved(
        self, remaining: Float[np.ndarray, "level series"], probabilities: tuple[float, ...]
    ) -> Float[np.ndarray, "level series"]:
        """Each quantile moves as that of the total does, up to the last date that is overridden.

        What is left after that date takes the factors that have no end.
        """
        spans, endless = self.spans, np.isinf(self.spans.last)
        reach, later = np.zeros(remaining.shape[1], np.int64), np.ones(remaining.shape[1])
        last = np.minimum(np.where(endless, spans.first, spans.last), HORIZONS[-1])
        np.maximum.at(reach, spans.series, last.astype(np.int64))
        np.multiply.at(later, spans.series[endless], spans.factor[endless])
        if not (touched := (reach > 0) & np.isfinite(remaining).all(0)).any():
            return remaining
        spec = ForecastSpec(probabilities, totals=True, wanted=touched)
        before, after = (
            fitted.predict(int(reach[touched].max()), self.future)
            .summarise(spec)
            .quantiles[:, touched, reach[touched] - 1]
            for fitted in (self.untouched, self)
        )
        moved = remaining.copy()
        rest = np.maximum(remaining[:, touched] - before, 0)
        moved[:, touched] = np.sort(after + later[touched] * rest, 0)
        return moved


@dataclass(frozen=True, eq=False)
class _Changed(ForecastDistribution):
    """The sales times `factors`, plus `shifts`. Other series' results are the model's own."""

    plain: ForecastDistribution
    factors: Factors
    shifts: Float[np.ndarray, "series step"]

    @property
    def shape(self) -> tuple[int, int]:
        return self.plain.shape

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        paths = self.plain.simulate(chosen, draws)
        factors, shifts = (
            x[chosen, :, None].astype(paths.dtype) for x in (self.factors, self.shifts)
        )
        return _changed(paths, factors, shifts)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        quantiles, mean = self.plain.by_period(spec)
        mean = None if mean is None else _changed(mean, self.factors, self.shifts)
        return Forecasts(_changed(quantiles, self.factors, self.shifts), mean)

    def running_totals(self, spec: ForecastSpec) -> Forecasts:
        changed = ((self.factors != 1) | (self.shifts != 0)).any(1)
        wanted = True if spec.wanted is None else spec.wanted
        forecasts = self.plain.running_totals(replace(spec, wanted=wanted & ~changed))
        quantiles, mean = super().running_totals(replace(spec, wanted=wanted & changed))
        forecasts.put(
            changed, Forecasts(quantiles[:, changed], None if mean is None else mean[changed])
        )
        return forecasts

    def prob_active(self) -> Chances | None:
        chances = self.plain.prob_active()
        return None if chances is None else np.where(self.shifts > 0, 1, chances)

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        return self.plain.may_sell() | self.shifts.any(1)


def _to_reach(value: np.ndarray, median: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factor, up to `MOST_SCALED`, and the added sales that bring each median to its value."""
    scalable = (median > 0) & (value <= MOST_SCALED * median)
    ratio = value / np.where(scalable, median, 1)
    factor = np.select([scalable, median > 0, median <= 0], [ratio, MOST_SCALED, value > 0], 0)
    return factor, np.where(scalable, 0, value - factor * np.nan_to_num(median))


def _changed(sales: np.ndarray, factors: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """A factor of 0 gives a forecast even where the model has none."""
    return np.where(factors == 0, 0, sales * factors) + shifts
