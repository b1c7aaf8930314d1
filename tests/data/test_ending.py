"""Products whose rows end, and rows for the future."""

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff.data.load import load, load_panel, read_clean
from jaxdiff.data.timeline import Timeline
from jaxdiff.options import DataOptions
from tests.batch.toy import assert_same_rows, sales, toy_run

NAN = np.nan
WEEKS = pd.date_range("2024-01-01", periods=20, freq="7D")


def weekly(**series):
    """None is no row."""
    rows = [
        (name, WEEKS[at], y)
        for name, values in series.items()
        for at, y in enumerate(values)
        if y is not None
    ]
    return pd.DataFrame(rows, columns=["unique_id", "ds", "y"])


def values_of(frame, **options):
    panel = load_panel(frame, DataOptions(**options))
    return dict(zip(panel.ids, np.split(panel.values, panel.offsets[1:-1]), strict=True))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1, NAN, 2, 0, 0]),
        ({"gaps": "missing"}, [1, NAN, 2, NAN, NAN]),
        ({"as_of": WEEKS[5]}, [1, NAN, 2, 0, 0, NAN]),
        ({"as_of": WEEKS[5], "gaps": "zero"}, [1, 0, 2, 0, 0, 0]),
        ({"as_of": WEEKS[1]}, [1, 0]),
        ({"by_age": True}, [1, NAN, 2]),
        ({"exclude_col": "out"}, [1, NAN, NAN, NAN, NAN]),
        ({"cumulative": True}, [1, 0.5, 0.5, 0, 0]),
        ({"products": pd.DataFrame({"unique_id": ["a"], "launch": WEEKS[4]})}, [0]),
    ],
)
def test_a_product_whose_rows_end_has_sold_nothing_since(options, expected):
    frame = weekly(a=[1, None, 2], b=[3, 4, 5, 6, 7])
    frame["out"] = frame.y == 2
    np.testing.assert_equal(values_of(frame, **options)["a"], expected)


def test_the_zeros_are_aggregated_and_counted():
    frame = weekly(a=[7, 7], b=[7] * 10)
    np.testing.assert_allclose(values_of(frame, aggregate="month")["a"], [14, 0])
    table = read_clean(frame, DataOptions(aggregate="month"))
    np.testing.assert_allclose(table.y, [14, 0, 31, 29])
    assert "The rows of 1 series end before the others' ('a')" in table.attrs["summary"]["notes"][0]


@pytest.mark.parametrize("cumulative", [False, True])
def test_rows_for_the_future_do_not_move_today(cumulative):
    frame = weekly(
        a=[1, *[None] * 4, NAN], b=[3, 6, 9, 12, NAN, NAN], c=[2, NAN], new=[None] * 4 + [NAN]
    )
    panel = load_panel(frame, DataOptions(cumulative=cumulative))
    assert set(panel.calendar.to_ds(panel.origin)) == {WEEKS[3]}
    b = [3, 3, 3, 3] if cumulative else [3, 6, 9, 12]
    np.testing.assert_equal(panel.values, [1, 0, 0, 0, *b, 2, NAN, 0, 0])
    assert dict(zip(panel.ids, panel.has_rows, strict=True)) == {"a": 1, "b": 1, "c": 1, "new": 0}
    assert "Took 4 rows with no sales after the last value, 2024-01-22" in " ".join(panel.notes)


def test_by_age_each_series_has_its_own_future_and_a_mask_is_past():
    y = [1, 2, NAN, NAN, 5, NAN, NAN, NAN, NAN]
    frame = pd.DataFrame(
        {"unique_id": list("aaaabbbcc"), "ds": [1, 2, 3, 4, 1, 2, 3, 1, 2], "y": y}
    )
    panel = load_panel(frame.assign(out=frame.index == 5), DataOptions(exclude_col="out"))
    assert panel.origin.tolist() == [2, 2, 2]


def test_reading_keeps_the_future_empty():
    frame = weekly(a=[1, None, 2, None, None, NAN], b=[1, 1, 1, 1])
    table = read_clean(frame, DataOptions(gaps="zero"))
    np.testing.assert_equal(table.y[:6].to_numpy(), [1, 0, 2, 0, NAN, NAN])


def test_partitions_agree(tmp_path):
    past = sales()
    past = past[(past.unique_id < "sku3") | (past.ds < "2024-05-20")]
    ids = [*past.unique_id.unique(), "new"]
    frame = pd.concat([past, pd.DataFrame({"unique_id": ids, "ds": pd.Timestamp("2024-06-10")})])
    frame.to_parquet(tmp_path / "in.parquet", index=False, row_group_size=100)
    whole = toy_run(frame)
    summary = toy_run(tmp_path / "in.parquet", tmp_path / "out.parquet")
    assert summary.partitions > 2
    assert summary.settled["as_of"] == "2024-06-03"
    assert_same_rows(pd.read_parquet(tmp_path / "out.parquet"), whole)
    notes = whole.attrs["summary"]["notes"]
    assert [note.split("(")[0] for note in summary.notes] == [note.split("(")[0] for note in notes]


def test_an_update_fills_the_future_without_a_warning():
    forecaster = jaxdiff.Forecaster("naive").fit(weekly(a=[4, 5, 6, NAN], b=[1, 2, 3, NAN]))
    assert forecaster.predict(1).ds.tolist() == [WEEKS[3]] * 2
    forecaster.update(weekly(a=[None] * 3 + [7, 8]))
    seen = forecaster.fitted_values().query("unique_id == 'b'").y.to_numpy()
    np.testing.assert_equal(seen, [1, 2, 3, NAN, 0])


def test_a_timeline_stored_without_the_zeros_opens():
    saved = load(weekly(a=[1, 2]), DataOptions()).layout.timeline.to_json()
    del saved["zeros_until"]
    assert Timeline.from_json(saved).zeros_until is None
