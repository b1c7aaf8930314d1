"""The page's totals, against `forecast` with `sum_by` and `totals`; and what explains a product."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError, cli
from jaxdiff.reporting.words import amount, between

WEEKS = pd.date_range("2024-01-07", periods=30, freq="W")
SALES = pd.DataFrame(
    {
        "unique_id": np.repeat([*"abcd"], 21),
        "ds": np.tile(WEEKS[:21], 4),
        "y": np.random.default_rng(0).lognormal(6, 0.2, 84).round(),
    }
)
SALES.loc[20, "y"] = 5000
PRODUCTS = pd.DataFrame({"unique_id": [*"abcd"], "line": [*"xxyy"]})
OVERRIDES = pd.DataFrame({"line": ["y"], "start": ["2024-06-09"], "factor": 2, "note": "<b>Fair"})
RUN = {"model": "naive", "h": 4, "products": PRODUCTS}
ENDS = ["naive", "naive-lo-90", "naive-hi-90"]

pytestmark = pytest.mark.filterwarnings("ignore:Nothing uses")


@pytest.mark.parametrize("more", ["", "--partition-rows 30"])
def test_the_commands_page_has_the_intervals_of_sums_and_totals(
    more, tmp_path, monkeypatch, read_page, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, table in {"sales": SALES, "products": PRODUCTS, "mine": OVERRIDES}.items():
        table.to_csv(f"{name}.csv", index=False)
    jaxdiff.forecast(SALES, as_of=WEEKS[19], output="f.csv", **RUN)
    line = "forecast sales.csv --model naive --h 4 --products products.csv --overrides mine.csv"
    assert (
        cli.run(f"{line} -o f.csv --since f.csv --report f.html --family line {more}".split()) == 0
    )
    assert "Warning" not in capsys.readouterr().err
    assert {path.name for path in Path().glob("[f.]*")} == {"f.csv", "f.html"}
    page, run = read_page(Path("f.html")), RUN | {"overrides": OVERRIDES}

    sums = jaxdiff.forecast(SALES, sum_by=["all", "line"], **run)
    totals = jaxdiff.forecast(SALES, sum_by=["all", "line"], totals=True, **run)
    for one in page.data("sums"):
        rows, figures = sums["unique_id"] == (one["family"] or "all"), one["periods"]["figures"]
        shown = np.array([figures[x].split() for x in ("forecast", "low", "high")], float)
        np.testing.assert_allclose(shown.T, sums.loc[rows, ENDS], rtol=1e-5)
        median, *ends = totals.loc[rows, ENDS].iloc[-1]
        assert f"{amount(median)} 90% range: {between(*ends)}" in page.text
    assert f"The last 4 weeks sold {amount(SALES['y'][SALES['ds'] > WEEKS[16]].sum())}" in page.text

    own = jaxdiff.forecast(SALES, totals=True, **run).groupby("unique_id")[ENDS].last()
    median, *ends = own.loc["c"]
    assert f"{amount(median)} over the next 4 weeks (90% range: {between(*ends)})" in page.card("c")
    assert "y: times 2 from 2024-06-09. <b>Fair" in page.card("c")
    assert ["untouched" in page.cards[x]["periods"]["figures"] for x in "ac"] == [False, True]
    assert "Last week outside its range a sold 5,000, not" in page.text
    assert "Forecast moved a from" in page.text


def test_without_paths_the_products_figures_are_added_and_the_page_says_so(page_of):
    forecast = jaxdiff.forecast(SALES, **RUN)
    page = page_of(forecast=forecast, products=PRODUCTS, family="line")
    median, *ends = forecast[ENDS][:8].sum()
    assert (
        f"x , next 4 weeks {amount(median)} If all products are low, or all high: {between(*ends)}"
        in page.text
    )
    totals = jaxdiff.forecast(SALES, totals=True, **RUN)
    assert (
        f"weeks {amount(totals['naive'][3::4].sum())} "
        in page_of(forecast=totals, totals=True).text
    )


def test_products_by_age_are_added_step_by_step(page_of):
    forecast = pd.DataFrame({"unique_id": [*"aabb"], "ds": [3, 4, 9, 8], "m": [1, 2, 20, 10]})
    (whole,) = page_of(forecast=forecast).data("sums")
    assert whole["periods"]["figures"] == {"forecast": "11 22"}


def test_drivers_and_like_products_are_told_in_words(tables, page_of):
    effects = pd.DataFrame(
        {
            "unique_id": "soon",
            "driver": ["price", "promo", "days"],
            "measure": ["elasticity", "uplift", "uplift"],
            "at": [np.nan, 1, 7],
            "effect": [-2, 0.5, np.nan],
            "effect-lo-90": [-3, 0.25, np.nan],
            "effect-hi-90": [-1, 0.75, np.nan],
        }
    )
    weights = pd.DataFrame({"unique_id": "soon", "rank": [2, 1], "analogue": ["far", "near"]})
    products = pd.DataFrame({"unique_id": ["soon"], "predecessor": ["past"]})
    card = page_of(**tables, effects=effects, weights=weights, products=products).cards["soon"]
    assert card["drivers"] == [
        "When price is 10% higher, sales change by -17% (90% range: -25% to -9%).",
        "With promo, sales change by +50% (90% range: +25% to +75%).",
    ]
    assert [name for name, _ in card["alike"]] == ["past", "near", "far"]


def test_tables_of_other_runs_are_refused(page_of):
    forecast, shorter = jaxdiff.forecast(SALES, **RUN), RUN | {"h": 3}
    faults = {
        "other products, periods or levels": {"running_totals": jaxdiff.forecast(SALES, **shorter)},
        "other periods or models": {"paths": jaxdiff.sample(SALES, sum_by="all", **shorter)},
        "neither all nor any family": {"paths": jaxdiff.sample(SALES, **RUN)},
        "family is 'colour'": {"family": "colour", "products": PRODUCTS},
        "give forecast too": {"forecast": None, "running_totals": forecast},
    }
    for message, arguments in faults.items():
        with pytest.raises(InputError, match=message):
            page_of(**{"forecast": forecast} | arguments)


def test_a_family_called_all_a_product_that_is_gone_and_a_stored_forecasts_scores(
    tmp_path, monkeypatch, read_page
):
    monkeypatch.chdir(tmp_path)
    SALES[SALES["unique_id"] != "d"].to_csv("sales.csv", index=False)
    pd.DataFrame({"unique_id": [*"abc"], "group": ["all", "all", "y"]}).to_csv("p.csv", index=False)
    jaxdiff.forecast(SALES, as_of=WEEKS[19], output="then.csv", **RUN)
    line = "forecast sales.csv --model naive --h 4 --products p.csv --since then.csv --report-id c"
    assert cli.run(f"{line} -o f.csv --report f.html".split()) == 0
    page = read_page(Path("f.html"))
    assert "1 product gone since the earlier forecast d was" in page.text and page.drawn == ["c"]
    assert {x["family"]: x["exact"] for x in page.data("sums")} == {
        None: True,
        "all": False,
        "y": True,
    }
    assert f"y 1 {amount(page.column('Next 4 weeks')['c'])} " in page.text
    assert cli.run(["score", "then.csv", "--sales", "sales.csv", "--report", "s.html"]) == 0
    assert "naive" in read_page(Path("s.html")).text
