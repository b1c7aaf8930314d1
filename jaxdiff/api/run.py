"""From a verb's keyword arguments to a job that runs."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxdiff import batch
from jaxdiff.batch.output.delivery import Result
from jaxdiff.data.ids import id_text
from jaxdiff.data.load import load_panel, read_sales
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import read_products
from jaxdiff.data.write import check_writable
from jaxdiff.engine.runtime import find_devices
from jaxdiff.errors import InputError
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import check_models
from jaxdiff.forecasters.series import Preparation
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.checks import as_tuple
from jaxdiff.options.types import Sales
from jaxdiff.options.verbs import PriorOptions
from jaxdiff.verbs.backtest.priors import BacktestPriors
from jaxdiff.verbs.job import Job


def preparation_for(data: DataOptions, zeros: str) -> Preparation:
    return Preparation(zeros, data.takeoff, data.season_length if data.season_length != 1 else None)


def run_job(
    kind: type[Job[Any]],
    sales: Sales | None,
    options: PriorOptions,
    data: DataOptions,
    run: RunOptions,
) -> Result:
    models = options.models if kind.verb == "backtest" else as_tuple(options.model)
    check_models(models, options)
    if sales is None and data.products is None:
        raise InputError("There are no sales: give a frame or a path, or products to launch.")
    if (
        options.pool or getattr(options, "weights", None) is not None
    ) and "analogues" not in models:
        raise InputError("pool and weights belong to the model 'analogues': use it, or drop them.")
    if "analogues" in models and options.prior == "weak":
        raise InputError("analogues needs earlier products: give history, or a saved prior.")
    if not run.clustered:
        find_devices(options.device)
    named = isinstance(options.prior, str) and options.prior in ("weak", "self")
    inputs = (options.history, None if named else options.prior)
    if options.save_prior is not None:
        check_writable(options.save_prior, (sales, data.products, options.history, run.output))
    history = None if options.history is None else _load_history(options.history, data)
    source, schedule = "history" if history is not None else options.prior, None
    if options.prior is not None and not named:
        source, schedule = "given", BacktestPriors((_load_prior(options.prior),))
    job = kind(
        replace(options, prior=source, history=None),
        preparation_for(data, options.zeros),
        schedule,
        history,
    )
    return batch.run(job, sales, data, run, side_tables=options.side_tables(), inputs=inputs)


def _load_prior(given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise InputError(f"prior is a {kind}: give a Prior, its path, 'weak' or 'self'.")
    return Prior.load(given)


def _load_history(source: Any, data: DataOptions) -> Panel:
    """Read like the sales. By age the history has no "today", so `as_of` does not apply to it."""
    products = read_products(data)
    try:
        source = read_sales(source, data)
        data = replace(data, products=_own_facts(source.frame["unique_id"], products))
        whole = load_panel(source, replace(data, as_of=None))
        return whole if whole.by_age or data.as_of is None else load_panel(source, data)
    except InputError as error:
        raise InputError(f"In history: {error}") from error


def _own_facts(ids: pd.Series, products: pd.DataFrame | None) -> pd.DataFrame | None:
    """The rows about these series. Other products' launches may be on another kind of calendar."""
    if products is None:
        return None
    own, listed = (
        id_text(pd.Index(column)).to_pandas().str.lstrip("0")
        for column in (ids.drop_duplicates(), products["unique_id"])
    )
    known = listed.isin(own).to_numpy()
    return products[known] if known.any() else None
