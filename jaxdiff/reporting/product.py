"""What is known of one product."""

from typing import Protocol


class Product(Protocol):
    """A row of the portfolio, as `itertuples` gives it. What no table says is NaN or empty."""

    status: str
    flags: str
    model: str
    sold: float
    last_sales: float
    steps: float
    """The number of periods that are forecast."""
    level: str
    """Of the intervals of `next` and `total`."""
    next: float
    """The median forecast of the next period."""
    next_lo: float
    next_hi: float
    total: float
    """That of all the periods together."""
    total_lo: float
    total_hi: float
    remaining: float
    remaining_lo: float
    remaining_hi: float
    remaining_level: str

    period: float
    """That of the peak, counted from take-off. Its interval is from `low` to `high`."""
    low: float
    high: float
    peak_level: str
    slow: float
    """The periods before take-off."""
    ahead: float
    """The periods from the last sales to the peak."""
    when: str
    """The peak's period by name. Its interval is from `earliest` to `latest`."""
    earliest: str
    latest: str
    best_when: str
    """The best period so far."""
    launch_when: str
    """The launch, if it is still to come."""
    place: float
    """The peak's time on a chart's axis, which counts days if `dated`."""
    dated: bool
    prob_peaked: float
    calibrated: bool
    by_curve: bool
    """Only a fitted curve dates the peak, so it has no interval."""
    t_star: float
    von: float
    verdict: str
    reason: str

    before: float
    """The earlier forecast's total. `after` is this one's over the same periods."""
    after: float
    has_moved: bool
    actual: float
    """The last period's sales, which the earlier forecast put at `actual_lo` to `actual_hi`."""
    actual_lo: float
    actual_hi: float

    outlook: str
    beats_best: bool
    """The forecast rises above the best period so far."""
    wide: bool
    """The forecast's interval reaches far above or below it."""
    quantity_doubt: bool
    peak_doubt: bool
    outside: bool
