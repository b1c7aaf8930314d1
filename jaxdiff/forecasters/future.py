"""What is known of the periods to come, whatever the model: seasons, the launch and the end."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Int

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
from jaxdiff.forecasters.state import storable


@storable
@dataclass(frozen=True, eq=False)
class Future:
    next_ordinal: Int[np.ndarray, " series"]
    """Of the first period of life that has not been seen."""
    wait: Int[np.ndarray, " series"]
    """The periods between the origin and that one."""
    periods_left: Float[np.ndarray, " series"]
    """Of life, until the stated end; infinite where there is none."""
    selling: Bool[np.ndarray, " series"]
    """False where no more sales are expected."""
    seasons: Float[np.ndarray, "series position"] | None

    @classmethod
    def of(cls, series: SeriesBatch) -> "Future":
        next_ordinal = series.launch + series.length
        return cls(
            next_ordinal,
            np.maximum(next_ordinal - 1 - series.origin, 0),
            series.periods_left,
            ~(series.inactive | series.never_sold),
            series.seasons,
        )

    def factors(self, h: int) -> Factors | None:
        """What multiplies each of the next h periods of life, or None if nothing does."""
        if self.seasons is None and np.isinf(self.periods_left).all():
            return None
        factors = (np.arange(h) < self.periods_left[:, None]).astype(float)
        return factors * self.seasons_at(np.arange(len(factors)), np.arange(1, h + 1))

    def seasons_at(self, chosen: Positions, steps: Int[np.ndarray, " step"]) -> np.ndarray | float:
        """The factors of `season_length` at these steps of life, or 1 if there are none."""
        if self.seasons is None:
            return 1.0
        positions = (self.next_ordinal[chosen, None] + steps - 1) % self.seasons.shape[1]
        return self.seasons[chosen[:, None], positions]

    def on_sale(self, h: int) -> Bool[np.ndarray, "series step"]:
        """In which of the h periods after its origin each series can sell."""
        age = np.arange(h) - self.wait[:, None]
        return self.selling[:, None] & (age >= 0) & (age < self.periods_left[:, None])

    def apply(self, distribution: ForecastDistribution) -> ForecastDistribution:
        """From a model's next periods of life to the periods after each origin."""
        if (factors := self.factors(distribution.shape[1])) is not None:
            distribution = distribution.scaled(factors)
        return _OnSale(distribution, self)


@dataclass(frozen=True, eq=False)
class _OnSale(ForecastDistribution):
    """Sales that are 0 until launch, and throughout where a series sells no more."""

    from_launch: ForecastDistribution
    future: Future

    @property
    def shape(self) -> tuple[int, int]:
        return self.from_launch.shape

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        paths = self.from_launch.simulate(chosen, draws.later(self.future.wait[chosen]))
        self._delay(np.moveaxis(paths, -1, 0), chosen)
        return paths

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        wanted = self.future.selling if spec.wanted is None else self.future.selling & spec.wanted
        forecasts = self.from_launch.summarise(replace(spec, wanted=wanted))
        everyone = np.arange(self.shape[0])
        self._delay(forecasts.quantiles, everyone)
        if forecasts.mean is not None:
            self._delay(forecasts.mean, everyone)
        return forecasts

    running_totals = by_period

    def prob_active(self) -> Chances | None:
        if (chances := self.from_launch.prob_active()) is None:
            return None
        self._delay(chances := chances.copy(), np.arange(self.shape[0]))
        return np.where(self.future.on_sale(self.shape[1]), chances, 0)

    def may_sell(self) -> Bool[np.ndarray, " series"]:
        return (
            self.from_launch.may_sell() & self.future.selling & (self.future.wait < self.shape[1])
        )

    def _delay(self, values: Float[np.ndarray, "*levels chosen step"], chosen: Positions) -> None:
        """In place."""
        values[..., ~self.future.selling[chosen], :] = 0
        early = np.flatnonzero(wait := self.future.wait[chosen])
        steps = np.arange(self.shape[1]) - wait[early, None]
        later = values[..., early[:, None], np.maximum(steps, 0)]
        values[..., early, :] = np.where(steps >= 0, later, 0)
