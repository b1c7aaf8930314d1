"""A model of the sales without their lift, with the lift put back."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxdiff.forecasters.base import Codes, Columns, Fitted
from jaxdiff.forecasters.distribution import ForecastDistribution
from jaxdiff.forecasters.effects.fitted import FittedEffects


@dataclass(frozen=True, eq=False)
class Lifted(Fitted):
    """The fit table describes the baseline."""

    baseline: Fitted
    lift: FittedEffects

    @classmethod
    def of(cls, baseline: Fitted, lift: FittedEffects) -> "Lifted":
        return cls(baseline, lift, status=baseline.status, flags=baseline.flags)

    def distribution(self, h: int) -> ForecastDistribution:
        factors = np.exp(self.lift.log_lift(np.arange(1, h + 1)[None]))
        return self.baseline.distribution(h).scaled(factors)

    def describe(self) -> Columns:
        return self.baseline.describe()

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        return self.baseline.remaining(probabilities)

    def models(self) -> tuple[tuple[str, ...], Codes]:
        return self.baseline.models()
