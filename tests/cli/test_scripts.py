import shutil
import subprocess
import sys
from pathlib import Path


def test_set_up_leaves_a_venv_folder_that_is_something_else():
    shutil.copytree(Path(__file__).parents[2] / "scripts", "scripts")
    notes = Path(".venv/notes.txt")
    notes.parent.mkdir()
    notes.write_text("mine")
    done = subprocess.run([sys.executable, "scripts/demo.py"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "move it away" in done.stderr
    assert notes.read_text() == "mine"
