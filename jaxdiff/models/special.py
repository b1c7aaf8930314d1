"""The elementary functions of `jaxdiff.numerics.special`, for the authors of new curves."""

from jaxdiff.numerics.special import (
    Scalar,
    exp,
    exprel,
    exprel2,
    log,
    log1p,
    log1p_ratio,
    polynomial,
    softplus,
)

h1, h2, l1 = exprel, exprel2, log1p_ratio
"""The short names that the formulas in the manual use."""

__all__ = [
    "Scalar",
    "exp",
    "exprel",
    "exprel2",
    "h1",
    "h2",
    "l1",
    "log",
    "log1p",
    "log1p_ratio",
    "polynomial",
    "softplus",
]
