"""Chains of generations: products each of which names the one before as its `predecessor`."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Int

from jaxdiff.data.ids import show_ids
from jaxdiff.errors import InputError

Positions = Int[np.ndarray, " chosen"]


class Succession(NamedTuple):
    """Products that have passed `refuse_loops`."""

    ids: pd.Index
    predecessor: Int[np.ndarray, " product"]
    """Its position, or -1."""

    def first_generations(self, chosen: Positions) -> Positions:
        """The position of the oldest product in each of these products' chains."""
        first = chosen.copy()
        while len(later := np.flatnonzero(self.predecessor[first] >= 0)):
            first[later] = self.predecessor[first[later]]
        return first

    def members(self, first: Positions) -> tuple[np.ndarray, np.ndarray]:
        """The chains that start at these positions, end to end and oldest first.

        For each member it gives the number of its chain, and its position.
        """
        before, successor = self.predecessor, np.full(len(self.ids), -1)
        later = np.flatnonzero(before >= 0)
        successor[before[later]] = later
        chains, members = [np.arange(len(first))], [first]
        while (goes_on := successor[members[-1]] >= 0).any():
            chains.append(chains[-1][goes_on])
            members.append(successor[members[-1][goes_on]])
        chain, member = np.concatenate(chains), np.concatenate(members)
        if len(forks := member[np.bincount(before[later], minlength=len(before))[member] > 1]):
            raise InputError(
                f"The chain branches at {show_ids(self.ids[forks[:1]])}, which is the predecessor "
                f"of {show_ids(self.ids[before == forks[0]], 6)}: put those in a line, or add them "
                "up as one generation."
            )
        order = np.argsort(chain, kind="stable")
        return chain[order], member[order]
