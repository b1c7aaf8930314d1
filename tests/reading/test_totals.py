"""Running totals and transactions."""

import numpy as np
import pandas as pd
import pytest

from jaxdiff.errors import InputError


def test_running_totals_are_differenced_in_time_order(read):
    text = "iso,2003,2002,2001,2000\nAAA,1.2M,200k,25k,0\nBBB,,,,\n"
    series = read(text, cumulative=True).series
    assert series["AAA"] == {"2000": 0, "2001": 25_000, "2002": 175_000, "2003": 1_000_000}
    assert list(series["BBB"].values()) == [None]


def test_uneven_steps_keep_the_total_and_a_fall_is_reported(read):
    result = read("Date,Sold\n2020-01,2\n2020-04,8\n2020-05,7\n2020-06,10\n", cumulative=True)
    assert list(result.series["Sold"].values()) == [2, 2, 2, 2, -1, 3]
    assert "falls in 1 period, first for 'Sold' at '2020-05'" in result.told


def test_totals_on_no_calendar_are_refused(read):
    with pytest.raises(InputError, match="2020-02-11"):
        read("Date,y\n2020-01-03,2\n2020-02-11,8\n2020-02-28,9\n2020-07-19,12\n", cumulative=True)


def life_cycles(periods, noise):
    ages = np.arange(1, periods + 1)
    sales = 1000 / np.cosh((ages - 20) / 8) ** 2
    shocks = np.random.default_rng(0).normal(0, noise, (30, periods))
    ids = np.repeat(np.arange(30), periods)
    return pd.DataFrame(
        {"unique_id": ids, "ds": np.tile(ages, 30), "y": (sales * np.exp(shocks)).ravel()}
    )


def test_totals_that_are_not_announced_get_a_warning(read):
    frame = life_cycles(40, 0.1)
    totals = frame.assign(y=frame.groupby("unique_id")["y"].cumsum())
    assert "cumulative=True" in read(totals).warnings[0]
    assert "cumulative=True" in read("Year,Cumulative units\n2020,1\n2021,3\n").warnings[0]


def test_totals_of_sales_that_have_hardly_peaked_get_a_warning(read):
    frame = life_cycles(22, 0.1)
    totals = frame.assign(y=frame.groupby("unique_id")["y"].cumsum())
    assert "cumulative=True" in read(totals).warnings[0]


@pytest.mark.parametrize("periods", [6, 10, 14, 18, 40])
@pytest.mark.parametrize("noise", [0, 0.05, 0.2])
def test_sales_that_still_grow_get_no_warning(read, periods, noise):
    assert read(life_cycles(periods, noise)).warnings == []


ORDERS = (
    "Order,Material;Posting Date;Menge\n".replace(",", ";")
    + "1;0042;30.01.2024 09:15;1,5\n2;0042;30.01.2024 17:02;2\n3;0042;31.01.2024 08:00;4\n"
    "4;0042;05.02.2024 11:41;1-\n"
)


@pytest.mark.parametrize(
    ("freq", "expected"),
    [
        (None, {"2024-01-30": 3.5, "2024-01-31": 4, "2024-02-05": -1}),
        ("W", {"2024-01-29": 7.5, "2024-02-05": -1}),
        ("W-SAT", {"2024-02-03": 7.5, "2024-02-10": -1}),
        ("MS", {"2024-01-01": 7.5, "2024-02-01": -1}),
        ("QE-JAN", {"2023-11-01": 7.5, "2024-02-01": -1}),
    ],
)
def test_transactions_are_summed_into_periods(read, freq, expected):
    assert read(ORDERS, duplicates="sum", freq=freq).series == {"0042": expected}


def test_a_sum_keeps_labels_that_are_already_periods_and_missing_values(read):
    text = "sku,date,qty\na,2024-01-06,1\na,2024-01-06,2\na,2024-01-13,\na,2024-01-20,5\n"
    expected = {"2024-01-06": 3, "2024-01-13": None, "2024-01-20": 5}
    assert read(text, duplicates="sum", freq="W").series == {"a": expected}
