"""Calibrate and score the networks on products that the one making a forecast never saw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.correlation import Correlation
from jaxdiff.forecasters.counts import fit_counts
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.network.adjustment import Adjustment, shrunk
from jaxdiff.forecasters.network.co_movement import learn_correlation
from jaxdiff.forecasters.network.copula import Copula
from jaxdiff.forecasters.network.distribution import EnsembleDistribution
from jaxdiff.forecasters.network.ensemble import Ensemble
from jaxdiff.forecasters.network.examples import TrainingHistory
from jaxdiff.forecasters.network.fitted import Learnt, outlook_of
from jaxdiff.forecasters.network.held_out import SCORED, HeldOut
from jaxdiff.forecasters.network.lifetime import lifetimes
from jaxdiff.forecasters.network.outlook import Outlook
from jaxdiff.forecasters.network.peak import Best, peak_of
from jaxdiff.forecasters.network.tuning import Calibration, slow_kinds
from jaxdiff.forecasters.origins import pinball
from jaxdiff.models.network.features import FeatureKernel, Features
from jaxdiff.models.network.network import MEDIAN
from jaxdiff.options.types import Json

VOLUME_WEIGHTS = (0.0, 0.35, 0.7, 1.0)
TAILS = (0.3, 0.3, 0.6, 1.0, 1.4)
LOWERINGS = (0.3, 0.0, 0.0, 0.0, 0.0)
"""Where the thinnest tail leaves the means too high, large forecasts come down too."""
CAUTION = {"sold": 1.0, "unsold": 2.0}
"""Launches come in batches, so each tells less of the next."""
_CLEAR_GAIN = 0.03
"""`counts` wins a near tie, since its means are the more exact for small numbers."""
_PEAK_ORIGINS = 400
_YOUNG_HISTORY = 0.5
"""The share of unfinished products at which a history by age says nothing of later peaks."""


class Validation(NamedTuple):
    calibration: Calibration
    correlation: Correlation
    scores: Json
    peak_scores: Json | None


def validate(history: TrainingHistory, ensemble: Ensemble) -> Validation:
    held = HeldOut.of(history.series)
    series, steps = held.series, np.arange(1, held.h + 1)
    censoring, products = history.censoring, history.products
    effects, data = history.effects.fit(series, held_out=True)
    features = map_lanes(FeatureKernel(), (), data)._replace(whole=series.whole)
    unfinished, by_age = float(censoring.unfinished.mean()), series.panel.by_age
    calibration = Calibration(
        # The peak's output learns from finished products, and paths from seeing products stop.
        path_share=round(unfinished**2 if by_age else (1 + unfinished) / 2, 4),
        by_age=by_age,
        open_ended=not by_age or unfinished > _YOUNG_HISTORY,
        last_age=float(products.length.max()) * censoring.shows_peaks,
    )
    learnt = Learnt(ensemble, calibration, history.attributes)
    held_out = take(history.expected, held.product), history.fold[held.product]
    outlook = outlook_of(series, features, effects, learnt, held_out)

    def tuned(**settings: object) -> Outlook:
        return replace(outlook, calibration=replace(outlook.calibration, **settings))  # type: ignore[arg-type]

    def loss(volume_weight: float) -> float:
        return held.scores(held.losses(tuned(volume_weight=volume_weight).at(steps)))["log_pinball"]

    outlook = tuned(volume_weight=shrunk(min(VOLUME_WEIGHTS, key=loss), 0.5, len(products)))
    outlook = tuned(**_adjustments(held, outlook.at(steps), outlook))
    outlook = _with_means_that_add_up(held, outlook, steps)
    distribution = outlook.at(steps)
    uniform, stopped = np.random.default_rng(0).random(held.sales.shape), held.outcomes[1]
    scores = distribution.scores(held.sales, uniform)
    covariates, worth = distribution.covariates(np.arange(len(series))), 10.0 * len(products)
    copula = Copula.learn(covariates, steps, np.where(stopped, np.nan, scores), worth)
    # A product that has stopped has fallen short like any other.
    scores = replace(distribution, zero=1 - distribution.prob_sale).scores(held.sales, uniform)
    correlation = learn_correlation(series, scores, distribution.mean().sum(1) + 1e-300)

    losses = held.losses(distribution)
    counted = fit_counts(series, series.whole).distribution(held.h)
    by_counts = held.losses(counted)
    outlook = tuned(copula=copula, oldest=_oldest(held, features, losses, by_counts))
    slow = outlook.calibration.leaves_to_counts(series, features)[:, None]
    losses = {name: np.where(slow, by_counts[name], x) for name, x in losses.items()}
    return Validation(
        outlook.calibration, correlation, held.scores(losses), _peak_scores(held, outlook)
    )


def _adjustments(
    held: HeldOut, distribution: EnsembleDistribution, outlook: Outlook
) -> dict[str, Adjustment]:
    """Large is above the history's mean sale, or by age above a product's own best so far.

    A launch is large beside the other launches.
    """
    sales, given, unit = held.sales, held.history.products.sales, outlook.unit[:, None]
    blur = distribution.whole[:, None] * (np.random.default_rng(0).random(sales.shape) - 0.5)
    logs = np.log(np.where(sales > 0, sales + blur, 1)) - unit
    quantiles, weights = distribution.logs[..., 1:-1] - unit[..., None], held.recent_weight
    usual = 0.0 if held.series.panel.by_age else np.log(given[given > 0].mean())

    def learnt(kind: str, at: np.ndarray) -> Adjustment:
        if not at.any():
            return Adjustment()
        boundary = float(usual if kind == "sold" else np.median(quantiles[at, :, MEDIAN]))
        seen = quantiles[at], logs[at], (weights * (sales > 0))[at], held.product[at]
        return Adjustment.learn(*seen, round(boundary, 4), CAUTION[kind])

    return {"sold": learnt("sold", outlook.sold), "unsold": learnt("unsold", ~outlook.sold)}


def _with_means_that_add_up(held: HeldOut, outlook: Outlook, steps: np.ndarray) -> Outlook:
    """At one of the pairs of `TAILS` and `LOWERINGS`, or between two.

    By age, products' sales may be in different units, so each is taken in its own.
    """

    def tuned(tail: float, lowering: float) -> Outlook:
        old = outlook.calibration
        lowered = {"sold": old.sold.lowered(lowering), "unsold": old.unsold.lowered(lowering)}
        return replace(outlook, calibration=replace(old, tail=tail, **lowered))  # type: ignore[arg-type]

    weight = held.recent_weight / (
        held.history.series.stats.max_sales[held.product, None] ** held.series.panel.by_age
    )
    # Products that only stand in for launches say nothing of the launches' means.
    weight *= ((held.series.length > 0) | held.history.censoring.launch_seen[held.product])[:, None]
    totals = [(weight * one.at(steps).mean()).sum() for one in map(tuned, TAILS, LOWERINGS)]
    sold, count = np.nansum(weight * held.sales), len(held.history.products)
    tail, lowering = (float(np.interp(sold, totals, x)) for x in (TAILS, LOWERINGS))
    return tuned(shrunk(tail, 1.0, count), shrunk(lowering, 0.0, count))


def _oldest(
    held: HeldOut,
    features: Features,
    networks: dict[str, np.ndarray],
    counts: dict[str, np.ndarray],
) -> tuple[float, ...]:
    """For each kind of slow demand: 0, unless the networks forecast it better than `counts`."""
    oldest = []
    for origins in slow_kinds(held.series, features) == np.arange(len(Calibration.oldest))[:, None]:
        several = len(np.unique(held.product[origins])) > 1
        ours, theirs = (held.scores(x, origins)["log_pinball"] for x in (networks, counts))
        # Small sales just after a launch teach nothing about a product that stays small.
        better = several and ours < (1 - _CLEAR_GAIN) * theirs
        oldest.append(float(2 * np.quantile(held.series.length[origins], 0.9)) if better else 0.0)
    # Only on a calendar is there more to know of a steady rate: its seasons, and that it may stop.
    return *oldest[:-1], 0.0 if held.series.panel.by_age else oldest[-1]


def _peak_scores(held: HeldOut, outlook: Outlook) -> Json | None:
    """Of the calibrated peak and of the best period so far, on the products that finished."""
    censoring, products = held.history.censoring, held.history.products
    at = np.flatnonzero(
        (censoring.launch_seen & ~censoring.unfinished)[held.product] & outlook.sold
    )
    if not (censoring.shows_peaks and len(at)):
        return None
    at = at[:: len(at) // _PEAK_ORIGINS + 1]
    held, truth = held.take(at), products.best(products.sales)[held.product[at]]
    outlook, future, best = outlook.take(at), Future.of(held.series), Best.of(held.series)
    paths = lifetimes(outlook, future, best.sales)
    *periods, peaked = peak_of(outlook, paths, future, best, (50.0, 90.0)).values()

    def score(periods: np.ndarray, peaked: np.ndarray) -> dict[str, float]:
        logs = np.log(np.minimum(periods, outlook.calibration.last_age))
        losses = {
            "log_pinball": pinball(np.log(truth), logs, np.array(SCORED)[:, None]).mean(0),
            "coverage_90": (periods[0] <= truth) & (truth <= periods[-1]),
            "brier": (peaked - (truth <= held.series.length)) ** 2,
        }
        weights = 1 / np.bincount(held.product)[held.product]
        return {name: float(np.average(x, weights=weights)) for name, x in losses.items()}

    so_far = score(np.tile(best.period, (len(SCORED), 1)), np.ones(len(at)))
    return {"calibrated": score(np.array(periods), peaked), "best-so-far": so_far}
