"""The table of `score`: each metric's value and standard error, by model and group."""

from collections import Counter
from contextlib import closing

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, show_ids
from jaxdiff.data.products import label_column
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.options.analysis import SCORE_KEYS, ScoreOptions
from jaxdiff.options.types import Json
from jaxdiff.verbs.families import Labels
from jaxdiff.verbs.score.accumulator import Accumulator
from jaxdiff.verbs.score.losses import COUNTS, RATIO_PARTS, RATIOS, Moments, Scorer
from jaxdiff.verbs.score.overrides import OverrideErrors
from jaxdiff.verbs.score.partitions import Partition, partitions
from jaxdiff.verbs.score.pooling import GroupScores, group_rows, pool
from jaxdiff.verbs.score.scale import naive_errors
from jaxdiff.verbs.score.table import Backtest

_AGES_GUESSED = "Each series' first cutoff is taken as age 1: give sales to be exact."


class Grouping:
    """The columns of `by`: integers while rows are scored, and the table's values afterwards."""

    def __init__(
        self, table: Backtest, options: ScoreOptions, products: pd.DataFrame | None
    ) -> None:
        self.table, self.by = table, options.by
        self.warnings: list[str] = []
        self.families = self._families(products)
        self.band_ends = [end for end in options.bands if end < table.last_step] + [table.last_step]
        firsts = [1] + [last + 1 for last in self.band_ends[:-1]]
        spans = zip(firsts, self.band_ends, strict=True)
        self.band_names = [
            f"{first}-{last}" if first < last else str(first) for first, last in spans
        ]
        self.launch: np.ndarray | None = None
        if "age" in self.by:
            self.launch, guessed = table.launches()
            self.warnings += [_AGES_GUESSED] * guessed

    def _families(self, products: pd.DataFrame | None) -> dict[str, Labels]:
        """Each series' label in the columns of `products` that `by` names."""
        columns = {name: label_column(products, name) for name in self.by if name not in SCORE_KEYS}
        for name, column in columns.items():
            if column is None:
                raise InputError(
                    f"by is {name!r}: use any of {', '.join(SCORE_KEYS)}, or give products with "
                    "that column."
                )
            if name in ("model", "metric", "value", "se"):
                raise InputError(f"The scores have their own column {name}: rename it in products.")
        if products is None or not columns:
            return {}
        rows = IdFinder(pd.Index(products["unique_id"])).find(self.table.ids)
        if len(unlisted := self.table.ids[rows < 0]):
            self.warnings.append(
                f"products lacks {len(unlisted):,} of the series ({show_ids(unlisted)}), "
                "so they are scored as having no label."
            )
        return {
            name: Labels.of(pd.Series(products[column].array.take(rows, allow_fill=True)), name)
            for name, column in columns.items()
        }

    def keys(self, part: Partition) -> pd.DataFrame:
        keys = {"step": part.step, "band": np.searchsorted(self.band_ends, part.step)}
        keys |= {"unique_id": part.series, "cutoff": part.cutoff, "ds": part.ds}
        keys |= {name: labels.codes[part.series] for name, labels in self.families.items()}
        if self.launch is not None:
            keys["age"] = part.origin - self.launch[part.series] + 1
        return pd.DataFrame({name: keys[name] for name in self.by}, pd.RangeIndex(len(part.y)))

    def bands(self, part: Partition) -> dict[str, np.ndarray]:
        """The rows of each band, where bands get metrics of their own."""
        if len(self.band_names) == 1 or {"step", "band"} & set(self.by):
            return {}
        band = np.searchsorted(self.band_ends, part.step)
        return {name: band == code for code, name in enumerate(self.band_names)}

    def labels(self, keys: pd.DataFrame) -> pd.DataFrame:
        labels = {name: codes.to_numpy() for name, codes in keys.items()}
        if "band" in labels:
            labels["band"] = pd.Categorical.from_codes(labels["band"], self.band_names, True)
        labels |= {name: each.names[labels[name]] for name, each in self.families.items()}
        if "unique_id" in labels:
            labels["unique_id"] = self.table.series["unique_id"].array.take(labels["unique_id"])
        for name in {"ds", "cutoff"} & set(labels):
            times = self.table.times[name]
            stamps, first = np.unique(to_stamps(times)[0], return_index=True)
            labels[name] = times.array.take(first[np.searchsorted(stamps, labels[name])])
        return pd.DataFrame(labels, pd.RangeIndex(len(keys)))


def score_table(
    table: Backtest, options: ScoreOptions, products: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, Json]:
    """The scores, and the fields of the run's summary."""
    if options.baseline not in (None, *table.models):
        raise InputError(f"baseline is {options.baseline!r}: use one of {', '.join(table.models)}.")
    grouping, scores = (
        Grouping(table, options, products),
        Accumulator(pool, lambda part: len(part.keys)),
    )
    n_scored, n_null, overrides = 0, Counter[str](), OverrideErrors(table.models)
    with np.errstate(all="ignore"), closing(partitions(table)) as parts:
        for part in parts:
            group, keys = group_rows(grouping.keys(part))
            scorer = Scorer(
                part, table.active, group, grouping.bands(part), naive_errors(table, part)
            )
            overrides.add(part)
            moments = scorer.moments(options.baseline)
            scores.add(GroupScores(keys, np.array(list(moments.values()), float)))
            n_scored += int(scorer.scored.sum())
            n_null.update({name: int(null.sum()) for name, null in scorer.null.items()})
        pooled = scores.result()
        group, labels = group_rows(grouping.labels(pooled.keys))
        order = np.argsort(group)
        estimates: dict[str, dict[str, np.ndarray]] = {name: {} for name in table.models}
        totals = {
            key: Moments(*x[:, order]) for key, x in zip(moments, pooled.moments, strict=True)
        }
        for (name, metric), each in totals.items():
            if metric in RATIOS:
                sums = (totals[name, metric + end] for end in RATIO_PARTS)
                estimates[name][metric] = RATIOS[metric] * _ratio(*sums)
            elif metric.partition(" ")[0] not in RATIOS:
                estimates[name][metric] = _estimate(metric, each)

    warnings = table.warnings + grouping.warnings
    if nulls := [f"{name} {count:,}" for name, count in n_null.items() if count]:
        warnings.append(
            f"Some forecasts are null ({', '.join(nulls)}), so all models are scored on "
            f"{n_scored:,} of {table.n_rows:,} rows: see n_null, or raise min_train."
        )
    tables = [_long(name, labels, metrics) for name, metrics in estimates.items()]
    fields = {"series": len(table.ids), "notes": overrides.notes(), "warnings": warnings}
    return pd.concat(tables, ignore_index=True), fields


def _estimate(metric: str, moments: Moments) -> np.ndarray:
    """Each group's value, and its standard error sd / sqrt(series)."""
    if metric in COUNTS:
        return np.array([moments.total, np.full_like(moments.total, np.nan)])
    mean = moments.total / moments.series
    se = np.sqrt(moments.squares / (moments.series - 1) / moments.series)
    if metric == "rmse":
        # The delta method; an exact forecast keeps its standard error of 0.
        return np.array([np.sqrt(mean), se / (2 * np.sqrt(np.where(mean > 0, mean, 1)))])
    return np.array([mean, se])


def _ratio(above: Moments, below: Moments, both: Moments) -> np.ndarray:
    """Each group's ratio of sums, and its standard error over series by the delta method."""
    ratio = np.where(below.total > 0, above.total / below.total, np.nan)
    products = (both.squares - above.squares - below.squares) / 2
    squares = np.maximum(above.squares - 2 * ratio * products + ratio**2 * below.squares, 0)
    variance = np.where(above.series > 1, squares / (above.series - 1), np.nan)
    return np.array([ratio, np.sqrt(variance * above.series) / below.total])


def _long(model: str, labels: pd.DataFrame, estimates: dict[str, np.ndarray]) -> pd.DataFrame:
    group, metric = np.divmod(np.arange(len(labels) * len(estimates)), len(estimates))
    value, se = np.array(list(estimates.values())).transpose(1, 2, 0).reshape(2, -1)
    table = labels.take(group).reset_index(drop=True)
    table.insert(0, "model", model)
    return table.assign(metric=pd.Index(list(estimates)).take(metric), value=value, se=se)
