"""The groups of products that need a planner's attention. Each is also a filter of the table."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxdiff.data.results import numbers
from jaxdiff.reporting import outlook, words
from jaxdiff.reporting.product import Product
from jaxdiff.reporting.sources import Sources, per_id, single
from jaxdiff.reporting.words import amount, between, counted

NAMED = 3
"""The products that are named in each group."""


class Group(NamedTuple):
    key: str
    """Its name in a link."""
    title: str
    members: np.ndarray
    """Positions in the portfolio, the weightiest first."""
    remark: Callable[[Product], str] | None = None
    """A few words on one member. A group without them is only a filter."""


def groups_of(rows: pd.DataFrame, soon: int, unit: str) -> list[Group]:
    """Those that have members. `rows` are in order of size."""

    def members(chosen: pd.Series | np.ndarray, weight: pd.Series | None = None) -> np.ndarray:
        at = np.flatnonzero(chosen)
        return at if weight is None else at[np.argsort(-weight.to_numpy()[at], kind="stable")]

    stage = rows["outlook"]
    selling = stage != outlook.STOPPED
    miss = np.maximum(rows["actual_lo"] - rows["actual"], rows["actual"] - rows["actual_hi"])
    change = (rows["after"].fillna(0) - rows["before"].fillna(0)).abs()
    groups = [
        Group(
            "selling",
            "Selling",
            members(selling & (stage != outlook.NOT_LAUNCHED) & (~selling).any()),
        ),
        Group(
            "none",
            "No estimate",
            members(stage == outlook.NO_ESTIMATE),
            lambda row: (
                "not launched, and has no volume" if row.launch_when else words.meaning(row.status)
            ),
        ),
        Group(
            "outside",
            f"Last {unit} outside its range",
            members(rows["outside"], miss),
            lambda row: f"sold {amount(row.actual)}, not {between(row.actual_lo, row.actual_hi)}",
        ),
        Group("moved", "Forecast moved", members(rows["has_moved"], change), _move),
        Group(
            "faults",
            "Check the data",
            members(outlook.has_flag(rows, words.FAULTS) & selling),
            _fault,
        ),
        Group(
            "soon",
            f"Peaks within {counted(soon, unit)}",
            members(stage == outlook.SOON),
            lambda row: f"in {counted(row.ahead, unit)}",
        ),
        Group(
            "launches",
            "About to launch",
            members((stage == outlook.NOT_LAUNCHED) & (rows["total"] != 0)),
            lambda row: row.launch_when,
        ),
        Group(
            "wide",
            "Widest ranges",
            members(rows["wide"] & rows["quantity_doubt"], rows["width"]),
            _range,
        ),
        Group("overridden", "Overridden", members(outlook.has_flag(rows, ["overridden"]))),
    ]
    return [group for group in groups if len(group.members)]


def vanished(sources: Sources, ids: pd.Index) -> pd.Series:
    """The earlier forecast's total of each product that is no longer listed, the largest first."""
    moved = per_id(sources, "moved", ["before"], single)
    before = pd.Series(numbers(moved, "before"), moved.index)
    return before[~before.index.isin(ids) & (before > 0)].sort_values(ascending=False)


def by_interest(count: int, groups: list[Group]) -> np.ndarray:
    """Positions in which every other is the next largest product, and the groups share the rest."""
    turn = np.arange(count)
    for group in groups:
        turns = len(groups) * np.arange(len(group.members))
        turn[group.members] = np.minimum(turn[group.members], turns)
    return np.argsort(turn, kind="stable")


def _move(row: Product) -> str:
    if math.isnan(row.before):
        return f"new, at {amount(row.after)}"
    return f"from {amount(row.before)} to {'none' if math.isnan(row.after) else amount(row.after)}"


def _fault(row: Product) -> str:
    return next(flag for flag in words.FAULTS if flag in row.flags.split(",")).replace("_", " ")


def _range(row: Product) -> str:
    has_total = not math.isnan(row.total_lo)
    return between(row.total_lo, row.total_hi) if has_total else between(row.next_lo, row.next_hi)
