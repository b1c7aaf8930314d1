"""A table reads back equal, however it is split into parts and whatever types they have."""

from decimal import Decimal
from itertools import pairwise
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import jaxdiff
from jaxdiff import InputError
from jaxdiff.data.reading import read_long
from jaxdiff.options.reading import ReadOptions
from tests.batch.toy import assert_same_rows, sales, toy_run


def decimals(values, scale, precision=38):
    return pa.array([Decimal(str(value)) for value in values], pa.decimal128(precision, scale))


def write_typed(part, path, rng):
    """As some tool might: with its own types, order of columns, and extras."""
    whole = (part.y % 1 == 0).all()
    choices = {
        "unique_id": [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())],
        "ds": [pa.date32(), pa.timestamp("ms"), pa.timestamp("ns")],
        "y": [pa.float64(), "decimal", *[pa.int16(), pa.int64()] * int(whole)],
    }
    columns = {}
    for name in rng.permutation(part.columns):
        kind = choices[name][rng.integers(len(choices[name]))]
        values = pa.array(part[name].to_numpy(), pa.string() if name == "unique_id" else None)
        columns[name] = decimals(part.y, 9) if kind == "decimal" else values.cast(kind)
    extras = {"__index_level_0__": pa.array(part.index), "note": [rng.choice([1, "x"])] * len(part)}
    columns |= {name: values for name, values in extras.items() if rng.random() < 0.4}
    if rng.random() < 0.2:
        pyarrow.feather.write_feather(pa.table(columns), path.with_suffix(".arrow"))
    else:
        name = path.with_suffix(rng.choice(["", ".parquet"]))
        pq.write_table(pa.table(columns), name, row_group_size=40)


def write_text(part, path, rng):
    part = part[rng.permutation(part.columns)]
    part = part.assign(note="x") if rng.random() < 0.3 else part
    part.to_csv(path.with_suffix(rng.choice([".csv", ".csv.gz"])), index=False)


def split_at_random(frame, folder, writers, rng):
    """Some parts have one row, or none."""
    by_key = rng.random() < 0.3
    cuts = np.sort([0, *rng.integers(0, len(frame), rng.integers(1, 5)), len(frame)])
    pieces = [frame.iloc[low:high] for low, high in pairwise(cuts)]
    pieces = [pieces[0].iloc[1:], pieces[0].iloc[:1], frame.iloc[:0], *pieces[1:]]
    homes = [("", piece) for piece in pieces]
    if by_key:
        homes = [
            (f"unique_id={k}", p.drop(columns="unique_id")) for k, p in frame.groupby("unique_id")
        ]
    for number, (home, piece) in enumerate(homes):
        (folder / home).mkdir(parents=True, exist_ok=True)
        writers[number % len(writers)](piece, folder / home / f"part-{number}", rng)


def plain(table):
    table = table.astype({"unique_id": str, "ds": "M8[us]"})
    return table.sort_values(["unique_id", "ds"]).reset_index(drop=True)


WRITERS = {"typed": [write_typed], "text": [write_text], "mixed": [write_typed, write_text]}


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", WRITERS)
def test_any_split_reads_back_equal(kind, seed, tmp_path):
    rng, frame = np.random.default_rng(seed), sales(8, seed)
    frame["y"] /= 10 if seed % 2 else 1
    split_at_random(frame, tmp_path / "sales", WRITERS[kind], rng)

    source = f"{tmp_path}/sales/**/part-*" if seed % 3 else tmp_path / "sales"
    pd.testing.assert_frame_equal(plain(jaxdiff.read(source)), plain(frame), check_exact=True)
    toy_run(source, tmp_path / "out.parquet", partition_rows=40)
    assert_same_rows(plain(pd.read_parquet(tmp_path / "out.parquet")), plain(toy_run(frame)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.rename(columns={"y": "sales"}), r"b\.parquet lacks the column 'y'"),
        (lambda f: f.assign(ds=f.ds.astype(str)), r"'ds' is .*string in .*b\.parquet"),
        (lambda f: f.assign(ds=f.ds.dt.tz_localize("UTC")), r"'ds' is .*UTC.* in .*b\.parquet"),
    ],
)
def test_parts_that_differ_in_what_is_used_are_refused(change, message, tmp_path):
    sales()[:100].to_parquet(tmp_path / "a.parquet")
    change(sales()[100:]).to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=message):
        jaxdiff.read(tmp_path)


def test_a_wide_table_keeps_the_series_that_only_some_parts_have(tmp_path):
    pd.DataFrame({"ds": [1, 2], "old": [5, 4]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"ds": [3, 4], "old": [3, 2], "new": [1, 7]}).to_parquet(tmp_path / "b.parquet")
    long = read_long(tmp_path, ReadOptions())
    assert long.frame.groupby("unique_id").y.sum().to_dict() == {"new": 8, "old": 14}
    assert "Not all files have 'new'" in long.warnings[0]


@pytest.mark.parametrize(
    ("first", "scale"), [(10**17, 0), (10**17, 9), (2**63 - 2, 0), (10**28, 9)]
)
@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("divisor", [1, 10])
def test_decimal_ids_times_and_sales_are_exact(first, scale, divisor, tmp_path):
    ids, y = [first + row // 50 for row in range(200)], np.arange(1, 201) / divisor
    columns = decimals(ids, scale), decimals(np.tile(np.arange(1, 51), 4), 0), decimals(y, 9)
    table = pa.table(columns, ["unique_id", "ds", "y"])
    pq.write_table(table, tmp_path / "sales.parquet", row_group_size=50)
    frames = table.to_pandas(), table.to_pandas(types_mapper=pd.ArrowDtype)
    for source in (tmp_path / "sales.parquet", table, *frames):
        read = jaxdiff.read(source)
        assert list(map(int, read.unique_id)) == ids
        assert read.y.tolist() == y.tolist()
    toy_run(tmp_path / "sales.parquet", tmp_path / "out.parquet", partition_rows=50)
    assert_same_rows(pd.read_parquet(tmp_path / "out.parquet"), toy_run(table))


def with_ids(ids):
    return pa.table({"unique_id": ids, "ds": [1] * len(ids), "y": np.arange(1.0, len(ids) + 1)})


@pytest.mark.parametrize("kind", [pa.decimal128(38, 0), pa.int64()])
def test_ids_beside_floats_are_exact_or_refused(kind, tmp_path):
    pq.write_table(with_ids([5.0]), tmp_path / "a.parquet")
    pq.write_table(with_ids(pa.array([6, 7], kind)), tmp_path / "b.parquet")
    assert jaxdiff.read(tmp_path).unique_id.tolist() == [5, 6, 7]
    pq.write_table(with_ids(pa.array([2**53, 2**53 + 1], kind)), tmp_path / "b.parquet")
    for output in (None, tmp_path.with_suffix(".csv")):
        with pytest.raises(
            InputError, match=r"floats in .*a\.parquet.*b\.parquet have more digits"
        ):
            toy_run(tmp_path, output, partition_rows=1)


@pytest.mark.parametrize("name", ["unique_id", "ref"])
def test_long_fractional_ids_are_exact(name, tmp_path):
    ids = ["1.00000000000000000001", "1.00000000000000000002", "2.5", "30", "0"]
    table = with_ids(decimals(ids, 22)).rename_columns([name, "ds", "y"])
    pq.write_table(table, tmp_path / "sales.parquet", row_group_size=1)
    data = {} if name == "unique_id" else {"id_col": name}
    for source in (table, tmp_path / "sales.parquet"):
        assert sorted(jaxdiff.read(source, **data).unique_id) == sorted(ids)
    toy_run(tmp_path / "sales.parquet", tmp_path / "out.parquet", data=data, partition_rows=2)
    assert set(pd.read_parquet(tmp_path / "out.parquet").unique_id) == set(ids)


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", WRITERS)
def test_any_split_over_hive_folders_reads_back_equal(kind, seed, tmp_path):
    rng, frame = np.random.default_rng(seed), sales(6, seed)
    frame["unique_id"] = frame.unique_id.replace({"sku0": "a/b c", "sku1": "007", "sku2": "x=é%"})
    keys = {"unique_id": frame.unique_id, "load": pd.Series(rng.integers(0, 2, len(frame)))}
    names = list(rng.permutation(list(keys)))[: 1 + seed % 2]
    for number, (values, piece) in enumerate(frame.groupby([keys[name] for name in names])):
        levels = [f"{k}={quote(str(v), safe='')}" for k, v in zip(names, values, strict=True)]
        (home := tmp_path.joinpath("sales", *levels)).mkdir(parents=True)
        write = WRITERS[kind][number % len(WRITERS[kind])]
        write(piece.drop(columns=names, errors="ignore"), home / "part-0", rng)
    read = jaxdiff.read(tmp_path / "sales")
    pd.testing.assert_frame_equal(plain(read), plain(frame), check_exact=True)
    toy_run(tmp_path / "sales", tmp_path / "out.parquet", partition_rows=20)
    assert_same_rows(plain(pd.read_parquet(tmp_path / "out.parquet")), plain(toy_run(frame)))
