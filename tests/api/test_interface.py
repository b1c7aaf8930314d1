"""What an editor, a type checker and help() show."""

import doctest
import inspect
import runpy
from pathlib import Path

import jedi
import pytest

import jaxdiff

ROOT = Path(__file__).parents[2]
VERBS = ("read", "fit", "forecast", "peak", "learn", "backtest", "score", "study", "plan")
VERBS += ("simulate", "report", "sample", "stock")


def test_the_stub_is_current():
    written = runpy.run_path(str(ROOT / "scripts" / "write_stubs.py"))["stub_text"]()
    assert (ROOT / "jaxdiff" / "__init__.pyi").read_text("utf-8") == written, (
        "Run scripts/write_stubs.py."
    )


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("jaxdiff.forecast(sales, hist", "history="),
        ("jaxdiff.peak(sales, prod", "products="),
        ("jaxdiff.Forecaster('bass', season_l", "season_length="),
        ("jaxdiff.Forecaster().predict(tot", "totals="),
        ("jaxdiff.fit(sales, output='fits.csv').stat", "statuses"),
    ],
)
def test_an_editor_completes(typed, completed):
    script = jedi.Script(f"import jaxdiff\n{typed}", project=jedi.Project(ROOT))
    assert completed in [completion.name for completion in script.complete()]


@pytest.mark.parametrize("name", VERBS)
def test_help_gives_each_option_with_its_default(name):
    verb = getattr(jaxdiff, name)
    parameters = inspect.signature(verb).parameters.values()
    assert not [p for p in parameters if p.kind is p.VAR_KEYWORD or p.annotation is p.empty]
    for_fitting = {"season_length", "takeoff", "products", "attributes", "holidays"}
    for_drivers = for_fitting | {"drivers", "future"}
    without_effect = {"read": for_fitting, "score": for_drivers, "plan": for_drivers}.get(name, ())
    for p in parameters:
        if p.kind is p.KEYWORD_ONLY and p.name not in without_effect:
            assert f"\n{p.name} : {p.annotation}, default {p.default!r}\n    " in verb.__doc__


@pytest.mark.parametrize("name", [*VERBS, "Forecaster"])
def test_the_example_in_the_docstring_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(jaxdiff, name).__doc__, {}, name, name, 0)
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize(
    ("typed", "meant"), [("horizon", "h"), ("levels", "level"), ("histroy", "history")]
)
def test_an_unknown_option_gets_a_suggestion(typed, meant):
    with pytest.raises(jaxdiff.InputError, match=f"is it '{meant}'"):
        jaxdiff.forecast([1, 2, 3], **{typed: 3})
