"""Whether chains have mixed, and how many independent draws theirs are worth.

Ranks stand for the draws, since these may have no variance (Vehtari et al. 2021).
"""

import numpy as np
from jaxtyping import Bool, Float

MIN_ESS_SHARE = 0.2
"""Of the draws. For chains of 16, less is a potential scale reduction (R-hat) of about 1.2."""
MAX_DRIFT = 0.12
"""In mean rank, from 0 to 1: from the chains' first halves to their second."""

Draws = Float[np.ndarray, "series quantity chain draw"]


def effective_size(draws: Draws) -> Float[np.ndarray, " series"]:
    """The least among the quantities, and at most the number of draws."""
    return _effective_size(_ranks(draws))


def has_converged(draws: Draws) -> Bool[np.ndarray, " series"]:
    ranks = _ranks(draws)
    first, second = (half.mean((2, 3)) for half in np.array_split(ranks, 2, 3))
    enough = _effective_size(ranks) >= MIN_ESS_SHARE * draws.shape[2] * draws.shape[3]
    return enough & (abs(second - first) <= MAX_DRIFT).all(1)


def _ranks(draws: Draws) -> Draws:
    flat = draws.reshape(*draws.shape[:2], draws.shape[2] * draws.shape[3])
    ranks = np.empty(flat.shape)
    np.put_along_axis(ranks, flat.argsort(2), np.linspace(0, 1, flat.shape[2]), 2)
    return ranks.reshape(draws.shape)


def _effective_size(ranks: Draws) -> Float[np.ndarray, " series"]:
    """The variance of a chain's mean is that of one draw over the chain's effective size."""
    between = ranks.mean(3).var(2, ddof=1).max(1)
    return ranks.shape[2] * np.minimum(1 / 12 / between, ranks.shape[3])
