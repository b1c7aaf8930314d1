"""The two studies of Guo, Lichtendahl and Grushka-Cockayne (2018) on any panel, as Markdown.

    python bench/guo_studies.py whole-life PANEL
    python bench/guo_studies.py rolling PANEL [--season-length 12] [--scale-to 100] [--time]

These are the scores of `jaxdiff compare`, in the form of the manual's tables.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import jaxdiff
from jaxdiff.api.compare import sales_by_age, two_folds
from jaxdiff.data.load import load_panel
from jaxdiff.options import DataOptions


def digits(value: float, count: int = 3) -> str:
    """So many significant digits, with no exponent."""
    size = int(np.floor(np.log10(abs(value)))) if 0 < abs(value) < np.inf else 0
    return f"{value:.{max(count - 1 - size, 0)}f}"


def print_scores(scores: pd.DataFrame, title: str) -> None:
    """Each loss has its standard error in brackets; the differences are paired by series."""
    best = scores.loc[scores.loc[scores["metric"] == "pinball", "value"].idxmin(), "model"]
    shown = {
        "pinball": "Pinball",
        f"pinball_vs_{best}": f"Minus {best}",
        "pinball_q0.5": "At the median",
        "coverage_90": "90% interval holds",
    }
    print(f"\n| {title} | {' | '.join(shown.values())} |\n|{' --- |' * (len(shown) + 1)}")
    for model, own in scores.set_index("metric").groupby("model", sort=False):
        cells = {
            metric: f"{digits(row.value)} ({digits(row.se, 2)})" for metric, row in own.iterrows()
        }
        cells["pinball_q0.5"] = digits(own.at["pinball_q0.5", "value"])
        cells["coverage_90"] = f"{own.at['coverage_90', 'value']:.0%}"
        print(f"| `{model}` | {' | '.join(cells.get(metric, '') for metric in shown)} |")


def time_smoothing(sales: pd.DataFrame, seed: int) -> None:
    """The rolling backtest of `tigo-ets`, warm and with learning apart."""
    folds = two_folds(sales, seed)
    priors = [jaxdiff.learn(history, models="tigo-ets") for history in reversed(folds)]
    for _ in range(2):
        started = time.perf_counter()
        tables = [
            jaxdiff.backtest(fold, prior=prior, models="tigo-ets", h=24, min_train=0)
            for fold, prior in zip(folds, priors, strict=True)
        ]
        seconds = time.perf_counter() - started
    count = len(pd.concat(tables).drop_duplicates(["unique_id", "cutoff"]))
    print(f"tigo-ets: {count:,} origins in {seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("design", choices=("whole-life", "rolling"))
    parser.add_argument("panel", type=Path)
    parser.add_argument("--models", nargs="+", default=(), help="others than the paper's")
    parser.add_argument("--season-length", type=int, help="take this season out beforehand")
    parser.add_argument("--scale-to", type=float, help="scale every series to this highest value")
    parser.add_argument("--seed", type=int, default=0, help="decides the folds")
    parser.add_argument("--time", action="store_true", help="only time the tigo-ets backtest")
    given = vars(parser.parse_args())
    jaxdiff.enable_cache()
    if given.pop("time"):
        panel = load_panel(given["panel"], DataOptions(by_age=True))
        time_smoothing(
            sales_by_age(panel, given["season_length"], given["scale_to"]), given["seed"]
        )
        return
    scores = jaxdiff.compare(given.pop("panel"), **given)
    for band, own in scores.groupby("band", observed=True):
        print_scores(own, f"Steps {band}" if given["design"] == "rolling" else "Whole life")


if __name__ == "__main__":
    main()
