import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import jaxdiff
from jaxdiff.forecasters.network.peak import peak_chances
from jaxdiff.models.network.losses import PeakSeen, peak_likelihood
from jaxdiff.models.network.network import PeakOutput
from tests.released import stored


@pytest.fixture(scope="module")
def table(prior, unseen):
    return jaxdiff.peak(unseen[2], prior=prior, draws=0)


def test_intervals_hold_and_prob_peaked_is_as_often_right_as_it_says(table, unseen):
    whole, ages, _ = unseen
    truth, said = whole.argmax(1) + 1, table["prob_peaked"]
    assert table["calibrated"].all() and (table["peak_ds"] == table["peak_period"]).all()
    assert (
        (table["peak_period-lo-90"] <= truth) & (truth <= table["peak_period-hi-90"])
    ).mean() > 0.87
    assert np.median(abs(table["peak_period"] / truth - 1)[truth > ages]) < 0.25
    for group in (said < 0.2, said.between(0.2, 0.8), said > 0.8):
        assert (truth <= ages)[group].mean() == pytest.approx(said[group].mean(), abs=0.12)


def test_the_published_figures_stay_and_a_disagreement_is_named(table, unseen):
    plain = jaxdiff.peak(unseen[2], prior="weak", draws=0)
    for name in ("t_star", "von", "verdict"):
        assert table[name].equals(plain[name])
    gap = table["peak_period"] - np.ceil(table["t_star"])
    assert (gap > 3).any() and table["reason"][gap > 3].str.contains("best period later").all()
    assert not table["reason"][abs(gap) <= 1].str.contains("disagree").any()


def test_unfinished_products_are_not_read_as_having_peaked(frame, products):
    series = products(30, 7)
    learnt = jaxdiff.learn(frame([*series[:6], *series[6:, :5]]), models=["peak"])
    found = jaxdiff.peak(frame(products(50, 8)[:, :5]), prior=learnt, draws=0)
    assert found["prob_peaked"].mean() < 0.15 and found["peak_period"].median() >= 8


@pytest.mark.usefixtures("brief_training")
def test_a_history_that_only_rises_leaves_the_peak_to_the_pretrained_networks(frame):
    sales = frame(np.arange(1.0, 11) ** 2 * np.arange(1.5, 9)[:, None])
    peaks = jaxdiff.peak(sales, history=sales, draws=0)
    assert peaks.equals(jaxdiff.peak(sales, prior="pretrained", draws=0))
    assert "too few peaks" in " ".join(peaks.attrs["summary"]["notes"])


def test_the_chances_add_up_the_likelihood_that_is_trained():
    odds, hazard, age = np.array([-1.0]), np.random.default_rng(0).normal(size=(1, 10)), 20
    delays = np.log(np.arange(age + 1, 3000) / (age + 1))
    each = peak_likelihood(
        odds, hazard, PeakSeen(0, delays[:-1], delays[1:], delays[1:], 1, 0, 1), np
    )
    chances = peak_chances(PeakOutput(odds, hazard), np.array([age]), np.arange(len(delays)))
    np.testing.assert_allclose(chances[0], expit(odds) + np.cumsum([0, *each - 1e-6]), atol=1e-6)


def test_the_fit_table_gives_the_same_peak(table, prior, unseen):
    fits = jaxdiff.fit(unseen[2], model="auto", prior=prior)
    names = ["peak_period", "peak_period-lo-90", "peak_period-hi-90", "peak_ds", "prob_peaked"]
    pd.testing.assert_frame_equal(fits[names], table[names])


@pytest.mark.parametrize("source", ["weak", "learnt", "released"])
@pytest.mark.parametrize("season_length", [None, 4])
def test_a_past_peak_is_the_period_that_sold_most(source, season_length, prior, frame, products):
    series = products(20, 9)[:, :32] * np.tile([1, 0.6, 0.9, 1.7], 8)
    learnt = dataclasses.replace(prior, preparation=None)
    given = {"weak": "weak", "learnt": learnt, "released": stored.PRIOR}[source]
    found = jaxdiff.peak(frame(series), prior=given, draws=20, season_length=season_length)
    periods = found.filter(regex="^peak_period").to_numpy()
    assert (periods <= 32).mean() > 0.5
    assert ((periods > 32) | (periods == series.argmax(1)[:, None] + 1)).all()
