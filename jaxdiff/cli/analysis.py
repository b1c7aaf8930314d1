"""The commands that start from results or from assumptions, or answer with one small table."""

from typing import Annotated, Any

import typer

from jaxdiff.cli.arguments import SALES_HELP, Readable, Report, file_argument, file_option
from jaxdiff.cli.messages import say, say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.options import DataOptions
from jaxdiff.options.analysis import OutputOptions, PlanOptions, ScoreOptions, StudyOptions
from jaxdiff.options.simulate import SimulateOptions

_UNUSED = ("season_length", "takeoff")
"""These apply only where series are fitted."""
_STUDY_COLUMNS = (
    *("sample", "predictor", "term", "estimate", "se_clustered", "p_clustered", "published"),
    *("n_fits", "n_products", "r_squared", "se", "p_value"),
)


@with_options(ScoreOptions, OutputOptions, DataOptions, omit=_UNUSED)
def score(
    backtest: Annotated[str, file_argument("BACKTEST", "The table that backtest wrote, or -.")],
    *,
    report: Report = None,
    table: Readable = False,
    **options: Any,
) -> None:
    """Score a backtest: loss and coverage by model."""
    from jaxdiff.api import report as showing
    from jaxdiff.cli.results import call, present
    from jaxdiff.cli.tables import for_people
    from jaxdiff.data.reading import read_table

    source: Any = backtest
    if report is not None:
        showing.check_report(report, (backtest, options.get("sales"), options.get("products")))
        source = read_table(backtest) if backtest == "-" else backtest
    result = call("score", source, options)
    if "output" not in options and "by" not in options and for_people(table):
        result = _side_by_side(result)
    summary = present(result, table)
    if report is not None:
        showing.report(report, backtest=source, freq=options.get("freq"))
        summary.outputs["report"] = report
    say_all(summary.lines())


def _side_by_side(scores: Any) -> Any:
    """A column for each model, and one for its standard errors."""
    table = scores[["metric"]].drop_duplicates().reset_index(drop=True)
    for model, own in scores.groupby("model", sort=False):
        columns = own[["metric", "value", "se"]].set_axis(["metric", model, f"{model}-se"], axis=1)
        table = table.merge(columns, how="left", on="metric")
    table.attrs = scores.attrs
    return table


@with_options(StudyOptions, OutputOptions, DataOptions)
def study(
    finished: Annotated[str, file_argument("SALES", f"Finished products. {SALES_HELP}")],
    *,
    table: Readable = False,
    **options: Any,
) -> None:
    """Test the VON rule on finished products, and set thresholds."""
    from jaxdiff.cli.results import call, present

    say_all(present(call("study", finished, options), table, lambda _: _STUDY_COLUMNS).lines())


@with_options(PlanOptions, OutputOptions, DataOptions, omit=(*_UNUSED, "products"))
def plan(
    assumptions: Annotated[
        str | None,
        file_argument("ASSUMPTIONS", "A table by region and scenario. Or state them as options."),
    ] = None,
    *,
    table: Readable = False,
    **options: Any,
) -> None:
    """Forecast from stated assumptions, and revise them with sales."""
    from jaxdiff.cli.results import call, present

    say_all(present(call("plan", assumptions, options), table).lines())


@with_options(SimulateOptions, OutputOptions)
def simulate(
    *,
    truth: Annotated[str | None, file_option("Write each series' true parameters here.")] = None,
    table: Readable = False,
    **options: Any,
) -> None:
    """Make synthetic sales from any curve."""
    from jaxdiff.cli.results import call, present

    count = options.pop("n_series", SimulateOptions.n_series)
    result = call("simulate", count, options | {"truth": truth or False}, counted=True)
    say_all(present(result, table).lines())


@with_options(DataOptions)
def report(
    output: Annotated[str, file_argument("PAGE", "The HTML file to write.")],
    *,
    sales: Annotated[str | None, file_option("The sales, to draw before each forecast.")] = None,
    forecast: Annotated[str | None, file_option("The table of forecast.")] = None,
    fits: Annotated[str | None, file_option("The table of fit, or of forecast --fits.")] = None,
    peaks: Annotated[str | None, file_option("The table of peak.")] = None,
    prefixes: Annotated[str | None, file_option("The table of peak --prefixes.")] = None,
    backtest: Annotated[str | None, file_option("The table of backtest.")] = None,
    scores: Annotated[str | None, file_option("The table of score.")] = None,
    ids: Annotated[
        list[str] | None,
        typer.Option("--id", metavar="ID", help="Draw this product. Repeat it for more."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    charts: Annotated[
        int | None,
        typer.Option(metavar="N", help="Without --id, how many large or flagged ones to draw."),
    ] = None,
    soon: Annotated[
        int | None, typer.Option(metavar="N", help="A peak within this many periods is soon.")
    ] = None,
    totals: Annotated[
        bool, typer.Option("--totals", help="The forecast is a running total.")
    ] = False,
    **options: Any,
) -> None:
    """Make one HTML page from result tables."""
    from jaxdiff.api import report as showing
    from jaxdiff.cli.progress import progress_of

    given = {"sales": sales, "forecast": forecast, "fits": fits, "peaks": peaks}
    given |= {"prefixes": prefixes, "backtest": backtest, "scores": scores}
    wishes = {"ids": ids, "title": title, "charts": charts, "soon": soon, "totals": totals}
    options |= {name: value for name, value in (given | wishes).items() if value is not None}
    with progress_of("report"):
        showing.report(output, **options)
    say(f"Wrote {output}")
