"""The published figures of a fit: T*, voice, noise and VON."""

from dataclasses import replace

import numpy as np

from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, FitContext
from jaxdiff.forecasters.curve.drivers.fitted import fit_with_drivers
from jaxdiff.forecasters.curve.fitted import FittedCurve, errors_for
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.status import Status
from jaxdiff.verbs.peak import verdict

_MAY_BE_ZERO = ("lam", "t_center")
"""Parameters for which 0 is an ordinary value, so that a t test says nothing."""


def peak_curve(model: str) -> Curve:
    usable = {name: c for name, c in CURVES.items() if c.peaks and not c.smoothing_priors}
    if not isinstance(model, str) or model not in usable:
        raise InputError(
            f"peak needs one fixed curve with a peak, not {model!r}: use {', '.join(usable)}."
        )
    return usable[model]


def fit_without_prior(
    curve: Curve, series: SeriesBatch, context: FitContext
) -> tuple[CurveFit, FittedCurve]:
    errors = errors_for(curve, context.options.errors)
    return fit_with_drivers(curve, series, replace(context, prior=None), errors)


class VonFit:
    """The papers' figures for each series. They never use a prior."""

    def __init__(self, curve: Curve, series: SeriesBatch, context: FitContext) -> None:
        fit, fitted = fit_without_prior(curve, series, context)
        self.fit, self.fitted = fit, fitted
        fitted.status[fit.n < MIN_PERIODS_FOR_PEAK] = Status.TOO_SHORT
        self.status, self.flags, self.columns = fitted.status, fitted.flags, fitted.describe()
        self.sound = self.status == Status.OK
        # Additive errors are measured against the mean sale, which log errors are to first order.
        mean = series.stats.total / np.maximum(series.stats.present, 1)
        self.unit = np.where(fit.objective.errors == "log", 1, mean) * np.sqrt(fit.n)
        peak = fitted.peaks(np.arange(len(series)), fit.theta)
        for name in ("voice", "peak_period"):
            self.columns[name] = np.where(self.sound, peak[name], np.nan)
        self.columns |= von_of(self.columns["voice"], self.columns["sse"], self.unit)
        tested = (*(name for name in curve.parameters if name not in _MAY_BE_ZERO), "t_star")
        self.significant = verdict.significant(self.columns, tested, fit.n - fit.free)


def von_of(voice: np.ndarray, sse: np.ndarray, unit: np.ndarray) -> Columns:
    """VON = voice/(sqrt(2)*noise). The papers' values match only with noise = sqrt(sse/n)."""
    with np.errstate(all="ignore"):
        noise = sse**0.5 / unit
        return {"noise": noise, "von": voice / (2**0.5 * noise)}
