"""What only a real process shows."""

import signal
import subprocess
import sys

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


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*ENDLESS, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline() == b"unique_id,ds,y\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


def test_ctrl_c_is_quiet_and_leaves_no_draft(tmp_path):
    command = [*ENDLESS, "-o", "big.parquet", "--truth", "-"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        _, said = child.communicate()
    assert child.returncode == 130
    assert [line for line in said.splitlines() if not line.startswith("simulate: ")] == []
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]
