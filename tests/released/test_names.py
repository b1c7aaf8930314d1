"""The released names are all still there."""

import dataclasses
import json

import jax
import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff.models import special
from jaxdiff.options import DataOptions
from tests.released import calls, frames, processes, stored, surface

NAMES = stored.expected("names")


def test_the_package():
    assert set(NAMES["all"]) <= set(jaxdiff.__all__)
    assert [name for name in NAMES["all"] if not hasattr(jaxdiff, name)] == []


def test_errors_keep_their_bases():
    assert issubclass(jaxdiff.InputError, ValueError)
    assert issubclass(jaxdiff.InputWarning, UserWarning)


@pytest.mark.parametrize("name", NAMES["classes"])
def test_attributes(name):
    assert set(NAMES["classes"][name]) - set(surface.public(getattr(jaxdiff, name))) == set()


@pytest.mark.parametrize("name", [*NAMES["methods"], *NAMES["constructors"]])
def test_the_parameters_of_methods_and_constructors(name):
    released = (NAMES["methods"] | NAMES["constructors"])[name]
    function = surface.methods()[name] if "." in name else getattr(jaxdiff, name)
    assert surface.positional(function)[: len(released)] == released


def test_a_curve_needs_no_further_method():
    assert jaxdiff.Curve.__abstractmethods__ <= set(NAMES["abstract"])


def test_the_defaults_of_a_coordinate():
    coordinate = jaxdiff.Coordinate("x", -1, 1, 0, 1)
    found = {name: getattr(coordinate, name) for name in NAMES["coordinate"]}
    frames.assert_contains(found, NAMES["coordinate"])


def test_an_empty_summary():
    released = NAMES["summary"] | {"version": jaxdiff.__version__}
    frames.assert_contains(jaxdiff.Summary().to_json(), released)


def test_what_a_prior_shows():
    prior, saved = jaxdiff.Prior.load(stored.PRIOR), json.loads(stored.PRIOR.read_text("utf-8"))
    assert (prior.freq, prior.products) == (saved["freq"], saved["products"])
    assert list(prior.volumes) == saved["volumes"]
    assert (set(prior.curves), set(prior.groups)) == (set(saved["curves"]), set(saved["groups"]))
    assert prior.parts == saved["parts"]
    assert prior.part("naive") == saved["parts"]["naive"]
    assert list(prior.curve("bass", "log").mean) == saved["curves"]["bass/log"]["mean"]
    assert jaxdiff.Prior().is_weak
    assert not prior.is_weak


def test_the_frame_of_a_study():
    study = calls.call("study", stored.sales("history")[:600])
    assert isinstance(study, pd.DataFrame)
    assert [name for name in NAMES["study"] if not hasattr(study, name)] == []
    assert isinstance(study.fits, pd.DataFrame)


def test_special_functions():
    assert [name for name in NAMES["special"] if not hasattr(special, name)] == []
    x = 0.75
    exact = {
        "exp": np.exp(x),
        "log": np.log(x),
        "log1p": np.log1p(x),
        "softplus": np.logaddexp(0, x),
        "h1": np.expm1(x) / x,
        "h2": (np.expm1(x) - x) / x**2,
        "l1": np.log1p(x) / x,
    }
    found = {name: float(getattr(special, name)(jax.numpy.asarray(x))) for name in exact}
    assert found == pytest.approx(exact, rel=1e-5)
    assert special.polynomial(2, [1, 0, 3]) == 13


def test_data_options():
    frames.assert_contains(dataclasses.asdict(DataOptions()), NAMES["data_options"])
    assert DataOptions(**NAMES["data_options"]) == DataOptions()


def test_a_users_curve_and_the_outline_that_it_is_handed(tmp_path):
    found = json.loads(processes.output("-m", "tests.released.own_curve", folder=tmp_path))
    released = stored.expected("formats")["own-curve"]
    order = released["outline_order"]
    frames.assert_contains(
        found | {"outline_order": found["outline_order"][: len(order)]}, released
    )
    assert found["creeping"] == ["not_converged"] * 3


def test_a_process_runs_the_jaxdiff_under_test(tmp_path):
    printed = processes.output("-c", "import jaxdiff; print(jaxdiff.__file__)", folder=tmp_path)
    assert printed.strip() == jaxdiff.__file__
