"""A run that the release left unfinished is resumed, or started again with a note."""

import shutil
from pathlib import Path

import pytest

from tests.released import frames, runs, stored

FITS = stored.expected("values")["fit-bass/numbered"]["main"]
EARLIER = stored.SAMPLES / "peaks-1.parquet"


@pytest.fixture(autouse=True)
def unfinished(in_an_empty_folder):
    runs.bring_sales()
    shutil.copytree(stored.SAMPLES / "work-1", runs.WORK)
    for name in ("result.parquet", "other.parquet"):
        shutil.copyfile(EARLIER, name)


def test_the_same_call_finishes_it():
    summary = runs.partitioned()
    assert summary.resumed > 0 or any("interrupted" in note for note in summary.notes)
    assert (summary.series, summary.rows, summary.statuses["ok"]["count"]) == (3, 3, 3)
    frames.assert_keeps_values(Path("result.parquet"), FITS)
    assert Path("other.parquet").read_bytes() == EARLIER.read_bytes()
    assert not Path(runs.WORK).exists()


def test_another_call_takes_nothing_from_it():
    summary = runs.partitioned(errors="additive")
    assert summary.resumed == 0
    assert any("interrupted" in note for note in summary.notes)
    additive = stored.expected("values")["additive/numbered"]["main"]
    frames.assert_keeps_values(Path("result.parquet"), additive)


def test_restart_discards_it():
    assert runs.partitioned(restart=True).resumed == 0
    frames.assert_keeps_values(Path("result.parquet"), FITS)


def test_the_last_result_outlives_a_second_interruption():
    runs.interrupt()
    assert Path("result.parquet").read_bytes() == EARLIER.read_bytes()
    assert runs.partitioned().resumed > 0
    frames.assert_keeps_values(Path("result.parquet"), FITS)
