"""The released commands, arguments, flags and defaults."""

import io
import json
import shutil
from itertools import zip_longest
from pathlib import Path

import pandas as pd
import pytest

from jaxdiff import cli
from jaxdiff.cli.app import build
from tests.released import frames, stored, surface

COMMANDS, VALUES = stored.expected("commands"), stored.expected("values")
LEAST = {
    "read": "sound.csv",
    "fit": "sound.csv",
    "forecast": "sound.csv",
    "peak": "sound.csv",
    "backtest": "sound.csv",
    "learn": "sound.csv --models bass",
    "score": "backtest.csv",
    "study": "history.csv",
    "plan": "--p 0.03 --q 0.38 --m 50000",
    "simulate": "",
}
LINES = {
    "read": "read sound.csv --no-dayfirst --by-age",
    "fit-bass": "fit sound.csv",
    "fixed": "fit sound.csv --fixed m=31000",
    "forecast": "forecast sound.csv --prior weak",
    "forecast-gsg": "forecast sound.csv --model gsg --h 3 --mean --level 50 --level 90",
    "quantiles": "forecast sound.csv --model bass --h 2 --quantiles 0.98 --level 50,90",
    "as-of": "forecast sound.csv --model bass --h 2 --as-of 22",
    "takeoff": "forecast sound.csv --model bass --h 2 --takeoff 2",
    "prior-totals-bass": "forecast mixed.csv --model bass --prior prior-1.json "
    "--products products.csv --h 3 --mean --totals --level 80",
    "peak": "peak sound.csv --prior weak",
    "draws-paper": "peak sound.csv --prior weak --method paper --draws 5 --seed 7",
    "thresholds-2020": "peak sound.csv --prior weak --thresholds 2020 --draws 0",
    "thresholds-study": "peak sound.csv --prior weak --thresholds study-1.json --draws 0",
    "backtest": "backtest sound.csv --models bass,naive --h 3 --min-train 8 --step-size 5 --mean",
    "score-bands": "score backtest.csv --by band --bands 1 --baseline naive",
    "plan-bass": "plan --p 0.03 --q 0.38 --m 50000",
    "simulate-counts": "simulate --n-series 2 --length 4:6 --seed 3 --errors poisson",
}
"""By the name of the same call from Python. The weak prior was the release's default."""


@pytest.fixture
def printed(capsys):
    for path in (*stored.SAMPLES.glob("*.csv"), stored.PRIOR, stored.STUDY):
        shutil.copy(path, ".")

    def run(line):
        code = cli.run(line.split())
        out, err = capsys.readouterr()
        assert code == 0, err
        return out

    return run


@pytest.mark.parametrize("name", COMMANDS)
def test_arguments_and_flags(name):
    command, released = surface.command(name) if name else build(), COMMANDS[name]
    required, before = surface.arguments(command), released["arguments"]
    assert len(required) >= len(before)
    assert not any(now > then for now, then in zip_longest(required, before, fillvalue=False))
    options = surface.options(command)
    assert set(released["options"]) - set(options) == set()
    assert [flag for flag, facts in options.items() if facts["required"]] == []
    for flag, then in released["options"].items():
        now = options[flag]
        assert now["takes"] == then["takes"], flag
        assert now["repeats"] >= then["repeats"], flag
        assert now["means"] == then["means"], flag
        assert now["default"] in (then["default"], then.get("applies")), flag


@pytest.mark.parametrize("name", LEAST)
def test_typing_the_released_defaults_changes_nothing(name, printed):
    options = COMMANDS[name]["options"].items()
    typed = " ".join(f"{flag} {facts['applies']}" for flag, facts in options if facts["applies"])
    assert printed(f"{name} {typed} {LEAST[name]}") == printed(f"{name} {LEAST[name]}")


@pytest.mark.parametrize("name", LINES)
def test_a_command_gives_the_released_table(name, printed):
    printed(f"{LINES[name]} -o table.parquet")
    rtol = frames.LOOSE if LINES[name].startswith("peak") else frames.EXACT
    frames.assert_keeps_values(Path("table.parquet"), VALUES[f"{name}/numbered"]["main"], rtol)


def test_a_pipe_gets_csv(printed):
    table = pd.read_csv(io.StringIO(printed("forecast sound.csv --prior weak")))
    frames.assert_keeps_values(table, VALUES["forecast/numbered"]["main"])


def test_learn_prints_or_saves_the_prior(printed):
    printed("learn sound.csv --models bass -o prior.json")
    saved = json.loads(Path("prior.json").read_text("utf-8"))
    assert json.loads(printed("learn sound.csv --models bass")) == saved


def test_reports(printed):
    printed("forecast sound.csv --model bass -o ahead.csv --fits fits.csv --report own.html")
    printed("report all.html --sales sound.csv --forecast ahead.csv --id brief --title Launches")
    assert "brief" in Path("own.html").read_text("utf-8")
    assert "Launches" in Path("all.html").read_text("utf-8")
