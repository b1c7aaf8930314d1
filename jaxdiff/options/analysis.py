"""The options of the verbs that answer with one small table."""

from dataclasses import dataclass
from typing import Literal

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_HORIZON, MAX_PERIODS, MAX_SEED
from jaxdiff.options.checks import (
    as_tuple,
    each,
    path,
    path_or_true,
    positive,
    several,
    text,
    whole,
    whole_number,
)
from jaxdiff.options.fields import Options, option
from jaxdiff.options.types import Date, FilePath, Sales
from jaxdiff.options.verbs import HORIZON_SYNONYMS, LEARNT_HORIZON, SEED_SYNONYMS, ModelOptions

SCORE_KEYS = ("step", "band", "age", "unique_id", "cutoff", "ds")


def _bands(name: str, ends: object) -> tuple[int, ...]:
    return tuple(sorted(whole_number(name, end, 1, MAX_HORIZON) for end in as_tuple(ends)))


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Options):
    by: tuple[str, ...] = option(
        f"Score separately by any of {', '.join(SCORE_KEYS)}, or a column of products.",
        (),
        check=each(text),
        synonyms=("groupby", "group_by"),
    )
    bands: tuple[int, ...] = option(
        "The last step of each band of steps. Later steps form one more band.",
        (12, 24),
        check=_bands,
    )
    baseline: str | None = option("Compare with this model only, and not with every other.")
    sales: Sales | None = option(
        "The sales that followed a forecast. For a backtest, they give exact ages, steps and MASE."
    )


@dataclass(frozen=True, kw_only=True)
class StudyOptions(ModelOptions):
    model: str = option("The curve whose early peak estimates are studied.", "bass")
    attributes: tuple[str, ...] = option(
        "Columns of products to add to the regressions, and to repeat them by. By default group.",
        (),
        check=several,
    )
    deviations: tuple[float, ...] = option(
        "The accepted misses of the peak, in percent. Each gets a threshold.",
        (8.0, 10.0, 12.0),
        check=each(positive(100)),
    )
    after_peak: int = option(
        "A product has shown its peak when this many periods follow its best one.",
        2,
        check=whole(1, MAX_PERIODS),
    )
    max_relative_se: float = option(
        "Drop fits whose peak time has a standard error above this multiple of itself.",
        1.0,
        check=positive(),
    )
    max_deviation: float | None = option(
        "Drop fits that missed the peak by more than this percentage. That flatters the rule.",
        check=positive(),
    )
    significant_only: bool = option("Keep only the fits that pass the rule's t tests.", False)
    least_noise: float = option(
        "The share of the fits in the sample of least noise.", 0.25, check=positive(1)
    )
    fits: FilePath | bool | None = option(
        "Write every prefix's fit here.", check=path_or_true, table="fits"
    )
    save: FilePath | None = option(
        "Save the study as JSON, which peak takes as its thresholds.", check=path
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.deviations:
            raise InputError("deviations is empty: give at least one percentage, such as 10.")
        self._set("deviations", tuple(sorted(self.deviations)))


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Options):
    design: Literal["rolling", "whole-life"] = option(
        "rolling forecasts from every age, or the whole-life forecast from before launch.",
        "rolling",
    )
    models: tuple[str, ...] = option(
        "The models to compare. By default the published study's.", (), check=several
    )
    h: int = option(
        "The steps ahead of a rolling forecast, and those that priors are learnt for.",
        LEARNT_HORIZON,
        check=whole(1, MAX_HORIZON),
        synonyms=HORIZON_SYNONYMS,
    )
    scale_to: float | None = option(
        "Scale each series so that its best period is this, as 100.", check=positive()
    )
    seed: int = option(
        "This decides the two folds.", 0, check=whole(0, MAX_SEED), synonyms=SEED_SYNONYMS
    )


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Options):
    """A stated value serves wherever the table of assumptions gives none."""

    h: int = option(
        "The periods to plan: from launch, or after the last actual sales.",
        36,
        check=whole(1, MAX_HORIZON),
        synonyms=HORIZON_SYNONYMS,
    )
    max_sales: float | None = option("The most that will be sold in one period.")
    growth_periods: float | None = option("The periods from 10% to 90% of max_sales.")
    first_sales: float | None = option("The sales of period 1.")
    p: float | None = option("Bass's coefficient of innovation, per period.")
    q: float | None = option("Bass's coefficient of imitation, per period.")
    m: float | None = option("Bass's market: the sales of the whole life.")
    launch: Date | None = option("The date or number of period 1. A date needs freq, or sales.")
    sales: Sales | None = option(
        "The actual sales so far, by region, to revise the assumptions with."
    )
    loss: Literal["squares", "absolute"] = option(
        "Revise by least squares, or by least absolute error: absolute.", "squares"
    )
    errors: Literal["additive", "log"] = option(
        "The errors of a revision: additive or log.", "additive"
    )
