"""Encodings, compression, standard input, data sets, frames and side tables."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import pickle
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

from jaxdiff.data.columns import EXCLUDE
from jaxdiff.data.reading import Columns, find_columns, open_dataset, read_long, read_table
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

TEXT = "unique_id,ds,y\nCafé,1,2.5\nCafé,2,4\n"
SERIES = {"Café": {"1": 2.5, "2": 4}}
TABLE = pa.table({"unique_id": ["Café"] * 2, "ds": [1, 2], "y": [2.5, 4]})


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("sales.csv", data)
        archive.writestr("Metadata_sales.csv", "a,b")
    return packed.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize(("separator", "end"), [(";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_line_ends(read, encoding, separator, end):
    assert read(TEXT.replace(",", separator).replace("\n", end).encode(encoding)).series == SERIES


@pytest.mark.parametrize(
    ("name", "encoding"), [("Воздушный змей", "cp1251"), ("新しいおもちゃ", "cp932")]
)
def test_a_guessed_encoding_is_told_and_can_be_stated(read, name, encoding):
    data = TEXT.replace("Café", name).encode(encoding)
    assert "encoding" in read(data).warnings[0]
    assert list(read(data, encoding=encoding).series) == [name]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression(read, pack):
    assert read(pack(TEXT.encode())).series == SERIES
    with pytest.raises(InputError, match="cut short"):
        read(pack(TEXT.encode())[:-20])


def test_a_large_file_keeps_its_row_numbers(read):
    text = "sku,ds,y\n\n" + "".join(f"item {i // 50},{i % 50},{i}\n" for i in range(20_000))
    assert read(text).frame["y"].sum() == sum(range(20_000))
    with pytest.raises(InputError, match="'x' in column 'y', row 19003"):
        read(text.replace(",19000\n", ",x\n"))


def test_standard_input(monkeypatch):
    pq.write_table(TABLE, parquet := io.BytesIO())
    for data in (TEXT.encode(), parquet.getvalue()):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert read_long("-", ReadOptions()).frame["y"].tolist() == [2.5, 4]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (pickle.dumps(list(range(99))), "not text"),
        (b"<html><table>", "HTML"),
        (b"\xd0\xcf\x11\xe0 cut", "as a workbook"),
    ],
)
def test_other_files_are_refused(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_a_missing_file_and_a_missing_extra_are_named(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"no file .*gone\.csv"):
        read(tmp_path / "gone.csv")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r'pip install "\.\[excel\]"'):
        read({"s": [[1]]})


def test_frames_and_arrow_files(read, tmp_path):
    pyarrow.feather.write_feather(TABLE, tmp_path / "arrow")
    polars = pl.from_arrow(TABLE)
    categorical = polars.cast({"unique_id": pl.Categorical})
    indexed = TABLE.to_pandas().set_index(["unique_id", "ds"])
    wide = indexed["y"].unstack("unique_id")
    sources = [TABLE, TABLE.to_batches()[0], polars, polars.lazy(), categorical, indexed, wide]
    for source in [*sources, tmp_path / "arrow"]:
        assert read(source).series == SERIES


DAYS = pd.date_range("2024-01-01", periods=3)


@pytest.mark.parametrize("ids", [[7] * 3, pd.Categorical(["a"] * 3), [" a"] * 3])
@pytest.mark.parametrize(
    "times", [np.int16([1, 2, 3]), DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period("D"), DAYS.date]
)
def test_a_clean_frame_is_not_copied_or_retyped(ids, times):
    frame = pd.DataFrame({"unique_id": ids, "ds": times, "y": [1.0, 3, 2]})
    long = read_long(frame, ReadOptions())
    pd.testing.assert_frame_equal(long.frame, frame)
    assert np.shares_memory(long.frame["y"].to_numpy(), frame["y"].to_numpy())
    assert long.notes == long.warnings == []


def test_parquet_keeps_dates_and_periods(read, tmp_path):
    for times, dtype in ((DAYS.date, "date32[day][pyarrow]"), (DAYS.to_period("D"), "period[D]")):
        pd.DataFrame({"unique_id": 1, "ds": times, "y": 1}).to_parquet(tmp_path / "s.parquet")
        assert str(read(tmp_path / "s.parquet").frame["ds"].dtype) == dtype


def test_faults_in_a_frame(read):
    frame = TABLE.to_pandas()
    for y, message in (([1, np.inf], "row 1 is infinite"), ([1, "x"], "'x' in column 'y', row 1")):
        with pytest.raises(InputError, match=message):
            read(frame.assign(y=y))
    with pytest.raises(InputError, match="Cannot read a set"):
        read({1, 2})


def test_months_coded_as_integers_leave_no_gap_at_new_year(read):
    frame = TABLE.to_pandas().assign(ds=[202312, 202401])
    assert list(read(frame).series["Café"]) == ["2023-12", "2024-01"]


def test_folders_globs_and_urls(tmp_path):
    for name in ("007", "7"):
        (tmp_path / f"unique_id={name}").mkdir()
        pq.write_table(TABLE.select(["ds", "y"]), tmp_path / f"unique_id={name}" / "0.parquet")
    (tmp_path / "_SUCCESS").touch()
    for source in (tmp_path, f"{tmp_path}/*/*.parquet", tmp_path.as_uri()):
        assert (
            read_long(source, ReadOptions()).frame["unique_id"].tolist() == ["007"] * 2 + ["7"] * 2
        )
    (tmp_path / "unique_id=7" / "1.parquet").write_bytes(b"PAR1 cut")
    with pytest.raises(InputError, match=r"1\.parquet"):
        open_dataset(tmp_path)


def test_only_parquet_and_arrow_are_data_sets(tmp_path):
    (tmp_path / "s.csv").write_text("PAR1,y\n1,2\n")
    assert [open_dataset(each) for each in (tmp_path / "s.csv", "-", TABLE)] == [None] * 3


def test_columns_are_found_in_a_schema():
    names = ["Qty", "SKU", "Date", "Promo"]
    assert find_columns(names, ReadOptions(exclude_col="promo")) == Columns(
        "SKU", "Date", "Qty", {EXCLUDE: "Promo"}
    )
    with pytest.raises(InputError, match="id_col"):
        find_columns(["toy", "ds", "y"], ReadOptions())


def test_a_side_table(tmp_path):
    path = tmp_path / "facts.csv"
    path.write_text(
        "Facts\nunique_id;ds;launch;volume;n;ok;top\n007;2024-01-31;Q1 '24;1,5k;3;true;inf\n"
        "'=1;;;;4;False;2\n"
    )
    table = read_table(path)
    assert table.iloc[0].tolist() == [
        "007",
        dt.datetime(2024, 1, 31),
        "Q1 '24",
        1500,
        3,
        True,
        np.inf,
    ]
    assert table["unique_id"][1] == "=1"
    assert table.iloc[1, 1:4].isna().all()


@pytest.mark.parametrize(
    "options", [{"duplicates": "mean"}, {"decimal": ";"}, {"encoding": "hex"}, {"separator": ";;"}]
)
def test_options_are_checked(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ReadOptions(**options)


@pytest.mark.parametrize("index", [DAYS, DAYS.to_period("D")])
def test_an_unnamed_index_gives_the_times(read, index):
    expected = {"2024-01-01": 1, "2024-01-02": 4, "2024-01-03": 3}
    assert read(pd.Series([1, 4, 3], index=index)).series == {"y": expected}
