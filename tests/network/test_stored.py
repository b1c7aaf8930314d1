"""A saved prior with network layout 2, and what it forecast for a simulated shop."""

import json
from pathlib import Path

import pandas as pd
import pytest

import jaxdiff

FORMATS = Path(__file__).with_name("formats")
PRIOR = FORMATS / "prior-layout-2.json"


def test_layout_2_opens_whole():
    saved = json.loads(PRIOR.read_text())
    assert saved["parts"]["networks"]["layout"] == 2
    assert jaxdiff.Prior.load(PRIOR).to_json() == saved


def test_layout_2_forecasts_as_it_did():
    """With drivers, a season, a label, successors about to launch and products that stopped."""
    options = {"products": FORMATS / "products.csv", "h": 6, "level": [90], "mean": True}
    with pytest.warns(jaxdiff.InputWarning, match="first for 's20'"):
        table = jaxdiff.forecast(FORMATS / "sales.csv", prior=PRIOR, **options)
    expected = pd.read_csv(FORMATS / "forecast.csv", parse_dates=["ds"])
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-3, atol=1e-3)
