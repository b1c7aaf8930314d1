"""What only a real process shows."""

import os
import signal
import subprocess
import sys

import pytest

ENDLESS = [
    sys.executable,
    "-m",
    "jaxdiff",
    "simulate",
    "--n-series",
    "100000000",
    "--length",
    "500",
]


def test_help_imports_nothing_heavy():
    script = "import sys; from jaxdiff.cli import main; main(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "typer" in loaded
    assert not loaded & {"jax", "numpy", "pandas", "pyarrow", "scipy", "rich"}


def test_a_command_imports_only_what_it_uses():
    script = "import sys; from jaxdiff.cli import main; main(); import jaxdiff.api.verbs; "
    script += "print(*sys.modules)"
    command = [sys.executable, "-c", script, "fit", "absent.csv", "--no-strict"]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "absent.csv" in done.stderr
    assert not loaded & {"pydantic", "optax", "jax.extend", "scipy.sparse"}


def test_the_program_runs_exit_functions_and_keeps_its_code():
    script = (
        "import atexit; from jaxdiff import cli; "
        "cli.run = lambda arguments: atexit.register(print, 'tidied') and 2; cli.program()"
    )
    environment = {k: x for k, x in os.environ.items() if k != "PYTHONUNBUFFERED"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert (done.stdout, done.returncode) == (b"tidied\n", 2)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*ENDLESS, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline() == b"unique_id,ds,y\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_is_quiet_and_leaves_no_draft(number, tmp_path):
    command = [*ENDLESS, "-o", "big.parquet", "--truth", "-"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        child.send_signal(number)
        _, said = child.communicate()
    assert child.returncode == 128 + number
    assert [line for line in said.splitlines() if not line.startswith("simulate: ")] == []
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]


DEAF = """
import hashlib
from jaxdiff import cli
from jaxdiff.batch.output.workspace import claim

def run(arguments):
    with claim("out.csv") as space:
        (space.drafts / "half").touch()
        print("busy", flush=True)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1, 4096)

cli.run = run
cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_call_that_never_returns_to_python(number, tmp_path):
    with subprocess.Popen([sys.executable, "-c", DEAF], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            child.send_signal(number)
            assert child.wait(300) == 128 + number
        finally:
            child.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]
