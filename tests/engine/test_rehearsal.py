"""Kernels compile in the background, and a job rehearses only those that it will run."""

import threading

import numpy as np
import pytest

import jaxdiff
from jaxdiff.engine import kernels, rehearsal, runtime
from jaxdiff.engine.tiles import map_lanes
from tests.samples import noisy_panel


@pytest.fixture(autouse=True)
def first_job_on_two_cores(monkeypatch):
    monkeypatch.setattr(rehearsal, "_done", set())
    monkeypatch.setattr(runtime, "cores", lambda: 2)


def test_a_rehearsal_does_not_wait_and_the_run_does(monkeypatch):
    build, go, builders = kernels._build, threading.Event(), []

    def held(*arguments):
        builders.append(threading.current_thread())
        assert go.wait(60)
        return build(*arguments)

    def double(x):
        return 2 * x

    monkeypatch.setattr(kernels, "_build", held)
    with runtime.running_on("cpu"):
        rehearsal.rehearse("double", lambda: map_lanes(double, np.zeros(0)))
        go.set()
        assert map_lanes(double, np.array([1.0, 4.0])).tolist() == [2, 8]
    assert len(builders) == 1


def test_a_fault_in_a_rehearsal_is_left_to_the_run():
    def faulty(x):
        raise ZeroDivisionError

    with runtime.running_on("cpu"):
        rehearsal.rehearse("faulty", lambda: map_lanes(faulty, np.zeros(0)))
        with pytest.raises(ZeroDivisionError):
            map_lanes(faulty, np.ones(1))


@pytest.mark.usefixtures("brief_training")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("verb", "products", "kernels_left"), [("forecast", 1, 0), ("peak", 1, 1), ("forecast", 10, 0)]
)
def test_a_job_rehearses_the_kernels_that_it_runs(verb, products, kernels_left, monkeypatch):
    run, called = kernels.Kernel.run, {True: set(), False: set()}

    def noted(kernel, *arguments):
        called[rehearsal.under_way()].add(id(kernel))
        return run(kernel, *arguments)

    monkeypatch.setattr(kernels.Kernel, "run", noted)
    getattr(jaxdiff, verb)(noisy_panel(products, shortest=24, longest=30))
    assert called[True] <= called[False]
    assert len(called[False] - called[True]) == kernels_left


def test_minor_work_has_kernels_of_its_own(monkeypatch):
    monkeypatch.setenv("JAXDIFF_QUICK_COMPILE", "0")
    build, levels = kernels._build, []

    def noted(lowered, options):
        levels.append(options["xla_backend_optimization_level"])
        return build(lowered, options)

    def negative(x):
        return -x

    monkeypatch.setattr(kernels, "_build", noted)
    with runtime.running_on("cpu"):
        with kernels.minor_work():
            map_lanes(negative, np.ones(1))
        map_lanes(negative, np.ones(1))
    assert levels == [0, 1]
