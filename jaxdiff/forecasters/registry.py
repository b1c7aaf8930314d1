"""Any model by name, and what holds for all of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jaxdiff.errors import InputError
from jaxdiff.forecasters.analogues import estimate_analogues
from jaxdiff.forecasters.auto import estimate_auto
from jaxdiff.forecasters.base import Estimate, Setting
from jaxdiff.forecasters.bass_ekf import FilterEstimate
from jaxdiff.forecasters.bass_ols import estimate_regression
from jaxdiff.forecasters.curve.fitted import CurveEstimate, errors_for
from jaxdiff.forecasters.distribution import Prediction, Request
from jaxdiff.forecasters.naive import NaiveEstimate
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.registry import CURVES, OTHER_MODELS
from jaxdiff.options.verbs import ModelOptions
from jaxdiff.status import Flag, Status

RUNAWAY = 100
"""A quantile this many times a series' largest sale is flagged."""

_ESTIMATORS: dict[str, Callable[[SeriesBatch, Setting], Estimate]] = {
    "bass-ols": estimate_regression,
    "bass-ekf": FilterEstimate,
    "analogues": estimate_analogues,
    "naive": NaiveEstimate,
    "auto": estimate_auto,
}


def check_models(models: Sequence[str], options: ModelOptions) -> None:
    for model in models:
        if not isinstance(model, str) or (model not in CURVES and model not in OTHER_MODELS):
            known = ", ".join([*CURVES, *OTHER_MODELS])
            raise InputError(f"There is no model {model!r}: use one of {known}.")
    curves = [CURVES[model] for model in models if model in CURVES]
    if len(models) == 1 and curves:
        errors_for(curves[0], options.errors)
    elif len(models) == 1 and options.errors is not None:
        raise InputError(f"{models[0]} has no choice of errors: leave errors out.")
    parameters = dict.fromkeys(name for curve in curves for name in curve.parameters)
    for name in options.fixed or {}:
        if name not in parameters:
            raise InputError(
                f"fixed names {name!r}, which {' or '.join(models)} cannot fix: "
                + (f"use {', '.join(parameters)}." if parameters else "use a curve, such as bass.")
            )


def own_options(model: str, options: ModelOptions) -> ModelOptions:
    """Among several models, `errors` applies to those that have the choice."""
    has_choice = model in CURVES and options.errors in CURVES[model].errors
    return options if has_choice else replace(options, errors=None)


def estimate(model: str, lanes: SeriesBatch, setting: Setting) -> Estimate:
    setting = replace(setting, options=own_options(model, setting.options))
    if model in CURVES:
        return CurveEstimate(CURVES[model], lanes, setting)
    return _ESTIMATORS[model](lanes, setting)


def statuses(found: Estimate) -> np.ndarray:
    """The model's status, unless the series' own circumstances say more."""
    lanes, status = found.lanes, found.status.copy()
    status[lanes.unsold & (lanes.length > 0)] = Status.NO_SALES
    status[(lanes.length == 0) & (status == Status.OK)] = Status.PRE_LAUNCH
    status[lanes.never_sold] = Status.NO_SALES
    status[lanes.inactive] = Status.INACTIVE
    return status


def predict(found: Estimate, request: Request) -> Prediction:
    """Forecasts for the h periods after each origin: 0 before launch, and after the end.

    Runaway ones are flagged in `found`.
    """
    lanes, h = found.lanes, request.h
    with np.errstate(over="ignore", invalid="ignore"):
        prediction = found.predict(replace(request, factors=lanes.factors(h)))
    prediction.put(np.flatnonzero(lanes.inactive | lanes.never_sold), 0.0)

    wait = lanes.launch + lanes.length - 1 - lanes.origin
    early = np.flatnonzero(wait > 0)
    if len(early):
        steps = np.arange(h) - wait[early, None]
        for values in (prediction.quantiles, *[prediction.mean] * request.mean):
            assert values is not None
            later = values[..., early[:, None], np.maximum(steps, 0)]
            values[..., early, :] = np.where(steps >= 0, later, 0)

    highest = prediction.quantiles[-1]
    if prediction.mean is not None:
        highest = np.maximum(highest, prediction.mean)
    top = lanes.stats.max_sales
    if lanes.seasons is not None:
        top = top * lanes.seasons.min(1)
    if (top == 0).any():
        top = np.where(top > 0, top, prediction.quantiles[len(request.probabilities) // 2].max(1))
    if request.totals:
        highest = highest / np.arange(1, h + 1)
    found.flags[highest.max(1) > RUNAWAY * top] |= Flag.RUNAWAY
    return prediction
