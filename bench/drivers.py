"""Curves with two drivers beside a SciPy loop on all cores.

    python bench/drivers.py [--parts speed quality] [--data FOLDER]

Run `speed` on an otherwise idle machine. Times are the best of three warm runs; jaxdiff's are from
DataFrame to DataFrame, and SciPy's from array to number. `quality` needs the folder of real data,
with `portfolios/gadgets` and `portfolios/pasta`.
"""

import argparse
import functools
import multiprocessing
import os
import warnings
from multiprocessing.pool import Pool
from pathlib import Path

import numpy as np
import scipy_drivers as peer
from generations import table
from scipy_fits import FAMILIES

import jaxdiff
from jaxdiff.cli.bench import best_time, machine
from jaxdiff.engine import kernels, runtime

SERIES, CHECKED = 50_000, 1000
"""SciPy is timed on the first few."""
DRIVERS = ["price", "promo"]


def least_sse(series: tuple, effect: str, model: str = "bass", starts: int = 1) -> float:
    return peer.fit(series, FAMILIES[model], effect, starts)


def speed(pool: Pool) -> None:
    rows = [("Bass, 40 periods", "jaxdiff, us", "Best fit", "SciPy, us", "Best fit", "Ratio")]
    for effect in ("lift", "pace"):
        sales = peer.simulate(SERIES, effect)
        some = peer.arrays(sales[sales["unique_id"] < CHECKED], DRIVERS, effect)
        options = {"drivers": DRIVERS, "log_change": "price", "effect": effect}
        seconds, fits = best_time(functools.partial(jaxdiff.fit, sales, **options))
        search = functools.partial(least_sse, effect=effect)
        theirs, one_start = best_time(functools.partial(pool.map, search, some))
        ten_starts = pool.map(functools.partial(search, starts=10), some)
        sse = np.array([fits["sse"][:CHECKED], one_start, ten_starts])
        good = np.mean(sse <= 1.001 * sse.min(0), 1)
        each = seconds / SERIES * 1e6, theirs / CHECKED * 1e6
        figures = f"{each[0]:.0f}", f"{good[0]:.1%}", f"{each[1]:.0f}", f"{good[1]:.1%}"
        rows.append((effect, *figures, f"{each[1] / each[0]:.0f}x"))
    table(*rows)
    print("\nSciPy is timed with one start. A best fit is within 0.1% of the least sse found,")
    print("by either of them or by SciPy with ten starts.")
    print(f"jaxdiff compiled for {kernels.compile_seconds():.1f} s, which is not counted above.")


def quality(folder: Path, pool: Pool) -> None:
    rows = [("sse over ten SciPy starts'", "Series", "Within 0.1%", "Worst", "Identified", "Worst")]
    for name, drivers in peer.REAL.items():
        sales = peer.real(folder, name)
        for model, effect in (("bass", "lift"), ("bass", "pace"), ("tigo", "lift")):
            prices = [driver for driver in drivers if driver == "price"]
            fits = jaxdiff.fit(
                sales, model=model, drivers=drivers, log_change=prices, effect=effect
            )
            search = functools.partial(least_sse, effect=effect, model=model, starts=10)
            ratios = fits["sse"] / pool.map(search, peer.arrays(sales, drivers, effect), 1)
            sound = ratios[fits["status"] == "ok"]
            every = len(fits), f"{np.mean(ratios <= 1.001):.0%}", f"{ratios.max():.4f}"
            rows.append((f"{name}, {model}, {effect}", *every, len(sound), f"{sound.max():.4f}"))
    table(*rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=("speed", "quality"), default=["speed"])
    parser.add_argument("--data", type=Path, help="the folder of real data")
    args = parser.parse_args()
    if args.data is None and "quality" in args.parts:
        parser.error("quality needs --data")
    print(", ".join(f"{name} {value}" for name, value in machine().items()))
    warnings.simplefilter("ignore", jaxdiff.InputWarning)
    # A process for each core, so each keeps to one thread.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(runtime.cores()) as pool:
        if "speed" in args.parts:
            speed(pool)
        if "quality" in args.parts:
            quality(args.data, pool)


if __name__ == "__main__":
    main()
