"""The networks that ship in the package, through the verbs, on series with no history."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdiff
from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.network.fitted import Learnt
from jaxdiff.forecasters.network.held_out import HeldOut
from jaxdiff.forecasters.network.pretrained import shipped
from jaxdiff.forecasters.network.pretrained.training import Recipe
from jaxdiff.forecasters.preparation import Preparation, prepare

ALONE = {"prior": "pretrained", "by_age": True}
RISING = [12.0, 30, 61, 95, 150, 190, 260, 270, 330, 345]


def notes(table):
    return " ".join(table.attrs["summary"]["notes"])


def test_the_weights_are_small_and_were_made_with_the_scripts_defaults():
    assert shipped.FILE.stat().st_size < 2_000_000
    made_with = json.loads(shipped.FILE.read_text())["made_with"]
    assert {name: made_with[name] for name in Recipe._fields} == Recipe()._asdict()


def test_it_is_the_default_with_too_little_to_learn_from(frame):
    sales = frame([RISING])
    default = jaxdiff.forecast(sales)
    pd.testing.assert_frame_equal(default, jaxdiff.forecast(sales, prior="pretrained"))
    assert "the pretrained prior was used" in notes(default)
    curve = jaxdiff.forecast(sales, model="tigo-ets", prior="weak")["tigo-ets"]
    np.testing.assert_allclose(jaxdiff.forecast(sales, prior="weak")["auto"], curve)
    assert not np.allclose(default["auto"], curve, rtol=0.01)


def test_small_numbers_can_grow(frame):
    ahead = jaxdiff.forecast(frame([[1, 2, 4, 8, 16]]), h=3)["auto"]
    assert (np.diff(ahead, prepend=16) > 0).all()


def test_a_launch_spike_is_not_expected_to_come_back(frame):
    sales = frame([[1000, 400, 150, 60, 25], [5000, 300, 120, 80]])
    table = jaxdiff.forecast(sales, h=26, level=[90], **ALONE)
    highest = table.groupby("unique_id")["auto-hi-90"].max()
    assert (highest < [150, 750]).all(), "15% of the first period"


def test_an_even_decay_goes_on(frame):
    sales = frame([3e7 * rate ** np.arange(4) for rate in (0.4, 0.55, 0.7)])
    ahead = jaxdiff.forecast(sales, h=8, **ALONE).groupby("unique_id")["auto"].last()
    assert (ahead.to_numpy() < 0.2 * sales.groupby("unique_id")["y"].last().to_numpy()).all()


def test_a_standing_order_stays_level(frame):
    table = jaxdiff.forecast(frame([[100] * 12, [100] * 30]), h=12, **ALONE)
    np.testing.assert_allclose(table["auto"], 100, rtol=0.05)


def test_a_like_counts_once_the_product_has_sold(frame):
    sales = frame([np.multiply(RISING, 10), RISING[:2], RISING[:2]])
    facts = pd.DataFrame({"unique_id": [1], "like": [0]})
    table = jaxdiff.forecast(sales, products=facts, h=3, **ALONE)
    assert "use 'like' only among products that have sold" in notes(table)
    medians = table.groupby("unique_id")["auto"].sum()
    assert medians[1] > 2 * medians[2]


def test_three_earlier_products_improve_on_it(frame, products, unseen):
    whole, ages, sales = unseen
    truth = np.take_along_axis(whole, ages[:, None] + np.arange(8), 1).ravel()
    learnt = jaxdiff.learn(frame(products(3, 0)), models=["peak", "auto"])
    ours, alone = (
        abs(np.log(jaxdiff.forecast(sales, h=8, prior=x, by_age=True)["auto"] / truth)).mean()
        for x in (learnt, "pretrained")
    )
    assert ours < 0.9 * alone
    start, trained = shipped.pretrained().ensemble, Learnt.of(learnt).ensemble
    assert trained.time_scale == start.time_scale
    assert np.corrcoef(start.members["w2"].ravel(), trained.members["w2"].ravel())[0, 1] > 0.9


def test_longer_series_are_learnt_from_at_fewer_origins():
    def periods_read(length):
        values, offsets = np.arange(1.0, 12 * length + 1), length * np.arange(13)
        return HeldOut.of(
            prepare(Panel.of_values(values, offsets), Preparation())
        ).series.length.sum()

    assert periods_read(3000) < 1.1 * periods_read(400)


def test_it_beats_the_weak_prior_and_its_intervals_hold(unseen):
    whole, ages, sales = unseen
    truth = np.log(np.take_along_axis(whole, ages[:, None] + np.arange(8), 1)).ravel()
    levels, losses = np.array([0.05, 0.5, 0.95]), {}
    for prior in ("weak", "pretrained"):
        table = jaxdiff.forecast(sales, h=8, level=[90], prior=prior, by_age=True)
        quantiles = table[["auto-lo-90", "auto", "auto-hi-90"]].to_numpy()
        error = truth[:, None] - np.log(np.maximum(quantiles, whole.min()))
        losses[prior] = np.maximum(levels * error, (levels - 1) * error).mean()
    assert losses["pretrained"] < losses["weak"]
    assert 0.85 < ((error[:, 0] >= 0) & (error[:, 2] <= 0)).mean() < 0.99


def test_the_peaks_interval_holds(unseen):
    whole, _, sales = unseen
    peaks = jaxdiff.peak(sales, draws=0, level=[90], **ALONE)
    truth = whole.argmax(1) + 1
    assert peaks["calibrated"].all()
    assert (
        (peaks["peak_period-lo-90"] <= truth) & (truth <= peaks["peak_period-hi-90"])
    ).mean() > 0.85
    assert "Earlier products" not in " ".join(peaks["reason"])


def test_periods_totals_the_remainder_and_the_peak_agree(frame, products):
    sales = frame([y[:n] for y, n in zip(products(3, 5), (4, 14, 30), strict=True)])
    paths = jaxdiff.sample(sales, h=12, paths=2000, **ALONE)["y"]
    paths = paths.to_numpy().reshape(3, 12, 2000)
    periods, totals = (
        jaxdiff.forecast(sales, h=12, totals=totals, **ALONE)["auto"].to_numpy().reshape(3, 12)
        for totals in (False, True)
    )
    np.testing.assert_allclose(np.median(paths, 2), periods, rtol=0.15)
    np.testing.assert_allclose(np.median(paths.cumsum(1), 2), totals, rtol=0.1)
    fits = jaxdiff.fit(sales, model="auto", **ALONE)
    assert (fits["market_remaining"] >= totals[:, -1]).all()
    assert np.isfinite(fits["market_remaining-hi-90"]).all()
    peaks = jaxdiff.peak(sales, draws=0, **ALONE)
    np.testing.assert_allclose(fits["prob_peaked"], peaks["prob_peaked"], atol=1e-6)
    assert fits["prob_peaked"][0] < 0.2 < 0.9 < fits["prob_peaked"][2]


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_sales_does_not_matter(unit, frame, products):
    y = products(1, 2)[0, :15]
    table = jaxdiff.forecast(frame([y, y * unit]), h=6, **ALONE).filter(like="auto").to_numpy()
    np.testing.assert_allclose(table[6:], table[:6] * unit, rtol=1e-3)


@pytest.mark.parametrize("rate", [0.3, 2, 40])
def test_a_steady_count_is_forecast_near_its_poisson_quantiles(rate, frame):
    sales = np.random.default_rng(0).poisson(rate, (40, 80)) + (np.arange(80) == 0)
    table = jaxdiff.forecast(frame(sales), h=1, level=[90], mean=True, **ALONE)
    assert table["auto-mean"].mean() == pytest.approx(rate, rel=0.15)
    assert table["auto-hi-90"].median() == pytest.approx(
        stats.poisson.ppf(0.95, rate), abs=1 + rate / 20
    )


@pytest.mark.parametrize("cycle", [4, 7, 12, 52])
def test_a_season_is_found_in_numbered_periods(cycle, frame):
    seen, periods = max(5 * cycle, 48), np.arange(max(5 * cycle, 48) + cycle)
    season = 0.4 * np.cos(2 * np.pi * periods / cycle + 1)
    noise = np.random.default_rng(cycle).normal(0, 0.1, (2, seen))
    sales = frame([500 * np.exp(season[:seen] + noise[0]), 500 * np.exp(noise[1])])
    table = jaxdiff.forecast(sales, h=cycle, **ALONE)
    seasonal, plain = np.log(table["auto"].to_numpy().reshape(2, cycle))
    assert np.std(seasonal - season[seen:]) < 0.08
    assert np.std(plain) < 0.05
    by_itself = jaxdiff.forecast(sales[sales["unique_id"] == 1], h=cycle, **ALONE)
    np.testing.assert_allclose(np.log(by_itself["auto"]), plain, atol=1e-5)


def test_a_holiday_quarter_is_found_by_its_dates():
    dates, noise = pd.date_range("2015", periods=24, freq="QS"), np.random.default_rng(0)
    y = (
        np.linspace(10, 40, 24)
        * np.where(dates.quarter == 4, 1.6, 1)
        * noise.lognormal(0, 0.06, 24)
    )
    ahead = jaxdiff.forecast(pd.DataFrame({"unique_id": "phone", "ds": dates, "y": y}), h=4)["auto"]
    assert 1.4 < ahead[3] / ahead[:3].mean() < 1.9


def test_a_season_that_follows_steep_growth_is_found(frame):
    """The iPhone's first 30 quarters, in millions, from Apple's reports. Then came 74.5 million."""
    early = [0.27, 1.12, 2.32, 1.7, 0.72, 6.89, 4.36, 3.79, 5.21, 7.37, 8.74, 8.75, 8.4, 14.1, 16.2]
    late = [18.6, 20.3, 17.1, 37, 35.1, 26, 26.9, 47.8, 37.4, 31.2, 33.8, 51, 43.7, 35.2, 39.3]
    ahead = jaxdiff.forecast(frame([early + late]), h=4, **ALONE)["auto"].to_numpy()
    assert ahead[0] > 1.25 * ahead[2:].mean()


def test_thousands_of_periods(frame):
    days = np.arange(3000)
    rate = 400 * np.exp(-(((days - 1500) / 1500) ** 2))
    table = jaxdiff.forecast(frame([np.random.default_rng(0).poisson(rate)]), h=30, **ALONE)
    np.testing.assert_allclose(table["auto"], rate[-1], rtol=0.1)


def test_a_stated_end_and_volume_count(frame):
    facts = pd.DataFrame(
        {"unique_id": [0, 1, 2], "end": [14, None, None], "volume": [None, 4e3, 4e4]}
    )
    fits = jaxdiff.fit(frame([RISING] * 3), model="auto", products=facts, **ALONE)
    ending, small, large = fits["market_remaining"]
    assert ending < 4 * 600
    assert fits["peak_period-hi-90"][0] <= 14
    assert large > 5 * small


def test_a_launch_needs_a_volume_as_under_the_weak_prior():
    coming = pd.DataFrame({"unique_id": ["told", "untold"], "launch": 1, "volume": [5000, None]})
    with warnings.catch_warnings(action="ignore"):
        ours, weak = (
            jaxdiff.forecast(None, products=coming, prior=x) for x in ("pretrained", "weak")
        )
        peaks = jaxdiff.peak(None, products=coming, prior="pretrained", draws=0)
    pd.testing.assert_frame_equal(ours, weak)
    assert ours.groupby("unique_id")["auto"].count().tolist() == [12, 0]
    assert not peaks["calibrated"].any()


def test_it_stands_in_for_a_history_of_two(frame, products, brief_training):
    history, sales = frame(products(2, 0)), frame([RISING])
    table = jaxdiff.forecast(sales, history=history)
    pd.testing.assert_frame_equal(table, jaxdiff.forecast(sales, prior="pretrained"))
    assert "too few, so the pretrained networks" in notes(table)


def test_a_forecasters_prior_is_saved_and_gives_the_same(frame, tmp_path):
    sales = frame([RISING])
    forecaster = jaxdiff.Forecaster().fit(sales)
    forecaster.prior.save(tmp_path / "prior.json")
    forecaster.save(tmp_path / "fitted")
    expected = jaxdiff.forecast(sales)
    pd.testing.assert_frame_equal(jaxdiff.forecast(sales, prior=tmp_path / "prior.json"), expected)
    pd.testing.assert_frame_equal(jaxdiff.Forecaster.load(tmp_path / "fitted").predict(), expected)


def test_other_models_are_told_that_it_is_not_for_them(frame):
    table = jaxdiff.forecast(frame([RISING]), model="naive", prior="pretrained")
    assert "'naive' had the weak prior" in notes(table)
    with pytest.raises(jaxdiff.InputError, match="analogues needs earlier products"):
        jaxdiff.forecast(frame([RISING]), model="analogues", prior="pretrained")


def test_a_saved_prior_of_that_name_is_still_read(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jaxdiff.Prior().save("pretrained")
    with pytest.warns(jaxdiff.InputWarning, match="from the file 'pretrained'"):
        table = jaxdiff.forecast(frame([RISING]), prior="pretrained")
    pd.testing.assert_frame_equal(table, jaxdiff.forecast(frame([RISING]), prior="weak"))


@pytest.mark.parametrize("name", ["dell", "social", "durables"])
def test_the_peaks_interval_holds_on_real_products(name, real_panel, frame):
    lives = [rows.to_numpy() for _, rows in real_panel(name).groupby("unique_id")["y"]]
    cuts = [(y, max(int(share * len(y)), 1)) for y in lives for share in (0.1, 0.3, 0.5, 0.8)]
    peaks = jaxdiff.peak(frame([y[:n] for y, n in cuts]), draws=0, level=[90], **ALONE)
    truth = np.array([y.argmax() + 1 for y, _ in cuts])
    assert (
        (peaks["peak_period-lo-90"] <= truth) & (truth <= peaks["peak_period-hi-90"])
    ).mean() >= 0.85
