import numpy as np
import pytest
from scipy.stats import nbinom

import jaxdiff
from jaxdiff.forecasters.counts import count_quantiles


def poisson(rate, count, periods, seed):
    draws = np.random.default_rng(seed).poisson(rate, (count, periods)).astype(float)
    return [np.trim_zeros(y, "f") for y in draws if y.any()]


@pytest.fixture(scope="module")
def priors(prior, frame):
    history = [y for rate in (0.2, 1, 5) for y in poisson(rate, 8, 60, 0)]
    return {"weak": "weak", "large": prior, "slow": jaxdiff.learn(frame(history), h=8)}


@pytest.mark.parametrize("source", ["weak", "large", "slow"])
@pytest.mark.parametrize("rate", [0.2, 1, 5])
def test_poisson_sales_get_whole_numbers_and_a_fair_mean(priors, frame, source, rate):
    sales = frame(poisson(rate, 500, 52, 1))
    table = jaxdiff.forecast(sales, prior=priors[source], h=8, mean=True)
    assert table["auto-mean"].mean() == pytest.approx(rate, rel=0.1)
    assert (table.filter(regex="auto($|-lo|-hi)") % 1 == 0).all(axis=None)
    assert (table["auto-lo-90"].median() == 0) == (rate < 5)
    truth = np.random.default_rng(2).poisson(rate, len(table))
    assert ((table["auto-lo-90"] <= truth) & (truth <= table["auto-hi-90"])).mean() > 0.88


def test_totals_of_slow_movers_hold_and_the_fit_table_names_the_model(frame):
    sales = frame(poisson(1, 500, 52, 3))
    table = jaxdiff.forecast(sales, prior="weak", h=20, totals=True)[19::20]
    truth = np.random.default_rng(4).poisson(20, len(table))
    assert 0.86 < ((table["auto-lo-90"] <= truth) & (truth <= table["auto-hi-90"])).mean() < 0.98
    assert set(jaxdiff.fit(sales, model="auto", prior="weak")["model"]) == {"counts"}


def test_a_single_small_sale_is_forecast_around_itself(frame):
    row = jaxdiff.forecast(frame([np.array([5.0])]), prior="weak", h=1).iloc[0]
    assert row["auto-lo-90"] < 4 <= row["auto"] <= 5 < row["auto-hi-90"] < 15


def test_count_quantiles_match_scipy():
    rng, p = np.random.default_rng(0), np.array([0.01, 0.25, 0.5, 0.95, 0.999])
    mean, ratio = np.exp(rng.uniform(-4, 7, 400)), rng.uniform(1.01, 4, 400)
    found, exact = (
        count_quantiles(mean, ratio, p[:, None]),
        nbinom.ppf(p[:, None], mean / (ratio - 1), 1 / ratio),
    )
    np.testing.assert_array_equal(found[:, mean <= 40], exact[:, mean <= 40])
    np.testing.assert_allclose(found, exact, rtol=0.03, atol=1)
