"""A curve's prior from earlier products, by the five steps of Guo et al. (2018)."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from jaxdiff.data.columns import PeriodColumns
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import Estimate, Setting
from jaxdiff.forecasters.curve.fitted import CurveEstimate, estimate_curve
from jaxdiff.forecasters.curve.prior import beliefs_for
from jaxdiff.forecasters.distribution import Request
from jaxdiff.forecasters.origins import actuals, every_origin, pinball
from jaxdiff.forecasters.prior import CurvePrior, Prior
from jaxdiff.forecasters.series import Preparation, SeriesBatch, prepare
from jaxdiff.models.curves.curve import Curve
from jaxdiff.status import Status

SMALLEST_GROUP = 8
"""A group with fewer identified products takes the pooled prior."""
SEARCH_ORIGINS = 600
PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MAD = 1.4826
_GRID = np.array(
    list(itertools.product((0.1, 0.3, 0.5, 0.75), (0.003, 0.03, 0.15), (8, 80), (1, 0.5)))
)
"""alpha's mode, beta/alpha's mode, the beta priors' weight, and a factor on the prior's sigma."""


def learn_curve(
    curve: Curve, errors: str, history: SeriesBatch, setting: Setting, h: int
) -> tuple[CurvePrior, dict[str, CurvePrior]]:
    """The pooled prior, and those of the groups that are large enough."""
    shape = curve.without_smoothing
    fits = estimate_curve(shape, history, replace(setting, prior=None), errors)
    usable = fits.status == Status.OK
    if usable.sum() < max(3, len(history) / 10):
        # Hardly any product has shown its curve yet, so the weak prior completes them all.
        fits = estimate_curve(shape, history, replace(setting, prior=Prior()), errors)
        usable = np.isfinite(fits.fit.theta).all(0)
    pooled, groups = _summarise(fits, usable, CurvePrior.weak(shape, errors)), {}
    labels = history.groups()
    for name, count in zip(*np.unique(labels[usable], return_counts=True), strict=True):
        if name and count >= SMALLEST_GROUP:
            groups[str(name)] = _summarise(fits, usable & (labels == name), pooled)
    if curve.smoothing_priors:
        tune = _search_smoothing(curve, pooled, history, setting, h)
        return tune(pooled), {name: tune(prior) for name, prior in groups.items()}
    return pooled, groups


def _summarise(fits: CurveEstimate, usable: np.ndarray, target: CurvePrior) -> CurvePrior:
    theta = _within_reach(fits.curve, np.transpose(take(fits.fit.theta, usable)))
    count = len(theta)
    middle = np.median(theta, 0)
    covariance = _robust_covariance(theta, target.covariance)
    mean = _within_reach(fits.curve, _average_curve(fits, usable))
    # The average of unlike curves may be like none of them.
    sound = (
        np.isfinite(mean).all() and (abs(mean - middle) < 3 * np.sqrt(np.diag(covariance))).all()
    )

    unit = 1 if fits.errors == "log" else fits.lanes.stats.max_sales[usable]
    precision = 1 / np.maximum(fits.fit.sigma[usable], 0.01 * unit) ** 2
    typical = np.median(precision)
    spread = _MAD * np.median(abs(precision / typical - 1))
    shape = float(np.clip(1 / max(spread**2, 1e-9), 2, 2 + count))
    return CurvePrior(
        mean if sound else middle, covariance, shape, float(shape / typical), (), count
    )


def _within_reach(curve: Curve, theta: np.ndarray) -> np.ndarray:
    """A far edge, such as q = 0, stands for "very small", and must not set a mean or a spread."""
    low = [c.typical - 3 * c.spread if c.edges[0] else -np.inf for c in curve.shape]
    high = [c.typical + 3 * c.spread if c.edges[1] else np.inf for c in curve.shape]
    return np.clip(theta, [-np.inf, *low], [np.inf, *high])


def _robust_covariance(theta: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Scales by the median absolute deviation and correlations by normal ranks, then shrunk."""
    count, size = theta.shape
    scale = _MAD * np.median(abs(theta - np.median(theta, 0)), 0)
    # That is 0 where most products rest on one edge, however far off the others are.
    scale = np.maximum(scale, np.ptp(np.quantile(theta, [0.1, 0.9], axis=0), 0) / ndtri(0.9) / 4)
    scores = ndtri(pd.DataFrame(theta).rank().to_numpy() / (count + 1))
    scores = scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-12)
    own = scores.T @ scores * np.outer(scale, scale)
    # The target may be a hundred times wider, so its share must fall faster than 1/count.
    share = ((size + 1) / (count + size + 1)) ** 2
    covariance = (1 - share) * own + share * target
    return (covariance + covariance.T) / 2


def _average_curve(fits: CurveEstimate, usable: np.ndarray) -> np.ndarray:
    """The curve fitted to the average of the fitted curves.

    Each is first scaled to the median volume, so that one giant does not decide the shape.
    """
    lanes = fits.lanes.take(usable)
    periods = int(max(np.quantile(lanes.length, 0.75), 8))
    centre, _ = fits.project(take(fits.fit.theta, usable), (), np.zeros(len(lanes)), periods)
    sales = np.exp(centre) if fits.errors == "log" else centre
    sold = lanes.stats.total[:, None]
    average = np.nanmean(sales / sold, 0) * np.median(sold)
    alone = replace(
        lanes.panel.take(lanes.series[:1]), by_age=True, attributes=pd.DataFrame(index=[0])
    )
    alone = replace(alone, values=average, offsets=np.array([0, periods]), columns=PeriodColumns())
    found = CurveEstimate(
        fits.curve, prepare(alone, Preparation()), replace(fits.setting, prior=None)
    )
    return np.ravel(found.fit.theta) * (1 if found.status[0] == Status.OK else np.nan)


def best_setting(
    history: SeriesBatch,
    settings: int,
    h: int,
    build: Callable[[SeriesBatch, np.ndarray], Estimate],
) -> int:
    """The setting with the least pinball loss in rolling forecasts of the earlier products.

    Every pair of an origin and a setting is a lane: `build(lanes, setting of each)`. Each product
    counts alike, in units of its own best period.
    """
    series, cutoffs = every_origin(np.ones_like(history.length), history.length - 1)
    if len(series) == 0:
        return 0
    chosen = np.unique(np.linspace(0, len(series) - 1, SEARCH_ORIGINS).astype(int))
    series, cutoffs = series[chosen], cutoffs[chosen]
    truth = actuals(history.data.take(series), cutoffs, h)
    weight = 1 / (history.stats.max_sales * history.length)[series]
    weight /= np.maximum(np.isfinite(truth).sum(1), 1)
    which, origin = np.divmod(np.arange(settings * len(series)), len(series))
    with np.errstate(all="ignore"):
        found = build(history.cut(series, cutoffs).take(origin), which)
        quantiles = found.predict(Request(h, PROBABILITIES)).quantiles
        loss = pinball(truth[origin], quantiles, np.array(PROBABILITIES)[:, None, None]).mean(0)
    loss = np.where(np.isnan(truth[origin]), 0, np.nan_to_num(loss, nan=1e200))
    return int(np.bincount(which, loss.sum(1) * weight[origin]).argmin())


def _search_smoothing(
    curve: Curve, pooled: CurvePrior, history: SeriesBatch, setting: Setting, h: int
) -> Callable[[CurvePrior], CurvePrior]:
    """Choose the beta priors and the gamma prior. Returns what adds them to a curve's prior."""
    prior = Prior(curves={f"{curve.name}/log": pooled})

    def build(lanes: SeriesBatch, which: np.ndarray) -> Estimate:
        alpha, ratio, weight, factor = _GRID[which].T
        beliefs = beliefs_for(curve, "log", prior, lanes)
        belief = beliefs.belief._replace(smoothing=((alpha, weight), (ratio, weight)))
        beliefs = beliefs._replace(belief=belief, noise_rate=beliefs.noise_rate * factor**2)
        return CurveEstimate(curve, lanes, replace(setting, prior=prior), beliefs)

    *modes, weight, factor = _GRID[best_setting(history, len(_GRID), h, build)].tolist()
    smoothing = tuple((1 + mode * weight, 1 + (1 - mode) * weight) for mode in modes)
    return lambda one: replace(one, smoothing=smoothing, noise_rate=one.noise_rate * factor**2)
