import contextlib
import gc
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from jaxtyping import install_import_hook

import jaxdiff
from jaxdiff.engine import kernels
from tests import schedule, shapes
from tests.lowering import CLAIMS, assert_kernels_lower_for_cuda

CHECKED = [
    "jaxdiff.models",
    "jaxdiff.forecasters",
    "jaxdiff.verbs.plan.curves",
    "jaxdiff.data.faults",
]
"""Every call in these is held to its annotations, array shapes included."""
OPTIMISED_KERNELS = {}


def pytest_configure(config):
    assert not set(CHECKED) & set(sys.modules), "They must be imported after the hook."
    install_import_hook(CHECKED, f"{shapes.__name__}.checked")
    # Tracing makes millions of lasting objects, which collections would only rescan.
    gc.set_threshold(200_000, 20, 20)
    # Most kernels run once, on a few series.
    config.addinivalue_line("markers", "optimised: compile the kernels as users get them")
    os.environ.setdefault("JAXDIFF_QUICK_COMPILE", "1")
    # Workers and subprocesses inherit the folder, so each kernel is compiled once in a run.
    if "JAXDIFF_CACHE" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="jaxdiff-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["JAXDIFF_CACHE"] = folder.name
    if CLAIMS not in os.environ:
        claims = tempfile.TemporaryDirectory(prefix="jaxdiff-lowered-")
        config.add_cleanup(claims.cleanup)
        os.environ[CLAIMS] = claims.name
    jaxdiff.enable_cache()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A hook, so that fixtures of any scope are made under it too."""
    with pytest.MonkeyPatch.context() as patch:
        if item.get_closest_marker("optimised"):
            patch.setenv("JAXDIFF_QUICK_COMPILE", "0")
            patch.setattr(kernels, "KERNELS", OPTIMISED_KERNELS)
        return (yield)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith("tests/network/"):
            item.add_marker("optimised")
    items.sort(key=lambda item: schedule.turn(item.nodeid))


def pytest_xdist_make_scheduler(config, log):
    config.option.loadscopereorder = False
    return schedule.Scheduling(config, log)


def pytest_sessionfinish():
    gc.freeze()  # Or pytest scans them five more times as it ends.


@pytest.fixture(scope="session", autouse=True)
def every_kernel_lowers_for_cuda():
    yield
    assert_kernels_lower_for_cuda()


@pytest.fixture(autouse=True)
def bounded_memory(request):
    """A compiled kernel holds some 20 MB, and the tests make hundreds."""
    yield
    if request.node.get_closest_marker("optimised"):
        assert_kernels_lower_for_cuda()
    if len(kernels.KERNELS) > 300:
        assert_kernels_lower_for_cuda()
        kernels.KERNELS.clear()


@pytest.fixture
def restored_registry():
    """Forgets the models that a test registers."""
    from jaxdiff.forecasters.registry import METHODS
    from jaxdiff.models.curves.registry import CURVES

    before = [(registry, dict(registry)) for registry in (CURVES, METHODS)]
    yield
    for registry, entries in before:
        registry.clear()
        registry.update(entries)


@pytest.fixture
def brief_training():
    """For tests of what reaches the models, and not of how well they learn."""
    with _training_briefly():
        yield


@pytest.fixture(scope="module")
def brief_training_in_module():
    """The same for a whole file, whose tests share what a fixture has learnt."""
    with _training_briefly():
        yield


@contextlib.contextmanager
def _training_briefly():
    from jaxdiff.forecasters.network.training import ROUND, TrainConfig

    usual = TrainConfig.of
    brief = {"steps": ROUND, "n_examples": 2000}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TrainConfig, "of", lambda history: usual(history)._replace(**brief))
        patch.setattr("jaxdiff.forecasters.search.SEARCH_ORIGINS", 40)
        yield


@pytest.fixture(scope="session")
def real_panel():
    """Reads a panel by name from the folder in JAXDIFF_TEST_DATA."""
    folder = os.environ.get("JAXDIFF_TEST_DATA")
    if not folder:
        pytest.skip("JAXDIFF_TEST_DATA does not name a folder of real data")
    return lambda name: pd.read_parquet(Path(folder) / "panels" / f"{name}.parquet")
