"""What a machine with a GPU needs, as far as one without can show it."""

import os
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxdiff
from jaxdiff.engine import kernels, runtime, trace_cache
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.models.network.network import activation


def test_a_trace_for_the_cpu_runs_where_the_default_is_a_gpu(tmp_path, monkeypatch):
    monkeypatch.setattr("jax._src.export._export.default_export_platform", lambda: "cuda")
    monkeypatch.setattr(trace_cache, "folder", tmp_path)
    monkeypatch.setattr(kernels, "KERNELS", {})
    with runtime.running_on("cpu"):
        assert map_lanes(activation, np.array([0.0, 0.75])) == pytest.approx([0, 0.6])
    assert list(tmp_path.glob("*-trace"))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, "false"),
        ({"XLA_PYTHON_CLIENT_PREALLOCATE": "true"}, None),
        ({"XLA_CLIENT_MEM_FRACTION": "0.3"}, None),
    ],
)
def test_memory_is_taken_as_needed_unless_the_user_chose(given, expected, monkeypatch):
    environment, seen = dict(given), {}
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr(jax, "devices", lambda: seen.update(environment))
    runtime._start_backends.__wrapped__()
    assert seen.get("XLA_PYTHON_CLIENT_PREALLOCATE") == expected
    assert environment == given


def test_a_gpu_multiplies_matrices_in_full_precision(monkeypatch):
    monkeypatch.setattr(runtime, "device", lambda: SimpleNamespace(platform="gpu"))
    monkeypatch.setattr(jax, "default_device", lambda _: jax.enable_x64(True))
    with runtime.own_settings():
        assert "HIGHEST" in str(jax.make_jaxpr(lambda x: x @ x)(np.eye(2, dtype="f4")))


@pytest.mark.parametrize(
    ("verb", "options", "on_gpu"),
    [
        ("fit", {}, False),
        ("fit", {"device": "gpu"}, True),
        ("fit", {"output": "fits.parquet"}, False),
        ("fit", {"output": "fits.parquet", "partition_rows": 100}, True),
        ("peak", {"prior": "weak", "draws": 100}, False),
        ("peak", {"prior": "weak", "draws": 5000}, True),
        ("peak", {"prior": "weak", "draws": 5000, "device": "cpu"}, False),
    ],
)
def test_auto_keeps_small_jobs_on_the_cpu(verb, options, on_gpu, monkeypatch, tmp_path):
    """Here a list of the CPU twice stands for a GPU."""
    sales, cpu, used = jaxdiff.simulate(20, length=12), jax.devices("cpu")[0], set()
    run = kernels.Kernel.run
    monkeypatch.chdir(tmp_path)

    def noted(*arguments):
        used.add(len(runtime.current().devices) == 2)
        return run(*arguments)

    monkeypatch.setattr(jax, "local_devices", lambda backend: [cpu] * (1 + (backend != "cpu")))
    monkeypatch.setattr(kernels.Kernel, "run", noted)
    getattr(jaxdiff, verb)(sales, **options)
    assert used == {on_gpu}
