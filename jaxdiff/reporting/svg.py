"""A chart as SVG shapes. Only numbers are written here; the template escapes all text."""

from dataclasses import dataclass

import numpy as np

from jaxdiff.reporting.chart import Chart
from jaxdiff.reporting.ticks import Ticks, time_ticks, value_ticks

LEFT, TOP, RIGHT, BOTTOM, HEIGHT = 46, 24, 22, 38, 250
MOST_POINTS = 400


@dataclass(frozen=True)
class Drawing:
    """A path per layer, and ticks, within the plotting area, which is `width` by `height`."""

    chart: Chart
    width: int
    height: int
    paths: list[str]
    x_ticks: Ticks
    y_ticks: Ticks
    margins: tuple[int, int, int, int] = (LEFT, TOP, RIGHT, BOTTOM)


def draw(chart: Chart, outer_width: int) -> Drawing:
    width, height = outer_width - LEFT - RIGHT, HEIGHT - TOP - BOTTOM
    (left, right), (low, high) = chart.x_limits, chart.y_limits

    def across(x: np.ndarray) -> np.ndarray:
        return (chart.held(x, "x") - left) / (right - left) * width

    def down(y: np.ndarray) -> np.ndarray:
        return (high - chart.held(y, "y")) / (high - low) * height

    paths = [
        _path(one.kind, across(one.x), down(one.y), down(one.top), height) for one in chart.layers
    ]
    x_ticks = time_ticks(left, right, chart.dated, width // 75)
    y_ticks = value_ticks(low, high, chart.percent)
    return Drawing(
        chart,
        width,
        height,
        paths,
        [(round(float(across(np.array(x))), 1), label) for x, label in x_ticks],
        [(round(float(down(np.array(y))), 1), label) for y, label in y_ticks],
    )


def _path(kind: str, x: np.ndarray, y: np.ndarray, top: np.ndarray, height: int) -> str:
    if kind == "rule":
        return f"M{x[0]:.1f} 0V{height}"
    if kind == "span":
        return f"M{x[0]:.1f} 0V{height}H{x[1]:.1f}V0Z"
    known = ~np.isnan(x + y + (top if kind == "band" else 0))
    kept = _thinned(np.flatnonzero(known), top if kind == "band" else y)
    breaks = np.flatnonzero(np.diff(np.cumsum(~known)[kept])) + 1
    runs = np.split(kept, np.arange(1, len(kept)) if kind == "dots" else breaks)
    if kind != "band":
        # With round caps, a stroke of no length is a dot; a ring makes a thin line's dot larger.
        dot = "h0" if kind == "dots" else "m-1.4 0a1.4 1.4 0 1 0 0-.1h1"
        return "".join(_points(x[run], y[run]) + dot * (len(run) == 1) for run in runs if len(run))
    pieces = []
    for run in filter(len, runs):
        at, run = (x[run], run) if len(run) > 1 else (x[run] + [-3, 3], run.repeat(2))
        pieces.append(_points(np.r_[at, at[::-1]], np.r_[y[run], top[run][::-1]]) + "Z")
    return "".join(pieces)


def _thinned(kept: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of a long line, the lowest and highest point of each stretch, so that no spike is lost."""
    if len(kept) <= MOST_POINTS:
        return kept
    stretch = np.arange(len(kept)) * (MOST_POINTS // 2) // len(kept)
    order, starts = np.lexsort((y[kept], stretch)), np.flatnonzero(np.diff(stretch, prepend=-1))
    return np.unique(np.r_[kept[order[starts]], kept[order[starts - 1]], kept[[0, -1]]])


def _points(x: np.ndarray, y: np.ndarray) -> str:
    return "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
