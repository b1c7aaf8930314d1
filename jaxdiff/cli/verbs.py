"""The commands that work on every series of a sales file."""

from typing import Annotated

import typer

from jaxdiff.cli import head_start
from jaxdiff.cli.arguments import (
    SALES_HELP,
    Readable,
    Report,
    Sales,
    file_argument,
)
from jaxdiff.cli.messages import say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.errors import InputError
from jaxdiff.options.data import FOR_FITTING, DataOptions
from jaxdiff.options.report import FAMILY_HELP
from jaxdiff.options.run import OutputOptions, RunOptions
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import (
    BacktestOptions,
    FitOptions,
    ForecastOptions,
    PeakOptions,
    SampleOptions,
    StockOptions,
)

_IDS_HELP = "Draw only this product in the report. Repeat it for more."
SalesOrNone = Annotated[
    str | None, file_argument("SALES", f"{SALES_HELP} Before launch, --products is enough.")
]


@with_options(OutputOptions, DataOptions, omit=FOR_FITTING)
def read(sales: Sales, *, table: Readable = False, **options: object) -> None:
    """Show how a file is understood, as a clean long table."""
    from jaxdiff.api.read import ReadSummary, read
    from jaxdiff.cli.results import present, without_warnings

    with without_warnings():
        result = read(sales, **options)
    say_all(present(result, table, summary_type=ReadSummary).lines())


@with_options(FitOptions, DataOptions, RunOptions)
def fit(sales: Sales, *, report: Report = None, table: Readable = False, **options: object) -> None:
    """Fit a life-cycle curve to each series."""
    _run("fit", sales, options, report, table)


@with_options(ForecastOptions, DataOptions, RunOptions)
def forecast(
    sales: SalesOrNone = None,
    *,
    report: Report = None,
    family: Annotated[str | None, typer.Option(help=FAMILY_HELP, metavar="NAME")] = None,
    ids: Annotated[
        list[str] | None, typer.Option("--report-id", help=_IDS_HELP, metavar="ID")
    ] = None,
    table: Readable = False,
    **options: object,
) -> None:
    """Forecast each series, with intervals."""
    _run("forecast", sales, options | {"family": family, "ids": ids or None}, report, table)


@with_options(SampleOptions, DataOptions, RunOptions)
def sample(sales: SalesOrNone = None, *, table: Readable = False, **options: object) -> None:
    """Draw possible futures of all the series together."""
    _run("sample", sales, options, None, table)


@with_options(StockOptions, DataOptions, RunOptions)
def stock(sales: SalesOrNone = None, *, table: Readable = False, **options: object) -> None:
    """Say how much stock covers a lead time, and a last buy."""
    _run("stock", sales, options, None, table)


@with_options(PeakOptions, DataOptions, RunOptions)
def peak(
    sales: Sales, *, report: Report = None, table: Readable = False, **options: object
) -> None:
    """Say when each series will peak, and whether to believe it."""
    _run("peak", sales, options, report, table)


@with_options(BacktestOptions, DataOptions, RunOptions)
def backtest(
    sales: Sales, *, report: Report = None, table: Readable = False, **options: object
) -> None:
    """Forecast from every past origin, beside what then happened."""
    _run("backtest", sales, options, report, table)


def _run(verb: str, sales: str | None, options: Json, report: str | None, table: bool) -> None:
    if sales is None and "products" not in options:
        raise InputError("There is nothing to forecast: name a sales file, or give --products.")
    head_start.compile_features(verb, options)
    from jaxdiff.cli.jobs import run_verb

    run_verb(verb, sales, options, report, table)
