"""Different models for different series of one batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.forecasters.base import Codes, Columns, Fitted
from jaxdiff.forecasters.distribution import (
    Chances,
    Factors,
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
)
from jaxdiff.forecasters.draws import Draws
from jaxdiff.forecasters.series import SeriesBatch

RoutedT = TypeVar("RoutedT", bound="Routed")
Route = tuple[np.ndarray, Fitted]
"""The positions of some series, ascending, and what was fitted to them."""


@dataclass(frozen=True, eq=False)
class Routed(Fitted):
    """Where two routes hold a series, the later one counts."""

    routes: tuple[Route, ...]

    @classmethod
    def of(cls: type[RoutedT], count: int, routes: Sequence[Route], **fields: object) -> RoutedT:
        status, flags = np.zeros((2, count), np.int64)
        for members, fitted in routes:
            status[members], flags[members] = fitted.status, fitted.flags
        return cls(tuple(routes), status=status, flags=flags, **fields)  # type: ignore[arg-type]

    def distribution(self, h: int) -> ForecastDistribution:
        parts = [(at, fitted.distribution(h)) for at, fitted in self.routes if len(at)]
        return _RoutedDistribution(len(self.status), h, parts)

    def describe(self) -> Columns:
        columns: Columns = {}
        for members, fitted in self.routes:
            described = fitted.describe()
            for name in columns | described:
                column = columns.setdefault(name, np.full(len(self.status), np.nan))
                column[members] = described.get(name, np.nan)
        return columns

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        quantiles = super().remaining(probabilities)
        for members, fitted in self.routes:
            quantiles[:, members] = fitted.remaining(probabilities)
        return quantiles

    def models(self) -> tuple[tuple[str, ...], Codes]:
        names: tuple[str, ...] = ()
        codes = np.zeros(len(self.status), np.int64)
        for members, fitted in self.routes:
            more, numbers = fitted.models()
            codes[members], names = numbers + len(names), names + more
        return names, codes


def fitted_values_of(routes: Sequence[Route], series: SeriesBatch) -> Float[np.ndarray, " value"]:
    """For routes that all have fitted values."""
    starts = offsets_of(series.length)
    values = np.full(starts[-1], np.nan)
    for members, fitted in routes:
        places = ranges(starts[members], series.length[members])
        values[places] = fitted.fitted_values(series.take(members))
    return values


@dataclass(frozen=True, eq=False)
class _RoutedDistribution(ForecastDistribution):
    count: int
    h: int
    parts: list[tuple[np.ndarray, ForecastDistribution]]

    @property
    def shape(self) -> tuple[int, int]:
        return self.count, self.h

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        drawn, left = [], np.ones(len(chosen), bool)
        for members, part in reversed(self.parts):
            place = np.minimum(np.searchsorted(members, chosen), len(members) - 1)
            held = np.flatnonzero(left & (members[place] == chosen))
            if len(held) == len(chosen):
                return part.simulate(place, draws)
            if len(held):
                drawn.append((held, part.simulate(place[held], draws.take(held))))
                left[held] = False
        precision = np.result_type(np.float32, *(some for _, some in drawn))
        paths = np.full((len(chosen), *draws.innovations.shape[1:]), np.nan, precision)
        for held, some in drawn:
            paths[held] = some
        return paths

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        forecasts = Forecasts.blank(self.shape, spec)
        for members, part in self.parts:
            forecasts.put(members, part.summarise(spec.for_members(members)))
        return forecasts

    running_totals = by_period

    def prob_active(self) -> Chances | None:
        views = [(members, part.prob_active()) for members, part in self.parts]
        if all(view is None for _, view in views):
            return None
        chances = np.ones(self.shape)
        for members, view in views:
            chances[members] = 1 if view is None else view
        return chances

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        selling = np.ones(self.count, bool)
        for members, part in self.parts:
            selling[members] = part.may_sell()
        return selling

    def scaled(self, factors: Factors) -> ForecastDistribution:
        parts = [(members, part.scaled(factors[members])) for members, part in self.parts]
        return _RoutedDistribution(self.count, self.h, parts)
