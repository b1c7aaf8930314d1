"""What the release stored still opens. `test_tables` has the exact results from its prior."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import jaxdiff
from tests.released import calls, frames, runs, stored
from tests.released.stored import PRIOR, SAMPLES, STUDY

FORMATS, VALUES = stored.expected("formats"), stored.expected("values")
FITS = VALUES["fit-bass/numbered"]["main"]


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def bring(name, to=None):
    copy = shutil.copytree if (SAMPLES / name).is_dir() else shutil.copyfile
    return copy(SAMPLES / name, to or name)


def test_a_prior_is_saved_as_it_was_loaded():
    jaxdiff.Prior.load(PRIOR).save("again.json")
    assert read_json("again.json") == read_json(PRIOR)
    assert jaxdiff.Prior.from_json(read_json(PRIOR)).to_json() == read_json(PRIOR)


def test_a_prior_serves_as_an_object_too():
    table = jaxdiff.fit(stored.sales("sound"), prior=jaxdiff.Prior.load(PRIOR), errors="additive")
    frames.assert_keeps_values(table, VALUES["prior-additive/numbered"]["main"])


def test_a_prior_written_by_hand():
    bass = {"parameters": {"p": 0.01, "q": 0.4, "m": 20000}, "sd": [0.5, 0.3, 0.6], "sigma": 0.2}
    saved = {"format": "jaxdiff-prior", "version": 1, "curves": {"bass/log": bass}}
    coming = pd.DataFrame({"unique_id": ["next"], "launch": [1]})
    fit = jaxdiff.fit(None, products=coming, prior=jaxdiff.Prior.from_json(saved)).iloc[0]
    assert dict(fit[["p", "q", "m"]]) == pytest.approx(bass["parameters"])


def test_what_is_learnt_without_the_network():
    learnt = jaxdiff.learn(stored.sales("history")[:600], models=["bass", "analogues", "naive"])
    frames.assert_contains(learnt.to_json(), FORMATS["learnt"], rtol=frames.LOOSE)


@pytest.mark.usefixtures("brief_training")
def test_the_keys_of_a_new_prior(tmp_path):
    """What the networks keep for themselves goes with their layout. Their scores are public."""
    learnt = jaxdiff.learn(calls.least_call("learn", tmp_path)[0])
    released = FORMATS["learnt-by-default"]
    parts = released["parts"] | {"networks": {"layout": "number"}}
    parts |= {name: {"held_out": parts[name]["held_out"]} for name in ("auto", "peak")}
    frames.assert_contains(frames.keys(learnt.to_json()), released | {"parts": parts})


def test_save_prior_writes_what_learn_returns():
    history = stored.sales("history")[:600]
    jaxdiff.fit(stored.sales("sound"), history=history, save_prior="saved.json")
    released = {"curves": {"bass/log": FORMATS["learnt"]["curves"]["bass/log"]}}
    frames.assert_contains(read_json("saved.json"), released, rtol=frames.LOOSE)


def test_a_study_is_saved_as_it_was():
    groups = stored.products("groups", "history")
    study = calls.call("study", stored.sales("history")[:600], products=groups, save="a.json")
    study.save("b.json")
    frames.assert_contains(read_json("a.json"), read_json(STUDY), rtol=frames.LOOSE)
    assert read_json("b.json") == read_json("a.json")


def test_a_saved_study_stands_for_its_thresholds():
    sales, stated = stored.sales("history")[:90], read_json(STUDY)["thresholds"]
    saved, own = (jaxdiff.peak(sales, draws=0, thresholds=x) for x in (STUDY, stated))
    pd.testing.assert_frame_equal(saved, own)
    assert set(saved["verdict"]) & set(stated)


def test_the_summary_of_a_run_since_a_result_file():
    since, released = bring("peaks-1.parquet"), read_json(SAMPLES / "summary-1.json")
    assert released["since"]["moved"]
    for found in (runs.nightly(since, prior=None).to_json(), read_json("summary.json")):
        frames.assert_contains(frames.keys(found), frames.keys(released))
    for found in (runs.nightly(since).to_json(), read_json("summary.json")):
        fixed = {k: x for k, x in released.items() if k not in ("version", "seconds", "notes")}
        frames.assert_contains(found, fixed)


def test_a_saved_summary_opens():
    released = read_json(SAMPLES / "summary-1.json")
    found = jaxdiff.Summary.from_json(released).to_json()
    frames.assert_contains(found, released | {"version": jaxdiff.__version__})


def test_since_a_data_set():
    frames.assert_contains(runs.nightly(bring("fits-1")).since, FORMATS["since-folder"])


def test_since_the_file_that_is_replaced():
    summary = runs.nightly(bring("peaks-1.parquet"), output="peaks-1.parquet")
    frames.assert_contains(summary.since, read_json(SAMPLES / "summary-1.json")["since"])
    assert "new" in set(pd.read_parquet("peaks-1.parquet")["unique_id"])


@pytest.mark.parametrize("name", ["backtest-1.parquet", "backtest-1", "backtest.csv"])
def test_a_stored_backtest_is_scored(name):
    frames.assert_keeps_values(jaxdiff.score(SAMPLES / name), VALUES["score/numbered"]["main"])


def test_stored_results_are_reported_like_their_frames():
    paths = {
        "forecast": SAMPLES / "forecast-1.parquet",
        "fits": SAMPLES / "fits-1",
        "peaks": SAMPLES / "peaks-1.parquet",
        "prefixes": SAMPLES / "prefixes-1.parquet",
        "backtest": SAMPLES / "backtest-1",
    }
    page = jaxdiff.report("stored.html", **paths).read_text("utf-8")
    tables = {name: pd.read_parquet(path) for name, path in paths.items()}
    assert page == jaxdiff.report("held.html", **tables).read_text("utf-8")
    assert [name for name in FITS["unique_id"] if name not in page] == []


@pytest.mark.parametrize("name", ["forecast-1.parquet", "backtest-1"])
def test_a_released_result_is_replaced_as_jaxdiffs_own(name):
    jaxdiff.fit(stored.sales("sound"), output=bring(name))
    frames.assert_keeps_values(Path(name), FITS)


def test_a_foreign_file_is_replaced_only_with_overwrite():
    sales = stored.sales("sound")
    sales.to_parquet("theirs.parquet")
    with pytest.raises(jaxdiff.InputError):
        jaxdiff.fit(sales, output="theirs.parquet")
    jaxdiff.fit(sales, output="theirs.parquet", overwrite=True)
    frames.assert_keeps_values(Path("theirs.parquet"), FITS)


def test_the_metadata_of_a_result():
    jaxdiff.forecast(stored.sales("sound"), model="bass", h=3, output="new.parquet")
    found = json.loads(pq.read_schema("new.parquet").metadata[b"jaxdiff"])
    frames.assert_contains(found, FORMATS["metadata"] | {"version": jaxdiff.__version__})


def test_the_keys_of_the_benchmark():
    found = runs.bench()
    assert found["format"] == 1
    frames.assert_contains(frames.keys(found), FORMATS["bench"])
