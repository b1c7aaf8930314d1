import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdiff
from jaxdiff.forecasters.distribution import ForecastSpec
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.models.curves.registry import CURVES
from tests.samples import ANSWERING, bass_sales, frame, noisy_panel

NAMED = [*CURVES, "bass-ols", "bass-ekf", "naive"]
SUFFIXES = ["-lo-90", "-lo-50", "", "-hi-50", "-hi-90"]


def assert_sound(sales, model, folder, **options):
    """Every series with a sale has finite, ordered quantiles, and runaway ones are flagged."""
    table = jaxdiff.forecast(
        sales, model=model, h=16, by_age=True, fits=folder / "fits.parquet", **options
    )
    quantiles = table[[model + suffix for suffix in SUFFIXES]].to_numpy()
    assert len(table) == 16 * sales.unique_id.nunique()
    assert np.isfinite(quantiles).all()
    assert (quantiles >= 0).all()
    assert (np.diff(quantiles) >= 0).all()
    flags = pd.read_parquet(folder / "fits.parquet").set_index("unique_id")["flags"]
    assert (
        flags[table.unique_id[quantiles[:, -1] > 100 * sales.y.max()]].str.contains("runaway").all()
    )
    return table


@pytest.mark.parametrize("model", NAMED)
def test_every_model_forecasts_awkward_series(model, tmp_path):
    awkward = frame(
        one=[7],
        two=[1, 90],
        zero=[0] * 6,
        flat=[5] * 9,
        doubling=2.0 ** np.arange(14),
        falling=[100, 60, 36, 22, 13, 8],
        sparse=[1, 0, 0, 2, 0, 0, 0, 1, 0, 0, -1, 3],
        tiny=1e-12 * np.array(ANSWERING),
    )
    table = assert_sound(pd.concat([noisy_panel(20), awkward]), model, tmp_path)
    assert (table[table.unique_id == "zero"][f"{model}-hi-90"] == 0).all()


@pytest.mark.parametrize(
    "model", [pytest.param(x, marks=[pytest.mark.optimised] * (x == "trapezoid")) for x in NAMED]
)
def test_every_model_forecasts_the_real_panels(real_panel, model, tmp_path):
    for name in [
        "dell",
        "intel",
        "social",
        "names",
        "mobile",
        "durables",
        "dell_calendar",
        "apple_quarterly",
    ]:
        assert_sound(real_panel(name), model, tmp_path)


def test_a_curves_forecast_is_its_closed_form(tmp_path):
    sales = frame(a=ANSWERING)
    table = jaxdiff.forecast(
        sales, model="bass", h=5, level=[], quantiles=[0.98], mean=True, fits=tmp_path / "f.csv"
    )
    fit = pd.read_csv(tmp_path / "f.csv").iloc[0]
    figures = ["bass", "bass-lo-96", "bass-hi-96", "bass-mean", "bass-q-98"]
    assert list(table) == ["unique_id", "ds", *figures]
    assert list(table.ds) == [8, 9, 10, 11, 12]
    peer = stats.lognorm(fit.sigma, scale=bass_sales(fit.p, fit.q, fit.m, 12)[7:])
    expected = [peer.median(), peer.ppf(0.02), peer.ppf(0.98), peer.mean(), peer.ppf(0.98)]
    np.testing.assert_allclose(table.iloc[:, 2:].T, expected)


def test_additive_errors_are_cut_off_at_zero():
    normal = NormalDistribution(np.array([[1.0, 9]]), np.array([[2.0]]), "additive")
    found = normal.summarise(ForecastSpec((0.05, 0.5), mean=True))
    np.testing.assert_allclose(found.quantiles[0, 0], [0, stats.norm(9, 2).ppf(0.05)])
    assert found.mean[0, 0] == pytest.approx(stats.norm(1, 2).expect(lambda x: x, lb=0))


def test_totals_match_a_large_simulation():
    centre, effects = np.linspace(3, 2, 8)[None], np.r_[1, np.full(7, 0.5)][None]
    normal = NormalDistribution(centre, np.array([[0.3]]), "log", effects)
    found = normal.summarise(ForecastSpec((0.05, 0.5, 0.95), mean=True, totals=True))
    errors = 0.3 * np.random.default_rng(0).normal(size=(200_000, 8))
    totals = np.exp(centre + errors + 0.5 * (errors.cumsum(1) - errors)).cumsum(1)
    np.testing.assert_allclose(
        found.quantiles[:, 0], np.quantile(totals, [0.05, 0.5, 0.95], 0), rtol=0.05
    )
    np.testing.assert_allclose(found.mean[0], totals.mean(0), rtol=0.005)


def weekly(**series):
    table = frame(**series)
    return table.assign(ds=pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * (table.ds - 1), "D"))


def test_on_a_calendar_stopped_ended_and_coming_products_sell_nothing():
    curve = bass_sales(0.01, 0.2, 1e4, 30)
    products = pd.DataFrame(
        {
            "unique_id": ["ending", "coming"],
            "launch": [None, "2024-08-12"],
            "end": ["2024-08-05", None],
            "volume": [None, 5000],
        }
    )
    sales = weekly(live=curve, stopped=curve[:12], ending=curve)
    table = jaxdiff.forecast(sales, model="bass", h=4, products=products)
    selling = (table.pivot(index="unique_id", columns="ds", values="bass") > 0).astype(int)
    assert list(selling.columns) == list(pd.date_range("2024-07-29", periods=4, freq="7D"))
    expected = {
        "live": [1, 1, 1, 1],
        "stopped": [0] * 4,
        "ending": [1, 1, 0, 0],
        "coming": [0, 0, 1, 1],
    }
    assert selling.T.to_dict("list") == expected
    statuses = {name: count["ids"] for name, count in table.attrs["summary"]["statuses"].items()}
    assert statuses == {"ok": ["live", "ending"], "inactive": ["stopped"], "pre_launch": ["coming"]}


def test_a_stock_out_is_masked_and_is_not_the_end():
    curve = bass_sales(0.01, 0.2, 1e4, 30)
    sales = weekly(a=np.where(np.arange(30) < 20, curve, 0)).assign(out=np.arange(30) >= 20)
    assert jaxdiff.fit(sales.drop(columns="out")).status[0] == "inactive"
    found = jaxdiff.fit(sales, exclude_col="out").iloc[0]
    assert (found.status, found.n, found.m) == ("ok", 20, pytest.approx(1e4))


def test_seasons_are_taken_out_and_put_back():
    truth = bass_sales(0.004, 0.08, 1e5, 52) * np.tile([1.5, 0.8, 0.6, 1.1], 13)
    table = jaxdiff.forecast(frame(a=truth[:44]), model="bass", h=8, season_length=4)
    np.testing.assert_allclose(table.bass, truth[44:], rtol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": 0}, "h is 0"),
        ({"h": 10**6}, "h is"),
        ({"level": [100]}, "level is 100"),
        ({"quantiles": [98]}, "quantiles"),
    ],
)
def test_a_bad_call_names_its_cause(options, message):
    with pytest.raises(jaxdiff.InputError, match=message):
        jaxdiff.forecast(frame(a=ANSWERING), **options)


def test_a_model_with_no_view_of_stopping_is_active_from_launch_to_end():
    sales = noisy_panel(2, shortest=20, longest=20)
    products = pd.DataFrame({"unique_id": sales["unique_id"].unique()[:1], "end": [22]})
    table = jaxdiff.forecast(sales, model="naive", h=3, products=products, prob_active=True)
    assert table["naive-prob_active"].tolist() == [1, 1, 0, 1, 1, 1]
