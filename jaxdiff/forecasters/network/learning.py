"""What `learn` adds to a prior for `auto` and the calibrated peak."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxdiff.forecasters.base import Setting
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.network.peak_validation import tune_peak
from jaxdiff.forecasters.network.training import train
from jaxdiff.forecasters.network.validation import HeldOut, tune_forecasts
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.network.network import N_HORIZONS
from jaxdiff.status import Flag

FEWEST_PRODUCTS = 3
FURTHEST_STEP = 104


def learn_calibration(
    history: SeriesBatch, models: Sequence[str], curves: Callable[[], Setting], h: int
) -> dict[str, Any]:
    """Parts of a `Prior`: the networks, and for each of `auto` and `peak` its settings and scores.

    A part is left out where the history cannot support it: `auto` needs three products, and `peak`
    three that were seen from launch until after their peak. `curves` waits for the curves' priors,
    which are learnt while the networks train.
    """
    seen = (history.flags & Flag.LAUNCH_UNSEEN) == 0
    if seen.sum() >= max(FEWEST_PRODUCTS, len(history) / 2):
        history, seen = history.take(np.flatnonzero(seen)), seen[seen]
    if len(history) < FEWEST_PRODUCTS:
        return {}
    products = TrainingSeries.of(history)
    censoring = Censoring.of(history, products, seen)
    peaks = "peak" in models and (seen & ~censoring.unfinished).sum() >= FEWEST_PRODUCTS
    if not (peaks or "auto" in models):
        return {}
    # A step is learnt only if a good part of the products show it from several origins.
    max_horizon = int(
        min(max(h, N_HORIZONS), FURTHEST_STEP, 0.8 * np.quantile(history.length, 0.75))
    )
    ensemble = train(products, censoring, max_horizon)
    held, parts = (
        HeldOut.of(history, products, censoring, ensemble),
        {"networks": ensemble.to_json()},
    )
    setting = curves()
    if "auto" in models:
        tuning, scores = tune_forecasts(held, setting)
        parts["auto"] = tuning.to_json() | {"held_out": scores}
    if peaks:
        peak_tuning, scores = tune_peak(held, setting.options)
        parts["peak"] = peak_tuning.to_json() | {"held_out": scores}
    return parts
