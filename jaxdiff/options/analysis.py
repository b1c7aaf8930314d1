"""The options of the verbs that answer with one small table. Standard library only."""

# ruff: noqa: RUF009

import math
import os
from dataclasses import dataclass
from numbers import Real
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_HORIZON, MAX_PERIODS
from jaxdiff.options.fields import option, whole_number
from jaxdiff.options.verbs import ModelOptions, as_tuple

SCORE_KEYS = ("step", "band", "age", "unique_id", "cutoff", "ds")


def _positive(name: str, value: Any, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
        limit = f" and up to {most:g}" if most < math.inf else ""
        raise InputError(f"{name} is {value!r}: use a number above 0{limit}.")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """Where the table goes."""

    output: str | os.PathLike[str] | None = option(
        "Where the table goes: a .parquet or .csv file, or - for standard output."
    )
    overwrite: bool = option("Replace a Parquet file that jaxdiff did not write.", False)

    def __post_init__(self) -> None:
        if self.output is not None and not isinstance(self.output, str | os.PathLike):
            raise InputError(f"output is a {type(self.output).__name__}: give a path.")


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    by: tuple[str, ...] = option(f"Score separately by any of {', '.join(SCORE_KEYS)}.", ())
    bands: tuple[int, ...] = option(
        "The last step of each band of steps. Later steps form one more band.", (12, 24)
    )
    baseline: str | None = option("Compare with this model only, and not with every other.")
    sales: Any = option("The sales that were backtested, for exact ages and steps.")

    def __post_init__(self) -> None:
        for key in as_tuple(self.by):
            if key not in SCORE_KEYS:
                raise InputError(f"by is {key!r}: use any of {', '.join(SCORE_KEYS)}.")
        ends = {whole_number("bands", end, 1, MAX_HORIZON) for end in as_tuple(self.bands)}
        object.__setattr__(self, "by", as_tuple(self.by))
        object.__setattr__(self, "bands", tuple(sorted(ends)))


@dataclass(frozen=True, kw_only=True)
class StudyOptions(ModelOptions):
    model: str = option("The curve whose early peak estimates are studied.", "bass")
    attributes: tuple[str, ...] = option(
        "Columns of products to add to the regressions, and to repeat them by. By default group.",
        (),
    )
    deviations: tuple[float, ...] = option(
        "The accepted misses of the peak, in percent. Each gets a threshold.", (8.0, 10.0, 12.0)
    )
    after_peak: int = option(
        "A product has shown its peak when this many periods follow its best one.", 2
    )
    max_relative_se: float = option(
        "Drop fits whose peak time has a standard error above this multiple of itself.", 1.0
    )
    max_deviation: float | None = option(
        "Drop fits that missed the peak by more than this percentage. That flatters the rule."
    )
    significant_only: bool = option("Keep only the fits that pass the rule's t tests.", False)
    least_noise: float = option("The share of the fits in the sample of least noise.", 0.25)
    fits: Any = option("Write every prefix's fit here.", table="fits")
    save: Any = option("Save the study as JSON, which peak takes as its thresholds.")

    def __post_init__(self) -> None:
        super().__post_init__()
        accepted = sorted(_positive("deviations", x, 100) for x in as_tuple(self.deviations))
        if not accepted:
            raise InputError("deviations is empty: give at least one percentage, such as 10.")
        self._set("deviations", tuple(accepted))
        self._set("attributes", as_tuple(self.attributes))
        self._set("after_peak", whole_number("after_peak", self.after_peak, 1, MAX_PERIODS))
        _positive("max_relative_se", self.max_relative_se)
        _positive("least_noise", self.least_noise, 1)
        if self.max_deviation is not None:
            _positive("max_deviation", self.max_deviation)
        for name in ("fits", "save"):
            if not isinstance(getattr(self, name), str | os.PathLike | None):
                raise InputError(f"{name} is {getattr(self, name)!r}: give a path.")


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """A stated value serves wherever the table of assumptions gives none."""

    h: int = option("The periods to plan: from launch, or after the last actual sales.", 36)
    max_sales: float | None = option("The most that will be sold in one period.")
    growth_periods: float | None = option("The periods from 10% to 90% of max_sales.")
    first_sales: float | None = option("The sales of period 1.")
    p: float | None = option("Bass's coefficient of innovation, per period.")
    q: float | None = option("Bass's coefficient of imitation, per period.")
    m: float | None = option("Bass's market: the sales of the whole life.")
    launch: Any = option("The date or number of period 1. A date needs freq, or sales.")
    sales: Any = option("The actual sales so far, by region, to revise the assumptions with.")
    loss: str = option("Revise by least squares, or by least absolute error: absolute.", "squares")
    errors: str = option("The errors of a revision: additive or log.", "additive")

    def __post_init__(self) -> None:
        object.__setattr__(self, "h", whole_number("h", self.h, 1, MAX_HORIZON))
        if self.loss not in ("squares", "absolute"):
            raise InputError(f"loss is {self.loss!r}: use 'squares' or 'absolute'.")
        if self.errors not in ("additive", "log"):
            raise InputError(f"errors is {self.errors!r}: use 'additive' or 'log'.")
