"""Tables to files."""

import csv
import errno
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from jaxdiff import InputError, __version__
from jaxdiff.data import write
from jaxdiff.data.reading import read_table
from jaxdiff.data.write import check_output, read_metadata, write_table

TABLE = pd.DataFrame({"unique_id": ["a", "b"], "ds": [13, 13], "bass": [1.5, -0.1 - 0.2]})
SAMPLES = Path(__file__).with_name("formats")


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "OUT.CSV"])
def test_round_trip(name, tmp_path):
    write_table(TABLE, tmp_path / name)
    assert read_table(tmp_path / name).to_dict() == TABLE.to_dict()
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_holds_no_formula(dtype, tmp_path):
    risky, plain = ["=1+1", "+a", "-a", "@a", "\ta", "\ra"], ['a"\r\n=b', "a\r=b", "a-b"]
    ids = pd.Series([*risky, *plain, None], dtype=dtype)
    write_table(pd.DataFrame({"unique_id": ids, "=x": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    texts = [f"'{text}" for text in risky] + plain + [""]
    assert rows == [["unique_id", "'=x"], *([text, "-1.5"] for text in texts)]
    assert list(read_table(tmp_path / "out.csv").unique_id[:4]) == risky[:4]


def test_standard_output(capsys):
    write_table(TABLE[:1], "-")
    assert capsys.readouterr().out == "unique_id,ds,bass\na,13,1.5\n"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "full")

    write_table(TABLE, tmp_path / "out.parquet")
    monkeypatch.setattr(pq.ParquetWriter, "write_table", fail)
    with pytest.raises(InputError, match="No space left"):
        write_table(TABLE[:1], tmp_path / "out.parquet")
    assert len(pd.read_parquet(tmp_path / "out.parquet")) == 2
    assert len(list(tmp_path.iterdir())) == 1


def test_the_input_is_never_an_output(tmp_path):
    source = tmp_path / "sales.csv"
    source.write_text("y\n1\n")
    (tmp_path / "link.csv").symlink_to(source)
    for given in (source, source.as_uri(), tmp_path, tmp_path / "*.csv", tmp_path / "**/*.csv"):
        for output in (source, tmp_path / "link.csv"):
            with pytest.raises(InputError, match="would change the input"):
                check_output(output, [TABLE, None, given], overwrite=True)
    check_output(tmp_path / "out.parquet", [source, tmp_path / "*.csv"])


def test_every_stored_format_is_still_read():
    for version in range(1, write.FORMAT + 1):
        path = SAMPLES / f"result-{version}.parquet"
        assert read_metadata(path)["format"] == version
        assert read_metadata(path)["job"]["seed"] == 3
        assert read_table(path).to_dict() == TABLE.to_dict()


def test_a_newer_format_is_refused(tmp_path):
    write_table(TABLE, tmp_path / "out.parquet", {"format": write.FORMAT + 1})
    with pytest.raises(InputError, match=f"newer jaxdiff {__version__}"):
        read_metadata(tmp_path / "out.parquet")
