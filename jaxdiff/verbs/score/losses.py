"""Losses averaged over steps, then origins, then series, as in Guo et al. (2018)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdiff.forecasters.origins import pinball
from jaxdiff.verbs.score.columns import Forecasts
from jaxdiff.verbs.score.partitions import Partition

COUNTS = ("n_series", "n_scored", "n_null")
"""The metrics that are totals, and not means."""

RATIOS = {"wape": 1, "bias_percent": 100}
"""The metrics that are one sum over another, each with its unit. Each has `RATIO_PARTS`."""
RATIO_PARTS = ("", " sales", " with sales")
"""Ends the names of the series' errors, their sales, and both added, which gives the covariance."""


class Moments(NamedTuple):
    """Each group's number of series, the sum of their means, and their squares about its mean."""

    series: np.ndarray
    total: np.ndarray
    squares: np.ndarray


class Average:
    """Means over the chosen rows of each group, in which every series counts alike."""

    def __init__(self, group: np.ndarray, part: Partition, chosen: np.ndarray) -> None:
        self.groups, self.rows = int(group.max()) + 1, np.flatnonzero(chosen)
        count = int(part.series.max()) + 1
        self.member, members = pd.factorize(group[self.rows] * count + part.series[self.rows])
        self.group = members // count
        origin, origins = pd.factorize(part.origin[self.rows])
        span = max(len(origins), 1)
        cell, cells = pd.factorize(self.member * span + origin)
        self.weight = 1 / (np.bincount(cell)[cell] * np.bincount(cells // span)[self.member])
        self.series = np.bincount(self.group, minlength=self.groups)

    def by_series(self, loss: np.ndarray) -> np.ndarray:
        """Over each origin's steps, then over the origins."""
        return np.bincount(self.member, loss[self.rows] * self.weight)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Of each series' rows."""
        return np.bincount(self.member, values[self.rows])

    def over_series(self, means: np.ndarray) -> Moments:
        total = np.bincount(self.group, means, self.groups)
        deviations = means - (total / self.series)[self.group]
        return Moments(self.series, total, np.bincount(self.group, deviations**2, self.groups))

    def __call__(self, loss: np.ndarray) -> Moments:
        return self.over_series(self.by_series(loss))


class Scorer:
    """All models are scored on the same rows, so that none gains by skipping the hard ones.

    A model that is not `active` has no forecast at all, and would leave no row for the others.
    Every partition of a backtest gives the same metrics, in the same order.
    """

    def __init__(
        self,
        part: Partition,
        active: set[str],
        group: np.ndarray,
        bands: dict[str, np.ndarray],
        naive_errors: np.ndarray,
    ) -> None:
        self.part, self.active, self.group, known = part, active, group, np.isfinite(part.y)
        self.null = {name: model.null & known for name, model in part.models.items()}
        self.scored = known.copy()
        for name in active:
            self.scored &= ~self.null[name]
        offered = [set(q) for name in active if (q := part.models[name].quantiles)]
        self.shared = sorted(set.intersection(*offered)) if offered else []

        positive = pd.Series(np.where(part.y > 0, part.y, np.nan))
        self.floor = positive.groupby(part.series).transform("min").to_numpy() / 2
        rows = {"": self.scored, "log_": self.scored & (part.y >= 0) & (self.floor > 0)}
        self.whole = {scale: Average(group, part, chosen) for scale, chosen in rows.items()}
        self.bands = {
            scale: {name: Average(group, part, chosen & band) for name, band in bands.items()}
            for scale, chosen in rows.items()
        }
        self.naive_errors = naive_errors
        self.scaled = Average(group, part, self.scored & (naive_errors > 0))
        self.paired: dict[str, dict[str, tuple[Average, np.ndarray]]] = {}

    def moments(self, baseline: str | None) -> dict[tuple[str, str], Moments]:
        """By model and metric. Those of `rmse` are of the squared error."""
        by_model = {name: dict(self._metrics(name)) for name in self.part.models}
        for name, metrics in by_model.items():
            for other in by_model:
                if other != name and baseline in (None, other):
                    metrics.update(self._differences(name, other))
        return {
            (name, metric): moments
            for name, metrics in by_model.items()
            for metric, moments in metrics.items()
        }

    def _metrics(self, name: str) -> Iterator[tuple[str, Moments]]:
        model, average = self.part.models[name], self.whole[""]
        self.paired[name] = {}
        if name in self.active:
            for scale in self.whole:
                yield from self._pinball(name, scale)
            yield from self._errors(name, model)
        counts = (
            average.series * (name in self.active),
            np.bincount(self.group, self.scored) * (name in self.active),
            np.bincount(self.group, self.null[name]),
        )
        for metric, count in zip(COUNTS, counts, strict=True):
            yield metric, Moments(average.series, count, np.zeros(average.groups))

    def _differences(self, name: str, other: str) -> Iterator[tuple[str, Moments]]:
        """Paired by series. Both models' `_metrics` must have been taken."""
        for metric, (average, means) in self.paired[name].items():
            if metric in self.paired[other]:
                difference = means - self.paired[other][metric][1]
                yield f"{metric}_vs_{other}", average.over_series(difference)

    def _comparable(
        self, name: str, metric: str, average: Average, loss: np.ndarray
    ) -> tuple[str, Moments]:
        means = average.by_series(loss)
        self.paired[name][metric] = average, means
        return metric, average.over_series(means)

    def _pinball(self, name: str, scale: str) -> Iterator[tuple[str, Moments]]:
        def scaled(values: np.ndarray) -> np.ndarray:
            return np.log(np.maximum(values, self.floor)) if scale else values

        quantiles, average = self.part.models[name].quantiles, self.whole[scale]
        actual, total, each = scaled(self.part.y), np.zeros(len(self.group)), []
        for probability in sorted(quantiles):
            loss = pinball(actual, scaled(quantiles[probability]), probability)
            each.append((f"{scale}pinball_q{probability:.12g}", average(loss)))
            if probability in self.shared:
                total += loss / len(self.shared)
        if quantiles and self.shared:
            yield self._comparable(name, f"{scale}pinball", average, total)
            for label, band in self.bands[scale].items():
                yield f"{scale}pinball_steps_{label}", band(total)
        yield from each

    def _errors(self, name: str, model: Forecasts) -> Iterator[tuple[str, Moments]]:
        y, quantiles, average = self.part.y, model.quantiles, self.whole[""]
        if 0.5 in quantiles:
            yield self._comparable(name, "mae", average, abs(quantiles[0.5] - y))
        for high in sorted(quantiles):
            if high > 0.5 and (low := round(1 - high, 12)) in quantiles:
                inside = (quantiles[low] <= y) & (y <= quantiles[high])
                yield f"coverage_{200 * high - 100:g}", average(inside)
        if model.mean is not None:
            yield "bias", average(model.mean - y)
            yield "rmse", average((model.mean - y) ** 2)
        if 0.5 in quantiles:
            yield from self._ratio("wape", abs(quantiles[0.5] - y))
            yield "mase", self.scaled(abs(quantiles[0.5] - y) / self.naive_errors)
        if (centre := quantiles.get(0.5) if model.mean is None else model.mean) is not None:
            yield from self._ratio("bias_percent", centre - y)

    def _ratio(self, metric: str, errors: np.ndarray) -> Iterator[tuple[str, Moments]]:
        average = self.whole[""]
        above, below = average.sums(errors), average.sums(abs(self.part.y))
        for part, sums in zip(RATIO_PARTS, (above, below, above + below), strict=True):
            yield metric + part, average.over_series(sums)
