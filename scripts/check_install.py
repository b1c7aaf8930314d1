"""Install the last commit as a user would, outside the checkout, and try it without any extra.

    python3 scripts/check_install.py python3.11 python3.13

Each Python gets two fresh environments: one from a built wheel, and one from a local git URL.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
RESULTS = ("forecast.csv", "fits.csv", "peaks.csv", "report.html")
NAMES = "jaxdiff-demo/names.csv"
ALONE = """
import socket, pandas, jaxdiff
socket.socket.connect = None  # As if offline.
sales = pandas.DataFrame({"unique_id": "a", "ds": range(1, 6), "y": [1, 2, 4, 8, 16]})
print(jaxdiff.forecast(sales).attrs["summary"]["notes"])
"""


def run(*command: object, cwd: Path, code: int = 0) -> str:
    """All that the command printed. Any other exit code ends the check."""
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
    if done.returncode != code:
        sys.exit(f"{' '.join(words)} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def check(python: str, way: str, folder: Path) -> str:
    """Returns the versions that were installed."""
    run(python, "-m", "venv", "venv", cwd=folder)
    installed, jaxdiff = (folder / "venv" / PROGRAMS / name for name in ("python", "jaxdiff"))
    source = f"git+{ROOT.as_uri()}"
    if way == "wheel":
        run(installed, "-m", "pip", "wheel", "--no-deps", source, cwd=folder)
        source = str(next(folder.glob("jaxdiff-*.whl")))
    run(installed, "-m", "pip", "install", source, cwd=folder)

    run(jaxdiff, "demo", cwd=folder)
    for name in RESULTS:
        if not (folder / "jaxdiff-demo" / name).stat().st_size:
            sys.exit(f"The demo left {name} empty.")

    if "the pretrained prior was used" not in run(installed, "-c", ALONE, cwd=folder):
        sys.exit("One series with no history was not forecast by the pretrained networks.")

    with zipfile.ZipFile(folder / "sales.xlsx", "w") as workbook:
        for part in ("[Content_Types].xml", "xl/workbook.xml"):
            workbook.writestr(part, "<empty/>")
    plot = "import jaxdiff; jaxdiff.plot_skewness('jaxdiff-demo/fits.csv')"
    cluster = ("fit", NAMES, "-o", "fits.parquet", "--scheduler", "tcp://127.0.0.1:8786")
    refusals = {
        "excel": run(jaxdiff, "read", "sales.xlsx", cwd=folder, code=2),
        "plot": run(installed, "-c", plot, cwd=folder, code=1),
        "cluster": run(jaxdiff, *cluster, cwd=folder, code=2),
    }
    for extra, message in refusals.items():
        if f'pip install ".[{extra}]"' not in message.splitlines()[-1]:
            sys.exit(f"Without the {extra} extra, the message lacks the remedy:\n{message}")
    lines = run(jaxdiff, "info", cwd=folder).splitlines()
    return ", ".join(" ".join(f.split()[:2]) for f in lines if f.startswith(("python ", "jax ")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", default=[sys.executable], metavar="PYTHON")
    for name in parser.parse_args().pythons:
        python = shutil.which(name) or sys.exit(f"There is no program {name}.")
        for way in ("wheel", "git URL"):
            with tempfile.TemporaryDirectory(prefix="jaxdiff-install-") as folder:
                versions = check(str(Path(python).absolute()), way, Path(folder))
            print(f"ok: from a {way}, with {versions}", flush=True)


if __name__ == "__main__":
    main()
