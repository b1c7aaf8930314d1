"""The estimate that a fitted curve gives: its status, its forecasts and its columns."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, Estimate, Setting
from jaxdiff.forecasters.curve.prior import SeriesPriors, beliefs_for, unusual_volume
from jaxdiff.forecasters.curve.solve import LOG_HEADROOM, CurveFit
from jaxdiff.forecasters.distribution import Prediction, Request, gaussian
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Theta, life_cycle
from jaxdiff.models.objective import Objective
from jaxdiff.models.stats import no_peak_in_sight, only_falls
from jaxdiff.numerics import linalg
from jaxdiff.status import Flag, Status


def errors_for(curve: Curve, errors: str | None) -> str:
    if errors not in (None, *curve.errors):
        raise InputError(f"{curve.name} has {curve.errors[0]} errors only: leave errors out.")
    return errors or curve.errors[0]


class CurveEstimate(Estimate):
    """A curve, or smoothing along one. `beliefs` replaces what the setting's prior would give."""

    def __init__(
        self,
        curve: Curve,
        lanes: SeriesBatch,
        setting: Setting,
        beliefs: SeriesPriors | None = None,
    ) -> None:
        super().__init__(lanes, curve.name)
        self.setting, prior, stats = setting, setting.prior, lanes.stats
        self.curve, self.errors = curve, errors_for(curve, setting.options.errors)
        if beliefs is None and prior is not None:
            beliefs = beliefs_for(curve, self.errors, prior, lanes)
        self.fit = fit = CurveFit(curve, self.errors, lanes, setting.options, beliefs)
        self.covariance, lost = fit.covariance()

        growing = no_peak_in_sight(stats) & (stats.n_log > 3) & curve.peaks & (fit.free > 2)
        self.flags[growing] |= Flag.NO_PEAK_IN_SIGHT
        self.flags[only_falls(stats) & (stats.n_log > 3)] |= Flag.PEAK_AT_LAUNCH
        market = (fit.lane.fixed or {}).get("m", np.nan)
        self.flags[stats.total > market] |= Flag.MARKET_EXCEEDED
        self.known = (stats.positives > 0) & (fit.n > fit.free)
        if prior is not None and beliefs is not None:
            self.flags[fit.n <= fit.free] |= Flag.PRIOR_LED
            self.flags[unusual_volume(prior, lanes)] |= Flag.UNUSUAL_VOLUME
            self.known = (stats.positives > 0) | beliefs.knows_level
            self.known |= ~np.isnan(market)
            # The weak prior makes every optimum finite, but knows nothing of the peak.
            lost = growing & prior.is_weak
        self.known |= fit.free <= 0
        self.status[~fit.solution.converged] = Status.NOT_CONVERGED
        # On its way to an infinite market a fit can stall, when each step gains next to nothing.
        stalled = ~fit.solution.converged | (fit.theta[0] > fit.lane.ceiling - LOG_HEADROOM / 2)
        self.status[lost | (growing & stalled)] = Status.NOT_IDENTIFIED
        self.status[~self.known] = Status.TOO_SHORT

    def project(
        self, theta: Theta, state: Any, after: np.ndarray, h: int
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """[lane, step] centres on the scale of the errors, and for smoothing an error's effects."""
        kernel = _Projection(self.fit.objective, size_class(h))
        centre, effects = map_rows(kernel, (theta, state, after.astype(float)), tile=1024)
        return centre[:, :h], None if effects is None else effects[:, :h]

    def paths(self, h: int) -> tuple[np.ndarray, np.ndarray | None]:
        """`project` for the periods after those seen."""
        centre, effects = self.project(
            self.fit.theta, self.fit.solution.state, self.lanes.length, h
        )
        return np.where(self.known[:, None], centre, np.nan), effects

    def predict(self, request: Request) -> Prediction:
        centre, effects = self.paths(request.h)
        return gaussian(centre, self.fit.sigma[:, None], effects, self.errors, request)

    def describe(self) -> Columns:
        fit, lanes, solution = self.fit, self.lanes, self.fit.solution
        ages = lanes.length.astype(float), lanes.last_age
        task = fit.theta, self.covariance, solution.state, ages, fit.lane._replace(prior=None)
        values, errors, features, extras = map_lanes(_Description(fit.objective), task)
        columns: Columns = {}
        for name in self.curve.parameters:
            free = np.isnan((fit.lane.fixed or {}).get(name, np.nan)) & (values[name] != 0)
            columns |= {name: values[name], f"{name}_se": np.where(free, errors[name], np.nan)}
        if self.curve.smoothing_priors:
            features["market_total"] = lanes.stats.total + features["market_remaining"]
        features["t_star_se"] = np.where(features["t_star"] > 0, errors["t_star"], np.nan)
        shown = ("t_star", "t_star_se", "peak_sales", "market_total", "market_remaining")
        columns |= extras | {name: features[name] for name in (*shown, "local_skew", "peak_skew")}
        found = (self.status == Status.OK) & self.known
        if not found.all():
            columns = {name: np.where(found, column, np.nan) for name, column in columns.items()}
        with np.errstate(all="ignore"):
            deviance = fit.n * (np.log(2 * np.pi * solution.sse / fit.n) + 1)
        if self.errors == "log":
            # The Jacobian puts both kinds of error on the scale of sales, where they compare.
            deviance += 2 * fit.n * lanes.stats.mean_log
        quality = {"sse": solution.sse, "sigma": fit.sigma, "aic": deviance + 2 * (fit.free + 1)}
        quality = {name: np.where(self.known, column, np.nan) for name, column in quality.items()}
        return {"n": fit.n} | columns | quality | {"iterations": solution.progress.iterations}


def estimate_curve(
    curve: Curve, lanes: SeriesBatch, setting: Setting, errors: str
) -> CurveEstimate:
    """For a model that builds on a curve, whatever kind of error the options name."""
    options = replace(setting.options, errors=errors)
    return CurveEstimate(curve, lanes, replace(setting, options=options))


@dataclass(frozen=True)
class _Projection:
    objective: Objective
    steps: int

    def __call__(self, row: tuple[Theta, Any, Any]) -> tuple[Any, Any]:
        return self.objective.curve.steps_ahead(*row, self.steps, self.objective.errors)


@dataclass(frozen=True)
class _Description:
    """Parameters with their standard errors by the delta method, and the life cycle's features."""

    objective: Objective

    def __call__(self, task: Any) -> tuple[dict[str, Any], ...]:
        theta, covariance, state, (length, last), lane = task
        curve = self.objective.curve

        def named(x: Any) -> tuple[Any, Any]:
            theta = self.objective.apply_fixed(tuple(x), lane)
            values = curve.params(theta) | {"t_star": curve.peak_time(theta)}
            return values, values

        slopes, values = jax.jacfwd(named, has_aux=True)(jnp.stack(theta))
        errors = {
            name: jnp.sqrt(linalg.quadratic(covariance, tuple(x))) for name, x in slopes.items()
        }
        latest = curve.implied_curve(theta, state, length)
        if curve.smoothing_priors:
            errors["t_star"] = jnp.nan * length
        return values, errors, life_cycle(curve, latest, length, last), curve.extras(theta)
