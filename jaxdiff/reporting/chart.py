"""What a chart shows, apart from how it is drawn."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

INK, MUTED, GRID = "#1f2937", "#6b7280", "#e5e7eb"
BLUE, ORANGE, GREEN = "#2563eb", "#d97706", "#059669"
PALETTE = (BLUE, ORANGE, GREEN, "#9333ea", "#db2777", "#0891b2", "#65a30d", "#78716c")


@dataclass(frozen=True)
class Layer:
    """A line or dots at (x, y); a band from y to `top`; or, upright, a rule at x or a span of two.

    NaN leaves a gap. Values outside the chart's limits, infinite ones too, run off its edge.
    """

    kind: Literal["line", "dashes", "dots", "band", "rule", "span"]
    label: str
    colour: str
    x: np.ndarray
    y: np.ndarray = field(default_factory=lambda: np.empty(0))
    top: np.ndarray = field(default_factory=lambda: np.empty(0))
    opacity: float = 1.0


@dataclass(frozen=True)
class Chart:
    title: str
    layers: list[Layer]
    x_limits: tuple[float, float]
    y_limits: tuple[float, float]
    x_label: str = ""
    y_label: str = ""
    dated: bool = False
    """x counts days since 1970."""
    percent: bool = False
    """y is a share."""

    @property
    def legend(self) -> list[int]:
        """The positions of the labelled layers: lines, their bands, then what is for reference."""
        kinds = ("line", "band", "dots", "rule", "span", "dashes")
        labelled = [i for i, layer in enumerate(self.layers) if layer.label]
        return sorted(labelled, key=lambda i: kinds.index(self.layers[i].kind))

    def swatch_opacity(self, position: int) -> float:
        """How strong a layer looks, given that each band lies on those before it."""
        if self.layers[position].kind != "band":
            return self.layers[position].opacity
        below = [layer for layer in self.layers[: position + 1] if layer.kind == "band"]
        return 1 - float(np.prod([1 - layer.opacity for layer in below]))

    def held(self, values: np.ndarray, axis: Literal["x", "y"]) -> np.ndarray:
        """Finite, for drawing: what lies far beyond an edge is brought nearer, yet out of sight."""
        low, high = self.x_limits if axis == "x" else self.y_limits
        return np.clip(values, low - 20 * (high - low), high + 20 * (high - low))


def extent(*arrays: np.ndarray) -> tuple[float, float]:
    """The least and greatest finite value; 0 and 0 if there is none."""
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def from_zero(low: float, high: float) -> tuple[float, float]:
    """Limits that take in zero and leave room at the top."""
    low, high = min(low, 0.0), max(high, 0.0)
    return low, high + 0.06 * (high - low) if high > low else 1.0


def padded(low: float, high: float) -> tuple[float, float]:
    room = 0.015 * (high - low) or 1.0
    return low - room, high + room
