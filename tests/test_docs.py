"""The manual's examples run, and what it lists is all there.

A page runs top to bottom in one folder and one namespace: its Python blocks, and the `jaxdiff` and
`cd` lines of its other blocks. `<!-- not run: why -->` on the line before a block exempts it,
and `<!-- file: name -->` saves it under that name.
"""

import os
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import jaxdiff
from jaxdiff import cli
from jaxdiff.cli.app import build
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.status import Flag, Status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(?P<exempt>^<!-- not run: .+ -->\n+)?(?:^<!-- file: (?P<file>\S+) -->\n)?"
    r"(?:^```(?P<language>\w*)\n(?P<fenced>(?s:.*?))^```$|(?<=\n\n)(?P<indented>(?:    .*\n)+))",
    re.MULTILINE,
)


def examples(text):
    """Python source, and commands as lists of words, each with whether it is to be run."""
    for block in BLOCK.finditer(text):
        body = block["indented"] or block["fenced"]
        if block["file"]:
            yield f"__import__('pathlib').Path({block['file']!r}).write_text({body!r})", True
            continue
        if block["language"] == "python":
            yield "\n" * text.count("\n", 0, block.start("fenced")) + body, not block["exempt"]
            continue
        for line in body.replace("\\\n", " ").splitlines():
            if line.split()[:1] in (["jaxdiff"], ["cd"]):
                words = shlex.split(line, comments=True)
                # These need a cluster, or take minutes.
                heavy = "--scheduler" in words or words[1] == "bench"
                yield words, not (block["exempt"] or heavy)


def run_page(page, capsys):
    namespace = {"__name__": "example"}
    for example, runs in examples(page.read_text("utf-8")):
        if isinstance(example, str):
            code = compile(example, page, "exec")
            if runs:
                exec(code, namespace)
        elif not runs:
            assert example[0] == "cd" or cli.run([*example[1:], "--help"]) == 0, example
        elif example[0] == "cd":
            os.chdir(example[1])
        else:
            assert cli.run(example[1:]) == 0, f"{shlex.join(example)}\n{capsys.readouterr().err}"


@pytest.fixture
def folder(tmp_path, monkeypatch, restored_registry):
    """Holds the files that pages take for granted, with too few series to start any learning."""
    monkeypatch.chdir(tmp_path)
    sales = jaxdiff.simulate(6, length=(20, 40), start="2024-01-01", stagger=True)
    sales.to_csv("sales.csv", index=False)
    sales.to_parquet("sales.parquet")
    brands = {"unique_id": sales["unique_id"].unique(), "brand": ["Acme", "Zenith"] * 3}
    pd.DataFrame(brands).to_csv("products.csv", index=False)
    Path("sales").mkdir()
    sales.to_parquet("sales/all.parquet")
    jaxdiff.simulate(3, length=400, start="2016-01-04", output="weekly.csv")
    return tmp_path


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("page", [p for p in PAGES if p.stem != "tutorial"], ids=lambda p: p.name)
def test_the_examples_run(page, folder, capsys):
    run_page(page, capsys)


@pytest.mark.optimised
def test_the_tutorial_runs_and_the_demo_gives_what_it_says(folder, capsys):
    run_page(ROOT / "docs" / "tutorial.md", capsys)
    forecast, fits, peaks = (pd.read_csv(f"{name}.csv") for name in ("forecast", "fits", "peaks"))
    assert (len(forecast), len(fits), len(peaks)) == (120 * 12, 120, 120)
    assert (forecast["auto-lo-90"] <= forecast["auto"]).all()
    assert (forecast["auto"] <= forecast["auto-hi-90"]).all()
    assert peaks["calibrated"].all()
    assert fits["unique_id"][0] in Path("report.html").read_text("utf-8")
    machines = pd.read_csv("device_peaks.csv").query("unique_id == 'Answering machines'")
    seventh = machines.set_index("n").loc[7]
    assert (round(seventh["t_star"], 2), seventh["verdict"]) == (7.08, "slack")
    shop = pd.read_csv("shop_forecast.csv")
    pd.testing.assert_frame_equal(pd.read_csv("quarter.csv"), shop)
    launches = set(shop["unique_id"]) - set(pd.read_csv("shop_sales.csv")["unique_id"])
    assert (len(launches), "s18" in launches) == (3, True)
    assert len(pd.read_csv("shop_families.csv").dropna()) == 4
    columns = (ROOT / "docs" / "columns.md").read_text("utf-8")
    stems = {re.sub(r"(_se|_mean|_sd|-(lo|hi)-\d+)$", "", name) for name in (*fits, *peaks)}
    parameters = {name for curve in CURVES.values() for name in curve.parameters}
    assert [name for name in stems - parameters if f"`{name}`" not in columns] == []


def test_blocks_are_found_and_can_be_exempted():
    text = (
        "# A\n\n    jaxdiff fit 'a b' \\\n      -o c\n    dask worker\n\n```python\nx = 1\n```\n"
        "<!-- not run: slow -->\n```sh\njaxdiff demo  # why\n```\n\n"
        "<!-- not run: slow -->\n\n    jaxdiff info\n"
    )
    assert list(examples(text)) == [
        (["jaxdiff", "fit", "a b", "-o", "c"], True),
        ("\n" * 7 + "x = 1\n", True),
        (["jaxdiff", "demo"], False),
        (["jaxdiff", "info"], False),
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_page_command_status_and_flag_is_listed():
    readme, commands, columns = (
        (ROOT / name).read_text("utf-8")
        for name in ("README.md", "docs/commands.md", "docs/columns.md")
    )
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in build().commands if f"\n| `{name}" not in commands] == []
    assert [x.name for x in (*Status, *Flag) if f"\n| `{x.name.lower()}` |" not in columns] == []
