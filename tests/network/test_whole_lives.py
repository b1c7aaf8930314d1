"""A history by age whose products stop, while they still sell well, where their rows end."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff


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
    ages = [1 + i % (len(y) - 1) for i, y in enumerate(whole)]
    young, rest = zip(*(np.split(y, [n]) for y, n in zip(whole, ages, strict=True)), strict=True)
    return frame(young), np.array([y.sum() for y in rest])


def test_what_remains_is_the_rest_of_a_life(stopping, cut):
    young, rest = cut
    fits = jaxdiff.fit(young, model="auto", prior=stopping)
    held = (fits["market_remaining-lo-90"] <= rest) & (rest <= fits["market_remaining-hi-90"])
    assert 0.82 < held.mean() < 0.98
    assert np.median(fits["market_remaining"] / rest) == pytest.approx(1, abs=0.2)


def test_periods_and_totals_stop_too(stopping, cut):
    young, _ = cut
    totals = jaxdiff.forecast(young, prior=stopping, h=40, totals=True).groupby("unique_id")["auto"]
    remaining = jaxdiff.fit(young, model="auto", prior=stopping)["market_remaining"].to_numpy()
    assert (remaining >= 0.999 * totals.last()).all()
    assert remaining.sum() < 1.1 * totals.last().sum()
    periods = jaxdiff.forecast(young, prior=stopping, h=40)
    assert (periods["auto"][periods["ds"] > 35] == 0).all()
    assert (periods["auto"][periods["ds"] < 12] > 0).all()


def test_a_remainder_that_knows_of_no_stops_says_so(prior, stopping, frame, tmp_path):
    def noted(verb, prior, **options):
        summary = verb(frame(lives(1, 2)), prior=prior, output=tmp_path / "out.csv", **options)
        return "whole_lives" in " ".join(summary.notes)

    assert noted(jaxdiff.fit, prior, model="auto") and noted(jaxdiff.stock, prior, lead_time=2)
    assert not noted(jaxdiff.fit, stopping, model="auto")
    assert not noted(jaxdiff.forecast, prior)


def test_it_is_refused_where_it_would_have_no_effect(frame):
    history = frame(lives(5, 0))
    with pytest.raises(jaxdiff.InputError, match="give history"):
        jaxdiff.forecast(history, whole_lives=True)
    with pytest.raises(jaxdiff.InputError, match="Only auto"):
        jaxdiff.forecast(history, model="bass", history=history, whole_lives=True)
    dated = history.assign(ds=pd.Timestamp("2024-01-01") + pd.to_timedelta(history["ds"], "W"))
    with pytest.raises(jaxdiff.InputError, match="On a calendar"):
        jaxdiff.learn(dated, whole_lives=True)
