"""The posterior of a curve, against a grid and against series drawn from its prior."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

import jaxdiff
from bench import posterior as made_up
from bench.scipy_drivers import generalised_bass
from jaxdiff import InputError
from jaxdiff.forecasters.curve.posterior import convergence

pytestmark = pytest.mark.optimised

GIVEN = {"method": "posterior", "prior": made_up.prior()}
MACHINES = [850, 2200, 3000, 4220, 6450, 8800, 11100]
"""Answering machines, from Krishnan, Feng and Jain (2023)."""


def on_a_grid(y):
    """T*, m, the next period's log median, the sse and each point's weight, by brute force."""
    axes = (np.linspace(-4.5, 4.5, 91),) * 3
    scores = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    log_m, log_speed, log_ratio = (made_up.MEAN + made_up.SD * scores).T[..., None]
    p = np.exp(log_speed) / (1 + np.exp(log_ratio))
    logs = generalised_bass(log_m, p, p * np.exp(log_ratio), np.zeros(len(y) + 1))
    sse = ((logs[:, :-1] - np.log(y)) ** 2).sum(1)
    weight = (2 * made_up.RATE + sse) ** -(made_up.SHAPE + len(y) / 2)
    weight *= np.exp(-(scores**2).sum(1) / 2)
    time = (np.maximum(log_ratio, 0) / np.exp(log_speed))[:, 0]
    return time, np.exp(log_m[:, 0]), logs[:, -1], sse, weight / weight.sum()


def test_the_answering_machines_check_values():
    peaks, draws = jaxdiff.peak(MACHINES, draws=200_000, keep_draws=True, **GIVEN)
    found = peaks.loc[0, ["t_star-lo-90", "t_star_median", "t_star-hi-90"]].to_numpy(float)
    np.testing.assert_allclose(found, [6.2, 7.7, 10.7], atol=0.1)
    market = draws["m"].quantile([0.05, 0.5, 0.95])
    np.testing.assert_allclose(market, [57_800, 92_100, 230_000], rtol=0.015)
    assert 50_000 < peaks["ess"][0] <= 200_000


def test_it_answers_where_least_squares_has_no_optimum():
    y = [840, 1470, 2110, 4000, 7590]
    peak = jaxdiff.peak(y, draws=20_000, **GIVEN).iloc[0]
    assert peak["status"] == "not_identified"
    assert np.isnan(peak["t_star"])
    time, *_, weight = on_a_grid(y)
    names = ["t_star-lo-90", "t_star_median", "t_star-hi-90"]
    below = [weight[time < peak[name]].sum() for name in names]
    np.testing.assert_allclose(below, [0.05, 0.5, 0.95], atol=0.015)


def test_the_predictive_is_the_grids():
    *_, location, sse, weight = on_a_grid(MACHINES)
    rng, shape = np.random.default_rng(0), made_up.SHAPE + 3.5
    at = rng.choice(len(weight), 100_000, p=weight)
    sd = np.sqrt((made_up.RATE + sse[at] / 2) / rng.gamma(shape, size=len(at)))
    sales = np.exp(rng.normal(location[at], sd))
    forecast = jaxdiff.forecast(MACHINES, model="bass", h=1, **GIVEN).iloc[0]
    below = [np.mean(sales < forecast[f"bass{end}"]) for end in ("-lo-90", "", "-hi-90")]
    np.testing.assert_allclose(below, [0.05, 0.5, 0.95], atol=0.03)
    paths = jaxdiff.sample(MACHINES, model="bass", h=8, paths=2000, **GIVEN)
    logs = np.log(paths.pivot(index="path", columns="ds", values="y").to_numpy())
    assert logs[:, 0].std() == pytest.approx(np.log(sales).std(), rel=0.1)
    assert np.corrcoef(logs[:, -2:].T)[0, 1] > 0.8, "A path keeps its curve"


@pytest.mark.parametrize("periods", [5, 8, 20])
def test_intervals_hold_on_series_from_the_prior(periods):
    """The series are those of the benchmark."""
    sales, truth = made_up.simulate(2000, periods + made_up.AHEAD)
    peaks = jaxdiff.peak(sales[sales["ds"] <= periods], draws=500, **GIVEN)
    assert 0.88 <= made_up.held(peaks, "t_star", truth["t_star"]) <= 0.92
    assert not peaks["flags"].str.contains("poor_mixing").any()


def test_a_series_draws_depend_on_nothing_but_itself_and_the_seed():
    sales = pd.concat(
        [made_up.simulate(3, 8)[0], made_up.simulate(5, 20)[0].query("unique_id > 2")]
    )
    sales.loc[sales["unique_id"] == 0, "y"] = [1e300, 0, 0, 1e-300, 0, 5, np.nan, 1]
    together = jaxdiff.peak(sales, **GIVEN)
    alone, other = (jaxdiff.peak(sales.query("unique_id == 2"), seed=i, **GIVEN) for i in (0, 1))
    assert_frame_equal(together[2:3].reset_index(drop=True), alone)
    assert alone["t_star_median"][0] != other["t_star_median"][0]


def test_the_fit_table_has_medians_and_intervals():
    fit = jaxdiff.fit(MACHINES, **GIVEN).iloc[0]
    market = fit[["m-lo-90", "m", "m-hi-90"]].to_numpy(float)
    np.testing.assert_allclose(market, [57_800, 92_100, 230_000], rtol=0.15)
    assert fit["t_star"] == pytest.approx(7.7, abs=0.25)
    assert 200 < fit["ess"] <= 512


def test_chains_that_do_not_mix_are_flagged(monkeypatch):
    monkeypatch.setattr(convergence, "MIN_ESS_SHARE", 1.1)
    assert "poor_mixing" in jaxdiff.peak(MACHINES, **GIVEN)["flags"][0]
    assert "poor_mixing" in jaxdiff.fit(MACHINES, **GIVEN)["flags"][0]


def test_the_effective_size_is_that_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(50, 1, 64, 400))
    chains = lfilter([1], [1, -0.6], noise)
    assert convergence.effective_size(chains).mean() == pytest.approx(64 * 400 / 4, rel=0.12)
    assert convergence.has_converged(noise[..., :16]).all()
    assert not convergence.has_converged(noise[..., :16] + np.arange(16) / 10).any()
    assert not convergence.has_converged(noise[..., :16] + 2 * noise[..., -1:]).any()


def test_only_a_curve_has_a_posterior():
    with pytest.raises(InputError, match="method belongs to the model 'bass'"):
        jaxdiff.forecast(MACHINES, method="posterior")
