"""What is known of the periods to come, whatever the model: seasons, the launch and the end."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.forecasters.distribution import (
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
        if self.seasons is not None:
            positions = (self.next_ordinal[:, None] + np.arange(h)) % self.seasons.shape[1]
            factors *= np.take_along_axis(self.seasons, positions, 1)
        return factors

    def apply(self, distribution: ForecastDistribution) -> ForecastDistribution:
        """From a model's next periods of life to the periods after each origin."""
        if (factors := self.factors(distribution.shape[1])) is not None:
            distribution = distribution.scaled(factors)
        if self.selling.all() and not self.wait.any():
            return distribution
        return _OnSale(distribution, self.wait, self.selling)


@dataclass(frozen=True, eq=False)
class _OnSale(ForecastDistribution):
    """Sales that are 0 until launch, and throughout where a series sells no more."""

    from_launch: ForecastDistribution
    wait: Int[np.ndarray, " series"]
    selling: Bool[np.ndarray, " series"]

    @property
    def shape(self) -> tuple[int, int]:
        return self.from_launch.shape

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        paths = self.from_launch.simulate(chosen, draws)
        self._delay(np.moveaxis(paths, -1, 0), chosen)
        return paths

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        forecasts, everyone = self.from_launch.summarise(spec), np.arange(self.shape[0])
        self._delay(forecasts.quantiles, everyone)
        if forecasts.mean is not None:
            self._delay(forecasts.mean, everyone)
        return forecasts

    running_totals = by_period

    def _delay(self, values: Float[np.ndarray, "*levels chosen step"], chosen: Positions) -> None:
        """In place."""
        values[..., ~self.selling[chosen], :] = 0
        early = np.flatnonzero(self.wait[chosen])
        steps = np.arange(self.shape[1]) - self.wait[chosen][early, None]
        later = values[..., early[:, None], np.maximum(steps, 0)]
        values[..., early, :] = np.where(steps >= 0, later, 0)
