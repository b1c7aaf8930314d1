"""Draws of the peak from the posterior, in the form of the bootstrap's."""

import numpy as np

from jaxdiff.forecasters.base import Codes, Columns, flags_where
from jaxdiff.forecasters.curve.fitted import FittedCurve
from jaxdiff.forecasters.curve.posterior.draws import Sampler
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.status import Flag


class PosteriorPeaks:
    """For the series of one fit under a prior, some at a time. It notes how each one mixed."""

    def __init__(self, fit: CurveFit, mode: FittedCurve, draws: int, seed: int) -> None:
        self.sampler, self.mode, self.draws = Sampler(fit, seed), mode, draws
        self.ess = np.full(len(fit.series), np.nan)
        self.flags: Codes = (mode.flags & (Flag.PRIOR_LED | Flag.UNUSUAL_VOLUME)) * mode.known

    def draw(self, chosen: np.ndarray, with_parameters: bool) -> Columns:
        """[series, draw] values. A draw that has no density is NaN."""
        curves, self.ess[chosen], converged = self.sampler.draw(chosen, self.draws)
        self.flags[chosen] |= flags_where({Flag.POOR_MIXING: ~converged})
        theta = tuple(x.ravel() for x in curves.theta)
        flat = self.mode.peaks(chosen.repeat(self.draws), theta, with_parameters)
        columns = {name: x.reshape(curves.sse.shape) for name, x in flat.items()}
        columns |= {"sse": curves.sse, "noise_ratio": np.ones(curves.sse.shape)}
        sound = np.isfinite(curves.log_density)
        return {name: np.where(sound, x, np.nan) for name, x in columns.items()}
