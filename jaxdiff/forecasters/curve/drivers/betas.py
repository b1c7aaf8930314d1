"""What is settled about each series' betas before a curve is fitted.

With no learnt prior, a forecast gives the effect of a driver's largest move so far a wide normal
prior, while `fit` and `peak` use maximum likelihood. If every period has one of a column's labels,
the last label is the reference, and is not identified.
"""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.data.ids import show_ids
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine.tiles import Slices
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import FitContext
from jaxdiff.forecasters.curve.drivers.values import DriverValues
from jaxdiff.forecasters.curve.fixed import stated_parameters
from jaxdiff.forecasters.effects.terms import source_of
from jaxdiff.forecasters.prior import BetaPriors
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MAX_CURVE_DRIVERS
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.driven import BETA_SD, MAX_LOG_LIFT, Driven, beta_name
from jaxdiff.options.verbs import ModelOptions, beta_options

_ByDriver = Float[np.ndarray, "series driver"]
_LEAST_VARIATION = 1e-3
"""The sum of squares of a scaled driver that a constant and those before it must leave."""
_RIDGE = 0.02
_FASTEST_START = 0.8
"""In size, of a first beta for `pace`: it keeps each period's step well above 0."""


@dataclass(frozen=True, eq=False)
class Betas:
    """All are in the units of `values`."""

    curve: Driven
    values: DriverValues
    data: Slices
    """The sales, with the drivers beside them."""
    fixed: _ByDriver
    """NaN for a free one, and 0 for one that is `unidentified`."""
    unidentified: Bool[np.ndarray, "series driver"]
    mean: _ByDriver
    weight: _ByDriver
    """The prior's mean, and 1 over its standard deviation."""
    start: _ByDriver
    baseline: SeriesBatch
    """The sales without the effect of the first betas. They show the curve's shape."""

    @classmethod
    def of(cls, curve: Curve, series: SeriesBatch, context: FitContext, errors: str) -> "Betas":
        options, names = context.options, series.panel.drivers.names
        own = beta_options(options)
        _check(names, series, options)
        driven = Driven(curve, own.effect, names)
        values = DriverValues.of(series, own.effect, own.log_change)
        stated, free = (
            stated_parameters(driven.betas, series, options),
            np.full(len(series), np.nan),
        )
        fixed = np.column_stack([stated.get(name, free) for name in driven.betas]) * values.scale
        learnt = _learnt(f"{curve.name}/{errors}", context)
        mean, sd = np.array([learnt.get(name, (np.nan, np.nan)) for name in names]).T
        mean, sd = mean * values.scale, sd * values.scale
        given = ~(np.isnan(fixed) & np.isnan(mean))

        data = values.beside(series.data)
        skips_first = own.effect == "pace" and bool(own.log_change)
        gram = _gram(series, data, errors, options.zeros, skips_first)
        unidentified = _collinear(gram, given, curve.absorbs_trend and own.effect == "lift")
        fixed[unidentified] = 0
        start = _first_betas(gram, fixed, np.nan_to_num(mean))
        if own.effect == "pace":
            start = np.where(np.isnan(fixed), start.clip(-_FASTEST_START, _FASTEST_START), fixed)
        rows = data.values.reshape(-1, 1 + len(names))
        lift = np.einsum("vd,vd->v", rows[:, 1:], start.repeat(series.length, 0))
        plain = rows[:, 0] * np.exp(-lift.clip(-MAX_LOG_LIFT, MAX_LOG_LIFT))
        baseline = series.with_sales(Slices(plain, offsets_of(series.length)[:-1], series.length))
        weight = np.isnan(fixed) / np.where(np.isnan(sd), BETA_SD, sd)
        prior = np.nan_to_num(mean), weight
        return cls(driven, values, data, fixed, unidentified, *prior, start, baseline)


def _check(names: tuple[str, ...], series: SeriesBatch, options: ModelOptions) -> None:
    """Only the sales show which labels a driver has."""
    if len(names) > MAX_CURVE_DRIVERS:
        raise InputError(
            f"A curve takes up to {MAX_CURVE_DRIVERS} drivers, and with each label as one "
            f"there are {len(names)}: name fewer, join some labels, or forecast with auto."
        )
    sources = set(map(source_of, names))
    for name in sources.intersection(beta_options(options).log_change).difference(names):
        raise InputError(f"log_change names {name!r}, which holds labels: give it numbers only.")
    betas, stems = list(map(beta_name, names)), set(map(beta_name, sources))
    for name in (*(options.fixed or {}), *map(str, series.panel.attributes)):
        if source_of(name) in stems and name not in betas:
            raise InputError(f"There is no {name!r} to fix: use {' or '.join(betas)}.")
        if name in betas and (bad := np.isinf(series.attribute(name))).any():
            raise InputError(f"{name} is infinite for {show_ids(series.ids[bad], 1)}; correct it.")


def _learnt(key: str, context: FitContext) -> dict[str, tuple[float, float]]:
    """The mean and the standard deviation of each beta that the prior knows."""
    if context.prior is None or key not in context.prior.curves:
        return {}
    if (betas := context.prior.curves[key].betas) is None:
        return {}
    own = beta_options(context.options)
    asked = BetaPriors(own.effect, own.log_change, {})
    if replace(betas, drivers={}) != asked:
        raise InputError(
            f"The prior's betas were learnt with {betas}, and this run has {asked}: "
            "use the same in both."
        )
    return betas.drivers


def _gram(
    series: SeriesBatch, data: Slices, errors: str, zeros: str, skips_first: bool
) -> Float[np.ndarray, "series column column"]:
    """The products of the columns 1, u, u^2, the drivers and log y, with u the centred time."""
    (y, *x), length = data.values.reshape(-1, 1 + data.regressors).T, series.length
    size, some = 4 + len(x), np.flatnonzero(length)
    gram = np.zeros((len(series), size, size))
    if not len(some):
        return gram
    starts, periods = offsets_of(length)[some], ranges(0 * length, length)
    least = np.minimum.reduceat(np.where(y > 0, y, np.inf), starts).repeat(length[some])
    counts = (y > 0) | ((y == 0) & (zeros == "floor")) if errors == "log" else ~np.isnan(y)
    # A price's first period shows no change, whatever it then does.
    counts &= np.isfinite(least) & (periods >= skips_first)
    u = 2 * periods / length.repeat(length) - 1
    logs = np.log(np.where(counts, np.maximum(y, least / 2), 1))
    columns = [1.0 * counts, *(counts * one for one in (u, u * u, *x)), logs]
    for i, j in zip(*np.tril_indices(size), strict=True):
        gram[some, i, j] = gram[some, j, i] = np.add.reduceat(columns[i] * columns[j], starts)
    return gram


def _collinear(
    gram: np.ndarray, given: Bool[np.ndarray, "series driver"], with_trend: bool
) -> np.ndarray:
    """The drivers that a constant and those before them explain. A `given` one is left aside."""
    own = 1 + with_trend
    kept = np.r_[:own, 3 : gram.shape[1] - 1]
    rest, aside = gram[:, kept[:, None], kept], np.pad(given, ((0, 0), (own, 0)))
    explained = np.zeros(aside.shape, bool)
    for i in range(len(kept)):
        explained[:, i] = rest[:, i, i] <= _LEAST_VARIATION
        pivot = np.where(explained[:, i] | aside[:, i], np.inf, rest[:, i, i])
        rest = rest - rest[:, :, i, None] * rest[:, None, i] / pivot[:, None, None]
    return (explained & ~aside)[:, own:]


def _first_betas(gram: np.ndarray, fixed: _ByDriver, mean: _ByDriver) -> _ByDriver:
    """From a regression of the log sales on the drivers and a parabola in time."""
    is_free = np.isnan(fixed)
    ridge = np.hstack([np.full((len(fixed), 3), 1e-6), np.where(is_free, _RIDGE, 1e12)])
    centre = np.hstack([np.zeros((len(fixed), 3)), np.where(is_free, mean, fixed)])
    matrix = gram[:, :-1, :-1] + ridge[:, None] * np.eye(ridge.shape[1])
    solved = np.linalg.solve(matrix, (gram[:, :-1, -1] + ridge * centre)[..., None])[:, 3:, 0]
    return np.where(is_free, solved, fixed)
