import numpy as np
import pandas as pd
import pytest

import jaxdiff

QUANTILES = ["auto-lo-90", "auto-lo-50", "auto", "auto-hi-50", "auto-hi-90"]


def following(whole, ages, h):
    return np.take_along_axis(whole, ages[:, None] + np.arange(h), 1)


def coverage(table, name, truth):
    return ((table[f"{name}-lo-90"] <= truth) & (truth <= table[f"{name}-hi-90"])).mean()


@pytest.mark.parametrize("totals", [False, True])
def test_intervals_hold_and_means_add_up_on_new_products(prior, unseen, totals):
    whole, ages, young = unseen
    truth = following(whole, ages, 8).cumsum(1) if totals else following(whole, ages, 8)
    table = jaxdiff.forecast(young, prior=prior, h=8, totals=totals, mean=True)
    assert 0.85 < coverage(table, "auto", truth.ravel()) < 0.96
    size = whole.mean(1).repeat(8)
    assert (table["auto-mean"] / size).sum() == pytest.approx((truth.ravel() / size).sum(), rel=0.1)


def test_learn_reports_auto_beside_the_curve_and_naive(prior):
    scores = prior.parts["auto"]["held_out"]
    assert set(scores) == {"auto", "tigo-ets", "naive"}
    assert scores["auto"]["log_pinball"] < 0.6 * scores["naive"]["log_pinball"]
    assert 0.85 < scores["auto"]["coverage_90"] < 0.95


def test_the_remaining_market_has_intervals_that_hold(prior, unseen):
    whole, ages, young = unseen
    fits = jaxdiff.fit(young, model="auto", prior=prior)
    rest = np.where(np.arange(48) >= ages[:, None], whole, 0).sum(1)
    assert set(fits["model"]) == {"auto"}
    assert 0.82 < coverage(fits, "market_remaining", rest) < 0.98


def test_a_stated_end_makes_the_remaining_market_a_total(prior, frame, products):
    sales, products = frame([products(1, 2)[0, :10]]), pd.DataFrame({"unique_id": [0], "end": [16]})
    fits = jaxdiff.fit(sales, model="auto", prior=prior, products=products)
    totals = jaxdiff.forecast(sales, prior=prior, products=products, h=6, totals=True)
    assert fits["market_remaining-hi-90"][0] == pytest.approx(totals["auto-hi-90"][5])


@pytest.mark.parametrize("totals", [False, True])
def test_quantiles_are_ordered_at_any_level_and_past_the_learnt_horizon(prior, unseen, totals):
    options = {"prior": prior, "level": [50, 90, 99.9], "totals": totals}
    table = jaxdiff.forecast(unseen[2], h=30, **options)
    values = table[["auto-lo-99.9", *QUANTILES, "auto-hi-99.9"]].to_numpy().reshape(-1, 30, 7)
    assert np.isfinite(values).all() and (values >= 0).all() and (np.diff(values) >= 0).all()
    assert (np.diff(values, axis=1) >= 0).all() == totals
    short = jaxdiff.forecast(unseen[2], h=5, **options)
    np.testing.assert_allclose(short["auto"], values[:, :5, 3].ravel(), rtol=1e-9)


def test_a_backtest_equals_forecasts_from_the_cut_series_alone(prior, frame, products):
    series = products(5, 3)
    series[2, [4, 11]], series[2, 7] = np.nan, 0
    table = jaxdiff.backtest(frame(series), prior=prior, h=4)
    for cutoff in (1, 9, 13):
        alone = jaxdiff.forecast(frame([series[2, :cutoff]]), prior=prior, h=4).set_index("ds")
        rows = table[(table["unique_id"] == 2) & (table["cutoff"] == cutoff)]
        np.testing.assert_allclose(rows[QUANTILES], alone.loc[rows["ds"], QUANTILES], rtol=1e-5)


def test_forecasts_before_launch_cover_new_products(prior, frame, products):
    table = jaxdiff.backtest(
        frame(products(200, 4)[:, :12]), prior=prior, min_train=0, step_size=99
    )
    assert (table["cutoff"] == 0).all()
    assert 0.8 < coverage(table, "auto", table["y"]) < 0.99


@pytest.mark.usefixtures("brief_training")
def test_learning_is_repeatable_free_of_row_order_and_survives_saving(frame, products, tmp_path):
    sales = frame(products(5, 5)[:, :24])
    learnt = jaxdiff.learn(sales, models=["auto"], h=8)
    assert learnt == jaxdiff.learn(sales[::-1], models=["auto"], h=8)
    learnt.save(tmp_path / "prior.json")
    pd.testing.assert_frame_equal(
        jaxdiff.forecast(sales, prior=learnt),
        jaxdiff.forecast(sales, prior=tmp_path / "prior.json"),
    )


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        ("networks", "weights_float16", "AAAA"),
        ("networks", "layout", 0),
        ("networks", "calibration", {}),
        ("attributes", "intercept", []),
    ],
)
def test_a_damaged_calibration_is_refused(prior, unseen, part, key, value):
    saved = prior.to_json()
    saved["parts"] = saved["parts"] | {part: saved["parts"][part] | {key: value}}
    with pytest.raises(jaxdiff.InputError, match="learn the prior again"):
        jaxdiff.forecast(unseen[2], prior=jaxdiff.Prior.from_json(saved))


def test_without_a_calibration_auto_is_the_curve(frame, products):
    sales = frame(products(3, 6)[:, :15])
    auto, curve = (jaxdiff.forecast(sales, model=m, prior="weak") for m in ("auto", "tigo-ets"))
    np.testing.assert_allclose(auto.iloc[:, 2:], curve.iloc[:, 2:])


@pytest.mark.parametrize("name", ["dell", "social"])
def test_totals_of_eight_periods_hold_on_real_products(real_panel, name):
    sales = real_panel(name)
    earlier = pd.factorize(sales["unique_id"])[0] % 2 == 0
    table = jaxdiff.backtest(sales[~earlier], history=sales[earlier], h=8, totals=True, step_size=3)
    table = table[table["ds"] - table["cutoff"] == 8]
    assert 0.85 <= coverage(table, "auto", table["y"]) <= 0.95


def test_a_plain_forecast_learns_no_curve_and_is_the_same(
    frame, products, brief_training, caplog, tmp_path
):
    sales = frame(products(10, 2)[:, :20])
    with caplog.at_level("INFO", "jaxdiff"):
        plain = jaxdiff.forecast(sales, h=3)
        assert "Learning tigo-ets" not in caplog.text
        in_full = jaxdiff.forecast(sales, h=3, save_prior=tmp_path / "prior.json")
    assert "tigo-ets/log" in jaxdiff.Prior.load(tmp_path / "prior.json").curves
    pd.testing.assert_frame_equal(plain, in_full, check_exact=True)


def test_a_stated_parameter_still_gets_the_learnt_curve(frame, products, brief_training, caplog):
    sales, stated = frame(products(10, 2)[:, :20]), pd.DataFrame({"unique_id": [0], "alpha": 0.3})
    with caplog.at_level("INFO", "jaxdiff"):
        jaxdiff.forecast(sales, h=3, history=sales, products=stated)
    assert "Learning tigo-ets" in caplog.text
