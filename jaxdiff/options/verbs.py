"""Each verb's own options. Standard library only, so that `--help` is fast."""

# ruff: noqa: RUF009

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_DRAWS, MAX_HORIZON, MAX_PERIODS
from jaxdiff.options.fields import check_choices, option, whole_number

_CHOICES: dict[str, tuple[Any, ...]] = {
    "errors": (None, "log", "additive"),
    "solver": ("marquardt", "jaxopt"),
    "zeros": ("floor", "missing"),
    "device": ("auto", "cpu", "gpu"),
    "precision": ("float64", "float32"),
    "method": ("refit", "residual", "normal", "paper"),
    "mean": (False, True),
    "totals": (False, True),
    "prefixes": (False, True),
}
_RANGES = {
    "h": (1, MAX_HORIZON),
    "draws": (0, MAX_DRAWS),
    "seed": (0, 2**63 - 1),
    "min_train": (0, MAX_PERIODS),
    "step_size": (1, MAX_PERIODS),
    "n_windows": (1, MAX_PERIODS),
}


def _file(text: str, table: str) -> Any:
    """An option that names where one of the verb's side tables goes."""
    return option(text, table=table)


def as_tuple(value: Any) -> tuple[Any, ...]:
    """One value, several, or None, as a tuple without repeats."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    try:
        return tuple(dict.fromkeys(value)) if several else (value,)
    except TypeError as error:
        raise InputError(
            f"{value!r} is no flat list: give one value, or a list of them."
        ) from error


def _between(name: str, values: Any, top: float) -> tuple[float, ...]:
    for value in as_tuple(values):
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < top:
            raise InputError(f"{name} is {value!r}: use numbers above 0 and below {top:g}.")
    return tuple(float(value) for value in as_tuple(values))


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """How models are estimated, in every verb."""

    errors: str | None = option(
        "log or additive. The default is log, but additive for trapezoid and logistic."
    )
    zeros: str = option(
        "Under log errors, a zero counts as half the smallest sale so far (floor), or as missing.",
        "floor",
    )
    fixed: Mapping[str, float] | None = option(
        "Parameters to hold fixed in all series. A column of products fixes one per series."
    )
    solver: str = option("marquardt, or jaxopt for a second opinion.", "marquardt")
    device: str = option("auto, cpu or gpu. All local devices of that kind are used.", "auto")
    precision: str = option("Of the solver's iterations: float64 or float32.", "float64")

    def __post_init__(self) -> None:
        check_choices(self, _CHOICES)
        for name, (least, most) in _RANGES.items():
            if hasattr(self, name) and (name != "n_windows" or getattr(self, name) is not None):
                self._set(name, whole_number(name, getattr(self, name), least, most))
        if self.fixed is not None:
            if not isinstance(self.fixed, Mapping):
                raise InputError(f"fixed is {self.fixed!r}: give names and values, as in m=5000.")
            for name, value in self.fixed.items():
                if not isinstance(value, Real) or not math.isfinite(value):
                    raise InputError(f"fixed gives {name} the value {value!r}: use a number.")
            self._set("fixed", {name: float(value) for name, value in self.fixed.items()})
        if hasattr(self, "models"):
            self._set("models", as_tuple(self.models))
        if hasattr(self, "level"):
            tails = _between("quantiles", getattr(self, "quantiles", ()), 1)
            implied = [round(abs(200 * q - 100), 10) for q in tails if q != 0.5]
            levels = {f"{x:g}": x for x in (*_between("level", self.level, 100), *implied)}
            self._set("level", tuple(sorted(levels.values())))
            if hasattr(self, "quantiles"):
                self._set("quantiles", ())

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class LearnOptions(ModelOptions):
    models: tuple[str, ...] = option("The models to serve. By default auto and peak.", ())
    h: int = option("The horizon to learn for.", 24)


@dataclass(frozen=True, kw_only=True)
class PriorOptions(ModelOptions):
    """What a verb may know beyond each series' own sales."""

    history: Any = option("The sales of earlier products, to learn from now.")
    prior: Any = option(
        "A saved prior; weak, which is built in; or self, learnt from the input's older series."
    )
    save_prior: Any = option("Save the prior that this run learns, as JSON.")
    pool: tuple[str, ...] = option(
        "The earlier products that analogues may use: their ids, or group for a product's own.", ()
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("pool", tuple(map(str, as_tuple(self.pool))))
        if self.history is not None and self.prior is not None:
            raise InputError("history and prior both say what to learn from: give one of them.")


@dataclass(frozen=True, kw_only=True)
class FitOptions(PriorOptions):
    model: str = option("The model to fit.", "bass")
    weights: Any = _file("Write the analogues' weights here.", "weights")


@dataclass(frozen=True, kw_only=True)
class QuantileOptions(PriorOptions):
    h: int = option("The number of periods to forecast.", 12)
    level: tuple[float, ...] = option("The levels of the intervals, in percent.", (50.0, 90.0))
    quantiles: tuple[float, ...] = option("Quantiles to add: 0.98 is short for level 96.", ())
    mean: bool = option("Add the mean, which unlike the median can be summed.", False)
    totals: bool = option("Forecast the running total from the origin on.", False)


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(QuantileOptions):
    model: str = option("The model to forecast with.", "auto")
    fits: Any = _file("Write the fit table here too.", "fits")
    weights: Any = _file("Write the analogues' weights here.", "weights")


@dataclass(frozen=True, kw_only=True)
class BacktestOptions(QuantileOptions):
    models: tuple[str, ...] = option("The models to compare.", ("auto",))
    min_train: int = option("The fewest periods seen at an origin; 0 is before launch.", 1)
    step_size: int = option("The periods from one origin to the next.", 1)
    n_windows: int | None = option("Only this many origins, the last h periods before the end.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.models:
            raise InputError("models is empty: name at least one, such as 'auto'.")


@dataclass(frozen=True, kw_only=True)
class PeakOptions(PriorOptions):
    model: str = option("The curve whose peak is wanted.", "bass")
    draws: int = option("The number of draws for each series.", 1000)
    method: str = option("How draws are made: refit, residual, normal or paper.", "refit")
    level: tuple[float, ...] = option("The levels of the intervals, in percent.", (90.0,))
    seed: int = option("With a series' id, this decides its draws.", 0)
    thresholds: Any = option(
        "The VON thresholds: 2023 or 2020 as published, your own by name, or a saved study.", "2023"
    )
    prefixes: bool = option("A row for every prefix of each series.", False)
    keep_draws: Any = _file("Write every draw here.", "draws")
