"""No fault of storage changes what is published."""

import errno
import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from jaxdiff import InputError
from jaxdiff.batch import resumable
from jaxdiff.batch.input import scan, staging
from jaxdiff.batch.output import checkpoints, delivery, publish
from jaxdiff.batch.output.checkpoints import Checkpoint, Draft
from jaxdiff.batch.output.workspace import FORMAT, Workspace
from tests.batch.toy import interrupt, listing, sales, toy_run

SAMPLES = {
    1: Path(__file__).parents[1] / "released" / "samples" / "work-1",
    2: Path(__file__).parent / "samples" / "work-2",
    3: Path(__file__).parent / "samples" / "work-3",
}


def delete(path, rng):
    path.unlink()


def truncate(path, rng):
    os.truncate(path, rng.choice([0, rng.integers(path.stat().st_size)]))


def flip_a_bit(path, rng):
    content = bytearray(path.read_bytes())
    content[rng.integers(len(content))] ^= 1 << rng.integers(8)
    path.write_bytes(content)


class Nightly:
    """A small streamed run with a side table, whose dates are understood only from all rows."""

    def __init__(self, folder, output="out.parquet"):
        frame, self.source = sales(12), folder / "sales.parquet"
        frame.assign(ds=frame.ds.dt.strftime("%d/%m/%Y")).to_parquet(self.source, row_group_size=50)
        self.outputs = folder / output, folder / "fits.csv"
        self.work = folder / f".{output}.jaxdiff"
        self.options = {"sides": {"fits": self.outputs[1]}, "partition_rows": 50}
        self.expected = self.run()

    def run(self, **options):
        self.summary = toy_run(self.source, self.outputs[0], **self.options, **options)
        assert not self.work.exists()
        counts = self.summary.series, self.summary.rows, self.summary.statuses
        return pd.read_parquet(self.outputs[0]).to_csv(), self.outputs[1].read_text(), counts

    def files(self):
        return sorted(p for p in self.work.rglob("*") if p.is_file() and p.name != "lock")


def after(monkeypatch, owner, name, action):
    """Do `action` once, when the function first returns."""
    function, actions = getattr(owner, name), [action]

    def followed(*arguments):
        result = function(*arguments)
        while actions:
            actions.pop()()
        return result

    monkeypatch.setattr(owner, name, followed)


def ctrl_c():
    raise KeyboardInterrupt


STOPS = {"sorted": (staging, "settle_reading"), "computed": (resumable.ResumableRun, "_compute")}


@pytest.mark.parametrize("harm", [delete, truncate, flip_a_bit])
@pytest.mark.parametrize(("stop", "output"), [("sorted", "out.parquet"), ("computed", "out")])
def test_harm_to_any_one_file_of_an_interrupted_run(harm, stop, output, tmp_path, monkeypatch):
    nightly, rng = Nightly(tmp_path, output), np.random.default_rng(0)
    after(monkeypatch, *STOPS[stop], ctrl_c)
    with suppress(KeyboardInterrupt):
        nightly.run()
    files = nightly.files()
    assert len(files) > 6
    nightly.work.rename(tmp_path / "unharmed")
    for path in files:
        shutil.copytree(tmp_path / "unharmed", nightly.work)
        harm(path, rng)
        assert nightly.run() == nightly.expected, path
        if stop == "computed":
            assert any(word in nightly.summary.notes[0] for word in ("Damaged", "manifest")), path
            assert nightly.summary.resumed >= 2 or path.name == "manifest.json"


@pytest.mark.parametrize("harm", [delete, truncate])
@pytest.mark.parametrize(
    "moment", [(staging, "row_files"), (resumable, "plan"), STOPS["computed"]], ids=lambda m: m[1]
)
def test_harm_to_a_file_while_the_run_lives(harm, moment, tmp_path, monkeypatch):
    nightly, rng = Nightly(tmp_path), np.random.default_rng(1)
    for place in np.linspace(0, 0.99, 7):

        def strike(place=place):
            files = nightly.files()
            harm(files[int(place * len(files))], rng)

        after(monkeypatch, *moment, strike)
        assert nightly.run() == nightly.expected


@pytest.mark.parametrize("output", ["out.parquet", "out"])
@pytest.mark.parametrize("harm", [delete, truncate])
def test_harm_at_the_last_moment_publishes_nothing(harm, output, tmp_path, monkeypatch):
    nightly, rng = Nightly(tmp_path, output), np.random.default_rng(2)
    nightly.outputs[1].write_text("last night")

    def strike():
        harm(next(nightly.work.glob("done-*/00001/main.*")), rng)

    after(monkeypatch, delivery.Delivery, "adopt", strike)
    with pytest.raises(InputError, match="missing or damaged; run the same again"):
        nightly.run()
    assert nightly.outputs[1].read_text() == "last night"
    assert nightly.run() == nightly.expected


def test_partitions_that_changed_places_are_not_believed(source, tmp_path):
    interrupt(source, tmp_path / "out.csv")
    (done,) = tmp_path.glob(".out.csv.jaxdiff/done-*")
    shutil.rmtree(done / "00001")
    shutil.copytree(done / "00000", done / "00001")
    toy_run(source, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").unique_id.nunique() == 60


def test_a_task_that_runs_twice_gives_the_first_result(tmp_path):
    results = []
    for number in range(2):
        with Draft(tmp_path) as draft:
            results.append(draft.commit(tmp_path / "done", {"number": number}))
    assert results[0] == results[1]
    assert listing(tmp_path) == ["done"]


def test_a_name_that_the_mount_remembers_as_missing_is_found(source, tmp_path, monkeypatch):
    exists, scandir, refreshed = Path.exists, os.scandir, set()

    def remembered(path):
        hidden = any(
            p.parent.name.startswith("done-") and p.parent not in refreshed for p in path.parents
        )
        return exists(path) and not hidden

    monkeypatch.setattr(Path, "exists", remembered)
    monkeypatch.setattr(checkpoints.os, "scandir", lambda p: refreshed.add(p) or scandir(p))
    assert toy_run(source, tmp_path / "out.csv").notes == toy_run(source).attrs["summary"]["notes"]


def failing(monkeypatch, owner, name, code, calls):
    """The function fails on these of its calls. Gives the list of all of them."""
    function, made = getattr(owner, name), []

    def flaky(*arguments, **options):
        made.append(arguments)
        if len(made) in calls:
            raise OSError(code, os.strerror(code))
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, flaky)
    return made


@pytest.mark.parametrize(
    "where",
    [
        (scan.Span, "_batches"),
        (Draft, "save_batches"),
        (checkpoints, "_measured"),
        (pq.ParquetWriter, "write_table"),
        (Workspace, "save"),
        (publish, "sync"),
    ],
    ids=lambda where: where[1],
)
def test_an_io_error_that_passes_is_retried(where, tmp_path, monkeypatch, caplog):
    nightly = Nightly(tmp_path)
    failing(monkeypatch, *where, errno.ESTALE, (1, 3))
    assert nightly.run() == nightly.expected
    assert "trying again" in caplog.text


@pytest.mark.parametrize(("code", "attempts"), [(errno.EIO, 4), (errno.ENOSPC, 1)])
def test_an_io_error_that_stays_is_named(code, attempts, source, tmp_path, monkeypatch):
    made = failing(monkeypatch, publish, "sync", code, range(99))
    with pytest.raises(InputError, match=rf"Cannot write .*out\.csv: {os.strerror(code)}"):
        toy_run(source, tmp_path / "out.csv")
    assert len(made) == attempts


def test_every_stage_logs_its_progress(source, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "jaxdiff"):
        toy_run(source, tmp_path / "out.csv")
    verbs = [record.getMessage().split()[0] for record in caplog.records]
    stages = (
        "Reading Opening Recognising Sorting Storing Finding Checking Learning Computing Writing"
    )
    assert list(dict.fromkeys(verbs)) == stages.split()


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_work_folder_of_each_version_is_resumed_or_set_aside(version, tmp_path):
    toy_run(sales(12), tmp_path / "expected.csv", partition_rows=50)
    shutil.copytree(SAMPLES[version], tmp_path / ".out.csv.jaxdiff")
    summary = toy_run(sales(12), tmp_path / "out.csv", partition_rows=50)
    assert summary.resumed or "interrupted run's results were not used" in summary.notes[0]
    assert ("format of its work folder" in summary.notes[0]) == (version < FORMAT)
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "expected.csv").read_text()
    assert listing(tmp_path) == ["expected.csv", "out.csv"]


def test_the_sample_of_this_version_passes_its_checks():
    sample = SAMPLES[FORMAT]
    assert Workspace(sample).manifest()["format"] == FORMAT
    done = [Checkpoint.find(folder) for folder in sorted(sample.glob("done-*/*"))]
    assert (
        [sum(file.rows for file in each.files.values()) for each in done]
        == [each.digest["rows"] for each in done]
        != []
    )
    assert all(map(Checkpoint.find, sample.glob("clean-*/*")))
