"""Products that `products` lists or names, and whose sales are not in the input."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, id_text, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.relatives import RELATIVES, named_positions

REVERSED = "reversed"


def without_rows(panel: Panel, earlier: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the `earlier` products with no rows and no launch ahead, and of the
    others with no rows whose launch has passed."""
    if panel.has_rows is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    coming = panel.launch_stated & (panel.launch > panel.origin)
    at = np.flatnonzero(~panel.has_rows & ~coming)
    known = np.zeros(len(at), bool)
    if len(at) and len(earlier):
        known = IdFinder(pd.Index(earlier)).find(panel.ids[at]) >= 0
    return at[known], at[~known & (panel.lengths[at] > 0)]


def with_earlier_ended(panel: Panel, earlier: Sequence[str]) -> Panel:
    """They are listed for their attributes, and must not be forecast as if they were new."""
    if not len(at := without_rows(panel, earlier)[0]):
        return panel
    end = panel.attributes["end"].to_numpy(float, copy=True)
    end[at] = np.fmin(end[at], panel.origin[at])
    return replace(panel, attributes=panel.attributes.assign(end=end))


def rowless_ids(panel: Panel, earlier: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those of `without_rows`, less the products whose stated end has passed."""
    on_sale = ~(panel.attributes["end"].to_numpy(float) <= panel.origin)
    ended, unseen = (at[on_sale[at]] for at in without_rows(panel, earlier))
    return id_text(panel.ids[ended]).to_pylist(), id_text(panel.ids[unseen]).to_pylist()


def rowless_warnings(ended: list[str], unseen: list[str]) -> list[str]:
    warnings = []
    if ended:
        warnings.append(
            f"{len(ended):,} of the earlier products have no rows in the sales "
            f"({show_ids(pd.Index(sorted(ended)))}), so they count as ended: add the sales of any "
            "that still sell, or state their end."
        )
    if unseen:
        warnings.append(
            f"{len(unseen):,} of the products have no rows, though their launch has passed "
            f"({show_ids(pd.Index(sorted(unseen)))}). They are forecast as if on sale: add their "
            "sales, or state their end."
        )
    return warnings


def unknown_relatives(
    panel: Panel,
    earlier: Sequence[str],
    columns: Sequence[str] = RELATIVES,
    needs_sales: bool = True,
) -> dict[str, list[tuple[str, str]]]:
    """By column, each product that names one with no sales to go by, and that name.

    A predecessor may be still to launch. Those that launch after their successor are `REVERSED`.
    Unless a model `needs_sales` of a predecessor, its stated launch is enough.
    """
    unknown, ids = {}, panel.ids
    for column in panel.attributes.columns.intersection(columns):
        named, at = panel.attributes[column], panel.relative(column)
        known = (panel.lengths > 0) & (True if panel.has_rows is None else panel.has_rows)
        if column == "predecessor":
            known |= (panel.lengths == 0) if needs_sales else _may_precede(panel, at)
        faults = {column: named.notna().to_numpy() & ~np.append(known, False)[at]}
        if len(earlier):
            faults[column] &= named_positions(named, pd.Index(earlier)) < 0
        if column == "predecessor" and not panel.by_age:
            dated = panel.launch_stated | (panel.lengths > 0)
            faults[REVERSED] = (at >= 0) & dated[at] & (panel.launch[at] > panel.launch)
        for kind, lost in faults.items():
            pairs = id_text(ids[lost]).to_pylist(), id_text(named[lost]).to_pylist()
            unknown[kind] = list(zip(*pairs, strict=True))
    return unknown


def _may_precede(panel: Panel, predecessor: np.ndarray) -> np.ndarray:
    """Those with a stated launch, or with no successor that is on sale already."""
    replaced = np.isin(np.arange(len(panel)), predecessor[panel.lengths > 0])
    return panel.launch_stated | ~replaced


def unknown_warnings(unknown: dict[str, list[tuple[str, str]]]) -> list[str]:
    warnings = []
    for kind, pairs in unknown.items():
        if not pairs:
            continue
        (who, name), more = min(pairs), f", and {len(pairs) - 1:,} more such" * (len(pairs) > 1)
        if kind == REVERSED:
            fault = f"the predecessor '{name}', which launches after it{more}: the column names "
            fault += "the older product, in the row of the newer."
        else:
            fault = f"the {kind} '{name}', which is not in the sales, nor was learnt from{more}; "
            fault += "it counts as none: correct the id, or add that product's sales."
        warnings.append(f"products gives '{who}' {fault}")
    return warnings
