"""Products that name others, as their `predecessor` or as one that they are `like`."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.ids import IdFinder, Ids, bare_hashes, id_hashes, positions_of, show_ids
from jaxdiff.errors import InputError

RELATIVES = ("predecessor", "like")


def named_positions(named: pd.Series, ids: pd.Index) -> np.ndarray:
    """The position in `ids` of the product that each cell names, or -1."""
    codes, names = pd.factorize(named)
    return np.append(IdFinder(ids).find(names), -1)[codes]


def refuse_loops(ids: pd.Index, attributes: pd.DataFrame) -> None:
    """No product may name itself, or be among its own predecessors."""
    for column in attributes.columns.intersection(RELATIVES):
        step = named_positions(attributes[column], ids)
        if (own := step == np.arange(len(ids))).any():
            raise InputError(
                f"products gives {show_ids(ids[own], 1)} itself as its {column}: "
                "name another product, or leave the cell empty."
            )
        if column == "predecessor" and len(loop := _loop(step)):
            raise InputError(
                f"The predecessors of {show_ids(ids[loop], 6)} form a loop: "
                "leave that of the oldest product empty."
            )


def _loop(step: np.ndarray) -> np.ndarray:
    """The positions in one loop, if following `step` never ends at -1."""
    far = np.append(step, -1)
    for _ in range(len(step).bit_length()):
        far = far[far]
    loop = far[far >= 0][:1].tolist()
    while loop and step[loop[-1]] != loop[0]:
        loop.append(step[loop[-1]])
    return np.array(loop, np.int64)


@dataclass(frozen=True)
class Families:
    """The products that name each other, however distantly, known from `products` alone.

    An id counts without its leading zeros, which can only put more together than need be.
    """

    members: np.ndarray
    """The hashes of the ids that name another or are named."""
    heads: np.ndarray
    """For each, that of a member who names no other. A new successor leaves it as it was."""

    @classmethod
    def of(cls, ids: pd.Index | pd.Series, columns: pd.DataFrame) -> "Families | None":
        """From the ids of `products` and its other columns. None if no product names another."""
        pairs = [
            [bare_hashes(ids[stated]), bare_hashes(columns[name][stated])]
            for name in columns.columns.intersection(RELATIVES)
            if (stated := columns[name].notna().to_numpy()).any()
        ]
        if not pairs:
            return None
        members, ends = np.unique(np.concatenate(pairs, axis=1), return_inverse=True)
        naming, named = ends.reshape(2, -1)
        family = _components(len(members), naming, named)
        # The least hash would favour large families in a sample, so its other end breaks a tie.
        order = np.lexsort(
            (members.byteswap(), np.bincount(naming, None, len(members)) > 0, family)
        )
        return cls(members, members[order[np.searchsorted(family[order], family)]])

    @classmethod
    def of_table(cls, products: pd.DataFrame | None) -> "Families | None":
        return None if products is None else cls.of(products["unique_id"], products)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.members.tobytes() + self.heads.tobytes()).hexdigest()

    def hashes(self, ids: Ids) -> np.ndarray:
        """The hash of each id's family. One with no relatives has its own."""
        at = positions_of(self.members, bare_hashes(ids))
        return np.where(at >= 0, self.heads[at], id_hashes(ids))


def first_relatives(families: np.ndarray) -> np.ndarray:
    """For each of these family hashes, the position at which it first stands."""
    _, first, family = np.unique(families, return_index=True, return_inverse=True)
    return first[family]


def _components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each of `count` nodes, the least node that these edges connect it to."""
    root = np.arange(count)
    while (apart := root[one] != root[other]).any():
        low, high = np.sort([root[one[apart]], root[other[apart]]], axis=0)
        np.minimum.at(root, high, low)
        while not np.array_equal(root, root[root]):
            root = root[root]
    return root
