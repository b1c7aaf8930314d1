"""Forecasts with normal errors, on the sales or on their logs."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from scipy.special import ndtr, ndtri

from jaxdiff.forecasters.distribution import (
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
    capped_exp,
)
from jaxdiff.forecasters.draws import Draws


@dataclass(frozen=True, eq=False)
class NormalDistribution(ForecastDistribution):
    """The sales, or under "log" errors their logs, are `location` plus normal errors.

    Sales with "additive" errors are cut off at 0. All is in closed form, but for the quantiles of
    totals.
    """

    location: Float[np.ndarray, "series step"]
    sigma: Float[np.ndarray, " series #step"]
    errors: str = "log"
    impulse_response: Float[np.ndarray, "series step"] | None = None
    """How much of an error is left 0, 1, 2, ... steps later. None makes the periods independent."""

    def __post_init__(self) -> None:
        if self.errors not in ("log", "additive"):
            raise ValueError(f"errors is {self.errors!r}: use 'log' or 'additive'.")

    @property
    def shape(self) -> tuple[int, int]:
        count, h = self.location.shape
        return count, h

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        noise = draws.innovations
        if self.impulse_response is not None:
            steps = np.arange(self.shape[1])
            noise = np.tril(self.impulse_response[chosen][:, steps[:, None] - steps]) @ noise
        return self._sales(self.location[chosen, :, None] + self.sigma[chosen, :, None] * noise)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        sd = self.sigma
        if self.impulse_response is not None:
            sd = sd * np.sqrt(np.cumsum(self.impulse_response**2, 1))
        quantiles = self._sales(self.location + ndtri(spec.probabilities)[:, None, None] * sd)
        return Forecasts(quantiles, self._mean(sd) if spec.mean else None)

    def _mean(self, sd: np.ndarray) -> np.ndarray:
        if self.errors == "log":
            return capped_exp(self.location + sd**2 / 2)
        z = self.location / np.maximum(sd, 1e-150)
        density = np.exp(-(np.minimum(abs(z), 40) ** 2) / 2) / np.sqrt(2 * np.pi)
        return np.maximum(self.location * ndtr(z) + sd * density, 0)

    def _sales(self, values: np.ndarray) -> np.ndarray:
        return capped_exp(values) if self.errors == "log" else np.maximum(values, 0)
