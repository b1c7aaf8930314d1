"""Make or mend the virtual environment in .venv, for the scripts beside this one.

    python3 scripts/environment.py test lint

installs jaxdiff with these extras, and prints the environment's interpreter. This file runs on an
old Python too, so that it can find a newer one or say what is needed.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_NEW_ENOUGH = "import sys; sys.exit(sys.version_info < (3, 11))"


def prepare(*extras: str) -> Path:
    """The interpreter of an environment that holds this checkout, with these extras."""
    if not _sound():
        _create()
    # A stamp is written only after pip has finished, so an interrupted install is taken up again.
    state = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [VENV / f".jaxdiff-{name}" for name in ("base", *extras)]
    if all(stamp.is_file() and stamp.read_text() == state for stamp in stamps) and _imports():
        return PYTHON
    target = f".[{','.join(extras)}]" if extras else "."
    _say(f"Installing {target} into {VENV}; this takes a few minutes the first time.")
    _pip("install", "--editable", target)
    if not _imports():
        _say("Some packages are damaged, so they are installed again.")
        _pip("install", "--force-reinstall", "--editable", target)
    for stamp in stamps:
        stamp.write_text(state)
    return PYTHON


def hand_over(*command: object) -> NoReturn:
    """Become the command, so that it gets Ctrl-C and gives the exit code."""
    words = [str(word) for word in command]
    if os.name == "nt":
        sys.exit(subprocess.call(words))
    os.execv(words[0], words)


def _works(*command: object) -> bool:
    words = [str(word) for word in command]
    try:
        # Elsewhere than in the checkout, which would be importable without being installed.
        return not subprocess.run(words, capture_output=True, cwd=tempfile.gettempdir()).returncode
    except OSError:
        return False


def _sound() -> bool:
    if not ((VENV / "pyvenv.cfg").is_file() and _works(PYTHON, "-c", _NEW_ENOUGH)):
        return False
    has_pip = (PYTHON, "-m", "pip", "--version")
    return _works(*has_pip) or (_works(PYTHON, "-m", "ensurepip") and _works(*has_pip))


def _imports() -> bool:
    return _works(PYTHON, "-I", "-c", "import jaxdiff.api.verbs, jaxdiff.cli.app")


def _create() -> None:
    others = (shutil.which(f"python3.{minor}") for minor in range(11, 20))
    found = (p for p in (sys.executable, *others) if p and _works(p, "-c", _NEW_ENOUGH))
    python = next(found, None)
    if python is None:
        sys.exit("jaxdiff needs Python 3.11 or later: install one, and run this with it.")
    usual = {"bin", "Scripts", "include", "Include", "lib", "Lib", "lib64", ".gitignore"}
    if os.path.lexists(VENV) and not (VENV / "pyvenv.cfg").is_file():
        if not VENV.is_dir() or {entry.name for entry in VENV.iterdir()} - usual:
            sys.exit(f"{VENV} is not a virtual environment: move it away, and run this again.")
        shutil.rmtree(VENV)
    _say(f"Making a virtual environment in {VENV}")
    base = getattr(sys, "_base_executable", python) if python == sys.executable else python
    if subprocess.call([base, "-m", "venv", "--clear", str(VENV)]):
        sys.exit("Python could not make it. On Debian or Ubuntu, install python3-venv first.")


def _pip(*arguments: str) -> None:
    command = [str(PYTHON), "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"pip failed, for the reason above. Run this again; if need be, delete {VENV}.")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    print(prepare(*sys.argv[1:]))
