"""Chains of generations: products each of which names the one before as its `predecessor`."""

import numpy as np
from jaxtyping import Int

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_GENERATIONS

Positions = Int[np.ndarray, " series"]


def first_generations(panel: Panel, index: Positions) -> Positions:
    """The position of the oldest product in each of these series' chains.

    A loop was refused when `products` was read.
    """
    before, first = panel.relative("predecessor"), index.copy()
    while len(later := np.flatnonzero(before[first] >= 0)):
        first[later] = before[first[later]]
    return first


def chain_members(panel: Panel, first: Positions) -> tuple[np.ndarray, np.ndarray]:
    """The chains that start at these positions, end to end and oldest first.

    For each member it gives the number of its chain, and its position in the panel.
    """
    successor, chains, members = _successors(panel), [np.arange(len(first))], [first]
    while (goes_on := successor[members[-1]] >= 0).any():
        chains.append(chains[-1][goes_on])
        members.append(successor[members[-1][goes_on]])
        if len(members) > MAX_GENERATIONS:
            raise InputError(
                f"The chain from {show_ids(panel.ids[first[chains[-1]]], 1)} has over "
                f"{MAX_GENERATIONS} generations: leave the oldest out, or part it."
            )
    chain = np.concatenate(chains)
    order = np.argsort(chain, kind="stable")
    return chain[order], np.concatenate(members)[order]


def _successors(panel: Panel) -> Positions:
    """-1 where a series has none."""
    before, successor = panel.relative("predecessor"), np.full(len(panel), -1)
    later = np.flatnonzero(before >= 0)
    successor[before[later]] = later
    if len(displaced := later[successor[before[later]] != later]):
        fork = before[displaced[0]]
        raise InputError(
            f"The chain branches at '{id_text(panel.ids[[fork]])[0]}', which is the predecessor of "
            f"{show_ids(panel.ids[before == fork], 6)}: put those in a line, or add them up as one "
            "generation."
        )
    if len(later) and panel.by_age:
        raise InputError(
            f"The series are by age, so it is not known when {show_ids(panel.ids[later], 1)} "
            "began to replace its predecessor: give the generations one calendar, and if their ds "
            "is one already, set by_age to false."
        )
    return successor
