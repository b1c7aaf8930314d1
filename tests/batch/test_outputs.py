"""What is written, and what is left alone."""

import errno
import io
import json
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from jaxdiff import InputError, __version__
from jaxdiff.batch.output import folders, publish
from jaxdiff.batch.output.workspace import claim
from jaxdiff.data.write import read_metadata
from tests.batch.toy import Toy, assert_same_rows, listing, sales, toy_run


class Fickle(Toy):
    """Its pieces differ in their columns and types, as tables with failed series do."""

    def run(self, panel, progress):
        for position, one in enumerate(panel.ids):
            piece = pd.DataFrame({"unique_id": [one], "n": [1], "why": [None], "kind": ["a"]})
            if one.endswith("7"):
                piece = piece.assign(n=0.5, why="because", extra=position, kind="b")
            elif one.endswith("3"):
                piece = piece.assign(why=float("nan"))
            yield "main", piece.astype({"kind": "category"})


def test_a_data_set_has_one_schema_for_every_reader(source, tmp_path):
    polars, duckdb = pytest.importorskip("polars"), pytest.importorskip("duckdb")
    out = tmp_path / "out"
    toy_run(source, out, Fickle())
    assert len({str(pq.read_schema(part)) for part in out.iterdir()}) == 1
    tables = [
        pd.read_parquet(out),
        polars.read_parquet(out).to_pandas(),
        duckdb.sql(f"select * from '{out}/*.parquet'").df(),
    ]
    for table in tables:
        assert sorted(table.unique_id) == sorted(set(sales().unique_id))
        assert (table.n.sum(), table.why.count(), table.extra.count()) == (57, 6, 6)


def test_categories_that_differ_are_joined_in_memory():
    table = toy_run(sales(), job=Fickle())
    assert table.kind.dtype == "category"
    assert table.kind.value_counts().to_dict() == {"a": 54, "b": 6}


@pytest.mark.parametrize("rows", [150, 10**6])
def test_metadata_has_the_version_options_and_seed(rows, source, tmp_path):
    toy_run(source, tmp_path / "out.parquet", data={"gaps": "zero"}, partition_rows=rows)
    metadata = read_metadata(tmp_path / "out.parquet")
    assert (metadata["version"], metadata["verb"]) == (__version__, "toy")
    assert (metadata["job"]["seed"], metadata["data"]) == (3, {"gaps": "zero"})
    assert isinstance(metadata["job"]["prior"], str)
    assert listing(tmp_path) == ["out.parquet", "sales"]


def test_standard_output_gets_one_csv(source, capsys):
    toy_run(source, "-")
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), parse_dates=["ds"])
    assert_same_rows(table.astype({"ds": "M8[us]"}), toy_run(source))


@pytest.mark.parametrize("atomic", [True, False])
def test_a_data_set_is_replaced_and_other_files_stay(atomic, source, tmp_path, monkeypatch):
    if not atomic:
        monkeypatch.setattr(folders, "_exchange", lambda *_: False)
    out = tmp_path / "out"
    toy_run(source, out)
    (out / "notes.txt").write_text("mine")
    toy_run(source, out, Toy(h=1), partition_rows=10**6)
    assert listing(out) == ["notes.txt", "part-00000.parquet"]
    assert len(pd.read_parquet(out / "part-00000.parquet")) == 60
    assert listing(tmp_path) == ["out", "sales"]


def test_a_swap_cut_short_is_undone(source, tmp_path):
    out = tmp_path / "out"
    toy_run(source, out)
    (out / "notes.txt").write_text("mine")
    before = listing(out)
    (tmp_path / ".out.jaxdiff").mkdir()
    out.rename(tmp_path / ".out.jaxdiff" / "outgoing")
    with claim(out):
        assert listing(out) == before


def test_a_strange_file_in_the_workspace_stays(source, tmp_path):
    (tmp_path / ".out.csv.jaxdiff").mkdir()
    (tmp_path / ".out.csv.jaxdiff" / "mine.txt").write_text("mine")
    toy_run(source, tmp_path / "out.csv", restart=True)
    assert listing(tmp_path / ".out.csv.jaxdiff") == ["mine.txt"]


def test_places_that_are_refused(source, tmp_path):
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "thesis.txt").write_text("mine")
    sales().to_parquet(tmp_path / "other.parquet")
    refused = {
        "sales": "would change the input",
        "sales/out.parquet": "would change the input",
        "papers": "thesis.txt",
        "other.parquet": "did not write",
        "out.xlsx": "format of",
        "nowhere/out.csv": "no folder",
    }
    for name, message in refused.items():
        with pytest.raises(InputError, match=message):
            toy_run(source, tmp_path / name)
    with pytest.raises(InputError, match="output and fits"):
        toy_run(source, tmp_path / "a.csv", sides={"fits": tmp_path / "a.csv"})
    assert listing(tmp_path) == ["other.parquet", "papers", "sales"]
    assert toy_run(source, tmp_path / "other.parquet", overwrite=True).rows == 120


def test_two_runs_cannot_share_an_output(source, tmp_path):
    out, refusals = tmp_path / "out.parquet", []

    def intrude(done, total):
        for output, sides in ((out, None), (tmp_path / "b.csv", {"fits": out})):
            with pytest.raises(InputError, match="Another run") as caught:
                toy_run(source, output, sides=sides)
            refusals.append(caught)

    toy_run(source, out, progress=intrude)
    assert refusals
    assert_same_rows(pd.read_parquet(out), toy_run(source))
    assert listing(tmp_path) == ["out.parquet", "sales"]


def test_a_small_job_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="duplicate"):
        toy_run(pd.concat([sales(3)] * 2), tmp_path / "out.parquet")
    assert listing(tmp_path) == []


def test_the_main_table_is_the_last_to_appear(source, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "no")

    monkeypatch.setattr(publish, "swap_in", refuse)
    with pytest.raises(InputError, match=r"Cannot write .*fits: Permission"):
        toy_run(source, tmp_path / "out.csv", sides={"fits": tmp_path / "fits"})
    assert not (tmp_path / "out.csv").exists()


def test_an_error_of_the_callers_is_not_blamed_on_the_output(source, tmp_path):
    with pytest.raises(FileNotFoundError):
        toy_run(source, tmp_path / "out.csv", progress=lambda *_: (tmp_path / "no").read_text())


def test_a_side_table_comes_back_from_partitions_with_one_schema(source, tmp_path):
    _, fits = toy_run(source, tmp_path / "out.csv", sides={"fits": True})
    assert_same_rows(fits, toy_run(source, sides={"fits": True})[1])


def test_the_first_night_however_the_path_is_spelt(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sides = {"fits": "fits.parquet", "moved": "moved.csv"}
    summary = toy_run(source, "out.csv", sides=sides, since=tmp_path / "fits.parquet")
    assert "nothing is compared" in summary.notes[-1]
    assert (tmp_path / "moved.csv").read_text() == "unique_id,what,before,after\n"


def test_since_finds_a_result_whose_swap_was_cut_short(source, tmp_path):
    sides = {"fits": tmp_path / "fits"}
    toy_run(source, tmp_path / "out.csv", sides=sides)
    (tmp_path / ".fits.jaxdiff").mkdir()
    (tmp_path / "fits").rename(tmp_path / ".fits.jaxdiff" / "outgoing")
    assert toy_run(source, tmp_path / "out.csv", sides=sides, since=sides["fits"]).since["new"] == 0


def test_a_folder_is_replaced_where_pathlib_cannot_tell_a_mount(source, tmp_path, monkeypatch):
    toy_run(source, tmp_path / "out")
    monkeypatch.delattr(Path, "is_mount")
    assert toy_run(source, tmp_path / "out").rows == 120


def test_the_summary_may_go_to_standard_output_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    summary = toy_run(sales(), "out.csv", summary="-")
    assert json.loads(capsys.readouterr().out) == summary.to_json()
    assert listing(tmp_path) == ["out.csv"]
    for output, sides in (("-", None), ("out.csv", {"fits": "-"})):
        with pytest.raises(InputError, match="both go to standard output"):
            toy_run(sales(), output, sides=sides, summary="-")
