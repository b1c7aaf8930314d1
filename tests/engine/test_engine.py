import os
import subprocess
import sys
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import jaxdiff
from jaxdiff.engine import cache, driver, kernels, runtime, trace_cache
from jaxdiff.engine.rows import map_rows
from jaxdiff.engine.tiles import Slices, map_lanes
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.driven import Driven
from jaxdiff.models.network import network
from jaxdiff.models.objective import Objective
from jaxdiff.numerics import linalg, random
from tests.samples import frame, noisy_panel


def weighted_sum(series, weight):
    total = series.fold(lambda total, t, y: total + jnp.where(jnp.isnan(y), 0, t * y), 0 * weight)
    return {"total": weight * total, "long": series.length > 50}


@pytest.mark.parametrize(
    ("count", "longest"), [(0, 5), (1, 1), (700, 90), (20_000, 120), (70, 3000)]
)
def test_each_lane_sees_its_own_values(count, longest):
    rng = np.random.default_rng(count)
    values = np.where(rng.random(1_300_001) < 0.1, np.nan, rng.random(1_300_001))[1:]
    length, weight = rng.integers(0, longest + 1, count), rng.random(count)
    start = rng.integers(0, len(values) - length + 1)
    with runtime.running_on():
        found = map_lanes(weighted_sum, weight, Slices(values, start, length))
    expected = [
        np.nansum(values[s : s + n] * np.arange(1, n + 1))
        for s, n in zip(start, length, strict=True)
    ]
    np.testing.assert_allclose(found["total"], weight * expected, rtol=1e-12)
    np.testing.assert_array_equal(found["long"], length > 50)


@dataclass(frozen=True)
class Decay:
    """y = a*exp(-b*t), with b at most 0.3: a problem that is no life cycle."""

    def bounds(self, lane):
        return (-jnp.inf, 0.0), (jnp.inf, 0.3), (5.0, 0.2)

    def complete_start(self, theta, lane):
        return theta

    apply_fixed = complete_start

    def init(self, theta, lane):
        return jnp.exp(-theta[1]), theta[0]

    def step(self, factor, level, t, y):
        return level * factor, y - level * factor

    def finish(self, theta, level, length, lane):
        return (lane * (level - 1),)

    def noise(self, lane):
        return 20.0, 0.5


def test_packing_the_unfinished_lanes_changes_no_result(monkeypatch):
    rng, count = np.random.default_rng(0), 8 * driver.MIN_LANES_TO_REPACK
    y = 5 * np.exp(-rng.uniform(0.05, 0.6, (count, 1)) * np.arange(1, 16))
    y += 0.1 * rng.normal(size=y.shape)
    data = Slices(y.ravel(), 15 * np.arange(count), rng.integers(8, 16, count))
    pull, sizes = rng.uniform(0, 5, count), []

    def counting(kernel, lanes, data, *rest):
        sizes.append(len(data))
        return map_lanes(kernel, lanes, data, *rest)

    monkeypatch.setattr(driver, "map_lanes", counting)
    with runtime.running_on():
        packed, plain = (
            driver.solve(Decay(), data, pull, (1.0, 0.1), driver.SolverConfig(1e-12, rounds))
            for rounds in ((2, 4, 6, 8, 200), (200,))
        )
    assert any(driver.MIN_LANES_TO_REPACK < size < count for size in sizes)
    np.testing.assert_array_equal(packed.theta, plain.theta)
    np.testing.assert_array_equal(packed.progress.iterations, plain.progress.iterations)


def test_the_solver_meets_scipy_with_bounds_gaps_and_a_penalty_on_the_last_state():
    rng, t = np.random.default_rng(0), np.arange(1, 16)
    y = 5 * np.exp(-rng.uniform(0.05, 0.6, (12, 1)) * t) + 0.1 * rng.normal(size=(12, 15))
    y[:, 4] = np.nan
    length, pull = rng.integers(8, 16, 12), rng.uniform(0, 5, 12)
    data = Slices(y.ravel(), 15 * np.arange(12), length)
    with runtime.running_on():
        found = driver.solve(
            Decay(), data, pull, (1.0, 0.1), driver.SolverConfig(1e-12, (2, 4, 200))
        )
    assert found.converged.all()
    assert (found.theta[1] == 0.3).any()
    for i, n in enumerate(length):

        def cost(x, i=i, n=n):
            curve = x[0] * np.exp(-x[1] * t[:n])
            return (
                10 * np.log(0.5 + np.nansum((y[i, :n] - curve) ** 2))
                + (pull[i] * (curve[-1] - 1)) ** 2 / 2
            )

        best = optimize.minimize(cost, [1, 0.1], bounds=[(None, None), (0, 0.3)], tol=1e-14)
        assert cost(np.array(found.theta)[:, i]) < best.fun + 1e-9


def test_unrolled_algebra_matches_numpy():
    rng = np.random.default_rng(0)
    roots, vectors = rng.normal(size=(9, 6, 6)), rng.normal(size=(9, 6))
    matrices = roots @ roots.transpose(0, 2, 1) + np.eye(6)
    triangle = linalg.triangle(6, lambda i, j: matrices[:, i, j])
    solved = linalg.solve(linalg.cholesky(triangle), vectors.T)
    np.testing.assert_allclose(
        np.transpose(solved), np.linalg.solve(matrices, vectors[..., None])[..., 0]
    )
    expected = np.einsum("li,lij,lj->l", vectors, np.linalg.inv(matrices), vectors)
    np.testing.assert_allclose(linalg.quadratic(linalg.invert(triangle), vectors.T), expected)


def test_random_numbers_are_splitmix_and_normal():
    # The first output of SplitMix64 from the seed 0 is 0xE220A8397B1DCDAF.
    assert random.fold_in(np.zeros(1, int), np.zeros(1, int))[0] == 0xE220A8397B1DCDAF >> 11
    keys = random.fold_in(np.array([7]), np.arange(20_000))
    with jax.enable_x64(True):
        draws = np.array([random.normal(jnp.asarray(keys), t) for t in (-1, 0, 1, 2)])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(draws) - np.eye(4)).max() < 0.03


def test_normal_draws_are_the_quantiles_of_the_uniform_ones():
    keys = jnp.asarray(np.arange(200_000))
    with jax.enable_x64(True):
        normal, uniform = random.normal(keys, 3), random.uniform(keys, 3)
    assert abs(normal).max() > 4
    np.testing.assert_allclose(normal, stats.norm.ppf(np.asarray(uniform, float)), rtol=2e-6)


def test_a_race_gives_up_hopeless_starts_and_keeps_the_best(monkeypatch):
    rng, t, count, passes = np.random.default_rng(0), np.arange(1, 16), 40, []
    y = 5 * np.exp(-0.2 * t) + 0.1 * rng.normal(size=(count, 15))
    data, pull = Slices(y.ravel(), 15 * np.arange(count), np.full(count, 15)), np.zeros(count)
    starts = [(level, rate) for level in (-300.0, 1.0, 5.0, 900.0) for rate in (0.0, 0.2)]
    config = driver.SolverConfig(1e-12, (4, 28, 40, 300))

    def counting(kernel, task, *rest):
        found = map_lanes(kernel, task, *rest)
        passes[-1] += (found.progress.iterations - task[0].iterations).sum()
        return found

    def improved(race):
        found = driver.solve(Decay(), data, pull, (50.0, 0.0), driver.SolverConfig(1, (0,)))
        passes.append(0)
        with monkeypatch.context() as patch:
            patch.setattr(driver, "map_lanes", counting)
            driver.improve(found, Decay(), data, pull, np.arange(count), starts, config, race)
        return found.sse

    with runtime.running_on():
        # Optima within 1e-6 in log likelihood tie, which here is under 1e-7 in sse.
        np.testing.assert_allclose(improved(True), improved(False), rtol=0, atol=1e-7)
    assert passes[0] < passes[1] / 2


def test_compilations_do_not_grow_with_series_or_lengths():
    compiles = []

    def listen(event, duration, **_):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            compiles.append(event)

    def work(sales, h):
        jaxdiff.fit(sales)
        jaxdiff.forecast(sales, model="bass", h=h)
        jaxdiff.backtest(sales, models=["bass"], h=h, n_windows=2)

    work(noisy_panel(3), 12)
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        work(noisy_panel(3000, shortest=5, longest=400), 9)
        assert not compiles
        jax.jit(lambda x: x + 1)(1)
        assert compiles
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    ("count", "devices", "plain"), [(3000, "4", "0"), (150, "1", "1")], ids=["four", "plain"]
)
def test_four_devices_or_plain_xla_give_the_usual_result(count, devices, plain, tmp_path):
    sales = noisy_panel(count)
    sales.to_parquet(tmp_path / "sales.parquet")
    code = f"""
import jax, jaxdiff
from jaxdiff.engine.kernels import KERNELS
assert not jax.live_arrays()
jaxdiff.fit({str(tmp_path / "sales.parquet")!r}, output={str(tmp_path / "fits.parquet")!r})
assert not jax.config.jax_enable_x64
print(len({{device for _, device in KERNELS}}))
"""
    done = run_python(code, JAX_NUM_CPU_DEVICES=devices, JAXDIFF_PLAIN_XLA=plain)
    assert done.stdout.strip() == devices
    found, expected = pd.read_parquet(tmp_path / "fits.parquet"), jaxdiff.fit(sales)
    columns = ["p", "q", "m", "m_se", "sse", "t_star"]
    np.testing.assert_allclose(found[columns], expected[columns], rtol=1e-5)


def test_an_absent_device_is_named():
    if jax.default_backend() != "cpu":
        pytest.skip("this machine has an accelerator")
    with pytest.raises(jaxdiff.InputError, match=r"'gpu'.*cuda"):
        jaxdiff.fit(frame(a=[1, 2, 3]), device="gpu")


def test_float32_stays_close_to_float64():
    sales = noisy_panel(200)
    single, double = jaxdiff.fit(sales, precision="float32"), jaxdiff.fit(sales)
    assert (single.status == "ok").all()
    assert not np.array_equal(single.sse, double.sse)
    np.testing.assert_allclose(single[["sse", "t_star"]], double[["sse", "t_star"]], rtol=2e-3)


def test_a_damaged_cache_entry_is_replaced(tmp_path):
    code = "import jax, jaxdiff; jaxdiff.enable_cache(); print(jax.jit(lambda x: x * 3)(2))"
    folder = tmp_path / "cache"
    run_python(code, JAXDIFF_CACHE=str(folder))
    (entry,) = folder.glob("*-cache")
    entry.write_bytes(entry.read_bytes()[:40])
    done = run_python(code, JAXDIFF_CACHE=str(folder))
    assert done.stdout.strip() == "6"
    assert "Error reading" not in done.stderr
    assert entry.stat().st_size > 40


def test_a_cache_that_others_can_write_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    assert cache.enable_cache(tmp_path) is None


def test_a_stored_trace_gives_the_same_result_and_a_damaged_one_is_replaced(tmp_path, monkeypatch):
    sales = noisy_panel(3)
    expected = jaxdiff.fit(sales, model="naive")
    monkeypatch.setattr(trace_cache, "folder", tmp_path)

    def in_a_new_process():
        monkeypatch.setattr(kernels, "KERNELS", {})
        pd.testing.assert_frame_equal(jaxdiff.fit(sales, model="naive"), expected)
        return {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}

    written = in_a_new_process()
    assert len(written) == 2
    assert in_a_new_process() == written
    damaged = next(iter(written))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    size = damaged.stat().st_size
    assert in_a_new_process().keys() == written.keys()
    assert damaged.stat().st_size > size


def test_a_function_of_rows_runs_from_its_kept_trace(tmp_path, monkeypatch):
    monkeypatch.setattr(trace_cache, "folder", tmp_path)
    raw, results = np.arange(33, dtype="f4").reshape(3, 11) / 9, []
    for _ in range(2):
        monkeypatch.setattr(kernels, "KERNELS", {})
        results.append(map_rows(network.read_peak, raw))
        monkeypatch.setattr(network, "jnp", None)
    assert isinstance(results[1], network.PeakOutput)
    np.testing.assert_array_equal(results[1].hazard, results[0].hazard)


class OwnCurve(Bass):
    pass


@pytest.mark.parametrize(
    ("key", "kept"),
    [
        (Objective(Bass(), "log"), True),
        (Objective(OwnCurve(), "log"), False),
        (Objective(Driven(OwnCurve(), "lift", ("price",)), "log"), False),
        (jax.tree.structure([stats.describe([1, 2])]), False),
        (weighted_sum, False),
        (np.ones(2), False),
    ],
)
def test_the_library_keeps_traces_of_the_packages_own_code_only(key, kept, tmp_path, monkeypatch):
    monkeypatch.delenv("JAXDIFF_TRACES", raising=False)
    jaxdiff.enable_cache()
    assert trace_cache.folder is not None
    monkeypatch.setattr(trace_cache, "folder", tmp_path)
    trace_cache.stored(key, jnp.negative, (jax.ShapeDtypeStruct((), "f4"),))
    assert any(tmp_path.iterdir()) == kept


def test_no_trace_is_kept_by_a_process_that_is_older_than_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(trace_cache, "folder", tmp_path)
    monkeypatch.setattr(trace_cache, "_sources", trace_cache._sources.__wrapped__)
    for imported, kept in ((0, 0), (2**63, 1)):
        monkeypatch.setattr(trace_cache, "IMPORTED_NS", imported)
        trace_cache.stored("negative", jnp.negative, (jax.ShapeDtypeStruct((), "f4"),))
        assert len(list(tmp_path.iterdir())) == kept
