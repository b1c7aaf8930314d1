"""`analogues`: forecasts from the earlier products that a series resembles."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_hashes, id_text
from jaxdiff.engine import runtime
from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, Estimate, Setting
from jaxdiff.forecasters.curve.fitted import estimate_curve
from jaxdiff.forecasters.distribution import (
    LARGEST_LOG,
    PATHS,
    Prediction,
    Request,
    from_paths,
    shocks,
)
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models import analogues
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.status import Flag

MOST_PRODUCTS = 256
SHOWN = 5
"""The number of analogues listed for each series."""
_VARIANTS = np.array(
    [
        (np.log(x), *rates)
        for x, rates in itertools.product(analogues.STRETCHES, analogues.SMOOTHING)
    ]
)


def learn_analogues(history: SeriesBatch, setting: Setting) -> dict[str, Any]:
    """Each product's `tigo` curve. The weak prior gives an unfinished product a whole one."""
    named = np.isin(id_text(history.ids).to_numpy(False), getattr(setting.options, "pool", ()))
    history = history.take(np.lexsort((history.hashes, ~named))[:MOST_PRODUCTS])
    weak = replace(setting, prior=Prior())
    curves = estimate_curve(CURVES["tigo"], history, weak, "log").fit
    smoothed = estimate_curve(CURVES["tigo-ets"], history, weak, "log").fit
    members = zip(
        id_text(history.ids).to_pylist(),
        history.groups().tolist(),
        history.stats.total.tolist(),
        np.transpose(curves.theta).tolist(),
        strict=True,
    )
    keys = "id", "group", "volume", "curve"
    listed = [dict(zip(keys, member, strict=True)) for member in members]
    return {"sigma": float(np.median(smoothed.sigma)), "members": listed}


def estimate_analogues(lanes: SeriesBatch, setting: Setting) -> Estimate:
    """Early in a backtest there may be no earlier products yet, and `tigo-ets` stands in."""
    if setting.prior is not None and not setting.prior.is_weak:
        return AnalogueEstimate(lanes, setting, setting.prior.part("analogues"))
    fallback = estimate_curve(CURVES["tigo-ets"], lanes, setting, "log")
    fallback.flags |= Flag.FALLBACK
    return fallback


@dataclass(frozen=True)
class _Ensemble:
    """One series' weights by product, and with `errors` its simulated log sales."""

    zeros: str

    def __call__(self, row: Any, theta: Any, noise: Any, errors: Any) -> Any:
        y, length, log_prior, shift = row
        recursion, (level, growth) = TigoEts().state_at_launch(theta)
        log_prior, shift = (jnp.repeat(x, len(_VARIANTS)) for x in (log_prior, shift))
        found = analogues.weigh(recursion, (level + shift, growth), y, length, noise, self.zeros)
        weights = jax.nn.softmax(found.log_weight + log_prior)
        if errors is None:
            return weights.reshape(-1, len(_VARIANTS)).sum(1)
        picks = jnp.searchsorted(jnp.cumsum(weights), (jnp.arange(PATHS) + 0.5) / PATHS)
        recursion, state, sigma = jax.tree.map(lambda x: x[picks], (recursion, *found[1:]))
        return jnp.exp(
            jnp.minimum(analogues.simulate(recursion, state, sigma * errors), LARGEST_LOG)
        )


class AnalogueEstimate(Estimate):
    def __init__(self, lanes: SeriesBatch, setting: Setting, learnt: dict[str, Any]) -> None:
        super().__init__(lanes, "analogues")
        self.members, pool = pd.DataFrame(learnt["members"]), getattr(setting.options, "pool", ())
        self.by_group, self.zeros = pool == ("group",), setting.options.zeros
        if pool and not self.by_group:
            if unknown := set(pool) - set(self.members["id"]):
                raise InputError(
                    f"pool names {min(unknown)!r}, which the prior lacks; leave it out."
                )
            self.members = self.members[self.members["id"].isin(pool)]
        self.noise = 2.0, learnt["sigma"] ** 2
        curves = np.array(self.members["curve"].tolist())
        curves = np.resize(curves, (size_class(len(curves), 32), 4))[:, None]
        theta = curves[..., 0], curves[..., 1], curves[..., 2] + _VARIANTS[:, 0], curves[..., 3]
        self.theta = tuple(x.ravel() for x in np.broadcast_arrays(*theta, *_VARIANTS.T[1:]))
        self.flags[lanes.stats.n_log <= 3] |= Flag.PRIOR_LED

    def _rows(self, part: np.ndarray) -> tuple[np.ndarray, ...]:
        lanes, members = self.lanes.take(part), self.members
        periods = (
            256 if lanes.length.max(initial=0) <= 256 else size_class(lanes.length.max(), 4096)
        )
        values = lanes.data.values if len(lanes.data.values) else np.zeros(1)
        y = values.take(lanes.data.start[:, None] + np.arange(periods), mode="clip")
        # A product is no analogue of itself, and a group's own products come before all others.
        log_prior = -1e4 * (lanes.hashes[:, None] == id_hashes(members["id"]))
        if self.by_group:
            log_prior -= 5e3 * (lanes.groups()[:, None] != members["group"].to_numpy(str))
        shift = np.nan_to_num(np.log(lanes.fact("volume")[:, None] / members["volume"].to_numpy()))
        spare = (0, 0), (0, len(self.theta[0]) // len(_VARIANTS) - len(members))
        return (
            y,
            lanes.length,
            np.pad(log_prior, spare, constant_values=-np.inf),
            np.pad(shift, spare),
        )

    def _run(self, finish: Any, errors: np.ndarray | None) -> Iterator[tuple[np.ndarray, Any]]:
        def run(part: np.ndarray) -> tuple[np.ndarray, Any]:
            shared = self.theta, self.noise, errors
            found = map_rows(_Ensemble(self.zeros), self._rows(part), *shared, tile=4)
            return part, finish(part, found)

        order, size = (
            np.argsort(self.lanes.length),
            max(4096 // len(errors if errors is not None else [0] * 4), 4),
        )
        return runtime.parallel(run, np.array_split(order, len(order) // size + 1))

    def predict(self, request: Request) -> Prediction:
        def summarise(part: np.ndarray, paths: np.ndarray) -> Prediction:
            return from_paths(paths[:, : request.h], request.take(part))

        result = Prediction.blank(len(self.lanes), request)
        for part, prediction in self._run(summarise, shocks(size_class(request.h))):
            result.put(part, prediction)
        return result

    def _by_product(self) -> np.ndarray:
        weights = np.empty((len(self.lanes), len(self.members)))
        for part, found in self._run(lambda _, found: found, None):
            weights[part] = found[:, : len(self.members)]
        return weights

    def describe(self) -> Columns:
        return {"n": self.lanes.stats.n_log, "analogues": 1 / (self._by_product() ** 2).sum(1)}

    def weights(self) -> pd.DataFrame:
        weights = self._by_product()
        best = np.argsort(-weights, 1, stable=True)[:, :SHOWN]
        table = pd.DataFrame(
            {
                "unique_id": self.lanes.ids.repeat(best.shape[1]),
                "rank": np.tile(np.arange(1, best.shape[1] + 1), len(best)),
                "analogue": pd.Index(self.members["id"]).take(best.ravel()),
                "weight": np.take_along_axis(weights, best, 1).ravel(),
            }
        )
        return table[table["weight"] > 0]
