"""`overrides`, against the same changes made with pandas to the untouched forecast and paths."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from jaxdiff import InputError, InputWarning

WEEKS = pd.date_range("2024-01-07", periods=40, freq="W")
AHEAD = WEEKS[20:]
IDS = ["007", "b", "c", "d"]
SALES = pd.DataFrame(
    {
        "unique_id": np.repeat(IDS, 20),
        "ds": np.tile(WEEKS[:20], 4),
        "y": np.random.default_rng(0).lognormal(6, 0.1, 80).round(),
    }
)
PRODUCTS = pd.DataFrame({"unique_id": IDS, "brand": [*"xxyy"], "size": [1, 2, 1, 2]})
RUN = {"model": "naive", "h": 4, "products": PRODUCTS}
ENDS = ["", "-lo-90", "-lo-50", "-hi-50", "-hi-90"]
MIXED = pd.DataFrame(
    [
        {"unique_id": "b", "start": AHEAD[1], "end": AHEAD[2], "factor": 2},
        {"brand": "x", "start": AHEAD[2], "factor": 0.5, "note": "A rival"},
        {"unique_id": "c", "end": AHEAD[0], "factor": 0},
    ]
)
FACTORS = np.array([[1, 1, 0.5, 0.5], [1, 2, 1, 0.5], [0, 1, 1, 1], [1, 1, 1, 1]])

pytestmark = pytest.mark.filterwarnings("ignore:Nothing uses")


def rows(*stated):
    return pd.DataFrame(stated)


def grid(table, column="naive"):
    return table[column].to_numpy().reshape(4, -1)


def test_factors_scale_every_quantile_and_the_untouched_forecast_is_kept():
    plain = jaxdiff.forecast(SALES, mean=True, **RUN)
    table, fits = jaxdiff.forecast(SALES, mean=True, overrides=MIXED, fits=True, **RUN)
    for end in [*ENDS, "-mean"]:
        np.testing.assert_allclose(grid(table, f"naive{end}"), FACTORS * grid(plain, f"naive{end}"))
        assert table[f"naive_untouched{end}"].equals(plain[f"naive{end}"])
    assert fits["flags"].str.endswith("overridden").tolist() == [True, True, True, False]
    assert table.attrs["summary"]["overrides"] == {"1": 2, "2": 4, "3": 1}


def test_paths_totals_sums_and_stock_follow():
    plain = jaxdiff.sample(SALES, paths=4000, **RUN)
    paths = jaxdiff.sample(SALES, paths=4000, overrides=MIXED, **RUN)["y"].to_numpy()
    expected = plain["y"].to_numpy().reshape(4, 4, -1) * FACTORS[..., None]
    np.testing.assert_allclose(paths, expected.ravel(), rtol=1e-6)

    totals = jaxdiff.forecast(SALES, totals=True, overrides=MIXED, **RUN)
    upper = np.quantile(expected.cumsum(1), 0.95, axis=2)
    np.testing.assert_allclose(grid(totals, "naive-hi-90"), upper, rtol=0.03)
    assert (grid(totals)[3] == grid(jaxdiff.forecast(SALES, totals=True, **RUN))[3]).all()
    stock = jaxdiff.stock(SALES, model="naive", products=PRODUCTS, overrides=MIXED)
    np.testing.assert_allclose(stock["stock_needed"], grid(totals, "naive-hi-90")[:, -1])

    whole = jaxdiff.forecast(SALES, sum_by="all", overrides=MIXED, **RUN)
    np.testing.assert_allclose(whole["naive"], np.median(expected.sum(0), 1), rtol=0.02)
    untouched = jaxdiff.forecast(SALES, sum_by="all", **RUN)["naive"]
    np.testing.assert_allclose(whole["naive_untouched"], untouched)


def test_a_value_is_the_median_the_later_one_counts_and_factors_act_on_it():
    stated = rows(
        {"unique_id": "b", "start": AHEAD[0], "end": AHEAD[2], "value": 100},
        {"unique_id": "b", "ds": AHEAD[1], "value": 50},
        {"unique_id": "all", "ds": AHEAD[2], "factor": 3},
    )
    table = jaxdiff.forecast(SALES, overrides=stated, **RUN)
    np.testing.assert_allclose(grid(table)[1, :3], [100, 50, 300])
    spread = (grid(table, f"{x}-hi-90") / grid(table, x) for x in ("naive", "naive_untouched"))
    np.testing.assert_allclose(*spread)


def test_a_value_far_above_the_forecast_does_not_inflate_its_interval():
    stated = rows({"unique_id": "b", "ds": AHEAD[0], "value": 100_000})
    row = jaxdiff.forecast(SALES, overrides=stated, **RUN).iloc[4]
    margin = row["naive_untouched-hi-90"] - row["naive_untouched"]
    assert [row["naive"], row["naive-hi-90"]] == pytest.approx([100_000, 100_000 + 2 * margin])


def test_a_launch_that_the_model_cannot_forecast_takes_a_value_and_no_factor():
    run = RUN | {"products": pd.DataFrame({"unique_id": ["new"], "launch": [AHEAD[2]]})}
    stated = rows({"unique_id": "new", "start": AHEAD[2], "end": AHEAD[3], "value": 300})
    totals = jaxdiff.forecast(SALES, overrides=stated, totals=True, **run)
    assert totals["naive-hi-90"][-4:].tolist() == [0, 0, 300, 600]
    with pytest.warns(InputWarning, match="change none of the periods"):
        jaxdiff.forecast(SALES, overrides=rows({"unique_id": "new", "factor": 2}), **run)


def test_a_familys_value_that_cannot_be_met_is_named():
    run = RUN | {"products": PRODUCTS.assign(end=[AHEAD[0], AHEAD[0], None, None])}
    stated = rows({"brand": "x", "start": AHEAD[0], "end": AHEAD[1], "value": 300})
    with pytest.warns(InputWarning, match=r"not met in every period: 1 \(x\)"):
        jaxdiff.forecast(SALES, overrides=stated, **run)


def test_rows_may_mix_days_and_months_on_aggregated_sales():
    stated = rows(
        {"brand": "x", "start": "2024-06", "end": "2024-06", "value": 900},
        {"unique_id": "c", "start": "2024-07-15", "end": "2024Q3", "factor": 0},
    )
    table = jaxdiff.forecast(SALES, overrides=stated, aggregate="month", sum_by="brand", **RUN)
    assert table.set_index(["unique_id", "ds"])["naive"]["x", "2024-06-01"] == pytest.approx(900)
    assert (table["naive"] < 0.7 * table["naive_untouched"])[4:].tolist() == [0, 0, 1, 1]


def test_a_value_revives_a_product_that_has_stopped():
    ended = PRODUCTS.assign(end=[WEEKS[19], None, None, None])
    stated = rows({"unique_id": "007", "ds": AHEAD[1], "value": 30})
    options = RUN | {"products": ended, "overrides": stated}
    assert grid(jaxdiff.forecast(SALES, **options))[0].tolist() == [0, 30, 0, 0]
    totals = jaxdiff.forecast(SALES, totals=True, **options)
    assert grid(totals, "naive-lo-90")[0].tolist() == [0, 30, 30, 30]
    assert set(jaxdiff.sample(SALES, **options).query("unique_id == '007'")["y"]) == {0, 30}


@pytest.mark.parametrize("how", ["memory", "partitions", "forecaster"])
def test_a_familys_value_is_the_median_of_its_sum(how, tmp_path):
    stated = rows(
        {"brand": "x", "start": AHEAD[0], "end": AHEAD[1], "value": 1},
        {"brand": "x", "start": AHEAD[1], "end": AHEAD[2], "value": 500},
        {"unique_id": "b", "factor": 3},
    )
    options = {"overrides": stated, "sum_by": "brand"}
    if how == "forecaster":
        table = jaxdiff.Forecaster("naive", products=PRODUCTS).fit(SALES).predict(4, **options)
    elif how == "partitions":
        path = tmp_path / "sums.parquet"
        summary = jaxdiff.forecast(SALES, output=path, partition_rows=25, **options, **RUN)
        assert (summary.partitions > 1, summary.overrides) == (True, {"1": 2, "2": 4, "3": 4})
        table = pd.read_parquet(path)
    else:
        table = jaxdiff.forecast(SALES, **options, **RUN)
    np.testing.assert_allclose(table["naive"][:3], [1, 500, 500], rtol=1e-5)
    assert table["naive"][4:].equals(table["naive_untouched"][4:])


def test_a_value_for_all_is_met_after_those_of_the_families():
    stated = rows(
        {"unique_id": "all", "ds": AHEAD[0], "value": 4000},
        {"brand": "x", "size": 2, "ds": AHEAD[0], "value": 10},
    )
    with pytest.warns(InputWarning, match=r"may not be met: 2 \(x, 2\)"):
        sums = jaxdiff.forecast(SALES, overrides=stated, sum_by=["all", "unique_id"], **RUN)
    first = sums.groupby("unique_id")["naive"].first()
    assert first["all"] == pytest.approx(4000, rel=1e-5) and 20 < first["b"] < 45


def test_partitions_give_the_table_of_one_run(tmp_path):
    path = tmp_path / "forecast.parquet"
    summary = jaxdiff.forecast(SALES, overrides=MIXED, output=path, partition_rows=25, **RUN)
    stored = pd.read_parquet(path).sort_values(["unique_id", "ds"], ignore_index=True)
    assert_frame_equal(stored, jaxdiff.forecast(SALES, overrides=MIXED, **RUN), check_dtype=False)
    assert summary.overrides == {"1": 2, "2": 4, "3": 1}


def test_the_remaining_market_and_the_last_buy_follow():
    sales = jaxdiff.simulate(3, length=20, seed=1)
    ids, run = sales["unique_id"].unique(), {"model": "bass", "prior": "weak"}
    stated = rows(
        {"unique_id": ids[0], "factor": 2}, {"unique_id": ids[1], "start": 23, "factor": 0}
    )
    totals, plain = jaxdiff.forecast(sales, h=2, totals=True, fits=True, **run)
    fits = jaxdiff.forecast(sales, h=2, fits=True, overrides=stated, **run)[1]
    left = plain["market_remaining"]
    expected = [2 * left[0], totals["bass"][3], left[2]]
    np.testing.assert_allclose(fits["market_remaining"], expected, rtol=0.02)
    np.testing.assert_allclose(
        fits["market_total"] - plain["market_total"], fits["market_remaining"] - left
    )
    before, after = (jaxdiff.stock(sales, **run, overrides=x)["last_buy"] for x in (None, stated))
    assert (after / before)[[0, 2]].tolist() == pytest.approx([2, 1], rel=0.03)


def test_dates_mean_the_same_for_a_product_that_is_yet_to_launch():
    products = pd.DataFrame({"unique_id": ["new"], "launch": [AHEAD[2]], "volume": [1000]})
    run = {"model": "bass", "prior": "weak", "products": products}
    stated = rows({"unique_id": "new", "start": AHEAD[4], "factor": 0})
    new = jaxdiff.forecast(SALES, h=6, overrides=stated, totals=True, **run).iloc[-6:]
    assert (np.diff(new["bass"], prepend=0) > 0).tolist() == [0, 0, 1, 1, 0, 0]
    stock = jaxdiff.stock(SALES, lead_time=1, overrides=stated, **run)
    assert stock["last_buy"].iloc[-1] == pytest.approx(new["bass-hi-90"].iloc[-1], rel=0.1)


def test_a_spreadsheets_table_is_read_as_it_was_typed(tmp_path):
    (path := tmp_path / "mine.csv").write_text(
        "SKU;Brand;From;To;Factor;Comment;Author\n007;;01.06.2024;;1,5;=fair;me\n;y;;2024-05;0,5;;\n"
    )
    with pytest.warns(InputWarning, match="Nothing uses 'Author'"):
        table = jaxdiff.forecast(SALES, overrides=path, dayfirst=True, **RUN)
    ratio = grid(table) / grid(table, "naive_untouched")
    np.testing.assert_allclose(ratio[[0, 1, 2]], [[1, 1.5, 1.5, 1.5], [1] * 4, [0.5, 0.5, 1, 1]])
    with pytest.raises(InputError, match="input"):
        jaxdiff.forecast(SALES, overrides=path, dayfirst=True, output=path, **RUN)


def test_ids_that_lost_their_zeros_still_match():
    table = jaxdiff.forecast(SALES, overrides=rows({"unique_id": 7, "factor": 0}), **RUN)
    assert (grid(table) == 0).all(1).tolist() == [True, False, False, False]


def test_rows_that_do_nothing_are_named():
    stated = rows(
        {"unique_id": "bb", "factor": 2},
        {"brand": "z", "factor": 2},
        {"unique_id": "b", "start": AHEAD[9], "factor": 2},
        {"unique_id": "c", "end": WEEKS[3], "factor": 2},
        {"unique_id": "d", "ds": AHEAD[0], "value": 1},
        {"unique_id": "d", "ds": AHEAD[0], "value": 2},
    )
    with pytest.warns(InputWarning) as caught:
        summary = jaxdiff.forecast(SALES, overrides=stated, **RUN).attrs["summary"]
    said = " ".join(str(each.message) for each in caught)
    assert "match no product: 1 (bb), 2 (z)." in said
    assert "none of the periods ahead: 3 (b), 4 (c), 5 (d)." in said
    assert "Applied 1 of the 6 overrides." in summary["notes"]


def test_a_table_with_no_rows_changes_nothing():
    table = jaxdiff.forecast(SALES, overrides=MIXED.iloc[:0], **RUN)
    assert table["naive"].equals(table["naive_untouched"])


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"colour": "red", "factor": 2}, "does not say which products"),
        ({"unique_id": None, "factor": 2}, "Row 1 of overrides names no product"),
        ({"unique_id": "b"}, "needs a factor or a value"),
        ({"unique_id": "b", "factor": 1, "value": 1}, "and not both"),
        ({"unique_id": "b", "factor": -0.2}, "is negative"),
        ({"unique_id": "b", "factor": "twice"}, "overrides' factor, row 1"),
        ({"unique_id": "b", "factor": "120%"}, "is in percent"),
        ({"unique_id": "b", "value": 3}, "a value with no end"),
        ({"unique_id": "b", "factor": 2, "ds": AHEAD[0], "end": AHEAD[1]}, "ds beside start"),
        ({"unique_id": "b", "factor": 2, "start": AHEAD[2], "end": AHEAD[0]}, "ends before"),
        ({"unique_id": "b", "factor": 2, "start": 5}, "ds holds dates"),
        ({"unique_id": "b", "factor": 2, "start": "soon"}, "overrides' start"),
    ],
)
def test_faults_are_named(stated, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.forecast(SALES, overrides=rows(stated), **RUN)


def test_a_familys_value_needs_one_calendar_and_one_origin():
    stated = rows({"brand": "x", "ds": 21, "value": 9})
    by_age = SALES.assign(ds=np.tile(np.arange(1, 21), 4))
    with pytest.raises(InputError, match="share no calendar"):
        jaxdiff.forecast(by_age, overrides=stated, **RUN)
    with pytest.raises(InputError, match="backtest cannot use"):
        jaxdiff.backtest(by_age, models="naive", products=PRODUCTS, overrides=stated)


def test_a_backtest_and_a_stored_forecast_say_whether_overrides_helped():
    promoted = SALES.assign(y=SALES["y"] * np.where(SALES["ds"] == WEEKS[18], 3, 1))
    for factor, outcome, better in ((3, "helped", 4), (0.5, "did harm", 0)):
        stated = rows({"unique_id": "all", "ds": WEEKS[18], "factor": factor})
        backtest = jaxdiff.backtest(promoted, models="naive", h=3, n_windows=1, overrides=stated)
        stored = jaxdiff.forecast(promoted, model="naive", h=3, as_of=WEEKS[16], overrides=stated)
        scores = jaxdiff.score(stored, sales=promoted)
        assert_frame_equal(scores, jaxdiff.score(backtest, sales=promoted))
        (note,) = scores.attrs["summary"]["notes"]
        assert note.startswith(f"The overrides {outcome}. They changed 4 forecasts of naive")
        errors = abs(backtest["naive"] - backtest["y"])[backtest["ds"] == WEEKS[18]].sum()
        assert f"add up to {errors:,.6g} with them" in note and f"{better} of 4 products" in note
