"""`learn`: a `Prior` from the sales of earlier products."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.data.seasons import pool_seasons
from jaxdiff.engine import runtime
from jaxdiff.errors import InputError
from jaxdiff.forecasters import bass_ekf
from jaxdiff.forecasters.analogues import learn_analogues
from jaxdiff.forecasters.base import Setting
from jaxdiff.forecasters.curve.fitted import errors_for
from jaxdiff.forecasters.curve.learn import best_setting, learn_curve
from jaxdiff.forecasters.naive import learn_naive
from jaxdiff.forecasters.network.learning import learn_calibration
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import own_options
from jaxdiff.forecasters.series import Preparation, SeriesBatch, prepare
from jaxdiff.models.bass_ekf import Noise
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options.verbs import ModelOptions
from jaxdiff.status import Flag

MOST_PRODUCTS = 2000
"""A larger history is sampled by the hashes of its ids."""
FEWEST_PERIODS = 4
LONGEST_SEARCH = 64
"""Settings are chosen on no more than this many steps ahead."""
DEFAULT_MODELS = ("auto", "peak")
"""`peak` is no model, but the calibrated peak is learnt like one."""
_BUILDS_ON = {"auto": "tigo-ets", "bass-ekf": "bass", "bass-ols": "bass"}


def usable_history(
    panel: Panel, preparation: Preparation, periods: int = FEWEST_PERIODS
) -> SeriesBatch:
    """The products with enough periods, in an order that depends on their ids alone."""
    order = np.argsort(id_hashes(panel.ids), stable=True)
    order = order[panel.lengths[order] >= periods][:MOST_PRODUCTS]
    panel = panel.take(order)
    if preparation.season_length:
        preparation = replace(preparation, seasons=pool_seasons(panel, preparation.season_length))
    lanes = prepare(panel, preparation)
    return lanes.take(np.flatnonzero((lanes.stats.n_log >= periods) & (lanes.stats.positives > 1)))


def learn_prior(
    history: SeriesBatch, models: Sequence[str], options: ModelOptions, h: int
) -> Prior:
    """All that `models` need. Launches are learnt from the products whose launch is seen."""
    if len(history) == 0:
        raise InputError(
            f"The history has no product with sales over {FEWEST_PERIODS} periods or more: "
            "give more of it, or use prior 'weak'."
        )
    seen = np.flatnonzero((history.flags & Flag.LAUNCH_UNSEEN) == 0)
    launches = history.take(seen) if len(seen) >= min(3, len(history)) else history
    usual = history.stats.total / history.stats.positives
    volumes = float(usual.min()), float(usual.max())
    prior = Prior(history.panel.calendar.freq, len(history), volumes)
    prior.parts["naive"] = learn_naive(launches)
    # What the user fixes is known of the new products, not of the earlier ones.
    options = replace(options, fixed=None)
    named = functools.partial(
        _learn_models, prior, launches, models, options, min(h, LONGEST_SEARCH)
    )
    if {"auto", "peak"} & set(models):
        with runtime.aside(named) as pending:
            calibration = learn_calibration(history, models, pending.result, h)
            pending.result()
        prior.parts.update(calibration)
    else:
        named()
    return prior


def _learn_models(
    prior: Prior, launches: SeriesBatch, models: Sequence[str], options: ModelOptions, h: int
) -> Setting:
    """Add the named models' parts to `prior`, and return the setting that uses it."""
    for model in models:
        curve = CURVES.get(_BUILDS_ON.get(model, model))
        setting = Setting(own_options(model, options), prior)
        errors = "log" if curve is None else errors_for(curve, setting.options.errors)
        if curve is not None and (key := f"{curve.name}/{errors}") not in prior.curves:
            prior.curves[key], groups = learn_curve(curve, errors, launches, setting, h)
            for group, learnt in groups.items():
                prior.groups.setdefault(group, {})[key] = learnt
        if model == "bass-ekf":
            prior.parts[model] = _learn_filter_noise(launches, setting, h)
        if model == "analogues":
            prior.parts[model] = learn_analogues(launches, setting)
    return Setting(options, prior)


def _learn_filter_noise(history: SeriesBatch, setting: Setting, h: int) -> dict[str, float]:
    def build(lanes: SeriesBatch, which: np.ndarray) -> bass_ekf.FilterEstimate:
        return bass_ekf.FilterEstimate(lanes, setting, Noise(*np.array(bass_ekf.GRID)[which].T))

    return bass_ekf.GRID[best_setting(history, len(bass_ekf.GRID), h, build)]._asdict()
