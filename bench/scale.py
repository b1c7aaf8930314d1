"""Time and peak memory of a forecast streamed from shuffled Parquet, at two sizes.

    python bench/scale.py [--series 100000 1000000] [--models tigo-ets auto] [--folder DIR]

Each forecast runs in a fresh process, so its figures include imports and compilation. A million
series need about 2 GB of disk. Peak memory is read as Linux and macOS report it.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

PERIODS, HORIZON, HISTORY = 52, 12, 500
BLOCK, FILES = 50_000, 16
FORECAST = """
import sys, jaxdiff
sales, model, prior, h, output = sys.argv[1:]
jaxdiff.forecast(sales, model=model, h=int(h), prior=prior, output=output)
"""
LEARN = """
import sys, jaxdiff, pandas
jaxdiff.learn(pandas.read_parquet(sys.argv[1])).save(sys.argv[2])
"""


def life_cycles(first: int, lengths: np.ndarray, rng: np.random.Generator) -> pa.Table:
    """Noisy Bass sales of these lengths, by age."""
    count, ages = len(lengths), np.arange(lengths.max() + 1)
    ratio, peak = rng.uniform(2.5, 5.5, (count, 1)), rng.uniform(15, 45, (count, 1))
    decay = np.exp(-ratio / peak * ages)
    shares = np.diff((1 - decay) / (1 + np.exp(ratio) * decay))
    sales = shares * np.exp(rng.uniform(7, 14, (count, 1)) + rng.normal(0, 0.2, shares.shape))
    series, age = np.nonzero(ages[:-1] < lengths[:, None])
    ids = pa.array([f"sku{first + i:07d}" for i in range(count)])
    return pa.table({"unique_id": ids.take(series), "ds": age + 1, "y": sales[series, age]})


def write_sales(folder: Path, count: int) -> None:
    """Series of 1 to 52 periods, whose rows are dealt out to all files and shuffled in each."""
    rng = np.random.default_rng(0)
    hands: list[list[pa.Table]] = [[] for _ in range(FILES)]
    for first in range(0, count, BLOCK):
        table = life_cycles(first, rng.integers(1, PERIODS + 1, min(BLOCK, count - first)), rng)
        deals = np.array_split(rng.permutation(len(table)), FILES)
        for hand, rows in zip(hands, deals, strict=True):
            hand.append(table.take(rows))
    folder.mkdir()
    for number, hand in enumerate(hands):
        table = pa.concat_tables(hand)
        pq.write_table(table.take(rng.permutation(len(table))), folder / f"{number:02d}.parquet")


def measure(code: str, *arguments: object) -> tuple[float, float]:
    """The seconds and peak gigabytes of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The process failed with {os.waitstatus_to_exitcode(status)}.")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e9


def compare(folder: Path, sizes: list[int], models: list[str]) -> None:
    history, prior, output = (folder / n for n in ("history.parquet", "prior.json", "out.parquet"))
    lengths = np.full(HISTORY, PERIODS + 2 * HORIZON)
    pq.write_table(life_cycles(0, lengths, np.random.default_rng(1)), history)
    measure(LEARN, history, prior)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print("| Model | Series | Seconds | Peak GB | Time, memory against the first size |")
    print("|---|---|---|---|---|")
    firsts: dict[str, tuple[float, float]] = {}
    for size in sizes:
        sales = folder / f"sales-{size}"
        # Made in another process: Linux counts a parent's peak memory in its child's.
        command = [sys.executable, __file__, "--write", str(sales), "--series", str(size)]
        subprocess.run(command, check=True)
        for model in models:
            seconds, memory = measure(FORECAST, sales, model, prior, HORIZON, output)
            if (rows := pq.read_metadata(output).num_rows) != size * HORIZON:
                raise SystemExit(f"{model} wrote {rows:,} rows for {size:,} series.")
            first = firsts.setdefault(model, (seconds, memory))
            growth = f"{seconds / first[0]:.1f}x, {memory / first[1]:.2f}x"
            print(f"| {model} | {size:,} | {seconds:.1f} | {memory:.2f} | {growth} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--models", nargs="+", default=["tigo-ets", "auto"])
    parser.add_argument("--folder", help="where the temporary files go")
    parser.add_argument("--write", type=Path, help="only write the sales, to this new folder")
    args = parser.parse_args()
    if args.write:
        write_sales(args.write, args.series[0])
        return
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        compare(Path(folder), args.series, args.models)


if __name__ == "__main__":
    main()
