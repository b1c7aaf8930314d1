"""Every released keyword is taken, looked at, and has its released default."""

import inspect
import io
from pathlib import Path

import pandas as pd
import pytest

import jaxdiff
from tests.released import calls, stored, surface

FUNCTIONS = stored.expected("keywords")
CALLED = [name for name in FUNCTIONS if name not in ("register", "enable_cache")]


def comparable(default):
    """The release takes a list for a tuple, and None for an empty one."""
    if isinstance(default, list | tuple):
        return list(default) or None
    return ("yes or no", default) if isinstance(default, bool) else default


def content(result):
    if isinstance(result, pd.DataFrame):
        return result.to_csv()
    if isinstance(result, jaxdiff.Prior):
        return result.to_json()
    if isinstance(result, Path):
        return result.read_bytes()
    from matplotlib import pyplot

    result.figure.savefig(pixels := io.BytesIO(), format="raw", dpi=40)
    pyplot.close(result.figure)
    return pixels.getvalue()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_signature(name):
    function, released = getattr(jaxdiff, name), FUNCTIONS[name]
    first, defaults = released["positional"], released["defaults"]
    assert surface.positional(function)[: len(first)] == first
    signature = inspect.signature(function)
    signature.bind(**dict.fromkeys([*first, *defaults]))
    signature.bind(*[None for key in first if key not in defaults])
    named = {key: p.default for key, p in signature.parameters.items() if key in defaults}
    assert {key: comparable(default) for key, default in named.items()} == {
        key: comparable(defaults[key]) for key in named
    }


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("name", CALLED)
def test_stating_the_released_defaults_changes_nothing(name, tmp_path):
    if name.startswith("plot_"):
        pytest.importorskip("matplotlib").use("Agg")
    first, needed = calls.least_call(name, tmp_path)
    released = FUNCTIONS[name]
    unstated = content(calls.call(name, first, **needed))
    stated = released["defaults"] | needed | {released["positional"][0]: first}
    assert content(calls.call(name, **stated)) == unstated


@pytest.mark.parametrize("name", [name for name in CALLED if FUNCTIONS[name]["checked"]])
def test_a_senseless_value_is_still_refused(name, tmp_path):
    """A keyword that is taken and then dropped would let it pass."""
    if name.startswith("plot_"):
        pytest.importorskip("matplotlib").use("Agg")
    checked = FUNCTIONS[name]["checked"]
    assert [keyword for keyword in checked if not calls.refuses(name, keyword, tmp_path)] == []


@pytest.mark.parametrize("name", CALLED)
def test_an_unknown_keyword_is_refused(name, tmp_path):
    first, needed = calls.least_call(name, tmp_path)
    with pytest.raises((jaxdiff.InputError, TypeError), match="no_such_keyword"):
        calls.call(name, first, **needed, no_such_keyword=1)


@pytest.mark.parametrize("name", [x for x in FUNCTIONS if "progress" in FUNCTIONS[x]["defaults"]])
def test_progress_is_told_the_series_done_and_in_all(name, tmp_path):
    first, needed = calls.least_call(name, tmp_path)
    told = []
    table = calls.call(name, first, **needed, progress=lambda *counts: told.append(counts))
    assert told[-1] == (table["unique_id"].nunique(),) * 2


@pytest.mark.parametrize(
    ("name", "keyword"),
    [("fit", "pool"), ("forecast", "quantiles"), ("score", "by"), ("study", "attributes")],
)
def test_none_and_an_empty_tuple_both_mean_no_items(name, keyword, tmp_path):
    first, needed = calls.least_call(name, tmp_path)
    one, other = (calls.call(name, first, **needed, **{keyword: x}) for x in (None, ()))
    assert content(one) == content(other)


def test_no_level_means_no_interval():
    table = jaxdiff.forecast(stored.sales("sound"), model="bass", level=None)
    assert [name for name in table if "-lo-" in name or "-hi-" in name] == []


def test_truth_true_returns_a_pair():
    sales, truth = jaxdiff.simulate(2, truth=True)
    assert list(truth["unique_id"]) == list(sales["unique_id"].unique())
