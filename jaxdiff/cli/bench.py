"""`jaxdiff bench`: throughput on this machine, frame to frame, on simulated sales."""

import functools
import importlib.metadata
import itertools
import platform
import re
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import jaxdiff
from jaxdiff.engine import kernels, runtime
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.options.checks import as_tuple, whole_number
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import ModelOptions
from jaxdiff.version import __version__

Result = TypeVar("Result")

FORMAT = 1
CHECKED = 40
"""The series of each case that SciPy fits too."""
DRAWS = 1000


def measure(
    models: Sequence[str] = ("bass", "tigo-ets"),
    lengths: Sequence[int] = (12, 52),
    batches: Sequence[int] = (1000, 20000),
    precisions: Sequence[str] = ("float64", "float32"),
    device: str = "auto",
    progress: Callable[[float, float], None] | None = None,
) -> Json:
    """The machine's facts, and a row for each model, length, batch size and precision.

    A batch is so many fits, refits or origins. Rates are the best of three warm runs.
    """
    for model in as_tuple(models):
        if model not in CURVES:
            raise InputError(f"bench times curves, not {model!r}: use {', '.join(CURVES)}.")
    for precision in as_tuple(precisions):
        ModelOptions(device=device, precision=precision)  # type: ignore[arg-type]
    lengths = [whole_number("lengths", n, 8, MAX_PERIODS) for n in as_tuple(lengths)]
    batches = [whole_number("batches", n, 1, 10**7) for n in as_tuple(batches)]
    # Left as `auto`, small batches would run on the CPU under the name of a GPU.
    device = runtime.find_devices(device)[0].platform
    facts, rows = machine(device), []
    cases = list(itertools.product(as_tuple(models), lengths, batches, as_tuple(precisions)))
    for model, length, batch, precision in cases:
        rows.append(_case(model, length, batch, precision, device))
        if progress is not None:
            progress(len(rows), len(cases))
    return {"format": FORMAT, "machine": facts, "rows": rows}


def machine(device: str = "auto") -> Json:
    """What is needed to compare two machines' figures."""
    processor, listing = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    libraries = ("jax", "numpy", "pandas", "pyarrow", "scipy")
    return {
        "processor": processor,
        "cores": runtime.cores(),
        "devices": ", ".join(one.device_kind for one in runtime.find_devices(device)),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "jaxdiff": __version__,
    } | {name: importlib.metadata.version(name) for name in libraries}


def best_time(work: Callable[[], Result], runs: int = 3) -> tuple[float, Result]:
    """The least seconds that `work` takes once it is warm, and its result."""
    result, times = work(), []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_memory() -> float | None:
    """The most that this process has held so far, in MB; None where the system does not say."""
    status = Path("/proc/self/status")
    # Linux's getrusage would count what the parent process held, too.
    if status.exists() and (match := re.search(r"VmHWM:\s+(\d+) kB", status.read_text())):
        return int(match[1]) * 1024 / 1e6
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _case(model: str, length: int, batch: int, precision: str, device: str) -> Json:
    curve = CURVES[model]
    options: Json = {"device": device, "precision": precision}
    sales, truth = jaxdiff.simulate(batch, model=model, length=length, truth=True)
    compiled = kernels.compile_seconds()

    def first(count: int) -> pd.DataFrame:
        return sales.iloc[: max(count, 1) * length]

    fit_time, fits = best_time(lambda: jaxdiff.fit(sales, model=model, **options))
    few, refits = first(batch // DRAWS), None
    if curve.peaks and not curve.smoothing_priors:
        work = functools.partial(
            jaxdiff.peak, few, model=model, draws=DRAWS, prior="weak", **options
        )
        seconds, peaks = best_time(work)
        refits = round(peaks["draws"].sum() / seconds)
    some = first(batch // (length - 1))
    origin_time, table = best_time(lambda: jaxdiff.backtest(some, models=[model], h=1, **options))
    compiled, memory = kernels.compile_seconds() - compiled, peak_memory()

    checked = first(CHECKED)["y"].to_numpy().reshape(-1, length)
    theirs = _scipy_sse(curve, checked, truth.iloc[: len(checked)])
    return {
        "model": model,
        "length": length,
        "batch": batch,
        "precision": precision,
        "fits_per_s": round(batch / fit_time),
        "refits_per_s": refits,
        "origins_per_s": round(len(table) / origin_time),
        "compile_s": round(compiled, 1),
        "peak_mb": None if memory is None else round(memory),
        "as_good_as_scipy": float(np.mean(fits["sse"].to_numpy()[: len(theirs)] <= 1.001 * theirs)),
    }


@functools.cache
def _residuals(objective: Objective) -> Callable[..., jax.Array]:
    def residuals(x: jax.Array, y: jax.Array) -> jax.Array:
        constants, state = objective.init(tuple(x), FitInputs(0, 0, 0, (0, 0)))
        periods = jnp.arange(1.0, len(y) + 1), y
        return jax.lax.scan(lambda s, ty: objective.step(constants, s, *ty), state, periods)[1]

    return jax.jit(residuals)


def _scipy_sse(curve: Curve, sales: np.ndarray, truth: pd.DataFrame) -> np.ndarray:
    """What SciPy reaches from the true parameters, in the same bounds."""
    objective = Objective(curve, curve.errors[0])
    lower, upper, _ = objective.bounds(FitInputs(0, 0, np.inf, (0, 0)))
    with runtime.running_on("cpu"), np.errstate(all="ignore"):
        starts = jax.jit(jax.vmap(curve.coords))({k: truth[k].to_numpy() for k in curve.parameters})
        observed = np.log(sales) if objective.errors == "log" else sales
        residuals = _residuals(objective)
        fits = [
            least_squares(lambda x, y=y: np.array(residuals(x, y)), x, bounds=(lower, upper))
            for x, y in zip(np.clip(np.transpose(starts), lower, upper), observed, strict=True)
        ]
    return np.array([2 * fit.cost for fit in fits])
