"""The samples that release 0.1.0 made or was given, and what it answered."""

import functools
import json
from pathlib import Path

import pandas as pd

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = Path(__file__).with_name("expected")
PRIOR, STUDY = SAMPLES / "prior-1.json", SAMPLES / "study-1.json"
CLOCKS = ("numbered", "dated")
TODAY = pd.Timestamp("2025-06-30")


@functools.cache
def expected(name):
    return json.loads((EXPECTED / f"{name}.json").read_text("utf-8"))


def sales(name, clock="numbered"):
    """Dated sales are weekly, and every series of them ends today."""
    table = pd.read_csv(SAMPLES / f"{name}.csv")
    if clock == "numbered":
        return table
    return table.assign(ds=_dates(table["ds"], table.groupby("unique_id")["ds"].transform("max")))


def products(name, of, clock="numbered"):
    """Facts about the sales `of`, with launches and ends on the same clock."""
    table = pd.read_csv(SAMPLES / f"{name}.csv")
    if clock == "numbered":
        return table
    ages = table["unique_id"].map(sales(of).groupby("unique_id")["ds"].max()).fillna(0)
    return table.assign(launch=_dates(table["launch"], ages), end=_dates(table["end"], ages))


def _dates(periods, ages):
    return TODAY + pd.to_timedelta(7 * (periods - ages), unit="D")
