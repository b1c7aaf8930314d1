"""From a verb's keyword arguments to a job that runs."""

import difflib
import os
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from jaxdiff import batch
from jaxdiff.data.ids import id_text
from jaxdiff.data.load import load_panel, read_sales
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import read_products
from jaxdiff.data.write import check_writable
from jaxdiff.engine.runtime import find_devices
from jaxdiff.errors import InputError
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import Preparation
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.verbs import PriorOptions
from jaxdiff.verbs.backtest.priors import Schedule
from jaxdiff.verbs.job import Job


def split_options(given: dict[str, Any], *kinds: type) -> list[Any]:
    """Each kind of options, made from the arguments that belong to it."""
    names = [{field.name for field in fields(kind)} for kind in kinds]
    known = set().union(*names)
    for name in given.keys() - known:
        near = difflib.get_close_matches(name, known, 1)
        raise InputError(
            f"There is no option {name!r} here" + (f": is it {near[0]!r}?" if near else ".")
        )
    return [
        kind(**{k: given[k] for k in own & given.keys()})
        for kind, own in zip(kinds, names, strict=True)
    ]


def preparation_for(data: DataOptions, zeros: str) -> Preparation:
    return Preparation(zeros, data.takeoff, data.season_length if data.season_length != 1 else None)


def run_job(
    kind: type[Job[Any]],
    sales: Any,
    own: PriorOptions,
    data: DataOptions,
    run: RunOptions,
    progress: Any,
) -> pd.DataFrame | batch.Summary:
    if not run.clustered:
        find_devices(own.device)
    named = isinstance(own.prior, str) and own.prior in ("weak", "self")
    inputs = (own.history, None if named else own.prior)
    if own.save_prior is not None:
        check_writable(own.save_prior, (sales, data.products, own.history, run.output))
    history = None if own.history is None else _load_history(own.history, data)
    source, schedule = "history" if history is not None else own.prior, None
    if own.prior is not None and not named:
        source, schedule = "given", Schedule((_load_prior(own.prior),))
    job = kind(
        replace(own, prior=source, history=None),
        preparation_for(data, own.zeros),
        schedule,
        history,
    )
    sides = {
        f.metadata["table"]: getattr(own, f.name) for f in fields(own) if "table" in f.metadata
    }
    return batch.run(job, sales, data, run, side_outputs=sides, progress=progress, inputs=inputs)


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
