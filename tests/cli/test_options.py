import inspect
from dataclasses import fields

import pytest

import jaxdiff
from jaxdiff.cli import values
from jaxdiff.cli.app import build
from jaxdiff.cli.machine import BenchOptions
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.verbs import BacktestOptions, FitOptions, ForecastOptions, PeakOptions


@pytest.mark.parametrize(
    ("verb", "own"),
    [
        ("fit", FitOptions),
        ("forecast", ForecastOptions),
        ("peak", PeakOptions),
        ("backtest", BacktestOptions),
    ],
)
def test_every_python_option_is_a_flag(verb, own, run):
    shown = run(f"{verb} --help").out
    names = {field.name for kind in (own, DataOptions, RunOptions) for field in fields(kind)}
    absent = {name for name in names if f"--{name.replace('_', '-')} " not in shown}
    assert absent == {"client", "progress"}
    assert "\nReading the input:\n  --id-col" in shown


@pytest.mark.parametrize("command", ["", *build().commands])
def test_help_is_data(command, run):
    shown = run(f"{command} --help" if command else "")
    assert (shown.code, shown.err) == (0, "")
    assert shown.out.startswith(f"Usage: jaxdiff {command}")


def test_the_version(run):
    assert run("--version") == (0, f"jaxdiff {jaxdiff.__version__}\n", "")


def test_only_what_was_typed_reaches_the_verb_and_in_its_type(run, monkeypatch):
    calls = []

    def forecast(sales, progress, **options):
        calls.append((sales, options))
        return jaxdiff.Summary()

    monkeypatch.setitem(vars(jaxdiff), "forecast", forecast)
    typed = "--h 3 --level 50,80 --level 99.5 --fixed m=5e3,p=0.01 --no-by-age --mean --pool a,b"
    assert run(f"forecast x.csv {typed} -o y.csv").code == 0
    expected = {"h": 3, "level": (50, 80, 99.5), "fixed": {"m": 5000, "p": 0.01}, "by_age": False}
    assert calls == [("x.csv", expected | {"mean": True, "pool": ("a", "b"), "output": "y.csv"})]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2020", "2020"),
        ("tight=30, slack=15", {"tight": 30, "slack": 15}),
        ("run=2/study.json", "run=2/study.json"),
        ("study", "study"),
        ("20", 20),
        ("30,15", (30, 15)),
    ],
)
def test_thresholds(text, meant):
    assert values.thresholds("--thresholds", text) == meant


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("fti sales.csv", "'fit'"),
        ("fit", "SALES"),
        ("fit sales.csv --modle bass", "--model"),
        ("fit sales.csv --model", "--model"),
        ("fit sales.csv --model bas", "bass"),
        ("fit absent.csv", "absent.csv"),
        ("fit sales.csv --target-col units", "units"),
        ("fit sales.csv --fixed m", "name=value"),
        ("fit sales.csv --fixed m=1,m=2", "twice"),
        ("fit sales.csv -o sales.csv", "input"),
        ("fit sales.csv -o nowhere/fits.csv", "nowhere"),
        ("fit sales.csv -o fits.csv --report page.pdf", ".html"),
        ("forecast", "--products"),
        ("forecast sales.csv --h 0", "h is 0"),
        ("forecast sales.csv --h 1.5", "--h"),
        ("forecast sales.csv --level 50,lots", "'lots'"),
        ("forecast sales.csv --level 100", "below 100"),
        ("peak sales.csv --thresholds 1999", "2023"),
        ("read sales.csv -o sales.csv", "input"),
        ("learn sales.csv -o prior.csv", ".json"),
        ("score sales.csv", "cutoff"),
        ("plan", "--max-sales"),
        ("simulate --length 5:6:7", "length"),
        ("report page.html", "nothing to report"),
        ("demo -o sales.csv", "sales.csv"),
        ("bench --json nowhere/bench.json", "nowhere"),
    ],
)
def test_a_fault_is_one_line_and_nothing_is_written(line, named, run, tmp_path):
    refused = run(line)
    assert (refused.code, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert refused.err.startswith("jaxdiff: ")
    assert named in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]


def test_the_help_of_bench_states_the_real_defaults():
    from jaxdiff.cli.bench import measure

    real = inspect.signature(measure).parameters
    for field in fields(BenchOptions):
        assert field.default == real[field.name].default
