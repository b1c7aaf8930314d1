import io
import sys
from typing import NamedTuple

import pandas as pd
import pytest

from jaxdiff import cli

MACHINES = [850, 2200, 3000, 4220, 6450, 8800, 11100]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture(autouse=True)
def sales(tmp_path, monkeypatch):
    """Each test works in a folder that holds sales.csv: a sound series, and one too short."""
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(
        {
            "unique_id": ["machines"] * 7 + ["new"] * 2,
            "ds": [*range(1, 8), 1, 2],
            "y": [*MACHINES, 5, 9],
        }
    )
    frame.to_csv("sales.csv", index=False)
    return frame


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs a command line, whose standard output may pass for a terminal of 80 columns."""

    def command(line, terminal=False):
        monkeypatch.setenv("COLUMNS", "80")
        monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
        code = cli.run(line.split())
        return Outcome(code, *capsys.readouterr())

    return command
