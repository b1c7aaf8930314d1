"""`best`: each series gets the best of several curves, by AICc or by a backtest of its own past.

The AICc is always that of the maximum likelihood fit, so a prior does not change the choice. A tie
goes to the earlier candidate. The verb `backtest` chooses anew at each origin.
"""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from jaxdiff.data.reading.cells import listed
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, FitContext, Method, flags_where
from jaxdiff.forecasters.curve.drivers.fitted import fit_with_drivers
from jaxdiff.forecasters.curve.method import CurveMethod
from jaxdiff.forecasters.origins import actuals
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.routed import Routed, fitted_values_of
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options.verbs import CANDIDATES, HOLDOUT, ModelOptions, method_options
from jaxdiff.status import Flag

MIN_TRAIN = 4
"""The fewest periods seen at an origin of the backtest."""
_ROUNDING = 1e-7
"""A relative error this small counts as none, so that rounding never chooses a curve."""

Scores = Float[np.ndarray, "curve series"]
"""Lower is better. NaN where a curve has none."""


class Best(Method):
    name = "best"
    errors = ("log", "additive")
    takes = ("candidates", "criterion", "holdout", "method")
    by_group = True

    def __init__(self, candidates: tuple[str, ...] = CANDIDATES) -> None:
        if unknown := [name for name in candidates if name not in CURVES]:
            raise InputError(
                f"candidates names {unknown[0]!r}, which is no curve: use {', '.join(CURVES)}."
            )
        self.curves = [CURVES[name] for name in candidates]
        self.driven_curves = candidates
        methods = list(map(CurveMethod, self.curves))
        self.parameters = tuple(dict.fromkeys(x for one in methods for x in one.parameters))
        self.attributes = tuple(dict.fromkeys(x for one in methods for x in one.attributes))

    def configured(self, options: ModelOptions) -> "Best":
        return Best(method_options(options).candidates or CANDIDATES)

    def check_options(self, options: ModelOptions) -> None:
        self._shared_errors(options.errors)
        own = method_options(options)
        if own.holdout is not None and own.criterion != "backtest":
            raise InputError("holdout is for the criterion backtest: set that, or drop holdout.")

    def _shared_errors(self, asked: str | None) -> str:
        """One kind for all the curves.

        The Jacobian alone would not make the two kinds compare, since log errors replace a zero
        and leave out a negative value.
        """
        kinds = self.errors if asked is None else (asked,)
        lacking = {x: [one.name for one in self.curves if x not in one.errors] for x in kinds}
        for kind, names in lacking.items():
            if not names:
                return kind
        faults = " and ".join(f"{listed(names)} has no {x} errors" for x, names in lacking.items())
        raise InputError(
            f"best compares its candidates under one kind of errors, but {faults}: "
            f"name other candidates{', or leave errors out' * (asked is not None)}."
        )

    def extend_prior(self, history: SeriesBatch, context: FitContext) -> Prior:
        method = self.configured(context.options)
        context = context.with_errors(method._shared_errors(context.options.errors))
        for curve in method.curves:
            context = replace(context, prior=CurveMethod(curve).extend_prior(history, context))
        return context.prior or Prior()

    def fit(self, series: SeriesBatch, context: FitContext) -> "FittedBest":
        """A tie goes to the earlier candidate, and a series with no score to the first."""
        method, own = self.configured(context.options), method_options(context.options)
        curves, errors = method.curves, method._shared_errors(context.options.errors)
        if own.criterion == "backtest":
            scoring = replace(context, prior=context.prior or Prior())
            name, scores = "mae", _backtest(curves, series, scoring, errors, own.holdout or HOLDOUT)
        else:
            scoring = replace(context, prior=None)
            name, scores = "aicc", np.array([_aicc(one, series, scoring, errors) for one in curves])
        choice, routes = np.where(np.isnan(scores), np.inf, scores).argmin(0), []
        for number, curve in enumerate(curves):
            # A curve that no series got still gives its columns, by a kernel that is compiled.
            at = np.flatnonzero(choice == number)
            final = (context if len(at) else scoring).with_errors(errors)
            routes.append((at, CurveMethod(curve).fit(series.take(at), final)))
        columns = {f"{name}_{curve.name}": x for curve, x in zip(curves, scores, strict=True)}
        fitted = FittedBest.of(len(series), routes, scores=columns)
        unscored = flags_where({Flag.FALLBACK: np.isnan(scores).all(0)})
        return replace(fitted, flags=fitted.flags | unscored)


@dataclass(frozen=True, eq=False)
class FittedBest(Routed):
    """A route for each candidate."""

    scores: Columns

    def describe(self) -> Columns:
        """Every candidate's own columns, then those that all curves have, then the scores."""
        columns = super().describe()
        names = list(columns)
        shared = names[names.index("t_star") : names.index("iterations") + 1]
        ordered = [*(name for name in names if name not in shared), *shared]
        return {name: columns[name] for name in ordered} | self.scores

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"]:
        return fitted_values_of(self.routes, series)


def _aicc(
    curve: Curve, series: SeriesBatch, context: FitContext, errors: str
) -> Float[np.ndarray, " series"]:
    """AIC + 2k(k + 1)/(n - k - 1), where k counts sigma and the parameters that are not fixed."""
    _, fitted = fit_with_drivers(curve, series, context, errors)
    fixed = sum(~np.isnan(x) for x in (fitted.inputs.fixed or {}).values())
    n, k, stats = fitted.n, len(fitted.curve.coordinates) - fixed + 1, series.stats
    least = (_ROUNDING * (1 if errors == "log" else stats.max_sales)) ** 2
    with np.errstate(all="ignore"):
        deviance = n * (np.log(2 * np.pi * np.maximum(fitted.sse / n, least)) + 1)
        jacobian = 2 * n * stats.mean_log if errors == "log" else 0
        aicc = deviance + jacobian + 2 * k * n / (n - k - 1)
    return np.where(fitted.known & (n > k + 1) & np.isfinite(aicc), aicc, np.nan)


def _backtest(
    curves: list[Curve], series: SeriesBatch, context: FitContext, errors: str, holdout: int
) -> Scores:
    """The mean absolute error of the medians, from each of the last origins to the last period.

    It reads only the periods that the batch has seen, and the same ones for every curve.
    """
    total, count = np.zeros((len(curves), len(series))), np.zeros(len(series))
    for h in range(1, holdout + 1):
        if not len(at := np.flatnonzero(series.length - h >= MIN_TRAIN)):
            break
        cutoffs = series.length[at] - h
        before, truth = series.cut(at, cutoffs), actuals(series.data.take(at), cutoffs, h)
        fits = (fit_with_drivers(curve, before, context, errors)[1] for curve in curves)
        misses = abs(np.array([one.distribution(h).quantiles([0.5])[0] for one in fits]) - truth)
        scored = ~np.isnan(misses).any(0)
        total[:, at] += np.where(scored, misses, 0).sum(-1)
        count[at] += scored.sum(-1)
    return total / np.where(count > 0, count, np.nan)
