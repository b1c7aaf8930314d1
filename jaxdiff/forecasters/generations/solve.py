"""Fit chains: their bounds and starts, and what is assumed of generations that are yet to sell."""

from dataclasses import replace

import numpy as np

from jaxdiff.engine import array_marquardt
from jaxdiff.engine.array_marquardt import Lanes, Solution
from jaxdiff.engine.groups import Observations, map_groups, put_lanes, take_lanes
from jaxdiff.forecasters.generations.chains import Chains
from jaxdiff.models.norton_bass import MAX_Q, P_BOUNDS, Chain, NortonBass
from jaxdiff.models.norton_bass_errors import Assess, Assessment

MARKET_LOG_SD = 0.8
"""Of the market that is assumed for a generation with no sales."""
LEAST_ASSUMED_MARKET = 0.02
"""As a share of the earlier generations' markets together."""
SPEED_LOG_SD = 0.3
"""Of p + q between generations, until a chain shows its own spread."""
_FIRST_START = 1.0, 10.0
_FURTHER_STARTS = [
    (speed, ratio) for speed in (0.1, 0.35, 1.2, 4.0) for ratio in (0.2, 15.0, 1000.0)
]
"""p + q, over what would finish each replacement as the next begins, and q/p."""
_STEEP_Q, _SMALL_MARKET = 10.0, 0.05
"""At this q, a replacement is all but done in its first period."""
_MAX_NOISE_AUTOCORRELATION, _MAX_NOISE, _MIN_VALUES_PER_PARAMETER = 0.35, 0.2, 4
_VAGUE_LOG_P, _VAGUE_Q, _VAGUE_MARKET = 3.0, 2.0, 3.0
"""Standard deviations: the second is in units of p + q, and the third of the highest level."""


class ChainFit:
    """The best optimum found for each chain."""

    def __init__(self, chains: Chains, q_per_generation: bool) -> None:
        self.chains, self.model = chains, NortonBass(len(chains.tau), q_per_generation)
        count, stated = len(chains.unit), chains.stated
        self.data = Observations(np.ascontiguousarray(chains.y), np.arange(count), chains.periods)
        self.age = np.maximum(chains.periods - chains.tau, 0)
        # A generation's market shows in its own level, and in those of all later ones.
        shows = (self.age > 0) & np.logical_or.accumulate(chains.n[::-1] > 0)[::-1]
        exists = np.isfinite(chains.tau)
        self.assumed_m = exists & ~shows & np.isnan(stated["m"])
        self.assumed_q = exists & (self.age == 0) & np.isnan(stated["q"]) & q_per_generation
        self.free_m = shows & np.isnan(stated["m"])
        self.chain = Chain(
            np.vstack([chains.tau, np.full(count, np.inf)]),
            np.vstack([self.age * self.free_m, np.zeros(count)]),
        )
        self.lanes = self._lanes(self.model)
        self.free = self.lanes.lower < self.lanes.upper
        self.known = (self.lanes.n > self.free.sum(0)) & chains.highest.any(0)
        with np.errstate(all="ignore"):
            self.solution, self.assessment = self._solve()

    def _lanes(self, model: NortonBass) -> Lanes:
        stated, (lower, upper) = self.chains.stated, np.zeros((2, model.size, len(self.age.T)))
        lower[0], upper[0] = (np.log(np.nan_to_num(stated["p"][0], nan=x)) for x in P_BOUNDS)
        if model.q_per_generation:
            places, q, begun = model.q_at, stated["q"], self.age > 0
        else:
            places, q, begun = model.q_at[:1], stated["q"][:1], np.True_
        lower[places] = np.nan_to_num(q)
        upper[places] = np.where(np.isnan(q), MAX_Q * begun, q)
        lower[model.m_at] = np.nan_to_num(stated["m"])
        upper[model.m_at] = np.where(self.free_m, np.inf, lower[model.m_at])
        return Lanes(self.chain, lower, upper, self.chains.n.sum(0))

    def _start(self, model: NortonBass, speed: float, ratio: float) -> np.ndarray:
        """Each generation adds what its highest level has over those before it."""
        spacing = np.maximum(self.data.length, 1) / np.maximum((self.age > 0).sum(0), 1)
        speed_of_chain = speed * 5 / spacing
        theta = np.empty((model.size, len(spacing)))
        theta[0] = np.log(speed_of_chain / (1 + ratio))
        theta[model.q_at] = speed_of_chain * ratio / (1 + ratio)
        theta[model.m_at] = np.diff(np.maximum.accumulate(self.chains.highest), axis=0, prepend=0)
        return theta

    def _improve(
        self, solution: Solution, model: NortonBass, lanes: Lanes, chosen: np.ndarray
    ) -> None:
        starts = np.hstack([self._start(model, *start)[:, chosen] for start in _FURTHER_STARTS])
        owners = np.tile(chosen, len(_FURTHER_STARTS))
        array_marquardt.improve(solution, model, self.data, lanes, owners, starts)

    def _restart_flat_qs(self, solution: Solution) -> None:
        """A q at which a generation never grows, or is there at once, has no slope to follow.

        Each such q is tried at several speeds, alone and with the others of its chain.
        """
        model, q = self.model, solution.theta[self.model.q_at]
        flat = ((q == 0) | (q > _STEEP_Q)) & self.free[model.q_at] & self.known
        generation, alone = np.nonzero(flat)
        together = np.flatnonzero(flat.sum(0) > 1)
        owners = np.append(alone, together)
        reset = np.hstack([np.eye(len(q), dtype=bool)[:, generation], flat[:, together]])
        starts = []
        for fresh in np.geomspace(self._start(model, *_FIRST_START)[1, owners], _STEEP_Q, 5):
            starts.append(theta := solution.theta[:, owners])
            theta[model.q_at] = np.where(reset, fresh, theta[model.q_at])
            theta[model.m_at] += _SMALL_MARKET * reset
        owners = np.tile(owners, len(starts))
        array_marquardt.improve(solution, model, self.data, self.lanes, owners, np.hstack(starts))

    def _solve(self) -> tuple[Solution, Assessment]:
        model, lanes, everyone = self.model, self.lanes, np.arange(len(self.known))
        if model.q_per_generation:
            solution = array_marquardt.solve(model, self.data, lanes, self._from_one_q())
            self._improve(solution, model, lanes, everyone[self.known])
            self._restart_flat_qs(solution)
            return solution, self._assess(solution, everyone)
        solution = array_marquardt.solve(model, self.data, lanes, self._start(model, *_FIRST_START))
        assessment = self._assess(solution, everyone)
        if len(chosen := np.flatnonzero(self.known & ~self._is_good_fit(solution, assessment))):
            self._improve(solution, model, lanes, chosen)
            put_lanes(assessment, chosen, self._assess(solution, chosen))
        return solution, assessment

    def _from_one_q(self) -> np.ndarray:
        """The optimum with one q, so that a q each never fits worse."""
        model = replace(self.model, q_per_generation=False)
        lanes, theta = self._lanes(model), np.empty(self.free.shape)
        solution = array_marquardt.solve(model, self.data, lanes, self._start(model, *_FIRST_START))
        self._improve(solution, model, lanes, np.flatnonzero(self.known))
        theta[self.model.places] = solution.theta[model.places]
        return theta

    def _is_good_fit(self, solution: Solution, assessment: Assessment) -> np.ndarray:
        """A fit that leaves only a little noise, in many values, has no rival."""
        n = self.lanes.n
        return (
            solution.converged
            & (assessment.lag_one < _MAX_NOISE_AUTOCORRELATION)
            & (solution.sse < n * _MAX_NOISE**2)
            & (n >= _MIN_VALUES_PER_PARAMETER * self.free.sum(0))
        )

    def _assess(self, solution: Solution, chosen: np.ndarray) -> Assessment:
        theta, q_at = solution.theta, self.model.q_at
        vague = np.full(theta.shape, _VAGUE_MARKET)
        speed = np.maximum(np.exp(theta[0]) + theta[q_at], 1 / np.maximum(self.data.length, 1))
        vague[0], vague[q_at] = _VAGUE_LOG_P, _VAGUE_Q * speed
        task = take_lanes((theta, self.chain, vague * self.free), chosen)
        return map_groups(Assess(self.model), task, self.data.take(chosen))

    def with_assumptions(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates and their covariance, completed for the generations yet to sell.

        Such a generation adds what the earlier successors did on average, or else as much as the
        first generation. With a q each, its p + q is the geometric mean of the others'.
        """
        model, theta = self.model, self.solution.theta.copy()
        covariance, (p, q, _) = self.assessment.covariance, model.parameters(theta, self.chain)
        sized = np.isfinite(self.chains.tau) & ~self.assumed_m
        # A young generation's market may be far off, so each counts as far as it has been reached.
        added = np.where(sized, theta[model.m_at], 0)
        successors = sized & (np.cumsum(sized, 0) > 1)
        typical = np.where(successors.any(0), _mean(added, successors), added.sum(0))
        typical = np.maximum(typical, LEAST_ASSUMED_MARKET * added.sum(0))
        theta[model.m_at] = np.where(self.assumed_m, typical, theta[model.m_at])
        if self.assumed_q.any():
            begun, covariance = self.age > 0, covariance.copy()
            log_speed = np.log(p + q[:-1])
            centre, count = _mean(log_speed, begun), begun.sum(0)
            squares = _mean((log_speed - centre) ** 2, begun) * count + SPEED_LOG_SD**2
            variance = squares / np.maximum(count, 1) * np.exp(2 * centre)
            theta[model.q_at] = np.where(self.assumed_q, np.maximum(np.exp(centre) - p, 0), q[:-1])
            covariance[model.q_at, model.q_at] += self.assumed_q * variance
        return theta, covariance


def _mean(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    return np.where(counted, values, 0).sum(0) / np.maximum(counted.sum(0), 1)
