"""The networks' estimate for a batch of series, and the settings that held-out products chose."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, flags_where
from jaxdiff.forecasters.counts import KINDS, STEADY, demand_kinds, fit_counts, is_stationary
from jaxdiff.forecasters.curve.fitted import FittedCurve, fit_curve
from jaxdiff.forecasters.curve.prior import unusual_volume
from jaxdiff.forecasters.distribution import capped_exp
from jaxdiff.forecasters.network.layout1.distribution import NetworkDistribution, Rounding, gaps_at
from jaxdiff.forecasters.network.layout1.ensemble import Ensemble, with_launch
from jaxdiff.forecasters.network.layout1.horizons import horizon_weights
from jaxdiff.forecasters.network.stored import NETWORKS, damaged
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.routed import Route
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.forecasters.state import Lazy, storable
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.layout1 import MEDIAN, PERIODS, REMAINING, TOTALS, NetworkOutput
from jaxdiff.options.types import Json
from jaxdiff.status import Flag

MAX_CURVE_GAP = 1.5
"""The curve counts as no further than this from the networks, in logs: it may run away."""
PRIOR_COUNT = 4
"""What `products` states is worth as much as this many periods with a sale."""
_MIN_ZERO_SHARE = 0.01
"""A series with fewer zeros lately is forecast none."""
_STORED = (
    "volume_weight",
    "curve_weight",
    "period_width",
    "total_width",
    "remaining_width",
    "mean_factor",
)

storable(NetworkOutput)


@storable
@dataclass(frozen=True)
class Tuning:
    """What the held-out products decided."""

    volume_weight: float = 0.5
    curve_weight: float = 0.0
    period_width: float = 1.0
    total_width: float = 1.0
    remaining_width: float = 1.0
    """0 where too few products had finished to learn what remains of a life."""
    mean_factor: float = 1.0
    oldest: tuple[float, ...] = (0.0,) * len(KINDS)
    """Up to these ages the networks forecast each of `KINDS` of demand, and after them `counts`."""

    @classmethod
    def from_json(cls, saved: Json) -> "Tuning":
        try:
            values = {key: float(saved[key]) for key in _STORED}
            oldest = tuple(float(saved["oldest"][kind]) for kind in KINDS)
            if not all(0 <= value <= 10 for value in values.values()):
                raise ValueError("a weight or width is out of range")
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(error) from error
        return cls(**values, oldest=oldest)

    def leaves_to_counts(
        self, series: SeriesBatch, features: Features
    ) -> Bool[np.ndarray, " series"]:
        kind = demand_kinds(series, features)
        unfamiliar = series.length > np.array([*self.oldest, np.inf])[kind]
        return unfamiliar | ((kind != STEADY) & is_stationary(series))


def has_stated_facts(series: SeriesBatch, context: FitContext) -> Bool[np.ndarray, " series"]:
    """Where the curve has been told something of the product that the networks have not."""
    stated = np.full(len(series), bool(context.options.fixed))
    for name in ("volume", *TigoEts.parameters):
        stated |= ~np.isnan(series.attribute(name))
    if context.prior is not None and context.prior.groups:
        stated |= np.isin(series.groups(), list(context.prior.groups))
    return stated


@dataclass(frozen=True, eq=False)
class FittedNetwork(Fitted):
    output: NetworkOutput
    level: Float[np.ndarray, " series"]
    """The log sales that the output is relative to."""
    rounding: Rounding
    max_horizon: int
    tuning: Tuning
    curve_weight: Float[np.ndarray, " series"]
    curve: Lazy[FittedCurve]
    """Fitted only if it is needed, since it costs more than all else."""

    def distribution(self, h: int) -> NetworkDistribution:
        quantiles, level = self.output.quantiles, self.level[:, None]
        along = horizon_weights(self.max_horizon, h)
        log_median = level + quantiles[:, MEDIAN, PERIODS] @ along
        shift = self._shift(log_median)
        log_mean = np.minimum(self.output.mean, quantiles[:, -1, PERIODS]) @ along
        return NetworkDistribution(
            log_median=log_median,
            shift=shift,
            means=capped_exp(level + log_mean + shift) * self.tuning.mean_factor,
            period_gaps=self._gaps(PERIODS, self.tuning.period_width),
            total_gaps=self._gaps(TOTALS, self.tuning.total_width),
            log_median_average=level + quantiles[:, MEDIAN, TOTALS],
            max_horizon=self.max_horizon,
            rounding=self.rounding,
        )

    def remaining(self, probabilities: tuple[float, ...]) -> Float[np.ndarray, "level series"]:
        if self.tuning.remaining_width == 0:
            return super().remaining(probabilities)
        log_median = self.level + self.output.quantiles[:, MEDIAN, REMAINING]
        gaps = gaps_at(probabilities, self._gaps(REMAINING, self.tuning.remaining_width))
        return self.rounding.apply(capped_exp(log_median + gaps)[..., None])[..., 0]

    def describe(self) -> Columns:
        """The curve's columns, which are null where it was not identified."""
        return self.curve.value.describe()

    def _gaps(self, columns: slice | int, width: float) -> np.ndarray:
        """The log distances of the networks' quantiles from their median."""
        quantiles = np.asarray(self.output.quantiles)[:, :, columns]
        return width * (quantiles - quantiles[:, MEDIAN, None])

    def _shift(self, log_median: np.ndarray) -> Float[np.ndarray, "series step"]:
        """What the curve adds to the log median: its share, and far ahead all its moves."""
        h = log_median.shape[1]
        if h <= self.max_horizon and not self.curve_weight.any():
            return np.zeros_like(log_median)
        curve, _ = self.curve.value.project(h)
        within = curve[:, np.minimum(np.arange(h), self.max_horizon - 1)]
        gap = np.clip(within - log_median, -MAX_CURVE_GAP, MAX_CURVE_GAP)
        # Further growth is damped: nothing in the history vouches for it.
        onward = np.where(curve > within, np.log1p(np.maximum(curve - within, 0)), curve - within)
        return np.nan_to_num(self.curve_weight[:, None] * gap + onward)


def layout1_routes(series: SeriesBatch, features: Features, context: FitContext) -> list[Route]:
    ensemble = Ensemble.from_json(context.learnt(NETWORKS))
    tuning, features = (
        Tuning.from_json(context.learnt("auto")),
        with_launch(features, ensemble.launch),
    )
    by_counts = tuning.leaves_to_counts(series, features)
    by_curve = (series.stats.positives == 0) & has_stated_facts(series, context)
    routes: list[Route] = []
    if len(at := np.flatnonzero(by_curve)):
        routes.append((at, fit_curve(TigoEts(), series.take(at), context, "log")))
    at = np.flatnonzero(~by_curve & ~by_counts)
    routes.append((at, _fit(series.take(at), context, take(features, at), ensemble, tuning)))
    at = np.flatnonzero(by_counts)
    return [*routes, (at, fit_counts(series.take(at), features.whole[at]))]


def _fit(
    series: SeriesBatch,
    context: FitContext,
    features: Features,
    ensemble: Ensemble,
    tuning: Tuning,
) -> FittedNetwork:
    n_sales, steady = series.stats.positives, demand_kinds(series, features) == STEADY
    stated_weight = has_stated_facts(series, context) * PRIOR_COUNT / (PRIOR_COUNT + n_sales)
    floor = np.where(features.zero_share > _MIN_ZERO_SHARE, features.floor, 0)
    flags = {
        Flag.PRIOR_LED: series.stats.n_log < 3,
        Flag.UNUSUAL_VOLUME: unusual_volume(context.prior or Prior(), series),
    }
    return FittedNetwork(
        ensemble.output(features, tuning.volume_weight),
        features.level,
        Rounding(floor, features.whole),
        ensemble.max_horizon,
        tuning,
        curve_weight=np.maximum(tuning.curve_weight, stated_weight) * steady,
        curve=Lazy(lambda: fit_curve(TigoEts(), series, context, "log")),
        status=np.zeros(len(series), np.int64),
        flags=flags_where(flags),
    )
