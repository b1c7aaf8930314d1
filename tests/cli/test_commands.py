import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff.cli.learning import describe


def test_a_pipe_gets_every_digit_and_the_summary_goes_elsewhere(run, sales):
    done, expected = run("fit sales.csv"), jaxdiff.fit(sales)
    assert list(done.table.columns) == list(expected.columns)
    np.testing.assert_allclose(done.table["m"], expected["m"], rtol=1e-15)
    assert "Status too_short: 1 (new)" in done.err
    assert run("fit sales.csv -o -").out == done.out


def test_strict_fails_after_writing(run):
    done = run("fit sales.csv -o fits.parquet --strict")
    assert (done.code, done.out) == (1, "")
    assert len(pd.read_parquet("fits.parquet")) == 2
    assert run("fit sales.csv --strict --prior weak").code == 0


def test_since_lists_what_moved(run):
    first_night = run("fit sales.csv --as-of 3 -o fits.csv --since fits.csv")
    assert (first_night.code, "nothing is compared" in first_night.err) == (0, True)
    assert run("fit sales.csv -o fits.csv --since mistyped.csv").code == 2
    assert (
        "machines: status too_short -> ok" in run("fit sales.csv -o fits.csv --since fits.csv").err
    )


def test_read_says_how_it_understood(run):
    Path("wide.csv").write_text("Month;Kite;Yoyo\nJan-24;1,5;2\nFeb-24;2,5;3\nMar-24;4;5\n")
    done = run("read wide.csv")
    assert done.table["y"].tolist() == [1.5, 2.5, 4, 2, 3, 5]
    assert "2 series, 6 rows" in done.err
    assert run("read wide.csv -o clean.parquet").err.endswith("Wrote clean.parquet\n")
    assert len(pd.read_parquet("clean.parquet")) == 6


def test_products_alone_are_forecast(run):
    Path("products.csv").write_text("unique_id,launch,volume\nnext,1,5000\n")
    table = run("forecast --products products.csv --model bass --h 4").table
    assert table["ds"].tolist() == [1, 2, 3, 4]
    assert (table["bass"] > 0).all()


def test_a_terminal_gets_the_peak_and_its_reason(run):
    done = run("peak sales.csv --prior weak --draws 50", terminal=True)
    head = done.out.splitlines()[0].split()
    assert {"unique_id", "peak_period", "lo-90", "hi-90", "verdict", "prob_peaked"} <= set(head)
    assert "new: Too short" in done.out
    assert max(map(len, done.out.splitlines())) <= 80
    assert "columns; -o FILE writes them all" in done.err


def test_a_printed_summary_has_standard_output_to_itself(run):
    done = run("fit sales.csv --model naive -o f.csv --report f.html --summary -")
    assert json.loads(done.out)["outputs"] == {"main": "f.csv", "report": "f.html"}
    assert not Path("-").exists()
    assert "both go to standard output" in run("fit sales.csv --summary -").err


def test_a_forecasts_report_has_the_statuses_and_leaves_no_other_file(run, tmp_path):
    done = run("forecast sales.csv --model bass -o f.csv --report f.html --summary run.json")
    assert done.code == 0
    assert "prior_led" in Path("f.html").read_text("utf-8")
    outputs = json.loads(Path("run.json").read_text())["outputs"]
    assert outputs == {"main": "f.csv", "report": "f.html"}
    assert {path.name for path in tmp_path.iterdir()} == {
        "sales.csv",
        "run.json",
        *outputs.values(),
    }


def test_a_report_can_be_made_in_the_middle_of_a_pipe(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("sales.csv").read_bytes())))
    assert run("fit - -o - --report fit.html").table["status"].tolist() == ["ok", "too_short"]
    assert "machines" in Path("fit.html").read_text("utf-8")


def test_a_backtest_is_scored_and_reported(run):
    assert (
        run("backtest sales.csv --models bass,naive --h 2 -o b.parquet --report b.html").code == 0
    )
    scores = run("score b.parquet --report s.html").table
    np.testing.assert_allclose(scores["value"], jaxdiff.score("b.parquet")["value"], rtol=1e-12)
    head = run("score b.parquet", terminal=True).out.splitlines()[0]
    assert head.split() == ["metric", "bass", "bass-se", "naive", "naive-se"]
    assert set(run("score b.parquet --by step").table["step"]) == {1, 2}
    assert run("report r.html --backtest b.parquet --sales sales.csv --title Trial").code == 0
    assert all("naive" in Path(f"{name}.html").read_text("utf-8") for name in "bsr")
    assert "Trial" in Path("r.html").read_text("utf-8")


def test_a_study_of_simulated_sales_gives_peak_its_thresholds(run):
    run("simulate --n-series 40 --length 24 --parameters m=1000:2000 -o s.csv --truth t.csv")
    assert pd.read_csv("t.csv")["m"].between(1000, 2000).all()
    assert "log_von" in set(run("study s.csv --save study.json").table["term"])
    Path("study.json").write_text(
        json.dumps(json.loads(Path("study.json").read_text()) | {"thresholds": {"ours": 2}})
    )
    peaks = run("peak sales.csv --prior weak --draws 0 --thresholds study.json").table
    assert peaks["verdict"].tolist() == ["ours", "wait"]


def test_plan(run):
    plan = run("plan --max-sales 1000 --growth-periods 12 --first-sales 50 --h 13").table
    assert plan["plan"].iloc[[0, -1]].tolist() == pytest.approx([50, 810])


def test_learn_saves_the_prior_or_pipes_it(run):
    saved = run("learn sales.csv --models naive -o prior.json")
    assert saved.out.startswith("Learnt from 1 products: naive")
    piped = run("learn sales.csv --models naive")
    assert jaxdiff.Prior.from_json(json.loads(piped.out)) == jaxdiff.Prior.load("prior.json")
    assert "not saved" in run("learn sales.csv --models naive", terminal=True).err


def test_a_prior_is_described_with_its_held_out_scores():
    curve = {"parameters": {"p": 0.03, "q": 0.38, "m": 100}, "products": 9}
    scores = {"auto": {"log_pinball": 0.125, "coverage_90": 0.875}}
    saved = jaxdiff.Prior().to_json() | {"curves": {"bass/log": curve}}
    text = io.StringIO()
    describe(jaxdiff.Prior.from_json(saved | {"parts": {"auto": {"held_out": scores}}}), text)
    rows = [line.split() for line in text.getvalue().splitlines()]
    assert ["bass/log", "9", "6.193", "0.3000"] in rows
    assert ["auto", "0.1250", "0.8750"] in rows


def test_info(run):
    facts = dict(line.split("  ", 1) for line in run("info").out.splitlines())
    assert facts["jaxdiff"].strip() == jaxdiff.__version__
    assert {"jax", "devices", "cores", "cache", "extra excel", "extra cuda"} <= facts.keys()


def test_bench_prints_and_saves_what_was_measured(run, monkeypatch):
    def measure(progress, **options):
        return {"machine": {"cores": 2}, "rows": [{"length": n} for n in options["lengths"]]}

    monkeypatch.setattr("jaxdiff.cli.bench.measure", measure)
    done = run("bench --lengths 8,16 --json bench.json")
    assert done.out.split() == ["length", "------", "8", "16"]
    assert json.loads(Path("bench.json").read_text()) == measure(None, lengths=(8, 16))


def test_the_demo_replaces_no_file_of_the_users(run):
    Path("forecast.csv").write_text("mine")
    assert run("demo -o .").code == 2
    assert Path("forecast.csv").read_text() == "mine"
