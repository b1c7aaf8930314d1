"""The parameters that a user fixes, for all series or for some."""

import numpy as np

from jaxdiff.data.ids import show_ids
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.errors import InputError
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve, Theta
from jaxdiff.models.objective import FitInputs, Objective
from jaxdiff.options.verbs import ModelOptions


def stated_parameters(
    names: tuple[str, ...], series: SeriesBatch, options: ModelOptions
) -> dict[str, np.ndarray]:
    """Those that the options or `products` fix, with NaN for the series in which one is free."""
    fixed, everywhere = {}, options.fixed or {}
    for name in names:
        listed = name in series.panel.attributes and name not in series.descriptive
        if listed or name in everywhere:
            stated = series.attribute(name) if listed else np.full(len(series), np.nan)
            fixed[name] = np.where(np.isnan(stated), everywhere.get(name, np.nan), stated)
    return fixed


def fixed_parameters(
    curve: Curve, series: SeriesBatch, options: ModelOptions
) -> dict[str, np.ndarray]:
    """`stated_parameters`, each of which must give a proper curve."""
    fixed = stated_parameters(curve.parameters, series, options)
    for name, values in fixed.items():
        inputs = FitInputs(0.0, 0.0, 0.0, (1.0, 0.0), None, {name: values})
        # The scale is vast, so that it never conflicts with a fixed level or first period.
        typical = (30.0, *(float(c.typical) for c in curve.shape))
        theta = map_lanes(_WithFixed(curve, curve.errors[0]), (typical, inputs))
        bad = ~np.isfinite(theta).all(0) | np.isinf(values)
        for c, x in zip(curve.shape, theta[1:], strict=True):
            bad |= all(c.edges) & ((x < c.lower - 1e-3) | (x > c.upper + 1e-3))
        if bad.any():
            raise InputError(
                f"{name} is fixed at {values[bad][0]:g} for {show_ids(series.ids[bad], 1)}, "
                f"which is no {curve.name} curve; correct it."
            )
    return fixed


class _WithFixed(Objective):
    def __call__(self, task: tuple[Theta, FitInputs]) -> Theta:
        return self.apply_fixed(*task)
