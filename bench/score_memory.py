"""Peak memory of `score` at two sizes of backtest: Parquet in series order and shuffled, and CSV.

    python bench/score_memory.py [--series 10000 30000] [--by step] [--folder DIR]

Each series has 40 origins of 12 steps, and two models with five quantiles each. Each score runs in
a fresh process, so its figure includes the imports. 30,000 series need about 5 GB of disk.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
from scale import measure

ORIGINS, HORIZON, ROW_GROUP = 40, 12, 2**20
SPREADS = {"": 1.0, "-lo-90": 0.6, "-lo-50": 0.8, "-hi-50": 1.2, "-hi-90": 1.6}
CASES = (("parquet", "sorted"), ("parquet", "shuffled"), ("csv", "sorted"))
IMPORTS = "import jaxdiff; jaxdiff.score"
SCORE = "import sys, jaxdiff; jaxdiff.score(sys.argv[1], by=sys.argv[2:])"


def backtest_rows(rows: np.ndarray, ids: pa.Array, rng: np.random.Generator) -> pa.Table:
    """These rows of a backtest that is sorted by series, cutoff and step."""
    series, origin, step = np.unravel_index(rows, (len(ids), ORIGINS, HORIZON))
    table = {"unique_id": ids.take(series), "ds": origin + step + 2, "cutoff": origin + 1}
    table["y"] = rng.lognormal(4, 1, len(rows))
    for model in ("bass", "naive"):
        median = table["y"] * rng.lognormal(0, 0.3, len(rows))
        table |= {model + suffix: median * spread for suffix, spread in SPREADS.items()}
    return pa.table(table)


def write_backtest(path: Path, count: int, order: str) -> None:
    rng, size = np.random.default_rng(0), count * ORIGINS * HORIZON
    ids = pa.array([f"sku{i:07d}" for i in range(count)])
    rows = rng.permutation(size) if order == "shuffled" else np.arange(size)
    writer_type = pacsv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
    with writer_type(path, backtest_rows(rows[:1], ids, rng).schema) as writer:
        for start in range(0, size, ROW_GROUP):
            writer.write_table(backtest_rows(rows[start : start + ROW_GROUP], ids, rng))


def compare(folder: Path, sizes: list[int], by: list[str]) -> None:
    print(f"The imports alone take {measure(IMPORTS)[1]:.2f} GB.")
    print("| Backtest | Series | Rows | Peak GB | Against the first size |")
    print("|---|---|---|---|---|")
    for form, order in CASES:
        path, peaks = folder / f"backtest.{form}", []
        for size in sizes:
            # Made in another process: Linux counts a parent's peak memory in its child's.
            options = ["--write", str(path), "--series", str(size), "--order", order]
            subprocess.run([sys.executable, __file__, *options], check=True)
            peaks.append(measure(SCORE, path, *by)[1])
            path.unlink()
            case = f"{form}, {order} | {size:,} | {size * ORIGINS * HORIZON:,}"
            print(f"| {case} | {peaks[-1]:.2f} | {peaks[-1] / peaks[0]:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, nargs="+", default=[10_000, 30_000])
    parser.add_argument("--by", nargs="+", default=[], help="score's groups")
    parser.add_argument("--folder", help="where the backtest is written")
    parser.add_argument("--write", type=Path, help="only write the backtest, to this file")
    parser.add_argument("--order", choices=["sorted", "shuffled"], help="of the rows written")
    args = parser.parse_args()
    if args.write:
        write_backtest(args.write, args.series[0], args.order)
        return
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        compare(Path(folder), args.series, args.by)


if __name__ == "__main__":
    main()
