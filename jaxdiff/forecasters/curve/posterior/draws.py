"""Draws from the posterior of each series' curve.

With a parameter of the shape fixed, the others' prior is close to the conditional one, but is not
exactly it.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.engine.sampler import CHAINS, DRAWS_PER_CHAIN, Chains, Run, run_chains
from jaxdiff.engine.tiles import Tree, map_lanes, take
from jaxdiff.forecasters.curve.posterior.convergence import effective_size, has_converged
from jaxdiff.forecasters.curve.posterior.start import Proposal
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.models.posterior import Evaluated, Posterior, PosteriorInputs
from jaxdiff.numerics import random

DRAWS_PER_RUN = CHAINS * DRAWS_PER_CHAIN
STEPS_PER_COORDINATE = 4
"""Between two draws of a chain, at first."""
MAX_DOUBLINGS = 4
"""Chains that have not converged run again, with twice the steps between their draws."""
_ADDITIVE_DEPTH = 10.0
"""Under additive errors, ever smaller curves all fit alike, and a prior may know no level. So the
log sales stop this far below the mode's."""


class PosteriorDraws(NamedTuple):
    curves: Evaluated
    """Each of its leaves is [series, draw]."""
    ess: Float[np.ndarray, " series"]
    """The effective sample size of the coordinate that mixed worst."""
    converged: Bool[np.ndarray, " series"]


class Sampler:
    """For the series of one fit under a prior, some at a time. Draws follow the seed and the id."""

    def __init__(self, fit: CurveFit, seed: int) -> None:
        self.fit, self.posterior = fit, Posterior(fit.objective)
        self.keys = random.fold_in(fit.series.hashes, np.full(1, seed))
        # Smoothing soon leaves its first curve, which only the first periods pin down.
        period = 1.0 if fit.curve.smoothing_priors else fit.inputs.anchor[0]
        period = np.where(fit.series.stats.positives > 0, period, 0.0)
        self.proposal = Proposal.of(fit, period)
        depth = _ADDITIVE_DEPTH if fit.objective.errors == "additive" else np.inf
        lowest = np.where(period > 0, self.proposal.means[:, 0, 0] - depth, -np.inf)
        self.inputs = PosteriorInputs(fit.inputs, period, lowest)

    def draw(self, chosen: np.ndarray, draws: int) -> PosteriorDraws:
        """Fewer draws than a run has are spread over it, and more take further runs."""
        proposal, thinning = self.proposal.take(chosen), STEPS_PER_COORDINATE * len(self.fit.theta)
        with np.errstate(all="ignore"):
            candidates = proposal.candidates()
            logs = self._evaluate(chosen, candidates).log_density
            chains = proposal.chosen(candidates, logs, CHAINS)
        run = self._run(chosen, chains, 0, thinning // 2)
        converged = np.zeros(len(chosen), bool)
        runs = np.empty((*run.shape, -(-draws // DRAWS_PER_RUN)))
        pending = np.arange(len(chosen))
        for attempt in range(MAX_DOUBLINGS + 1):
            if not len(pending):
                break
            steps, number = thinning << attempt, (attempt + 1) << 32
            run[pending] = self._run(chosen[pending], run[pending, ..., -1], number, steps)
            converged[pending] = has_converged(run[pending])
            ends = converged[pending] | (attempt == MAX_DOUBLINGS)
            done, pending = pending[ends], pending[~ends]
            runs[done, ..., 0] = run[done]
            for i in range(1, runs.shape[-1]):
                last = runs[done, :, :, -1, i - 1]
                runs[done, ..., i] = self._run(chosen[done], last, number + i, steps)
        every = runs.mT.reshape(*run.shape[:3], DRAWS_PER_CHAIN * runs.shape[-1])
        per_chain = -(-draws // CHAINS)
        kept = every[..., np.linspace(every.shape[3] - 1, 0, per_chain).round().astype(int)]
        points = kept.mT.reshape(*run.shape[:2], per_chain * CHAINS)[..., :draws]
        curves = self._evaluate(chosen, points)
        converged &= np.isfinite(curves.log_density).all(1)
        return PosteriorDraws(
            curves, effective_size(kept) * draws / (per_chain * CHAINS), converged
        )

    def _run(self, chosen: np.ndarray, chains: Chains, number: int, thinning: int) -> Run:
        data, inputs = self.fit.data.take(chosen), take(self.inputs, chosen)
        keys = random.fold_in(self.keys[chosen], np.full(1, number))
        return run_chains(self.posterior, data, inputs, chains, keys, thinning)

    def _evaluate(
        self, chosen: np.ndarray, points: Float[np.ndarray, "series coordinate point"]
    ) -> Evaluated:
        each, shape = chosen.repeat(points.shape[2]), points.shape[::2]
        task = take(self.inputs, each), tuple(x.ravel() for x in points.transpose(1, 0, 2))
        evaluated: Tree = map_lanes(self.posterior, task, self.fit.data.take(each))
        return jax.tree.map(lambda x: x.reshape(shape), evaluated)
