"""The market in all, and what remains of it."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from tests.samples import bass_sales, frame, noisy_panel

SLOW = np.random.default_rng(1).poisson(3, 24) + np.eye(24)[0]


@pytest.mark.parametrize("model", ["bass", "bass-ols", "bass-ekf", "tigo-ets"])
@pytest.mark.parametrize("season_length", [None, 4])
def test_what_remains_is_the_forecast_up_to_the_end(model, season_length):
    sales = noisy_panel(3, shortest=30, longest=30, noise=0.02).query("ds <= 22")
    products = pd.DataFrame({"unique_id": sales["unique_id"].unique(), "end": [23, 25, 29]})
    if season_length:
        sales = sales.assign(y=sales["y"] * (1 + 0.3 * np.cos(sales["ds"] * np.pi / 2)))
    options = {"model": model, "products": products, "season_length": season_length}
    table, fits = jaxdiff.forecast(sales, h=10, fits=True, **options)
    ahead = table.groupby("unique_id")[model].sum()
    np.testing.assert_allclose(fits["market_remaining"], ahead, rtol=1e-6)


def test_a_slow_movers_remainder_is_its_total_at_its_own_end():
    ends = pd.DataFrame({"unique_id": ["a", "b"], "end": [30, 260]})
    options = {"model": "auto", "prior": "weak", "products": ends}
    table, fits = jaxdiff.forecast(frame(a=SLOW, b=SLOW), h=100, totals=True, fits=True, **options)
    assert fits["model"].tolist() == ["counts", "counts"]
    for end in ("-lo-90", "", "-hi-90"):
        assert set(table[f"auto{end}"][5:100]) == {fits[f"market_remaining{end}"][0]}


@pytest.mark.parametrize("errors", ["log", "additive"])
def test_two_periods_settle_p_and_q_once_m_is_fixed(errors):
    sales = frame(two=bass_sales(0.02, 0.5, 1e6, 2), one=[5000])
    fits = jaxdiff.fit(sales, fixed={"m": 1e6}, errors=errors)
    assert fits["status"].tolist() == ["ok", "too_short"]
    np.testing.assert_allclose(fits.loc[0, ["p", "q"]].astype(float), [0.02, 0.5], rtol=1e-5)
    assert fits.loc[0, ["p_se", "sigma", "aic"]].isna().all()


def test_a_market_far_below_what_is_sold_is_replaced():
    totals = np.cumsum([5000, 300, 420, 500, 480, -40, 300, 200, 120, 60])
    with pytest.warns(jaxdiff.InputWarning, match="falls"):
        fit = jaxdiff.fit(totals, cumulative=True, errors="additive").iloc[0]
    assert fit["m"] < totals[-1]
    assert fit["market_total"] == pytest.approx(totals[-1] + fit["market_remaining"])
