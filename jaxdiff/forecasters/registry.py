"""Every model by name, and what holds for all of them."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import fields, replace

from jaxdiff.data.relatives import RELATIVES
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters.analogues import Analogues
from jaxdiff.forecasters.auto import Auto
from jaxdiff.forecasters.base import FitContext, Fitted, Learner, Method
from jaxdiff.forecasters.bass_ekf import BassEkf
from jaxdiff.forecasters.bass_ols import BassOls
from jaxdiff.forecasters.best import Best
from jaxdiff.forecasters.curve.fitted import errors_for, fit_curve
from jaxdiff.forecasters.curve.method import CurveMethod
from jaxdiff.forecasters.generations.method import Generations
from jaxdiff.forecasters.naive import Naive
from jaxdiff.forecasters.network.learning import CalibratedPeak, Networks
from jaxdiff.forecasters.prior import PREPARATION
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.driven import beta_name
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.options.verbs import (
    LearnOptions,
    MethodOptions,
    ModelOptions,
    PriorOptions,
    beta_options,
    method_options,
)

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        *map(CurveMethod, CURVES.values()),
        BassOls(),
        BassEkf(),
        Generations(),
        Best(),
        Analogues(),
        Naive(),
        Auto(),
    )
}
_OTHER_LEARNERS = {learner.name: learner for learner in (Networks(), CalibratedPeak())}
"""They add to a prior, and forecast nothing themselves."""

PEAK = CalibratedPeak.name
ALWAYS_LEARNT = (Naive.name,)
LEARNT_BY_DEFAULT = (Auto.name, PEAK)
_RESERVED = frozenset((*METHODS, *_OTHER_LEARNERS, PREPARATION)) - {Generations.name, Best.name}
"""Older programs may have models of their own under those two names."""
_KEY_COLUMNS = ("unique_id", "ds", "cutoff", "y", "path")


def register(curve: Curve | Method) -> None:
    """Make a model of your own available, under its name, to every verb in this process.

    It is an instance of a subclass of `Curve` or, for any other kind of model, of `Method`.
    """
    if not isinstance(curve, Curve | Method):
        raise InputError(f"register takes an instance of a Curve or Method subclass, not {curve!r}")
    name = getattr(curve, "name", None)
    if not isinstance(name, str) or not name:
        raise InputError(f"{type(curve).__name__} has no name: give it one, such as name = 'mine'")
    if name in _RESERVED:
        raise InputError(f"{name!r} is a built-in model: give yours another name")
    if name in _KEY_COLUMNS or re.search(r"-(lo|hi)-\d|-(mean|residual)$", name):
        raise InputError(
            f"{name!r} would be taken for another column: give your model another name"
        )
    if isinstance(curve, Curve):
        CURVES[name], METHODS[name] = curve, CurveMethod(curve)
        return
    for other in curve.builds_on:
        if other not in METHODS or name in {one.name for one in with_dependencies([other])}:
            raise InputError(f"{name!r} cannot build on {other!r}: name a model registered earlier")
    CURVES.pop(name, None)
    METHODS[name] = curve


def learner(name: str) -> Learner:
    return _OTHER_LEARNERS.get(name) or METHODS[name]


def with_dependencies(names: Iterable[str]) -> list[Learner]:
    """These learners, each after all that it builds on."""
    ordered = [
        one
        for name in names
        for one in (*with_dependencies(learner(name).builds_on), learner(name))
    ]
    return list(dict.fromkeys(ordered))


def needs_history(name: str) -> bool:
    return name in METHODS and METHODS[name].needs_history


def learns_by_default(name: str) -> bool:
    return learner(name).learns_by_default or needs_history(name)


def attributes_read_by(
    names: Sequence[str], options: ModelOptions, drivers: Sequence[str] = ()
) -> set[str]:
    """The columns of `products` that these models have a use for, beside the option's."""
    columns = {
        column for one in with_dependencies(names) for column in one.configured(options).attributes
    }
    columns |= set(map(beta_name, drivers if fit_drivers(names) else ()))
    return columns | set(RELATIVES if use_drivers(names) else ())


def parameters_of(names: Iterable[str]) -> set[str]:
    """What a column of `products` would fix, in these models or in those that they build on."""
    methods = (one for one in with_dependencies(names) if isinstance(one, Method))
    return {name for method in methods for name in method.parameters}


def trains(names: Iterable[str]) -> bool:
    """Whether any of them builds on the networks."""
    return any(one.trains for one in with_dependencies(names))


def use_drivers(names: Iterable[str]) -> bool:
    return any(one.uses_drivers for one in with_dependencies(names))


def fit_drivers(names: Iterable[str]) -> bool:
    return any(learner(name).driven_curves for name in names)


def check_betas(models: Sequence[str], options: ModelOptions, drivers: Sequence[str]) -> None:
    """Refuse options about betas that no curve or no driver would meet."""
    own = beta_options(options)
    parameters = {
        x
        for name in models
        if name in METHODS
        for x in METHODS[name].configured(options).parameters
    }
    fixed = [name for name in options.fixed or {} if name not in parameters]
    stated = ["effect"] * (own.effect != "lift") + ["log_change"] * bool(own.log_change)
    if stated and not fit_drivers(models):
        raise InputError(f"{stated[0]} is for a curve, such as bass: use one, or leave it out.")
    if stated and not drivers:
        raise InputError(
            f"{stated[0]} says how drivers act: name them in drivers, or leave it out."
        )
    for name in own.log_change:
        if name not in drivers:
            raise InputError(f"log_change names {name!r}, which is not in drivers: add it there.")
    for name in fixed:
        if name.partition("=")[0] not in map(beta_name, drivers):
            raise InputError(f"fixed names {name!r}, but drivers has no such column: add it there.")


def check_models(
    names: Sequence[object], options: ModelOptions, asked: Collection[str] = ()
) -> None:
    """Refuse unknown models, and options that none of them takes. `asked` names rare options."""
    for model in names:
        if not isinstance(model, str) or model not in METHODS:
            raise InputError(f"There is no model {model!r}: use one of {', '.join(METHODS)}.")
    models = list(map(str, names))
    methods = [METHODS[model].configured(options) for model in models]
    if len(methods) == 1 and methods[0].errors:
        errors_for(methods[0], options.errors)
    elif len(methods) == 1 and options.errors is not None:
        raise InputError(f"{models[0]} has no choice of errors: leave errors out.")
    elif methods and options.errors and not any(options.errors in one.errors for one in methods):
        warn(
            f"None of {', '.join(models)} has {options.errors} errors to choose: leave errors out."
        )
    parameters = dict.fromkeys(name for method in methods for name in method.parameters)
    for name in options.fixed or {}:
        if name not in parameters and not (name.startswith(beta_name("")) and fit_drivers(models)):
            raise InputError(
                f"fixed names {name!r}, which {' or '.join(models)} cannot fix: "
                + (f"use {', '.join(parameters)}." if parameters else "use a curve, such as bass.")
            )
    if _would_learn(options) and methods and not any(method.uses_prior for method in methods):
        raise InputError(
            f"{models[0]} learns nothing from earlier products: use it without history or a prior."
        )
    for method in methods:
        method.check_options(
            options if options.errors in method.errors else replace(options, errors=None)
        )
    for option in (*asked, *_stated_method_options(options)):
        if not any(option in method.takes for method in methods):
            takers = " or ".join(repr(name) for name, one in METHODS.items() if option in one.takes)
            raise InputError(f"{option} belongs to the model {takers}: use it, or drop {option}.")


def _would_learn(options: ModelOptions) -> bool:
    if isinstance(options, PriorOptions):
        weak = isinstance(options.prior, str) and options.prior == "weak"
        return options.history is not None or not (options.prior is None or weak)
    return isinstance(options, LearnOptions)


def _stated_method_options(options: ModelOptions) -> list[str]:
    own = method_options(options)
    return [
        field.name for field in fields(MethodOptions) if getattr(own, field.name) != field.default
    ]


def context_for(name: str, context: FitContext) -> FitContext:
    """Among several models, `errors` applies to those that have the choice."""
    has_choice = name in METHODS and context.options.errors in METHODS[name].errors
    return context if has_choice else context.with_errors(None)


def fit(model: str, series: SeriesBatch, context: FitContext) -> Fitted:
    """`tigo-ets` stands in where a history is needed, and an early backtest has none yet."""
    if needs_history(model) and (context.prior is None or context.prior.is_weak):
        return fit_curve(TigoEts(), series, context, "log").as_fallback()
    fitted = METHODS[model].fit(series, context_for(model, context))
    if not isinstance(fitted, Fitted) or len(fitted.status) != len(series):
        raise InputError(f"The fit of {model} must return a Fitted with a status for each series.")
    return fitted
