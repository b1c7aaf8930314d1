"""Runs on files in the current folder, so that no sample holds a machine's path."""

import contextlib
import io
import json
import shutil

import jaxdiff
from jaxdiff import cli
from tests.released import stored

WORK = ".result.parquet.jaxdiff"
BENCH = "bench --models bass --lengths 12 --batches 12 --precisions float64 --json -"


def bring_sales():
    shutil.copyfile(stored.SAMPLES / "sound.csv", "sound.csv")


def partitioned(output="result.parquet", **options):
    """In three partitions."""
    return jaxdiff.fit("sound.csv", output=output, partition_rows=20, **options)


def interrupt():
    def press_ctrl_c(done, total):
        if done >= total:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        partitioned(progress=press_ctrl_c)


def nightly(since, output="tonight.parquet", prior="weak"):
    """The peaks of fewer periods than the samples had: one product is gone, and one is new."""
    sales = stored.sales("sound").replace({"unique_id": {"brief": "new"}})
    files = {"output": output, "since": since, "summary": "summary.json"}
    return jaxdiff.peak(sales[sales["ds"] <= 7], draws=0, prior=prior, **files)


def bench():
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert cli.run(BENCH.split()) == 0
    return json.loads(out.getvalue())
