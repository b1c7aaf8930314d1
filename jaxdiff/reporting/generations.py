"""The chart of a chain: its generations stacked, as sold and as forecast."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.chains import Succession
from jaxdiff.data.relatives import named_positions, refuse_loops
from jaxdiff.data.results import numbers, text_index
from jaxdiff.data.time.places import places
from jaxdiff.errors import InputError
from jaxdiff.reporting import words
from jaxdiff.reporting.chart import INK, PALETTE, Chart, Layer, extent, from_zero, padded

Rows = Mapping[str, pd.DataFrame]
"""By id."""


def chain_of(products: pd.DataFrame | None, unique_id: object) -> list[str]:
    """The ids of one chain, oldest first."""
    if products is None or "predecessor" not in products:
        raise InputError("The plot shows a chain: give products, with a column predecessor.")
    ids = text_index(products["unique_id"])
    refuse_loops(ids, products)
    # The oldest generation needs no row of its own.
    named = products["predecessor"]
    ids = ids.append(text_index(named[named.notna() & (named_positions(named, ids) < 0)]).unique())
    before = named_positions(named, ids)
    succession = Succession(ids, np.append(before, np.full(len(ids) - len(before), -1)))
    if unique_id is None:
        chosen = np.flatnonzero(succession.predecessor < 0)
        if len(chosen) != 1:
            raise InputError(
                f"products holds {len(chosen):,} chains: name a product of one with unique_id."
            )
    elif not len(chosen := np.flatnonzero(ids == (name := text_index([unique_id])[0]))):
        raise InputError(f"products has no product {name!r}: correct unique_id.")
    return list(ids[succession.members(succession.first_generations(chosen[:1]))[1]])


def stack(ids: Sequence[str], sales: Rows, forecast: Rows, model: str, unit: str) -> Chart | None:
    """The oldest lies lowest. The medians of `model` go on from the sales, in lighter colours."""
    if not (sales or forecast):
        return None
    kinds = {places(rows["ds"])[1] for rows in (*sales.values(), *forecast.values())}
    if len(kinds) > 1:
        raise InputError(words.MIXED_TIMES)
    (past, sold), (ahead, expected) = _levels(ids, sales, "y"), _levels(ids, forecast, model)
    steps = [np.diff(x).min() for x in (past, ahead) if len(x) > 2]
    if steps and max(steps) > 2 * min(steps):
        raise InputError(words.MIXED_PERIODS)
    unforecast = np.isnan(expected).all(1) & bool(len(ahead))
    if len(ahead):
        # A forecast from an earlier day takes over there.
        past, sold = past[past < ahead[0]], sold[:, past < ahead[0]]
        ahead, expected = np.append(past[-1:], ahead), np.hstack([sold[:, -1:], expected])

    layers: list[Layer] = []
    for x, levels, opacity in ((past, sold, 0.9), (ahead, expected, 0.45)):
        edges = np.vstack([0 * x, np.nan_to_num(levels).clip(0).cumsum(0)])
        for g, name in enumerate(ids if len(x) else ()):
            # Colours repeat in a long chain, so the legend names only the newest of each.
            named = len(layers) < len(ids) and len(ids) - g <= len(PALETTE)
            label = name + " (no forecast)" * bool(unforecast[g]) if named else ""
            colour = PALETTE[g % len(PALETTE)]
            layers.append(Layer("band", label, colour, x, edges[g], edges[g + 1], opacity))
    if len(past) and len(ahead):
        layers.append(Layer("rule", "Forecast from here", INK, past[-1:]))
    dated = kinds.pop()
    return Chart(
        f"{ids[0]} to {ids[-1]}" if len(ids) > 1 else ids[0],
        layers,
        padded(*extent(past, ahead)),
        from_zero(*extent(*(layer.top for layer in layers))),
        "" if dated else unit.capitalize(),
        f"Level in each {unit}, stacked",
        dated,
    )


def _levels(ids: Sequence[str], rows: Rows, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the values by generation and time. A line bridges a missing one."""
    columns = {
        name: pd.Series(numbers(each, column), places(each["ds"])[0]) for name, each in rows.items()
    }
    if twice := [name for name, values in columns.items() if not values.index.is_unique]:
        raise InputError(f"The forecast has a period of {twice[0]!r} twice: give that of one run.")
    table = pd.DataFrame(columns, columns=ids, dtype=float).sort_index()
    return table.index.to_numpy(float), table.interpolate(limit_area="inside").to_numpy().T
