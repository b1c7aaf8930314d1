"""From a long table to a panel, against a slow and obvious version."""

import dataclasses
import datetime
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from jaxdiff import InputError
from jaxdiff.data import runs
from jaxdiff.data.ids import id_hashes
from jaxdiff.data.load import load_panel, read_clean
from jaxdiff.options import DataOptions, RunOptions

NAN = np.nan


def load(rows, **options):
    if isinstance(rows, list):
        rows = pd.DataFrame(rows, columns=["unique_id", "ds", "y"])
    return load_panel(rows, DataOptions(**options))


def series_of(panel):
    parts = np.split(panel.values, panel.offsets[1:-1])
    return {one: (panel.launch[i], panel.origin[i], parts[i]) for i, one in enumerate(panel.ids)}


def obvious(frame, by_age, as_of, gaps, launches):
    known = frame[frame.y.notna() | frame.out]
    today, found = known.ds.max() if as_of is None else as_of, {}
    if as_of is None and by_age:
        today = frame.ds.max()
    for one, rows in frame[frame.ds <= today].groupby("unique_id"):
        last = max(rows.ds[rows.y.notna() | rows.out], default=rows.ds.max())
        origin = last if by_age else today
        launch = launches.get(one, min(rows.ds[rows.y > 0], default=origin + 1))
        seen = dict(zip(rows.ds, rows.y.mask(rows.out), strict=True))
        values = [
            seen.get(t, 0 if gaps == "zero" and t > rows.ds.min() else NAN)
            for t in range(launch, origin + 1)
        ]
        found[one] = (launch, origin, np.array(values))
    for one in launches.keys() - found.keys():
        origin = launches[one] - 1 if by_age else today
        found[one] = (launches[one], origin, np.full(max(origin - launches[one] + 1, 0), NAN))
    return found


@pytest.mark.parametrize("seed", range(60))
def test_against_the_obvious(seed):
    rng = np.random.default_rng(seed)
    holes, tidy = rng.choice([0, 0.3]), seed % 4 == 0
    rows = [("anchor", 1, 1.0, False), ("anchor", 2, 1.0, False)]
    for i in range(8):
        start = rng.integers(1, 10)
        for t in range(start, start + rng.integers(1, 12)):
            if rng.random() >= holes:
                y = 2.0 if tidy else rng.choice([0, 0, -1, NAN, 3, 5, 8])
                rows.append((f"s{i}", t, y, rng.random() < 0.1))
    frame = pd.DataFrame(rows, columns=["unique_id", "ds", "y", "out"])
    frame = frame.sample(frac=1, random_state=seed) if seed % 3 == 0 else frame
    by_age, as_of = bool(rng.integers(2)), [None, 7, 25][rng.integers(3)]
    gaps = ["zero", "missing"][rng.integers(2)]
    launches = {one: int(rng.integers(-2, 15)) for one in ("s1", "s2", "new") if seed % 2}
    products = pd.DataFrame({"unique_id": launches.keys(), "launch": launches.values()})
    options = {"by_age": by_age, "as_of": as_of, "gaps": gaps, "exclude_col": "out"}
    panel = load(frame, products=products if launches else None, **options)
    np.testing.assert_equal(series_of(panel), obvious(frame, by_age, as_of, gaps, launches))
    assert set(panel.ids[panel.launch_stated]) == launches.keys()
    marked = frame[frame.out].set_index(["unique_id", "ds"]).index
    cells = zip(panel.ids.repeat(panel.lengths), panel.ordinals, strict=True)
    assert list(panel.excluded) == [cell in marked for cell in cells]


@pytest.mark.parametrize("width", [1, 2, 3, 7, 8, 9, 17, 40, None])
@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_runs_of_text_in_blocks_chunks_and_threads(width, kind, monkeypatch):
    monkeypatch.setattr(runs, "_BLOCK", 16)
    monkeypatch.setattr(runs, "_THREADED", 50)
    rng = np.random.default_rng(0)
    names = []
    for _ in range(120):
        letters = ["a"] * (width or rng.integers(1, 4))
        letters[rng.integers(len(letters))] = "b"
        names += ["".join(letters[: width or rng.integers(4)])] * rng.integers(1, 5)
    whole = pa.array(["x", *names], kind)[1:]
    column = pa.chunked_array([whole[:31], whole[31:31], whole[31:32], whole[32:]])
    expected = [i for i in range(len(names)) if i == 0 or names[i] != names[i - 1]]
    assert list(runs.run_starts(pd.Series(pd.arrays.ArrowExtensionArray(column)))) == expected


@pytest.mark.parametrize("dtype", ["str", "object", "category", "int32", "Int64", "float64"])
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 2, 0, 3], [0, 2, 3, 1]])
def test_ids_keep_their_type_and_order_of_appearance(dtype, order):
    ids = pd.Series([9, 9, 4, 4]).astype(dtype)
    frame = pd.DataFrame({"unique_id": ids, "ds": [1, 2, 1, 2], "y": [1.0, 2, 3, 4]}).iloc[order]
    panel = load(frame)
    assert panel.ids.dtype == ids.dtype
    assert list(panel.ids) == [ids[0], ids[2]]
    assert list(panel.values) == [1, 2, 3, 4]


def test_ordered_input_is_not_copied():
    frame = pd.DataFrame({"unique_id": ["b", "b", "a"], "ds": [1, 2, 1], "y": [1.0, 2, 3]})
    assert np.shares_memory(load(frame).values, frame.y.to_numpy())


def test_by_age_is_the_default_only_for_integers_from_the_start():
    assert load([("a", 0, 1), ("a", 1, 1), ("b", 1, 1)]).by_age
    assert not load([("a", 1, 1), ("b", 2, 1)]).by_age
    assert not load([("a", "2024-01-01", 1), ("a", "2024-01-02", 1)]).by_age


def test_rare_gaps_are_reported_and_common_ones_refused():
    rows = [("a", t, 1) for t in range(1, 101)] + [("stopped", 2, 1)]
    panel = load(rows[:50] + rows[53:])
    assert "3 of 101 periods have no row (series 'a' goes from 50 to 54)" in panel.notes[0]
    with pytest.raises(InputError, match="Set gaps"):
        load(rows[:50] + rows[60:])


@pytest.mark.parametrize(
    ("freq", "as_of", "last"),
    [
        ("ME", "2024-03-30", "2024-02-29"),
        ("ME", "2024-03", "2024-03-31"),
        ("MS", "2024Q1", "2024-03-01"),
        ("MS", 2024, "2024-12-01"),
        ("W-SAT", pd.Timestamp("2024-02-09"), "2024-02-03"),
        ("h", "2024-01-01", "2024-01-01 23:00:00"),
        ("B", "2024-01-07", "2024-01-05"),
    ],
)
def test_as_of_on_dates(freq, as_of, last):
    times = pd.date_range("2024-01-01", periods=30, freq=freq, tz="Asia/Tokyo")
    panel = load([("a", t, 1) for t in times], as_of=as_of)
    assert panel.calendar.show(panel.origin[0]) == last
    assert len(panel.values) == (times <= pd.Timestamp(last, tz="Asia/Tokyo")).sum()


@pytest.mark.parametrize(
    ("sold", "listed", "ids"),
    [
        (7, ["7", "8"], [7, 8]),
        ("7", [7, 8], ["7", "8"]),
        ("007", [7, 8], ["007", "8"]),
        (7, ["007", "8"], [7, 8]),
        (7, [7.0, 8.0], [7, 8]),
        (7, ["7", "new"], ["7", "new"]),
    ],
)
def test_products_match_across_types(sold, listed, ids):
    products = pd.DataFrame({"unique_id": listed, "group": ["x", "y"], "end": [9, None]})
    panel = load([(sold, 1, 5), (sold, 2, 6)], products=products)
    assert list(panel.ids) == ids
    assert list(panel.attributes.group) == ["x", "y"]
    np.testing.assert_equal(panel.attributes.end.to_numpy(), [9, NAN])
    assert (list(panel.lengths), list(panel.has_rows)) == ([2, 0], [True, False])
    assert (panel.launch[1], panel.origin[1]) == (1, 0)


def test_an_empty_cell_states_no_launch():
    products = pd.DataFrame({"unique_id": ["a", "b"], "launch": [" ", "4"]})
    assert list(load([("a", 1, 5)], products=products).launch_stated) == [False, True]


def test_two_period_numbers_show_no_step():
    np.testing.assert_equal(load([("a", 1, 5), ("a", 3, 6)]).values, [5, NAN, 6])


def test_sales_before_a_stated_launch_are_left_out_and_reported(tmp_path):
    (tmp_path / "p.csv").write_text("SKU,Launch,volume\na,2024-02-17,100\n")
    rows = [("a", f"2024-0{month}-01", month) for month in (1, 2, 3)]
    panel = load(rows, products=tmp_path / "p.csv")
    assert (list(panel.values), panel.attributes.volume[0]) == ([2, 3], 100)
    assert "before the stated launch were left out of 1 series ('a')" in panel.notes[-1]


@pytest.mark.parametrize("sales", [None, pd.DataFrame(columns=["unique_id", "ds", "y"])])
def test_products_with_no_sales_at_all(sales):
    products = pd.DataFrame({"unique_id": ["a", "b"], "launch": ["2025-03-01", "2025-05-01"]})
    panel = load(sales, products=products, freq="M")
    assert [panel.calendar.show(t) for t in panel.launch] == list(products.launch)
    assert (list(panel.origin), len(panel.values)) == ([panel.launch[0] - 1] * 2, 0)
    bare = load(sales, products=products[["unique_id"]])
    assert (bare.by_age, list(bare.launch)) == (True, [1, 1])


WEEKS = [("a", t, 1) for t in pd.date_range("2024-01-01", periods=9, freq="7D")]


def listing(**columns):
    return {"products": pd.DataFrame({"unique_id": ["a"]} | columns)}


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([("a", 1, 1), ("a", 1, 2)], {}, "'a' has duplicate rows for ds 1"),
        ([("a", 1, 1), ("b", 1, 1), ("a", 1, 2)], {}, "'a' has duplicate rows"),
        ([("a", 1, 1), (None, 2, 1)], {}, "Row 1 .* no id"),
        ([*WEEKS, ("a", pd.NaT, 1)], {}, "Row 9 .* no date"),
        (WEEKS, {"freq": "M"}, "in one period, 2024-01-01 and 2024-01-08"),
        (WEEKS, {"as_of": "2023-01-01"}, "before the first row"),
        (WEEKS, {"as_of": "soon"}, "as_of"),
        (WEEKS, {"as_of": datetime.date(9024, 1, 1)}, "'a' spans .* limit is 20,000"),
        ([*WEEKS, ("b", pd.Timestamp("1700-01-04"), 1)], {}, "1700-01-04 in series 'b'"),
        ([*WEEKS, ("b", pd.Timestamp("2204-01-02"), 1)], {}, "'b' has a row for 2204-01-02"),
        ([("a", 1, 1), ("a", 2, 1), ("a", 10**12, 1)], {}, "'a' spans .* to 1000000000000"),
        ([("a", 1, 1)], {"as_of": "2024-01-01"}, "ds holds period numbers"),
        (WEEKS, listing(launch=[3]), "ds holds dates"),
        (WEEKS, listing(launch=["2024-03-01"], end=["2024-01-01"]), "end before launch"),
        (WEEKS, listing(volume=[-1]), "positive number"),
        (WEEKS, listing(unique_id=["a", "a"]), "'a' twice"),
        (WEEKS, {"products": pd.DataFrame({"x": [1]})}, "no column unique_id"),
        (None, {}, "no rows"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(InputError, match=message) as caught:
        load(rows, **options)
    assert "\n" not in str(caught.value)


def test_too_much_filling_is_refused_before_it_is_allocated():
    frame = pd.DataFrame({"unique_id": np.arange(200_000), "ds": 5, "y": 1.0})
    with pytest.raises(InputError, match="too many to fill"):
        load(frame, as_of=19_000)


def test_take_prefixes_and_drop_first():
    panel = load([("a", t, t) for t in range(3, 8)] + [("b", 6, 9), ("b", 7, 8)])
    np.testing.assert_equal(series_of(panel.take([1])), {"b": (6, 7, [9, 8])})
    np.testing.assert_equal(
        series_of(panel.prefixes([1, 0], [0, 2])), {"b": (6, 5, []), "a": (3, 4, [3, 4])}
    )
    np.testing.assert_equal(series_of(panel.drop_first(3)), {"a": (6, 7, [6, 7]), "b": (8, 7, [])})
    with pytest.raises(ValueError, match="within its series"):
        panel.prefixes([1], [3])


def test_read_clean():
    frame = pd.DataFrame(
        {"unique_id": "a", "ds": [9, 1, 2], "y": [3.0, 0, 2], "x": [True, False, False]}
    )
    table = read_clean(frame, DataOptions())
    assert (list(table.ds), list(table.y)) == ([1, 2, 9], [0, 2, 3])
    assert "6 of 9 periods have no row" in table.attrs["summary"]["notes"][-1]
    filled = read_clean(frame, DataOptions(gaps="zero", exclude_col="x"))
    assert list(filled.y) == [0, 2, 0, 0, 0, 0, 0, 0, 3]
    assert list(filled.ds[filled.exclude]) == [9]


def slow_hash(text):
    def mix(state):
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        state = (state ^ state >> 27) * 0x94D049BB133111EB % 2**64
        return state ^ state >> 31

    data = text.encode()
    state = mix(len(data))
    for at in range(0, len(data), 8):
        state = mix(state ^ int.from_bytes(data[at : at + 8], "little"))
    return state


def test_id_hashes_come_from_the_text_alone():
    texts = ["", "7", "12345678", "123456789", "é" * 13, "a\0"]
    for dtype in ("string", object, "category"):
        assert id_hashes(pd.Index(texts, dtype=dtype)[1:]).tolist() == [*map(slow_hash, texts[1:])]
    assert id_hashes(pd.Index([""])).tolist() == [0xE220A8397B1DCDAF]
    for seven in (pd.Index([7]), pd.Index([7.0]), np.array([7], "u1"), pd.Index([7, "x"])):
        assert id_hashes(seven)[0] == slow_hash("7")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (DataOptions, {"gaps": "none"}),
        (DataOptions, {"takeoff": -1}),
        (DataOptions, {"season_length": 2.5}),
        (DataOptions, {"fiscal_start": 4}),
        (DataOptions, {"partial": "keep"}),
        (RunOptions, {"partition_rows": 0}),
        (RunOptions, {"output": 3}),
    ],
)
def test_options_are_checked_and_explained(kind, options):
    with pytest.raises(InputError, match=next(iter(options))):
        kind(**options)
    assert all(field.metadata["help"] for field in dataclasses.fields(kind))


@pytest.mark.skipif("JAXDIFF_TEST_DATA" not in os.environ, reason="JAXDIFF_TEST_DATA is not set")
def test_real_data():
    folder = Path(os.environ["JAXDIFF_TEST_DATA"])
    iphone = load(folder / "as_saved/iphone_semicolon.csv", target_col="iphone")
    assert (iphone.calendar.freq, len(iphone.values)) == ("Q", 46)
    assert iphone.values.sum() == pytest.approx(1468.15)
    with pytest.raises(InputError, match="no row"):
        load(folder / "as_saved/switch_cumulative_irregular.csv")
    dell = pd.read_parquet(folder / "panels/dell_calendar.parquet")
    assert np.nansum(load(dell).values) == pytest.approx(dell.y.sum(), rel=1e-3)
    with pytest.raises(InputError, match="Set gaps"):
        load(dell[dell.y != 0])
