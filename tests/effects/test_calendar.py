import json

import holidays
import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError
from jaxdiff.data.holidays import check_country
from jaxdiff.forecasters.effects.model import Effects
from jaxdiff.forecasters.preparation import Preparation

UNLEARNT = Effects.unlearnt(Preparation())
WEEK = np.array([-0.2, -0.2, -0.1, 0, 0.2, 0.5, -0.2])
"""The log lift, from Monday."""


def wave(dates, height):
    return height * np.cos(2 * np.pi * (np.asarray(dates.day_of_year) - 335) / 365.25)


def lifted(sales, log_lift):
    return sales.assign(y=sales["y"] * np.exp(log_lift(pd.DatetimeIndex(sales["ds"]))))


def after(sales, h, freq):
    return pd.date_range(sales["ds"].max(), periods=h + 1, freq=freq)[1:]


def stored(effects):
    return Effects.from_json(json.loads(json.dumps(effects.to_json(), allow_nan=False)))


@pytest.fixture(scope="module")
def seasonal():
    """Four years, in which the products come and go."""
    sales = jaxdiff.simulate(
        150, length=(5, 208), life=60, start="2018-01-01", stagger=True, season=0.3
    )
    return sales[sales.groupby("unique_id").cumcount() < 60]


def test_a_young_product_inherits_the_season_by_date_years_later(seasonal, batch, lift):
    effects = stored(Effects.learn(batch(seasonal), Preparation()))
    assert effects.gains["seasons"] > 0.02
    # By then a count of 52 weeks would have slipped by seven.
    young = jaxdiff.simulate(1, length=3, start="2060-03-01")
    true = wave(after(young, 52, "7D"), 0.3)
    np.testing.assert_allclose(lift(effects, batch(young), 52)[0], true, atol=0.08)


def test_families_have_their_own_seasons(batch, lift):
    sales = jaxdiff.simulate(60, length=(20, 48), start="2018-01-01", freq="M", stagger=True)
    ids = sales["unique_id"].unique()
    products = pd.DataFrame({"unique_id": ids, "kind": ["coat", "sandal"] * 30})
    sign = np.where(sales["unique_id"].isin(ids[::2]), 1, -1)
    sales = lifted(sales, lambda dates: sign * wave(dates, 0.4))
    options = {"products": products, "attributes": ["kind"]}
    effects = Effects.learn(batch(sales, **options), Preparation(attributes=("kind",)))
    new = batch(sales[sales["ds"] == sales["ds"].max()], freq="M", **options)
    true = np.outer([1, -1] * 30, wave(after(sales, 12, "MS"), 0.4))
    np.testing.assert_allclose(lift(stored(effects), new, 12), true, atol=0.06)


def test_promotions_in_the_high_season_are_mostly_told_from_it(seasonal, batch):
    dates, rng = pd.DatetimeIndex(seasonal["ds"]), np.random.default_rng(0)
    promo = rng.random(len(dates)) < np.where(dates.month == 12, 0.8, 0.02)
    sales = lifted(seasonal.assign(promo=promo), lambda _: 0.4 * promo + 0.5 * (dates.month == 12))
    series = batch(sales, drivers=["promo"])
    # Told that the year is taken out already, it learns no season.
    blind, error = (
        Effects.learn(series, preparation).fit(series)[0].table()["effect"].mean() - np.expm1(0.4)
        for preparation in (Preparation(season_length=52), Preparation())
    )
    assert abs(error) < blind / 2


def test_one_years_peak_is_expected_again_but_is_hidden_from_held_out_origins(batch):
    sales = jaxdiff.simulate(80, length=(10, 54), start="2023-02-06", stagger=True)
    sales = lifted(sales, lambda dates: 0.8 * (dates.month == 12))
    effects = Effects.learn(batch(sales), Preparation())

    def rise(start, held_out):
        """From the end of November to the middle of December."""
        fitted, _ = effects.fit(batch(jaxdiff.simulate(1, length=3, start=start)), held_out)
        return np.diff(fitted.log_lift(np.array([[1, 5]]))).item()

    assert 0.45 < rise("2024-10-28", held_out=False) < 0.85
    assert abs(rise("2023-10-23", held_out=True)) < 0.1


@pytest.mark.parametrize("length", [52, 70, 120, (5, 160)], ids=str)
def test_a_life_cycle_is_no_season(length, batch, lift):
    sales = jaxdiff.simulate(60, length=length, start="2020-01-06", stagger=length == (5, 160))
    series = batch(sales)
    assert lift(Effects.learn(series, Preparation()), series, 52).std() < 0.025


def test_daily_sales_get_weekdays_holidays_and_closed_days(batch, lift):
    us = holidays.country_holidays("US", years=range(2021, 2025))
    thanksgiving, christmas = (pd.to_datetime(us.get_named(x)) for x in ("Thanks", "Christmas"))

    def true(dates):
        shut = (dates.day_of_week == 6) | dates.isin(christmas)
        black_friday = dates.isin(thanksgiving + pd.Timedelta(days=1))
        holiday = 0.7 * dates.isin(thanksgiving) + black_friday
        return np.where(shut, -np.inf, WEEK[dates.day_of_week] + holiday)

    sales = jaxdiff.simulate(12, length=(730, 1050), start="2021-01-04", freq="D", stagger=True)
    effects = Effects.learn(batch(lifted(sales, true)), Preparation(holidays="US"))
    assert effects.gains["holidays"] > 0
    young = jaxdiff.simulate(1, length=2, start="2024-11-11", freq="D")
    found, expected = lift(stored(effects), batch(young), 50)[0], true(after(young, 50, "D"))
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=0.12)


def test_a_few_weeks_show_the_weekdays_to_held_out_origins_too(batch):
    daily = jaxdiff.simulate(20, length=42, start="2024-01-01", freq="D")
    series = batch(lifted(daily, lambda dates: WEEK[dates.day_of_week]))
    effects = Effects.learn(series, Preparation())
    found = effects.fit(series, held_out=True)[0].log_lift(np.arange(1, 8)[None])
    np.testing.assert_allclose(found.mean(0), WEEK, atol=0.03)
    assert effects.gains["seasons"] > 0.1


def test_alone_a_product_gets_only_the_cycles_that_its_sales_prove(batch, lift):
    daily = jaxdiff.simulate(100, length=70, start="2024-01-01", freq="D")
    assert lift(UNLEARNT, batch(daily), 7).any(1).mean() < 0.05
    found = lift(UNLEARNT, batch(lifted(daily, lambda dates: WEEK[dates.day_of_week])), 7)
    assert abs(found - WEEK).mean() < 0.04
    shut = lifted(daily, lambda dates: np.where(dates.day_of_week == 0, -np.inf, 0))
    assert (np.isinf(lift(UNLEARNT, batch(shut), 7)) == (np.arange(7) == 0)).all()

    monthly = {"length": 60, "start": "2020-01-01", "freq": "M"}
    assert lift(UNLEARNT, batch(jaxdiff.simulate(100, **monthly)), 12).any(1).mean() < 0.05
    sales = jaxdiff.simulate(100, season=0.4, **monthly)
    found = lift(UNLEARNT, batch(sales), 12)
    assert np.median(abs(found - wave(after(sales, 12, "MS"), 0.4))) < 0.06


def test_a_saved_forecaster_keeps_the_weekdays_and_the_closed_one(tmp_path):
    daily = jaxdiff.simulate(2, length=71, start="2024-01-01", freq="D", life=300)
    sales = lifted(daily, lambda dates: np.append(WEEK[:6], -np.inf)[dates.day_of_week])
    jaxdiff.Forecaster().fit(sales).save(tmp_path / "model")
    week = jaxdiff.Forecaster.load(tmp_path / "model").predict(h=7).query("unique_id == 's1'")
    assert week["ds"][week["auto"].idxmax()].day_name() == "Saturday"
    assert week["ds"][week["auto-hi-90"] == 0].dt.day_name().tolist() == ["Sunday"]


@pytest.mark.parametrize(("code", "named"), [("XX", "two-letter code"), ("US-ZZ", "its regions")])
def test_an_unknown_country_is_named(code, named):
    with pytest.raises(InputError, match=named):
        check_country(code)


def test_a_season_length_that_the_sales_cannot_show_is_said_to_do_nothing():
    def notes(sales):
        fits = jaxdiff.fit(sales, model="naive", season_length=12)
        return " ".join(fits.attrs["summary"]["notes"])

    assert "No season was taken out" in notes(jaxdiff.simulate(3, length=20))
    assert "were taken out; young" in notes(jaxdiff.simulate(3, length=30))
    sales = jaxdiff.simulate(3, length=30)
    assert "Young ones keep theirs" in notes(
        sales[(sales["unique_id"] != "s1") | (sales["ds"] < 9)]
    )
