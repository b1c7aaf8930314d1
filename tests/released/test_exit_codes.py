"""The released exit codes."""

import signal
import sys
from pathlib import Path

import pytest

import jaxdiff
from jaxdiff import cli
from tests.released import processes, stored

ODD = str(stored.SAMPLES / "odd.csv")
ENDLESS = ("-m", "jaxdiff", "simulate", "--n-series", "100000000", "--length", "500", "-o", "-")
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and pipes")


@pytest.mark.parametrize(
    "arguments", [[], ["--help"], ["--version"], ["fit", "--help"], ["info"], ["fit", ODD]]
)
def test_0_when_done_even_if_series_failed(arguments, capsys):
    assert cli.run(arguments) == 0
    assert capsys.readouterr().out


def test_1_when_strict_and_the_output_is_still_written():
    assert cli.run(["fit", ODD, "--strict", "-o", "fits.csv"]) == 1
    assert Path("fits.csv").exists()
    assert cli.run(["fit", str(stored.SAMPLES / "sound.csv"), "--strict"]) == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["no-such-command"],
        ["fit"],
        ["forecast"],
        ["fit", "absent.csv"],
        ["fit", ODD, "--no-such-flag"],
        ["fit", ODD, "--model", "no-such-model"],
        ["forecast", ODD, "--h", "soon"],
        ["fit", ODD, "-o", f"{ODD}/fits.csv"],
    ],
)
def test_2_with_one_line_for_a_fault(arguments, capsys):
    assert cli.run(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)


def test_the_module_and_the_entry_point(tmp_path):
    version = processes.output("-m", "jaxdiff", "--version", folder=tmp_path)
    assert version == f"jaxdiff {jaxdiff.__version__}\n"
    script = "import sys; from jaxdiff.cli import main; sys.exit(main())"
    with processes.start("-c", script, "no-such-command", folder=tmp_path) as child:
        assert "no-such-command" in child.communicate()[1]
    assert child.returncode == 2


@on_posix
def test_130_after_ctrl_c(tmp_path):
    with processes.start(*ENDLESS, folder=tmp_path) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        child.communicate()
    assert child.returncode == 130


@on_posix
def test_141_when_the_reader_leaves(tmp_path):
    with processes.start(*ENDLESS, folder=tmp_path) as child:
        child.stdout.readline()
        child.stdout.close()
        assert child.wait() == 141
