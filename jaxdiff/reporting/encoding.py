"""Numbers and charts as the JSON that the page's script reads."""

import json

import numpy as np
from numpy.typing import ArrayLike

from jaxdiff.options.types import Json
from jaxdiff.reporting.chart import Chart, Layer
from jaxdiff.reporting.words import shortened

MOST_POINTS = 400


def dumps(content: object) -> str:
    """JSON that is safe inside a script element."""
    text = json.dumps(content, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return text.replace("<", r"\u003c")


def size_of(text: str) -> int:
    return len(text.encode(errors="replace"))


def written(values: ArrayLike, digits: int = 7) -> str:
    """In one string, since JSON's own numbers know neither NaN nor infinity."""
    numbers = tuple(np.asarray(values, float).tolist())
    text = " ".join([f"%.{digits}g"] * len(numbers)) % numbers
    return text.replace("nan", "-").replace("inf", "1e999")


def chart_json(chart: Chart) -> Json:
    return {
        "title": chart.title,
        "x": written(chart.x_limits, 12),
        "y": written(chart.y_limits),
        "xLabel": chart.x_label,
        "yLabel": chart.y_label,
        "dated": bool(chart.dated),
        "percent": chart.percent,
        "layers": [_layer(layer) for layer in chart.layers],
        "legend": [[at, round(chart.swatch_opacity(at), 2)] for at in chart.legend],
    }


def _layer(layer: Layer) -> Json:
    kept = _thinned(layer) if len(layer.y) > MOST_POINTS else slice(None)
    return {
        "kind": layer.kind,
        "label": shortened(layer.label, 40),
        "colour": layer.colour,
        "opacity": layer.opacity,
        "x": written(layer.x[kept], 12),
        "y": written(layer.y[kept]),
        "top": written(layer.top[kept] if len(layer.top) else ()),
    }


def _thinned(layer: Layer) -> np.ndarray:
    """The lowest and highest point of each stretch, so that no spike is lost, and the gaps."""
    y = layer.top if layer.kind == "band" else layer.y
    known, gaps = np.flatnonzero(~np.isnan(y)), np.flatnonzero(np.isnan(y))
    if not len(known):
        return known
    stretch = np.arange(len(known)) * (MOST_POINTS // 2) // len(known)
    order, starts = np.lexsort((y[known], stretch)), np.flatnonzero(np.diff(stretch, prepend=-1))
    kept = np.unique(np.r_[known[order[starts]], known[order[starts - 1]], known[[0, -1]]])
    first_of_each = np.unique(np.searchsorted(kept, gaps), return_index=True)[1]
    return np.union1d(kept, gaps[first_of_each])
