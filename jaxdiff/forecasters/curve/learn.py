"""A curve's prior from earlier products, by the five steps of Guo et al. (2018).

1. Each product is fitted by maximum likelihood, and those not identified are left out.
2. The mean is the curve fitted to the average of those curves. The covariance is robust, and is
   shrunk when products are few.
3. The gamma prior on 1/sigma^2 takes the median and a robust variance of the products' own.
4. For `tigo-ets`, a grid search on rolling forecasts chooses the priors of the smoothing rates.
5. For `tigo-ets`, the normal prior judges the curve implied by the latest state.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.special import ndtri

from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import FitContext
from jaxdiff.forecasters.curve.drivers.betas import Betas
from jaxdiff.forecasters.curve.drivers.fitted import fit_with_drivers
from jaxdiff.forecasters.curve.drivers.learn import learn_betas
from jaxdiff.forecasters.curve.fitted import FittedCurve, fit_curve, project
from jaxdiff.forecasters.curve.prior import series_priors
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.forecasters.preparation import Preparation, prepare
from jaxdiff.forecasters.prior import CurvePrior, Prior
from jaxdiff.forecasters.search import best_setting
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve
from jaxdiff.options.verbs import beta_options
from jaxdiff.status import Status

SMALLEST_GROUP = 8
"""A group with fewer identified products takes the pooled prior."""
_MAD_TO_SD = 1.4826
_MIN_AVERAGE_PERIODS = 8
_GRID = np.array(
    list(itertools.product((0.1, 0.3, 0.5, 0.75), (0.003, 0.03, 0.15), (8, 80), (1, 0.5)))
)
"""alpha's mode, beta/alpha's mode, the beta priors' weight, and a factor on the prior's sigma."""


def learn_curve(
    curve: Curve, errors: str, history: SeriesBatch, context: FitContext
) -> tuple[CurvePrior, dict[str, CurvePrior]]:
    """The pooled prior, and those of the groups that are large enough."""
    shape, plain = curve.without_smoothing, replace(context, prior=None)
    fitted, usable = _fit_history(shape, errors, history, plain)
    [pooled] = _summarise(fitted, history, [usable], CurvePrior.weak(shape, errors), plain)
    if fitted.curve.betas:
        betas = learn_betas(fitted, history.panel.drivers.names, beta_options(context.options))
        pooled = replace(pooled, betas=betas)
    grouped = history
    if context.group_history is not None:
        grouped = context.group_history
        fitted, usable = _fit_history(shape, errors, grouped, plain)
    positions = pd.Series(usable).groupby(grouped.groups()[usable]).indices
    members = {
        str(name): usable[at]
        for name, at in sorted(positions.items())
        if name and len(at) >= SMALLEST_GROUP
    }
    summaries = _summarise(fitted, grouped, list(members.values()), pooled, plain)
    groups = dict(zip(members, summaries, strict=True))
    if curve.smoothing_priors:
        if pooled.betas:
            history = Betas.of(shape, history, plain, errors).baseline
        tune = _search_smoothing(curve, pooled, history, context)
        return tune(pooled), {name: tune(prior) for name, prior in groups.items()}
    return pooled, groups


def _fit_history(
    curve: Curve, errors: str, history: SeriesBatch, plain: FitContext
) -> tuple[FittedCurve, np.ndarray]:
    """The products' curves, and the positions of those to learn from."""
    _, fitted = fit_with_drivers(curve, history, plain, errors)
    usable = (fitted.status == Status.OK) & np.isfinite(fitted.sigma)
    if usable.sum() < max(3, len(history) / 10):
        # Hardly any product has shown its curve yet, so the weak prior completes them all.
        _, fitted = fit_with_drivers(curve, history, replace(plain, prior=Prior()), errors)
        usable = np.isfinite(fitted.theta).all(0)
    return fitted, np.flatnonzero(usable)


def _summarise(
    fitted: FittedCurve,
    history: SeriesBatch,
    samples: Sequence[np.ndarray],
    target: CurvePrior,
    plain: FitContext,
) -> list[CurvePrior]:
    """A prior from each sample of the products. Its covariance is shrunk to the target's."""
    if not samples:
        return []
    fitted = fitted.without_drivers()
    means = _within_reach(fitted.curve, _average_curves(fitted, history, samples, plain))
    priors = []
    for sample, mean in zip(samples, means, strict=True):
        theta = _within_reach(fitted.curve, np.transpose(take(fitted.theta, sample)))
        middle, covariance = np.median(theta, 0), _robust_covariance(theta, target.covariance)
        # The average of unlike curves may be like none of them.
        is_typical = (abs(mean - middle) < 3 * np.sqrt(np.diag(covariance))).all()
        unit = 1 if fitted.errors == "log" else history.stats.max_sales[sample]
        noise = _gamma_prior(1 / np.maximum(fitted.sigma[sample], 0.01 * unit) ** 2)
        priors.append(
            CurvePrior(mean if is_typical else middle, covariance, *noise, (), len(sample))
        )
    return priors


def _gamma_prior(precisions: np.ndarray) -> tuple[float, float]:
    """Its shape and rate, from the median and the median absolute deviation."""
    typical = np.median(precisions)
    spread = _MAD_TO_SD * np.median(abs(precisions / typical - 1))
    shape = float(np.clip(1 / max(spread**2, 1e-9), 2, 2 + len(precisions)))
    return shape, float(shape / typical)


def _within_reach(curve: Curve, theta: np.ndarray) -> np.ndarray:
    """A far edge, such as q = 0, stands for "very small", and must not set a mean or a spread."""
    low = [c.typical - 3 * c.spread if c.edges[0] else -np.inf for c in curve.shape]
    high = [c.typical + 3 * c.spread if c.edges[1] else np.inf for c in curve.shape]
    return np.clip(theta, [-np.inf, *low], [np.inf, *high])


def _robust_covariance(theta: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Scales by the median absolute deviation and correlations by normal ranks, then shrunk."""
    count, size = theta.shape
    scale = _MAD_TO_SD * np.median(abs(theta - np.median(theta, 0)), 0)
    # That is 0 where most products rest on one edge, however far off the others are.
    scale = np.maximum(scale, np.ptp(np.quantile(theta, [0.1, 0.9], axis=0), 0) / ndtri(0.9) / 4)
    scores = ndtri(pd.DataFrame(theta).rank().to_numpy() / (count + 1))
    scores = scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-12)
    observed = scores.T @ scores * np.outer(scale, scale)
    # The target may be a hundred times wider, so its share must fall faster than 1/count.
    share = ((size + 1) / (count + size + 1)) ** 2
    covariance = (1 - share) * observed + share * target
    return (covariance + covariance.T) / 2


def _average_curves(
    fitted: FittedCurve, history: SeriesBatch, samples: Sequence[np.ndarray], plain: FitContext
) -> Float[np.ndarray, "sample coordinate"]:
    """The curve fitted to the average of each sample's curves; NaN where that fails.

    Each is first scaled to the median volume, so that one giant does not decide the shape.
    """
    averages = []
    for sample in samples:
        periods = int(max(np.quantile(history.length[sample], 0.75), _MIN_AVERAGE_PERIODS))
        theta, at_launch = take(fitted.theta, sample), np.zeros(len(sample))
        location, _ = project(fitted.objective, theta, (), at_launch, periods)
        sales = np.exp(location) if fitted.errors == "log" else location
        sold = history.stats.total[sample, None]
        averages.append(np.nanmean(sales / sold, 0) * np.median(sold))
    offsets = offsets_of(np.array([len(average) for average in averages]))
    series = prepare(Panel.of_values(np.concatenate(averages), offsets), Preparation())
    average = fit_curve(fitted.curve, series, plain, fitted.errors)
    return np.where(average.status == Status.OK, average.theta, np.nan).T


def _search_smoothing(
    curve: Curve, pooled: CurvePrior, history: SeriesBatch, context: FitContext
) -> Callable[[CurvePrior], CurvePrior]:
    """Choose the beta priors and the gamma prior. Returns what adds them to a curve's prior."""
    prior = Prior(curves={f"{curve.name}/log": pooled})

    def fit(series: SeriesBatch, setting: np.ndarray) -> FittedCurve:
        alpha, ratio, weight, factor = _GRID[setting].T
        priors = series_priors(curve, "log", prior, series)
        coordinates = priors.coordinates._replace(smoothing=((alpha, weight), (ratio, weight)))
        priors = priors._replace(coordinates=coordinates, noise_rate=priors.noise_rate * factor**2)
        return FittedCurve.of(CurveFit(curve, "log", series, context.options, priors), prior)

    best = best_setting(history, len(_GRID), context.search_horizon, fit)
    *modes, weight, factor = _GRID[best].tolist()
    smoothing = tuple((1 + mode * weight, 1 + (1 - mode) * weight) for mode in modes)
    return lambda one: replace(one, smoothing=smoothing, noise_rate=one.noise_rate * factor**2)
