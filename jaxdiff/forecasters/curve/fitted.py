"""The estimate that a fitted curve gives: its status, its forecasts and its columns."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import Slices, map_lanes, map_sorted
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, Method, flags_where, status_where
from jaxdiff.forecasters.curve.drivers.betas import Betas
from jaxdiff.forecasters.curve.one_step import one_step
from jaxdiff.forecasters.curve.prior import series_priors, unusual_volume
from jaxdiff.forecasters.curve.solve import LOG_HEADROOM, CurveFit
from jaxdiff.forecasters.distribution import capped_exp
from jaxdiff.forecasters.normal import NormalDistribution
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.curves.curve import Curve, State, Theta, life_cycle
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.models.observations import Observed
from jaxdiff.models.stats import no_peak_in_sight, only_falls
from jaxdiff.numerics import linalg
from jaxdiff.numerics.special import Scalar
from jaxdiff.status import Flag, Status

MIN_PERIODS_FOR_SHAPE = 4
"""Fewer log sales than this cannot show that a series only grows, or only falls."""
_FEATURES = ("t_star", "t_star_se", "peak_sales", "market_total", "market_remaining")
_Rows = Int[np.ndarray, " row"]
_Named = dict[str, Scalar]
Projected = tuple[Float[np.ndarray, "series step"], Float[np.ndarray, "series step"] | None]

storable(FitInputs)


def errors_for(model: Curve | Method, errors: str | None) -> str:
    if errors not in (None, *model.errors):
        raise InputError(f"{model.name} has {model.errors[0]} errors only: leave errors out.")
    return errors or model.errors[0]


def solve_curve(
    curve: Curve, series: SeriesBatch, context: FitContext, errors: str, betas: Betas | None = None
) -> CurveFit:
    prior = context.prior
    priors = None if prior is None else series_priors(curve, errors, prior, series)
    return CurveFit(curve, errors, series, context.options, priors, betas)


def fit_curve(curve: Curve, series: SeriesBatch, context: FitContext, errors: str) -> "FittedCurve":
    """With no drivers, as other models use a curve."""
    return FittedCurve.of(solve_curve(curve, series, context, errors), context.prior)


@dataclass(frozen=True, eq=False)
class FittedCurve(Fitted):
    """A curve, or smoothing along one."""

    curve: Curve
    errors: str
    zeros: str
    theta: Theta
    last_state: State
    sigma: Float[np.ndarray, " series"]
    known: Bool[np.ndarray, " series"]
    """False where there is too little to forecast from."""
    length: Float[np.ndarray, " series"]
    last_age: Float[np.ndarray, " series"]
    covariance: linalg.Triangle
    inputs: FitInputs
    sold: Float[np.ndarray, " series"]
    n: Float[np.ndarray, " series"]
    sse: Float[np.ndarray, " series"]
    aic: Float[np.ndarray, " series"]
    iterations: np.ndarray

    @classmethod
    def of(cls, fit: CurveFit, prior: Prior | None) -> "FittedCurve":
        series, solution, stats = fit.series, fit.solution, fit.series.stats
        covariance, unidentified = fit.covariance()
        shows_shape, sold = stats.n_log >= MIN_PERIODS_FOR_SHAPE, stats.positives > 0
        growing = no_peak_in_sight(fit.baseline) & shows_shape & fit.curve.peaks
        growing &= (
            fit.free - sum(np.isnan((fit.inputs.fixed or {})[x]) for x in fit.curve.betas) > 2
        )
        market = (fit.inputs.fixed or {}).get("m", np.nan)
        flags = {
            Flag.NO_PEAK_IN_SIGHT: growing,
            Flag.PEAK_AT_LAUNCH: only_falls(fit.baseline) & shows_shape,
            Flag.MARKET_EXCEEDED: stats.total > market,
        }
        known = sold & fit.has_enough_periods
        if prior is not None and fit.priors is not None:
            flags[Flag.PRIOR_LED] = fit.n <= fit.free
            flags[Flag.UNUSUAL_VOLUME] = unusual_volume(prior, series)
            known = sold | fit.priors.knows_level | ~np.isnan(market)
            # The weak prior makes every optimum finite, but knows nothing of the peak.
            unidentified = growing & prior.is_weak
        known |= fit.free <= 0
        # On its way to an infinite market a fit can stall, when each step gains next to nothing.
        stalled = ~solution.converged | (fit.theta[0] > fit.inputs.ceiling - LOG_HEADROOM / 2)
        failures = {
            Status.TOO_SHORT: ~known,
            Status.NOT_IDENTIFIED: unidentified | (growing & stalled),
            Status.NOT_CONVERGED: ~solution.converged,
        }
        return cls(
            fit.curve,
            fit.objective.errors,
            fit.options.zeros,
            fit.theta,
            solution.state,
            fit.sigma,
            known,
            series.length.astype(float),
            series.last_age,
            covariance,
            fit.inputs._replace(prior=None),
            stats.total,
            fit.n,
            solution.sse,
            fit.aic,
            solution.progress.iterations,
            status=status_where(failures),
            flags=flags_where(flags),
            model=fit.curve.name,
        )

    @property
    def objective(self) -> Objective:
        return Objective(self.curve, self.errors)

    def project(self, h: int) -> Projected:
        """The next medians on the scale of the errors, and for smoothing the impulse response."""
        everyone = np.arange(len(self.known))
        location, response = self.project_curves(everyone, self.theta, self.last_state, h)
        return np.where(self.known[:, None], location, np.nan), response

    def distribution(self, h: int) -> NormalDistribution:
        location, response = self.project(h)
        return NormalDistribution(location, self.sigma[:, None], self.errors, response)

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"]:
        """The curve itself; under smoothing, each period as expected from the one before."""
        data = replace(self.sales_of(series), source=Observed(self.errors, self.zeros))
        expected, _ = one_step(self.objective, self.theta, data)
        expected[~self.known.repeat(series.length)] = np.nan
        return capped_exp(expected) if self.errors == "log" else np.maximum(expected, 0)

    def describe(self) -> Columns:
        values, se = self.estimates()
        columns: Columns = {}
        for name in self.curve.parameters:
            free = np.isnan((self.inputs.fixed or {}).get(name, np.nan)) & (values[name] != 0)
            columns |= {name: values.pop(name), f"{name}_se": np.where(free, se[name], np.nan)}
        if self.curve.smoothing_priors:
            values["market_total"] = self.sold + values["market_remaining"]
        values["t_star_se"] = np.where(values["t_star"] > 0, se["t_star"], np.nan)
        features = {name: values.pop(name) for name in (*_FEATURES, "local_skew", "peak_skew")}
        columns |= values | features
        if (self.status != Status.OK).any():
            columns = {name: np.where(self.knows(name), x, np.nan) for name, x in columns.items()}
        quality = {"sse": self.sse, "sigma": self.sigma, "aic": self.aic}
        quality = {name: np.where(self.known, column, np.nan) for name, column in quality.items()}
        return {"n": self.n} | columns | quality | {"iterations": self.iterations}

    # Drivers override the methods from here on. Those with `at` take any number of curves, such as
    # draws, and the position of each one's series.

    def estimates(self) -> tuple[Columns, Columns]:
        """The parameters and the life cycle's features, and the standard errors that they have."""
        inputs = self.theta, self.covariance, self.last_state, self.length, self.last_age
        values, se, features, extras = map_sorted(
            _Description(self.objective), (*inputs, self.inputs), self.curve.sort_key(self.theta)
        )
        return {name: values[name] for name in self.curve.parameters} | extras | features, se

    def knows(self, column: str) -> Bool[np.ndarray, " series"]:
        return np.asarray(self.status == Status.OK)

    def units(self) -> dict[str, np.ndarray]:
        """By parameter: what turns its column into the value that the curve has."""
        return {}

    def without_drivers(self) -> "FittedCurve":
        return self

    def sales_of(self, series: SeriesBatch) -> Slices:
        return series.data

    def project_curves(self, at: _Rows, theta: Theta, state: State, h: int) -> Projected:
        return project(self.objective, theta, state, self.length[at], h)

    def peaks(self, at: _Rows, theta: Theta, with_parameters: bool = False) -> Columns:
        columns: Columns = map_lanes(Peak(self.curve, with_parameters), theta)
        return columns

    def life_cycles(self, at: _Rows, theta: Theta, state: State) -> Columns:
        """With the parameters."""
        curves = theta, state, self.length[at], self.last_age[at]
        columns: Columns = map_sorted(_LifeCycle(self.curve), curves, self.curve.sort_key(theta))
        return columns


def project(objective: Objective, theta: Theta, state: State, age: np.ndarray, h: int) -> Projected:
    """`Curve.steps_ahead` for many series."""
    rows = theta, state, age.astype(float)
    location, response = map_rows(_Projection(objective, size_class(h)), rows, tile=1024)
    return location[:, :h], None if response is None else response[:, :h]


@dataclass(frozen=True)
class _Projection:
    objective: Objective
    steps: int

    def __call__(
        self, row: tuple[Theta, State, Scalar]
    ) -> tuple[Float[Array, " step"], Float[Array, " step"] | None]:
        return self.objective.curve.steps_ahead(*row, self.steps, self.objective.errors)


@dataclass(frozen=True)
class Peak:
    """What a draw is summarised by."""

    curve: Curve
    with_parameters: bool = False

    def __call__(self, theta: Theta) -> dict[str, Scalar]:
        curve, time = self.curve, self.curve.peak_time(theta)
        peak = {"t_star": time, "peak_sales": jnp.exp(curve.log_rate(theta, time))}
        peak |= {"voice": curve.voice(theta), "peak_period": curve.best_period(theta)}
        return peak | (curve.params(theta) if self.with_parameters else {})


@dataclass(frozen=True)
class _LifeCycle:
    curve: Curve

    def __call__(self, draw: tuple[Theta, State, Scalar, Scalar]) -> _Named:
        (theta, state, length, last_age), curve = draw, self.curve
        features = life_cycle(curve, curve.implied_curve(theta, state, length), length, last_age)
        return curve.params(theta) | curve.extras(theta) | features


@dataclass(frozen=True)
class _Description:
    """Parameters with their standard errors by the delta method, and the life cycle's features."""

    objective: Objective

    def __call__(
        self, fit: tuple[Theta, linalg.Triangle, State, Scalar, Scalar, FitInputs]
    ) -> tuple[_Named, _Named, _Named, _Named]:
        theta, covariance, state, length, last_age, inputs = fit
        curve = self.objective.curve

        def named(x: Array) -> tuple[_Named, _Named]:
            theta = self.objective.apply_fixed(tuple(x), inputs)
            values = curve.params(theta) | {"t_star": curve.peak_time(theta)}
            return values, values

        slopes, values = jax.jacfwd(named, has_aux=True)(jnp.stack(theta))
        se = {name: jnp.sqrt(linalg.quadratic(covariance, tuple(x))) for name, x in slopes.items()}
        latest = curve.implied_curve(theta, state, length)
        if curve.smoothing_priors:
            se["t_star"] = jnp.nan * length
        return values, se, life_cycle(curve, latest, length, last_age), curve.extras(theta)
