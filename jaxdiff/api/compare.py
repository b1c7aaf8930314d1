"""`compare`: the two studies of Guo, Lichtendahl and Grushka-Cockayne (2018), on any panel."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.api.signatures import expand_options
from jaxdiff.api.verbs import backtest, learn
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Delivery, Result
from jaxdiff.data.load import load_panel
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import unused_columns
from jaxdiff.data.ragged import owners
from jaxdiff.data.seasons import pool_seasons, season_factors
from jaxdiff.errors import InputError
from jaxdiff.forecasters.registry import check_models
from jaxdiff.options.analysis import CompareOptions, ScoreOptions
from jaxdiff.options.data import NOT_FOR_COMPARING, DataOptions
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.types import Sales
from jaxdiff.options.verbs import LearnOptions
from jaxdiff.verbs.score.metrics import score_table
from jaxdiff.verbs.score.table import Backtest

PUBLISHED_MODELS = {
    "whole-life": ("bass", "gsg", "trapezoid", "tigo"),
    "rolling": ("bass", "bass-ekf", "gsg", "trapezoid", "tigo", "tigo-ets", "naive"),
}
ADDITIVE = ("bass", "gsg", "trapezoid")
"""These have additive errors in the paper."""
MIN_PRODUCTS = 6


@expand_options(hidden=NOT_FOR_COMPARING)
def compare(
    finished_products: Sales, options: CompareOptions, data: DataOptions, output: OutputOptions
) -> Result:
    """Scores as `score` gives them by band, when two folds each serve as the other's history.

    The series go by age. As in the paper, `season_length` and `scale_to` use each whole series.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(20, length=30)
    >>> scores = jaxdiff.compare(sales, design="whole-life", models=["tigo", "naive"])
    >>> scores.query("metric == 'pinball'")["model"].tolist()
    ['tigo', 'naive']
    """
    models = options.models or PUBLISHED_MODELS[options.design]
    for model in models:
        check_models([model], LearnOptions())
    if given := data.given(*NOT_FOR_COMPARING):
        raise InputError(f"compare has no use for {given[0]}: leave it out, or use backtest.")
    if data.by_age is False:
        raise InputError("compare takes series by age: leave by_age out, or use backtest.")
    delivery = Delivery("compare", output, inputs=(finished_products, *data.tables))
    panel = load_panel(finished_products, replace(data, by_age=True))
    sales = sales_by_age(panel, data.season_length, options.scale_to)
    folds, longest = two_folds(sales, options.seed), int(sales["ds"].max())
    rolling = options.design == "rolling"
    origins = {"h": options.h} if rolling else {"h": longest, "step_size": longest}
    tables = [_cross_validated(folds, model, options.h, origins) for model in models]
    bands = (max(options.h // 2, 1), options.h) if rolling else (longest,)
    table = Backtest(pd.concat(tables, axis=1).reset_index(), None, None)
    scores, summary_fields = score_table(table, ScoreOptions(by=("band",), bands=bands))
    summary = Summary(**summary_fields)
    summary.warnings += [*panel.warnings, *unused_columns(panel.attributes, set())]
    return delivery.hand_over({"main": scores}, summary)


def sales_by_age(panel: Panel, season_length: int | None, scale_to: float | None) -> pd.DataFrame:
    series, y = owners(panel.offsets), panel.values
    if (m := season_length or 1) > 1:
        y = y / season_factors(panel, m, pool_seasons(panel, m))[series, panel.ordinals % m]
    age = panel.ordinals - panel.launch[series] + 1
    sales = pd.DataFrame({"unique_id": panel.ids.take(series), "ds": age, "y": y})
    if scale_to:
        best = sales.groupby("unique_id")["y"].transform("max")
        sales["y"] *= scale_to / best.where(best > 0, scale_to)
    return sales


def two_folds(sales: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    ids = np.random.default_rng(seed).permutation(np.sort(sales["unique_id"].unique()))
    if len(ids) < MIN_PRODUCTS:
        raise InputError(
            f"compare needs {MIN_PRODUCTS} products or more, so that each fold can be learnt from, "
            f"and there are {len(ids)} with sales: give more, or use backtest."
        )
    first = sales["unique_id"].isin(ids[::2])
    return [sales[first], sales[~first]]


def _cross_validated(
    folds: list[pd.DataFrame], model: str, h: int, origins: dict[str, int]
) -> pd.DataFrame:
    shared: dict[str, Any] = {
        "models": [model],
        "errors": "additive" if model in ADDITIVE else None,
    }
    tables = [
        backtest(fold, prior=learn(history, h=h, **shared), min_train=0, **shared, **origins)
        for fold, history in zip(folds, reversed(folds), strict=True)
    ]
    return pd.concat(tables).set_index(["unique_id", "ds", "cutoff", "y"])
