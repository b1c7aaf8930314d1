"""The verbs.

Each takes a pandas, Polars or Arrow frame, or a path, and returns a pandas frame whose
`attrs["summary"]` describes the run. With `output=PATH` it streams the table there instead, and
returns the `Summary`. `options` are the fields of the classes in `jaxdiff.options` and
`jaxdiff.verb_options`; `progress(done, total)` is told how many series are finished.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from jaxdiff.api.delivery import Delivery
from jaxdiff.api.run import preparation_for, run_job, split_options
from jaxdiff.batch.protocol import Progress
from jaxdiff.data.load import load_panel, read_clean
from jaxdiff.data.write import check_output, check_writable, write_table
from jaxdiff.engine import runtime
from jaxdiff.errors import InputError, InputWarning
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import check_models
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.analysis import OutputOptions, PlanOptions, ScoreOptions, StudyOptions
from jaxdiff.options.verbs import LearnOptions
from jaxdiff.verbs.backtest.job import BacktestJob
from jaxdiff.verbs.fit import FitJob
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.learn import DEFAULT_MODELS, learn_prior, usable_history
from jaxdiff.verbs.peak.job import PeakJob, peak_curve
from jaxdiff.verbs.peak.verdict import read_thresholds
from jaxdiff.verbs.plan.plan import plan_table
from jaxdiff.verbs.score.metrics import score_table
from jaxdiff.verbs.score.table import Backtest
from jaxdiff.verbs.study.study import run_study


def read(path: Any, **options: Any) -> pd.DataFrame:
    """The clean long table: `unique_id`, `ds` and `y`."""
    return read_clean(path, *split_options(options, DataOptions))


def fit(sales: Any, *, model: str = "bass", errors: str | None = None, **options: Any) -> Any:
    """One row per series: its status, its parameters, and its peak and market.

    Without `history` or `prior`, a curve is fitted by plain maximum likelihood.
    """
    return _run(FitJob, sales, options | {"model": model, "errors": errors})


def forecast(
    sales: Any,
    *,
    h: int = 12,
    model: str = "auto",
    level: Sequence[float] | None = (50, 90),
    mean: bool = False,
    totals: bool = False,
    fits: Any = None,
    **options: Any,
) -> Any:
    """One row per series and future period: the median, and the ends of each interval.

    `sales` may be None where `products` lists products that are not yet launched.
    """
    own = {"h": h, "model": model, "level": level, "mean": mean, "totals": totals, "fits": fits}
    return _run(ForecastJob, sales, options | own)


def peak(
    sales: Any,
    *,
    model: str = "bass",
    draws: int = 1000,
    method: str = "refit",
    level: Sequence[float] | None = (90,),
    seed: int = 0,
    thresholds: Any = "2023",
    **options: Any,
) -> Any:
    """One row per series: the published T*, VON and verdict, and the peak period to plan on."""
    peak_curve(model)
    own = {"model": model, "draws": draws, "method": method, "level": level, "seed": seed}
    return _run(PeakJob, sales, options | own | {"thresholds": read_thresholds(thresholds)})


def backtest(
    sales: Any,
    *,
    h: int = 12,
    models: Sequence[str] = ("auto",),
    level: Sequence[float] | None = (50, 90),
    min_train: int = 1,
    step_size: int = 1,
    n_windows: int | None = None,
    **options: Any,
) -> Any:
    """One row per series, origin and step that has an actual value."""
    origins = {"min_train": min_train, "step_size": step_size, "n_windows": n_windows}
    return _run(BacktestJob, sales, options | origins | {"h": h, "models": models, "level": level})


def score(backtest_table: Any, *, by: Sequence[str] = (), **options: Any) -> Any:
    """One row per model, group of `by` and metric, with its standard error over series.

    The options of `jaxdiff.options.DataOptions` say how to read `sales`.
    """
    own, data, out = split_options(options | {"by": by}, ScoreOptions, DataOptions, OutputOptions)
    deliver = Delivery("score", out, (backtest_table, own.sales, data.products))
    sales = None if own.sales is None else load_panel(own.sales, data)
    return deliver(*score_table(Backtest(backtest_table, sales, data.freq), own))


def study(finished_products: Any, **options: Any) -> Any:
    """The regressions of early peak estimates' misses on VON, one row per sample and term.

    The frame also has `fits`, `thresholds` and `save(path)`, and `peak` takes it as `thresholds`.
    """
    own, data, out = split_options(options, StudyOptions, DataOptions, OutputOptions)
    inputs = (finished_products, data.products)
    deliver = Delivery("study", out, inputs)
    if own.fits is not None:
        check_output(own.fits, (*inputs, out.output), out.overwrite)
    if own.save is not None:
        check_writable(own.save, (*inputs, out.output, own.fits))
    with runtime.running_on(own.device, own.precision):
        panel = load_panel(finished_products, data)
        found, account = run_study(panel, preparation_for(data, own.zeros), own)
    if own.fits is not None:
        write_table(found.fits, own.fits, {"verb": "study"})
    if own.save is not None:
        found.save(own.save)
    outputs = {name: str(path) for name in ("fits", "save") if (path := getattr(own, name))}
    return deliver(found, account | {"outputs": outputs})


def plan(assumptions: Any = None, *, h: int = 36, **options: Any) -> Any:
    """One row per scenario, region and period, from stated assumptions and any actual `sales`.

    State `max_sales`, `growth_periods` and `first_sales`, or Bass's `p`, `q` and `m`: as options,
    or as columns of `assumptions` beside `region`, `scenario` and `launch`.
    """
    own, data, out = split_options(options | {"h": h}, PlanOptions, DataOptions, OutputOptions)
    deliver = Delivery("plan", out, (assumptions, own.sales))
    with runtime.running_on():
        table, account = plan_table(assumptions, own, data)
    return deliver(table, account)


def learn(
    history: Any, *, models: Sequence[str] | None = None, h: int = 24, **options: Any
) -> Prior:
    """All that `models` can learn from earlier products. By default it serves `auto` and `peak`."""
    own, data = split_options(options | {"models": models, "h": h}, LearnOptions, DataOptions)
    own = replace(own, models=own.models or DEFAULT_MODELS)
    check_models([model for model in own.models if model != "peak"], own)
    panel = load_panel(history, data)
    for text in panel.warnings:
        warnings.warn(text, InputWarning, stacklevel=2)
    with runtime.running_on(own.device, own.precision):
        lanes = usable_history(panel, preparation_for(data, own.zeros))
        return learn_prior(lanes, own.models, own, own.h)


def _run(kind: type[Job[Any]], sales: Any, options: dict[str, Any]) -> Any:
    progress: Progress | None = options.pop("progress", None)
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}: give a function of (done, total).")
    own, data, run = split_options(options, kind.options_type, DataOptions, RunOptions)
    models = own.models if kind is BacktestJob else [own.model]
    check_models(models, own)
    if sales is None and data.products is None:
        raise InputError("There are no sales: give a frame or a path, or products to launch.")
    if (own.pool or getattr(own, "weights", None) is not None) and "analogues" not in models:
        raise InputError("pool and weights belong to the model 'analogues': use it, or drop them.")
    if "analogues" in models and own.prior == "weak":
        raise InputError("analogues needs earlier products: give history, or a saved prior.")
    return run_job(kind, sales, own, data, run, progress)
