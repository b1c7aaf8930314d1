"""jaxdiff beside a SciPy loop on all cores, vmapped jaxopt and optimistix, in one run.

    python bench/speed.py [PANEL...] [--plot docs/scaling.png] [--parts peers solvers ...]

A panel is a long table of real sales. Run it on an otherwise idle machine. Times are the best of
three warm runs; jaxdiff's are from DataFrame to DataFrame, and the others' from array to array.
"""

import argparse
import functools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from multiprocessing.pool import Pool
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import peers

import jaxdiff
from jaxdiff.cli.bench import best_time, machine, peak_memory
from jaxdiff.engine import driver, kernels, runtime

CHECKED = 1024
"""The series that the slower fitters are timed on."""
Result = TypeVar("Result")


def table(*rows: tuple[object, ...]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    print("", lines[0], "|" + "---|" * len(rows[0]), *lines[1:], sep="\n", flush=True)


def simulated(count: int, length: int | tuple[int, int], model: str = "bass") -> pd.DataFrame:
    return jaxdiff.simulate(count, model=model, length=length, noise=0.15)


def repeated(path: str, count: int = 20_000) -> pd.DataFrame:
    """A real panel's positive sales, by age, copied under new ids until it is large."""
    sales = jaxdiff.read(path)
    sales = sales.assign(ds=sales.groupby("unique_id").cumcount() + 1, y=sales.y.where(sales.y > 0))
    codes, ids = pd.factorize(sales.unique_id)
    copies = range(-(-count // len(ids)))
    return pd.concat(
        [sales.assign(unique_id=codes + i * len(ids)) for i in copies], ignore_index=True
    )


def whole_lives(count: int, shortest: int, longest: int) -> pd.DataFrame:
    """Each series has its peak in its middle part, so that only the lengths differ."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(shortest, longest + 1, count)
    owner = np.repeat(np.arange(count), lengths)
    t = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner] + 1
    rise, peak = rng.uniform(2.5, 5, count)[owner], (lengths * rng.uniform(0.4, 0.7, count))[owner]
    y = np.exp(6 + 0.15 * rng.normal(size=len(t))) / np.cosh(rise * (t / peak - 1) / 2) ** 2
    return pd.DataFrame({"unique_id": owner, "ds": t, "y": y})


def log_rows(sales: pd.DataFrame, count: int) -> np.ndarray:
    codes = pd.factorize(sales.unique_id)[0]
    first = sales[codes < count].assign(unique_id=codes[codes < count])
    return np.log(first.pivot(index="unique_id", columns="ds", values="y").to_numpy())


def fitters(pool: Pool) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """Each runs in a process per core."""

    def spread(fit: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
        parts = np.array_split(rows, min(runtime.cores(), len(rows)))
        return np.concatenate(pool.map(fit, parts, chunksize=1))

    vmapped = {name: functools.partial(peers.vmapped, name) for name in ("jaxopt", "optimistix")}
    return {
        k: functools.partial(spread, f) for k, f in ({"SciPy": peers.scipy_loop} | vmapped).items()
    }


def beside_peers(panels: list[str], pool: Pool) -> None:
    workloads = {f"Simulated, {n} periods": simulated(100_000, n) for n in (12, 52)}
    workloads |= {f"`{Path(path).stem}`": repeated(path) for path in panels}
    results: list[tuple[object, ...]] = [
        ("Bass fits", "jaxdiff, us a fit", "Best fit", *fitters(pool))
    ]
    for name, sales in workloads.items():
        seconds, fits = best_time(functools.partial(jaxdiff.fit, sales))
        ours, rows = seconds / len(fits), log_rows(sales, CHECKED)
        runs = [best_time(functools.partial(fit, rows)) for fit in fitters(pool).values()]
        sse = np.array([fits.sse[: len(rows)], *(found for _, found in runs)])
        good = np.mean(sse <= 1.001 * np.nanmin(sse, 0), 1)
        ratios = [
            f"{t / len(rows) / ours:.0f}x, {g:.1%}"
            for (t, _), g in zip(runs, good[1:], strict=True)
        ]
        results.append((name, f"{ours * 1e6:.2f}", f"{good[0]:.1%}", *ratios))
    table(*results)
    print(f"\njaxdiff compiled for {kernels.compile_seconds():.1f} s, which is not counted above.")


def workloads(scale: float = 1) -> dict[str, Callable[..., pd.DataFrame]]:
    fit, smooth = (
        simulated(int(100_000 * scale), 52),
        simulated(int(20_000 * scale), 104, "tigo-ets"),
    )
    young = simulated(int(1000 * scale), 12)
    return {
        "Bass fits, 52 periods": functools.partial(jaxdiff.fit, fit),
        "Bass refits, 12 periods": functools.partial(jaxdiff.peak, young, prior="weak"),
        "`tigo-ets` fits, 104 periods": functools.partial(jaxdiff.fit, smooth, model="tigo-ets"),
    }


def solver_against_solver() -> None:
    """The same problems and starts, through `solver="jaxopt"`. Only the solver's time counts."""
    solve, spent = driver.in_rounds, [0.0]

    def timed(*arguments: object) -> object:
        start = time.perf_counter()
        solution = solve(*arguments)
        # Workers solve side by side, so each one's time is its share of the wall clock.
        spent.append(
            (time.perf_counter() - start) / (runtime.cores() if runtime.in_worker() else 1)
        )
        return solution

    driver.in_rounds = timed
    results = [("Solver against solver", "jaxopt takes", "Its sse is no better on")]
    for name, work in workloads(0.1).items():
        times, tables = [], []
        for solver in ("marquardt", "jaxopt"):
            work(solver=solver)
            spent.clear()
            tables.append(work(solver=solver))
            times.append(sum(spent))
        ours, theirs = (
            found["sse" if "sse" in found else "noise_mean"].dropna() for found in tables
        )
        good = (ours <= 1.001 * theirs.reindex(ours.index, fill_value=np.inf)).mean()
        results.append((name, f"{times[1] / times[0]:.0f}x", f"{good:.1%}"))
    driver.in_rounds = solve
    table(*results)


def _warm_times(cores: int) -> dict[str, float]:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    jaxdiff.enable_cache()
    return {name: best_time(work, 2)[0] for name, work in workloads().items()}


def _bootstrap_memory() -> float | None:
    jaxdiff.peak(simulated(10_000, 12), draws=1000, prior="weak")
    return peak_memory()


def in_fresh_process(work: Callable[..., Result], *arguments: object) -> Result:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def scaling() -> None:
    # In turns, so that a machine's slow spell does not fall on one side alone.
    turns = [[in_fresh_process(_warm_times, n) for n in (1, runtime.cores())] for _ in range(3)]
    one, every = (pd.DataFrame(side).min() for side in zip(*turns, strict=True))
    rows = [(name, f"{ratio:.2f}x") for name, ratio in (one / every).items()]
    table(("Workload", f"{runtime.cores()} cores against one"), *rows)
    results = [("Lengths 5 to 500, against all 252", "Time per observation")]
    for model in ("bass", "tigo-ets"):
        panels = [
            whole_lives(20_000 if model == "bass" else 5000, *ends)
            for ends in ((5, 500), (252, 252))
        ]
        ragged, even = (
            best_time(functools.partial(jaxdiff.fit, x, model=model))[0] / len(x) for x in panels
        )
        results.append((f"`{model}`", f"{ragged / even:.2f}x"))
    table(*results)
    memory = in_fresh_process(_bootstrap_memory)
    print(f"\n10,000 series with 1,000 refits each: {memory:.0f} MB at most.")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulated(1, 12).to_csv(f"{folder}/one.csv", index=False)
        simulated(200, (5, 52)).to_parquet(f"{folder}/many.parquet")

        def seconds(command: str, cache: str) -> str:
            start, environment = (
                time.perf_counter(),
                os.environ | {"JAXDIFF_CACHE": f"{folder}/{cache}"},
            )
            line = [sys.executable, "-m", "jaxdiff", *command.split()]
            subprocess.run(line, cwd=folder, env=environment, check=True, capture_output=True)
            return f"{time.perf_counter() - start:.2f}"

        commands = "--help", "peak one.csv", "forecast one.csv", "forecast many.parquet"
        rows = [
            (f"`jaxdiff {c}`", seconds(c, f"c{i}"), seconds(c, f"c{i}"))
            for i, c in enumerate(commands)
        ]
    table(("Command", "Seconds, empty cache", "Second run"), *rows)


def plot(path: str, pool: Pool) -> None:
    from matplotlib.figure import Figure

    axes = Figure((6.4, 3.8), layout="constrained").subplots()
    sizes = 10 ** np.arange(1, 6)
    times = [best_time(functools.partial(jaxdiff.fit, simulated(int(n), 52)))[0] for n in sizes]
    axes.loglog(sizes, sizes / times, "o-", label="jaxdiff", linewidth=2.5)
    rows = log_rows(simulated(1000, 52), 1000)
    for name, fit in fitters(pool).items():
        times = [best_time(functools.partial(fit, rows[:n]), 2)[0] for n in sizes[:3]]
        axes.loglog(sizes[:3], sizes[:3] / times, "o-", label=name)
    axes.set(xlabel="Series of 52 periods", ylabel="Bass fits per second")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    axes.figure.savefig(path, dpi=110)


def main() -> None:
    parts = ("peers", "solvers", "scaling", "start-up")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="*")
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--plot", help="draw the scaling plot in this PNG file")
    args = parser.parse_args()
    print(", ".join(f"{name} {value}" for name, value in machine().items()))
    with multiprocessing.get_context("spawn").Pool(runtime.cores()) as pool:
        first = functools.partial(beside_peers, args.panels, pool)
        for name, work in zip(
            parts, (first, solver_against_solver, scaling, start_up), strict=True
        ):
            if name in args.parts:
                work()
        if args.plot:
            plot(args.plot, pool)


if __name__ == "__main__":
    main()
