"""Fit a curve to many series: the problem, its starts, and the best optimum."""

from dataclasses import replace

import numpy as np

from jaxdiff.engine import driver
from jaxdiff.engine.marquardt import Solution
from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.curve.drivers.betas import Betas
from jaxdiff.forecasters.curve.fixed import fixed_parameters
from jaxdiff.forecasters.curve.identification import EXACT, assess, is_pinned
from jaxdiff.forecasters.curve.prior import SeriesPriors
from jaxdiff.forecasters.curve.residuals import has_even_errors
from jaxdiff.forecasters.series import Selection, SeriesBatch
from jaxdiff.models.curves.curve import Curve, Outline, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Observed
from jaxdiff.models.stats import ROUNDING, SeriesStats, no_peak_in_sight
from jaxdiff.numerics import linalg
from jaxdiff.options.verbs import ModelOptions

LOG_HEADROOM = 16.0
"""Without a prior, a curve's scale may be exp of this (some 9 million) times the sales so far."""
ROUNDS = (4, 9, 16, 28, 50, 100, 300)
MATCHED_ROUNDS = (3, 6, *ROUNDS[1:])
SMOOTHING_ROUNDS = (6, 10, 16, 28, 50, 100, 200)
SHORT = 36
"""A first solve takes short cuts only on more periods than this, where a pass is long enough for
them to pay. A shorter series ends on the same last digits as in earlier releases."""
MIN_ALPHA_WALD = 12
"""The squared t statistic at which the smoothing rate alpha is clearly above 0."""
_MIN_GAIN_OVER_BELL = 1.3
_SMOOTHED_STARTS = 3
_MAX_PLAIN_ALPHA = 0.7
"""Above this, an optimum with a large beta is often better."""
_MIN_PERIODS_FOR_OWN_START = 8
"""With fewer, a fit starts from its prior's mean."""
_MAX_UNEXPLAINED = 0.3
"""The share of the variation in log sales that a good fit may leave."""


class CurveFit:
    """The best optimum found for each series, by maximum likelihood or under `priors`."""

    def __init__(
        self,
        curve: Curve,
        errors: str,
        series: SeriesBatch,
        options: ModelOptions,
        priors: SeriesPriors | None,
        betas: Betas | None = None,
    ) -> None:
        fixed, stats = fixed_parameters(curve, series, options), series.stats
        self.series, self.options, self.data = series, options, series.data
        self.baseline = stats
        """Of the sales without the drivers' effect, as far as that is known before the fit."""
        self.first_betas: Theta = ()
        if betas is not None:
            curve, self.data, self.baseline = betas.curve, betas.data, betas.baseline.stats
            self.first_betas = tuple(betas.start.T)
            fixed |= dict(zip(curve.betas, betas.fixed.T, strict=True))
            if priors is not None:
                pairs = tuple(zip(betas.mean.T, betas.weight.T, strict=True))
                priors = priors._replace(coordinates=priors.coordinates._replace(betas=pairs))
        self.curve, self.priors, self.objective = curve, priors, Objective(curve, errors)
        self.data = replace(self.data, source=Observed(errors, options.zeros))
        self.n = stats.n_log if errors == "log" else stats.present
        self.free = len(curve.coordinates) - sum(~np.isnan(x) for x in fixed.values())
        with np.errstate(all="ignore"):
            self.limit = curve.limit_shape(stats, series.length, LOG_HEADROOM)
        self.exact_test = self.limit is not None and errors == "log" and priors is None
        self.exact_test &= self.free == len(curve.coordinates)
        self.at_limit = self.exact_test & (stats.saturation_score >= -ROUNDING)
        """Where Bass has no finite optimum. The straight line through log y is then its limit."""
        self.is_matched = self.exact_test & curve.has_one_optimum
        self.inputs = self._inputs(fixed)
        with np.errstate(all="ignore"):
            self.solution = self._solve()

    @property
    def theta(self) -> Theta:
        return self.solution.theta

    @property
    def sigma(self) -> np.ndarray:
        """The posterior mode's, or without a prior sqrt(sse/(n - parameters))."""
        dof = self.n - self.free if self.priors is None else self.inputs.dof
        return np.sqrt((self.inputs.offset + self.solution.sse) / np.where(dof > 0, dof, np.nan))

    @property
    def has_enough_periods(self) -> np.ndarray:
        """For maximum likelihood. Once something is fixed, the curve may pass through them all."""
        return (self.n > self.free) | ((self.n == self.free) & self._partly_fixed)

    @property
    def _partly_fixed(self) -> np.ndarray:
        return np.asarray(is_pinned(self.curve, self.inputs))

    @property
    def aic(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            deviance = self.n * (np.log(2 * np.pi * self.solution.sse / self.n) + 1)
        if self.objective.errors == "log":
            # The Jacobian puts both kinds of error on the scale of sales, where they compare.
            deviance += 2 * self.n * self.series.stats.mean_log
        interpolates = (self.priors is None) & (self.n == self.free)
        return np.where(interpolates, np.nan, deviance + 2 * (self.free + 1))

    def _inputs(self, fixed: dict[str, np.ndarray]) -> FitInputs:
        stats, log_errors = self.baseline, self.objective.errors == "log"
        sold = stats.positives > 0
        max_sales, total = np.where(sold, stats.max_sales, 1), np.where(sold, stats.total, 1)
        anchor = np.maximum(stats.best_period, 1), np.log(max_sales)
        if log_errors:
            level = np.minimum(stats.log_at_middle, anchor[1])
            anchor = np.maximum(stats.middle, 1), np.where(self.at_limit, stats.mean_log, level)
        if self.priors is not None:
            prior, shape, rate, _ = self.priors
            return FitInputs(2 * (shape - 1) + self.n, 2 * rate, np.inf, anchor, prior, fixed)
        offset = (EXACT * (1 if log_errors else max_sales)) ** 2
        return FitInputs(self.n, offset, np.log(total) + LOG_HEADROOM, anchor, None, fixed)

    def _config(self) -> driver.SolverConfig:
        by_likelihood, solver = self.priors is None, self.options.solver
        if not self.curve.smoothing_priors:
            rounds = MATCHED_ROUNDS if np.all(self.is_matched) else ROUNDS
            return driver.SolverConfig(1e-11 if by_likelihood else 1e-6, rounds, solver)
        # The likelihood of smoothing is flat along its rates, where more digits would mean nothing.
        if by_likelihood:
            return driver.SolverConfig(1e-4, SMOOTHING_ROUNDS, solver, hurries_after=SHORT)
        return driver.SolverConfig(1e-5, ROUNDS[1:-1], solver)

    def _solve(self) -> Solution:
        priors, config, race = self.priors, self._config(), False
        problem = self.objective, self.data, self.inputs
        solution = driver.solve(*problem, self._first_start(), config)
        if priors is None and self.curve.smoothing_priors:
            self._try_without_smoothing(solution, config)

        has_shape = (self.n > 2) | ((priors is None) & self._partly_fixed & (self.n > 0))
        chosen = np.flatnonzero(
            self._in_doubt(solution) & has_shape & (self.baseline.positives > 0)
        )
        if len(chosen) == 0:
            return solution
        starts = self._starts(chosen)[1:]
        if priors is not None:
            # A prior removes most local optima, so few starts are needed beside its own.
            most = _SMOOTHED_STARTS if self.curve.smoothing_priors else len(starts) // 2
            starts = [take(self._typical(priors), chosen), *starts[:most]]
        elif self.curve.smoothing_priors:
            # These optima often lie far along a ridge, where the first solve may have stopped.
            starts, race = [take(solution.theta, chosen), *starts], True
            config = replace(config, tolerance=1e-6, rounds=ROUNDS[1:])
        driver.improve(solution, *problem, chosen, starts, config, race)
        return solution

    def _first_start(self) -> Theta:
        is_long = self.n > SHORT
        by_parabola = is_long & self.is_matched
        if by_parabola.any():
            shape = self.curve.matching_shape(outline(self.baseline, self.series.length))
            first: Theta = (np.nan, *shape)
            if not by_parabola.all():
                first = _where(by_parabola, first, self._starts(slice(None))[0])
        else:
            first = self._starts(slice(None))[0]
        if self.priors is not None:
            return _where(self.n < _MIN_PERIODS_FOR_OWN_START, self._typical(self.priors), first)
        if self.curve.smoothing_priors:
            # Beta nearly always ends at 0 on a long series, and steps are cut short until it has.
            last = len(first) - len(self.first_betas) - 1
            return *first[:last], np.where(is_long, 0, first[last]), *first[last + 1 :]
        return first if self.limit is None else _where(self.at_limit, (np.nan, *self.limit), first)

    def _typical(self, priors: SeriesPriors) -> Theta:
        mean, _, smoothing, _ = priors.coordinates
        level = np.where(self.n > 0, np.nan, mean[0])
        return level, *mean[1:], *(mode for mode, _ in smoothing), *self.first_betas

    def _starts(self, chosen: Selection) -> list[Theta]:
        shapes = self.curve.starts(outline(*take((self.baseline, self.series.length), chosen)))
        return [(np.nan, *shape, *take(self.first_betas, chosen)) for shape in shapes]

    def _try_without_smoothing(self, solution: Solution, config: driver.SolverConfig) -> None:
        """Unless alpha is clearly above 0, the likelihood may have a better optimum there."""
        alpha = len(self.curve.without_smoothing.coordinates)
        alpha_wald = solution.theta[alpha] ** 2 * solution.hessian[alpha][alpha]
        beats_bell = self.baseline.bell_sse > _MIN_GAIN_OVER_BELL * solution.sse
        needs_smoothing = (alpha_wald > MIN_ALPHA_WALD) & beats_bell
        is_smoothed = solution.theta[alpha] > self.curve.shape[alpha - 1].lower
        chosen = np.flatnonzero(is_smoothed & ~needs_smoothing & (self.n > self.free))
        rates = range(alpha, alpha + len(self.curve.smoothing_priors))
        start = tuple(0.0 if i in rates else x[chosen] for i, x in enumerate(solution.theta))
        config = replace(config, rounds=ROUNDS[:-1])
        driver.improve(solution, self.objective, self.data, self.inputs, chosen, [start], config)

    def _in_doubt(self, solution: Solution) -> np.ndarray:
        """Where another start may do better. A curve that leaves only noise has no rival."""
        stats, sse = self.baseline, solution.sse
        if self.objective.errors != "log":
            return np.ones(len(sse), bool)
        # A random walk's one-step errors are twice the roughness.
        allowed = 2.5 if self.curve.smoothing_priors else 1.5
        is_good_fit = (sse < allowed * stats.roughness) & (
            sse < _MAX_UNEXPLAINED * stats.log_variation
        )
        is_good_fit &= solution.converged & (self.n > 2 * self.free)
        if self.priors is None:
            is_good_fit &= solution.theta[0] < self.inputs.ceiling
            for c, x in zip(self.curve.shape, solution.theta[1:], strict=True):
                # Smoothing has a loose tolerance, and may stop short of a bound that it runs to.
                near = (c.upper - c.lower) / 20 if self.curve.smoothing_priors else 0
                is_good_fit &= (x > c.lower + near) | c.edges[0]
                is_good_fit &= (x < c.upper - near) | c.edges[1]
            if self.curve.smoothing_priors:
                alpha = solution.theta[len(self.curve.without_smoothing.coordinates)]
                is_good_fit &= (alpha < _MAX_PLAIN_ALPHA) & (self.n > SHORT)
                is_good_fit &= has_even_errors(self.objective, solution.theta, self.data)
        is_good_fit |= self.is_matched & solution.converged & (sse <= stats.log_variation)
        return ~is_good_fit

    def covariance(self) -> tuple[linalg.Triangle, np.ndarray]:
        """The coordinates' covariance, and where the data do not identify the curve."""
        inverse, unidentified = assess(self.objective, self.solution, self.inputs)
        with np.errstate(all="ignore"):
            dof = np.where(self.n > self.free, self.n - self.free, np.nan)
            scale = 1 if self.priors is not None else self.n / dof
            covariance = linalg.triangle(len(inverse), lambda i, j: inverse[i][j] * scale)
        return covariance, unidentified | (self.exact_test & no_peak_in_sight(self.series.stats))


def outline(stats: SeriesStats, length: np.ndarray) -> Outline:
    """The bell through the log sales, bent enough to have a peak within reach of the data."""
    length = np.maximum(length, 1.0)
    curvature = np.maximum(stats.curvature, (abs(stats.slope) + 1 / length) / (2 * length))
    return Outline(
        length=np.maximum(length, 3),
        best=np.maximum(stats.best_period, 1),
        centre=np.nan_to_num(stats.centre, nan=1),
        spread=np.nan_to_num(stats.spread, nan=1),
        peak=stats.middle + stats.slope / curvature,
        width=curvature**-0.5,
    )


def _where(condition: np.ndarray, these: Theta, those: Theta) -> Theta:
    return tuple(np.where(condition, a, b) for a, b in zip(these, those, strict=True))
