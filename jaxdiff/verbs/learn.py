"""`learn`: a `Prior` from the sales of earlier products."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxdiff.data.faults import series_with_outliers
from jaxdiff.data.ids import id_hashes, show_ids
from jaxdiff.data.panel import Panel, first_of_each_group
from jaxdiff.data.seasons import pool_seasons
from jaxdiff.engine import runtime
from jaxdiff.errors import InputError
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import FitContext, Learner
from jaxdiff.forecasters.diagnostics import launch_unseen
from jaxdiff.forecasters.network.history import MIN_PRODUCTS
from jaxdiff.forecasters.preparation import Preparation, prepare, prepare_whole_lives
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch

MAX_PRODUCTS = 2000
"""A larger history is sampled by the hashes of its ids."""
PRODUCTS_PER_GROUP = 32
"""What is learnt by group sees this many of each group, however many groups there are."""
MIN_PERIODS = 4
_MIN_LAUNCHES = 3

_log = logging.getLogger("jaxdiff")


class History(NamedTuple):
    """The products to learn from, in an order that depends on their ids and relatives alone."""

    series: SeriesBatch
    by_group: SeriesBatch | None
    """They and more of each group, where they are a sample that leaves some group short."""
    preparation: Preparation

    sold: SeriesBatch
    """All that have sold, however briefly."""

    @classmethod
    def of(cls, panel: Panel, preparation: Preparation, whole_lives: bool = False) -> "History":
        """Those with some periods of sales, and no outlier."""
        everyone = np.lexsort((id_hashes(panel.ids), panel.family_hashes))
        order = everyone[panel.lengths[everyone] >= MIN_PERIODS]
        sample = _without_outliers(panel.take(order[:MAX_PRODUCTS]))
        if m := preparation.season_length:
            preparation = replace(preparation, seasons=pool_seasons(sample, m))

        def usable(panel: Panel) -> SeriesBatch:
            series = prepare(panel, preparation)
            enough = (series.stats.n_log >= MIN_PERIODS) & (series.stats.positives > 1)
            return series.take(np.flatnonzero(enough))

        by_group = None
        if len(order) > MAX_PRODUCTS and "group" in panel.attributes:
            chosen = first_of_each_group(panel.attributes, order, PRODUCTS_PER_GROUP)
            if chosen[MAX_PRODUCTS:].any():
                chosen[:MAX_PRODUCTS] = True
                by_group = usable(_without_outliers(panel.take(order[chosen])))
        briefly_too = _without_outliers(panel.take(everyone[: 2 * MAX_PRODUCTS]))
        sold = (prepare_whole_lives if whole_lives else prepare)(briefly_too, preparation)
        return cls(usable(sample), by_group, preparation, sold.take(sold.stats.positives > 0))


def outlier_notes(panel: Panel) -> list[str]:
    if len(ids := panel.ids[series_with_outliers(panel.values, panel.offsets)]) == 0:
        return []
    return [f"Nothing was learnt from {show_ids(ids)}: a value lies far beyond the other sales."]


def learn_prior(history: History, models: Sequence[str], context: FitContext) -> Prior:
    """All that `models` need. `context` gives the options, the pool and the horizon."""
    series = history.series
    if len(series) == 0:
        raise InputError(
            f"The history has no product with sales over {MIN_PERIODS} periods or more, "
            "and without an outlier: give more of it, or use prior 'pretrained'."
        )
    if getattr(context.options, "whole_lives", False):
        _check_whole_lives(history, models)
    usual = series.stats.total / series.stats.positives
    prior = Prior(
        series.panel.calendar.freq,
        len(series),
        (float(usual.min()), float(usual.max())),
        preparation=history.preparation.record(series.panel),
        pretrained=registry.trains(models),
    )
    launches = _with_launch_seen(series)
    # What the user fixes is known of the new products, not of the earlier ones.
    context = replace(
        context,
        options=replace(context.options, fixed=None),
        preparation=history.preparation,
        group_history=None if history.by_group is None else _with_launch_seen(history.by_group),
    )

    def extend(prior: Prior, steps: Sequence[tuple[Learner, FitContext]]) -> Prior:
        for learner, for_model in steps:
            products = launches if learner.needs_launch else series
            products = history.sold if learner.takes_every_product else products
            _log.info("Learning %s from %s products", learner.name, f"{len(products):,}")
            prior = learner.extend_prior(products, replace(for_model, prior=prior))
        return prior

    quick, slow, after = _stages(history, models, context)
    if not slow:
        return extend(prior, quick)
    with runtime.aside(lambda: extend(prior, quick)) as pending:
        trained, learnt = extend(prior, slow), pending.result()
    return extend(replace(learnt, parts=learnt.parts | trained.parts), after)


def _stages(
    history: History, models: Sequence[str], context: FitContext
) -> list[list[tuple[Learner, FitContext]]]:
    """The quick learners, those that train beside them, and those that must wait for training."""
    stages: list[list[tuple[Learner, FitContext]]] = [[], [], []]
    planned, asked = set(), (registry.learner(m).configured(context.options) for m in models)
    driven = [name for one in asked for name in one.driven_curves]
    for model in (*registry.ALWAYS_LEARNT, *models):
        named = registry.learner(model)
        products = history.sold if named.takes_every_product else history.series
        if not named.can_learn(products):
            continue
        for_model = registry.context_for(model, context)
        for learner in (*registry.with_dependencies(named.needs(products, context)), named):
            if (key := (learner.name, for_model.options.errors)) in planned:
                continue
            planned.add(key)
            dependencies = registry.with_dependencies(learner.builds_on)
            waits = any(one.trains or learner.trains for one in dependencies)
            own = for_model
            if learner.driven_curves and learner.name not in (*models, *driven):
                # A model that builds on a curve takes the drivers' effect out by itself.
                own = replace(own, preparation=replace(own.preparation, drivers=()))
            stages[2 if waits else int(learner.trains)].append((learner, own))
    return stages


def _check_whole_lives(history: History, models: Sequence[str]) -> None:
    if not history.sold.panel.by_age:
        raise InputError(
            "whole_lives is for a history by age. On a calendar the dates show which products "
            "have stopped: leave it out."
        )
    if not registry.trains(models) or len(history.sold) < MIN_PRODUCTS:
        raise InputError(
            f"Only auto and the calibrated peak use whole_lives, with {MIN_PRODUCTS} earlier "
            "products or more: ask for one of them, or leave it out."
        )


def _with_launch_seen(series: SeriesBatch) -> SeriesBatch:
    """All of them, where too few launches are seen."""
    seen = np.flatnonzero(~launch_unseen(series))
    return series.take(seen) if len(seen) >= min(_MIN_LAUNCHES, len(series)) else series


def _without_outliers(panel: Panel) -> Panel:
    return panel.take(~series_with_outliers(panel.values, panel.offsets))
