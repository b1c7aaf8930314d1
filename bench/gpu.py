"""A GPU's results checked against the CPU's, and the time that each takes.

    python bench/gpu.py [PANEL...] [--cores 2] [--scale 0.1] [--only fit peak]

A panel is a long table of real sales. Each device works in a fresh process, from frame to frame. A
time is the best of three warm runs, and compiling is what the first run took beyond that. The exit
code is 1 if the devices disagree. With `--device cpu`, a CPU in the GPU's layout stands in.
"""

import argparse
import functools
import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

import jaxdiff

KINDS = ("fit", "peak", "tigo-ets", "auto")
HORIZON = 12
MIN_AGREEMENT = 0.99


class Comparison(NamedTuple):
    agreement: float
    """The share of rows that are the same on both devices, to the workload's tolerance."""
    quality: str


class Workload(NamedTuple):
    name: str
    run: Callable[..., pd.DataFrame]
    compare: Callable[[pd.DataFrame, pd.DataFrame], Comparison]
    held_out: np.ndarray | None = None


class Measurement(NamedTuple):
    name: str
    seconds: float
    compiling: float
    table: pd.DataFrame
    compare: Callable[[pd.DataFrame, pd.DataFrame], Comparison]


_remaining: Iterator[Measurement] = iter(())
"""In a worker, the measurements that it has yet to make."""


def close(cpu: pd.DataFrame, gpu: pd.DataFrame, columns: list[str], rtol: float) -> np.ndarray:
    return np.isclose(gpu[columns], cpu[columns], rtol=rtol, atol=1e-12, equal_nan=True).all(1)


def compare_fits(cpu: pd.DataFrame, gpu: pd.DataFrame) -> Comparison:
    same = close(cpu, gpu, ["sse", "t_star"], 1e-3) & (cpu.status == gpu.status)
    best = np.fmin(cpu.sse, gpu.sse)
    shares = [f"{(table.sse <= 1.001 * best)[best.notna()].mean():.2%}" for table in (cpu, gpu)]
    return Comparison(same.mean(), f"best fit in {', '.join(shares)}")


def compare_peaks(cpu: pd.DataFrame, gpu: pd.DataFrame) -> Comparison:
    same = close(cpu, gpu, ["t_star", "von", "t_star-lo-90", "t_star-hi-90"], 1e-3)
    noise = [f"{table.noise_mean.mean():.6f}" for table in (cpu, gpu)]
    return Comparison((same & (cpu.verdict == gpu.verdict)).mean(), f"noise {', '.join(noise)}")


def compare_forecasts(cpu: pd.DataFrame, gpu: pd.DataFrame) -> Comparison:
    errors = [f"{abs(np.log(table['auto'] / table.y)).mean():.4f}" for table in (cpu, gpu)]
    return Comparison(close(cpu, gpu, ["auto"], 0.02).mean(), f"log error {', '.join(errors)}")


def repeated(path: str, count: int) -> pd.DataFrame:
    """A real panel by age, copied under new ids until it has so many series."""
    sales = jaxdiff.read(path)
    codes, ids = pd.factorize(sales.unique_id)
    copies = np.arange(-(-count // len(ids)))
    return pd.DataFrame(
        {
            "unique_id": (codes + len(ids) * copies[:, None]).ravel(),
            "ds": np.tile(sales.groupby("unique_id").cumcount() + 1, len(copies)),
            "y": np.tile(sales.y.where(sales.y > 0), len(copies)),
        }
    )


def workloads(args: argparse.Namespace) -> Iterator[Workload]:
    def scaled(count: int) -> int:
        return max(int(count * args.scale), 20)

    def simulated(count: int, length: int, model: str = "bass") -> pd.DataFrame:
        return jaxdiff.simulate(scaled(count), model=model, length=length, noise=0.15)

    def fits(name: str, sales: pd.DataFrame, model: str) -> Workload:
        title = f"`{model}` fits, {sales.unique_id.nunique():,} {name}"
        return Workload(title, functools.partial(jaxdiff.fit, sales, model=model), compare_fits)

    def real_fits(count: int, model: str) -> Iterator[Workload]:
        for path in args.panels:
            yield fits(f"from {Path(path).stem}", repeated(path, scaled(count)), model)

    if "fit" in args.only:
        yield fits("of 52 periods", simulated(100, 52), "bass")
        yield fits("of 52 periods", simulated(200_000, 52), "bass")
        yield from real_fits(100_000, "bass")
    if "peak" in args.only:
        for count, length in ((5000, 12), (2000, 52)):
            run = functools.partial(
                jaxdiff.peak, simulated(count, length), prior="weak", draws=1000, level=[90]
            )
            name = f"`peak`, 1,000 refits for each of {scaled(count):,} of {length} periods"
            yield Workload(name, run, compare_peaks)
    if "tigo-ets" in args.only:
        yield fits("of 104 periods", simulated(100_000, 104, "tigo-ets"), "tigo-ets")
        yield from real_fits(50_000, "tigo-ets")
    if "auto" in args.only:
        sales = simulated(50_000, 40 + HORIZON, "tigo-ets")
        run = functools.partial(jaxdiff.forecast, sales[sales.ds <= 40], h=HORIZON)
        name = f"`auto` with learning, {scaled(50_000):,} of 40 periods"
        yield Workload(name, run, compare_forecasts, sales.y[sales.ds > 40].to_numpy())


def measurements(args: argparse.Namespace, device: str) -> Iterator[Measurement]:
    warnings.simplefilter("ignore", jaxdiff.InputWarning)
    print(f"{device}: {jax.devices(device)[0].device_kind}", file=sys.stderr)
    for name, run, compare, held_out in workloads(args):
        times = []
        for _ in range(4):
            start = time.perf_counter()
            table = run(device=device)
            times.append(time.perf_counter() - start)
        table, best = table if held_out is None else table.assign(y=held_out), min(times[1:])
        yield Measurement(name, best, max(times[0] - best, 0), table, compare)


def start_worker(args: argparse.Namespace, device: str, gpu_layout: bool) -> None:
    global _remaining
    os.environ["JAXDIFF_LAYOUT"] = "gpu" if gpu_layout else ""
    _remaining = measurements(args, device)


def measure_next() -> Measurement | None:
    return next(_remaining, None)


def in_turns(args: argparse.Namespace) -> Iterator[tuple[Measurement, Measurement]]:
    """Each workload on the CPU and then on the GPU, in two processes that share no kernel."""
    process = functools.partial(
        ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), start_worker
    )
    with process((args, "cpu", False)) as cpu, process((args, args.device, True)) as gpu:
        while on_cpu := cpu.submit(measure_next).result():
            yield on_cpu, gpu.submit(measure_next).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="*")
    parser.add_argument("--device", choices=("gpu", "cpu"), default="gpu")
    parser.add_argument("--cores", type=int, help="use only so many cores, beside either device")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the number of series")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    args = parser.parse_args()
    if args.cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.cores])

    print(f"jaxdiff {jaxdiff.__version__}, jax {jax.__version__}\n")
    print("| Work | CPU, s | GPU, s | Gain | Compiling, s: CPU, GPU | Agree | Quality: CPU, GPU |")
    print("|---" * 7 + "|")
    agreed = True
    for cpu, gpu in in_turns(args):
        agreement, quality = cpu.compare(cpu.table, gpu.table)
        agreed &= agreement >= MIN_AGREEMENT
        print(
            f"| {cpu.name} | {cpu.seconds:.3f} | {gpu.seconds:.3f} "
            f"| {cpu.seconds / gpu.seconds:.2f}x | {cpu.compiling:.0f}, {gpu.compiling:.0f} "
            f"| {agreement:.2%} | {quality} |",
            flush=True,
        )
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
