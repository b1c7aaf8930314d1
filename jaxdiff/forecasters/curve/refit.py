"""One draw of the bootstrap, from its key to its peak: new data are made and fitted in a kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.engine.marquardt import Marquardt, Progress
from jaxdiff.engine.tiles import Series, Tree
from jaxdiff.forecasters.curve.fitted import Peak
from jaxdiff.forecasters.curve.identification import assess
from jaxdiff.models.curves.curve import Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.stats import no_peak_in_logs
from jaxdiff.numerics import random
from jaxdiff.numerics.special import Scalar

_NORMALS_PER_TRIP = 64
_ENDLESS = ("t_star", "peak_period", "peak_sales")


class ReplicateSpec(NamedTuple):
    """What a replicate's data are made from."""

    key: Scalar
    """The series' own."""
    scale: Scalar
    """What multiplies the noise."""
    n: Scalar
    dof: Scalar
    length: Scalar
    exact_test: Scalar
    """Whether `no_peak_in_sight` tells exactly where the curve has no finite optimum."""
    draw: Scalar


class _Replicate(NamedTuple):
    key: Array
    noise_ratio: Array
    exact_test: Array


@dataclass(frozen=True)
class Replicates:
    """A source of new data: the fitted curve plus noise, missing where the real data are.

    A series stores the curve's values by period, NaN where the real data are missing, and after
    them its residuals without those.
    """

    method: str
    in_blocks: bool = False
    """For a GPU, where each trip of a loop makes the host wait."""

    def begin(self, spec: ReplicateSpec) -> _Replicate:
        key = random.fold_in(spec.key, spec.draw)
        ratio = self._noise_ratio(key, spec.dof) if self.method == "refit" else 1 + 0 * spec.dof
        return _Replicate(key, ratio, spec.exact_test)

    def observe(
        self, spec: ReplicateSpec, carry: _Replicate, t: Scalar, read: Callable[[Scalar], Scalar]
    ) -> tuple[_Replicate, Scalar]:
        if self.method == "refit":
            noise = random.normal(carry.key, t)
        else:
            noise = read(spec.length + jnp.floor(random.uniform(carry.key, t) * spec.n))
        return carry, read(t - 1) + carry.noise_ratio * spec.scale * noise

    def _noise_ratio(self, key: Array, dof: Array) -> Array:
        """sqrt(dof/chi-squared). With a fixed variance, a 90% interval covers only 83% at n = 8."""
        size, count = _NORMALS_PER_TRIP if self.in_blocks else 1, dof.astype("int32")

        def add(trip: Array, total: Array) -> Array:
            if size == 1:
                return total + random.normal(key, -1 - trip) ** 2
            i = trip * size + jnp.arange(size, dtype="int32")
            return total + jnp.where(i < count, random.normal(key, -1 - i) ** 2, 0).sum()

        trips = (count + size - 1) // size
        return jnp.sqrt(dof / lax.fori_loop(np.int32(0), trips, add, jnp.zeros((), "float32")))


class Refitted(NamedTuple):
    progress: Progress
    converged: Scalar
    sse: Scalar
    figures: Tree
    """The draw's columns; or without `peak` its coordinates, `no_peak` and its noise ratio."""


@dataclass(frozen=True)
class Refit:
    """`Marquardt` on `Replicates`. A draw that is known to have no peak takes no step."""

    objective: Objective
    any_exact_test: bool
    all_exact_test: bool
    peak: Peak | None

    def __call__(self, series: Series, task: tuple[Progress, FitInputs, Array, Array]) -> Refitted:
        (progress, inputs, tolerance, limit), (_, ratio, exact) = task, series.source_state
        endless = exact & (no_peak_in_logs(series) if self.any_exact_test else False)
        task = progress, inputs, tolerance, jnp.where(endless, 0, limit)
        solution = Marquardt(self.objective)(series, task)
        resumable = solution.progress, solution.converged | endless, solution.sse
        solution, inputs = jax.tree.map(lambda x: x.astype("float64"), (solution, inputs))
        no_peak = endless
        if not self.all_exact_test:
            no_peak |= assess(self.objective, solution, inputs)[1] & ~exact
        if self.peak is None:
            return Refitted(*resumable, (solution.theta, no_peak, ratio))
        columns = marked(self.peak(solution.theta), solution.theta, solution.sse, no_peak)
        return Refitted(*resumable, columns | {"noise_ratio": ratio})


def marked(
    columns: dict[str, Scalar], theta: Theta, sse: Scalar, no_peak: Scalar
) -> dict[str, Scalar]:
    """With `sse`, NaN for a draw that failed, and an infinite peak where none is in sight."""
    xp = sse.__array_namespace__()
    kept = xp.isfinite(sse + theta[0] + columns["t_star"]) & ~no_peak
    late = xp.where(no_peak, np.inf, np.nan)
    return {
        name: xp.where(kept, x, late if name in _ENDLESS else np.nan)
        for name, x in (columns | {"sse": sse}).items()
    }
