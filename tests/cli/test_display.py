import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from jaxdiff.cli.progress import Log, progress_of
from jaxdiff.cli.tables import show


def test_a_long_table_is_cut_on_a_terminal_only(run):
    line = "simulate --n-series 3 --length 50"
    cut = run(line, terminal=True)
    assert len(cut.out.splitlines()) == 2 + 40
    assert "Showing 40 of 150 rows" in cut.err
    assert len(run(f"{line} --table").out.splitlines()) == 2 + 150
    assert len(run(line).table) == 150


def test_ids_stay_plain_text(run):
    ids = ["[red]x[/red]", "a\x1b[2Jb", ":smile:", "two\nlines"]
    pd.DataFrame({"unique_id": ids, "ds": 1, "y": 1.0}).to_parquet("odd.parquet")
    shown = run("fit odd.parquet", terminal=True)
    names = [line.split()[0] for line in shown.out.splitlines()[2:]]
    assert names == ["[red]x[/red]", r"a\x1b[2Jb", ":smile:", r"two\nlines"]
    assert "\x1b" not in shown.out + shown.err


def test_cells_are_rounded_and_aligned(capsys):
    columns = {
        "id": ["凧", "kite", None],
        "ds": pd.to_datetime(["2024-01-01", None, "2024-01-03"]),
        "x": [1234567.8, 0.0123456, np.nan],
        "period": [7.0, np.inf, 0.0],
    }
    show(pd.DataFrame(columns), readable=True)
    assert capsys.readouterr().out.splitlines() == [
        "id    ds                  x  period",
        "----  ----------  ---------  ------",
        "凧    2024-01-01  1,234,568       7",
        "kite                0.01235     inf",
        "      2024-01-03                  0",
    ]


def test_an_empty_result_is_shown(run):
    done = run("backtest sales.csv --models naive --min-train 50", terminal=True)
    assert done.code == 0
    assert done.out.split()[:2] == ["unique_id", "ds"]


def test_a_warning_is_said_once(run):
    Path("totals.csv").write_text("ds,cumulative sales\n1,1\n2,3\n3,9\n4,20\n5,28\n6,30\n")
    assert run("fit totals.csv").err.count("Warning: ") == 1
    assert run("learn totals.csv --models naive").err.count("Warning: ") == 1
    assert run("fit sales.csv --model naive --history totals.csv").err.count("Warning") == 1


def test_a_log_gets_the_rate_of_this_run_and_the_time_left(capsys):
    now = [0]
    log = Log("peak", "series", lambda: now[0])
    for now[0], done in [(1, 4000), (5, 4400), (11, 5000), (12, 5100), (200, 20000)]:
        log(done, 20000)
    assert capsys.readouterr() == (
        "",
        "peak: 5,000 of 20,000 series (25%), 100 a second, 2 min left\n",
    )


def test_a_log_names_a_stage_that_has_no_count(capsys):
    with progress_of("peak") as log:
        logging.getLogger("jaxdiff").info("Sorting the input: 3 of 40")
        logging.getLogger("jaxdiff").warning("The cluster has no workers")
    log.clock, log.started, log.last = lambda: 30, 0, 0
    log.tick()
    assert capsys.readouterr().err.splitlines()[-2:] == [
        "The cluster has no workers",
        "peak: Sorting the input: 3 of 40, 30 s so far",
    ]


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress_of("fit") as progress:
        progress(1500, 3000)
    out, err = capsys.readouterr()
    assert out == ""
    assert "1,500 of 3,000 series" in err
