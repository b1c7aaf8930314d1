"""Each product's effects, as its own sales refine what products share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine.tiles import Slices
from jaxdiff.forecasters.effects.closures import Closures
from jaxdiff.forecasters.effects.dates import (
    DateBasis,
    calendar_from,
    calendar_text,
    distinct_ordinals,
)
from jaxdiff.forecasters.effects.design import BLOCK_VALUES, Design, blocks_of
from jaxdiff.forecasters.effects.pooling import Pool
from jaxdiff.forecasters.effects.regression import posterior
from jaxdiff.forecasters.effects.seasons import SeriesSeasons
from jaxdiff.forecasters.effects.terms import LEVEL, MEMORY, Terms
from jaxdiff.forecasters.series import Selection, SeriesBatch
from jaxdiff.forecasters.state import storable

MAX_LOG_LIFT = 5.0
NEEDED = 0.2
"""With a larger elasticity, nothing sells where a driver such as the number of shops is 0."""
_Z_90 = 1.6448536269514722
_PER_SERIES = "next_ordinal", "coefficients", "covariance", "usual", "is_log", "scale", "shut_at"


@storable
@dataclass(frozen=True, eq=False)
class FittedEffects:
    """The lift is 1 in an average season, with the product's drivers at their usual values."""

    next_ordinal: Int[np.ndarray, " series"]
    coefficients: Float[np.ndarray, "series column"]
    covariance: Float[np.ndarray, "series column column"]
    usual: Float[np.ndarray, "series term"]
    """They also stand in for values that are not known."""
    names: tuple[str, ...]
    is_log: Bool[np.ndarray, "series driver"]
    scale: Float[np.ndarray, "series driver"]
    shut_at: Float[np.ndarray, "series driver"]
    terms: tuple[tuple[int, int], ...]
    ahead: Terms
    calendar: str
    basis: DateBasis
    seasons: SeriesSeasons | None
    own_sensitivity: bool
    own_dates: tuple[int, ...]
    closures: Closures | None

    def take(self, chosen: Selection) -> "FittedEffects":
        parts = {name: getattr(self, name)[chosen] for name in _PER_SERIES}
        seasons = self.seasons.take(chosen) if self.seasons else None
        parts |= {"closures": self.closures.take(chosen) if self.closures else None}
        return replace(self, ahead=self.ahead.take(chosen), seasons=seasons, **parts)

    def log_lift(self, steps: Int[np.ndarray, "#series step"]) -> Float[np.ndarray, "series step"]:
        """Step 1 is the first period of life that is not seen. -inf where nothing can be sold."""
        lift = self._over(steps, sd=False)
        if self.closures and lift.size:
            ordinals = self.next_ordinal + steps.T - 1
            lift[self.closures.at(calendar_from(self.calendar), ordinals).T] = -np.inf
        return lift

    def log_lift_sd(
        self, steps: Int[np.ndarray, "#series step"]
    ) -> Float[np.ndarray, "series step"]:
        """The standard error of the lift beside that of the product's usual drivers."""
        return self._over(steps, sd=True)

    def table(self) -> pd.DataFrame:
        """A row for each series and driver, indexed by the series' position.

        An elasticity is that of a small change from the usual value, in the period that it is
        made. An uplift is the share of extra sales when the driver goes from 0 to `at`.
        """
        drivers = sorted({driver for driver, _ in self.terms})
        is_log = self.is_log[:, drivers]
        contrast = np.zeros((*is_log.shape, self.coefficients.shape[1]))
        for column, (driver, kind) in enumerate(self.terms):
            at = drivers.index(driver)
            contrast[:, at, column] = (kind == LEVEL) - 1.0 * (kind == MEMORY) * is_log[:, at]
        mean = np.einsum("sdc,sc->sd", contrast, self.coefficients)
        se = np.sqrt(((contrast @ self.covariance) * contrast).sum(2))
        # A flag that shuts the shop loses all sales. One that opens it has none to compare with.
        shut_at = np.where(is_log, -1, self.shut_at[:, drivers])
        mean = np.select([shut_at == 1, shut_at == 0], [-np.inf, np.nan], mean)

        def shown(values: np.ndarray) -> np.ndarray:
            return np.where(is_log, values, np.expm1(values)).ravel()

        columns = {
            "driver": np.tile(np.array(self.names, object)[drivers], len(mean)),
            "measure": np.where(is_log, "elasticity", "uplift").ravel(),
            "at": np.where(is_log, np.nan, self.scale[:, drivers]).ravel(),
            "effect": shown(mean),
            "effect_se": np.where(is_log, se, se * np.exp(mean)).ravel(),
            "effect-lo-90": shown(mean - _Z_90 * se),
            "effect-hi-90": shown(mean + _Z_90 * se),
        }
        table = pd.DataFrame(columns, np.repeat(np.arange(len(mean)), len(drivers)))
        return table.astype({"driver": str, "measure": str})

    def _over(self, steps: np.ndarray, sd: bool) -> np.ndarray:
        count, size = self.coefficients.shape
        steps = np.broadcast_to(steps, (count, steps.shape[1]))
        result = np.zeros(steps.shape)
        if not result.size or not (size or (not sd and (self.seasons or self.ahead.shut.any()))):
            return result
        places, basis, table = steps, result, result
        if self.seasons or self.own_dates:
            ordinals, places = distinct_ordinals(self.next_ordinal[:, None] + steps - 1)
            basis = self.basis.at(calendar_from(self.calendar), ordinals)
            table = self.seasons.table(basis) if self.seasons else basis
            basis = basis[:, list(self.own_dates)]
        stride = max(BLOCK_VALUES // (steps.shape[1] * (size + 1)), 1)
        for start in range(0, count, stride):
            at = slice(start, start + stride)
            part, periods = self.take(at), steps[at].T - 1
            rows, shared = part.ahead.rows(periods), np.zeros(periods.shape)
            if part.seasons:
                shared = part.seasons.lift(table, part.next_ordinal + periods, places[at].T)
            values = self.ahead.values.take(rows, 0) - part.usual
            parts = [np.where(np.isnan(values), 0.0, values)]
            parts += [shared[..., None]] * self.own_sensitivity
            if self.own_dates:
                parts.append(basis.take(places[at].T, 0))
            columns = np.concatenate(parts, 2).transpose(1, 0, 2)
            if sd:
                variance = np.einsum("stc,stc->st", columns @ part.covariance, columns)
                result[at] = np.sqrt(np.maximum(variance, 0))
            else:
                lift = shared.T + (columns @ part.coefficients[..., None])[..., 0]
                lift = np.clip(lift, -MAX_LOG_LIFT, MAX_LOG_LIFT)
                shut, absent = self.ahead.shut[rows].T, self.ahead.absent[rows].T
                if (absent >= 0).any():
                    elasticity = np.take_along_axis(part.coefficients, absent, 1)
                    shut |= (absent >= 0) & (elasticity > NEEDED)
                result[at] = np.where(shut, -np.inf, lift)
        return result


def fit_effects(
    design: Design, pool: Pool, series: SeriesBatch, held_out: bool
) -> tuple[FittedEffects, Slices]:
    """The effects, and the sales without their lift."""
    count, size, n_terms = len(series), design.size, len(design.terms)
    terms = Terms.of(series, design.names, design.transforms, design.terms)
    means, precision = pool.means(series), np.linalg.inv(pool.covariance)
    coefficients = means[:, :size].copy()
    covariance = np.tile(pool.covariance[:size, :size], (count, 1, 1))
    # Until a product has a past, its usual price is its first.
    ahead, is_log_level = terms.after(series.length), design.is_log_level(count)
    first = ahead.values[np.where(ahead.first < ahead.last, ahead.first, -1)]
    usual = np.where(is_log_level, np.nan_to_num(first), design.typical_terms()).astype(float)

    baseline, repeats = series.data, None if design.since is None else np.isfinite(design.since)
    closures = design.closures.of(series) if design.closures else None
    if size or design.seasons or terms.shut.any() or closures:
        offsets, wanted = offsets_of(series.length), np.ones(count, bool)
        if repeats is not None and not design.names:
            wanted &= repeats.any(1) | (closures.weekdays.any(1) if closures else False)
        sales = baseline.values[ranges(baseline.start, series.length)].astype(float, copy=False)
        baseline = replace(baseline, values=sales, start=offsets[:-1])
        for block in blocks_of(design, series, terms, held_out, wanted):
            at, lift = block.chosen, block.shared
            if size:
                evidence = block.evidence(design.smoothing, means[at], precision, pool.noise)
                fit = posterior(evidence, means[at], precision)
                coefficients[at], covariance[at] = (
                    fit.mean[:, :size],
                    fit.covariance[:, :size, :size],
                )
                never = np.isnan(block.usual)
                usual[at] = np.where(never, usual[at], block.usual)
                base = (usual[at] * ~never * fit.mean[:, :n_terms]).sum(1)
                own = block.columns.transpose(1, 0, 2) @ coefficients[at, :, None]
                lift = lift + own[..., 0].T - base
            places = offsets[at] + np.arange(len(lift))[:, None]
            without = block.sales * np.exp(-np.clip(lift, -MAX_LOG_LIFT, MAX_LOG_LIFT))
            baseline.values[places[block.inside]] = without[block.inside]

    if repeats is not None:
        has = np.hstack([np.ones((count, n_terms), bool), repeats])
        covariance *= has[:, :, None] & has[:, None]
    shape = count, len(design.names)
    fitted = FittedEffects(
        next_ordinal=series.launch + series.length,
        coefficients=coefficients,
        covariance=covariance,
        usual=usual,
        names=design.names,
        is_log=np.broadcast_to(design.transforms.is_log, shape),
        scale=np.broadcast_to(design.transforms.scale, shape),
        shut_at=np.broadcast_to(design.transforms.shut_at, shape),
        terms=design.terms,
        ahead=ahead,
        calendar=calendar_text(series.panel.calendar),
        basis=design.basis,
        seasons=design.seasons.of(series, held_out) if design.seasons else None,
        own_sensitivity=design.own_sensitivity,
        own_dates=design.own_dates,
        closures=closures,
    )
    return fitted, baseline
