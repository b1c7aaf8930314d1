"""The time that `learn` takes on simulated histories, and what it reports of them.

    python bench/learn.py [--series 3000 50000] [--periods 150]

The first size includes compilation, since no cache is used. Exits 1 if up to 3,000 series take over
a minute, or more take over five.
"""

import argparse
import os
import platform
import sys
import time

import numpy as np
import pandas as pd

import jaxdiff


def history(count: int, periods: int) -> pd.DataFrame:
    """Skewed rises and falls of many sizes, with noise and a wandering level."""
    rng, ages = np.random.default_rng(0), np.arange(1, periods + 1)
    peak, power = periods * rng.uniform(0.2, 0.6, (count, 1)), rng.uniform(1.5, 4, (count, 1))
    logs = rng.uniform(5, 11, (count, 1)) + power * (np.log(ages / peak) + 1 - ages / peak)
    logs += rng.normal(0, 0.2, logs.shape) + rng.normal(0, 0.04, logs.shape).cumsum(1)
    ids = np.arange(count).repeat(periods)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(ages, count), "y": np.exp(logs).ravel()})


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--series", type=int, nargs="+", default=[3000, 50_000])
    parser.add_argument("--periods", type=int, default=150)
    args = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    in_time = True
    for count in args.series:
        sales, limit = history(count, args.periods), 60 if count <= 3000 else 300
        wall, cpu = time.perf_counter(), time.process_time()
        prior = jaxdiff.learn(sales)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        in_time &= wall <= limit
        print(
            f"\n{count:,} series of {args.periods} periods, {prior.products:,} used: "
            f"{wall:.1f} s (limit {limit}), {cpu:.1f} s of CPU"
        )
        if "auto" in prior.parts:
            print(pd.DataFrame(prior.parts["auto"]["held_out"]).T.round(3).to_string())
    return 0 if in_time else 1


if __name__ == "__main__":
    sys.exit(main())
