"""Every model's quantiles, means and totals, against the paths that `sample` gives."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdiff
from jaxdiff.forecasters.counts import counts_at
from jaxdiff.models.network.paths import KNOTS, sales_at
from tests.samples import frame, noisy_panel

EARLIER = noisy_panel(6, seed=1, shortest=30)
SALES = noisy_panel(2, shortest=30, longest=30).query("ds <= 12")
RNG = np.random.default_rng(3)
SLOW = frame(slow=RNG.poisson(5, 9) + 1, sparse=[1, *RNG.poisson(0.6, 29)])
LUMPY = frame(lumpy=[50, *RNG.poisson(0.7, 29) * RNG.integers(40, 90, 29)])
H, PATHS = 8, 4096


@pytest.mark.parametrize(
    ("model", "sales", "options"),
    [
        ("bass", SALES, {}),
        ("tigo-ets", SALES, {}),
        ("bass-ekf", SALES, {}),
        ("naive", SALES, {}),
        ("analogues", SALES, {"history": EARLIER}),
        ("auto", SLOW, {"prior": "weak"}),
        ("auto", LUMPY, {"prior": "weak"}),
    ],
)
def test_periods_and_totals_are_those_of_the_paths(model, sales, options):
    fitted = jaxdiff.Forecaster(model, **options).fit(sales)
    paths = fitted.sample(H, paths=PATHS)["y"].to_numpy().reshape(-1, H, PATHS)
    for totals, values in ((False, paths), (True, paths.cumsum(1))):
        table = fitted.predict(H, totals=totals, mean=True, level=80)
        values = values.reshape(-1, PATHS)
        np.testing.assert_allclose(table[f"{model}-mean"], values.mean(1), rtol=0.08)
        for suffix, probability in (("-lo-80", 0.1), ("", 0.5), ("-hi-80", 0.9)):
            # Whole numbers tie, so a quantile stands for a range of probabilities.
            quantile = table[model + suffix].to_numpy()[:, None]
            assert (values < quantile).mean(1).max() < probability + 0.05
            assert (values <= quantile).mean(1).min() > probability - 0.05
    if model == "auto":
        assert (paths % 1 == 0).all()


def test_the_filters_totals_carry_its_error_of_the_parameters():
    """A young life's market is unsure, and that does not average out over the periods."""
    paths = jaxdiff.sample(SALES.query("ds <= 6"), model="bass-ekf", h=H, paths=512)["y"]
    for sales in paths.to_numpy().reshape(-1, H, 512):
        assert sales.sum(0).var() > 2 * sales.var(1).sum()


def test_a_launch_like_one_product_has_a_like_mean():
    rng, launch = np.random.default_rng(0), pd.DataFrame({"unique_id": ["new"], "launch": [1]})
    noisy = EARLIER.assign(y=EARLIER["y"] * rng.lognormal(0, 0.8, len(EARLIER)))
    like = noisy[noisy["unique_id"] == noisy["unique_id"][0]]
    options = {"history": noisy, "pool": [like["unique_id"][0]], "products": launch}
    table = jaxdiff.forecast(None, model="analogues", h=30, mean=True, **options)
    assert 0.5 < table["analogues-mean"].sum() / like["y"][:30].sum() < 2


@pytest.mark.parametrize(
    ("verb", "options"),
    [("forecast", {"mean": True}), ("stock", {"lead_time": 1}), ("stock", {"sum_by": "all"})],
)
def test_a_mean_that_lies_in_the_tail_is_flagged(verb, options):
    sales = frame(calm=100 + np.arange(20) % 2, wild=100 * np.exp(3 * (np.arange(20) % 2 - 0.5)))
    sales["y"] *= np.where(sales["unique_id"] == "wild", np.exp(2 * np.sin(np.arange(40) ** 2)), 1)
    table, fits = getattr(jaxdiff, verb)(sales, model="bass", fits=True, **options)
    assert fits["flags"].str.contains("mean_in_tail").tolist() == [False, True]
    assert "('wild') comes mostly from unlikely" in str(table.attrs["summary"]["notes"])


def test_a_drifting_slow_movers_long_totals_are_those_of_the_paths():
    rng = np.random.default_rng(4)
    rates = np.exp(0.25 * rng.normal(size=(20, 30)).cumsum(1))
    sales = frame(**{f"s{i}": [1, *y] for i, y in enumerate(rng.poisson(np.minimum(rates, 5)))})
    fitted = jaxdiff.Forecaster("auto", prior="weak").fit(sales)
    slow = fitted.fits()["model"] == "counts"
    paths = fitted.sample(26, paths=1024)["y"].to_numpy().reshape(-1, 26, 1024).sum(1)[slow]
    table = fitted.predict(26, totals=True).groupby("unique_id", sort=False).last()[slow.to_numpy()]
    assert len(table) > 10
    for column, probability in (("auto", 0.5), ("auto-hi-90", 0.95)):
        miss = abs(np.quantile(paths, probability, 1) - table[column]).sum()
        assert miss < 0.06 * table[column].sum()


@pytest.mark.parametrize("zero", [0.0, 0.4])
def test_the_networks_paths_invert_their_cdf(zero):
    scores = np.linspace(-3.9, 3.9, 500, dtype="f4")
    # With the knots as its logs, a sale is lognormal.
    sales = jax.jit(sales_at)((scores, np.float32(KNOTS), np.float32(zero), False))
    share = np.maximum(stats.norm.cdf(scores.astype(float)) - zero, 0) / (1 - zero)
    np.testing.assert_allclose(sales, stats.lognorm.ppf(share, 1), rtol=1e-3)


def test_a_slow_movers_paths_invert_scipys_cdf():
    rng = np.random.default_rng(0)
    mean, ratio = rng.uniform(0.01, 40, (30, 1)), 1 + rng.lognormal(0, 2, (30, 1))
    scores = rng.normal(size=(30, 50))
    expected = stats.nbinom.ppf(stats.norm.cdf(scores), mean / (ratio - 1), 1 / ratio)
    np.testing.assert_array_equal(counts_at(mean[:, 0], ratio[:, 0], scores), expected)
