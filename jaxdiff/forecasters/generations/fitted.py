"""The estimate that a chain gives each of its generations: its status and its columns."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Shaped

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.forecasters.base import Columns, Fitted, flags_where, status_where
from jaxdiff.forecasters.generations.chains import PARAMETERS, Places
from jaxdiff.forecasters.generations.distribution import ChainDistribution, ChainEstimates
from jaxdiff.forecasters.generations.solve import ChainFit
from jaxdiff.forecasters.routed import Routed, fitted_values_of
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.status import Flag, Status

MAX_UNEXPLAINED = 0.9
"""A coordinate is not identified if the data leave this much of its vague variance."""
MAX_MARKET = 1000.0
"""Nor is a market of this many times the chain's highest level."""
_COLUMNS = (
    *("generation", "n", "p", "p_se", "q", "q_se", "m", "m_se"),
    *("sse", "sigma", "aic", "autocorrelation", "iterations"),
)


@dataclass(frozen=True, eq=False)
class FittedChains(Fitted):
    """The series whose chains are of about one size."""

    estimates: ChainEstimates
    columns: Columns

    @classmethod
    def of(cls, fit: ChainFit, places: Places, series: SeriesBatch) -> "FittedChains":
        """`series` are those of `places`."""
        chains, cells = fit.chains, (places.generation, places.chain)
        theta, covariance = fit.with_assumptions()
        last_seen = chains.last_seen[cells]
        last_value = chains.y[last_seen.astype(int) - 1, places.generation + 1, places.chain]
        estimates = ChainEstimates(
            fit.model,
            theta,
            covariance,
            fit.chain,
            fit.assessment.noise,
            np.where(fit.known, chains.unit, np.nan),
            fit.assumed_m,
            id_hashes(series.panel.ids.take(chains.first)),
            places.chain,
            places.generation,
            chains.tau[cells] + series.length,
            last_seen,
            last_value,
        )
        with np.errstate(all="ignore"):
            parameters, quality = _parameters(fit, theta), _quality(fit)
        flat = ~(fit.assessment.unexplained < MAX_UNEXPLAINED)
        unidentified = flat[fit.model.places[:-1]].any(1)
        unidentified |= fit.free_m & (parameters["m"] > MAX_MARKET * chains.unit)

        def of_series(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, chains.tau.shape)[cells]

        known = of_series(fit.known)
        status = status_where(
            {
                Status.TOO_SHORT: ~known,
                Status.NOT_IDENTIFIED: unidentified[cells],
                Status.NOT_CONVERGED: ~of_series(fit.solution.converged),
            }
        )
        columns = {"generation": places.generation + 1.0, "n": chains.n[cells]}
        for shown, group in ((status == Status.OK, parameters), (known, quality)):
            columns |= {name: np.where(shown, of_series(x), np.nan) for name, x in group.items()}
        flags = flags_where({Flag.MARKET_ASSUMED: known & fit.assumed_m[cells]})
        return cls(estimates, columns, status=status, flags=flags)

    def distribution(self, h: int) -> ChainDistribution:
        return ChainDistribution(self.estimates, h)

    def describe(self) -> Columns:
        return self.columns

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"]:
        """The levels S."""
        fit, length, starts = self.estimates, series.length, offsets_of(series.length)
        values = np.empty(starts[-1])
        for chosen in fit.blocks(np.arange(len(series)), int(length.max(initial=0))):
            ages = np.arange(1, length[chosen].max() + 1)[:, None]
            level, _ = fit.level(chosen, fit.now[chosen] - length[chosen] + ages)
            level *= fit.unit[fit.chain[chosen]]
            values[ranges(starts[chosen], length[chosen])] = level.T[(ages <= length[chosen]).T]
        return values


@dataclass(frozen=True, eq=False)
class FittedGenerations(Routed):
    """A route for each size of chain."""

    chain: Shaped[np.ndarray, " series"]
    """The id of each series' first generation, as text."""

    def describe(self) -> Columns:
        described, blank = super().describe(), np.full(len(self.chain), np.nan)
        return {"chain": self.chain} | {name: described.get(name, blank) for name in _COLUMNS}

    def fitted_values(self, series: SeriesBatch) -> Float[np.ndarray, " value"]:
        return fitted_values_of(self.routes, series)

    def models(self) -> tuple[tuple[str, ...], np.ndarray]:
        return Fitted.models(self)


def _parameters(fit: ChainFit, theta: np.ndarray) -> Columns:
    """By generation and chain, with standard errors by the delta method."""
    model, covariance, unit = fit.model, fit.assessment.covariance, fit.chains.unit
    p, q, markets = model.parameters(theta, fit.chain)
    places, slopes = model.places[:-1], np.stack(markets[1:], 1)[:-1]
    own = covariance[places[:, :, None], places[:, None]]
    values = p, q[:-1], markets.size[:-1] * unit
    variances = (
        p**2 * own[:, 0, 0],
        own[:, 1, 1],
        np.einsum("gic,gijc,gjc->gc", slopes, own, slopes) * unit**2,
    )
    columns: Columns = {}
    for name, value, variance, at in zip(PARAMETERS, values, variances, places.T, strict=True):
        estimated = fit.free[at] & (value != 0)
        columns |= {name: value, f"{name}_se": np.where(estimated, np.sqrt(variance), np.nan)}
    return columns


def _quality(fit: ChainFit) -> Columns:
    """`sse` is each generation's own, and the rest are the chain's."""
    sse, n, free = fit.assessment.sse * fit.chains.unit**2, fit.lanes.n, fit.free.sum(0)
    return {
        "sse": sse,
        "sigma": np.sqrt(sse.sum(0) / (n - free)),
        "aic": n * (np.log(2 * np.pi * sse.sum(0) / n) + 1) + 2 * (free + 1),
        "autocorrelation": fit.assessment.noise.autocorrelation,
        "iterations": fit.solution.iterations,
    }
