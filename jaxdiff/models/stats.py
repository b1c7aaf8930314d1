"""What can be said of a series without an optimiser."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp

from jaxdiff.models.observations import Observed, Periods
from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.special import Scalar, exp, exprel, exprel2

ROUNDING = 1e-9
"""A saturation score above minus this shows no saturation."""
FLAT_TREND = 1e-6
"""Log sales that change by less than this a period are flat."""


class SeriesStats(NamedTuple):
    """Counts and landmarks of one series, or as arrays those of many."""

    present: Scalar
    positives: Scalar
    negatives: Scalar
    n_log: Scalar
    """The number of observations under log errors."""
    total: Scalar
    """Of the positive sales."""
    max_sales: Scalar
    best_period: Scalar
    first: Scalar
    last_sale: Scalar
    """The last period with a sale."""
    centre: Scalar
    spread: Scalar
    """The mean and standard deviation of the time of a sale."""
    middle: Scalar
    mean_log: Scalar
    slope: Scalar
    curvature: Scalar
    """log y is about a + slope*u - curvature*u^2/2, at u periods from `middle`."""
    log_at_middle: Scalar
    saturation_score: Scalar
    """Negative when Bass with log errors has a finite optimum."""
    trend: Scalar
    """The slope of the straight line through log y."""
    roughness: Scalar
    """Half the sum of squared steps of log y about that line: the sse of noise alone."""
    log_variation: Scalar
    """The sum of squares of log y about its mean."""
    bell_sse: Scalar
    """And about the parabola."""


_SUMS = "present positives negatives total t_sale tt_sale max_sales best_period first last_sale"


@dataclass(frozen=True)
class CountingLogs:
    """A source of log sales that counts the sales themselves on the way, for `series_stats`.

    It is told each series' length.
    """

    zeros: str = "floor"

    def begin(self, length: Scalar) -> dict[str, Scalar]:
        return dict.fromkeys(_SUMS.split(), 0 * length) | {"least": 0 * length + jnp.inf}

    def observe(
        self, length: Scalar, sums: dict[str, Scalar], t: Scalar, read: Callable[[Scalar], Scalar]
    ) -> tuple[dict[str, Scalar], Scalar]:
        y = computed_once(jnp.where(t <= length, read(t - 1), jnp.nan))
        least, z = Observed("log", self.zeros).convert(sums["least"], y)
        sale = jnp.where(y > 0, y, 0)
        terms = {"present": y == y, "positives": y > 0, "negatives": y < 0}
        terms |= {"total": sale, "t_sale": t * sale, "tt_sale": t * t * sale}
        return {name: sums[name] + term for name, term in terms.items()} | {
            "least": least,
            "max_sales": jnp.where(sale > sums["max_sales"], sale, sums["max_sales"]),
            "best_period": jnp.where(sale > sums["max_sales"], t, sums["best_period"]),
            "first": jnp.where(sums["first"] > 0, sums["first"], sale),
            "last_sale": jnp.where(y > 0, t, sums["last_sale"]),
        }, z


def series_stats(logs: Periods, sums: dict[str, Scalar]) -> SeriesStats:
    """From what `CountingLogs` gives."""
    centre = sums["t_sale"] / sums["total"]
    spread = jnp.sqrt(jnp.maximum(sums["tt_sale"] / sums["total"] - centre**2, 0.25))
    counts = {name: sums[name] for name in SeriesStats._fields if name in sums}
    return SeriesStats(**counts, **_of_logs(logs), centre=centre, spread=spread)


def _of_logs(series: Periods) -> dict[str, Scalar]:
    """Two passes: the trend, then the residuals from that."""
    zero = jnp.zeros_like(series.length)

    def add_trend(sums: tuple[Scalar, ...], t: Scalar, z: Scalar) -> tuple[Scalar, ...]:
        seen, z = jnp.where(jnp.isnan(z), 0.0, 1.0), jnp.where(jnp.isnan(z), 0, z)
        return tuple(map(jnp.add, sums, (seen, t * seen, t * t * seen, z, t * z)))

    n_log, sum_t, sum_tt, sum_z, sum_tz = series.fold(add_trend, (zero,) * 5)
    n = jnp.maximum(n_log, 1)
    middle, mean_log = sum_t / n, sum_z / n
    uu = jnp.maximum(sum_tt - n * middle**2, 1e-9)
    trend = jnp.where(n > 1, (sum_tz - n * middle * mean_log) / uu, 0)
    # Steep growth magnifies the rounding in the residuals, so the score is scaled back.
    scale = exp(-trend * middle - jnp.maximum(abs(trend) * series.length / 2 - 8, 0))
    growth, first, second = exp(trend), scale * exprel(trend), scale * exprel2(trend)

    def add_moments(carry: tuple[Scalar, ...], t: Scalar, z: Scalar) -> tuple[Scalar, ...]:
        before, bend, *totals = carry
        # This recursion gives scale * t^2 * exprel2(trend*t).
        bend = computed_once(growth * bend + (t - 1) * first + second)
        seen = ~jnp.isnan(z)
        u = jnp.where(seen, t - middle, 0)
        e = computed_once(jnp.where(seen, z - mean_log - trend * u, 0))
        step = jnp.where(seen & ~jnp.isnan(before), e - before, 0)
        terms = jnp.where(seen, e * bend, 0), e * u * u, u**3, u**4, e * e, step * step
        return jnp.where(seen, e, before), bend, *map(jnp.add, totals, terms)

    begin = (zero + jnp.nan, *[zero] * 7)
    *_, saturation, euu, u3, u4, ee, steps = series.fold(add_moments, begin)
    square = jnp.where(n > 2, euu / jnp.maximum(u4 - u3 * u3 / uu - uu * uu / n, 1e-9), 0)
    return {
        "n_log": n_log,
        "middle": middle,
        "mean_log": mean_log,
        "slope": trend - square * u3 / uu,
        "curvature": -2 * square,
        "log_at_middle": mean_log - square * uu / n,
        "saturation_score": saturation,
        "trend": trend,
        "roughness": steps / 2,
        "log_variation": ee + trend * trend * uu,
        "bell_sse": ee - square * euu,
    }


def no_peak_in_sight(stats: SeriesStats) -> Scalar:
    """Flat, or growing at least exponentially: Bass's best fit has p -> 0 and m -> infinity.

    With g and e the slope and residuals of log y on centred t, `saturation_score` is the sum of
    e*t^2*exprel2(g*t): the slope of the error in the direction of saturation.
    """
    return _keeps_growing(stats.saturation_score, stats.trend)


def no_peak_in_logs(series: Periods) -> Scalar:
    """The same test inside a kernel, whose series holds the logs."""
    stats = _of_logs(series)
    return _keeps_growing(stats["saturation_score"], stats["trend"])


def _keeps_growing(saturation_score: Scalar, trend: Scalar) -> Scalar:
    return (saturation_score >= -ROUNDING) & (trend >= -FLAT_TREND)


def only_falls(stats: SeriesStats) -> Scalar:
    """Bass's best fit has q = 0."""
    return (stats.saturation_score >= -ROUNDING) & (stats.trend < -FLAT_TREND)
