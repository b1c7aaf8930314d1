"""Every file in a folder is read, refused or named."""

import gzip
import io
import os
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as pads
import pyarrow.fs as pafs
import pyarrow.parquet as pq
import pytest

from jaxdiff import InputError, InputWarning
from jaxdiff.data.reading import open_dataset, read_long, read_table
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.storage import listing
from jaxdiff.options.reading import ReadOptions
from tests.batch.toy import toy_run


def rows(name):
    return pd.DataFrame({"unique_id": name, "ds": [1, 2, 3], "y": [4.0, 6.0, 5.0]})


def put(folder, *names):
    """A series in each file, whose id is the file's name."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".csv"):
            rows(name).to_csv(folder / name, index=False)
        else:
            rows(name).to_parquet(folder / name)


def read(source):
    long = read_long(source, ReadOptions())
    return sorted(set(long.frame.unique_id)), " ".join(long.warnings)


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[:-9],
    "no start": lambda data: data[7:],
    "zeros": lambda data: bytes(len(data)),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", ["00000{}_0", "part-{}.parquet", "{}_0.snappy", "part-{}-ab.c000"])
@pytest.mark.parametrize("victim", [0, 1])
def test_a_damaged_part_is_refused(damage, name, victim, tmp_path):
    put(tmp_path, name.format(0), name.format(1))
    path = tmp_path / name.format(victim)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    for source in (tmp_path, f"{tmp_path}/*"):
        with pytest.raises(InputError, match=path.name):
            read(source)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links")
@pytest.mark.parametrize("pattern", ["", "/*.parquet", "/**"])
def test_links_are_followed_or_named(pattern, tmp_path):
    put(tmp_path, "sales/a.parquet", "elsewhere")
    (tmp_path / "sales/b.parquet").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "sales/again").symlink_to(tmp_path / "sales")
    assert read(f"{tmp_path}/sales{pattern}") == (["elsewhere", "sales/a.parquet"], "")
    (tmp_path / "elsewhere").unlink()
    with pytest.raises(InputError, match=r"b\.parquet is a link to .*elsewhere"):
        read(f"{tmp_path}/sales{pattern}")


def test_a_folder_that_cannot_be_listed_is_refused(tmp_path, monkeypatch):
    put(tmp_path, "open/a.parquet", "shut/b.parquet")
    scandir = os.scandir

    def guarded(path):
        if path.name == "shut":
            raise PermissionError(13, "Permission denied", str(path))
        return scandir(path)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"denied.*shut"):
        patch.setattr(os, "scandir", guarded)
        read(f"{tmp_path}/*/*.parquet")


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("pattern", ["", "/**/*.parquet", "/*/*.parquet", "/k=[12]", "/**"])
def test_unfinished_files_are_left_out_and_named(pattern, remote, tmp_path, monkeypatch):
    put(tmp_path, "k=1/a.parquet", "k=2/b.parquet", "_temporary/c.parquet", ".stage/d.parquet")
    for marker in ("_SUCCESS", "k=1/.a.parquet.crc", "k=1_$folder$"):
        (tmp_path / marker).touch()
    if remote:
        system = pafs.SubTreeFileSystem(tmp_path.parent.as_posix(), pafs.LocalFileSystem())
        monkeypatch.setattr(listing, "locate", lambda _: (system, tmp_path.name + pattern))
    ids, warnings = read(f"{tmp_path}{pattern}")
    assert ids == ["k=1/a.parquet", "k=2/b.parquet"]
    assert warnings.partition(":")[0] == ("Left out _temporary/c.parquet" * ("k=" not in pattern))
    assert (
        open_dataset(f"{tmp_path}{pattern}", remarks=Remarks()).to_table()["k"].to_pylist()
        == [1] * 3 + [2] * 3
    )


def test_a_glob_may_spell_out_hidden_names_and_lie_in_odd_folders(tmp_path):
    put(tmp_path, "[old]/_raw/a.parquet", "[old]/b.parquet", "[old]/more/c.parquet")
    assert read(f"{tmp_path}/[old]/_r*/*.parquet") == (["[old]/_raw/a.parquet"], "")
    ids, warnings = read(f"{tmp_path}/[old]/*")
    assert ids == ["[old]/b.parquet"]
    assert warnings.startswith("Left out more:")


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/00000000000000000000.json", "Delta"),
        ("metadata/00001-ab.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
@pytest.mark.parametrize("below", ["", "/t", "/t/data", "/t/data/k=1", "/t/**/*.parquet"])
def test_a_table_with_a_log_is_refused(log, kind, below, tmp_path):
    put(tmp_path, "t/data/k=1/old.parquet", "t/data/k=1/new.parquet")
    (tmp_path / "t" / log).parent.mkdir()
    (tmp_path / "t" / log).write_text("{}")
    with pytest.raises(InputError, match=f"/t is an? {kind} table"):
        read(f"{tmp_path}{below}")


def test_a_csv_among_parquet_parts_is_read_unless_it_is_a_copy(tmp_path):
    put(tmp_path, "a.parquet", "b.csv")
    ids, warnings = read(tmp_path)
    assert ids == ["a.parquet", "b.csv"]
    assert "Read b.csv as part" in warnings
    rows("a.parquet").to_csv(tmp_path / "copy.csv", index=False)
    with pytest.raises(InputError, match=r"copy\.csv repeats rows"):
        read(tmp_path)


@pytest.mark.parametrize("partition_rows", [2, 1000])
def test_other_files_are_named_in_the_summary(partition_rows, tmp_path):
    put(tmp_path, "sales/a.parquet", "sales/b.parquet")
    (tmp_path / "sales/products.csv").write_text("unique_id,launch\na,1\n")
    (tmp_path / "sales/README").write_text("Weekly")
    summary = toy_run(tmp_path / "sales", tmp_path / "out.csv", partition_rows=partition_rows)
    assert summary.warnings == ["Left out README, products.csv: no part of the table beside it."]


def test_a_copy_beside_a_result_is_no_part_of_it(tmp_path):
    toy_run(rows("a"), tmp_path / "out")
    result = read_table(tmp_path / "out")
    result.to_csv(tmp_path / "out/mine.csv", index=False)
    with pytest.warns(InputWarning, match=r"mine\.csv"):
        assert read_table(tmp_path / "out").equals(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"b\.csv is empty"),
        ("b,1,4\nb,2,6\n", r"b\.csv and .*a\.csv start with different names"),
        ("unique_id,ds,sales\nb,1,4\n", r"b\.csv lacks the column 'y'"),
        ("unique_id;ds;y\nb;1;4,5\n", "different separators"),
    ],
)
def test_text_parts_that_do_not_belong_together(text, message, tmp_path):
    put(tmp_path, "a.csv")
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_dates_are_understood_from_all_text_parts(tmp_path):
    (tmp_path / "1.csv").write_text("Weekly sales\n\nsku,date,units\na,01/02/2024,3\n")
    (tmp_path / "2.csv").write_text("units,sku,date\n4,a,15/02/2024\n")
    frame = read_long(tmp_path, ReadOptions()).frame
    assert frame.ds.dt.strftime("%m-%d").tolist() == ["02-01", "02-15"]
    assert frame.y.tolist() == [3, 4]


@pytest.mark.parametrize("way", ["file", "folder", "packed", "piped", "own", "side", "streamed"])
def test_a_wrong_page_checksum_is_found(way, tmp_path, monkeypatch):
    path = tmp_path / "sales" / "a.parquet"
    path.parent.mkdir()
    table = pa.table({"unique_id": ["a"] * 4, "ds": [1, 2, 3, 4], "y": [1.0, 1234.5, 2, 3]})
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pq.write_table(table, path, write_page_checksum=True, **plain)
    right, wrong = (pa.array([y]).buffers()[1].to_pybytes() for y in (1234.5, 1234.0))
    path.write_bytes(data := path.read_bytes().replace(right, wrong))
    (tmp_path / "a.gz").write_bytes(gzip.compress(data))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    sources = {"folder": path.parent, "packed": tmp_path / "a.gz", "piped": "-"}
    source = (sources | {"own": pads.dataset(path)}).get(way, path)
    with pytest.raises(InputError, match=r"(a\.parquet|a\.gz|standard input).*checksum"):
        if way == "streamed":
            toy_run(source, tmp_path / "out.csv", partition_rows=2)
        (read_table if way == "side" else read)(source)


def test_a_name_that_only_starts_like_a_part_is_no_part(tmp_path):
    put(tmp_path, "part-0.parquet")
    (tmp_path / "part_numbers.xlsx").write_text("PK")
    assert read(tmp_path)[1].startswith("Left out part_numbers.xlsx")


def test_text_parts_of_a_side_table_lose_no_file_or_column_in_silence(tmp_path):
    put(tmp_path, "a.csv", "b.csv")
    (tmp_path / "notes.md").write_text("mine")
    with pytest.warns(InputWarning, match=r"notes\.md"):
        assert len(read_table(tmp_path)) == 6
    rows("b").assign(auto=1).to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(InputError, match=r"a\.csv lacks the column 'auto'"):
        read_table(tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("products.csv", "unique_id,group\na,g\n"),
        ("forecast.csv", "unique_id,ds,auto\na,4,5.5\n"),
        ("notes.csv", ""),
        *((name, "mine") for name in ("run1", "schema_v2", "0000_manifest", "part_1_notes.txt")),
    ],
)
def test_a_harmless_file_is_left_out(name, text, tmp_path):
    rows("a").assign(group="g").to_parquet(tmp_path / "part-0.parquet")
    (tmp_path / name).write_text(text)
    assert read(tmp_path) == (["a"], f"Left out {name}: no part of the table beside it.")


@pytest.mark.parametrize(
    "name", ["000001_0", "part-00001", "0001_part_00", "batch8", "batch8.csv", "part-1.csv"]
)
def test_an_empty_file_named_as_a_part_is_refused(name, tmp_path):
    put(tmp_path, "batch7")
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=f"{name} is empty"):
        read(tmp_path)


@pytest.mark.parametrize("mark", ["NA", "n/a", "-", "\\N", "null", "#REF!"])
def test_a_csv_part_has_the_missing_marks_only_among_numbers(mark, tmp_path):
    put(tmp_path, "a.parquet")
    (tmp_path / "b.csv").write_text(f"unique_id,ds,y\nNA,1,4\nNA,2,{mark}\nNA,3,5.5\n")
    long = read_long(tmp_path, ReadOptions())
    assert long.frame.y[long.frame.unique_id == "NA"].fillna(-1).tolist() == [4, -1, 5.5]
    alone = read_long(tmp_path / "b.csv", ReadOptions())
    for said, wanted in ((long.notes, alone.notes), (long.warnings, alone.warnings)):
        assert ("as missing" in " ".join(said)) == ("as missing" in " ".join(wanted))
