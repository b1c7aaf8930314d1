"""Run fit, forecast, peak or backtest, and tell the user how it went."""

import sys
import textwrap
import warnings
from typing import Any

import pandas as pd
import typer

import jaxdiff
from jaxdiff.batch import Summary
from jaxdiff.cli.messages import plain, say_all
from jaxdiff.cli.progress import progress_of
from jaxdiff.cli.tables import show
from jaxdiff.models.registry import CURVES

PEAK_COLUMNS = (
    *("unique_id", "cutoff", "peak_period", "peak_period-*", "verdict", "prob_peaked", "peak_ds"),
    *("status", "t_star", "von", "n", "t_star-*", "calibrated", "flags"),
)
MOST_REASONS = 5


def run_verb(
    verb: str, sales: str | None, options: dict[str, Any], report: str | None, readable: bool
) -> None:
    jaxdiff.enable_cache()
    with warnings.catch_warnings(), progress_of(verb) as progress:
        # The summary has them.
        warnings.simplefilter("ignore", jaxdiff.InputWarning)
        result = getattr(jaxdiff, verb)(sales, **options, progress=progress)
    if isinstance(result, Summary):
        summary = result
    else:
        summary = Summary.from_json(result.attrs["summary"])
        show(result, readable, _columns(verb, result))
        if verb == "peak" and len(result) <= MOST_REASONS and (readable or sys.stdout.isatty()):
            _print_reasons(result)
    say_all(summary.lines())
    if options.get("strict") and summary.failed:
        say_all([f"jaxdiff: {summary.failed:,} series failed, and --strict is on."])
        raise typer.Exit(1)


def _columns(verb: str, table: pd.DataFrame) -> tuple[str, ...]:
    """Those that matter in a table too wide to read, the most important first."""
    if verb == "peak":
        return PEAK_COLUMNS
    if verb == "fit":
        parameters = [name for curve in CURVES.values() for name in curve.parameters]
        features = "t_star", "peak_sales", "market_remaining", "sigma", "model", "flags"
        return "unique_id", "status", "n", *parameters, *features
    medians = [name for name in table if "-lo-" not in name and "-hi-" not in name]
    bounds = [name for name in table if name not in medians]
    return *medians, *sorted(bounds, key=lambda name: -float(name.rpartition("-")[2] or 0))


def _print_reasons(peaks: pd.DataFrame) -> None:
    for name, reason in zip(peaks["unique_id"], peaks["reason"], strict=True):
        print(f"\n{textwrap.fill(plain(f'{name}: {reason}'), 80, subsequent_indent='  ')}")
    print()
