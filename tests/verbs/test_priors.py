import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import jaxdiff
from jaxdiff import InputError, Prior
from jaxdiff.data.load import load_panel
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.options import DataOptions
from jaxdiff.verbs import learn as learning
from tests.samples import ANSWERING, bass_sales, frame, noisy_panel

BY_HAND = {"parameters": {"p": 0.01, "q": 0.4, "m": 2e5}, "sd": [0.5, 0.3, 0.6], "sigma": 0.2}


def by_hand(**changes):
    return Prior.from_json(
        {"format": "jaxdiff-prior", "version": 1, "curves": {"bass/log": BY_HAND | changes}}
    )


@pytest.fixture(scope="module")
def history():
    return noisy_panel(30, shortest=24, longest=30)


@pytest.fixture(scope="module")
def prior(history):
    return jaxdiff.learn(history, models=["bass", "tigo-ets", "bass-ekf", "analogues"], h=6)


def test_the_fit_is_the_posterior_mode():
    centre, sd = np.log([2e5, 0.41, 40]), np.array(BY_HAND["sd"])

    def parts(x):
        p = np.exp(x[1]) / (1 + np.exp(x[2]))
        sales = bass_sales(p, p * np.exp(x[2]), np.exp(x[0]), 4)
        return np.sum(np.log(ANSWERING[:4] / sales) ** 2), np.sum(((x - centre) / sd) ** 2)

    def cost(x):
        return (1 + 4 / 2) * np.log(0.08 + parts(x)[0]) + parts(x)[1] / 2

    best = optimize.minimize(cost, centre, tol=1e-10).x
    found = jaxdiff.fit(frame(a=ANSWERING[:4]), prior=by_hand()).iloc[0]
    np.testing.assert_allclose(
        np.log([found.m, found.p + found.q, found.q / found.p]), best, atol=2e-3
    )
    assert found.sigma**2 == pytest.approx((0.08 + parts(best)[0]) / (2 + 4), rel=2e-3)


def test_smoothing_on_noise_free_data_keeps_a_true_prior():
    curve = {"mean": [4, 0.6, 2, 1.3], "sd": [0.5, 0.3, 0.3, 0.3]}
    prior = Prior.from_json(
        {"format": "jaxdiff-prior", "version": 1, "curves": {"tigo-ets/log": curve}}
    )
    v = np.arange(1, 19) / np.exp(2) - 1.3
    y = np.exp(4 - (np.expm1(-0.6 * v) + 0.6 * v) / 0.36)
    np.testing.assert_allclose(
        jaxdiff.forecast(frame(a=y[:6]), model="tigo-ets", prior=prior)["tigo-ets"],
        y[6:],
        rtol=5e-3,
    )


def test_before_launch_the_forecast_is_the_priors_curve_at_the_stated_volume():
    products = pd.DataFrame({"unique_id": ["plain", "sized"], "launch": 1, "volume": [None, 500]})
    table = jaxdiff.forecast(None, products=products, prior=by_hand(), model="bass", h=6)
    expected = np.r_[bass_sales(0.01, 0.4, 2e5, 6), bass_sales(0.01, 0.4, 500, 6)]
    np.testing.assert_allclose(table.bass, expected, rtol=1e-6)


def test_learning_finds_the_population(prior):
    learnt = prior.curves["bass/log"]
    assert learnt.mean[0] == pytest.approx(9, abs=0.3)
    assert learnt.mean[2] / np.exp(learnt.mean[1]) == pytest.approx(27 * 0.475, rel=0.15)
    assert np.sqrt(learnt.covariance[0, 0]) == pytest.approx(0.5, abs=0.2)
    assert learnt.sigma == pytest.approx(0.15, abs=0.03)


@pytest.mark.parametrize("model", ["bass", "tigo-ets", "bass-ekf", "analogues"])
def test_a_learnt_prior_beats_naive_from_before_launch(prior, history, model):
    sales = noisy_panel(8, seed=1, shortest=24, longest=30)
    table = jaxdiff.backtest(sales, models=[model, "naive"], prior=prior, h=6, min_train=0)
    assert table.notna().all(axis=None)
    assert (table[model] - table.y).abs().mean() < 0.75 * (table.naive - table.y).abs().mean()
    np.testing.assert_allclose(table.naive[table.cutoff == 0], history.y[history.ds == 1].median())


def test_a_prior_survives_its_file_and_equals_history(prior, history, tmp_path):
    prior.save(tmp_path / "prior.json")
    assert Prior.load(tmp_path / "prior.json") == prior
    sales = frame(a=[40, 55, 90])
    saved = jaxdiff.forecast(sales, model="bass", prior=tmp_path / "prior.json")
    learnt = jaxdiff.forecast(sales, model="bass", history=history.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(saved, learnt)


def test_version_1_still_opens():
    path = Path(__file__).with_name("formats") / "prior-1.json"
    prior = Prior.load(path)
    assert prior.to_json() == json.loads(path.read_text())
    table = jaxdiff.backtest(
        frame(a=[40, 55, 90, 120]), models=["auto", "bass-ekf", "analogues"], prior=prior, h=1
    )
    np.testing.assert_allclose(table[["auto", "bass-ekf", "analogues"]].T, [table.y] * 3, rtol=0.5)


def test_groups_have_their_own_priors_and_others_the_pooled_one():
    fast, slow, rare = (
        noisy_panel(k, seed=n, shortest=n, longest=n) for k, n in ((10, 12), (10, 60), (2, 30))
    )
    history = pd.concat(
        [fast.assign(group="fast"), slow.assign(group="slow"), rare.assign(group="rare")]
    )
    groups = history[["unique_id", "group"]].drop_duplicates()
    prior = jaxdiff.learn(history.drop(columns="group"), models=["bass"], products=groups)
    assert set(prior.groups) == {"fast", "slow"}
    names = ["fast", "slow", "rare", "new"]
    products = pd.DataFrame({"unique_id": names, "group": names, "launch": 1})
    peaks = jaxdiff.fit(None, products=products, prior=prior)
    assert list(peaks.status) == ["pre_launch"] * 4
    assert peaks.t_star[0] < 8 < 20 < peaks.t_star[1]
    assert peaks.t_star[2] == peaks.t_star[3]


def test_unfinished_products_still_give_a_prior(history):
    prior = jaxdiff.learn(history[history.ds <= 5], models=["bass"])
    assert np.isfinite(jaxdiff.forecast(frame(a=[40]), model="bass", prior=prior).bass).all()


def test_sales_that_do_not_match_the_prior_are_flagged_or_refused(prior):
    y = np.array([40, 55, 90, 120, 170])
    found = jaxdiff.fit(frame(usual=y, vast=y * 1e6, vaster=y * 1e9), prior=prior)
    assert list(found["flags"].str.contains("unusual_volume")) == [False, True, True]
    assert found.t_star[1] == pytest.approx(found.t_star[2], rel=1e-4)
    monthly = frame(a=y).assign(ds=pd.date_range("2020-01-01", periods=5, freq="MS"))
    with pytest.raises(InputError, match="frequency W, and the sales M"):
        jaxdiff.fit(monthly, prior=Prior.from_json(prior.to_json() | {"freq": "W"}))
    with pytest.raises(InputError, match=r"models=\['gsg'\]"):
        jaxdiff.fit(monthly, prior=prior, model="gsg")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sd": [1, 1]}, "covariance"),
        ({"sigma": -1}, "noise"),
        ({"sgima": 1}, "'sgima'"),
        ({"parameters": {"p": 1}}, "lacks 'q'"),
    ],
)
def test_a_faulty_prior_names_its_fault(changes, message):
    with pytest.raises(InputError, match=message):
        by_hand(**changes)


def test_analogues_name_the_product_that_a_series_copies(prior, history, tmp_path):
    twin = history[history.unique_id == "s0-0007"]
    sales, path = (
        pd.concat([twin.assign(unique_id="copy", y=3 * twin.y), twin]),
        tmp_path / "weights.parquet",
    )
    jaxdiff.fit(sales, model="analogues", prior=prior, weights=path)
    weights = pd.read_parquet(path).groupby("unique_id").analogue.agg(list)
    assert "s0-0007" in weights["copy"][:3]
    assert "s0-0007" not in weights["s0-0007"]
    jaxdiff.fit(sales, model="analogues", prior=prior, weights=path, pool=["s0-0001", "s0-0002"])
    weights = pd.read_parquet(path)
    assert set(weights.analogue) == {"s0-0001", "s0-0002"}
    np.testing.assert_allclose(weights.groupby("unique_id").weight.sum(), 1)


@pytest.mark.parametrize("other", [{"season_length": 4}, {"takeoff": 2}, {"zeros": "missing"}])
def test_a_prior_refuses_sales_that_are_prepared_otherwise(other, tmp_path):
    history, [name] = noisy_panel(6), other
    for learnt, used in ((other, {}), ({}, other)):
        jaxdiff.learn(history, models="naive", **learnt).save(tmp_path / "prior.json")
        jaxdiff.forecast(history, model="naive", prior=tmp_path / "prior.json", **learnt)
        with pytest.raises(jaxdiff.InputError, match=f"learnt with .*{name}"):
            jaxdiff.forecast(history, model="naive", prior=tmp_path / "prior.json", **used)


def test_every_group_gets_its_prior_however_many_there_are(tmp_path):
    sales, truth = jaxdiff.simulate(300 * 12, length=24, truth=True)
    groups = truth[["unique_id"]].assign(group=np.arange(len(truth)) % 300)
    prior = jaxdiff.learn(sales, models="bass", products=groups)
    assert [one["bass/log"].products for one in prior.groups.values()] == [12] * 300
    where = {"output": tmp_path / "fits.parquet", "save_prior": tmp_path / "prior.json"}
    jaxdiff.fit(sales, prior="self", products=groups, partition_rows=40_000, **where)
    assert jaxdiff.Prior.load(where["save_prior"]) == prior


@pytest.mark.parametrize("other", ["fits", "summary"])
def test_a_saved_prior_shares_its_path_with_no_other_output(other, tmp_path):
    paths = dict.fromkeys(("save_prior", other), tmp_path / "same.json")
    with pytest.raises(InputError, match="write elsewhere"):
        jaxdiff.forecast(noisy_panel(4), model="naive", prior="self", **paths)


def test_relatives_stay_together_in_what_is_learnt_from(monkeypatch):
    monkeypatch.setattr(learning, "MAX_PRODUCTS", 20)
    sales, products = jaxdiff.simulate(
        200, length=(6, 12), stagger=True, generations=2, products=True
    )
    panel = load_panel(sales, DataOptions(products=products))
    sold = learning.History.of(panel, Preparation()).sold
    assert len(sold) == 40 and (sold.panel.relative("predecessor") >= 0).sum() == 20


def test_what_needs_earlier_products_is_named_where_there_are_none():
    products = pd.DataFrame({"unique_id": ["a"], "brand": ["x"]})
    table = jaxdiff.forecast(frame(a=[40, 55, 90]), products=products, attributes=["brand"])
    assert "make no use of 'brand'" in " ".join(table.attrs["summary"]["notes"])
