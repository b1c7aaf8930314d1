"""What is known of one product."""

from typing import Protocol


class Product(Protocol):
    """A row of the portfolio, as `itertuples` gives it. What no table says is NaN or empty."""

    status: str
    flags: str
    failed: bool
    model: str
    sold: float
    next: float
    """The median forecast of the next period."""
    remaining: float
    remaining_lo: float
    remaining_hi: float
    remaining_level: str
    period: float
    """That of the peak, counted from take-off. Its interval is from `low` to `high`."""
    low: float
    high: float
    slow: float
    """The periods before take-off."""
    ahead: float
    """The periods from the last sales to the peak."""
    when: str
    """The peak's time as a label."""
    place: float
    """The peak's time on a chart's axis, which counts days if `dated`."""
    dated: bool
    prob_peaked: float
    calibrated: bool
    von: float
    verdict: str
    reason: str
