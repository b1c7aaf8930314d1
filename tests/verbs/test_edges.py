"""Options in combination, where a wrong answer would look like a right one."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError
from tests.samples import bass_sales, frame, noisy_panel

SALES = noisy_panel(2, seed=1, shortest=24, longest=24)
HISTORY = noisy_panel(6, seed=2, shortest=14, longest=14)


def dated(sales, start, freq="MS"):
    if freq == "year":
        return sales.assign(ds=sales.ds + int(start[:4]) - 1)
    return sales.assign(ds=pd.date_range(start, periods=sales.ds.max(), freq=freq)[sales.ds - 1])


def backtest(sales, **options):
    return jaxdiff.backtest(sales, models=["bass"], h=1, level=[], **options)


@pytest.mark.parametrize(
    ("own", "other"),
    [("W-SAT", "W-MON"), ("W-MON", "W-SAT"), ("MS", "ME"), ("YS", "year"), ("year", "YS")],
)
def test_a_backtest_learns_only_the_past_however_the_history_is_labelled(own, other):
    sales = dated(SALES, "1980-01-01", own)
    weak = backtest(sales, prior="weak")
    later = backtest(sales, history=dated(HISTORY, "2005-01-01", other))
    np.testing.assert_allclose(later.bass, weak.bass)
    assert "the pretrained prior was used" in later.attrs["summary"]["notes"][-1]
    earlier = backtest(sales, history=dated(HISTORY, "1960-01-01", other))
    assert not np.isclose(earlier.bass, weak.bass).any()


def test_a_backtest_learns_again_as_the_history_unfolds(tmp_path):
    sales, history = dated(SALES, "2020-01-01"), dated(HISTORY, "2020-01-01")
    weak, found = backtest(sales, prior="weak"), backtest(sales, history=history)
    np.testing.assert_array_equal(np.isclose(found.bass, weak.bass), found.cutoff < "2021-04-01")
    last = backtest(sales, history=history, n_windows=1)
    assert last.attrs["summary"]["notes"][-1].endswith("had happened by 2021-11-01.")
    backtest(sales, history=history, output=tmp_path / "parts.parquet", partition_rows=24)
    parts = pd.read_parquet(tmp_path / "parts.parquet").sort_values(["unique_id", "ds"])
    np.testing.assert_allclose(parts.bass, found.bass)


def test_by_age_a_series_does_not_learn_from_its_own_future_in_the_history():
    sales = noisy_panel(12, seed=3, shortest=14, longest=14)
    changed = sales.assign(y=sales.y * np.where((sales.index < 14) & (sales.ds > 8), 2, 1))
    before, after = (backtest(table, history=table) for table in (sales, changed))
    np.testing.assert_allclose(before.bass[:8], after.bass[:8])
    assert "two folds of the history" in before.attrs["summary"]["notes"][-1]


def test_a_history_by_age_serves_a_launch_on_a_date():
    products = pd.DataFrame({"unique_id": ["new"], "launch": ["2022-02-01"]})
    found = jaxdiff.forecast(
        dated(SALES, "2020-01-01"), model="bass", h=3, history=HISTORY, products=products
    )
    assert (found.bass[found.unique_id == "new"] > 0).tolist() == [False, True, True]


def test_a_take_off_still_to_come_keeps_its_date():
    sales = frame(two=[1, 1], four=[1, 1, 1, 1])
    options = {"model": "bass", "history": HISTORY, "takeoff": 4}
    found = jaxdiff.forecast(sales, h=5, **options).set_index(["unique_id", "ds"]).bass
    np.testing.assert_allclose(found["two"], [0, 0, *found["four"][:3]])
    assert jaxdiff.fit(sales, **options).n_slow.tolist() == [2, 4]
    peaks = jaxdiff.peak(sales, takeoff=4, draws=0, prior="weak")
    assert peaks.reason.str.startswith("Too short").all()


def test_a_series_whose_sales_are_all_masked_is_too_short_and_not_unsold():
    sales = frame(promoted=[5, 9], stated=[5, 9], none=[0, 0]).assign(mask=lambda rows: rows.y > 0)
    products = pd.DataFrame({"unique_id": ["stated", "none"], "launch": 1})
    found = jaxdiff.peak(sales, exclude_col="mask", products=products, draws=0, prior="weak")
    assert found.status.tolist() == ["too_short", "too_short", "no_sales"]
    assert found.reason.str.startswith("No sales").tolist() == [False, False, True]


def test_an_insignificant_peak_is_not_said_to_need_no_estimate():
    sales = frame(slow=[1, 0, 0, 2, 0, 1, 0, 0, 1, 0], old=bass_sales(0.02, 0.4, 1000, 20))
    slow, old = jaxdiff.peak(sales, draws=0, prior="weak").reason
    assert slow.startswith("Not significant")
    assert "long ago" not in slow
    assert "long ago" in old


def test_no_prior_leads_a_series_that_never_sold():
    found = jaxdiff.fit(frame(none=[0, 0, 0], young=[5]), prior="weak")
    assert found["flags"].tolist() == ["", "prior_led"]


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("forecast", {"level": [[90]]}),
        ("backtest", {"models": [["bass"]]}),
        ("peak", {"model": ["bass"]}),
        ("fit", {"progress": True}),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(verb, options):
    with pytest.raises(InputError):
        getattr(jaxdiff, verb)(SALES, **options)
