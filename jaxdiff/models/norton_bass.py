"""Generations that replace each other (Norton and Bass 1987).

With F_g the Bass distribution function of the time since generation g's launch, and V_0 = 0:

    V_g = F_g*(m_g + V_(g-1))        S_g = V_g*(1 - F_(g+1))

S_g is a level, such as the units in use. The last axis of every array is the lanes, each a chain.
The formulas are plain arithmetic, so they take JAX's arrays in a kernel and NumPy's on the host.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdiff.numerics.fusion import computed_once
from jaxdiff.numerics.linalg import at_index
from jaxdiff.numerics.special import Scalar

Carry = TypeVar("Carry")
P_BOUNDS = 1e-12, 30.0
MAX_Q = 30.0
_FEW_COORDINATES = 6
"""Up to this many, plain outer products are the quickest way to J'J."""
_Sums = tuple[Array, Array, Array]


class Chain(NamedTuple):
    """By generation, and for one more that never comes. Period 1 is the chain's earliest."""

    tau: Scalar
    """The periods before its first. Infinite where it only pads the chain."""
    anchor: Scalar
    """The age at which its coordinate is m*F. At an age of 0 the coordinate is m itself.

    Young sales pin m*F down though they say little of m, so the search follows no curved ridge.
    """


class Adoption(NamedTuple):
    """Bass's F, 1 - F without cancellation, and the derivatives of F."""

    share: Scalar
    rest: Scalar
    by_log_p: Scalar
    by_q: Scalar


class Market(NamedTuple):
    """m, and its derivatives."""

    size: Scalar
    by_log_p: Scalar
    by_q: Scalar
    by_own: Scalar


class Step(NamedTuple):
    """What generation g does in one period. Its derivatives are by its own log p, q and market."""

    reached: Scalar
    """V_g."""
    d_reached: tuple[Scalar, ...]
    left: Scalar
    """S_(g-1)."""
    d_left: tuple[Scalar, ...]


def adoption(p: Scalar, q: Scalar, age: Scalar) -> Adoption:
    xp, x = age.__array_namespace__(), (p + q) * age
    decay = computed_once(xp.exp(-xp.minimum(x, 200)))
    rise = xp.where(x < 1e-4, x * (1 - x / 2 * (1 - x / 3)), 1 - decay)
    inverse = 1 / (p + q * decay)
    slope = p * decay * inverse * inverse
    share, rest = p * rise * inverse, (p + q) * decay * inverse
    return Adoption(share, rest, slope * (q * rise + p * x), slope * (x - rise))


def substitute(before: Scalar, curve: Adoption, market: Market) -> Step:
    """`before` is V_(g-1)."""
    potential = market.size + before
    d_reached = (
        curve.by_log_p * potential + curve.share * market.by_log_p,
        curve.by_q * potential + curve.share * market.by_q,
        curve.share * market.by_own,
    )
    d_left = -before * curve.by_log_p, -before * curve.by_q, 0 * before
    return Step(curve.share * potential, d_reached, before * curve.rest, d_left)


def push(slopes: Scalar, curve: Adoption, step: Step, axes: Scalar) -> tuple[Scalar, Scalar]:
    """From the derivatives of V_(g-1) by every coordinate, to those of V_g and of S_(g-1)."""
    return (
        curve.share * slopes + _spread(step.d_reached, axes),
        curve.rest * slopes + _spread(step.d_left, axes),
    )


def _spread(own: tuple[Scalar, ...], axes: Scalar) -> Scalar:
    return axes[0] * own[0] + axes[1] * own[1] + axes[2] * own[2]


@dataclass(frozen=True)
class NortonBass:
    """The coordinates are log p, and then generation by generation any q of its own and its market.

    A further generation thus only adds coordinates at the end.
    """

    generations: int
    """The most that a chain may have."""
    q_per_generation: bool

    @property
    def size(self) -> int:
        return int(self.m_at[-1]) + 1

    @property
    def q_at(self) -> np.ndarray:
        """The place of each generation's q among the coordinates."""
        return 1 + np.arange(self.generations) * (2 if self.q_per_generation else 0)

    @property
    def m_at(self) -> np.ndarray:
        return 2 + np.arange(self.generations) * (2 if self.q_per_generation else 1)

    @property
    def places(self) -> np.ndarray:
        """Those of log p, q and the market, for each row of a `Chain`."""
        places = np.stack([0 * self.q_at, self.q_at, self.m_at], 1)
        return np.concatenate([places, places[-1:]])

    @property
    def axes(self) -> np.ndarray:
        """`places` as unit vectors: by generation, own parameter, coordinate and lane."""
        return np.eye(self.size)[self.places][..., None]

    def parameters(self, theta: Scalar, chain: Chain) -> tuple[Scalar, Scalar, Market]:
        """p, and by generation q and m."""
        xp = theta.__array_namespace__()
        p, q = xp.exp(theta[0]), theta[self.places[:, 1]]
        at = adoption(p, q, chain.anchor)
        scale = 1 / xp.where(chain.anchor > 0, at.share, 1)
        m = theta[self.places[:, 2]] * scale
        return p, q, Market(m, -m * scale * at.by_log_p, -m * scale * at.by_q, scale)

    def level(
        self, theta: np.ndarray, chain: Chain, generation: np.ndarray, t: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """On the host: S of one generation per lane, and by coordinate its derivatives.

        `t` has the axes period and lane.
        """
        p, q, markets = self.parameters(theta, chain)
        reached, slopes = np.zeros(t.shape), np.zeros((self.size, *t.shape))
        level, d_level, axes = reached, slopes, self.axes[..., None]
        for g in range(int(generation.max(initial=0)) + 2):
            curve = adoption(p, q[g], np.maximum(t - chain.tau[g], 0))
            step = substitute(reached, curve, Market(*(x[g] for x in markets)))
            reached, (slopes, d_left) = step.reached, push(slopes, curve, step, axes[g])
            level = np.where(generation == g - 1, step.left, level)
            d_level = np.where(generation == g - 1, d_left, d_level)
        return level, d_level

    def fold(
        self,
        theta: Array,
        chain: Chain,
        y: Array,
        periods: Array,
        visit: Callable[[Carry, Array, Array, Array, Array], Carry],
        carry: Carry,
    ) -> Carry:
        """Apply `visit(carry, generation, S, its derivatives, y)` period by period.

        Row g + 1 of a period of `y` is generation g, and row 0 is NaN. `visit` gets that row.
        """
        (p, q, markets), axes = computed_once(self.parameters(theta, chain)), self.axes

        def period(i: Array, carry: Carry) -> Carry:
            (curves, rows), seen = _in_period(p, q, chain, i), at_index(y, i)

            def generation(
                g: Array, state: tuple[Array, Array, Carry]
            ) -> tuple[Array, Array, Carry]:
                before, slopes, carry = state
                curve = Adoption(*(at_index(x, g) for x in curves))
                step = substitute(before, curve, Market(*(at_index(x, g) for x in markets)))
                slopes, d_left = push(slopes, curve, step, at_index(axes, g))
                return step.reached, slopes, visit(carry, g, step.left, d_left, at_index(seen, g))

            return lax.fori_loop(np.int32(0), rows, generation, (0 * p, 0 * theta, carry))[2]

        return lax.fori_loop(np.int32(0), periods, period, carry)

    def normal_equations(
        self, theta: Array, chain: Chain, y: Array, periods: Array
    ) -> tuple[Array, Array, Array]:
        """r'r, J'r and J'J, with `y` as in `fold`."""
        if self.size > _FEW_COORDINATES:
            return self._by_own_rows(theta, chain, y, periods)

        def visit(sums: _Sums, g: Array, level: Array, slopes: Array, y: Array) -> _Sums:
            residual, row = computed_once(
                tuple(jnp.where(jnp.isnan(y), 0, x) for x in (level - y, slopes))
            )
            return sums[0] + residual**2, sums[1] + residual * row, sums[2] + row[:, None] * row

        empty = 0 * theta[0], 0 * theta, jnp.zeros((self.size, *theta.shape))
        return self.fold(theta, chain, y, periods, visit, empty)

    def _by_own_rows(self, theta: Array, chain: Chain, y: Array, periods: Array) -> _Sums:
        """The same sums, for a long chain.

        Summing the rows' outer products costs the square of the coordinates for each value.
        But all later generations feel V_g in proportion: let W_g be the sum of the squares of
        dS/dV_g over those that are seen. With d the derivatives of V_(g-1), and b and e what
        generation g's own three parameters add to those of V_g and S_(g-1), a period's J'J is the
        symmetric part of the sum over g of

            2*(seen*(1-F)*e + W*F*b) d' + seen*e e' + W*b b'

        and each term has only three rows.
        """
        (p, q, markets), axes = computed_once(self.parameters(theta, chain)), self.axes

        def period(i: Array, sums: tuple[Array, ...]) -> tuple[Array, ...]:
            (curves, rows), observed = _in_period(p, q, chain, i), at_index(y, i)

            def backward(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
                (weight, weights), g = state, rows - 1 - k
                share, rest, y = (at_index(x, g) for x in (curves.share, curves.rest, observed))
                earlier = jnp.where(jnp.isnan(y), 0, rest * rest) + share * share * weight
                return earlier, put_at(weights, g, weight)

            weights = lax.fori_loop(np.int32(0), rows, backward, (0 * p, 0 * q))[1]

            def forward(g: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
                before, slopes, sse, gradient, half = state
                curve = Adoption(*(at_index(x, g) for x in curves))
                market = Market(*(at_index(x, g) for x in markets))
                step = computed_once(substitute(before, curve, market))
                y, weight, own = at_index(observed, g), at_index(weights, g), at_index(axes, g)
                seen = jnp.where(jnp.isnan(y), 0.0, 1.0)
                residual = jnp.where(jnp.isnan(y), 0, step.left - y)
                b, e = computed_once((_spread(step.d_reached, own), _spread(step.d_left, own)))
                by_left = seen * (2 * curve.rest * slopes + e)
                by_reached = weight * (2 * curve.share * slopes + b)
                for k, (left, reached) in enumerate(zip(step.d_left, step.d_reached, strict=True)):
                    place = at_index(self.places[:, k].astype("int32"), g)
                    row = at_index(half, place) + left * by_left + reached * by_reached
                    half = put_at(half, place, computed_once(row))
                gradient += residual * (curve.rest * slopes + e)
                return step.reached, curve.share * slopes + b, sse + residual**2, gradient, half

            return lax.fori_loop(np.int32(0), rows, forward, (0 * p, 0 * theta, *sums))[2:]

        empty = 0 * p, 0 * theta, jnp.zeros((self.size, *theta.shape))
        sse, gradient, half = lax.fori_loop(np.int32(0), periods, period, empty)
        return sse, gradient, (half + half.swapaxes(0, 1)) / 2

    def reach(self, theta: Array, chain: Chain) -> Array:
        """A q may double, or change the exponent at its generation's present age by 4."""
        ages = jnp.maximum(chain.anchor, 1)
        own = ages[:-1] if self.q_per_generation else ages.max(0, keepdims=True)
        is_q = np.isin(np.arange(self.size), self.q_at)[:, None]
        nearest = np.clip((np.arange(self.size) - 1) // 2, 0, len(own) - 1)
        return jnp.where(is_q, theta + 4 / own[nearest], 2.0)


def put_at(array: Array, i: Array, row: Array) -> Array:
    return lax.dynamic_update_index_in_dim(array, row, i, 0, allow_negative_indices=False)


def _in_period(p: Array, q: Array, chain: Chain, i: Array) -> tuple[Adoption, Array]:
    """Each generation's curve in period i + 1, and how many rows matter in any lane by then."""
    age = jnp.maximum(i + 1.0 - chain.tau, 0)
    rows = jnp.where(chain.tau.min(1) <= i, jnp.arange(2, len(q) + 2, dtype="int32"), 0).max()
    return computed_once(adoption(p, q, age)), rows
