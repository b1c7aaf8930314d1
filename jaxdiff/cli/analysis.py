"""The commands that start from results or from assumptions, or answer with one small table."""

from typing import TYPE_CHECKING, Annotated

import typer

from jaxdiff.cli.arguments import SALES_HELP, Readable, Report, file_argument
from jaxdiff.cli.messages import say, say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.options.analysis import CompareOptions, PlanOptions, ScoreOptions, StudyOptions
from jaxdiff.options.data import FOR_DRIVERS, FOR_FITTING, NOT_FOR_COMPARING, DataOptions
from jaxdiff.options.report import ReportOptions
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.simulate import SimulateOptions
from jaxdiff.options.types import Table

if TYPE_CHECKING:
    import pandas as pd

_COMPARED = ("pinball", "pinball_q0.5", "coverage_90")
_STUDY_COLUMNS = (
    *("sample", "predictor", "term", "estimate", "se_clustered", "p_clustered", "published"),
    *("n_fits", "n_products", "r_squared", "se", "p_value"),
)


@with_options(ScoreOptions, OutputOptions, DataOptions, omit=(*FOR_FITTING, *FOR_DRIVERS))
def score(
    backtest: Annotated[
        str, file_argument("BACKTEST", "A backtest, a forecast with --sales, or -.")
    ],
    *,
    report: Report = None,
    table: Readable = False,
    **options: object,
) -> None:
    """Score a backtest or a forecast: loss and coverage by model."""
    import pandas as pd

    from jaxdiff.api import report as reports
    from jaxdiff.cli.results import call, data_options, present, table_of
    from jaxdiff.cli.tables import for_people
    from jaxdiff.data.load import read_sales
    from jaxdiff.data.reading import read_table

    source: Table = backtest
    if report is not None:
        reports.check_report(report, (backtest, options.get("sales"), options.get("products")))
        source = read_table(backtest) if backtest == "-" else backtest
        if options.get("sales") == "-":
            options["sales"] = read_sales("-", DataOptions(**data_options(options)))
    result = call("score", source, options)
    if "output" not in options and "by" not in options and for_people(table):
        result = _side_by_side(result)
    summary = present(result, table)
    if report is not None:
        rest = {name: x for name, x in options.items() if name not in ("by", "output", "overwrite")}
        scores = [table_of("score", source, rest | {"by": by}) for by in ("step", ())]
        reports.report(report, scores=pd.concat(scores))
        summary.outputs["report"] = report
    say_all(summary.lines())


def _side_by_side(scores: "pd.DataFrame") -> "pd.DataFrame":
    """A column for each model, and one for its standard errors."""
    table = scores[["metric"]].drop_duplicates().reset_index(drop=True)
    for model, rows in scores.groupby("model", sort=False):
        columns = rows[["metric", "value", "se"]].set_axis(["metric", model, f"{model}-se"], axis=1)
        table = table.merge(columns, how="left", on="metric")
    table.attrs = scores.attrs
    return table


@with_options(StudyOptions, OutputOptions, DataOptions)
def study(
    finished: Annotated[str, file_argument("SALES", f"Finished products. {SALES_HELP}")],
    *,
    table: Readable = False,
    **options: object,
) -> None:
    """Test the VON rule on finished products, and set thresholds."""
    from jaxdiff.cli.results import call, present

    say_all(present(call("study", finished, options), table, lambda _: _STUDY_COLUMNS).lines())


@with_options(CompareOptions, OutputOptions, DataOptions, omit=NOT_FOR_COMPARING)
def compare(
    finished: Annotated[str, file_argument("SALES", f"Finished products. {SALES_HELP}")],
    *,
    table: Readable = False,
    **options: object,
) -> None:
    """Compare the curves on finished products, as in the published studies."""
    from jaxdiff.cli.results import call, present
    from jaxdiff.cli.tables import for_people

    result = call("compare", finished, options)
    if "output" not in options and for_people(table):
        result = _row_for_each_model(result)
    say_all(present(result, table).lines())


def _row_for_each_model(scores: "pd.DataFrame") -> "pd.DataFrame":
    """In each band, from the least loss to the most."""
    rows = scores.set_index(["band", "model", "metric"])
    table = rows["value"].unstack()[list(_COMPARED)].rename_axis(columns=None)
    table.insert(1, "pinball-se", rows["se"].unstack()["pinball"])
    table = table.reset_index().sort_values(["band", "pinball"], ignore_index=True)
    table.attrs = scores.attrs
    return table


@with_options(
    PlanOptions, OutputOptions, DataOptions, omit=(*FOR_FITTING, *FOR_DRIVERS, "products")
)
def plan(
    assumptions: Annotated[
        str | None,
        file_argument("ASSUMPTIONS", "A table by region and scenario. Or state them as options."),
    ] = None,
    *,
    table: Readable = False,
    **options: object,
) -> None:
    """Forecast from stated assumptions, and revise them with sales."""
    from jaxdiff.cli.results import call, present

    say_all(present(call("plan", assumptions, options), table).lines())


@with_options(SimulateOptions, OutputOptions)
def simulate(
    *,
    table: Readable = False,
    **options: object,
) -> None:
    """Make synthetic sales from any curve."""
    from jaxdiff.cli.results import call, present

    count = options.pop("n_series", SimulateOptions.n_series)
    result = call("simulate", count, options, counted=True)
    say_all(present(result, table).lines())


@with_options(ReportOptions, DataOptions)
def report(
    output: Annotated[str, file_argument("PAGE", "The HTML file to write.")],
    *,
    ids: Annotated[
        list[str] | None,
        typer.Option("--id", metavar="ID", help="Draw this product. Repeat it for more."),
    ] = None,
    **options: object,
) -> None:
    """Make one HTML page from result tables."""
    from jaxdiff.api.report import report
    from jaxdiff.cli.progress import progress_of

    with progress_of("report"):
        report(output, ids=ids, **options)
    say(f"Wrote {output}")
