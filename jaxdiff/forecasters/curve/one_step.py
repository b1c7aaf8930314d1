"""What a fitted curve expected of each period that it has seen."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine.rows import map_rows
from jaxdiff.engine.slices import Slices, Source, observations, take
from jaxdiff.models.curves.curve import State, Theta
from jaxdiff.models.objective import Objective
from jaxdiff.numerics.special import Scalar


def one_step(objective: Objective, theta: Theta, data: Slices) -> Float[np.ndarray, "2 value"]:
    """The expected and the observed values on the scale of the errors, end to end."""
    values, starts = np.empty((2, data.length.sum())), offsets_of(data.length)
    widths = 2 ** np.ceil(np.log2(np.maximum(data.length, 64))).astype(int)
    for width in np.unique(widths):
        at = np.flatnonzero(widths == width)
        rows = take(theta, at), data.take(at).padded(width), data.length[at].astype(float)
        both = np.array(map_rows(_OneStep(objective, data.source), rows, dense=True))
        seen = np.arange(width) < data.length[at, None]
        values[:, ranges(starts[at], data.length[at])] = both[:, seen]
    return values


@dataclass(frozen=True)
class _OneStep:
    objective: Objective
    source: Source

    def __call__(self, row: tuple[Theta, Array, Array]) -> tuple[Array, Array]:
        (theta, padded, length), objective = row, self.objective
        constants, first_state = objective.curve.state_at_launch(theta)
        columns = observations(self.source, (), padded, length, len(padded))

        def step(state: State, period: tuple[Scalar, ...]) -> tuple[State, Scalar]:
            t, y, *x = period
            _, error_of_zero = objective.step(constants, state, t, 0 * t, *x)
            return objective.step(constants, state, t, y, *x)[0], -error_of_zero

        times = jnp.arange(1.0, len(padded) + 1)
        return lax.scan(step, first_state, (times, *columns))[1], columns[0]
