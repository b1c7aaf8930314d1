"""WAPE, MASE and bias in percent, scores by family, and a stored forecast's scores."""

import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses

import jaxdiff
from jaxdiff import InputError, InputWarning

MONTHS = pd.date_range("2022-01-01", periods=18, freq="MS")
SALES = pd.DataFrame(
    {
        "unique_id": np.repeat(["007", "b", "c"], 18),
        "ds": np.tile(MONTHS, 3),
        "y": np.random.default_rng(0).gamma(9, np.repeat([1, 10, 100], 18)),
    }
)
PRODUCTS = pd.DataFrame({"unique_id": ["007", "b", "c"], "Brand": ["x", "x", None]})


def values(scores):
    return scores.set_index("metric")["value"]


def test_mase_and_wape_are_those_of_utilsforecast():
    table = jaxdiff.backtest(SALES, models="naive", h=4, n_windows=1)
    rows, train = table.drop(columns="cutoff"), SALES[SALES["ds"] <= MONTHS[13]]
    scores = values(jaxdiff.score(table, sales=SALES))
    assert scores["mase"] == pytest.approx(losses.mase(rows, ["naive"], 1, train)["naive"].mean())
    assert scores["wape"] == pytest.approx(
        losses.nd(rows.assign(unique_id=0), ["naive"])["naive"][0]
    )
    assert scores["bias_percent"] == pytest.approx(
        100 * (rows["naive"].sum() / rows["y"].sum() - 1)
    )


def test_without_sales_mase_takes_its_scale_from_the_backtests_own_values():
    table = jaxdiff.backtest(SALES, models="naive", h=2)
    own, known = (jaxdiff.score(table, sales=x) for x in (None, SALES[SALES["ds"] > MONTHS[0]]))
    assert values(own)["mase"] == pytest.approx(values(known)["mase"]) and values(own)["mase"] > 0
    totals = jaxdiff.backtest(SALES, models="naive", h=2, totals=True)
    assert np.isnan(values(jaxdiff.score(totals))["mase"])


def test_a_family_is_scored_as_its_products_are_alone():
    table = jaxdiff.backtest(SALES, models="naive", h=2)
    scores = jaxdiff.score(table, by=["brand", "step"], products=PRODUCTS)
    assert set(scores["brand"]) == {"x", "(no brand)"}
    alone = jaxdiff.score(table[table["unique_id"] != "c"], by="step")
    ours = scores[scores["brand"] == "x"].drop(columns="brand").reset_index(drop=True)
    pd.testing.assert_frame_equal(ours, alone)
    with pytest.warns(InputWarning, match="products lacks 1 of the series"):
        jaxdiff.score(table, by="Brand", products=PRODUCTS[:2])
    with pytest.raises(InputError, match="give products with that column"):
        jaxdiff.score(table, by="colour", products=PRODUCTS)
    with pytest.raises(InputError, match="their own column model"):
        jaxdiff.score(table, by="model", products=PRODUCTS.assign(model="m"))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_stored_forecast_is_scored_on_the_periods_that_have_come(suffix, tmp_path):
    path = tmp_path / f"forecast.{suffix}"
    jaxdiff.forecast(SALES, model="naive", h=6, as_of=MONTHS[14], prob_active=True, output=path)
    expected = jaxdiff.score(jaxdiff.backtest(SALES, models="naive", h=3, n_windows=1), sales=SALES)
    pd.testing.assert_frame_equal(jaxdiff.score(path, sales=SALES), expected)
    with pytest.warns(InputWarning, match=r"1 of the products \('c'\) have no sales"):
        jaxdiff.score(path, sales=SALES[:36])


def test_a_forecast_that_cannot_be_scored(tmp_path):
    forecast, totals = jaxdiff.forecast(SALES, model="naive"), tmp_path / "totals.parquet"
    jaxdiff.forecast(SALES, model="naive", totals=True, output=totals)
    faults = {
        "with the sales that followed": (forecast, None),
        "give later sales": (forecast, SALES),
        "give a forecast by product": (forecast.assign(unique_id="all"), SALES),
        "another kind of ds": (forecast.assign(ds=1), SALES),
        "running totals": (totals, SALES),
        "such as aggregate": (jaxdiff.forecast(SALES, model="naive", aggregate="quarter"), SALES),
        "no column cutoff": (jaxdiff.stock(SALES, model="naive"), SALES),
    }
    for message, (table, sales) in faults.items():
        with pytest.raises(InputError, match=message):
            jaxdiff.score(table, sales=sales)


def test_running_totals_and_a_launch_that_never_sold_get_warnings():
    totals = jaxdiff.forecast(SALES, model="naive", h=3, as_of=MONTHS[14], totals=True)
    with pytest.warns(InputWarning, match="looks like running totals"):
        jaxdiff.score(totals, sales=SALES)
    products = pd.DataFrame({"unique_id": ["new"], "launch": [MONTHS[15]]})
    forecast = jaxdiff.forecast(SALES, model="naive", h=3, as_of=MONTHS[14], products=products)
    with pytest.warns(InputWarning, match=r"Not scored: 1 of the products \('new'\)"):
        jaxdiff.score(forecast, sales=SALES, products=products)
