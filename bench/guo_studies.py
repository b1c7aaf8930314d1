"""The two studies of Guo, Lichtendahl and Grushka-Cockayne (2018) on any panel, as Markdown.

    python bench/guo_studies.py whole-life PANEL
    python bench/guo_studies.py rolling PANEL [--season-length 12] [--peak 100] [--time]

Two random folds each serve as the history of the other. `whole-life` forecasts every period from
before launch. `rolling` forecasts 24 steps from every origin, from time 0 on.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxdiff
from jaxdiff.data.load import load_panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.seasons import pool_seasons, season_factors
from jaxdiff.options import DataOptions

MODELS = {
    "whole-life": ["bass", "gsg", "trapezoid", "tigo"],
    "rolling": ["bass", "bass-ekf", "gsg", "trapezoid", "tigo", "tigo-ets", "naive"],
}
ADDITIVE = ("bass", "gsg", "trapezoid")
STEPS = 24


def prepared(path: Path, season_length: int | None, peak: float | None) -> pd.DataFrame:
    """By age from launch. As in the paper, seasons and the scale come from the whole series."""
    panel = load_panel(path, DataOptions(by_age=True))
    series, y = owners(panel.offsets), panel.values
    if m := season_length:
        y = y / season_factors(panel, m, pool_seasons(panel, m))[series, panel.ordinals % m]
    age = panel.ordinals - panel.launch[series] + 1
    sales = pd.DataFrame({"unique_id": panel.ids.take(series), "ds": age, "y": y})
    if peak:
        sales["y"] *= peak / sales.groupby("unique_id")["y"].transform("max")
    return sales


def two_folds(sales: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    ids = np.random.default_rng(seed).permutation(np.sort(sales["unique_id"].unique()))
    first = sales["unique_id"].isin(ids[::2])
    return [sales[first], sales[~first]]


def cross_validate(
    folds: list[pd.DataFrame], model: str, origins: dict[str, Any], timed: bool
) -> pd.DataFrame:
    errors = "additive" if model in ADDITIVE else None
    shared: dict[str, Any] = {"models": [model], "errors": errors}
    started = time.perf_counter()
    priors = [jaxdiff.learn(history, h=STEPS, **shared) for history in reversed(folds)]
    learning = time.perf_counter() - started

    def backtest() -> pd.DataFrame:
        return pd.concat(
            jaxdiff.backtest(fold, prior=prior, min_train=0, **shared, **origins)
            for fold, prior in zip(folds, priors, strict=True)
        )

    table = backtest()
    if timed:
        started = time.perf_counter()
        backtest()
        seconds = time.perf_counter() - started
        count = len(table.drop_duplicates(["unique_id", "cutoff"]))
        print(f"{model}: {count:,} origins in {seconds:.1f} s warm; learning took {learning:.1f} s")
    return table.set_index(["unique_id", "ds", "cutoff", "y"])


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=MODELS)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--models", nargs="+", help="others than the paper's")
    parser.add_argument("--season-length", type=int, help="take this season out beforehand")
    parser.add_argument("--peak", type=float, help="scale every series to this highest value")
    parser.add_argument("--seed", type=int, default=0, help="decides the folds")
    parser.add_argument("--time", action="store_true", help="time the warm tigo-ets backtest")
    given = parser.parse_args()
    jaxdiff.enable_cache()

    sales = prepared(given.panel, given.season_length, given.peak)
    longest, folds = int(sales["ds"].max()), two_folds(sales, given.seed)
    rolling = given.study == "rolling"
    origins = {"h": STEPS} if rolling else {"h": longest, "step_size": longest}
    tables = [
        cross_validate(folds, model, origins, given.time and model == "tigo-ets")
        for model in given.models or MODELS[given.study]
    ]
    table = pd.concat(tables, axis=1).reset_index()
    scores = jaxdiff.score(table, by="band", bands=[STEPS // 2] if rolling else [])
    for band, own in scores.groupby("band", observed=True):
        print_scores(own, f"Steps {band}" if rolling else "Whole life")


if __name__ == "__main__":
    main()
