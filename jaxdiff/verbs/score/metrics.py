"""`score`: losses averaged over steps, then origins, then series, as in Guo et al. (2018)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.errors import InputError
from jaxdiff.forecasters.origins import pinball
from jaxdiff.options.analysis import ScoreOptions
from jaxdiff.verbs.score.table import Backtest, Forecasts

Figure = tuple[np.ndarray, np.ndarray]
"""Each group's value and standard error."""


class Average:
    """Means over the chosen rows of each group, in which every series counts alike."""

    def __init__(self, group: np.ndarray, table: Backtest, chosen: np.ndarray) -> None:
        self.groups, self.rows = int(group.max()) + 1, np.flatnonzero(chosen)
        count = len(table.ids)
        self.member, members = pd.factorize(group[self.rows] * count + table.series[self.rows])
        self.group = members // count
        origin, origins = pd.factorize(table.origin[self.rows])
        span = max(len(origins), 1)
        cell, cells = pd.factorize(self.member * span + origin)
        self.weight = 1 / (np.bincount(cell)[cell] * np.bincount(cells // span)[self.member])
        self.series = np.bincount(self.group, minlength=self.groups)

    def by_series(self, loss: np.ndarray) -> np.ndarray:
        """Over each origin's steps, then over the origins."""
        return np.bincount(self.member, loss[self.rows] * self.weight)

    def over_series(self, means: np.ndarray) -> Figure:
        """The mean, and its standard error sd/sqrt(series)."""
        value = np.bincount(self.group, means, self.groups) / self.series
        squares = np.bincount(self.group, (means - value[self.group]) ** 2, self.groups)
        return value, np.sqrt(squares / (self.series - 1) / self.series)

    def __call__(self, loss: np.ndarray) -> Figure:
        return self.over_series(self.by_series(loss))


class Scorer:
    """All models are scored on the same rows, so that none gains by skipping the hard ones."""

    def __init__(self, table: Backtest, group: np.ndarray, bands: dict[str, np.ndarray]) -> None:
        self.table, self.group, known = table, group, np.isfinite(table.y)
        self.null = {name: model.null & known for name, model in table.models.items()}
        # A model without any forecast would leave no row for the others.
        self.active = [name for name, null in self.null.items() if (known & ~null).any()]
        self.scored = known.copy()
        for name in self.active:
            self.scored &= ~self.null[name]
        offered = [set(q) for name in self.active if (q := table.models[name].quantiles)]
        self.shared = sorted(set.intersection(*offered)) if offered else []

        positive = pd.Series(np.where(table.y > 0, table.y, np.nan))
        self.floor = positive.groupby(table.series).transform("min").to_numpy() / 2
        rows = {"": self.scored, "log_": self.scored & (table.y >= 0) & (self.floor > 0)}
        self.whole = {scale: Average(group, table, chosen) for scale, chosen in rows.items()}
        self.bands = {
            scale: {name: Average(group, table, chosen & band) for name, band in bands.items()}
            for scale, chosen in rows.items()
        }
        self.paired: dict[str, dict[str, tuple[Average, np.ndarray]]] = {}

    def figures(self, name: str) -> Iterator[tuple[str, Figure]]:
        model, average = self.table.models[name], self.whole[""]
        self.paired[name] = {}
        if name in self.active:
            for scale in self.whole:
                yield from self._pinball(name, scale)
            yield from self._errors(name, model)
        counts = {
            "n_series": average.series * (name in self.active),
            "n_scored": np.bincount(self.group, self.scored) * (name in self.active),
            "n_null": np.bincount(self.group, self.null[name]),
        }
        for metric, count in counts.items():
            yield metric, (count, np.full(average.groups, np.nan))

    def differences(self, name: str, other: str) -> Iterator[tuple[str, Figure]]:
        """Paired by series. Both models' `figures` must have been taken."""
        for metric, (average, means) in self.paired[name].items():
            if metric in self.paired[other]:
                difference = means - self.paired[other][metric][1]
                yield f"{metric}_vs_{other}", average.over_series(difference)

    def _comparable(
        self, name: str, metric: str, average: Average, loss: np.ndarray
    ) -> tuple[str, Figure]:
        means = average.by_series(loss)
        self.paired[name][metric] = average, means
        return metric, average.over_series(means)

    def _pinball(self, name: str, scale: str) -> Iterator[tuple[str, Figure]]:
        def scaled(values: np.ndarray) -> np.ndarray:
            return np.log(np.maximum(values, self.floor)) if scale else values

        quantiles, average = self.table.models[name].quantiles, self.whole[scale]
        actual, total, each = scaled(self.table.y), np.zeros(len(self.group)), []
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

    def _errors(self, name: str, model: Forecasts) -> Iterator[tuple[str, Figure]]:
        y, quantiles, average = self.table.y, model.quantiles, self.whole[""]
        if 0.5 in quantiles:
            yield self._comparable(name, "mae", average, abs(quantiles[0.5] - y))
        for high in sorted(quantiles):
            if high > 0.5 and (low := round(1 - high, 12)) in quantiles:
                inside = (quantiles[low] <= y) & (y <= quantiles[high])
                yield f"coverage_{200 * high - 100:g}", average(inside)
        if model.mean is not None:
            yield "bias", average(model.mean - y)
            square, se = average((model.mean - y) ** 2)
            # The delta method; an exact forecast keeps its standard error of 0.
            yield "rmse", (np.sqrt(square), se / (2 * np.sqrt(np.where(square > 0, square, 1))))


def score_table(table: Backtest, options: ScoreOptions) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The scores, and the fields of the run's summary."""
    if options.baseline not in (None, *table.models):
        raise InputError(f"baseline is {options.baseline!r}: use one of {', '.join(table.models)}.")
    band, warnings = _bands(table.step, options.bands), []
    keys: dict[str, Any] = {"step": table.step, "band": band}
    keys |= {name: table.frame[name].array for name in ("unique_id", "cutoff", "ds")}
    if "age" in options.by:
        keys["age"], guessed = table.ages()
        if guessed:
            warnings.append("Each series' first cutoff is taken as age 1: give sales to be exact.")
    group, labels = _groups({name: keys[name] for name in options.by}, len(table.y))
    apart = len(band.categories) > 1 and not {"step", "band"} & set(options.by)
    bands = {name: band.codes == i for i, name in enumerate(band.categories) if apart}

    with np.errstate(all="ignore"):
        scorer = Scorer(table, group, bands)
        figures = {name: dict(scorer.figures(name)) for name in table.models}
        for name, own in figures.items():
            for other in figures:
                if other != name and options.baseline in (None, other):
                    own.update(scorer.differences(name, other))
    nulls = [f"{name} {null.sum():,}" for name, null in scorer.null.items() if null.any()]
    if nulls:
        warnings.append(
            f"Some forecasts are null ({', '.join(nulls)}), so all models are scored on "
            f"{scorer.scored.sum():,} of {len(table.y):,} rows: see n_null, or raise min_train."
        )
    parts = [_long(name, labels, own) for name, own in figures.items()]
    return pd.concat(parts, ignore_index=True), {"series": len(table.ids), "warnings": warnings}


def _bands(step: np.ndarray, ends: tuple[int, ...]) -> pd.Categorical:
    lasts = [end for end in ends if end < step.max()] + [int(step.max())]
    firsts = [1] + [last + 1 for last in lasts[:-1]]
    names = [f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True)]
    return pd.Categorical.from_codes(np.searchsorted(lasts, step), names, ordered=True)


def _groups(keys: dict[str, Any], rows: int) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's group, and the groups' keys in order."""
    if not keys:
        return np.zeros(rows, np.int64), pd.DataFrame(index=[0])
    frame = pd.DataFrame(keys)
    group = frame.groupby(list(keys), observed=True).ngroup().to_numpy(np.int64)
    return group, frame.take(np.unique(group, return_index=True)[1])


def _long(model: str, labels: pd.DataFrame, figures: dict[str, Figure]) -> pd.DataFrame:
    group, metric = np.divmod(np.arange(len(labels) * len(figures)), len(figures))
    value, se = np.array(list(figures.values()), float).transpose(1, 2, 0).reshape(2, -1)
    table = labels.take(group).reset_index(drop=True)
    table.insert(0, "model", model)
    return table.assign(metric=pd.Index(list(figures)).take(metric), value=value, se=se)
