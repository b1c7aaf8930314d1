"""`analogues`: forecasts from the earlier products that a series resembles.

Each member has a free level, three stretches in time and three strengths of smoothing. Its
likelihood is raised to the power 0.5.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float, Int, Shaped

from jaxdiff.data.ids import id_hashes, id_text
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.engine.rows import map_rows, size_class
from jaxdiff.engine.tiles import Slices, take
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, FitContext, Fitted, Method, flags_where
from jaxdiff.forecasters.curve.fitted import fit_curve
from jaxdiff.forecasters.distribution import LARGEST_LOG, ForecastDistribution, Positions
from jaxdiff.forecasters.draws import PATHS, Draws
from jaxdiff.forecasters.origins import actuals
from jaxdiff.forecasters.prior import WEAK_NOISE_SHAPE, Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models import analogues
from jaxdiff.models.curves.curve import Theta
from jaxdiff.models.curves.tigo import Tigo
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.numerics.special import Scalar
from jaxdiff.options.types import Json
from jaxdiff.status import Flag

MAX_PRODUCTS = 256
N_SHOWN = 5
"""The number of analogues listed for each series."""
_VARIANTS = np.array(
    [
        (np.log(stretch), *rates)
        for stretch, rates in itertools.product(analogues.STRETCHES, analogues.SMOOTHING)
    ]
)
_ITSELF, _OTHER_GROUP = -1e4, -5e3
"""Log prior weights: a product is no analogue of itself, and its group comes before all others."""
_SERIES_PER_BLOCK = 1024
_TILE = 4


class Analogues(Method):
    name = "analogues"
    needs_history = True
    attributes = ("group", "volume")
    takes = ("pool", "weights")

    def learn(self, history: SeriesBatch, context: FitContext) -> Json:
        """Each product's `tigo` curve. The weak prior gives an unfinished product a whole one."""
        named = np.isin(id_text(history.ids).to_numpy(False), context.pool)
        history = history.take(np.lexsort((history.hashes, ~named))[:MAX_PRODUCTS])
        weak = replace(context, prior=Prior())
        curves, smoothed = (fit_curve(curve, history, weak, "log") for curve in (Tigo(), TigoEts()))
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

    def fit(self, series: SeriesBatch, context: FitContext) -> "FittedAnalogues":
        learnt, by_group = context.learnt(self.name), context.pool == ("group",)
        members = pd.DataFrame(learnt["members"])
        if context.pool and not by_group:
            if unknown := set(context.pool) - set(members["id"]):
                raise InputError(
                    f"pool names {min(unknown)!r}, which the prior lacks; leave it out."
                )
            members = members[members["id"].isin(context.pool)]
        return FittedAnalogues(
            member_ids=members["id"].to_numpy(str),
            member_groups=members["group"].to_numpy(str),
            member_volumes=members["volume"].to_numpy(float),
            theta=_variants(np.array(members["curve"].tolist())),
            sigma=learnt["sigma"],
            zeros=context.options.zeros,
            values=series.data.values[ranges(series.data.start, series.length)],
            length=series.length,
            hashes=series.hashes,
            groups=series.groups() if by_group else None,
            volumes=series.attribute("volume"),
            n=series.stats.n_log,
            status=np.zeros(len(series), np.int64),
            flags=flags_where({Flag.PRIOR_LED: series.stats.n_log <= 3}),
        )


@dataclass(frozen=True, eq=False)
class FittedAnalogues(Fitted):
    """It keeps the sales and weighs the members on each use, as their states take far more room."""

    member_ids: Shaped[np.ndarray, " member"]
    member_groups: Shaped[np.ndarray, " member"]
    member_volumes: Float[np.ndarray, " member"]
    theta: Theta
    """Of every variant of every member, padded to a size class."""
    sigma: float
    zeros: str
    values: Float[np.ndarray, " value"]
    length: Int[np.ndarray, " series"]
    hashes: Shaped[np.ndarray, " series"]
    groups: Shaped[np.ndarray, " series"] | None
    """None unless each series keeps to its own group."""
    volumes: Float[np.ndarray, " series"]
    n: Float[np.ndarray, " series"]

    def distribution(self, h: int) -> ForecastDistribution:
        return _Mixture(self, h)

    def describe(self) -> Columns:
        return {"n": self.n, "analogues": 1 / (self._member_weights() ** 2).sum(1)}

    def weights(self) -> pd.DataFrame:
        weights = self._member_weights()
        best = np.argsort(-weights, 1, stable=True)[:, :N_SHOWN]
        columns = {
            "rank": np.tile(np.arange(1, best.shape[1] + 1), len(best)),
            "analogue": pd.Index(self.member_ids.tolist()).take(best.ravel()),
            "weight": np.take_along_axis(weights, best, 1).ravel(),
        }
        table = pd.DataFrame(columns, index=np.arange(len(best)).repeat(best.shape[1]))
        return table[table["weight"] > 0]

    def run(self, chosen: Positions, draws: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
        """`_Ensemble` on the chosen series, taken by length so that a tile's loop ends early."""
        order = np.argsort(self.length[chosen])
        rows = self._inputs(chosen[order]), take(draws, order)
        noise = WEAK_NOISE_SHAPE, self.sigma**2
        return map_rows(_Ensemble(self.zeros), rows, self.theta, noise, tile=_TILE)[order.argsort()]

    def _member_weights(self) -> Float[np.ndarray, "series member"]:
        count = len(self.length)
        blocks = np.array_split(np.arange(count), count // _SERIES_PER_BLOCK + 1)
        return np.concatenate(
            [self.run(block, None)[:, : len(self.member_ids)] for block in blocks]
        )

    @cached_property
    def _data(self) -> Slices:
        return Slices(self.values, offsets_of(self.length)[:-1], self.length)

    @cached_property
    def _member_hashes(self) -> np.ndarray:
        return id_hashes(pd.Index(self.member_ids.tolist()))

    def _inputs(self, chosen: Positions) -> tuple[np.ndarray, ...]:
        data = self._data.take(chosen)
        longest = int(data.length.max(initial=0))
        y = actuals(data, 0 * data.length, 256 if longest <= 256 else size_class(longest, 4096))
        log_prior = _ITSELF * (self.hashes[chosen, None] == self._member_hashes)
        if self.groups is not None:
            log_prior += _OTHER_GROUP * (self.groups[chosen, None] != self.member_groups)
        shift = np.nan_to_num(np.log(self.volumes[chosen, None] / self.member_volumes))
        spare = (0, 0), (0, len(self.theta[0]) // len(_VARIANTS) - len(self.member_ids))
        log_prior = np.pad(log_prior, spare, constant_values=-np.inf)
        return y, data.length, log_prior, np.pad(shift, spare)


@dataclass(frozen=True, eq=False)
class _Mixture(ForecastDistribution):
    """Each path follows one member, picked by its weight."""

    fitted: FittedAnalogues
    h: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.fitted.length), self.h

    def simulate(self, chosen: Positions, draws: Draws) -> Float[np.ndarray, "chosen step draw"]:
        count = draws.uniform.shape[1]
        innovations = np.zeros((len(chosen), size_class(self.h), PATHS))
        uniform = np.full((len(chosen), PATHS), 0.5)
        innovations[:, : self.h, :count], uniform[:, :count] = draws.innovations, draws.uniform
        return self.fitted.run(chosen, (innovations, uniform))[:, : self.h, :count]


def _variants(curves: Float[np.ndarray, "member coordinate"]) -> Theta:
    """Each `tigo` curve at each pace and with each pair of smoothing rates."""
    padded = np.resize(curves, (size_class(len(curves), 32), curves.shape[1]))
    height, skew, log_pace, centre = padded.T[..., None]
    log_stretch, *rates = _VARIANTS.T
    theta = np.broadcast_arrays(height, skew, log_pace + log_stretch, centre, *rates)
    return tuple(x.ravel() for x in theta)


@dataclass(frozen=True)
class _Ensemble:
    """One series' weights by product, or with draws its simulated sales."""

    zeros: str

    def __call__(
        self,
        row: tuple[tuple[Array, ...], tuple[Array, Array] | None],
        theta: Theta,
        noise: tuple[Scalar, Scalar],
    ) -> Array:
        (y, length, log_prior, shift), draws = row
        recursion, (level, growth) = TigoEts().state_at_launch(theta)
        log_prior, shift = (jnp.repeat(x, len(_VARIANTS)) for x in (log_prior, shift))
        posterior = analogues.weigh(
            recursion, (level + shift, growth), y, length, noise, self.zeros
        )
        weights = jax.nn.softmax(posterior.log_weight + log_prior)
        if draws is None:
            return weights.reshape(-1, len(_VARIANTS)).sum(1)
        innovations, uniform = draws
        picks = jnp.searchsorted(jnp.cumsum(weights), uniform)
        members = recursion, posterior.state, posterior.sigma
        recursion, state, sigma = jax.tree.map(lambda x: x[picks], members)
        log_sales = analogues.simulate(recursion, state, sigma, innovations)
        return jnp.exp(jnp.minimum(log_sales, LARGEST_LOG))
