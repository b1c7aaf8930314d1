"""Where the chains start: importance draws from about the mode, and from the prior."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.special import logsumexp

from jaxdiff.engine.tiles import map_lanes, take
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.models.curves.curve import Theta
from jaxdiff.models.posterior import FIXED_SD, Posterior
from jaxdiff.numerics.special import Scalar

CANDIDATES = 768
_WIDTHS = (1.2, 3.0)
"""Of the normal approximations at the mode. The prior is a third source, for other modes."""
_WIDEST = 3.0
"""In the weak prior's standard deviations, for a direction in which the mode is flat."""


@dataclass(frozen=True)
class _Shear:
    posterior: Posterior

    def __call__(self, task: tuple[Theta, Scalar]) -> tuple[Scalar, Theta]:
        def shear(shape: jax.Array) -> Scalar:
            return self.posterior.shear(tuple(shape), task[1])

        return shear(jnp.stack(task[0])), tuple(jax.jacfwd(shear)(jnp.stack(task[0])))


@dataclass(frozen=True, eq=False)
class Proposal:
    """An even mixture of normals, in the coordinates of `Posterior`."""

    means: Float[np.ndarray, "series source coordinate"]
    factors: Float[np.ndarray, "series source coordinate coordinate"]
    """Times standard normals, they give each source's deviations."""

    @classmethod
    def of(cls, fit: CurveFit, period: np.ndarray) -> "Proposal":
        assert fit.priors is not None
        size, count, prior = len(fit.theta), len(fit.series), fit.priors.coordinates
        shear, slopes = map_lanes(_Shear(Posterior(fit.objective)), (fit.theta[1:], period))
        mode = np.column_stack([fit.theta[0] + shear, *fit.theta[1:]])
        unshear = np.tile(np.eye(size), (count, 1, 1))
        unshear[:, 0, 1:] = -np.nan_to_num(np.column_stack(slopes), posinf=0, neginf=0)
        rows = [
            [fit.solution.hessian[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)
        ]
        hessian = np.moveaxis(np.nan_to_num(rows, posinf=0, neginf=0).clip(-1e30, 1e30), -1, 0)
        pinned = np.broadcast_to(fit.free < size, count)[:, None, None]
        hessian = unshear.mT @ (hessian + pinned * np.eye(size) / FIXED_SD**2) @ unshear
        spreads = _WIDEST * np.array([1, *(c.spread for c in fit.curve.shape)])
        near = _factor(hessian + np.diag(spreads**-2))

        # The prior's shape, at the mode's level and smoothing.
        shape = slice(1, len(prior.mean))
        whitening = np.zeros((count, size, size))
        for i, row in enumerate(prior.whitening[1:], 1):
            whitening[:, i, i : shape.stop] = np.column_stack(row)
        precision = whitening.mT @ whitening
        others = np.r_[0, shape.stop : size]
        precision[:, others, others] = 1 / (4 * (near**2).sum(2)[:, others])
        typical = mode.copy()
        typical[:, shape] = np.column_stack(prior.mean[1:])
        factors = *(width * near for width in _WIDTHS), _factor(precision)
        return cls(np.stack([mode, mode, typical], 1), np.stack(factors, 1))

    def take(self, chosen: np.ndarray) -> "Proposal":
        return Proposal(*take((self.means, self.factors), chosen))

    def candidates(self) -> Float[np.ndarray, "series coordinate candidate"]:
        count, sources, size = self.means.shape
        drawn = self.means[..., None] + self.factors @ _noise(sources, size)[0]
        return drawn.transpose(0, 2, 1, 3).reshape(count, size, CANDIDATES)

    def chosen(
        self, candidates: np.ndarray, log_density: np.ndarray, count: int
    ) -> Float[np.ndarray, "series coordinate chain"]:
        """By their importance weights, and none twice: chains that start alike could not part."""
        scores = np.linalg.inv(self.factors) @ (candidates[:, None] - self.means[..., None])
        each = -(scores**2).sum(2) / 2 - np.linalg.slogdet(self.factors)[1][..., None]
        weights = log_density - logsumexp(each, 1) + _noise(*self.means.shape[1:])[1]
        best = np.argsort(-weights, 1, kind="stable")[:, :count]
        return np.take_along_axis(candidates, best[:, None], 2)


def _factor(precision: Float[np.ndarray, "series n n"]) -> Float[np.ndarray, "series n n"]:
    """F such that F F' is the inverse. Unlike Cholesky's, it exists whatever the rounding."""
    scale = np.einsum("sii->si", precision).clip(1e-12) ** -0.5
    values, vectors = np.linalg.eigh(precision * scale[:, :, None] * scale[:, None])
    return scale[:, :, None] * vectors / np.sqrt(values.clip(1e-10))[:, None]


@functools.cache
def _noise(sources: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Normals for the candidates, and Gumbels to choose among them. The chains forget both."""
    rng = np.random.RandomState(0)
    return rng.standard_normal((sources, size, CANDIDATES // sources)), rng.gumbel(size=CANDIDATES)
