"""The size and shape to expect of a launch, and the earlier products that it is nearest to.

A launch's size and its shape by band of age are regressed on the attributes, and the networks take
the result as an input. `group` always counts as an attribute. A product that was already selling
when the data begin tells of its labels' size, but not of a launch's shape. Where launches on many
dates span over two years, their size may drift, and a new one gets the latest level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int, Shaped

from jaxdiff.data.ids import id_text
from jaxdiff.engine.slices import Slices
from jaxdiff.forecasters.attributes.coding import (
    Coding,
    NumberCoding,
    coding_from_json,
    coding_of,
    coding_to_json,
)
from jaxdiff.forecasters.attributes.profile import BANDS, band_means, sizes
from jaxdiff.forecasters.attributes.regression import Basis, backfit
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json

ATTRIBUTES = "attributes"
"""The part of a prior that holds the model."""
N_NUMBERS = 2
"""The networks also see this many of the numeric attributes, the most useful first."""
N_HINTS = N_NUMBERS + 3
N_NEAREST = 5
_TRANSFER_SD = 0.4
"""Of the factor by which launches feel the effects that all products show. It is 1 by default."""
_LEAST_SHARE = 0.02
"""Of a product's size, added to its later sales before their log is taken."""
_DIGITS = 4
_ERAS = 6


class Expectation(NamedTuple):
    size: Float[np.ndarray, " series"]
    shape: Float[np.ndarray, "series band"]
    """The log sales relative to the size, less those of the average product."""
    hints: Float[np.ndarray, "series hint"]
    """The numbers' ranks, what all attributes and the labels alone add to the size, and how rare
    the rarest label is."""

    @classmethod
    def none(cls, count: int) -> "Expectation":
        return cls(np.zeros(count), np.zeros((count, BANDS)), np.zeros((count, N_HINTS)))


class Roles(NamedTuple):
    """How each earlier product counts."""

    launch_seen: Bool[np.ndarray, " product"]
    fold: Int[np.ndarray, " product"]
    weight: Float[np.ndarray, " product"]
    launch: Float[np.ndarray, " product"]
    """Its date, where enough launches were seen to show a drift in their size; else NaN."""


@dataclass(frozen=True, eq=False)
class Attributes:
    """Effects have a column for the size, and one for each band of the shape."""

    intercept: Float[np.ndarray, " target"]
    codings: tuple[Coding, ...]
    effects: tuple[np.ndarray, ...]
    gains: dict[str, float]
    """The share of the squared error on held-out products that each attribute took away."""
    ids: tuple[str, ...]
    means: Float[np.ndarray, "product band"]
    values: Float[np.ndarray, "attribute product"]
    """The earlier products' sales and attributes."""

    @classmethod
    def none(cls) -> "Attributes":
        """With no earlier products."""
        return cls(np.zeros(1 + BANDS), (), (), {}, (), np.empty((0, BANDS)), np.empty((0, 0)))

    @classmethod
    def learn(
        cls,
        history: SeriesBatch,
        data: Slices,
        roles: Roles,
        names: Sequence[str],
    ) -> tuple["Attributes", Expectation]:
        """Also what it would have expected of each product, had it not seen that one."""
        size, means = sizes(data), band_means(data)
        shape = np.log(means * np.exp(-size)[:, None] + _LEAST_SHARE)
        targets = np.column_stack([size, np.where(roles.launch_seen[:, None], shape, np.nan)])
        codings = [
            c for name in dict.fromkeys([*names, "group"]) if (c := coding_of(name, history))
        ]
        fit = _CrossFit.of(history, codings, targets, roles)
        gains = dict.fromkeys(names, 0.0)
        gains |= {c.name: round(gain, _DIGITS) for c, gain in zip(codings, fit.gains, strict=True)}
        kept = sorted((c for c in codings if gains[c.name] > 0), key=lambda c: -gains[c.name])
        if kept != codings:
            fit = _CrossFit.of(history, kept, targets, roles)
        values = np.reshape([coding.values(history) for coding in kept], (-1, len(history)))
        ids = tuple(id_text(history.ids).to_pylist())
        model = cls(fit.intercept, tuple(kept), fit.effects, gains, ids, means, values)
        return cls.from_json(model.to_json()), model._expectation(history, *fit.held_out, itself=1)

    def expect(self, series: SeriesBatch) -> Expectation:
        parts = [c.term(series).apply(x) for c, x in zip(self.codings, self.effects, strict=True)]
        return self._expectation(series, self.intercept[0], parts, itself=0)

    def _expectation(
        self, series: SeriesBatch, typical: np.ndarray | float, parts: list[np.ndarray], itself: int
    ) -> Expectation:
        """`itself` is 1 for series that are among the earlier products."""
        hints, ranks = np.zeros((N_HINTS, len(series))), []
        effects = sum(parts, np.zeros((len(series), 1 + BANDS)))
        for coding, part, earlier in zip(self.codings, parts, self.values, strict=True):
            if isinstance(coding, NumberCoding):
                ranks.append(coding.ranks(series))
                continue
            term = coding.term(series)
            counts = np.bincount(earlier[earlier >= 0].astype(int), minlength=term.size + 1)
            others = np.maximum(counts[term.codes] - itself, 0)
            hints[-2] += part[:, 0]
            hints[-1] = np.maximum(hints[-1], 2 / np.sqrt(1 + others))
        for i, rank in enumerate(ranks[:N_NUMBERS]):
            hints[i] = rank
        hints[-3] = effects[:, 0] / 2
        return Expectation(typical + effects[:, 0], effects[:, 1:], hints.T)

    def means_of(self, ids: Shaped[np.ndarray, " series"]) -> Float[np.ndarray, "series band"]:
        """NaN for an id that is no earlier product's."""
        at = pd.Index(self.ids, dtype=object).get_indexer(ids.astype(object))
        means = np.full((len(ids), BANDS), np.nan)
        means[at >= 0] = self.means[at[at >= 0]]
        return means

    def nearest(self, series: SeriesBatch) -> tuple[np.ndarray, np.ndarray]:
        """For each series, the ids of the most similar products and their similarities, 0 to 1.

        Attributes count by what they gained. Nothing is listed where there are none.
        """
        count = min(N_NEAREST, len(self.ids)) * bool(self.codings)
        shares = np.array([self.gains[coding.name] for coding in self.codings])
        own = np.reshape(
            [coding.values(series) for coding in self.codings], (len(shares), len(series))
        )
        best, similarity = np.zeros((len(series), count), int), np.zeros((len(series), count))
        for block in (
            np.array_split(np.arange(len(series)), len(series) // 256 + 1) if count else ()
        ):
            distance = np.zeros((len(block), len(self.ids)))
            for i, coding in enumerate(self.codings):
                distance += shares[i] * coding.distance(own[i, block, None], self.values[i])
            best[block] = np.argsort(distance, 1, stable=True)[:, :count]
            similarity[block] = 1 - np.take_along_axis(distance, best[block], 1) / shares.sum()
        return np.array(self.ids)[best], np.maximum(similarity, 0)

    def to_json(self) -> Json:
        terms = [
            coding_to_json(coding) | {"effects": _listed(effects.T), "products": _listed(values)}
            for coding, effects, values in zip(self.codings, self.effects, self.values, strict=True)
        ]
        return {
            "gains": self.gains,
            "intercept": _listed(self.intercept),
            "terms": terms,
            "ids": list(self.ids),
            "means": _listed(self.means.T),
        }

    @classmethod
    def from_json(cls, saved: Json) -> "Attributes":
        terms, ids = [dict(term) for term in saved["terms"]], tuple(saved["ids"])
        effects = tuple(np.array(t.pop("effects"), float).reshape(1 + BANDS, -1).T for t in terms)
        values = np.array([term.pop("products") for term in terms], float).reshape(-1, len(ids))
        intercept = np.array(saved["intercept"], float).reshape(1 + BANDS)
        if not all(np.isfinite(x).all() for x in (intercept, *effects)):
            raise ValueError("an attribute's effect is no number")
        means = np.array(saved["means"], float).reshape(BANDS, len(ids)).T
        codings = tuple(map(coding_from_json, terms))
        return cls(intercept, codings, effects, dict(saved["gains"]), ids, means, values)


class _CrossFit(NamedTuple):
    intercept: np.ndarray
    effects: tuple[np.ndarray, ...]
    held_out: tuple[np.ndarray, list[np.ndarray]]
    """The typical size and each attribute's effects, from the fits that left each product out."""
    gains: list[float]

    @classmethod
    def of(
        cls,
        history: SeriesBatch,
        codings: Sequence[Coding],
        targets: np.ndarray,
        roles: Roles,
    ) -> "_CrossFit":
        """A product that was already selling tells of its labels' size, but for an offset."""
        known, each = ~np.isnan(targets), np.arange(len(history))
        launch_seen, fold, weight, launch = roles
        shape = len(history), fold.max() + 2, 1 + BANDS
        weights = known[:, None] * (fold[:, None, None] != np.arange(shape[1])[:, None])
        weights = weights * weight[:, None, None]
        offset = Basis(10.0 * (~launch_seen & launch_seen.any())[:, None])
        terms = [offset, _drift(launch), *(coding.term(history) for coding in codings)]
        y = np.broadcast_to(np.nan_to_num(targets)[:, None], shape)
        intercept, effects = backfit(terms, *(x.reshape(len(history), -1) for x in (y, weights)))
        intercept = intercept.reshape(shape[1:])
        pairs = zip(terms, effects, strict=True)
        unseen, drift, *parts = (term.apply(x).reshape(shape)[each, fold] for term, x in pairs)
        total = sum(parts, np.zeros_like(unseen))
        misses = targets - intercept[fold] - unseen - drift - total

        def error(misses: np.ndarray) -> float:
            """The size counts as much as the whole shape."""
            return float(np.nansum(misses**2 * np.array([BANDS, *[1] * BANDS]))) + 1e-9

        gains = [1 - error(misses) / error(misses + part) for part in parts]
        transfer, launches = np.ones(1 + BANDS), launch_seen & known[:, 0]
        if launches.sum() > 2:
            left = (targets - intercept[fold] - drift)[launches, 0]
            shift, transfer[0] = _line(total[launches, 0], left, weight[launches])
            intercept[:, 0] += shift
        whole = tuple(x.reshape(len(x), *shape[1:])[:, -1] * transfer for x in effects[2:])
        typical = intercept[fold, 0] + drift[:, 0]
        return cls(intercept[-1], whole, (typical, [x * transfer for x in parts]), gains)


def _drift(launch: Float[np.ndarray, " product"]) -> Basis:
    """A line and a random walk in the date of launch. Both are 0 at the latest, and ever after."""
    if np.isnan(launch).all():
        return Basis(np.zeros((len(launch), 1)))
    age = np.nan_to_num(np.nanmax(launch) - launch)
    steps = np.clip(_ERAS * age[:, None] / max(age.max(), 1) - np.arange(_ERAS), 0, 1)
    return Basis(np.column_stack([steps.sum(1), steps]))


def _line(expected: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The intercept and slope of the launches' sizes in what the attributes add to them."""
    means = np.average([expected, sizes], 1, weights)
    x, y = ([expected, sizes] - means[:, None]) * np.sqrt(weights / weights.mean())
    noise = np.mean((y - x * (x @ y) / (x @ x + 1e-9)) ** 2) * len(x) / (len(x) - 2) + 1e-6
    slope = max((x @ y + noise / _TRANSFER_SD**2) / (x @ x + noise / _TRANSFER_SD**2), 0)
    return means[1] - slope * means[0], slope


def _listed(values: np.ndarray) -> list[object]:
    """To five digits, with None for NaN."""
    if values.ndim > 1:
        return [_listed(row) for row in values]
    return [None if x != x else float(f"{x:.5g}") for x in values.tolist()]
