"""The commands that work on every series of a sales file."""

from typing import Annotated, Any

from jaxdiff.cli.arguments import (
    SALES_HELP,
    Output,
    Overwrite,
    Readable,
    Report,
    Sales,
    file_argument,
)
from jaxdiff.cli.messages import say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.verbs import BacktestOptions, FitOptions, ForecastOptions, PeakOptions


@with_options(DataOptions, omit=("season_length", "takeoff"))
def read(
    sales: Sales,
    *,
    output: Output = None,
    overwrite: Overwrite = False,
    table: Readable = False,
    **options: Any,
) -> None:
    """Show how a file is understood, as a clean long table."""
    from jaxdiff.cli.tables import show
    from jaxdiff.data.load import read_clean
    from jaxdiff.data.write import check_output, write_table

    if output is not None:
        check_output(output, (sales, options.get("products")), overwrite)
    clean = read_clean(sales, DataOptions(**options))
    found = clean.attrs["summary"]
    lines = [
        f"read: {found['series']:,} series, {found['rows']:,} rows, {found['missing']:,} missing"
    ]
    if found["rows"]:
        clock = "each series by its own age" if found["by_age"] else "on one calendar"
        span = f"from {found['first']} to {found['last']}"
        lines.append(f"Periods: {found['freq'] or 'numbered'}, {span}, {clock}")
    if output is None:
        show(clean, table)
    else:
        write_table(clean, output)
    wrote = [] if output in (None, "-") else [f"Wrote {output}"]
    say_all([*lines, *found["notes"], *(f"Warning: {text}" for text in found["warnings"]), *wrote])


@with_options(FitOptions, DataOptions, RunOptions)
def fit(sales: Sales, *, report: Report = None, table: Readable = False, **options: Any) -> None:
    """Fit a life-cycle curve to each series."""
    _run("fit", sales, options, report, table)


@with_options(ForecastOptions, DataOptions, RunOptions)
def forecast(
    sales: Annotated[
        str | None, file_argument("SALES", f"{SALES_HELP} Before launch, --products is enough.")
    ] = None,
    *,
    report: Report = None,
    table: Readable = False,
    **options: Any,
) -> None:
    """Forecast each series, with intervals."""
    if sales is None and "products" not in options:
        raise InputError("There is nothing to forecast: name a sales file, or give --products.")
    _run("forecast", sales, options, report, table)


@with_options(PeakOptions, DataOptions, RunOptions)
def peak(sales: Sales, *, report: Report = None, table: Readable = False, **options: Any) -> None:
    """Say when each series will peak, and whether to believe it."""
    _run("peak", sales, options, report, table)


@with_options(BacktestOptions, DataOptions, RunOptions)
def backtest(
    sales: Sales, *, report: Report = None, table: Readable = False, **options: Any
) -> None:
    """Forecast from every past origin, beside what then happened."""
    _run("backtest", sales, options, report, table)


def _run(*arguments: Any) -> None:
    from jaxdiff.cli.jobs import run_verb

    run_verb(*arguments)
