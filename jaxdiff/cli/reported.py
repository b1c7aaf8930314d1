"""Run a verb, and write the report of its result."""

import tempfile
from pathlib import Path

import pandas as pd

from jaxdiff.batch import Summary
from jaxdiff.cli.progress import progress_of
from jaxdiff.cli.results import call, data_options, working_on
from jaxdiff.data.load import read_sales
from jaxdiff.data.reading import read_table
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.report import RESULTS
from jaxdiff.options.types import FilePath, Json

_REPORTED_AS = {"fit": "fits", "forecast": "forecast", "peak": "peaks", "backtest": "backtest"}
_FILES = ("products", "future", "history", "prior", "output", "summary", "save_prior", "since")


def run_and_report(
    verb: str, given: FilePath | None, options: Json, page: FilePath, **more: object
) -> pd.DataFrame | Summary:
    """`more` are further arguments of `report`. A forecast's `options` may hold its `family`."""
    from jaxdiff.api import report
    from jaxdiff.api.forecast_report import forecast_for_report

    if options.get("sum_by"):
        raise InputError("A report has its own sums: leave out sum_by, and give family.")
    report.check_report(page, (given, *map(options.get, (*_FILES, "overrides"))))
    if printed := [name for name in RESULTS if options.get(name) == "-"]:
        raise InputError(f"The report reads --{printed[0]} back: give it a file, or leave it out.")
    data = data_options(options)
    # What passes through a pipe cannot be read again, so it is held for the report.
    sales = read_sales(given, DataOptions(**data)) if given == "-" else given
    piped = {x: read_table("-") for x in ("overrides", "products") if options.get(x) == "-"}
    options, data = options | piped, {name: piped.get(name, x) for name, x in data.items()}
    with tempfile.TemporaryDirectory() as folder:
        if verb == "forecast":
            with working_on(verb) as progress:
                result, tables = forecast_for_report(
                    sales, Path(folder), **{"family": None} | options, progress=progress
                )
        else:
            result, tables = call(verb, sales, options, counted=True), {}
        tables[_REPORTED_AS[verb]] = options.get("output") or result
        with progress_of("report"):
            totals = bool(options.get("totals"))
            report.report(page, sales=sales, totals=totals, **tables, **data, **more)
    return result
