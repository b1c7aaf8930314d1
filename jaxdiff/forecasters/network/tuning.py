"""The few settings that held-out products decide."""

from dataclasses import asdict, dataclass

import numpy as np
from jaxtyping import Bool

from jaxdiff.forecasters.counts import KINDS, STEADY, demand_kinds, is_stationary
from jaxdiff.forecasters.network.adjustment import Adjustment, PerStep, Quantiles
from jaxdiff.forecasters.network.copula import COVARIATES, Copula
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.features import Features
from jaxdiff.options.types import Json


@storable
@dataclass(frozen=True)
class Calibration:
    volume_weight: float = 0.5
    sold: Adjustment = Adjustment()  # noqa: RUF009  These are tuples.
    unsold: Adjustment = Adjustment()  # noqa: RUF009
    by_age: bool = False
    """Then products' units may differ, so a forecast is large or small beside their own best."""
    tail: float = 1.0
    """Stretches the quantiles above 0.95, so that the means add up."""
    copula: Copula = Copula()  # noqa: RUF009
    oldest: tuple[float, ...] = (0.0,) * (len(KINDS) + 1)
    """Up to these ages the networks forecast each of `KINDS` of demand, and then slow demand that
    has long kept one rate. After them `counts` does."""
    path_share: float = 0.5
    """The weight of the paths' peak, beside the networks' own output for it."""
    open_ended: bool = True
    """Whether a product may well peak later than `last_age`."""
    last_age: float = 0.0
    """The longest life that the history shows; 0 if it shows too few peaks to learn from."""

    def leaves_to_counts(
        self, series: SeriesBatch, features: Features
    ) -> Bool[np.ndarray, " series"]:
        return series.length > np.array([*self.oldest, np.inf])[slow_kinds(series, features)]

    def adjust(
        self, quantiles: Quantiles, base: PerStep, sold: Bool[np.ndarray, " series"]
    ) -> tuple[PerStep, np.ndarray]:
        """As `Adjustment.apply`, with each series' own."""
        median, gaps = self.sold.apply(quantiles, base)
        if len(at := np.flatnonzero(~sold)):
            median[at], gaps[at] = self.unsold.apply(quantiles[at], base[at])
        return median, gaps

    def to_json(self) -> Json:
        copula = {
            k: dict(zip(COVARIATES, x, strict=True)) for k, x in self.copula._asdict().items()
        }
        return asdict(self) | {
            "sold": self.sold.to_json(),
            "unsold": self.unsold.to_json(),
            "oldest": list(self.oldest),
            "copula": copula,
        }

    @classmethod
    def from_json(cls, saved: Json) -> "Calibration":
        terms = {
            k: tuple(float(x[name]) for name in COVARIATES) for k, x in saved["copula"].items()
        }
        oldest = tuple(map(float, saved["oldest"]))
        numbers = {k: float(saved[k]) for k in ("volume_weight", "tail", "path_share", "last_age")}
        complete = len(oldest) == len(cls.oldest)
        if not (complete and all(0 <= x < np.inf for x in (*oldest, *numbers.values()))):
            raise ValueError("a weight or an age is out of range")
        return cls(
            sold=Adjustment.from_json(saved["sold"]),
            unsold=Adjustment.from_json(saved["unsold"]),
            oldest=oldest,
            copula=Copula(**terms),
            by_age=bool(saved["by_age"]),
            open_ended=bool(saved["open_ended"]),
            **numbers,
        )


def slow_kinds(series: SeriesBatch, features: Features) -> np.ndarray:
    """Each series' place in `Calibration.oldest`, or one past them all for steady demand."""
    kind = demand_kinds(series, features)
    return np.select([kind == STEADY, is_stationary(series)], [STEADY + 1, STEADY], kind)
