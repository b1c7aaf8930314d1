"""`auto`'s calibrated forecasts: from the networks' knots and nodes to any level and any step."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from jaxdiff.forecasters.base import Columns, Estimate, Setting
from jaxdiff.forecasters.counts import KINDS, STEADY, kinds, settled
from jaxdiff.forecasters.curve.fitted import CurveEstimate, estimate_curve
from jaxdiff.forecasters.curve.prior import unusual_volume
from jaxdiff.forecasters.distribution import LARGEST_LOG, Prediction, Request
from jaxdiff.forecasters.network.ensemble import Ensemble, damaged
from jaxdiff.forecasters.network.examples import node_steps
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.network.features import Features
from jaxdiff.models.network.network import MEDIAN, PERIODS, QUANTILE_LEVELS, REMAINING, TOTALS
from jaxdiff.status import Flag

LARGEST_PULL = 1.5
"""The curve counts as no further than this from the networks, in logs: it may run away."""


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

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"oldest": dict(zip(KINDS, self.oldest, strict=True))}

    @classmethod
    def from_json(cls, saved: Any) -> "Tuning":
        try:
            values = {f.name: float(saved[f.name]) for f in fields(cls) if f.name != "oldest"}
            oldest = tuple(float(saved["oldest"][kind]) for kind in KINDS)
            if not all(0 <= value <= 10 for value in values.values()):
                raise ValueError("a weight or width is out of range")
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(error) from error
        return cls(**values, oldest=oldest)

    def counted(self, lanes: SeriesBatch, features: Features) -> np.ndarray:
        """The lanes that are left to `counts`."""
        kind = kinds(lanes, features)
        unfamiliar = lanes.length > np.array([*self.oldest, np.inf])[kind]
        return unfamiliar | ((kind != STEADY) & settled(lanes))


def interpolation(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """[wanted, known] weights of straight lines between the known points, and on past the ends."""
    points, first = np.unique(known, return_index=True)
    weights, rows = np.zeros((len(wanted), len(known))), np.arange(len(wanted))
    if len(points) == 1:
        weights[:, 0] = 1
        return weights
    left = np.clip(np.searchsorted(points, wanted) - 1, 0, len(points) - 2)
    share = (wanted - points[left]) / np.diff(points)[left]
    weights[rows, first[left]], weights[rows, first[left + 1]] = 1 - share, share
    return weights


def informed(lanes: SeriesBatch, setting: Setting) -> np.ndarray:
    """Where the curve has been told something of the product that the networks have not."""
    told = np.full(len(lanes), bool(setting.options.fixed))
    for name in ("volume", *CURVES["tigo-ets"].parameters):
        told |= ~np.isnan(lanes.fact(name))
    if setting.prior is not None and setting.prior.groups:
        told |= np.isin(lanes.groups(), list(setting.prior.groups))
    return told


class CalibratedEstimate(Estimate):
    """`member` names one network for each lane, to forecast a product that it never saw."""

    def __init__(
        self,
        lanes: SeriesBatch,
        setting: Setting,
        features: Features,
        ensemble: Ensemble,
        tuning: Tuning,
        member: np.ndarray | None = None,
    ) -> None:
        super().__init__(lanes, "auto")
        self.setting, self.features, self.tuning = setting, features, tuning
        self.max_horizon, self.nodes = ensemble.max_horizon, node_steps(ensemble.max_horizon)
        self.output = ensemble.output(features, tuning.volume_weight, member)
        told = informed(lanes, setting) * 4 / (4 + lanes.stats.positives)
        self.pull = np.maximum(tuning.curve_weight, told) * (kinds(lanes, features) == STEADY)
        self.flags[lanes.stats.n_log < 3] |= Flag.PRIOR_LED
        if setting.prior is not None:
            self.flags[unusual_volume(setting.prior, lanes)] |= Flag.UNUSUAL_VOLUME

    @cached_property
    def curve(self) -> CurveEstimate:
        """Fitted only if it is needed, since it costs more than all else."""
        return estimate_curve(CURVES["tigo-ets"], self.lanes, self.setting, "log")

    def predict(self, request: Request) -> Prediction:
        output, tuning, steps = self.output, self.tuning, np.arange(1, request.h + 1)
        learnt = np.minimum(steps, self.max_horizon)
        along = interpolation(self.nodes, learnt).T
        own = self.features.level[:, None] + output.quantiles[:, MEDIAN, PERIODS] @ along
        shift, beyond = self._shift(own), np.sqrt(steps / learnt)
        factors = 1.0 if request.factors is None else request.factors
        mean = np.minimum(output.mean, output.quantiles[:, -1, PERIODS]) @ along
        mean = _exp(self.features.level[:, None] + mean + shift) * tuning.mean_factor
        if request.totals:
            quantiles = self._totals(request, own, shift, mean)
        else:
            gaps = self._gaps(request.probabilities, PERIODS, tuning.period_width) @ along
            quantiles = _exp(own + shift + gaps * beyond) * factors
        mean = np.cumsum(mean * factors, 1) if request.totals else mean * factors
        return Prediction(self._as_sold(quantiles), mean if request.mean else None)

    def _gaps(self, probabilities: tuple[float, ...], columns: Any, width: float) -> np.ndarray:
        """[probability, lane, ...] log distances from the median, straight in the normal score."""
        knots = self.output.quantiles[:, :, columns]
        across = width * interpolation(ndtri(QUANTILE_LEVELS), ndtri(probabilities))
        return np.tensordot(across, knots - knots[:, MEDIAN, None], (1, 1))

    def _shift(self, own: np.ndarray) -> np.ndarray:
        """What the curve adds to the log median: a pull, and past the reach all its movement."""
        h = own.shape[1]
        if h <= self.max_horizon and not self.pull.any():
            return np.zeros_like(own)
        centre = self.curve.paths(h)[0]
        held = centre[:, np.minimum(np.arange(h), self.max_horizon - 1)]
        pull = self.pull[:, None] * np.clip(held - own, -LARGEST_PULL, LARGEST_PULL)
        # Further growth is damped: nothing in the history vouches for it.
        onward = np.where(centre > held, np.log1p(np.maximum(centre - held, 0)), centre - held)
        return np.nan_to_num(pull + onward)

    def _totals(
        self, request: Request, own: np.ndarray, shift: np.ndarray, mean: np.ndarray
    ) -> np.ndarray:
        """Quantiles of the running total. Their steps take the seasons, the end and the curve."""
        near = np.arange(1, min(request.h, self.max_horizon) + 1)
        along, width = interpolation(self.nodes, near).T, self.tuning.total_width
        gaps = self._gaps(request.probabilities, TOTALS, width) @ along
        middle = self.features.level[:, None] + self.output.quantiles[:, MEDIAN, TOTALS] @ along
        totals = np.maximum.accumulate(_exp(middle + gaps) * near, -1)
        added = np.diff(totals, prepend=0) * _exp(shift[:, : len(near)])
        if request.h > self.max_horizon:
            far = slice(self.max_horizon, None)
            # A late period is less sure than the average of all before it.
            doubt = np.sqrt(2 * np.arange(1, request.h + 1)[far] / self.max_horizon)
            typical = (own + shift + np.log(np.maximum(mean, 1e-300)))[:, far] / 2
            added = np.concatenate([added, _exp(typical + gaps[..., -1:] * doubt)], -1)
        factors = 1.0 if request.factors is None else request.factors
        return np.sort(np.cumsum(added * factors, -1), 0)

    def _as_sold(self, quantiles: np.ndarray) -> np.ndarray:
        """[probability, lane, step] in whole numbers where sales are, and 0 below their floor."""
        features = self.features
        floor = np.where(features.zero_share > 0.01, features.floor, 0)[:, None]
        quantiles = np.where(quantiles < floor, 0, quantiles)
        return np.rint(quantiles, out=quantiles, where=features.whole[:, None])

    def remaining(self, probabilities: tuple[float, ...]) -> np.ndarray:
        """[probability, lane] quantiles of all sales still to come."""
        middle = self.features.level + self.output.quantiles[:, MEDIAN, REMAINING]
        gaps = self._gaps(probabilities, REMAINING, self.tuning.remaining_width)
        return self._as_sold(_exp(middle + gaps)[..., None])[..., 0]

    def describe(self) -> Columns:
        """The curve's columns, which are null where it was not identified."""
        return self.curve.describe()


def _exp(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(logs, LARGEST_LOG))
