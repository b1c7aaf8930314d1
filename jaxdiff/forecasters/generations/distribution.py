"""Generations' next levels, with the doubt about their chain's parameters.

A level is taken as linear in the coordinates, as it is exactly in the markets. Its last error
fades at the rate of the chain's autocorrelation, and new errors come. The generations of a chain
share their draws of the coordinates, so what one gains on a path its predecessor loses.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped
from scipy.special import chdtri, ndtr, poch, stdtr, stdtrit

from jaxdiff.engine.groups import take_lanes
from jaxdiff.forecasters.distribution import (
    ForecastDistribution,
    Forecasts,
    ForecastSpec,
    Positions,
)
from jaxdiff.forecasters.draws import PATHS, Draws
from jaxdiff.forecasters.generations.solve import MARKET_LOG_SD
from jaxdiff.forecasters.state import storable
from jaxdiff.models.norton_bass import Chain, NortonBass
from jaxdiff.models.norton_bass_errors import DOF_BOUNDS, ChainErrors

_VALUES_PER_BLOCK = 2**17
_DOFS = np.arange(1, DOF_BOUNDS[1] + 1)

for kind in (Chain, NortonBass, ChainErrors):
    storable(kind)


@storable
@dataclass(frozen=True, eq=False)
class ChainEstimates:
    """Of some chains, and of the generations of theirs that were asked for."""

    model: NortonBass
    theta: Float[np.ndarray, "coordinate chain"]
    covariance: Float[np.ndarray, "coordinate coordinate chain"]
    launches: Chain
    noise: ChainErrors
    unit: Float[np.ndarray, " chain"]
    """NaN for a chain that has no forecast."""
    assumed: Bool[np.ndarray, "generation chain"]
    """Whose market is assumed."""
    hashes: Shaped[np.ndarray, " chain"]

    chain: Int[np.ndarray, " series"]
    generation: Int[np.ndarray, " series"]
    now: Float[np.ndarray, " series"]
    """The chain's period after which the series' forecast starts."""
    last_seen: Float[np.ndarray, " series"]
    last_value: Float[np.ndarray, " series"]
    """NaN where there is none."""

    def level(self, chosen: Positions, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`NortonBass.level` of the chosen series."""
        theta, launches = take_lanes((self.theta, self.launches), self.chain[chosen])
        with np.errstate(all="ignore"):
            return self.model.level(theta, launches, self.generation[chosen], t)

    def blocks(self, chosen: Positions, periods: int) -> list[np.ndarray]:
        """So few at a time that their derivatives stay in the cache."""
        size = max(_VALUES_PER_BLOCK // (self.model.size * max(periods, self.model.size)), 1)
        return [chosen[low : low + size] for low in range(0, len(chosen), size)]


class _Outlook(NamedTuple):
    """By step and series, in units of the chain's highest level."""

    level: np.ndarray
    median: np.ndarray
    slopes: np.ndarray
    """Of the median, by coordinate."""
    memory: np.ndarray
    """The correlation of a step's error with the last one seen."""
    noise: ChainErrors


@dataclass(frozen=True, eq=False)
class ChainDistribution(ForecastDistribution):
    estimates: ChainEstimates
    h: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.estimates.chain), self.h

    def _outlook(self, chosen: Positions) -> _Outlook:
        fit = self.estimates
        last_seen, last_value = fit.last_seen[chosen], fit.last_value[chosen]
        t = fit.now[chosen] + np.arange(1, self.h + 1)[:, None]
        level, slopes = fit.level(chosen, np.vstack([last_seen, t]))
        noise = take_lanes(fit.noise, fit.chain[chosen])
        memory = np.where(np.isnan(last_value), 0, noise.autocorrelation ** abs(t - last_seen))
        sd = noise._replace(sigma=1.0).sd(level)
        kept = memory * sd[1:] / sd[0]
        median = level[1:] + kept * np.nan_to_num(last_value - level[0])
        return _Outlook(level[1:], median, slopes[:, 1:] - kept * slopes[:, :1], memory, noise)

    def by_period(self, spec: ForecastSpec) -> Forecasts:
        """Student's t cut off at 0, unless an assumed market takes part."""
        fit = self.estimates
        wanted = np.ones(self.shape[0], bool) if spec.wanted is None else spec.wanted
        skewed = np.logical_or.accumulate(fit.assumed)[fit.generation, fit.chain]
        forecasts = self._from_paths(replace(spec, wanted=wanted & skewed))
        scores = stdtrit(_DOFS, np.array(spec.probabilities)[:, None])
        for chosen in fit.blocks(np.flatnonzero(wanted & ~skewed), self.h):
            level, median, slopes, memory, noise = self._outlook(chosen)
            slopes, covariance = slopes.T, fit.covariance.take(fit.chain[chosen], -1).T
            variance = np.maximum((slopes @ covariance * slopes).sum(-1).T, 0)
            sd = np.sqrt(variance + noise.sd(level) ** 2 * (1 - memory**2))
            unit, score = fit.unit[fit.chain[chosen]], scores[:, None, noise.dof.astype(int) - 1]
            quantiles = (unit * np.maximum(median + score * sd, 0)).swapaxes(1, 2)
            mean = (unit * _mean_above_zero(median, sd, noise.dof)).T if spec.mean else None
            forecasts.put(chosen, Forecasts(quantiles, mean))
        return forecasts

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        fit, (level, median, slopes, memory, noise) = self.estimates, self._outlook(chosen)
        chains, place = np.unique(fit.chain[chosen], return_inverse=True)
        normals = draws.shared(fit.hashes[chains], 1 + fit.model.size)
        ranks = np.minimum(ndtr(normals[:, :1]) * PATHS, PATHS - 1).astype(int)
        spread = _t_scales()[fit.noise.dof[chains, None, None].astype(int) - 1, ranks]
        shifts = _square_roots(fit.covariance.take(chains, -1).T) @ normals[:, 1:] * spread
        paths = median.T[..., None] + slopes.T @ shifts[place]
        level = level.T[..., None]
        if fit.assumed[:, chains].any():
            at = fit.model.m_at
            markets = (fit.theta[at] * fit.assumed)[:, chains].T[..., None]
            more = markets * np.expm1(MARKET_LOG_SD * normals[:, 1 + at])
            added = slopes[at].T @ more[place]
            paths, level = paths + added, np.maximum(level + added, 0)

        errors = np.array(np.broadcast_to(draws.innovations, paths.shape), float)
        rho = noise.autocorrelation[:, None]
        errors[:, 0] *= np.sqrt(1 - memory[0, :, None] ** 2)
        for step in range(1, self.h):
            errors[:, step] = rho * errors[:, step - 1] + np.sqrt(1 - rho**2) * errors[:, step]
        paths += ChainErrors(*(x[:, None, None] for x in noise)).sd(level) * spread[place] * errors
        return np.maximum(paths, 0) * fit.unit[chains][place, None, None]


def _mean_above_zero(median: np.ndarray, sd: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """Of max(median + sd*T, 0), for Student's T."""
    z = np.clip(median / np.maximum(sd, 1e-150), -1e8, 1e8)
    density = poch(dof / 2, 0.5) / np.sqrt(np.pi * dof) * (1 + z**2 / dof) ** (-(dof + 1) / 2)
    return np.maximum(median * stdtr(dof, z) + sd * (dof + z**2) / (dof - 1) * density, 0)


@functools.cache
def _t_scales() -> Float[np.ndarray, "dof rank"]:
    """Equally likely values of what turns a normal into Student's t."""
    return np.sqrt(_DOFS[:, None] / chdtri(_DOFS[:, None], (np.arange(PATHS) + 0.5) / PATHS))


def _square_roots(covariance: np.ndarray) -> np.ndarray:
    """R such that R R' is each matrix. Unlike Cholesky's, it exists for a singular one."""
    covariance = np.nan_to_num(covariance, posinf=0, neginf=0)
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-200))
    values, vectors = np.linalg.eigh(covariance / sd[:, None] / sd[..., None])
    roots = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2)
    return sd[..., None] * roots
