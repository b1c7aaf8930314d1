"""Run a verb that works on every series, with a report if one is wanted."""

import re
import sys
import textwrap

import pandas as pd
import typer

from jaxdiff.batch import Summary
from jaxdiff.batch.summary import check_printed_summary, write_summary
from jaxdiff.cli.messages import plain, say, say_all
from jaxdiff.cli.reported import run_and_report
from jaxdiff.cli.results import call, present
from jaxdiff.cli.tables import for_people
from jaxdiff.data.write import write_csv
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options.report import RESULTS
from jaxdiff.options.types import Json

PEAK_COLUMNS = (
    *("unique_id", "cutoff", "peak_period", "peak_period-*", "verdict", "prob_peaked", "peak_ds"),
    *("t_star", "von", "status", "n", "calibrated", "t_star-*", "flags"),
)
MOST_REASONS = 5
_FOR_REPORT = {"family": "--family", "ids": "--report-id"}


def run_verb(
    verb: str, sales: str | None, options: Json, report: str | None, readable: bool
) -> None:
    tables = options.get("output") or "-", options.get("fits"), options.get("moved")
    check_printed_summary(options.get("summary"), tables)
    if report is None:
        unused = [flag for name, flag in _FOR_REPORT.items() if options.pop(name, None)]
        summary = _present(verb, call(verb, sales, options, counted=True), readable)
        summary.warnings += [f"{flag} has no effect without --report." for flag in unused]
    else:
        summary = _present_with_report(verb, sales, options, report, readable)
    say_all(summary.lines())
    if options.get("strict") and summary.failed:
        say(f"jaxdiff: {summary.failed:,} series failed, and --strict is on.")
        raise typer.Exit(1)


def _present_with_report(
    verb: str, sales: str | None, options: Json, report: str, readable: bool
) -> Summary:
    piped = options.get("output") == "-"
    asked = options | ({"output": None} if piped else {})
    if options.get("summary") == "-":
        del asked["summary"]
    ids = asked.pop("ids", None)
    result = run_and_report(verb, sales, asked, report, ids=ids)
    if piped and not isinstance(result, Summary):
        write_csv(result, sys.stdout)
        result = Summary.from_json(result.attrs["summary"])
    summary = _present(verb, result, readable)
    # The side tables that only served the report are gone.
    kept = {
        name: x for name, x in summary.outputs.items() if name not in set(RESULTS) - set(options)
    }
    summary.outputs = kept | {"report": report}
    if "summary" in options:
        write_summary(summary, options["summary"])
    return summary


def _present(verb: str, result: pd.DataFrame | Summary, readable: bool) -> Summary:
    columns = {"peak": lambda table: PEAK_COLUMNS, "fit": _fit_columns}.get(verb, _forecast_columns)
    summary = present(result, readable, columns)
    shown = for_people(readable) and not isinstance(result, Summary)
    if verb == "peak" and shown and 0 < summary.rows <= MOST_REASONS:
        _print_reasons(result)
    return summary


def _fit_columns(table: pd.DataFrame) -> tuple[str, ...]:
    parameters = [name for curve in CURVES.values() for name in curve.parameters]
    parameters += [x for x in table if x.startswith("beta_") and f"{x}_se" in table]
    parameters += ["last_sales", "analogues", "rate"]
    scores = [name for name in table if name.startswith(("aicc_", "mae_"))]
    model = ["model"] if scores or table["model"].nunique() > 1 else []
    features = "t_star", "peak_sales", "market_remaining", "sigma", "flags"
    return "unique_id", *model, "status", "n", *scores, *parameters, *features


def _forecast_columns(table: pd.DataFrame) -> tuple[str, ...]:
    """The medians, then the widest intervals."""
    bounds = [name for name in table if "-lo-" in name or "-hi-" in name]
    medians = [name for name in table if name not in bounds]
    return *medians, *sorted(bounds, key=lambda name: -float(re.split("-lo-|-hi-", name)[-1]))


def _print_reasons(peaks: pd.DataFrame) -> None:
    for name, reason in zip(peaks["unique_id"], peaks["reason"], strict=True):
        print(f"\n{textwrap.fill(plain(f'{name}: {reason}'), 80, subsequent_indent='  ')}")
    print()
