"""The options of the verbs that work on every series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Literal

from jaxdiff.errors import InputError
from jaxdiff.limits import (
    MAX_DRAWS,
    MAX_HORIZON,
    MAX_PATH_ROWS_PER_SERIES,
    MAX_PATHS,
    MAX_PERIODS,
    MAX_SEED,
)
from jaxdiff.options.checks import (
    as_tuple,
    between_zero_and,
    each,
    path,
    path_or_true,
    several,
    text,
    whole,
    whole_number,
    yes_or_no,
)
from jaxdiff.options.fields import Options, option
from jaxdiff.options.types import FilePath, Sales, Table, Thresholds

if TYPE_CHECKING:
    from jaxdiff.forecasters.prior import Prior

PRIOR_NAMES = ("pretrained", "weak", "self")
LEARNT_HORIZON = 24
"""The steps ahead that a prior is learnt for, where nothing says how many will be asked."""
CANDIDATES, HOLDOUT = ("bass", "gompertz", "weibull", "gsg", "tigo"), 6
"""The defaults of the model `best`."""
ALL = "all"
"""For `sum_by`: the whole portfolio, and its id."""
HORIZON_SYNONYMS = ("horizon", "steps", "periods", "prediction_length", "n_ahead")
LEVEL_SYNONYMS = ("levels", "interval", "confidence", "coverage", "alpha")
SEED_SYNONYMS = ("random_state", "random_seed", "rng")


def _fixed(name: str, value: object) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {value!r}: give names and values, as in m=5000.")
    for parameter, number in value.items():
        if not isinstance(number, Real) or not math.isfinite(number):
            raise InputError(f"{name} gives {parameter} the value {number!r}: use a number.")
    return {parameter: float(number) for parameter, number in value.items()}


def _levels(name: str, values: object) -> tuple[float, ...]:
    """Ascending. Levels that would give one column name count once."""
    check = between_zero_and(100)
    return tuple(sorted({f"{check(name, x):g}": float(x) for x in as_tuple(values)}.values()))


def check_lead_time(name: str, value: object) -> int:
    return whole_number(name, value, 1, MAX_HORIZON)


_HIGHEST_SERVICE_LEVEL = 0.999


def check_service_level(name: str, value: object) -> float:
    """As a probability. A number from 50 on is in percent."""
    number = math.nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
    if not (0 < number < 1 or 50 <= number < 100):
        raise InputError(
            f"{name} is {value!r}: use a share below 1 or a percentage, as 0.98 or 98."
        )
    if (chance := number if number < 1 else round(number / 100, 12)) > _HIGHEST_SERVICE_LEVEL:
        raise InputError(f"{name} is {value!r}, more than the paths can show: use 99.9 or less.")
    return chance


def _models(name: str, values: object) -> tuple[str, ...]:
    if not (models := as_tuple(values)):
        raise InputError(f"{name} is empty: name at least one, such as 'auto'.")
    return models


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options):
    """How models are estimated, in every verb."""

    errors: Literal["log", "additive"] | None = option(
        "log or additive. The default is log, but additive for trapezoid, logistic and norton-bass."
    )
    zeros: Literal["floor", "missing"] = option(
        "Under log errors, a zero counts as half the smallest sale so far (floor), or as missing.",
        "floor",
    )
    fixed: Mapping[str, float] | None = option(
        "Parameters to hold fixed in all series. A column of products fixes one per series.",
        check=_fixed,
    )
    solver: Literal["marquardt", "jaxopt"] = option(
        "marquardt, or jaxopt for a second opinion.", "marquardt", synonyms=("optimizer",)
    )
    device: Literal["auto", "cpu", "gpu"] = option(
        "cpu, gpu, or auto, which keeps small jobs on the CPU. All local GPUs are used.",
        "auto",
        synonyms=("backend",),
    )
    precision: Literal["float64", "float32"] = option(
        "Of the solver's iterations: float64 or float32.", "float64", synonyms=("dtype",)
    )


@dataclass(frozen=True, kw_only=True)
class BetaOptions(Options):
    """How `drivers` enter a curve."""

    effect: Literal["lift", "pace"] = option(
        "In a curve, drivers add sales (lift) or bring them forward (pace).", "lift"
    )
    log_change: tuple[str, ...] = option(
        "Drivers, such as a price, that enter a curve by their change in logs: "
        "since launch for lift, and since the period before for pace.",
        (),
        check=each(text),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("log_change", tuple(sorted(self.log_change)))


def beta_options(options: ModelOptions) -> BetaOptions:
    """The defaults, for a verb that has none of them."""
    return options if isinstance(options, BetaOptions) else BetaOptions()


_WHOLE_LIVES = "For a history by age: each of its products stopped selling where its rows end."


@dataclass(frozen=True, kw_only=True)
class LearnOptions(BetaOptions, ModelOptions):
    models: tuple[str, ...] = option(
        "The models to serve. By default auto and peak.", (), check=several
    )
    h: int = option(
        "The horizon to learn for.",
        LEARNT_HORIZON,
        check=whole(1, MAX_HORIZON),
        synonyms=HORIZON_SYNONYMS,
    )
    whole_lives: bool = option(_WHOLE_LIVES, False, check=yes_or_no)


@dataclass(frozen=True, kw_only=True)
class PriorOptions(BetaOptions, ModelOptions):
    """What a verb may know beyond each series' own sales."""

    history: Sales | None = option(
        "The sales of earlier products, to learn from now.", synonyms=("train", "earlier")
    )
    whole_lives: bool = option(_WHOLE_LIVES, False, check=yes_or_no)
    prior: "Prior | FilePath | None" = option(
        "A saved prior; pretrained or weak, which are built in; or self, learnt from the input's "
        "older series."
    )
    save_prior: FilePath | None = option(
        "Save the prior that this run learns, as JSON.", check=path
    )
    pool: tuple[str, ...] = option(
        "The earlier products that analogues may use: their ids, or group for a product's own.",
        (),
        check=each(lambda name, value: str(value)),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.history is not None and self.prior is not None:
            raise InputError("history and prior both say what to learn from: give one of them.")


@dataclass(frozen=True, kw_only=True)
class MethodOptions(Options):
    """Those that only some models take."""

    method: Literal["mode", "posterior"] = option(
        "For a curve: its most likely parameters (mode), or their whole posterior.", "mode"
    )
    q_per_generation: bool = option(
        "For norton-bass: fit a q for each generation, and not one for the chain.",
        False,
        check=yes_or_no,
    )
    candidates: tuple[str, ...] = option(
        f"For best: the curves to choose from. By default {', '.join(CANDIDATES)}.",
        (),
        check=each(text),
        synonyms=("curves",),
    )
    criterion: Literal["aicc", "backtest"] | None = option(
        "For best: choose by aicc, the default, or by a backtest of each series' last periods.",
        synonyms=("ic", "select_by"),
    )
    holdout: int | None = option(
        f"For best by backtest: the number of last periods to forecast. By default {HOLDOUT}.",
        check=whole(1, MAX_HORIZON),
    )


def method_options(options: ModelOptions) -> MethodOptions:
    """The defaults, for a verb that has none of them."""
    return options if isinstance(options, MethodOptions) else MethodOptions()


@dataclass(frozen=True, kw_only=True)
class WeightsOptions(Options):
    weights: FilePath | bool | None = option(
        "Write the analogues' weights here.", check=path_or_true, table="weights"
    )
    effects: FilePath | bool | None = option(
        "Write each product's elasticity or uplift for each driver here.",
        check=path_or_true,
        table="effects",
    )

    @property
    def model_tables(self) -> list[str]:
        """Which of these are wanted."""
        return [name for name in ("weights", "effects") if getattr(self, name)]


@dataclass(frozen=True, kw_only=True)
class FitOptions(WeightsOptions, MethodOptions, PriorOptions):
    model: str = option("The model to fit.", "bass", synonyms=("curve",))


@dataclass(frozen=True, kw_only=True)
class HorizonOptions(Options):
    h: int = option(
        "The number of periods to forecast.",
        12,
        check=whole(1, MAX_HORIZON),
        synonyms=HORIZON_SYNONYMS,
    )


@dataclass(frozen=True, kw_only=True)
class OverrideOptions(Options):
    overrides: Table | None = option(
        "Your own changes to the forecast: a table of unique_id or a column of products, "
        "start and end, a factor or a value, and a note.",
        synonyms=("adjustments", "override"),
    )


@dataclass(frozen=True, kw_only=True)
class SumOptions(OverrideOptions):
    sum_by: tuple[str, ...] = option(
        "Sum over a column of products, or all for the portfolio. Several give every level.",
        (),
        check=each(text),
        synonyms=("group_by", "groupby", "by", "hierarchy", "family"),
    )


@dataclass(frozen=True, kw_only=True)
class QuantileOptions(SumOptions, HorizonOptions):
    level: tuple[float, ...] = option(
        "The levels of the intervals, in percent.",
        (50.0, 90.0),
        check=_levels,
        synonyms=LEVEL_SYNONYMS,
    )
    quantiles: tuple[float, ...] = option(
        "Quantiles to add: 0.98 gives the column MODEL-q-98, and level 96.",
        (),
        check=each(between_zero_and(1)),
    )
    mean: bool = option(
        "Add the mean, which unlike the median can be summed.", False, check=yes_or_no
    )
    totals: bool = option("Forecast the running total from the origin on.", False, check=yes_or_no)

    def __post_init__(self) -> None:
        super().__post_init__()
        implied = [round(abs(200 * q - 100), 10) for q in self.quantiles if q != 0.5]
        levels = {f"{level:g}": level for level in (*self.level, *implied)}
        self._set("level", tuple(sorted(levels.values())))
        self._set("quantiles", tuple(sorted(self.quantiles)))


@dataclass(frozen=True, kw_only=True)
class PathOptions(SumOptions, HorizonOptions):
    paths: int = option(
        "The number of paths for each series.",
        200,
        check=whole(1, MAX_PATHS),
        synonyms=("draws", "n_paths", "samples", "num_samples"),
    )
    seed: int = option(
        "With a series' id, this decides its paths.",
        0,
        check=whole(0, MAX_SEED),
        synonyms=SEED_SYNONYMS,
    )
    totals: bool = option("Give the running total from the origin on.", False, check=yes_or_no)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h * self.paths > MAX_PATH_ROWS_PER_SERIES:
            raise InputError(
                f"Each series would have over {MAX_PATH_ROWS_PER_SERIES:,} rows: lower h or paths."
            )


@dataclass(frozen=True, kw_only=True)
class ModelsOptions(MethodOptions, PriorOptions):
    model: tuple[str, ...] = option(
        "The model to forecast with, or several side by side.", "auto", check=_models
    )


@dataclass(frozen=True, kw_only=True)
class FitsOptions(Options):
    fits: FilePath | bool | None = option(
        "Write the fit table here too.", check=path_or_true, table="fits"
    )


@dataclass(frozen=True, kw_only=True)
class AheadOptions(WeightsOptions, FitsOptions, SumOptions, ModelsOptions):
    """What `forecast`, `sample` and `stock` share."""


@dataclass(frozen=True, kw_only=True)
class PredictOptions(WeightsOptions, FitsOptions, QuantileOptions):
    prob_active: bool = option(
        "Add the chance that a product is still on sale in each period.", False, check=yes_or_no
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prob_active and self.sum_by:
            raise InputError("prob_active is by product: leave it out, or sum_by.")


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(PredictOptions, AheadOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class SampleOptions(PathOptions, AheadOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class CoverOptions(SumOptions):
    service_level: float = option(
        "The chance of not running out, as 0.98 or 98. A column of products overrides it.",
        0.95,
        check=check_service_level,
        synonyms=("level", "quantile", "quantiles", "service"),
    )
    lead_time: int = option(
        "The periods that the stock must last. A column of products overrides it.",
        4,
        check=check_lead_time,
        synonyms=("h", "horizon", "cover"),
    )


@dataclass(frozen=True, kw_only=True)
class StockOptions(CoverOptions, AheadOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class ForecasterOptions(ModelsOptions):
    h: int = option(
        "The horizon to learn for, where a prior is learnt. Any horizon can be predicted.",
        LEARNT_HORIZON,
        check=whole(1, MAX_HORIZON),
        synonyms=HORIZON_SYNONYMS,
    )


@dataclass(frozen=True, kw_only=True)
class BacktestOptions(QuantileOptions, MethodOptions, PriorOptions):
    models: tuple[str, ...] = option("The models to compare.", ("auto",), check=_models)
    min_train: int = option(
        "The fewest periods seen at an origin; 0 is before launch.",
        1,
        check=whole(0, MAX_PERIODS),
        synonyms=("initial", "min_train_size"),
    )
    step_size: int = option(
        "The periods from one origin to the next.",
        1,
        check=whole(1, MAX_PERIODS),
        synonyms=("step", "stride"),
    )
    n_windows: int | None = option(
        "Only this many origins, the last h periods before the end.",
        check=whole(1, MAX_PERIODS),
        synonyms=("windows", "folds", "n_splits"),
    )


@dataclass(frozen=True, kw_only=True)
class BootstrapOptions(Options):
    """How the peak is drawn and judged."""

    model: str = option("The curve whose peak is wanted.", "bass", synonyms=("curve",))
    draws: int = option(
        "The number of draws for each series.",
        1000,
        check=whole(0, MAX_DRAWS),
        synonyms=("n_boot", "n_draws", "samples", "replicates"),
    )
    method: Literal["refit", "residual", "normal", "paper", "posterior"] = option(
        "How draws are made: refit, residual, normal, paper or posterior.", "refit"
    )
    level: tuple[float, ...] = option(
        "The levels of the intervals, in percent.", (90.0,), check=_levels, synonyms=LEVEL_SYNONYMS
    )
    seed: int = option(
        "With a series' id, this decides its draws.",
        0,
        check=whole(0, MAX_SEED),
        synonyms=SEED_SYNONYMS,
    )
    thresholds: Thresholds = option(
        "The VON thresholds: 2023 or 2020 as published, your own by name, or a saved study.", "2023"
    )
    prefixes: bool = option("A row for every prefix of each series.", False, check=yes_or_no)
    keep_draws: FilePath | bool | None = option(
        "Write every draw here.", check=path_or_true, table="draws"
    )


@dataclass(frozen=True, kw_only=True)
class PeakOptions(BootstrapOptions, PriorOptions):
    pass
