"""Train the networks that ship in the package, on made-up lives and four open panels.

    python scripts/pretrain.py DATA

DATA is a folder with the Parquet files of `PANELS`, each with the columns unique_id, ds and y.
docs/pretrained.md says where they come from. The same seed and data give the same weights on one
kind of processor. Training takes about an hour of processor time.
"""

import argparse
import hashlib
import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from jaxdiff.data.ragged import offsets_of
from jaxdiff.engine import runtime
from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.pretrained import shipped
from jaxdiff.forecasters.network.pretrained.training import Recipe, pretrain

PANELS = ("corpus/github_topics", "corpus/flu_waves", "panels/names", "panels/mobile")


def read_panel(path: Path) -> TrainingSeries:
    rows = pd.read_parquet(path, columns=["unique_id", "ds", "y"]).sort_values(["unique_id", "ds"])
    lengths = rows.groupby("unique_id").size().to_numpy()
    values = np.maximum(rows["y"].to_numpy(float), 0)
    return TrainingSeries(values, offsets_of(lengths), np.arange(len(lengths)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--output", type=Path, default=shipped.FILE)
    parser.add_argument("--seed", type=int, default=0)
    for name, default in Recipe._field_defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default)
    args = parser.parse_args()
    paths = {name: args.data / f"{name}.parquet" for name in PANELS}
    if missing := [str(path) for path in paths.values() if not path.is_file()]:
        sys.exit(f"These files are missing: {', '.join(missing)}")
    if not args.output.parent.is_dir():
        sys.exit(f"There is no folder {args.output.parent} to write to.")

    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("jaxdiff").setLevel(logging.INFO)
    recipe = Recipe(*(getattr(args, name) for name in Recipe._fields))
    with runtime.running_on("cpu"):
        learnt = pretrain([read_panel(path) for path in paths.values()], recipe, args.seed)
    digests = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in paths.items()}
    shipped.write(args.output, learnt, {"seed": args.seed, **recipe._asdict(), "sha256": digests})
    print(f"Wrote {args.output}, {args.output.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
