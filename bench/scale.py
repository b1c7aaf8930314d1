"""Time and peak memory of forecasts streamed from shuffled Parquet, with a saved prior.

    python bench/scale.py [--series 1000000 10000000] [--models tigo-ets auto] [--folder DIR]
                          [--jobs periods totals sums drivers]

`periods` are each period's quantiles, and `totals` those of the running total. `sums` are those of
100 families and the portfolio. `drivers` is `periods` with a price, a promotion and the share of
shops that stock the product; only `auto` reads them.

Each forecast runs in a fresh process, so its figures include imports and compilation. Each
million series need about 4 GB of disk. Peak memory is read as Linux and macOS report it.
"""

import argparse
import contextlib
import itertools
import json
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
BLOCK, FILES, FAMILIES = 50_000, 16, 100
DRIVERS = ["price", "promo", "shops"]
JOBS = ("periods", "totals", "sums", "drivers")
FORECAST = "import json, sys, jaxdiff; jaxdiff.forecast(sys.argv[1], **json.loads(sys.argv[2]))"
LEARN = """
import sys, jaxdiff, pandas
jaxdiff.learn(pandas.read_parquet(sys.argv[1]), drivers=sys.argv[3:]).save(sys.argv[2])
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


def with_drivers(table: pa.Table, lengths: np.ndarray, rng: np.random.Generator) -> pa.Table:
    """The drivers lift the sales. Rows past `lengths` have no sales, and hold the plan."""
    count = len(table)
    price, promo = rng.lognormal(0, 0.1, count).round(2), rng.random(count) < 0.1
    shops = rng.uniform(0.8, 1, count).round(2)
    sales = table["y"].to_numpy() * price**-1.5 * (1 + 0.4 * promo) * shops
    planned = table["ds"].to_numpy() > lengths.repeat(lengths + HORIZON)
    columns = dict(zip(DRIVERS, (price, promo, shops), strict=True))
    keys = {name: table[name] for name in ("unique_id", "ds")}
    return pa.table(keys | {"y": pa.array(sales, mask=planned)} | columns)


def sales_of(first: int, lengths: np.ndarray, drivers: bool, rng: np.random.Generator) -> pa.Table:
    table = life_cycles(first, lengths + HORIZON * drivers, rng)
    return with_drivers(table, lengths, rng) if drivers else table


def write_products(path: Path, count: int) -> None:
    ids = pa.array(f"sku{i:07d}" for i in range(count))
    names = pa.array([f"family{i:03d}" for i in range(FAMILIES)])
    families = names.take(np.arange(count) % FAMILIES)
    pq.write_table(pa.table({"unique_id": ids, "family": families}), path)


def write_sales(folder: Path, count: int, drivers: bool) -> None:
    """Series of 1 to 52 periods, whose rows are dealt out to all files and shuffled in each."""
    rng = np.random.default_rng(0)
    folder.mkdir()
    paths = [folder / f"{number:02d}.parquet" for number in range(FILES)]
    with contextlib.ExitStack() as stack:
        hands: list[pq.ParquetWriter] = []
        for first in range(0, count, BLOCK):
            lengths = rng.integers(1, PERIODS + 1, min(BLOCK, count - first))
            table = sales_of(first, lengths, drivers, rng)
            hands = hands or [stack.enter_context(pq.ParquetWriter(p, table.schema)) for p in paths]
            deals = np.array_split(rng.permutation(len(table)), FILES)
            for hand, rows in zip(hands, deals, strict=True):
                hand.write_table(table.take(rows))
    for path in paths:
        table = pq.read_table(path)
        pq.write_table(table.take(rng.permutation(len(table))), path)


def measure(code: str, *arguments: object) -> tuple[float, float]:
    """The seconds and peak gigabytes of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"The process failed with {os.waitstatus_to_exitcode(status)}.")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e9


def learnt_prior(folder: Path, drivers: bool) -> Path:
    history, prior = folder / "history.parquet", folder / f"prior-{drivers}.json"
    if not prior.exists():
        lengths = np.full(HISTORY, PERIODS + 2 * HORIZON)
        pq.write_table(sales_of(0, lengths, drivers, np.random.default_rng(1)), history)
        measure(LEARN, history, prior, *DRIVERS * drivers)
    return prior


def written_sales(folder: Path, size: int, drivers: bool) -> Path:
    """Made in another process: Linux counts a parent's peak memory in its child's."""
    job = "drivers" if drivers else "periods"
    if not (sales := folder / f"{job}-{size}").exists():
        arguments = ["--write", str(sales), "--series", str(size), "--jobs", job]
        subprocess.run([sys.executable, __file__, *arguments], check=True)
    return sales


def products_of(sales: Path) -> Path:
    return sales.with_name(f"{sales.name}-products.parquet")


def run(folder: Path, size: int, model: str, job: str) -> tuple[float, float]:
    drivers, output = job == "drivers", folder / "out.parquet"
    sales, prior = written_sales(folder, size, drivers), learnt_prior(folder, drivers)
    options = {"model": model, "h": HORIZON, "prior": str(prior), "output": str(output)}
    own = {
        "periods": {},
        "totals": {"totals": True},
        "sums": {"sum_by": ["all", "family"], "products": str(products_of(sales))},
        "drivers": {"drivers": DRIVERS},
    }
    measured = measure(FORECAST, sales, json.dumps(options | own[job]))
    expected = min(size, FAMILIES) + 1 if job == "sums" else size
    if (rows := pq.read_metadata(output).num_rows) != expected * HORIZON:
        raise SystemExit(f"{model} wrote {rows:,} rows of {job} for {size:,} series.")
    return measured


def compare(folder: Path, sizes: list[int], models: list[str], jobs: list[str]) -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(
        f"| Model | Job | Series | Seconds | Peak GB | Time against {jobs[0]} "
        "| Time, memory against the first size |"
    )
    print("|---|---|---|---|---|---|---|")
    first_size: dict[tuple[str, str], tuple[float, float]] = {}
    first_job: dict[tuple[str, int], float] = {}
    for size, model, job in itertools.product(sizes, models, jobs):
        if job == "drivers" and model != "auto":
            continue
        seconds, memory = run(folder, size, model, job)
        first = first_size.setdefault((model, job), (seconds, memory))
        cells = (
            *(model, job, f"{size:,}", f"{seconds:.1f}", f"{memory:.2f}"),
            f"{seconds / first_job.setdefault((model, size), seconds):.1f}x",
            f"{seconds / first[0]:.1f}x, {memory / first[1]:.2f}x",
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--models", nargs="+", default=["tigo-ets", "auto"])
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--folder", help="where the temporary files go")
    parser.add_argument("--write", type=Path, help="only write the sales, to this new folder")
    args = parser.parse_args()
    if args.write:
        write_sales(args.write, args.series[0], args.jobs == ["drivers"])
        write_products(products_of(args.write), args.series[0])
        return
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        compare(Path(folder), args.series, args.models, args.jobs)


if __name__ == "__main__":
    main()
