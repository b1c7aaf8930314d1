"""What moves simulated sales off their curve: prices, promotions, a season and successors."""

import numpy as np
from jaxtyping import Float, Int

PROMO_SHARE, CUT_SHARE, NEW_PRICE_SHARE = 0.12, 0.15, 0.03
"""Of the periods: with a promotion, with a passing price cut, and with a new regular price."""
PEAK_DAY = 335
"""Of the season: the first of December."""
HANDOVER_PERIODS = 4
"""A successor takes its share of the sales in so many equal steps."""

Grid = Float[np.ndarray, "series period"]


def prices(count: int, periods: int, rng: np.random.Generator) -> tuple[Grid, Grid]:
    """To the cent, and as a share of the launch price."""
    is_cut, depth, is_new, change, size = rng.random((count, 5, periods)).transpose(1, 0, 2)
    at_launch = np.round(10 * 10 ** size[:, :1], 2)
    moves = (is_new < NEW_PRICE_SHARE) * (0.3 * change - 0.15)
    cuts = (is_cut < CUT_SHARE) * (0.05 + 0.25 * depth)
    moves[:, 0] = cuts[:, 0] = 0
    regular = at_launch * np.exp(np.clip(moves.cumsum(1), -1, 1))
    price = np.round(regular * (1 - cuts), 2)
    return price, price / at_launch


def promotions(
    count: int, periods: int, rng: np.random.Generator
) -> Int[np.ndarray, "series period"]:
    return (rng.random((count, periods)) < PROMO_SHARE).astype(np.int64)


def season_factors(days_of_year: np.ndarray, amplitude: float) -> np.ndarray:
    return np.exp(amplitude * np.cos(2 * np.pi * (days_of_year - PEAK_DAY) / 365.25))


def kept_from_successor(
    wait: Float[np.ndarray, " series"], share: Float[np.ndarray, " series"], periods: int
) -> Grid:
    """Of its sales, by a product that sells for `wait` periods before its successor does."""
    steps = np.clip(np.arange(1, periods + 1) - wait[:, None], 0, HANDOVER_PERIODS)
    return 1 - share[:, None] * steps / HANDOVER_PERIODS
