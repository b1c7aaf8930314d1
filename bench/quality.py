"""How often each curve's fit is as good as the best of many SciPy starts.

    python bench/quality.py PANEL... [--models bass/log tigo/log ...] [--every 1] [--starts 10]

A panel is a long table with no gaps. Only series on which SciPy finds a finite optimum count.
"""

import argparse
import multiprocessing

import numpy as np
import pandas as pd
from scipy_fits import search

import jaxdiff

MODELS = "bass/log bass/additive tigo/log tigo-ets/log gsg/log gompertz/log weibull/log"
MODELS += " logistic/additive trapezoid/additive"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="+")
    parser.add_argument("--models", nargs="+", default=MODELS.split())
    parser.add_argument("--every", type=int, default=1, help="use only every n-th series")
    parser.add_argument("--starts", type=int, default=10)
    args = parser.parse_args()
    panels = [jaxdiff.read(path) for path in args.panels]
    series = [rows.y.to_numpy() for panel in panels for _, rows in panel.groupby("unique_id")]
    series = [np.trim_zeros(y, "f") for y in series[:: args.every]]
    sales = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": np.arange(1, len(y) + 1), "y": y})
        for i, y in enumerate(series)
    )
    print("| Model | Series | As good | Better | float32: as good | float32: error of t* |")
    print("|---|---|---|---|---|---|")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name in args.models:
            model, errors = name.split("/")
            best, finite = np.transpose(
                pool.starmap(search, [(model, errors, y, args.starts) for y in series])
            )
            double, single = (
                jaxdiff.fit(sales, model=model, errors=errors, precision=precision)[finite > 0]
                for precision in ("float64", "float32")
            )
            ratio, rough = (table.sse / best[finite > 0] for table in (double, single))
            moved = (single.t_star / double.t_star - 1).abs().median()
            print(
                f"| `{model}`, {errors} | {len(ratio)} | {np.mean(ratio <= 1.001):.1%} "
                f"| {np.mean(ratio < 0.999):.1%} | {np.mean(rough <= 1.001):.1%} | {moved:.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
