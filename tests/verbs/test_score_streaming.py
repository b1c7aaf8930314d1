"""`score` in small batches and partitions, against loops over the rows."""

import gzip
import math
import statistics
import tempfile
import tracemalloc
from collections import defaultdict

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as pads
import pyarrow.parquet as pq
import pytest

import jaxdiff
from jaxdiff import InputError
from jaxdiff.data.write import write_table
from jaxdiff.options.analysis import ScoreOptions
from jaxdiff.verbs.score import partitions, plain_csv, rows
from jaxdiff.verbs.score.metrics import score_table
from jaxdiff.verbs.score.table import Backtest

pytestmark = pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")

QUANTILES = {"-lo-80": 0.1, "": 0.5, "-hi-80": 0.9}
MONTHS = pd.date_range("2021-01-01", periods=20, freq="MS")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(rows, "BATCH_ROWS", 37)
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 30)
    monkeypatch.setattr(plain_csv, "MIN_BYTES", 1)


@pytest.fixture
def table():
    """Ragged series with zeros, returns and nulls. `b` forecasts nothing for the first two."""
    rng = np.random.default_rng(0)
    keys = [
        (name, ds, cutoff)
        for name, length in {"007": 4, "é": 6, "=1+1": 17, 'a,"b"\nc': 2, "Z": 9, "k": 11}.items()
        for cutoff in range(1, length)
        for ds in range(cutoff + 1, min(cutoff + 4, length) + 1)
    ]
    frame = pd.DataFrame(keys, columns=["unique_id", "ds", "cutoff"])
    y = rng.lognormal(3, 1, len(frame))
    frame["y"] = y * rng.choice([1, 0, -1, np.nan], len(frame), p=[0.8, 0.1, 0.05, 0.05])
    for model in "ab":
        centre = y * rng.lognormal(0, 0.4, len(frame))
        for suffix, p in QUANTILES.items():
            frame[model + suffix] = centre * (0.5 + p)
        frame[f"{model}-mean"] = 1.1 * centre
    frame.loc[frame.unique_id.isin(["007", "é"]), "b"] = np.nan
    frame.loc[rng.random(len(frame)) < 0.05, "a-hi-80"] = np.nan
    return frame


def row_losses(row, model, floor):
    def pinball(scale, name):
        errors = {p: scale(row["y"]) - scale(row[name + end]) for end, p in QUANTILES.items()}
        return {p: max(p * error, (p - 1) * error) for p, error in errors.items()}

    other = "b" if model == "a" else "a"
    error = row[f"{model}-mean"] - row["y"]
    losses = {"mae": abs(row[model] - row["y"]), "bias": error, "rmse": error**2}
    losses[f"mae_vs_{other}"] = losses["mae"] - abs(row[other] - row["y"])
    losses["coverage_80"] = float(row[f"{model}-lo-80"] <= row["y"] <= row[f"{model}-hi-80"])
    scales = {"pinball": float}
    if row["y"] >= 0 and floor:
        scales["log_pinball"] = lambda value: math.log(max(value, floor))
    for name, scale in scales.items():
        losses |= {f"{name}_q{p}": loss for p, loss in pinball(scale, model).items()}
        losses[name] = statistics.fmean(pinball(scale, model).values())
        losses[f"{name}_vs_{other}"] = losses[name] - statistics.fmean(
            pinball(scale, other).values()
        )
    return losses


def slow_scores(frame, by):
    """(value, se) by model, group and metric, for each mean of some rows and each count above 0."""
    records = frame.assign(step=frame.ds - frame.cutoff, age=frame.cutoff).to_dict("records")
    losses = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    counts, sums = defaultdict(int), defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    for row in records:
        if math.isnan(row["y"]):
            continue
        sold = [r["y"] for r in records if r["unique_id"] == row["unique_id"] and r["y"] > 0]
        null = {m: any(math.isnan(row[m + end]) for end in QUANTILES) for m in "ab"}
        for model in "ab":
            group = (model, *(row[name] for name in by))
            if null[model]:
                counts[*group, "n_null"] += 1
            if not any(null.values()):
                counts[*group, "n_scored"] += 1
                errors = abs(row[model] - row["y"]), 100 * (row[f"{model}-mean"] - row["y"])
                for metric, error in zip(("wape", "bias_percent"), errors, strict=True):
                    sums[*group, metric][row["unique_id"]] += error, abs(row["y"])
                for metric, loss in row_losses(row, model, min(sold, default=0) / 2).items():
                    losses[*group, metric][row["unique_id"]][row["cutoff"]].append(loss)
    scores = {key: (count, math.nan) for key, count in counts.items()}
    for key, series in sums.items():
        errors, sold = np.transpose(list(series.values()))
        if sold.sum():
            ratio = errors.sum() / sold.sum()
            spread = statistics.stdev(errors - ratio * sold) if len(sold) > 1 else math.nan
            scores[key] = ratio, spread / math.sqrt(len(sold)) / sold.mean()
    for key, series in losses.items():
        means = [statistics.fmean(map(statistics.fmean, one.values())) for one in series.values()]
        value = statistics.fmean(means)
        se = statistics.stdev(means) / math.sqrt(len(means)) if len(means) > 1 else math.nan
        scores[key] = (value**0.5, se / (2 * value**0.5)) if key[-1] == "rmse" else (value, se)
        if key[-1] == "mae":
            scores[*key[:-1], "n_series"] = len(means), math.nan
    return scores


def assert_agrees(source, frame, by=()):
    scores, expected = jaxdiff.score(source, by=by), slow_scores(frame, by)
    absent = scores.value.isna() | (scores.metric.str.startswith("n_") & (scores.value == 0))
    given = {row[:-2]: row[-2:] for row in scores[~absent].itertuples(index=False, name=None)}
    assert given.keys() == expected.keys()
    np.testing.assert_allclose(
        [given[key] for key in expected], list(expected.values()), rtol=1e-10, atol=1e-12
    )


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, rtol=1e-10, atol=1e-12)


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def in_parts(frame, folder, convert=lambda part: part):
    folder.mkdir()
    for number, (start, stop) in enumerate([(0, 0), (0, 1), (1, 50), (50, 50), (50, None)]):
        part = pa.Table.from_pandas(convert(frame.iloc[start:stop]), preserve_index=False)
        pq.write_table(part, folder / f"{number}.parquet", row_group_size=16)
    return folder


def stored(frame, form, folder):
    if form == "frame":
        return frame
    if form == "polars":
        return pl.from_pandas(frame)
    if form == "stream":
        return pa.Table.from_pandas(frame, preserve_index=False).to_reader(10)
    if form == "parts":
        return in_parts(frame, folder / "parts")
    path = folder / f"backtest.{form}"
    if form == "hive":
        frame.to_parquet(path, partition_cols=["cutoff"], index=False)
    elif form == "arrow":
        frame.reset_index(drop=True).to_feather(path, chunksize=25)
    else:
        write_table(frame, path)
    return path


@pytest.mark.parametrize("order", [lambda frame: frame, shuffled], ids=["by series", "shuffled"])
@pytest.mark.parametrize(
    "form", ["frame", "polars", "stream", "parquet", "parts", "hive", "arrow", "csv"]
)
def test_any_order_and_any_parts_agree_with_the_slow_version(table, order, form, tmp_path):
    assert_agrees(stored(order(table), form, tmp_path), table, ["unique_id"])


@pytest.mark.parametrize("by", [[], ["step"], ["age"], ["ds", "step"], ["cutoff", "unique_id"]])
def test_groups_are_pooled_over_partitions(table, by, tmp_path):
    assert_agrees(stored(shuffled(table), "parts", tmp_path), table, by)


@pytest.mark.parametrize(
    "convert",
    [
        lambda months: months,
        lambda months: months.to_period("M"),
        lambda months: months.tz_localize("Asia/Tokyo"),
        lambda months: months.date,
    ],
)
def test_times_bands_and_warnings_are_those_of_one_partition(table, convert, tmp_path, monkeypatch):
    dated = shuffled(
        table.assign(ds=convert(MONTHS[table.ds]), cutoff=convert(MONTHS[table.cutoff]))
    )
    path = stored(dated.assign(never=np.nan), "parquet", tmp_path)
    groups = (["ds", "band"], ["age"])
    in_pieces = [jaxdiff.score(path, by=by, bands=[1, 3]) for by in groups]
    monkeypatch.undo()
    for by, scores in zip(groups, in_pieces, strict=True):
        whole = jaxdiff.score(path, by=by, bands=[1, 3])
        assert_same(scores, whole)
        assert scores.attrs["summary"]["warnings"] == whole.attrs["summary"]["warnings"] != []


def test_parts_may_have_their_own_categories(table, tmp_path):
    def categorical(part):
        return part.astype({"unique_id": "string"}).astype({"unique_id": "category"})

    assert_agrees(in_parts(shuffled(table), tmp_path / "parts", categorical), table, ["unique_id"])


def test_a_data_set_keeps_its_filter(table, tmp_path):
    dataset = pads.dataset(stored(table, "parquet", tmp_path)).filter(pads.field("cutoff") < 5)
    assert_agrees(dataset, table[table.cutoff < 5])


@pytest.mark.parametrize(
    ("labels", "options", "streamed"),
    [
        (np.arange(20), {}, True),
        (np.arange(2001, 2021), {"index": True, "encoding": "utf-8-sig"}, True),
        (MONTHS, {"lineterminator": "\r\n"}, True),
        (MONTHS.strftime("%Y%m"), {}, True),
        (MONTHS.to_period("M"), {}, True),
        (MONTHS.tz_localize("Asia/Tokyo"), {}, True),
        (pd.period_range("2020Q1", periods=20, freq="Q"), {}, True),
        (MONTHS.strftime("%d.%m.%Y"), {}, False),
        (MONTHS, {"sep": ";", "decimal": ","}, False),
        (MONTHS, {"encoding": "utf-16"}, False),
        (MONTHS, {"na_rep": "NA"}, False),
    ],
)
def test_csv_gives_what_reading_it_whole_gives(
    table, labels, options, streamed, tmp_path, monkeypatch
):
    path, frame = tmp_path / "backtest.csv", shuffled(table)
    frame = frame.assign(ds=labels[frame.ds], cutoff=labels[frame.cutoff])
    frame.loc[frame.index[::2], "unique_id"] += " "
    frame.to_csv(path, **{"index": False} | options)
    assert (rows.Rows(path).frame is None) == streamed
    scores = jaxdiff.score(path, by=["unique_id", "ds"])
    monkeypatch.undo()
    assert_same(scores, jaxdiff.score(path, by=["unique_id", "ds"]))


def test_packed_csv_is_streamed(table, tmp_path):
    path = tmp_path / "backtest.csv.gz"
    path.write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    assert rows.Rows(path).frame is None
    assert_agrees(path, table)


@pytest.mark.parametrize("form", ["frame", "parts", "csv"])
def test_a_fault_in_the_last_row_is_named(table, form, tmp_path):
    last = table.iloc[[-1]]
    faults = {
        "'007' has two rows": table.iloc[[0]],
        "'k' has two rows": last,
        "column ds has empty cells": last.assign(ds=pd.array([None], "Int64")),
        "after its cutoff": last.assign(ds=1),
    }
    for number, (message, row) in enumerate(faults.items()):
        (folder := tmp_path / str(number)).mkdir()
        with pytest.raises(InputError, match=message):
            jaxdiff.score(stored(pd.concat([table, row]), form, folder))


def test_a_damaged_page_names_its_file(table, tmp_path):
    path = stored(table, "parts", tmp_path) / "2.parquet"
    plain = {"compression": None, "use_dictionary": False, "write_statistics": False}
    pq.write_table(pq.read_table(path), path, write_page_checksum=True, **plain)
    cell = table["a"].to_numpy()[5].tobytes()
    path.write_bytes(path.read_bytes().replace(cell, bytes(8)))
    with pytest.raises(InputError, match=r"Cannot read .*2\.parquet"):
        jaxdiff.score(path.parent)
    with pytest.raises(InputError, match="Cannot read the data set"):
        jaxdiff.score(pads.dataset(path).filter(pads.field("cutoff") > 0))


@pytest.mark.parametrize("order", [lambda frame: frame, shuffled], ids=["by series", "shuffled"])
@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.iloc[1:],
        lambda frame: pd.concat([frame, frame.iloc[[-1]].assign(ds=19)]),
        lambda frame: frame.replace({"unique_id": {"k": "new"}}),
    ],
)
def test_a_file_that_changes_between_the_readings_is_refused(table, order, change, tmp_path):
    path = stored(order(table), "csv", tmp_path)
    backtest = Backtest(path, None, None)
    write_table(change(order(table)), path)
    with pytest.raises(InputError, match=r"changed while it was read|ds has empty cells"):
        score_table(backtest, ScoreOptions())


def test_only_rows_out_of_order_need_a_temporary_file(table, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert_agrees(stored(table, "parquet", tmp_path), table)
    with pytest.raises(InputError, match="set TMPDIR"):
        jaxdiff.score(stored(shuffled(table), "parquet", tmp_path))


@pytest.mark.parametrize(("form", "mixed"), [("parquet", False), ("parquet", True), ("csv", True)])
def test_memory_does_not_grow_with_the_rows(form, mixed, tmp_path, monkeypatch):
    """Of what Python and NumPy hold. bench/score_memory.py measures the whole process."""
    monkeypatch.setattr(rows, "BATCH_ROWS", 2**14)
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 2**14)

    def peak_bytes(count):
        series, cutoff, step = np.indices((count, 100, 10)).reshape(3, -1)
        frame = pd.DataFrame({"unique_id": series, "ds": cutoff + step + 1, "cutoff": cutoff})
        frame = frame.assign(y=1.0, model=2.0)
        path = stored(shuffled(frame) if mixed else frame, form, tmp_path)
        tracemalloc.start()
        try:
            assert jaxdiff.score(path).query("metric == 'n_scored'").value.item() == len(frame)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few, many = peak_bytes(150), peak_bytes(450)
    assert (many - few) / 300_000 < 4
