"""However a run ends, the same call ends with the table of an undisturbed one."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from jaxdiff import InputError
from jaxdiff.batch.input import shuffle
from tests.batch.toy import Toy, assert_same_rows, interrupt, listing, sales, toy_run


def doomed(source, output, fatal):
    command = [sys.executable, "-m", "tests.batch.doomed", source, output, str(fatal)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize(("name", "before_end"), [("out.parquet", [19, 14, 6, 2]), ("out", [4, 0])])
def test_killed_at_several_points(name, before_end, source, tmp_path):
    out = tmp_path / name
    renames = int(doomed(source, out, 0).stdout)
    expected, resumed = pd.read_parquet(out), []
    for point in before_end:
        toy_run(source, out, Toy(h=1))
        last_good = pd.read_parquet(out)
        assert doomed(source, out, renames - point).returncode == -signal.SIGKILL
        assert any(pd.read_parquet(out).equals(whole) for whole in (last_good, expected))
        resumed.append(toy_run(source, out).resumed)
        pd.testing.assert_frame_equal(pd.read_parquet(out), expected)
        assert listing(tmp_path) == [name, "sales"]
    assert max(resumed) > 0


@pytest.mark.parametrize("held", [False, True])
def test_ctrl_c_keeps_the_work_and_what_was_learnt(held, source, tmp_path, monkeypatch):
    source, out = sales() if held else source, tmp_path / "out.parquet"
    expected = toy_run(source)
    interrupt(source, out)
    assert not out.exists()
    monkeypatch.delattr(Toy, "learn_shared")
    summary = toy_run(source, out)
    assert 0 < summary.resumed < summary.partitions
    assert summary.notes == expected.attrs["summary"]["notes"]
    assert summary.series == 60
    assert_same_rows(pd.read_parquet(out), expected)


@pytest.mark.parametrize("failing", [1, 4, 5, 10, 13])
def test_a_full_disk(failing, source, tmp_path, monkeypatch):
    out, calls, write = tmp_path / "out.parquet", [], pq.ParquetWriter.write_table
    toy_run(source, out, Toy(h=1))

    def write_or_fail(self, table):
        calls.append(table)
        if len(calls) == failing:
            raise OSError(errno.ENOSPC, "full")
        write(self, table)

    monkeypatch.setattr(pq.ParquetWriter, "write_table", write_or_fail)
    with pytest.raises(InputError, match="No space left"):
        toy_run(source, out)
    assert len(pd.read_parquet(out)) == 60
    summary = toy_run(source, out)
    assert summary.resumed == min((failing - 1) // 2, summary.partitions)
    assert_same_rows(pd.read_parquet(out), toy_run(source))


@pytest.mark.parametrize("change", ["input", "job", "data", "products", "sides", "restart"])
def test_changes_are_never_mixed_in(change, source, tmp_path):
    out, products = tmp_path / "out.parquet", tmp_path / "products.csv"
    products.write_text("unique_id,launch\nsku1,2024-05-06\n")
    call = {"data": {"products": products}}
    interrupt(source, out, **call)
    if change == "input":
        frame = pd.read_parquet(source / "1.parquet")
        frame.assign(y=frame.y.to_numpy()[::-1]).to_parquet(source / "1.parquet", row_group_size=50)
    elif change == "products":
        products.write_text("unique_id,launch\nsku1,2024-05-13\n")
    call |= {
        "job": {"job": Toy(h=3)},
        "data": {"data": {"products": products, "as_of": "2024-05-20"}},
        "sides": {"sides": {"fits": tmp_path / "fits.csv"}},
        "restart": {"restart": True},
    }.get(change, {})
    summary = toy_run(source, out, **call)
    assert summary.resumed == 0
    assert ("had changed" in summary.notes[0]) == (change != "restart")
    assert_same_rows(pd.read_parquet(out), toy_run(source, **call))


@pytest.mark.parametrize("text", ["{", "[]", json.dumps({"format": 99}), json.dumps({"format": 2})])
def test_an_unknown_manifest_is_not_trusted(text, source, tmp_path):
    interrupt(source, tmp_path / "out.csv")
    (tmp_path / ".out.csv.jaxdiff" / "manifest.json").write_text(text)
    summary = toy_run(source, tmp_path / "out.csv")
    assert (summary.resumed, summary.rows) == (0, 120)


def test_a_truncated_file_is_named_and_finished_work_kept(source, tmp_path):
    out, whole = tmp_path / "out.parquet", (source / "2.parquet").read_bytes()
    interrupt(source, out)
    (source / "2.parquet").write_bytes(whole[:500])
    with pytest.raises(InputError, match=r"2\.parquet"):
        toy_run(source, out)
    (source / "2.parquet").write_bytes(whole)
    assert toy_run(source, out).resumed > 0
    assert_same_rows(pd.read_parquet(out), toy_run(source))


def test_a_corrupt_page_is_named_and_the_other_files_are_not_read_again(
    source, tmp_path, monkeypatch
):
    out, whole = tmp_path / "out.parquet", (source / "2.parquet").read_bytes()
    (source / "2.parquet").write_bytes(whole[:4] + bytes(200) + whole[204:])
    with pytest.raises(InputError, match=r"2\.parquet"):
        toy_run(source, out)
    (source / "2.parquet").write_bytes(whole)
    read, blocks = [], shuffle._blocks
    monkeypatch.setattr(shuffle, "_blocks", lambda c, *more: read.extend(c) or blocks(c, *more))
    toy_run(source, out)
    assert read
    assert "0.parquet" not in {Path(span.path).name for span in read}
    assert_same_rows(pd.read_parquet(out), toy_run(source))


def test_input_that_changes_while_it_is_read_is_refused(source, tmp_path, monkeypatch):
    blocks = shuffle._blocks

    def meddle(*arguments):
        yield from blocks(*arguments)
        (source / "0.parquet").touch()

    monkeypatch.setattr(shuffle, "_blocks", meddle)
    with pytest.raises(InputError, match="changed while"):
        toy_run(source, tmp_path / "out.parquet")
