"""Drivers in a curve, against SciPy and plain NumPy. Most tests share two kernels."""

import os
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import jaxdiff
from bench import scipy_drivers as peer
from bench.scipy_fits import FAMILIES
from jaxdiff import FitContext, InputError, InputWarning
from jaxdiff.data.load import load_panel
from jaxdiff.engine import runtime
from jaxdiff.forecasters.curve.drivers.betas import Betas
from jaxdiff.forecasters.preparation import Preparation, prepare
from jaxdiff.models.curves.driven import Driven
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options import DataOptions
from jaxdiff.options.verbs import LearnOptions

DRIVERS = ["price", "promo"]
SALES = {effect: peer.simulate(12, effect) for effect in ("lift", "pace")}
CHANGES = np.array([0, 0, -0.1, 0, -0.2, 0, 0, 0.05])
CHECK = [25.561313, 40.168780, 75.628397, 91.267024, 168.207084, 134.370892, 127.306606, 96.9636]
"""For p = 0.02, q = 0.5, m = 1000 and beta = -2, by the formula and the differential equation."""


def given(effect="lift"):
    return {"drivers": DRIVERS, "log_change": "price", "effect": effect}


def one(effect="lift", number=0):
    return SALES[effect][SALES[effect]["unique_id"] == number]


def expected_logs(fit, rows, effect):
    [(_, x)] = peer.arrays(rows.assign(y=1.0), DRIVERS, effect)
    push = x @ fit[["beta_price", "beta_promo"]].to_numpy(float)
    logs = peer.generalised_bass(np.log(fit["m"]), fit["p"], fit["q"], push * (effect == "pace"))
    return logs + push * (effect == "lift")


def test_the_generalised_bass_model_gives_its_check_values():
    def rate(t, sold):
        return (0.02 + 0.5 * sold) * (1 - sold) * (1 - 2 * CHANGES[min(int(t), 7)])

    solved = solve_ivp(rate, (0, 8), [0], t_eval=range(9), rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(1000 * np.diff(solved.y[0]), CHECK, rtol=1e-6)
    price = 80 * np.exp(CHANGES.cumsum())
    sales = pd.DataFrame({"unique_id": "a", "ds": range(8), "y": CHECK, "price": price, "promo": 0})
    with pytest.warns(InputWarning, match="no change in .promo"):
        fit = jaxdiff.fit(sales, **given("pace")).iloc[0]
    found = fit[["p", "q", "m", "beta_price"]].to_numpy(float)
    np.testing.assert_allclose(found, [0.02, 0.5, 1000, -2], rtol=1e-6)
    assert np.ceil(fit["t_star"]) == 5
    assert fit["market_total"] == pytest.approx(1000)
    assert fit["market_remaining"] == pytest.approx(1000 - sum(CHECK))


@pytest.mark.parametrize("effect", SALES)
def test_fits_reach_scipys_search(effect):
    fits = jaxdiff.fit(SALES[effect], **given(effect))
    each = peer.arrays(SALES[effect], DRIVERS, effect)
    best = [peer.fit(series, FAMILIES["bass"], effect, starts=3) for series in each]
    np.testing.assert_allclose(fits["sse"], best, rtol=1e-6)
    assert (fits["status"] == "ok").all()


def test_a_betas_standard_error_is_that_of_least_squares():
    fit, [(y, x)] = jaxdiff.fit(one(), **given()).iloc[0], peer.arrays(one(), DRIVERS, "lift")

    def residuals(theta):
        return FAMILIES["bass"].log_sales(theta[:3], np.arange(1.0, 41)) + x @ theta[3:] - np.log(y)

    solved = least_squares(residuals, [*np.log(fit[["m", "p", "q"]].to_numpy(float)), 0, 0])
    se = np.sqrt(np.diag(np.linalg.inv(solved.jac.T @ solved.jac)) * 2 * solved.cost / (40 - 5))
    np.testing.assert_allclose(fit[["beta_price", "beta_promo"]].astype(float), solved.x[3:], 1e-4)
    np.testing.assert_allclose(fit[["beta_price_se", "beta_promo_se"]].astype(float), se[3:], 1e-3)


@pytest.mark.parametrize("effect", SALES)
def test_forecasts_the_peak_and_the_market_follow_the_plan(effect):
    rows = one(effect).copy()
    rows.loc[rows["ds"] >= 12, "promo"] = 5.0 * (rows["ds"] == 15)
    past, plan = rows[:12], rows[12:].drop(columns="y")
    options = {"model": "bass", "h": 28, "future": plan, "fits": True, **given(effect)}
    forecast, fits = jaxdiff.forecast(past, fixed={"beta_promo": 0.4}, **options)
    fit = fits.iloc[0]
    sales = np.exp(expected_logs(fit, rows, effect))
    np.testing.assert_allclose(forecast["bass"], sales[12:], rtol=1e-8)
    assert fit["beta_promo"] == pytest.approx(0.4)
    assert np.isnan(fit["beta_promo_se"])
    assert np.ceil(fit["t_star"]) == sales.argmax() + 1 == 16
    assert fit["market_remaining"] == pytest.approx(sales[12:].sum(), rel=0.05)
    assert fit["market_total"] - fit["market_remaining"] == pytest.approx(sales[:12].sum())


def test_a_constant_or_collinear_driver_gets_a_null_beta_and_a_flag():
    rows = one()
    constant, collinear = rows.assign(promo=1.0), rows.assign(promo=3 - 2 * np.log(rows["price"]))
    parts = [x.assign(unique_id=i) for i, x in enumerate((rows, constant, collinear))]
    fits = jaxdiff.fit(pd.concat(parts), **given())
    assert fits["beta_promo"].isna().tolist() == [False, True, True]
    assert fits["flags"].tolist() == ["", "driver_not_identified", "driver_not_identified"]
    assert (fits["status"] == "ok").all()
    [(y, x)] = peer.arrays(rows, ["price"], "lift")
    np.testing.assert_allclose(fits["sse"][1:], peer.fit((y, x), FAMILIES["bass"], "lift"), 1e-6)
    assert_frame_equal(fits[:1], jaxdiff.fit(rows, **given()))


def test_sales_with_no_peak_in_sight_still_show_their_lift():
    rows = one()
    fit = jaxdiff.fit(rows.assign(y=np.exp(0.001 * rows["ds"] ** 2 + rows["promo"])), **given())
    assert fit["status"][0] == "not_identified"
    assert np.isnan(fit["m"][0])
    assert abs(fit["beta_promo"][0] - 1) < 2 * fit["beta_promo_se"][0] < 0.15


def test_a_steady_fall_in_price_only_rescales_time():
    rows = one("pace").assign(price=100 * 0.98 ** np.arange(40))
    fit = jaxdiff.fit(rows, **given("pace")).iloc[0]
    assert np.isnan(fit["beta_price"])
    assert fit["flags"] == "driver_not_identified"


@pytest.mark.parametrize(("name", "absorbed"), [("tigo", True), ("bass", False)])
def test_tigo_cannot_tell_a_steady_fall_in_price_from_its_own_shape(name, absorbed):
    rows = one().assign(price=100 * 0.98 ** np.arange(40))
    context = FitContext(LearnOptions(log_change="price"), None)
    with runtime.running_on("cpu"):
        series = prepare(load_panel(rows, DataOptions(drivers=DRIVERS)), Preparation())
        betas = Betas.of(CURVES[name], series, context, "log")
    assert betas.unidentified.tolist() == [[absorbed, False]]


@pytest.mark.parametrize("last_price", [20.0, 20.3])
def test_a_tiny_move_in_price_gives_no_large_effect(last_price):
    rows = one().assign(price=np.repeat([19.99, last_price, 18.0], [17, 3, 20]))
    plans = (rows[20:].drop(columns="y").assign(price=price) for price in (18.0, last_price))
    cut, held = (jaxdiff.forecast(rows[:20], model="bass", future=x, **given()) for x in plans)
    np.testing.assert_allclose(cut["bass"], held["bass"], rtol=0.5)


def test_labels_get_a_beta_each_and_flag_only_their_own_products():
    rows = pd.concat([one(), one(number=1)])
    label = np.where(rows["unique_id"] == 0, "flyer", "tv")
    rows = rows.assign(promo=np.where(rows["promo"] > 0, label, None))
    fits = jaxdiff.fit(rows, drivers=["promo"])
    assert fits[["beta_promo=flyer", "beta_promo=tv"]].isna().to_numpy().tolist() == [
        [0, 1],
        [1, 0],
    ]
    assert fits["flags"].tolist() == ["", ""]
    for options in ({"fixed": {"beta_promo": 2}}, {"fixed": {"beta_promo=flyr": 2}}):
        with pytest.raises(InputError, match="use beta_promo=flyer or beta_promo=tv"):
            jaxdiff.fit(rows, drivers=["promo"], **options)
    with pytest.raises(InputError, match="which holds labels"):
        jaxdiff.fit(rows, drivers=["promo"], log_change="promo")


def test_a_gap_in_a_price_keeps_its_last_value():
    rows = one().assign(price=np.repeat([9.0, 8.0, 10.0, 7.0], 10))
    fit = jaxdiff.fit(rows.assign(price=rows["price"].mask(rows["ds"] == 15)), **given())
    assert fit["sse"][0] == pytest.approx(jaxdiff.fit(rows, **given())["sse"][0])


def test_a_value_with_no_log_is_flagged():
    rows = one().assign(promo=np.arange(40) % 5)
    fit = jaxdiff.fit(rows, drivers=DRIVERS, log_change=DRIVERS)
    assert fit["flags"].tolist() == ["driver_not_positive"]


def test_the_unit_of_a_driver_changes_only_its_beta():
    fits = [jaxdiff.fit(one().assign(promo=unit * one()["promo"]), **given()) for unit in (1, 1e6)]
    assert fits[1]["beta_promo"][0] * 1e6 == pytest.approx(fits[0]["beta_promo"][0])
    assert fits[1]["m"][0] == pytest.approx(fits[0]["m"][0])


def test_the_bootstrap_refits_the_drivers():
    rows = one()
    peaks, draws = jaxdiff.peak(rows, prior="weak", draws=400, keep_draws=True, **given())
    peak = peaks.iloc[0]
    assert draws["beta_promo"].mean() == pytest.approx(peak["beta_promo"], abs=0.01)
    assert draws["beta_promo"].std() == pytest.approx(peak["beta_promo_se"], rel=0.15)
    assert np.ceil(peak["t_star"]) == expected_logs(peak, rows, "lift").argmax() + 1
    assert peak["noise"] == pytest.approx(0.1, rel=0.3)


def test_a_launch_takes_its_betas_from_earlier_products(tmp_path):
    jaxdiff.learn(SALES["lift"], models="bass", **given()).save(tmp_path / "prior.json")
    options = {"model": "bass", "prior": tmp_path / "prior.json", "log_change": "price"}
    fit = jaxdiff.fit(one()[:1], **options).iloc[0]
    assert -2.5 < fit["beta_price"] < -1
    assert 0.2 < fit["beta_promo"] < 0.6
    launch, plan = pd.DataFrame({"unique_id": [0]}), one()[:3].drop(columns="y")
    plans = (plan.assign(ds=[1, 2, 3], promo=[share, 0, 0]) for share in (0.2, 0))
    lifted, plain = (
        jaxdiff.forecast(None, products=launch, future=x, h=3, **options) for x in plans
    )
    np.testing.assert_allclose(np.log(lifted["bass"] / plain["bass"]), [0.08, 0, 0], atol=0.04)
    with pytest.raises(InputError, match="betas were learnt with effect 'lift'"):
        jaxdiff.fit(one(), effect="pace", **options)


def test_a_saved_forecaster_takes_another_plan(tmp_path):
    past, plan = one()[:30], one()[30:].drop(columns="y")
    jaxdiff.Forecaster("bass", future=plan, **given()).fit(past).save(tmp_path / "model.zip")
    model = jaxdiff.Forecaster.load(tmp_path / "model.zip")
    usual, cheap = (
        model.predict(10, future=plan.assign(price=k * plan["price"])) for k in (1, 0.9)
    )
    fit = model.fits().iloc[0]
    np.testing.assert_allclose(cheap["bass"] / usual["bass"], 0.9 ** fit["beta_price"])
    logs = expected_logs(fit, past, "lift")
    np.testing.assert_allclose(np.log(model.fitted_values()["bass"]), logs)


def test_a_backtest_is_the_forecast_from_each_origin():
    table = jaxdiff.backtest(one(), models="bass", h=5, n_windows=1, **given())
    plan = one().drop(columns="y")
    forecast = jaxdiff.forecast(one()[:35], model="bass", h=5, future=plan, **given())
    np.testing.assert_allclose(table["bass"], forecast["bass"])


@pytest.mark.parametrize("name", CURVES)
def test_at_the_usual_pace_every_curve_is_itself(name):
    curve = CURVES[name]
    theta, errors = (2.0, *(float(c.typical) for c in curve.shape)), curve.errors[0]
    driven = Driven(curve, "pace", ("x",))
    with runtime.own_settings():
        (constants, state), (ours, our_state) = (
            curve.state_at_launch(theta),
            driven.state_at_launch((*theta, 0.5)),
        )
        for t in (1.0, 2.0):
            state, error = curve.one_step_error(constants, state, t, 1.5, errors)
            our_state, our_error = driven.one_step_error(ours, our_state, t, 1.5, errors, 0.0)
            np.testing.assert_allclose([our_error, *our_state], [error, t, *state], rtol=1e-9)


def test_smoothing_at_another_pace_stays_on_its_curve():
    x, shape = np.array([[0.5], [-0.4], [1.5], [0.0]]), (2.0, 0.6, 2.0, 1.5)
    driven, theta = Driven(CURVES["tigo-ets"], "pace", ("x",)), (*shape, 0.3, 0.1, 1.0)
    with runtime.own_settings():
        logs, _ = driven.steps_under(theta, driven.state_at_launch(theta)[1], jnp.asarray(x), "log")
    pace, width = 1 + x[:, 0], np.exp(2.0)
    own = [2.0, 0.6 / width, -4.0, 1.5 * width]
    np.testing.assert_allclose(logs, FAMILIES["tigo"].log_sales(own, pace.cumsum()) + np.log(pace))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effect": "pace"}, "name them in drivers"),
        ({"drivers": ["promo"], "log_change": "price"}, "'price', which is not in drivers"),
        ({"drivers": ["promo"], "fixed": {"beta_price": 1}}, "drivers has no such column"),
        ({"drivers": ["promo"], "effect": "pace", "model": "naive"}, "effect is for a curve"),
        ({"drivers": ["label"]}, "up to 8 drivers"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        jaxdiff.fit(one().assign(label=list("abcdefghij") * 4), **options)


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("name", peer.REAL)
def test_real_fits_reach_ten_starts(name):
    if not (folder := os.environ.get("JAXDIFF_TEST_DATA")):
        pytest.skip("JAXDIFF_TEST_DATA does not name a folder of real data")
    sales, drivers = peer.real(Path(folder), name), peer.REAL[name]
    sales = sales[sales["unique_id"].isin(sales["unique_id"].unique()[:4])]
    best = [peer.fit(x, FAMILIES["bass"], "lift", 10) for x in peer.arrays(sales, drivers, "lift")]
    # Under the names of the other tests, they share their kernel.
    sales = sales.rename(columns={"open_days": "price", "featured": "promo"})
    fits = jaxdiff.fit(sales, drivers=DRIVERS, log_change=set(drivers) & {"price"})
    assert (fits["sse"] <= 1.001 * np.array(best)).all()
