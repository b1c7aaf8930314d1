"""The posterior of Bass's peak: its speed, and whether its intervals hold.

    python bench/posterior.py [--series 2000]

Series are drawn from a prior, and sampled under it. A 90% interval should then hold the truth for
90% of them. The speed is in effective draws of T* for each second of processor time, on all cores
together, from DataFrame to DataFrame and once the kernels are compiled. It includes the published
fit, and the table of all draws. The effective size is worked out here, from how much the share of
early peaks differs between two seeds.
"""

import argparse
import time
from typing import Any

import numpy as np
import pandas as pd

import jaxdiff
from jaxdiff.cli.bench import machine
from jaxdiff.engine import kernels

MEAN, SD = np.array([np.log(1e5), np.log(0.4), 3.5]), np.array([1, 0.5, 1])
"""Of log m, log(p + q) and log(q/p)."""
SHAPE, RATE = 3.0, 0.08
"""Of the gamma prior on 1/sigma^2."""
DRAWS, AHEAD = 1000, 4


def prior() -> jaxdiff.Prior:
    curve = {"mean": list(MEAN), "sd": list(SD), "noise": {"shape": SHAPE, "rate": RATE}}
    saved = {"format": "jaxdiff-prior", "version": 1, "curves": {"bass/log": curve}}
    return jaxdiff.Prior.from_json(saved)


def simulate(count: int, periods: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sales, and each series' true T* and m."""
    rng = np.random.default_rng([seed, periods])
    log_m, log_speed, log_ratio = (MEAN + SD * rng.normal(size=(count, 3))).T[..., None]
    odds = np.exp(log_ratio - np.exp(log_speed) * np.arange(periods + 1))
    left = (1 + np.exp(-log_ratio)) * odds / (1 + odds)
    noise = rng.normal(size=(count, periods)) / np.sqrt(rng.gamma(SHAPE, 1 / RATE, (count, 1)))
    y = -np.diff(left) * np.exp(log_m + noise)
    ids, ds = np.arange(count).repeat(periods), np.tile(np.arange(1, periods + 1), count)
    truth = {"t_star": np.maximum(log_ratio, 0) / np.exp(log_speed), "m": np.exp(log_m)}
    sales = pd.DataFrame({"unique_id": ids, "ds": ds, "y": y.ravel()})
    return sales, pd.DataFrame({name: x.ravel() for name, x in truth.items()})


def held(table: pd.DataFrame, name: str, truth: pd.Series) -> float:
    return float(truth.between(table[f"{name}-lo-90"], table[f"{name}-hi-90"]).mean())


def row(count: int, periods: int) -> tuple[str, ...]:
    whole, truth = simulate(count, periods + AHEAD)
    sales = whole[whole["ds"] <= periods]
    options: dict[str, Any] = {"method": "posterior", "prior": prior()}
    _, first = jaxdiff.peak(sales, draws=DRAWS, keep_draws=True, seed=1, **options)
    started = time.process_time()
    peaks, second = jaxdiff.peak(sales, draws=DRAWS, keep_draws=True, **options)
    seconds = time.process_time() - started
    first, second = (x["t_star"].to_numpy().reshape(count, DRAWS) for x in (first, second))
    early = (second < np.median(first, 1)[:, None]).mean(1)
    ess = 0.5 / np.mean((early - 0.5) ** 2)
    ahead, fits = jaxdiff.forecast(sales, model="bass", h=AHEAD, fits=True, **options)
    ahead = ahead.merge(whole)
    shares = (
        held(peaks, "t_star", truth["t_star"]),
        held(fits, "m", truth["m"]),
        held(ahead, "bass", ahead["y"]),
        peaks["t_star"].isna().mean(),
        peaks["flags"].str.contains("poor_mixing").mean(),
    )
    sizes = f"{peaks['ess'].mean():.0f}", f"{ess:.0f}", f"{count * ess / seconds:,.0f}"
    return str(periods), *(f"{share:.1%}" for share in shares), *sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    count = parser.parse_args().series
    print(", ".join(f"{name} {value}" for name, value in machine().items()), "\n")
    print("| Periods | T* held | m held | Sales held | No least squares | Mixed poorly ", end="")
    print("| `ess` | Effective draws | Per CPU second |\n" + "|---" * 9 + "|")
    for periods in (5, 8, 20):
        print("|", " | ".join(row(count, periods)), "|", flush=True)
    print(f"\njaxdiff compiled for {kernels.compile_seconds():.1f} s, which is not counted above.")


if __name__ == "__main__":
    main()
