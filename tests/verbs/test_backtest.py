import numpy as np
import pandas as pd
import pytest

import jaxdiff
from tests.samples import noisy_panel

MODELS = ["bass", "tigo-ets", "naive"]


def staggered(count=12):
    """Monthly sales on one calendar, with launches at different dates, zeros and seasons."""
    sales, rng = noisy_panel(count, shortest=20), np.random.default_rng(0)
    month = sales.ds + 2 * pd.factorize(sales.unique_id)[0]
    y = (
        sales.y
        * (1 + 0.3 * np.cos(month * np.pi / 2))
        * ((rng.random(len(sales)) > 0.05) | (sales.ds == 1))
    )
    return sales.assign(ds=pd.date_range("2019-01-01", periods=99, freq="MS")[month], y=y)


@pytest.mark.parametrize(
    "options", [{}, {"season_length": 4, "takeoff": "auto"}, {"totals": True, "mean": True}]
)
def test_a_row_is_the_forecast_from_the_truncated_file(options):
    sales, today = staggered(), pd.Timestamp("2020-10-01")
    table = jaxdiff.backtest(sales, models=MODELS, h=5, **options)
    rows = table[table.cutoff == today]
    assert len(rows) > 30
    for model in MODELS:
        forecast = jaxdiff.forecast(sales[sales.ds <= today], model=model, h=5, **options)
        forecast = rows[["unique_id", "ds"]].merge(forecast, how="left")
        np.testing.assert_allclose(rows[forecast.columns[2:]], forecast.iloc[:, 2:], rtol=1e-9)


@pytest.mark.parametrize("options", [{"season_length": 4, "takeoff": "auto"}, {"prior": "self"}])
def test_later_sales_change_no_earlier_row(options):
    sales, today = staggered(), pd.Timestamp("2020-10-01")
    changed = sales.assign(y=sales.y.where(sales.ds <= today, 1e-3 + sales.y[::-1].to_numpy()))
    before, after = (
        jaxdiff.backtest(x, models=["bass"], h=3, **options).drop(columns="y")
        for x in (sales, changed)
    )
    assert not before.equals(after)
    before, after = (x[x.cutoff <= today].reset_index(drop=True) for x in (before, after))
    pd.testing.assert_frame_equal(before, after)


def test_by_age_a_series_never_learns_from_itself():
    sales = noisy_panel(24)
    own = sales.unique_id == sales.unique_id[0]
    changed = sales.assign(y=sales.y.where(~own | (sales.ds <= 6), 3 * sales.y))
    tables = [
        jaxdiff.backtest(x, models=["bass"], h=2, prior="self", min_train=0)
        for x in (sales, changed)
    ]
    early = (tables[0].unique_id == sales.unique_id[0]) & (tables[0].cutoff <= 6)
    assert tables[0].cutoff.min() == 0
    assert tables[0].bass.notna().all()
    np.testing.assert_array_equal(tables[0].bass[early], tables[1].bass[early])
    assert (tables[0].bass != tables[1].bass)[tables[0].unique_id != sales.unique_id[0]].any()


def test_rows_are_those_with_an_actual_value():
    sales = noisy_panel(5)
    sales.loc[7, "y"] = np.nan
    table = jaxdiff.backtest(sales, models=["naive"], h=3, min_train=2, step_size=2)
    expected = [
        (key, ds, cutoff, y)
        for key, rows in sales.groupby("unique_id")
        for cutoff in range(2, len(rows), 2)
        for ds, y in zip(rows.ds, rows.y, strict=True)
        if cutoff < ds <= cutoff + 3 and y == y
    ]
    assert list(table.iloc[:, :4].itertuples(index=False, name=None)) == expected
    last = sales.assign(y=sales.y.ffill()).rename(columns={"ds": "cutoff", "y": "last"})
    np.testing.assert_allclose(table.naive, table.merge(last, how="left")["last"])


def test_windows_end_a_horizon_before_the_end():
    sales = noisy_panel(3)
    table = jaxdiff.backtest(sales, models=["naive"], h=4, n_windows=2, step_size=3)
    for key, n in sales.groupby("unique_id").size().items():
        assert sorted(set(table.cutoff[table.unique_id == key])) == [n - 7, n - 4]


def test_young_series_do_not_stop_the_run():
    sales = noisy_panel(3)
    table = jaxdiff.backtest(sales, models=["bass", "naive"], min_train=500)
    assert table.empty
    assert table.attrs["summary"]["statuses"]["too_short"]["count"] == 3


MONTHS = pd.date_range("2023-01-01", periods=20, freq="MS")
SPANS = {"steady": (0, 20), "stops": (0, 12), "launches": (12, 20)}
COMING_AND_GOING = pd.concat(
    pd.DataFrame({"unique_id": key, "ds": MONTHS[low:high], "y": 50.0 + np.arange(high - low) % 3})
    for key, (low, high) in SPANS.items()
)
FROM_OCTOBER = {"models": "naive", "h": 4, "as_of": MONTHS[13], "n_windows": 1}


def test_the_periods_after_a_product_stops_are_scored():
    table = jaxdiff.backtest(COMING_AND_GOING, **FROM_OCTOBER).query("unique_id == 'stops'")
    assert table["y"].tolist() == [51, 52, 0, 0]
    assert table["naive"].tolist() == [50] * 4


def test_a_stated_launch_inside_the_horizon_is_scored_and_summed():
    prior = jaxdiff.Prior(parts={"naive": {"first_sales": 40.0, "sd": 1.0}})
    products = pd.DataFrame({"unique_id": ["launches"], "launch": MONTHS[12]})
    options = FROM_OCTOBER | {"prior": prior, "mean": True}
    assert "launches" not in set(jaxdiff.backtest(COMING_AND_GOING, **options)["unique_id"])
    table = jaxdiff.backtest(COMING_AND_GOING, products=products, **options)
    new = table.query("unique_id == 'launches'")
    assert new[["ds", "cutoff", "y", "naive"]].values.tolist() == [
        [MONTHS[12], MONTHS[9], 50, 40],
        [MONTHS[13], MONTHS[9], 51, 40],
    ]
    sums = jaxdiff.backtest(COMING_AND_GOING, products=products, sum_by="all", **options)
    columns = ["y", "naive-mean"]
    np.testing.assert_allclose(sums[columns], table.groupby("ds")[columns].sum())
