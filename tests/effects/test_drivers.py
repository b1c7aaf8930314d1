import json

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError
from jaxdiff.forecasters.effects.gains import gain_notes
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.preparation import Preparation, prepare

DRIVERS = ["price", "promo"]
UNLEARNT = Effects.unlearnt(Preparation())


def table_of(effects, series, driver):
    table = effects.fit(series)[0].table().query("driver == @driver")
    return table.set_index(series.ids.take(table.index))


def steady(weeks, **columns):
    dates = pd.date_range("2024-01-01", periods=weeks, freq="7D")
    return pd.DataFrame({"unique_id": "a", "ds": dates, "y": 100.0} | columns)


@pytest.mark.parametrize(("driver", "measure"), [("price", "elasticity"), ("promo", "uplift")])
@pytest.mark.parametrize("has_history", [True, False])
def test_each_products_effect_is_recovered_within_its_interval(
    portfolio, learnt, batch, driver, measure, has_history
):
    sales, truth = portfolio
    table = table_of(learnt if has_history else UNLEARNT, batch(sales, drivers=DRIVERS), driver)
    true = truth[measure][table.index]
    assert set(table["measure"]) == {measure}
    assert table["effect"].mean() == pytest.approx(true.mean(), rel=0.03 if has_history else 0.1)
    assert (table["effect"] - true).abs().median() < 0.45 * true.std()
    assert 0.84 < true.between(table["effect-lo-90"], table["effect-hi-90"]).mean() < 0.97


def test_a_product_starts_from_the_portfolios_effect_and_grows_sure_of_its_own(
    portfolio, learnt, batch
):
    sales, truth = portfolio
    series = batch(sales, drivers=DRIVERS)
    old = np.flatnonzero(series.length >= 80)
    true = truth["elasticity"].to_numpy()[old]
    tables = [table_of(learnt, series.cut(old, 0 * old + n), "price") for n in (0, 20, 80)]
    np.testing.assert_allclose(tables[0]["effect"], -1.5, atol=0.12)
    np.testing.assert_allclose(tables[0]["effect_se"], 2 / 12**0.5, rtol=0.25)
    assert (np.diff([table["effect_se"].mean() for table in tables]) < -0.05).all()
    assert (np.diff([(table["effect"] - true).abs().mean() for table in tables]) < -0.03).all()


def test_a_launch_takes_the_effect_of_its_family(portfolio, batch):
    sales, truth = portfolio
    brands = np.where(truth["uplift"] > 0.6, "loud", "quiet")
    products = pd.DataFrame({"unique_id": truth.index, "brand": brands})
    series = batch(sales, drivers=DRIVERS, products=products, attributes=["brand"])
    effects = Effects.learn(series, Preparation(attributes=("brand",)))
    unborn = series.cut(np.arange(200), np.zeros(200, int))
    found = table_of(effects, unborn, "promo")["effect"].groupby(brands).mean()
    np.testing.assert_allclose(found[["quiet", "loud"]], [0.4, 0.8], atol=0.07)


def test_a_past_promotion_leaves_the_level_and_a_planned_one_lifts_its_weeks(learnt, batch):
    promo = np.isin(np.arange(34), [28, 29, 32])
    sales = steady(34, price=9.0, promo=1.0 * promo, y=np.where(promo, 180.0, 100.0))
    fitted, baseline = learnt.fit(batch(sales, drivers=DRIVERS, as_of=sales["ds"][29]))
    assert np.ptp(np.log(baseline.values)) < 0.06
    ahead = baseline.values[:28].mean() * np.exp(fitted.log_lift(np.arange(1, 7)[None])[0])
    np.testing.assert_allclose(ahead[:4], [100, 100, 180, 100], rtol=0.06)
    # With no plan the usual share of promotions stands in, and not that of the last weeks.
    assert (ahead[4:] < 108).all()


def test_the_gains_are_reported_and_a_driver_that_harms_is_dropped(portfolio, batch):
    sales = portfolio[0].assign(noise=np.random.default_rng(0).random(len(portfolio[0])))
    series = batch(sales, drivers=[*DRIVERS, "noise"])
    effects = Effects.learn(series, Preparation())
    gains = effects.gains["drivers"]
    assert min(gains["price"], gains["promo"]) > 0.02
    assert gains["noise"] < 0
    assert set(effects.fit(series)[0].table()["driver"]) == set(DRIVERS)
    used, dropped = gain_notes(effects.to_json())
    assert f"price {gains['price']:.1%}" in used
    assert dropped.endswith(": noise.")


def test_a_driver_can_shut_the_shop(portfolio, batch):
    sales = portfolio[0].assign(shut=lambda rows: rows["ds"].dt.day == 1)
    sales = sales.assign(y=sales["y"].where(~sales["shut"], 0))
    series = batch(sales, drivers=["shut"], as_of="2024-03-18")
    fitted, baseline = Effects.learn(series, Preparation()).fit(series)
    assert (np.isinf(fitted.log_lift(np.array([[1, 2, 3]]))) == [False, True, False]).all()
    assert np.nanmin(baseline.values) > 0
    assert set(fitted.table()["effect"]) == {-1}


def test_nothing_sells_where_no_shop_is_planned(batch):
    shops = np.append(np.random.default_rng(0).integers(20, 90, 40), [50, 0, 50])
    sales = steady(43, shops=shops, y=np.append(10.0 * shops[:40], [np.nan] * 3))
    lift = UNLEARNT.fit(batch(sales, drivers=["shops"]))[0].log_lift(np.array([[1, 2, 3]]))
    assert (np.isinf(lift) == [False, True, False]).all()


def test_nothing_after_a_cutoff_and_no_neighbour_changes_a_fit(portfolio, learnt, batch):
    sales, cutoff = portfolio[0], pd.Timestamp("2023-11-06")
    later = sales["ds"] > cutoff
    other = sales.assign(y=sales["y"].mask(later, 7.0))
    other["price"] = other["price"].mask(sales["ds"] > cutoff + pd.Timedelta(weeks=4), 1e4)
    known = sales.assign(y=sales["y"].mask(later))[sales["unique_id"] == "s2"]
    steps = np.arange(1, 5)[None]

    def results(effects, series):
        fitted, baseline = effects.fit(series)
        at = list(series.ids).index("s2")
        past = baseline.values[baseline.start[at] :][: baseline.length[at]]
        return np.r_[past, fitted.log_lift(steps)[at], fitted.log_lift_sd(steps)[at]]

    alone = batch(known, drivers=DRIVERS)
    panel = batch(other, drivers=DRIVERS).panel
    cut = prepare(panel, Preparation(), cutoffs=alone.origin[0] - panel.launch + 1)
    for effects in (learnt, UNLEARNT):
        np.testing.assert_allclose(results(effects, cut), results(effects, alone), atol=1e-9)


def test_nothing_after_the_history_changes_what_is_learnt(portfolio, batch):
    sales = portfolio[0].head(3000)
    later = sales["ds"] > "2023-11-06"
    other = sales.assign(**{name: sales[name].mask(later, 7) for name in ("y", *DRIVERS)})
    first, second = (
        Effects.learn(batch(rows, drivers=DRIVERS, as_of="2023-11-06"), Preparation()).to_json()
        for rows in (sales[~later], other)
    )
    assert first == second


def test_effects_are_stored_exactly_and_damage_is_named(portfolio, learnt, batch, lift):
    series = batch(portfolio[0], drivers=DRIVERS, as_of="2024-01-01")
    saved = json.loads(json.dumps(learnt.to_json(), allow_nan=False))
    again = Effects.from_json(saved)
    np.testing.assert_array_equal(lift(again, series, 8), lift(learnt, series, 8))
    saved["pool"]["mean"].pop()
    with pytest.raises(InputError, match="learn the prior again"):
        Effects.from_json(saved)


def test_the_table_is_the_same_in_partitions(portfolio, tmp_path):
    sales = portfolio[0].query("unique_id in ('s1', 's2', 's3', 's4', 's5', 's6')")
    sales.to_parquet(tmp_path / "sales.parquet")
    options = {"h": 2, "drivers": DRIVERS, "as_of": "2024-03-18", "prior": "weak"}
    _, whole = jaxdiff.forecast(sales, effects=True, **options)
    paths = {"output": tmp_path / "forecast.parquet", "effects": tmp_path / "effects.parquet"}
    jaxdiff.forecast(tmp_path / "sales.parquet", partition_rows=200, **options, **paths)
    parts = pd.read_parquet(paths["effects"]).set_index(["unique_id", "driver"])
    assert len(whole) == 2 * sales["unique_id"].nunique()
    whole = whole.set_index(["unique_id", "driver"])
    pd.testing.assert_frame_equal(parts.loc[whole.index], whole)
