"""The GPU's layout, on a CPU: the same results, and few points at which the host must wait."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax import lax

import jaxdiff
from jaxdiff.engine import folds, kernels, layouts, runtime, trace_cache
from jaxdiff.engine.marquardt import Marquardt
from jaxdiff.engine.tiles import Slices, map_lanes
from tests.samples import noisy_panel


@pytest.fixture
def gpu_layout(monkeypatch):
    monkeypatch.setenv("JAXDIFF_LAYOUT", "gpu")


def smoothed(series, rate):
    def step(level, t, y):
        return jnp.where(jnp.isnan(y), level, level + rate * (t * y - level))

    return series.fold(step, 0.0)


def smoothed_in_an_array(series, rate):
    def step(levels, t, y):
        return jnp.where(jnp.isnan(y), levels, levels + rate * (t * y - levels))

    return series.fold(step, jnp.zeros(2))[1]


@pytest.mark.parametrize("kernel", [smoothed, smoothed_in_an_array])
@pytest.mark.parametrize(("count", "longest"), [(0, 5), (1, 1), (1300, 64), (700, 257), (70, 3000)])
def test_each_lane_sees_its_own_values_in_order(kernel, count, longest, monkeypatch):
    rng = np.random.default_rng(count)
    values = np.where(rng.random(5_000_001) < 0.1, np.nan, rng.random(5_000_001))[1:]
    length, rate = rng.integers(0, longest + 1, count), rng.random(count)
    data = Slices(values, rng.integers(0, len(values) - length + 1), length)
    with runtime.running_on("cpu"):
        expected = map_lanes(smoothed, rate, data)
        monkeypatch.setenv("JAXDIFF_LAYOUT", "gpu")
        np.testing.assert_allclose(map_lanes(kernel, rate, data), expected, rtol=1e-12)


def test_a_window_taken_in_another_order_is_not_used(gpu_layout, monkeypatch):
    with runtime.running_on("cpu"):
        assert layouts.layout_for(10).fused
        forwards = lax.reduce_window

        def backwards(periods, *more):
            return forwards(jax.tree.map(jnp.flip, periods), *more)

        monkeypatch.setattr(lax, "reduce_window", backwards)
        monkeypatch.setattr(folds, "folds_in_order", folds.folds_in_order.__wrapped__)
        assert not layouts.layout_for(10).fused
        data = Slices(np.array([4.0, 8.0]), np.array([0]), np.array([2]))
        assert map_lanes(smoothed, 0.5, data).tolist() == [9]


@pytest.mark.parametrize(
    ("verb", "options", "longest"),
    [
        ("fit", {"model": "bass"}, 100),
        ("forecast", {"model": "tigo-ets", "prior": "weak"}, 40),
        ("peak", {"draws": 50, "prior": "weak"}, 40),
    ],
)
def test_the_layouts_agree(verb, options, longest, monkeypatch):
    sales = noisy_panel(30, longest=longest)
    expected = getattr(jaxdiff, verb)(sales, device="cpu", **options)
    monkeypatch.setenv("JAXDIFF_LAYOUT", "gpu")
    table = getattr(jaxdiff, verb)(sales, device="cpu", **options)
    pd.testing.assert_frame_equal(table, expected, rtol=1e-5)


@pytest.mark.parametrize(("memory", "lanes"), [(2**29, 2048), (2**33, 16384), (2**36, 16384)])
def test_tiles_follow_a_gpus_memory(memory, lanes, gpu_layout, monkeypatch):
    monkeypatch.setattr(layouts, "_memory", lambda device: memory)
    usual, longest = layouts.layout_for(1000), layouts.layout_for(20_000)
    assert usual.width * usual.groups == lanes
    assert longest.width * longest.groups * longest.capacity * 8 <= memory / 32


def test_a_small_job_uploads_little(gpu_layout, monkeypatch):
    monkeypatch.setattr(layouts, "_memory", lambda device: 2**36)
    with runtime.running_on("cpu"):
        arguments = layouts.layout_for(50).arguments(np.ones(50), 0, 100, [np.ones(1)] * 10, 1)
    sizes = {id(array): array.nbytes for array in jax.tree.leaves(arguments)}
    assert sum(sizes.values()) < 2**22


@pytest.fixture
def waits(gpu_layout, monkeypatch):
    """Gains an item at each call of a kernel, and each test of a condition that depends on data."""
    counted, run, while_loop, fori_loop = [], kernels.Kernel.run, lax.while_loop, lax.fori_loop

    def counting(function):
        def counts(*arguments):
            jax.debug.callback(lambda: counted.append("condition"))
            return function(*arguments)

        return counts

    def counted_while(condition, body, carry):
        return counting(while_loop)(condition, counting(body), carry)

    def counted_fori(low, high, body, carry):
        if not isinstance(high, jax.core.Tracer):
            return fori_loop(low, high, body, carry)
        return counting(fori_loop)(low, high, counting(body), carry)

    def counted_run(*arguments):
        counted.append("call")
        return run(*arguments)

    monkeypatch.setattr(layouts, "_memory", lambda device: 2**36)
    monkeypatch.setenv("JAXDIFF_QUICK_COMPILE", "0")
    monkeypatch.setattr(runtime, "cores", lambda: 2)
    monkeypatch.setattr(kernels, "KERNELS", {})
    monkeypatch.setattr(trace_cache, "folder", None)
    monkeypatch.setattr(kernels.Kernel, "run", counted_run)
    monkeypatch.setattr(lax, "while_loop", counted_while)
    monkeypatch.setattr(lax, "fori_loop", counted_fori)
    return counted


@pytest.mark.parametrize(
    ("verb", "options", "count", "length", "most"),
    [("fit", {}, 20_000, 52, 100), ("peak", {"prior": "weak"}, 500, 12, 200)],
)
def test_the_host_seldom_waits(verb, options, count, length, most, waits, monkeypatch):
    sales, tiles, counted = (
        jaxdiff.simulate(count, length=length, noise=0.15),
        [],
        kernels.Kernel.run,
    )

    def noted(kernel, *arguments):
        tiles.append(kernel)
        return counted(kernel, *arguments)

    monkeypatch.setattr(kernels.Kernel, "run", noted)
    waits.clear()
    getattr(jaxdiff, verb)(sales, device="cpu", **options)
    jax.effects_barrier()
    assert "condition" in waits
    assert len(waits) <= most
    if verb == "fit":
        first = [k for k in tiles if isinstance(k.function.kernel, Marquardt)][:2]
        lanes = sum(k.function.layout.width * k.function.layout.groups for k in first)
        assert count > lanes / 2
    else:
        drawn = [k for k in tiles if hasattr(k.function, "times")]
        series = sum(k.result.block.shape[1] for k in drawn)
        assert series >= count * 0.9 > series * 0.8
        returned = sum(x.size for k in drawn for x in jax.tree.leaves(k.result))
        assert returned < 50 * series
        # No other kernel runs often enough to carry half a million draws.
        assert len(tiles) - len(drawn) < 8 + len(drawn)
