"""Aggregation, seasons and take-off."""

import json

import numpy as np
import pandas as pd
import pytest

from jaxdiff import InputError
from jaxdiff.data.load import load_panel
from jaxdiff.data.seasons import SeasonPool, pool_seasons, season_factors
from jaxdiff.data.takeoff import slow_periods
from jaxdiff.options import DataOptions

NAN = np.nan


def panel_of(ds, y, out=False, **options):
    frame = pd.DataFrame({"unique_id": "a", "ds": ds, "y": y, "out": out})
    return load_panel(frame, DataOptions(exclude_col="out", **options))


def by_age(*series):
    rows = [(i, t + 1, y) for i, values in enumerate(series) for t, y in enumerate(values)]
    return load_panel(pd.DataFrame(rows, columns=["unique_id", "ds", "y"]), DataOptions())


@pytest.mark.parametrize("partial", ["drop", "keep", "scale"])
@pytest.mark.parametrize(
    ("alias", "aggregate", "fiscal_start", "rule"),
    [
        ("W-MON", "month", 1, "M"),
        ("W-SAT", "quarter", 2, "Q-JAN"),
        ("W-SUN", "year", 10, "Y-SEP"),
        ("D", "week", 1, "W"),
        ("MS", "year", 4, "Y-MAR"),
        ("QS", "year", 2, "Y-JAN"),
    ],
)
def test_aggregation_equals_spreading_over_days(alias, aggregate, fiscal_start, rule, partial):
    labels = pd.date_range("2021-02-10", periods=131, freq=alias)
    starts = labels - pd.Timedelta(days=6 * (alias in ("W-SAT", "W-SUN")))
    y = np.random.default_rng(0).uniform(1, 9, 130)
    sizes = np.diff(starts) // np.timedelta64(1, "D")
    days = pd.Series(np.repeat(y / sizes, sizes), pd.date_range(starts[0], periods=sizes.sum()))
    groups = days.groupby(days.index.to_period(rule))
    expected = groups.sum()
    last = expected.index[-1]
    share = groups.size().iloc[-1] / ((last + 1).start_time - last.start_time).days
    if partial == "scale":
        expected.iloc[-1] /= share
    elif partial == "drop" and share < 1:
        expected = expected.iloc[:-1]
    options = {"aggregate": aggregate, "fiscal_start": fiscal_start, "partial": partial}
    panel = panel_of(labels[:-1], y, **options)
    np.testing.assert_allclose(panel.values, expected)
    assert list(panel.calendar.to_ds(panel.ordinals)) == list(expected.index.start_time)
    assert (panel.origin[0], panel.calendar.freq) == (panel.ordinals[-1], rule[0])


@pytest.mark.parametrize(
    ("partial", "values", "excluded"),
    [
        ("drop", [4, NAN, NAN], [0, 0, 1]),
        ("keep", [4, 6, NAN, 4], [0, 0, 1, 0]),
        ("scale", [4, 8, 12, 16], [0, 0, 0, 0]),
    ],
)
def test_missing_excluded_and_unfinished_parts(partial, values, excluded):
    y = [1, 1, 1, 1, 2, NAN, 2, 2, 3, 3, 99, 3, 4]
    options = {"freq": "Q", "aggregate": "year", "partial": partial}
    panel = panel_of(range(1, 14), y, np.equal(y, 99), **options)
    np.testing.assert_allclose(panel.values, values)
    assert (list(panel.excluded), panel.launch[0]) == (excluded, 1)


def test_periods_aggregate_to_fiscal_periods_and_products_follow():
    products = pd.DataFrame({"unique_id": ["b"], "launch": ["2023-11-05"], "end": ["2025-10-01"]})
    quarters = pd.period_range("2020Q2", periods=7, freq="Q")
    panel = panel_of(quarters, 1.0, aggregate="year", fiscal_start=10, products=products)
    assert list(panel.values) == [2, 4]
    found = panel.calendar.to_ds([*panel.launch, panel.attributes.end[1]])
    assert list(found) == [pd.Period(year, "Y-SEP") for year in ("2020", "2024", "2026")]


def test_a_product_whose_first_period_is_unfinished_has_a_launch_and_no_values():
    frame = pd.DataFrame({"unique_id": list("aaaab"), "ds": [1, 2, 3, 4, 4], "y": 1.0})
    panel = load_panel(frame, DataOptions(freq="M", aggregate="quarter"))
    assert (list(panel.lengths), list(panel.launch), list(panel.origin)) == ([1, 0], [1, 2], [1, 1])


def test_uneven_dates_can_be_aggregated():
    dates = pd.to_datetime(["2024-01-03", "2024-01-19", "2024-03-11", "2024-03-28"])
    panel = panel_of(dates, [1, 2, 3, 4], aggregate="month", gaps="zero", as_of="2024-03-31")
    assert list(panel.values) == [3, 0, 7]


def test_aggregation_that_makes_no_sense():
    with pytest.raises(InputError, match="give freq"):
        panel_of([1, 2], 1.0, aggregate="year")
    with pytest.raises(InputError, match="longer than a week"):
        panel_of(pd.date_range("2024", periods=3, freq="MS"), 1.0, aggregate="week")


@pytest.mark.parametrize("m", [4, 7, 12])
def test_own_factors_are_those_of_classical_decomposition(m):
    seasonal = pytest.importorskip("statsmodels.tsa.seasonal")
    y = np.random.default_rng(m).uniform(1, 9, 5 * m + 1)
    expected = seasonal.seasonal_decompose(y, "multiplicative", period=m).seasonal
    factors = season_factors(by_age(y * 1e12, y, [1]), m, None)
    np.testing.assert_allclose(factors[1, np.arange(1, len(y) + 1) % m], expected, rtol=1e-12)
    assert (factors[2] == 1).all()


def test_young_series_borrow_the_pool_and_factors_stay_positive():
    old = np.tile([3.0, 0, 1, 4], 5)
    rows = [("old", t + 1, y) for t, y in enumerate(old)] + [("young", 20, 5)]
    panel = load_panel(pd.DataFrame(rows, columns=["unique_id", "ds", "y"]), DataOptions())
    factors = season_factors(panel, 4, pool_seasons(panel, 4))
    np.testing.assert_allclose(factors, [[2, 1.5, 0.01, 0.5]] * 2, rtol=0.01)


@pytest.mark.parametrize("m", [1, 4, 5, 12])
def test_a_prefix_is_prepared_as_the_truncated_file_is(m):
    rng = np.random.default_rng(m)
    rows = [
        (i, t, NAN if t > start and rng.random() < 0.03 else rng.uniform(1, 2) * (t - start + 0.1))
        for i, start in enumerate([2, 3, 11, 30, 41])
        for t in range(start, 46)
    ]
    frame = pd.DataFrame(rows, columns=["unique_id", "ds", "y"])
    whole = load_panel(frame, DataOptions())
    pool = SeasonPool.from_json(json.loads(json.dumps(pool_seasons(whole, m).to_json())))
    for cutoff in range(3, 46):
        then = load_panel(frame[frame.ds <= cutoff], DataOptions())
        prefixes = whole.prefixes(np.arange(len(then)), then.lengths)
        expected = season_factors(then, m, pool_seasons(then, m))
        np.testing.assert_allclose(season_factors(prefixes, m, pool), expected, rtol=1e-12)
        assert list(slow_periods(prefixes, "auto")) == list(slow_periods(then, "auto"))


def test_slow_periods():
    panel = by_age([1, NAN, 2, 9, 30, 60, 100, 80, 3], [0, 0], [1, 1, 1, 1, 1, 1, 99], [9, 5, 1])
    assert list(slow_periods(panel, "auto")) == [3, 0, 2, 0]
    assert list(slow_periods(panel, 4)) == [4, 0, 4, 3]
    assert not slow_periods(panel, None).any()
    assert list(slow_periods(panel.take([1]), "auto")) == [0]
