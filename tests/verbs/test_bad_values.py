"""One bad value is named, and spoils no other series."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jaxdiff
from jaxdiff import InputWarning
from jaxdiff.data.faults import outlying_values, without_residues
from jaxdiff.data.ragged import offsets_of
from tests.samples import bass_sales, frame, noisy_panel

SALES = noisy_panel(14)
HEALTHY = [40, 90, 160, 230, 280, 300, 290, 270, 240, 220]
RESIDUE = 0.1 + 0.2 - 0.3


def flags(**series):
    fits = jaxdiff.fit(frame(**series), model="naive")
    return dict(zip(fits["unique_id"], fits["flags"], strict=True))


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("options", [{}, {"model": "naive", "season_length": 4}])
def test_the_others_are_forecast_as_if_the_bad_series_were_not_there(options):
    spoilt = SALES.copy()
    spoilt.loc[9, "y"] = 4006381333931
    table, fits = jaxdiff.forecast(spoilt, h=3, mean=True, fits=True, **options)
    assert fits["flags"].str.contains("outlier").tolist() == [True] + [False] * 13
    others = jaxdiff.forecast(SALES.query("unique_id != 's0-0000'"), h=3, mean=True, **options)
    assert_frame_equal(table[3:].reset_index(drop=True), others)


def test_learning_names_what_it_leaves_out():
    spoilt = SALES.assign(y=SALES["y"].mask(SALES.index == 3, 1e9))
    with pytest.warns(InputWarning, match="Nothing was learnt from 's0-0000'"):
        assert jaxdiff.learn(spoilt, models="bass").products == 13


def test_outliers_are_few_values_far_above_the_rest():
    found = flags(
        first=[1e9, *HEALTHY],
        last=[*HEALTHY, 1e9],
        twice=[*HEALTHY, 1e9, np.nan, 2e9, *HEALTHY],
        sparse=[3, 0, 0, 4006381333931, 0, 0, 2, 0],
        promotion=[*HEALTHY, 6000, 200],
        steep=5.0 ** np.arange(12),
        wide_release=[900, 800, 850, 2e6, 1e6, 5e5, 2e5, 1e5],
    )
    assert [name for name, words in found.items() if "outlier" in words] == [
        "first",
        "last",
        "twice",
        "sparse",
    ]


def test_the_flag_and_the_values_agree_with_a_plain_loop():
    rng = np.random.default_rng(0)
    series = [np.exp(rng.normal(0, 4, rng.integers(1, 14))).round(2) + 1 for _ in range(400)]
    for y in series:
        y[1:][rng.random(len(y) - 1) < 0.1] = rng.choice([0, np.nan, -1])

    def slowly(y):
        sold = np.sort(y[y > 0])
        gaps = [i for i in range(3, len(sold)) if sold[i] >= 100 * sold[i - 1]]
        gaps = [i for i in gaps if 3 * i >= 2 * len(sold)]
        gaps += [i for i in range(1, len(sold)) if sold[i] >= 1e6 * sold[i - 1]]
        return y >= min(sold[gaps], default=np.inf)

    expected = list(map(slowly, series))
    offsets = offsets_of(np.array(list(map(len, series))))
    np.testing.assert_array_equal(
        outlying_values(np.concatenate(series), offsets), np.concatenate(expected)
    )
    flagged = ["outlier" in x for x in flags(**{f"s{i}": y for i, y in enumerate(series)}).values()]
    assert flagged == [y.any() for y in expected]
    assert 10 < sum(flagged) < 200


def test_a_stock_out_is_a_sudden_run_of_zeros():
    found = flags(
        now=[*HEALTHY, 0, 0, 0],
        last_week=[*HEALTHY, 0],
        earlier=[*HEALTHY, 0, 0, 200, 180],
        ran_down=[*HEALTHY, 12, 0, 0, 0],
        returned=[*HEALTHY, -2, 0, 0, 0],
        early=[300, 320, 310, 0, 0, 0],
        one_closed_week=[*HEALTHY, 0, 200],
        faded=[*HEALTHY, 90, 30, 8, 2, 0, 0],
        slow=[2, 1, 3, 1, 2, 0, 0],
        lumpy=[60, 120, 60, 60, 0, 0, 60, 0, 120, 0, 0, 60],
        masked=[*HEALTHY, np.nan, np.nan, 200],
    )
    named = [name for name, words in found.items() if "stock_out" in words]
    assert named == ["now", "last_week", "earlier", "ran_down", "returned", "early"]


def test_a_residue_is_zero_however_it_arises():
    def forecast(sales, **options):
        return jaxdiff.forecast(sales, model="tigo-ets", h=2, **options)["tigo-ets"].to_numpy()

    zero = forecast([*HEALTHY, 0])
    np.testing.assert_array_equal(forecast([*HEALTHY, RESIDUE]), zero)
    np.testing.assert_array_equal(forecast([RESIDUE, *HEALTHY, -RESIDUE]), zero)
    lines = pd.DataFrame({"unique_id": "a", "ds": 11, "y": [0.1, 0.2, -0.3]})
    summed = pd.concat([frame(a=HEALTHY), lines])
    np.testing.assert_array_equal(forecast(summed, duplicates="sum"), zero)
    totals = np.cumsum([*HEALTHY, 0.0]) + np.append(np.zeros(10), 2e-12)
    np.testing.assert_array_equal(forecast(totals, cumulative=True), zero)
    months = pd.date_range("2020-01-01", periods=33, freq="MS")
    by_month = pd.Series([*np.kron(HEALTHY, [1, 0, 0]), 0.1, 0.2, -0.3], months)
    np.testing.assert_array_equal(forecast(by_month, aggregate="quarter"), zero)


@pytest.mark.parametrize(
    "values",
    [np.array(HEALTHY) * 1e-20, bass_sales(0.03, 0.6, 100, 55), np.array([3, 5, 4, 1e13, 0.25])],
)
def test_small_units_and_long_tails_are_no_residues(values):
    np.testing.assert_array_equal(without_residues(values, np.array([0, len(values)])), values)
