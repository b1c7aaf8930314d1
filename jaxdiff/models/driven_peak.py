"""The peak and the market of a curve with drivers: those of the sales, and not of the curve."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxdiff.models.curves.curve import Theta
from jaxdiff.models.curves.driven import Driven, Multipliers
from jaxdiff.models.observations import Periods
from jaxdiff.numerics.special import Scalar, log

_INSIDE = 1e-9
"""A period does not hold the time at which it starts."""


class Plan(NamedTuple):
    """What is known of one series besides its drivers, seen and planned."""

    seen: Scalar
    last: Scalar
    """The last period on sale; infinite where there is no end."""
    usual: tuple[Scalar, ...]
    """The drivers of every period after the planned ones."""


class _Peak(NamedTuple):
    log_rate: Scalar
    time: Scalar
    period: Scalar


def driven_figures(driven: Driven, theta: Theta, periods: Periods, plan: Plan) -> dict[str, Scalar]:
    """`periods` holds the drivers up to the last that is planned.

    T* is the time of the highest rate of sales. Where that is the edge of a period, as in a
    promotion, it has no slope in the coordinates. Without any effect, all are the curve's own.
    """
    (own, betas), curve, zero = driven.split(theta), driven.curve, 0 * theta[0]
    usual, top = driven.multipliers(betas, plan.usual), curve.peak_time(own)
    shift = curve.sells_at_rate / 2

    def higher(old: _Peak, t: Scalar, start: Scalar, push: Multipliers, allowed: Scalar) -> _Peak:
        """The old one, or period t's. It starts at this time of the curve."""
        share = (top - start) / push.pace
        share = jnp.clip(share, jnp.where(t > 1, shift + _INSIDE, 0), shift + 1)
        log_rate = curve.log_rate(own, start + share * push.pace) + log(push.lift * push.pace)
        wins, new = allowed & (log_rate > old.log_rate), (log_rate, t - 1 + share, t)
        return _Peak(*(jnp.where(wins, *pair) for pair in zip(new, old, strict=True)))

    def add(carry: dict, t: Scalar, _: Scalar, *x: Scalar) -> dict:
        push, inside, clock = driven.multipliers(betas, x), t <= periods.length, carry["clock"]
        step, extra = inside * push.pace, zero
        if driven.effect == "lift":
            extra = inside * curve.sales(curve.constants(own), t) * (push.lift - usual.lift)
        return {
            "peak": higher(carry["peak"], t, clock, push, inside),
            "clock": clock + step,
            "at_origin": carry["at_origin"] + (t <= plan.seen) * step,
            "at_end": carry["at_end"] + (t <= plan.last) * step,
            "extra": carry["extra"] + extra,
            "extra_ahead": carry["extra_ahead"] + ((t > plan.seen) & (t <= plan.last)) * extra,
            "first": jnp.where(inside & (t == 1), push.lift * push.pace, carry["first"]),
        }

    start = dict.fromkeys(("clock", "at_origin", "at_end", "extra", "extra_ahead"), zero)
    start |= {"peak": _Peak(zero - jnp.inf, zero, zero + 1), "first": usual.lift * usual.pace}
    sums = periods.fold(add, start)
    passed = jnp.maximum(jnp.ceil((top - sums["clock"]) / usual.pace - shift) - 1, 0)
    after_plan = periods.length + passed + 1, sums["clock"] + passed * usual.pace
    log_rate, time, period = higher(sums["peak"], *after_plan, usual, True)
    voice = log_rate - curve.log_rate(own, zero) - log(sums["first"])

    endless = plan.last == jnp.inf
    end = (
        sums["at_end"]
        + jnp.maximum(jnp.where(endless, 0, plan.last) - periods.length, 0) * usual.pace
    )
    left, lost = (jnp.exp(curve.log_survival(own, t)) for t in (sums["at_origin"], end))
    market = usual.lift * jnp.exp(curve.log_market(own))
    remaining = market * (left - jnp.where(endless, 0, lost)) + sums["extra_ahead"]
    figures = {
        "t_star": time,
        "peak_period": period,
        "peak_sales": jnp.exp(log_rate),
        "voice": jnp.where((time > 0) & (voice > 0) & jnp.isfinite(voice), voice, jnp.nan),
        "market_total": market + sums["extra"],
        "market_remaining": jnp.maximum(remaining, 0),
    }
    return figures if curve.peaks else dict.fromkeys(figures, jnp.nan * zero)
