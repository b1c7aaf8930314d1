"""A list, an array or a pandas series is one series."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import jaxdiff
from jaxdiff.errors import InputError

VALUES = [3, 8, 20, 31]


@pytest.mark.parametrize(
    "kind", [list, tuple, np.array, np.float32, np.vstack, pd.Series, pl.Series, pa.array]
)
def test_values_are_numbered_from_one(read, kind):
    result = read(kind(VALUES))
    assert result.series == {"y": {"1": 3, "2": 8, "3": 20, "4": 31}}
    assert result.warnings == []


@pytest.mark.parametrize(
    "values", [[3, None, 5], [3, np.nan, 5], np.ma.array([3, 4, 5], mask=[0, 1, 0])]
)
def test_a_missing_value_keeps_its_period(read, values):
    assert read(values).series == {"y": {"1": 3, "2": None, "3": 5}}


@pytest.mark.parametrize("name", ["Kite", "Total", "ds", "Year", "sku", 7])
def test_the_name_is_the_id_and_the_index_gives_the_times(read, name):
    series = pd.Series([2001, 2002], index=["2024Q4", "2025Q1"], name=name)
    assert read(series).series == {str(name): {"2024Q4": 2001, "2025Q1": 2002}}


@pytest.mark.parametrize(
    ("index", "times"),
    [([5, 6, 8], "5 6 8"), ([2022, 2021, 2020], "2022 2021 2020"), ([2, 0, 1], "1 2 3")],
)
def test_an_index_of_integers(read, index, times):
    assert list(read(pd.Series([4, 7, 9], index=index)).series["y"]) == times.split()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "no rows"),
        (np.ones((3, 2)), r"shape \(3, 2\)"),
        ([3, "many"], "'many' in column 'y', row 1"),
        (pd.Series([1, 2], index=["a", "b"]), "'a' in column '.index.'"),
    ],
)
def test_what_is_no_series_is_refused(read, values, message):
    with pytest.raises(InputError, match=message):
        read(values)


@pytest.mark.parametrize("kind", [list, np.array])
def test_the_verbs_take_values(kind, tmp_path):
    sales = kind([3, 8, 20, 31, 40, 38, 30, 22])
    assert jaxdiff.forecast(sales, h=2, model="naive")["ds"].tolist() == [9, 10]
    assert jaxdiff.fit(sales, model="naive", output=tmp_path / "fits.csv").series == 1
    table = jaxdiff.backtest(sales, h=1, models="naive", n_windows=2)
    assert len(jaxdiff.score(table, sales=sales))
    assert jaxdiff.report(tmp_path / "page.html", sales=sales).exists()
