"""From a verb's keyword arguments to a job that runs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxdiff import batch
from jaxdiff.api.further_runs import AnyJob, FurtherRuns, learnt_by, with_family_values
from jaxdiff.batch.output.delivery import Result
from jaxdiff.data.ids import id_text
from jaxdiff.data.load import load_panel, read_sales
from jaxdiff.data.long import LongTable
from jaxdiff.data.overrides.table import read_overrides
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import read_products
from jaxdiff.data.reading.cells import listed
from jaxdiff.data.write import check_writable
from jaxdiff.engine.runtime import find_devices
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters.preparation import KNOWLEDGE, Preparation
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import check_betas, check_models, fit_drivers, needs_history
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.checks import as_tuple
from jaxdiff.options.types import Sales
from jaxdiff.options.verbs import PRIOR_NAMES, PriorOptions
from jaxdiff.verbs.job import Job


def preparation_for(data: DataOptions, zeros: str) -> Preparation:
    season_length = data.season_length if data.season_length != 1 else None
    known = data.drivers or (), data.attributes or (), data.holidays
    return Preparation(zeros, data.takeoff, season_length, None, *known)


def run_job(
    kind: type[Job[Any]],
    sales: Sales | None,
    options: PriorOptions,
    data: DataOptions,
    run: RunOptions,
) -> Result:
    return run_and_keep(kind, sales, options, data, run)[0]


def run_and_keep(
    kind: type[AnyJob],
    sales: Sales | LongTable | None,
    options: PriorOptions,
    data: DataOptions,
    run: RunOptions,
    family: str | None = None,
) -> tuple[Result, AnyJob, FurtherRuns]:
    """With the job as it has learnt, and the means to run others on the same input.

    `family` is a column of `products` that those will use.
    """
    job, data = make_job(kind, sales, options, data, run)
    job = replace(with_overrides(job, data), family=family)
    if job.overrides is not None and isinstance(sales, str) and sales == "-":
        # A family's value takes a second run, and a pipe can be read only once.
        sales = read_sales(sales, data)
    further = FurtherRuns(sales, data, run)
    job = with_family_values(job, further)
    prior = None if _names_a_source(options.prior) else options.prior
    inputs = options.history, prior, getattr(options, "overrides", None)
    outcome = batch.run_to_outcome(
        job, sales, data, run, side_tables=options.side_tables(), inputs=inputs
    )
    return outcome.result, learnt_by(outcome, job), further


def with_overrides(job: AnyJob, data: DataOptions) -> AnyJob:
    """With the option `overrides` read, if it is given."""
    if (given := getattr(job.options, "overrides", None)) is None:
        return job
    overrides = read_overrides(given, read_products(data), data)
    return replace(job, options=replace(job.options, overrides=None), overrides=overrides)


def make_job(
    kind: type[AnyJob],
    sales: Sales | LongTable | None,
    options: PriorOptions,
    data: DataOptions,
    run: RunOptions = RunOptions(),  # noqa: B008
) -> tuple[AnyJob, DataOptions]:
    """Check all that can be checked before the sales are read, and load the history or prior.

    The sales are to be read with the options returned, which a prior may have completed.
    """
    if options.prior == "pretrained" and Path("pretrained").is_file():
        # Such a file may be older than the built-in prior of its name.
        warn("prior is read from the file 'pretrained': rename it to use the built-in prior.")
        options = replace(options, prior=Path("pretrained"))
    job = kind(options, preparation_for(data, options.zeros))
    rare = [name for name in ("pool", "weights", "effects") if getattr(options, name, None)]
    check_models(job.models, options, rare)
    if sales is None and data.products is None:
        raise InputError("There are no sales: give a frame or a path, or products to launch.")
    if options.prior in ("weak", "pretrained") and (
        needy := list(filter(needs_history, job.models))
    ):
        raise InputError(f"{needy[0]} needs earlier products: give history, or a saved prior.")
    if options.whole_lives and options.history is None:
        raise InputError(
            "whole_lives describes the earlier products: give history, or leave it out. A prior "
            "keeps what it was learnt with."
        )
    if not run.clustered:
        find_devices(options.device)
    if options.save_prior is not None:
        outputs = run.output, run.summary, *options.side_tables().values()
        check_writable(options.save_prior, (sales, *data.tables, options.history, *outputs))
    prior = None
    if not (options.prior is None or _names_a_source(options.prior)):
        prior = _load_prior(options.prior)
        if job.uses_drivers and not prior.is_weak:
            data = _as_learnt(data, prior, KNOWLEDGE)
        elif fit_drivers(job.models) and any(one.betas for one in prior.curves.values()):
            data = _as_learnt(data, prior, ("drivers",))
    check_betas(job.models, options, data.drivers or ())
    if options.history is not None:
        history = _load_history(options.history, data)
        # They are among the summary's notes too, which a caller who gets a table would miss.
        for text in history.warnings if run.output is None else ():
            warn(f"In history: {text}")
        options = replace(options, prior="history", history=None)
        return replace(job, options=options, history=history), data
    if prior is None:
        return job, data
    preparation = preparation_for(data, options.zeros)
    prior.check_preparation(preparation.options())
    return kind(replace(options, prior="given"), preparation, prior), data


def _as_learnt(data: DataOptions, prior: Prior, names: tuple[str, ...]) -> DataOptions:
    """With the prior's drivers, attributes or holidays, which are all that it can use."""
    learnt: dict[str, Any] = {name: (prior.preparation or {}).get(name) for name in names}
    for name, theirs in learnt.items():
        ours = getattr(data, name)
        if ours is not None and set(as_tuple(ours)) != set(as_tuple(theirs)):
            then, now = (
                f"{name} {listed(as_tuple(x), 12)}" if x else f"no {name}" for x in (theirs, ours)
            )
            raise InputError(
                f"The prior was learnt with {then}, and this run has {now}: leave {name} out to "
                "use the prior's, or learn a prior with these."
            )
    return replace(data, **learnt)


def _names_a_source(prior: object) -> bool:
    return isinstance(prior, str) and prior in PRIOR_NAMES


def _load_prior(given: object) -> Prior:
    if isinstance(given, Prior):
        return given
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise InputError(
            f"prior is a {kind}: give a Prior, its path, 'pretrained', 'weak' or 'self'."
        )
    return Prior.load(given)


def _load_history(source: Sales, data: DataOptions) -> Panel:
    """Read like the sales. By age the history has no "today", so `as_of` does not apply to it."""
    products, data = read_products(data), replace(data, future=None)
    try:
        rows = read_sales(source, data)
        products = _rows_about(rows.frame["unique_id"], products)
        if products is None and data.attributes:
            raise InputError(
                "products lists none of its series, so their attributes are unknown: "
                "add a row for each, or leave attributes out."
            )
        data = replace(data, products=products)
        whole = load_panel(rows, replace(data, as_of=None))
        return whole if whole.by_age or data.as_of is None else load_panel(rows, data)
    except InputError as error:
        raise InputError(f"In history: {error}") from error


def _rows_about(ids: pd.Series, products: pd.DataFrame | None) -> pd.DataFrame | None:
    """The rows about these series. Other products' launches may be on another kind of calendar."""
    if products is None:
        return None
    sold, listed = (
        id_text(pd.Index(column)).to_pandas().str.lstrip("0")
        for column in (ids.drop_duplicates(), products["unique_id"])
    )
    known = listed.isin(sold).to_numpy()
    return products[known] if known.any() else None
