"""Run the tests with the oldest version of each library that pyproject.toml allows.

    python3.11 scripts/check_minimums.py [--venv FOLDER] [pytest's arguments]

Use the oldest Python that jaxdiff supports: old libraries have no wheels for newer ones.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = ("excel", "plot", "cluster")
_MINIMUM = re.compile(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)")


def minimums() -> dict[str, str]:
    """The oldest version allowed, by library."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    matches = map(_MINIMUM.match, [*project["dependencies"], *optional])
    return {match[1]: match[2] for match in matches if match}


def install(venv: Path) -> Path:
    """The interpreter of an environment that holds this checkout and those versions."""
    python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    pins = [f"{name}=={version}" for name, version in minimums().items()]
    print(f"Installing {' '.join(pins)}", flush=True)
    pip = [python, "-m", "pip", "--quiet", "--disable-pip-version-check", "install"]
    if subprocess.call([*pip, "--editable", ".[test]", *pins], cwd=ROOT):
        sys.exit("These versions cannot be installed together: raise the one that pip names.")
    return python


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--venv", type=Path, help="keep the environment here, and use it again")
    args, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory(prefix="jaxdiff-minimums-") as folder:
        python = install((args.venv or Path(folder)).absolute())
        sys.exit(subprocess.call([python, "-m", "pytest", *for_pytest], cwd=ROOT))


if __name__ == "__main__":
    main()
