"""Whether the data pin a fitted curve down."""

import functools
import operator

import numpy as np

from jaxdiff.engine.marquardt import Solution
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.numerics import linalg
from jaxdiff.numerics.special import Scalar

MAX_COORDINATE_SE = 100.0
"""A coordinate with a standard error above this is as good as at its bound."""
EXACT = 1e-13
"""A relative error that is only rounding. Its square keeps an exact fit from dividing by zero."""


def assess(
    objective: Objective, solution: Solution, inputs: FitInputs
) -> tuple[linalg.Triangle, Scalar]:
    """The inverse of the Hessian, and where the curve is not identified.

    That is where a coordinate ran to a bound that is no proper curve, or is as good as there. One
    that rests on a proper edge is taken as known, and so is a fixed beta. This works in NumPy,
    and inside a kernel.
    """
    theta, hessian, shape = solution.theta, solution.hessian, objective.curve.shape
    xp = solution.sse.__array_namespace__()
    at_valid_bound, betas = [np.False_], objective.curve.betas
    unidentified = theta[0] >= inputs.ceiling - 1e-4
    for c, x in zip(shape, theta[1:], strict=True):
        margin = 1e-6 * (1 + abs(x))
        low, high = x <= c.lower + margin, x >= c.upper - margin
        is_given = c.name in betas and ~xp.isnan((inputs.fixed or {})[c.name])
        at_valid_bound.append((low & c.edges[0]) | (high & c.edges[1]) | is_given)
        unidentified |= (low | high) & ~at_valid_bound[-1]
    # A fixed parameter leaves a flat direction, along which no parameter changes.
    pinned = is_pinned(objective.curve, inputs)
    ridge = xp.where(pinned, 1e-9, 1e-14)

    def entry(i: int, j: int) -> Scalar:
        if i == j:
            return xp.where(at_valid_bound[i], 1e30, hessian[i][i] * (1 + ridge) + 1e-12)
        return xp.where(at_valid_bound[i] | at_valid_bound[j], 0, hessian[i][j])

    with np.errstate(all="ignore"):
        inverse = linalg.invert(linalg.triangle(len(theta), entry))
        # An exact fit would make any direction look well determined, so some noise is assumed.
        least = inputs.dof * inputs.offset * (1e-4 / EXACT) ** 2 if inputs.prior is None else 0
        inflation = xp.maximum(least / (inputs.offset + solution.sse), 1)
        for i, (c, x) in enumerate(zip(shape, theta[1:], strict=True), 1):
            flat = ~(inverse[i][i] * inflation <= MAX_COORDINATE_SE**2)
            unidentified |= flat & ~xp.where(x < c.typical, *c.edges) & ~pinned
    return inverse, unidentified


def is_pinned(curve: Curve, inputs: FitInputs) -> Scalar:
    """Where a parameter of the curve itself is fixed."""
    own = [x for name, x in (inputs.fixed or {}).items() if name not in curve.betas]
    return functools.reduce(operator.or_, (x == x for x in own), np.False_)
