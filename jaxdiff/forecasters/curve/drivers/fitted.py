"""A fitted curve whose forecasts, peak and market follow the drivers, seen and planned."""

from dataclasses import dataclass, fields

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import Slices, Tree, map_lanes
from jaxdiff.forecasters.base import Columns, FitContext, flags_where
from jaxdiff.forecasters.curve.drivers.betas import Betas
from jaxdiff.forecasters.curve.drivers.values import DriverValues
from jaxdiff.forecasters.curve.fitted import FittedCurve, Projected, solve_curve
from jaxdiff.forecasters.curve.solve import CurveFit
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import storable
from jaxdiff.models.curves.curve import Curve, State, Theta
from jaxdiff.models.curves.driven import Driven
from jaxdiff.models.driven_peak import Plan, driven_figures
from jaxdiff.models.observations import Periods
from jaxdiff.numerics import linalg
from jaxdiff.numerics.special import Scalar
from jaxdiff.status import Flag, Status

_Rows = Int[np.ndarray, " row"]
_PEAK = ("t_star", "peak_sales", "voice", "peak_period")
_LIFE_CYCLE = ("t_star", "peak_sales", "market_total", "market_remaining")

storable(Driven)


def fit_with_drivers(
    curve: Curve, series: SeriesBatch, context: FitContext, errors: str
) -> tuple[CurveFit, FittedCurve]:
    """The optimum and its estimate. Without `drivers` in the run, they are the plain curve's."""
    if not (context.preparation.drivers and series.panel.drivers.names):
        fit = solve_curve(curve, series, context, errors)
        return fit, FittedCurve.of(fit, context.prior)
    betas = Betas.of(curve, series, context, errors)
    fit = solve_curve(curve, series, context, errors, betas)
    plain = FittedCurve.of(fit, context.prior)
    # A label may be there only for the sake of other products.
    matters = betas.values.occurs | ["=" not in name for name in betas.curve.drivers]
    flags = {
        Flag.DRIVER_NOT_IDENTIFIED: np.asarray((betas.unidentified & matters).any(1)),
        Flag.DRIVER_NOT_POSITIVE: betas.values.not_positive,
    }
    given = _fields_of(plain, flags=plain.flags | flags_where(flags))
    return fit, FittedDriven(drivers=betas.values, unidentified=betas.unidentified, **given)


def _fields_of(fitted: FittedCurve, **changed: Tree) -> dict[str, Tree]:
    return {field.name: getattr(fitted, field.name) for field in fields(FittedCurve)} | changed


@dataclass(frozen=True, eq=False)
class FittedDriven(FittedCurve):
    curve: Driven
    drivers: DriverValues
    unidentified: Bool[np.ndarray, "series driver"]

    def without_drivers(self) -> FittedCurve:
        own, _ = self.curve.split(self.theta)
        plain = _fields_of(self, curve=self.curve.curve, theta=own, last_state=self.last_state[1:])
        return FittedCurve(**plain)

    def sales_of(self, series: SeriesBatch) -> Slices:
        return self.drivers.beside(series.data)

    def project_curves(self, at: _Rows, theta: Theta, state: State, h: int) -> Projected:
        (distinct, place), steps = np.unique(at, return_inverse=True), size_class(h)
        periods = self.length[distinct, None].astype(np.int64) + np.arange(steps)
        rows = theta, state, self.drivers.at(distinct[:, None], periods)[place]
        location, response = map_rows(_Projection(self.curve, self.errors), rows, tile=1024)
        return location[:, :h], None if response is None else response[:, :h]

    def peaks(self, at: _Rows, theta: Theta, with_parameters: bool = False) -> Columns:
        figures = self._figures(at, theta, None)
        columns = super().peaks(at, theta, True) if with_parameters else {}
        return self._in_units(columns, at) | {name: figures[name] for name in _PEAK}

    def life_cycles(self, at: _Rows, theta: Theta, state: State) -> Columns:
        figures, columns = self._figures(at, theta, state), super().life_cycles(at, theta, state)
        return self._in_units(columns, at) | {name: figures[name] for name in _LIFE_CYCLE}

    def estimates(self) -> tuple[Columns, Columns]:
        (values, se), everyone = super().estimates(), np.arange(len(self.known))
        if self.curve.smoothing_priors:
            figures = self._figures(everyone, self.theta, self.last_state)
        else:
            figures = self._figures(everyone, self.theta, None, self.covariance)
            se["t_star"] = np.where(figures["t_star_se"] > 0, figures["t_star_se"], np.nan)
        values = self._in_units(values, everyone) | {name: figures[name] for name in _LIFE_CYCLE}
        return values, self._in_units(se, everyone)

    def knows(self, column: str) -> Bool[np.ndarray, " series"]:
        """A lift shows even in sales that are too flat to pin a curve down."""
        is_lift = self.curve.effect == "lift" and column.removesuffix("_se") in self.curve.betas
        return super().knows(column) | (is_lift & (self.status == Status.NOT_IDENTIFIED))

    def units(self) -> dict[str, np.ndarray]:
        return dict(zip(self.curve.betas, self.drivers.scale.T, strict=True))

    def _in_units(self, columns: Columns, at: _Rows) -> Columns:
        """With betas in the units of the drivers as they were given, and null where unknown."""
        scale = np.where(self.unidentified, np.nan, self.drivers.scale)[at].T
        betas = zip(self.curve.betas, scale, strict=True)
        return columns | {name: columns[name] / unit for name, unit in betas if name in columns}

    def _figures(
        self, at: _Rows, theta: Theta, state: State | None, covariance: linalg.Triangle = ()
    ) -> Columns:
        """Only smoothing has a use for the `state`."""
        plan = Plan(self.length[at], self.last_age[at], tuple(self.drivers.after_plan(at).T))
        task = theta, state if self.curve.smoothing_priors else None, covariance, plan
        data = self.drivers.planned(at, self.length[at])
        figures: Columns = map_lanes(_Figures(self.curve), task, data)
        return figures


@dataclass(frozen=True)
class _Projection:
    curve: Driven
    errors: str

    def __call__(
        self, row: tuple[Theta, State, Float[Array, "step driver"]]
    ) -> tuple[Float[Array, " step"], Float[Array, " step"] | None]:
        return self.curve.steps_under(*row, self.errors)


@dataclass(frozen=True)
class _Figures:
    """Given a covariance, also the standard error of T* by the delta method."""

    curve: Driven

    def __call__(
        self, periods: Periods, task: tuple[Theta, State | None, linalg.Triangle, Plan]
    ) -> dict[str, Scalar]:
        theta, state, covariance, plan = task
        if state is not None:
            theta = self.curve.implied_curve(theta, state, plan.seen)
        if not covariance:
            return driven_figures(self.curve, theta, periods, plan)

        def t_star(x: Array) -> tuple[Scalar, dict[str, Scalar]]:
            figures = driven_figures(self.curve, tuple(x), periods, plan)
            return figures["t_star"], figures

        slopes, figures = jax.jacfwd(t_star, has_aux=True)(jnp.stack(theta))
        return figures | {"t_star_se": jnp.sqrt(linalg.quadratic(covariance, tuple(slopes)))}
