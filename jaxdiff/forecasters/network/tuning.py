"""The few settings that held-out products decide."""

from dataclasses import asdict, dataclass

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import expit

from jaxdiff.forecasters.counts import KINDS, STEADY, demand_kinds, is_stationary
from jaxdiff.forecasters.network.copula import COVARIATES, Copula
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.features import Features
from jaxdiff.options.types import Json


@storable
@dataclass(frozen=True)
class Calibration:
    volume_weight: float = 0.5
    widths: tuple[float, ...] = (1.0,) * 8
    """Stretch the intervals, by [sold or not, small or large, lower or upper half]."""
    large: float | None = None
    """The log of the sales that part small from large; None where units may differ."""
    tail: float = 1.0
    """Stretches the quantiles above 0.95, so that the means add up."""
    copula: Copula = Copula()  # noqa: RUF009  It is a tuple.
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

    def largeness(self, logs: np.ndarray) -> np.ndarray:
        """From 0 to 1."""
        return np.full_like(logs, 0.5) if self.large is None else expit(2 * (logs - self.large))

    def stretch(
        self, sold: Bool[np.ndarray, " series"], logs: Float[np.ndarray, "series step"]
    ) -> Float[np.ndarray, "series step 2"]:
        """The widths below and above these medians."""
        small, large = np.moveaxis(np.reshape(self.widths, (2, 2, 1, 2))[1 - sold], 1, 0)
        return small + (large - small) * self.largeness(logs)[..., None]

    def to_json(self) -> Json:
        copula = {
            k: dict(zip(COVARIATES, x, strict=True)) for k, x in self.copula._asdict().items()
        }
        return asdict(self) | {
            "widths": list(self.widths),
            "oldest": list(self.oldest),
            "copula": copula,
        }

    @classmethod
    def from_json(cls, saved: Json) -> "Calibration":
        terms = {
            k: tuple(float(x[name]) for name in COVARIATES) for k, x in saved["copula"].items()
        }
        widths, oldest = (tuple(map(float, saved[name])) for name in ("widths", "oldest"))
        numbers = {k: float(saved[k]) for k in ("volume_weight", "tail", "path_share", "last_age")}
        complete = (len(widths), len(oldest)) == (len(cls.widths), len(cls.oldest))
        if not (complete and all(0 <= x < np.inf for x in (*widths, *oldest, *numbers.values()))):
            raise ValueError("a weight or width is out of range")
        return cls(
            widths=widths,
            oldest=oldest,
            copula=Copula(**terms),
            large=None if saved["large"] is None else float(saved["large"]),
            open_ended=bool(saved["open_ended"]),
            **numbers,
        )


def slow_kinds(series: SeriesBatch, features: Features) -> np.ndarray:
    """Each series' place in `Calibration.oldest`, or one past them all for steady demand."""
    kind = demand_kinds(series, features)
    return np.select([kind == STEADY, is_stationary(series)], [STEADY + 1, STEADY], kind)
