"""A backtest's scores: charts by step, and a table by model."""

import numpy as np
import pandas as pd

from jaxdiff.data.results import numbers, texts
from jaxdiff.errors import InputError
from jaxdiff.options.types import Table
from jaxdiff.reporting.chart import MUTED, PALETTE, Chart, Layer, extent, from_zero, padded
from jaxdiff.reporting.sources import Source
from jaxdiff.reporting.words import compact, whole

LOSSES = {
    "log_pinball": "Log pinball loss",
    "pinball": "Pinball loss",
    "mae": "Mean absolute error",
}
_COUNTS = {"n_series": "Products", "n_scored": "Forecasts scored", "n_null": "Null forecasts"}
MOST_MODELS = 16


def read_scores(given: Table) -> pd.DataFrame:
    """`model`, `step`, `metric`, `value` and `se`. The step is NaN in scores over all steps."""
    source = Source("scores", given)
    columns = ("model", "step", "metric", "value", "se")
    if others := [column for column in source.columns if column not in columns]:
        raise InputError(f"The scores are by {others[0]}: score by step alone, or give backtest.")
    rows = source.reduced(columns)
    read = {"model": texts, "metric": texts}
    scores = pd.DataFrame({name: read.get(name, numbers)(rows, name) for name in columns})
    if scores.duplicated(["model", "step", "metric"]).any():
        raise InputError("The scores have two rows for one model and metric: give one run's table.")
    return scores


def main_metrics(scores: pd.DataFrame) -> list[str]:
    """The best loss there is, then the coverage of up to two intervals, the widest first."""
    present = set(scores["metric"][np.isfinite(scores["value"])])
    losses = [metric for metric in LOSSES if metric in present]
    return losses[:1] + sorted(filter(_level, present), key=_level, reverse=True)[:2]


def by_step(scores: pd.DataFrame, metric: str) -> Chart | None:
    """A line per model, in a band of one standard error either way."""
    rows = scores[(scores["metric"] == metric) & scores["step"].notna()].sort_values("step")
    layers = []
    for index, model in enumerate(scores["model"].unique()[:MOST_MODELS]):
        step, value, se = rows.loc[rows["model"] == model, ["step", "value", "se"]].to_numpy().T
        colour = PALETTE[index % len(PALETTE)]
        if np.isfinite(se).any():
            layers.append(Layer("band", "", colour, step, value - se, value + se, opacity=0.1))
        if np.isfinite(value).any():
            solid = index < len(PALETTE)
            layers.append(Layer("line" if solid else "dashes", model, colour, step, value))
    if not layers:
        return None
    steps, level = extent(rows["step"].to_numpy()), _level(metric)
    limits = from_zero(*extent(*(np.r_[layer.y, layer.top] for layer in layers)))
    if level:
        aim = np.full(2, level / 100)
        layers.append(Layer("dashes", "Target", MUTED, np.array(padded(*steps)), aim))
        limits = (0, 1.03)
    y_label = "Share of actual values inside" if level else "Lower is better" * (metric in LOSSES)
    title = f"{_title(metric)} by step"
    return Chart(title, layers, padded(*steps), limits, "Steps ahead", y_label, percent=bool(level))


def by_model(scores: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The heads and rows of the scores over all steps, the lowest loss first."""
    rows = scores[scores["step"].isna()]
    present = set(rows["metric"])
    metrics = [m for m in LOSSES if m in present]
    metrics += sorted(filter(_level, present), key=_level)[-5:]
    metrics += [m for m in _COUNTS if m in present]
    if not metrics:
        return [], []
    value, se = (rows.pivot(index="model", columns="metric", values=v) for v in ("value", "se"))
    body = [
        [model, *(_cell(m, value.loc[model, m], se.loc[model, m]) for m in metrics)]
        for model in value.sort_values(metrics[0]).index[:MOST_MODELS]
    ]
    return ["Model", *map(_title, metrics)], body


def _level(metric: str) -> float:
    """That of a coverage, and otherwise 0."""
    kind, _, level = metric.partition("_")
    return float(level) if kind == "coverage" and level.replace(".", "", 1).isdecimal() else 0


def _title(metric: str) -> str:
    if level := _level(metric):
        return f"Coverage of {level:g}%"
    return (LOSSES | _COUNTS).get(metric, metric)


def _cell(metric: str, value: float, se: float) -> str:
    if np.isnan(value):
        return ""
    if metric in _COUNTS:
        return whole(value)
    if _level(metric):
        return f"{value:.0%}"
    return compact(value) + (f" ± {compact(se, 2)}" if np.isfinite(se) else "")
