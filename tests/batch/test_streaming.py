"""A partitioned run gives the table of a run in memory."""

import json

import numpy as np
import pandas as pd
import pytest

from jaxdiff import InputError, InputWarning
from jaxdiff.batch import Summary
from jaxdiff.data.ids import id_hashes
from tests.batch.toy import Toy, assert_same_rows, listing, sales, toy_run


def test_in_memory_table_and_summary(tmp_path):
    frame = sales()
    table = toy_run(frame, sides={"fits": tmp_path / "fits.csv"}, summary=tmp_path / "run.json")
    by_id = frame.groupby("unique_id").y
    total, size = by_id.sum(), by_id.size()
    sample = total.iloc[np.argsort(id_hashes(total.index))[:7]]
    learnt = sample.to_numpy() @ np.arange(1, 8)
    assert table.groupby("unique_id").toy.first().to_dict() == (total * learnt).to_dict()
    assert table.index.equals(pd.RangeIndex(120))

    saved = json.loads((tmp_path / "run.json").read_text())
    assert saved == table.attrs["summary"]
    summary = Summary.from_json(saved)
    assert summary.failed == (size < 3).sum() > 0
    assert (size[summary.statuses["too_short"]["ids"]] < 3).all()
    assert summary.flags["big"]["count"] == (total > 60).sum()
    assert summary.flags["huge"]["count"] == (total > 90).sum()
    assert "Periods: W, as of 2024-06-03" in summary.lines()
    assert len(pd.read_csv(tmp_path / "fits.csv")) == 60
    assert listing(tmp_path) == ["fits.csv", "run.json"]


@pytest.mark.parametrize("form", ["folder", "glob", "url", "hive", "arrow", "frame", "csv"])
def test_every_source_gives_the_same(form, source, tmp_path):
    frame = sales()
    if form == "hive":
        frame.to_parquet(tmp_path / "hive", partition_cols=["unique_id"])
    frame.to_feather(tmp_path / "sales.arrow", chunksize=100)
    frame.to_csv(tmp_path / "sales.csv", index=False)
    given = {
        "folder": source,
        "glob": f"{source}/*.parquet",
        "url": source.as_uri(),
        "hive": tmp_path / "hive",
        "arrow": tmp_path / "sales.arrow",
        "frame": frame,
        "csv": tmp_path / "sales.csv",
    }[form]
    before, seen = listing(tmp_path), []
    summary = toy_run(given, tmp_path / "out.parquet", progress=lambda *at: seen.append(at))
    expected = toy_run(frame)
    assert_same_rows(pd.read_parquet(tmp_path / "out.parquet"), expected)
    assert summary.partitions > 3
    assert (summary.series, summary.rows) == (60, 120)
    assert summary.failed == expected.attrs["summary"]["failed"]
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == ((0, 60), (60, 60))
    assert listing(tmp_path) == sorted([*before, "out.parquet"])


PRODUCTS = pd.DataFrame(
    {
        "unique_id": ["sku1", "sku2", *(f"new{i}" for i in range(8))],
        "launch": ["2024-05-20", "2023-01-02", *["2024-09-02"] * 7, None],
    }
)
CASES = {
    "as_of": (lambda f: f, {"as_of": "2024-04-30", "products": PRODUCTS}),
    "products": (lambda f: f, {"products": PRODUCTS}),
    "gaps": (lambda f: f[f.y > 3], {"gaps": "zero"}),
    "aggregate": (lambda f: f, {"aggregate": "month", "partial": "scale"}),
    "exclude": (lambda f: f.assign(out=f.y == 5), {"exclude_col": "out"}),
    "day_first_text": (lambda f: f.assign(ds=f.ds.dt.strftime("%d/%m/%Y")), {}),
    "periods": (lambda f: f.assign(ds=f.ds.dt.to_period("W")), {}),
    "dates": (lambda f: f.assign(ds=f.ds.dt.date), {}),
    "zoned": (lambda f: f.assign(ds=f.ds.dt.tz_localize("Europe/Paris")), {}),
    "categories": (lambda f: f.astype({"unique_id": "category"}), {"products": PRODUCTS}),
    "numbered": (
        lambda f: f.assign(unique_id=f.unique_id.str[3:].astype(int)),
        {"products": PRODUCTS},
    ),
    "by_age": (lambda f: f.assign(ds=f.groupby("unique_id").ds.rank().astype(int)), {}),
    "renamed": (
        lambda f: f.set_axis(["a", "b", "c"], axis=1),
        {"id_col": "a", "time_col": "b", "target_col": "c"},
    ),
    "summed": (lambda f: pd.concat([f, f]), {"duplicates": "sum", "freq": "MS"}),
    "cumulative": (
        lambda f: f.assign(y=f.sort_values("ds").groupby("unique_id").y.cumsum()),
        {"cumulative": True},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_partitions_agree_on_what_is_shared(case, tmp_path):
    change, data = CASES[case]
    change(sales()).to_parquet(tmp_path / "in.parquet", row_group_size=400)
    tables, summaries = [], []
    for rows in (10**6, 40):
        sides = {"fits": tmp_path / "fits.parquet"}
        out = tmp_path / "out.parquet"
        summaries.append(
            toy_run(tmp_path / "in.parquet", out, None, data, sides, partition_rows=rows)
        )
        tables.append([pd.read_parquet(path) for path in (out, sides["fits"])])
    for whole, streamed in zip(*tables, strict=True):
        assert_same_rows(streamed, whole)
    assert summaries[0].settled == summaries[1].settled
    assert summaries[0].partitions == 1 < summaries[1].partitions


def test_one_late_series_settles_by_age_for_all(tmp_path):
    frame = sales()
    frame["ds"] = frame.groupby("unique_id").ds.rank().astype(int) + 4 * (frame.unique_id == "sku9")
    frame.to_parquet(tmp_path / "in.parquet")
    assert not toy_run(tmp_path / "in.parquet", tmp_path / "out.parquet").settled["by_age"]
    assert set(pd.read_parquet(tmp_path / "out.parquet").ds) == set(
        frame.ds.max() + np.arange(1, 3)
    )


def test_products_alone_are_streamed(tmp_path):
    data = {"products": PRODUCTS, "freq": "W"}
    toy_run(None, tmp_path / "out.parquet", data=data)
    table = pd.read_parquet(tmp_path / "out.parquet")
    assert set(table.unique_id) == set(PRODUCTS.unique_id)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: pd.concat([f, f[f.unique_id == "sku3"]]), "'sku3' has duplicate rows"),
        (lambda f: f.assign(ds=f.ds.mask(f.index == 321)), "Row 321 of .*in.parquet.* no date"),
        (lambda f: f[f.y > 4], "Set gaps"),
        (
            lambda f: f.assign(ds=f.ds.mask(f.index == 5, pd.Timestamp("2204-06-04"))),
            f"Series '{sales().unique_id[5]}' has a row for 2204-06-04",
        ),
    ],
)
def test_faults_are_found_before_any_computing(change, message, tmp_path, monkeypatch):
    monkeypatch.delattr(Toy, "run")
    change(sales()).to_parquet(tmp_path / "in.parquet", row_group_size=100)
    with pytest.raises(InputError, match=message):
        toy_run(tmp_path / "in.parquet", tmp_path / "out.parquet")


def test_warnings_are_emitted_in_memory_and_summarised_otherwise(tmp_path):
    frame = sales().rename(columns={"y": "cumulative_sales"})
    frame["cumulative_sales"] = (
        frame.sort_values("ds").groupby("unique_id").cumulative_sales.cumsum()
    )
    data = {"target_col": "cumulative_sales"}
    with pytest.warns(InputWarning, match="cumulative"):
        toy_run(frame, data=data)
    frame.to_parquet(tmp_path / "in.parquet")
    (warning,) = toy_run(tmp_path / "in.parquet", tmp_path / "out.csv", data=data).warnings
    assert "cumulative" in warning


@pytest.mark.parametrize("earlier", ["fits.parquet", "fits.csv"])
@pytest.mark.parametrize("output", [None, "out.parquet"])
def test_since_lists_what_moved(earlier, output, tmp_path):
    frame, earlier = sales(), tmp_path / earlier
    toy_run(frame[frame.unique_id != "sku0"], sides={"fits": earlier})
    size = frame.groupby("unique_id").size()
    short, nudged, lifted, gone = size[size == 2].index[0], *size[size > 5].index[1:4]
    frame.loc[(frame.unique_id == nudged).idxmax(), "y"] += 0.2
    frame.loc[(frame.unique_id == lifted).idxmax(), "y"] += 2
    frame.loc[len(frame)] = [short, pd.Timestamp("2024-05-20"), 0.1]
    sides = {"fits": earlier, "moved": tmp_path / "moved.csv"}
    result = toy_run(
        frame[frame.unique_id != gone], output and tmp_path / output, sides=sides, since=earlier
    )
    since = result.since if output else result.attrs["summary"]["since"]
    assert (since["moved"], since["new"], since["gone"]) == (2, 1, 1)
    changes = {change.pop("unique_id"): change for change in since["changes"]}
    assert changes[short] == {"what": "status", "before": "too_short", "after": "ok"}
    assert float(changes[lifted]["after"]) - float(changes[lifted]["before"]) == 2
    assert set(pd.read_csv(tmp_path / "moved.csv").unique_id) == {short, lifted}


def test_since_needs_something_to_compare(tmp_path):
    toy_run(sales(), tmp_path / "out.parquet")
    with pytest.raises(InputError, match="no status or peak"):
        toy_run(sales(), since=tmp_path / "out.parquet")


def test_summary_lines_hold_no_control_characters():
    frame = pd.DataFrame({"unique_id": ["a\x1b[2J\nb"], "ds": [1], "y": [1.0]})
    lines = Summary.from_json(toy_run(frame).attrs["summary"]).lines()
    assert r"Status too_short: 1 (a\x1b[2J\nb)" in lines
