"""What lies behind a product's forecast: its drivers, the products like it, and its overrides."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.overrides.matching import matches
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.products import label_text
from jaxdiff.data.results import numbers, texts
from jaxdiff.options.types import Json
from jaxdiff.reporting.sources import Sources
from jaxdiff.reporting.words import amount, shortened

_MOST_LISTED = 20
_MOST_ALIKE = 5
_RISE = 1.1
"""An elasticity is told as the effect of this rise."""
_RELATIVES = {"predecessor": "its predecessor", "like": "stated to resemble it"}


class Background:
    """For a few products. `attributes` holds their rows of `products`, in the order of `ids`."""

    def __init__(
        self,
        ids: Sequence[str],
        sources: Sources,
        attributes: pd.DataFrame,
        overrides: Overrides | None,
    ) -> None:
        self._ids, self._overrides = ids, overrides
        self._effects, self._weights = (
            sources[name].rows_of(ids) if name in sources else {} for name in ("effects", "weights")
        )
        self._named = {
            name: label_text(attributes[name]) for name in _RELATIVES if name in attributes
        }
        self._rows: dict[int, np.ndarray] = {}
        if overrides is not None:
            pairs = matches(overrides, pd.Index(ids), attributes)
            self._rows = {at: rows.to_numpy() for at, rows in pairs.groupby("series")["row"]}

    def of(self, position: int) -> Json:
        name = self._ids[position]
        alike = [
            [named[position], _RELATIVES[x]] for x, named in self._named.items() if named[position]
        ]
        if (weights := self._weights.get(name)) is not None:
            nearest = texts(weights.sort_values("rank"), "analogue")[:_MOST_ALIKE]
            alike += [[other, "an earlier product that resembles it"] for other in nearest]
        rows = self._rows.get(position, np.empty(0, int))
        told = [_override(self._overrides, row) for row in rows[:_MOST_LISTED] if self._overrides]
        told += [f"And {len(rows) - len(told):,} more."] * (len(rows) > len(told))
        return {"drivers": _drivers(self._effects.get(name)), "alike": alike, "overrides": told}


def _drivers(effects: pd.DataFrame | None) -> list[str]:
    if effects is None:
        return []
    sentences = []
    sizes = np.transpose(
        [numbers(effects, x) for x in ("effect", "effect-lo-90", "effect-hi-90", "at")]
    )
    for name, measure, (*effect, at) in zip(
        texts(effects, "driver"), texts(effects, "measure"), sizes, strict=True
    ):
        name = shortened(name, 60)
        if measure == "elasticity":
            cause, effect = f"When {name} is {_RISE - 1:.0%} higher", [_RISE**x - 1 for x in effect]
        else:
            cause = f"With {name}" if at == 1 else f"When {name} goes from 0 to {amount(at)}"
        median, low, high = effect
        if math.isfinite(median):
            interval = f" (90% range: {low:+.0%} to {high:+.0%})" if low < high < math.inf else ""
            sentences.append(f"{cause}, sales change by {median:+.0%}{interval}.")
    return sentences[:_MOST_LISTED]


def _override(overrides: Overrides, row: int) -> str:
    start, end, factor, value, note = overrides.rows.iloc[row]
    change = f"times {factor:g}" if math.isnan(value) else f"set to {amount(value)} a period"
    dates = " ".join(f"{word} {date}" for word, date in (("from", start), ("to", end)) if date)
    dates = f"in {start}" if start and start == end else dates or "throughout"
    return (
        f"{shortened(overrides.subject(row), 60)}: {change} {dates}. {shortened(note, 500)}".strip()
    )
