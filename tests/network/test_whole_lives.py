"""A history by age whose products stop, while they still sell well, where their rows end."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff.data.load import load_panel
from jaxdiff.forecasters.network.history import Censoring, TrainingSeries
from jaxdiff.forecasters.preparation import Preparation, prepare_whole_lives
from jaxdiff.options import DataOptions


def lives(count, seed):
    rng = np.random.default_rng(seed)
    return [
        rng.uniform(100, 1000) * rng.lognormal(0, 0.2, length)
        for length in rng.integers(15, 31, count)
    ]


@pytest.fixture(scope="module")
def stopping(frame):
    return jaxdiff.learn(frame(lives(60, 0)), models="auto", whole_lives=True)


@pytest.fixture(scope="module")
def cut(frame):
    """New products at some age, and what each went on to sell."""
    whole = lives(300, 1)
    ages = [1 + i % len(y) for i, y in enumerate(whole)]
    young, rest = zip(*(np.split(y, [n]) for y, n in zip(whole, ages, strict=True)), strict=True)
    return frame(young), np.array([y.sum() for y in rest])


def test_what_remains_is_the_rest_of_a_life(stopping, cut):
    young, rest = cut
    fits = jaxdiff.fit(young, model="auto", prior=stopping)
    held = (fits["market_remaining-lo-90"] <= rest) & (rest <= fits["market_remaining-hi-90"])
    assert 0.82 < held.mean() < 0.98
    assert np.median(fits["market_remaining"][rest > 0] / rest[rest > 0]) == pytest.approx(
        1, abs=0.2
    )


def test_periods_and_totals_stop_too(stopping, cut):
    young, _ = cut
    totals = jaxdiff.forecast(young, prior=stopping, h=40, totals=True).groupby("unique_id")["auto"]
    remaining = jaxdiff.fit(young, model="auto", prior=stopping)["market_remaining"].to_numpy()
    assert (remaining >= 0.999 * totals.last()).all()
    assert remaining.sum() < 1.1 * totals.last().sum()
    periods = jaxdiff.forecast(young, prior=stopping, h=40)
    assert (periods["auto"][periods["ds"] > 35] == 0).all()
    assert (periods["auto"][periods["ds"] < 12] > 0).all()


@pytest.mark.filterwarnings("ignore:Nothing sells after")
def test_a_product_that_has_gone_silent_has_stopped(stopping, frame):
    sales = frame([np.append(lives(1, 3)[0][:15], np.zeros(silence)) for silence in (0, 3, 9)])
    fits = jaxdiff.fit(sales, model="auto", prior=stopping)
    assert fits["prob_active"][0] > 0.8 and fits["market_remaining"][0] > 0
    assert (fits["prob_active"][1:] < 0.3).all() and (fits["market_remaining"][1:] == 0).all()


def test_an_end_that_has_passed_is_a_stop_and_one_to_come_is_none(frame):
    products = pd.DataFrame({"unique_id": range(4), "end": [np.nan, 5, 3, 9]})
    panel = load_panel(frame([np.arange(1.0, 6)] * 4), DataOptions(products=products))
    series = prepare_whole_lives(panel, Preparation())
    censoring = Censoring.of(series, TrainingSeries.of(series.data))
    assert series.length.tolist() == [5, 5, 3, 5]
    assert censoring.zeros_after.tolist() == [5, 5, 5, 0]
    assert censoring.end_stated.tolist() == [False, False, False, True]


@pytest.mark.usefixtures("brief_training")
def test_a_loaded_forecaster_fits_again_with_what_it_learnt(frame, tmp_path):
    sales = frame(lives(2, 4))
    forecaster = jaxdiff.Forecaster(history=frame(lives(5, 0)), whole_lives=True).fit(sales)
    forecaster.save(tmp_path / "f.zip")
    again = jaxdiff.Forecaster.load(tmp_path / "f.zip").fit(sales)
    pd.testing.assert_frame_equal(again.predict(4), forecaster.predict(4))


def test_a_remainder_that_knows_of_no_stops_says_so(prior, stopping, frame, tmp_path):
    def noted(verb, prior, **options):
        summary = verb(frame(lives(1, 2)), prior=prior, output=tmp_path / "out.csv", **options)
        return "whole_lives" in " ".join(summary.notes)

    assert noted(jaxdiff.fit, prior, model="auto") and noted(jaxdiff.stock, prior, lead_time=2)
    assert not noted(jaxdiff.fit, stopping, model="auto")
    assert not noted(jaxdiff.forecast, prior)
    fits = jaxdiff.Forecaster(prior=prior).fit(frame(lives(1, 2))).fits()
    assert "whole_lives" in " ".join(fits.attrs["summary"]["notes"])


def test_it_is_refused_where_it_would_have_no_effect(frame):
    history = frame(lives(5, 0))
    with pytest.raises(jaxdiff.InputError, match="give history"):
        jaxdiff.forecast(history, whole_lives=True)
    with pytest.raises(jaxdiff.InputError, match="Only auto"):
        jaxdiff.forecast(history, model="bass", history=history, whole_lives=True)
    with pytest.raises(jaxdiff.InputError, match="3 earlier products"):
        jaxdiff.learn(frame(lives(2, 0)), whole_lives=True)
    with pytest.raises(jaxdiff.InputError, match="as_of cuts"):
        jaxdiff.learn(history, whole_lives=True, as_of=14)
    dated = history.assign(ds=pd.Timestamp("2024-01-01") + pd.to_timedelta(history["ds"], "W"))
    with pytest.raises(jaxdiff.InputError, match="On a calendar"):
        jaxdiff.learn(dated, whole_lives=True)
