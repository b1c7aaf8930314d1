"""What every model gives the verbs: a `Method` learns and fits, and its `Fitted` predicts."""

import abc
import functools
import json
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from jaxtyping import Float, Int, Shaped

from jaxdiff.errors import InputError
from jaxdiff.forecasters.distribution import ForecastDistribution
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import State, storable, to_state
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import LEARNT_HORIZON, ModelOptions
from jaxdiff.status import Flag, Status

Columns = dict[str, np.ndarray]
Codes = Int[np.ndarray, " series"]
LearnerT = TypeVar("LearnerT", bound="Learner")

_LONGEST_SEARCH = 64


@dataclass(frozen=True)
class FitContext:
    """What a model may know beyond the sales."""

    options: ModelOptions
    prior: Prior | None
    """None asks for plain maximum likelihood. While learning, it holds all learnt so far."""
    pool: tuple[str, ...] = ()
    """The earlier products that may be used, for a model that takes the option."""
    h: int = LEARNT_HORIZON
    """While learning: the horizon to learn for."""
    group_history: SeriesBatch | None = None
    """While learning: enough products of each group, if the history is too small a sample."""
    preparation: Preparation = field(default_factory=Preparation)
    """It names the drivers, the attributes and the holidays."""
    forecasts_only: bool = False
    """While learning: the prior is not kept, makes no fit table, and meets no fixed parameter."""

    @property
    def search_horizon(self) -> int:
        """The steps ahead on which settings are compared."""
        return min(self.h, _LONGEST_SEARCH)

    def has_learnt(self, name: str) -> bool:
        return self.prior is not None and name in self.prior.parts

    def learnt(self, name: str) -> Json:
        """What the model of this name learnt. If the prior lacks it, the error says what to do."""
        return (self.prior or Prior()).part(name)

    def with_errors(self, errors: str | None) -> "FitContext":
        return replace(self, options=replace(self.options, errors=errors))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Fitted(abc.ABC):
    """One model's estimates for a batch of series.

    A subclass is a frozen dataclass of arrays, and holds no `SeriesBatch`, so that it can be saved.
    """

    status: Codes = field(kw_only=True)
    """Each series' `Status`."""
    flags: Codes = field(default_factory=lambda: np.zeros(0, np.int64), kw_only=True)
    """Each series' `Flag` bits. By default none."""
    model: str = field(default="", kw_only=True)
    """Its name in the fit table, where that may differ from the model that was asked for."""

    def __init_subclass__(cls) -> None:
        storable(cls)

    def __post_init__(self) -> None:
        status = np.asarray(self.status, np.int64)
        flags = np.asarray(self.flags, np.int64) if len(self.flags) else np.zeros_like(status)
        object.__setattr__(self, "status", status)
        object.__setattr__(self, "flags", flags)

    @abc.abstractmethod
    def distribution(self, h: int) -> ForecastDistribution:
        """The sales in the h periods of life after those seen, with no seasons and no end."""

    def predict(self, h: int, future: Future) -> ForecastDistribution:
        """The sales in the h periods after each origin."""
        with np.errstate(over="ignore", invalid="ignore"):
            return future.apply(self.distribution(h))

    def describe(self) -> Columns:
        """The model's own columns of the fit table. They are the same whatever the series."""
        return {}

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        """Quantiles of all sales still to come if there is no end; NaN where it has none."""
        return np.full((len(probabilities), len(self.status)), np.nan)

    def weights(self) -> pd.DataFrame | None:
        """For an ensemble: the members that each series resembles, indexed by its position."""
        return None

    def effects(self) -> pd.DataFrame | None:
        """The effect of each driver on each series, indexed by the series' position."""
        return None

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"] | None:
        """The median of each period seen, end to end. None leaves it to one-step forecasts."""
        return None

    def models(self) -> tuple[tuple[str, ...], Codes]:
        """Names, and for each series the number of the one that made its estimate."""
        return (self.model,), np.zeros(len(self.status), np.int64)

    @property
    def state(self) -> State:
        """All that it holds, as arrays and JSON."""
        return to_state(self)

    def as_fallback(self) -> "Fitted":
        """Flagged as standing in for the model that was asked for."""
        return replace(self, flags=self.flags | int(Flag.FALLBACK))


class Learner:
    """Something that `learn` adds to a prior."""

    name: str
    builds_on: tuple[str, ...] = ()
    """The models that must have learnt first."""
    learns_by_default = False
    """Whether it learns from the input's own older series when it is given no history or prior."""
    needs_launch = True
    """Whether to keep from it the products that were launched before their first row."""
    takes_every_product = False
    """Whether it learns from all that have sold, however briefly, and from a larger sample."""
    by_group = False
    """Whether it also learns for each value of `products.group`."""
    trains = False
    """Whether learning takes all cores for long. The quick learners then work beside it."""
    attributes: tuple[str, ...] = ()
    """The columns of `products` that it reads."""
    uses_drivers = False
    """Whether it reads the options `drivers`, `attributes` and `holidays`, and the relatives."""
    driven_curves: tuple[str, ...] = ()
    """The curves in which it gives each of the `drivers` a beta, where it is asked for by name."""

    def configured(self: LearnerT, options: ModelOptions) -> LearnerT:
        """With the `parameters` and `attributes` that it has under these options."""
        return self

    def can_learn(self, history: SeriesBatch) -> bool:
        """False also saves learning what it builds on."""
        return True

    def needs(self, history: SeriesBatch, context: FitContext) -> tuple[str, ...]:
        """Those of `builds_on` that it will use after learning from these products."""
        return self.builds_on

    def learn(self, history: SeriesBatch, context: FitContext) -> Json | None:
        """What earlier products teach, as JSON. `context.learnt(name)` gives it back in `fit`."""
        return None

    def extend_prior(self, history: SeriesBatch, context: FitContext) -> Prior:
        prior, learnt = context.prior or Prior(), self.learn(history, context)
        if learnt is None:
            return prior
        try:
            # A saved prior must give the same results, so what is kept has been through JSON.
            learnt = json.loads(json.dumps(learnt, allow_nan=False))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"What {self.name} learnt cannot be stored ({error}): "
                "its learn must return finite numbers, text, lists and dictionaries."
            ) from error
        return replace(prior, parts=prior.parts | {self.name: learnt})


class Method(Learner, abc.ABC):
    """A model, by name. It holds no estimates itself, and works on many series at once."""

    needs_history = False
    """Whether it is of no use without earlier products. It then learns by default too."""
    errors: tuple[str, ...] = ()
    """The kinds of error that it offers a choice of, the default first."""
    parameters: tuple[str, ...] = ()
    """What `fixed` may name."""
    takes: tuple[str, ...] = ()
    """Which of the options that few models use, such as `pool` and `weights`, it has a use for."""
    uses_prior = True
    """False if earlier products can teach it nothing."""

    def check_options(self, options: ModelOptions) -> None:
        """Refuse what it cannot do, before any sales are read."""
        return

    def rehearse(self, series: SeriesBatch, context: FitContext) -> None:
        """Call the kernels that a forecast would, on a batch of no series. None is run."""
        return

    @abc.abstractmethod
    def fit(self, series: SeriesBatch, context: FitContext) -> Fitted:
        """Every series gets a status, and the estimate of one never depends on another."""


def status_where(cases: dict[Status, Shaped[np.ndarray, " series"]]) -> Codes:
    """Each series' first status whose condition holds, or else OK."""
    return np.select(list(cases.values()), [int(status) for status in cases], int(Status.OK))


def flags_where(cases: dict[Flag, Shaped[np.ndarray, " series"]]) -> Codes:
    """Each series' flags whose conditions hold."""
    return functools.reduce(
        np.bitwise_or, (holds * np.int64(flag) for flag, holds in cases.items())
    )
