"""`norton-bass` beside a SciPy loop on all cores, and the coverage of its intervals.

    python bench/generations.py [--parts speed coverage quality backtest] [--data FOLDER]

Run `speed` on an otherwise idle machine. Times are the best of three warm runs; jaxdiff's are from
DataFrame to DataFrame, and SciPy's from array to number. `quality` and `backtest` need the folder
of real data, with `generations/` and `portfolios/browsers`.
"""

import argparse
import functools
import multiprocessing
import os
import time
import warnings
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np
import pandas as pd
import scipy_generations as peer

import jaxdiff
from jaxdiff.cli.bench import best_time, machine
from jaxdiff.engine import kernels, runtime

MODEL = "norton-bass"
CHAINS, CHECKED = 10_000, 400
"""SciPy is timed on the first few."""
CASES = {
    "Additive noise": {},
    "Proportional noise": {"noise": "proportional"},
    "Additive, autocorrelation 0.7": {"autocorrelation": 0.7},
    "Proportional, autocorrelation 0.7": {"noise": "proportional", "autocorrelation": 0.7},
    "Two generations, the second 1 to 3 periods old": {"generations": 2, "last_age": (1, 3)},
    "The fourth is announced": {"last_age": (-2, 0)},
    "A q each": {"q_spread": 0.25},
    "One generation, 6 to 12 periods old": {"generations": 1, "last_age": (6, 12)},
}


def table(*rows: tuple[object, ...]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    print("", lines[0], "|" + "---|" * len(rows[0]), *lines[1:], sep="\n", flush=True)


def chain_sse(fits: pd.DataFrame, products: pd.DataFrame) -> pd.Series:
    return fits.merge(products, on="unique_id").groupby("family", sort=False)["sse"].sum()


def speed(pool: Pool) -> None:
    rows = [("Chains of four", "jaxdiff, us", "Best fit", "SciPy, us", "Best fit", "Ratio")]
    for name in ("additive", "proportional"):
        sales, products = peer.simulate(CHAINS, noise=name)
        first = products[: 4 * CHECKED]
        chains = list(peer.chains_in(sales[sales.unique_id.isin(first.unique_id)], first).values())
        given = products.drop(columns="family")
        ours = functools.partial(jaxdiff.fit, sales, model=MODEL, products=given)
        seconds, fits = best_time(ours)
        theirs, one_start = best_time(functools.partial(pool.map, peer.fit, chains))
        ten_starts = pool.map(functools.partial(peer.fit, starts=10), chains)
        sse = np.array([chain_sse(fits, first), one_start, ten_starts])
        good = np.mean(sse <= 1.001 * sse.min(0), 1)
        each = seconds / CHAINS * 1e6, theirs / CHECKED * 1e6
        figures = f"{each[0]:.0f}", f"{good[0]:.1%}", f"{each[1]:.0f}", f"{good[1]:.1%}"
        rows.append((f"{name.capitalize()} noise", *figures, f"{each[1] / each[0]:.0f}x"))
        started = time.process_time()
        ours()
        print(f"{name}: {(time.process_time() - started) / CHAINS * 1e6:.0f} us of CPU a chain")
    table(*rows)
    print("\nSciPy is timed with one start. A best fit is within 0.1% of the least sse found,")
    print("by either of them or by SciPy with ten starts.")
    print(f"jaxdiff compiled for {kernels.compile_seconds():.1f} s, which is not counted above.")


def held(rows: pd.DataFrame, level: int = 90) -> str:
    inside = rows["y"].between(rows[f"{MODEL}-lo-{level}"], rows[f"{MODEL}-hi-{level}"])
    return f"{inside.mean():.0%}"


def coverage() -> None:
    """Older generations are left out: they are near 0, where every interval holds a 0."""
    rows = [
        ("1,000 chains, 8 steps", "Newest, 50%", "Newest, 90%", "The one before, 90%", "Sum, 90%")
    ]
    for name, case in CASES.items():
        sales, products = peer.simulate(1000, ahead=8, **case)
        options = {"model": MODEL, "h": 8, "q_per_generation": "q_spread" in case}
        past, newest = sales[sales["ds"] <= 100], case.get("generations", 4)
        each = jaxdiff.forecast(past, products=products.drop(columns="family"), **options)
        each = each.merge(sales).dropna()
        last, before = (each[each.unique_id.str.endswith(f"g{newest - i}")] for i in (0, 1))
        totals = sales.merge(products).groupby(["family", "ds"], as_index=False)["y"].sum()
        sums = jaxdiff.forecast(past, products=products, sum_by="family", **options)
        sums = sums.merge(totals.rename(columns={"family": "unique_id"})).dropna()
        rows.append(
            (name, held(last, 50), held(last), held(before) if newest > 1 else "", held(sums))
        )
    table(*rows)


def quality(folder: Path, pool: Pool) -> None:
    rows = [("sse over a ten-start SciPy search's", "Chains", "One q", "A q each")]
    for name, sales, products in peer.real_chains(folder):
        chains, cells = peer.chains_in(sales, products), []
        for each in (False, True):
            fits = jaxdiff.fit(
                sales, model=MODEL, products=products, gaps="missing", q_per_generation=each
            )
            search = functools.partial(peer.fit, q_per_generation=each, starts=10)
            ratios = chain_sse(fits, products)[list(chains)] / pool.map(search, chains.values(), 1)
            cells.append(" to ".join(dict.fromkeys(f"{x:.5f}" for x in (min(ratios), max(ratios)))))
        rows.append((name, len(chains), *cells))
    table(*rows)


def backtest(folder: Path) -> None:
    """Of the generations that had a twentieth or more of their chain at the origin."""
    rows = [("6 steps, from every third period", "50%", "90%", "Absolute error over naive's")]
    for name, sales, products in peer.real_chains(folder):
        launches = sales.groupby("unique_id")["ds"].min()
        products = products.assign(launch=products["unique_id"].map(launches))
        found = jaxdiff.backtest(
            sales, models=[MODEL, "naive"], products=products, gaps="missing", h=6, step_size=3
        )
        found = found.merge(products[["unique_id", "family"]]).dropna()
        size = found.groupby(["family", "cutoff", "ds"])[["naive"]].transform("sum")["naive"]
        found = found[found["naive"] >= size / 20]
        errors = found[[MODEL, "naive"]].sub(found["y"], axis=0).abs().sum()
        rows.append((name, held(found, 50), held(found), f"{errors[MODEL] / errors['naive']:.2f}"))
    table(*rows)


def main() -> None:
    parts = ("speed", "coverage", "quality", "backtest")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts[:2])
    parser.add_argument("--data", type=Path, help="the folder of real data")
    args = parser.parse_args()
    if args.data is None and set(args.parts) & set(parts[2:]):
        parser.error("quality and backtest need --data")
    print(", ".join(f"{name} {value}" for name, value in machine().items()))
    warnings.simplefilter("ignore", jaxdiff.InputWarning)
    # A process for each core, so each keeps to one thread.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(runtime.cores()) as pool:
        works = {
            "speed": lambda: speed(pool),
            "coverage": coverage,
            "quality": lambda: quality(args.data, pool),
            "backtest": lambda: backtest(args.data),
        }
        for name in args.parts:
            works[name]()


if __name__ == "__main__":
    main()
