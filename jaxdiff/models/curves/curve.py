"""What a life-cycle curve is. A new curve subclasses `Curve`, and is registered by name."""

import abc
import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Shaped

from jaxdiff.models.stats import SeriesStats
from jaxdiff.numerics.special import Scalar, exprel, log

Theta = tuple[Scalar, ...]
"""The coordinates of a fit: the log of the curve's scale, then those of its shape."""
Start = tuple[Scalar, ...]
"""A shape to start from. Each coordinate is a number, or an array with one for each series."""
Constants = tuple[Scalar, ...]
State = tuple[Scalar, ...]
"""What smoothing carries from one period to the next. A fixed curve carries nothing."""
PerSeries = Shaped[np.ndarray, " series"]


class Coordinate(NamedTuple):
    """One free number of a curve's shape, with all that is declared about it."""

    name: str
    lower: float
    upper: float
    typical: float
    spread: float
    """`typical` and `spread` are the weak prior's mean and standard deviation."""
    edges: tuple[bool, bool] = (False, False)
    """Whether the lower and the upper bound are still a proper curve. At any other bound a fit is
    not identified."""
    reach: float = 2.0
    """The longest step that the solver may take."""


class Outline(NamedTuple):
    """A rough look at many series, to start from. Each field is a NumPy array."""

    length: PerSeries
    best: PerSeries
    """The best-selling period."""
    centre: PerSeries
    spread: PerSeries
    """The mean and standard deviation of the time of a sale."""
    peak: PerSeries
    width: PerSeries
    """The mode and standard deviation of the bell that fits the log sales best."""


def given_or(fixed: Mapping[str, Scalar], name: str, free: Scalar) -> Scalar:
    """A parameter's fixed value, unless that is absent or NaN."""
    return jnp.where(jnp.isnan(fixed[name]), free, fixed[name]) if name in fixed else free


class Curve(abc.ABC):
    """Sales that are exp(theta[0]) times a shape. Launch is time 0; period t covers (t-1, t].

    A method takes the scalars of one series and is traced by JAX, unless it says "in NumPy".
    """

    name: ClassVar[str]
    level: ClassVar[str] = "log_m"
    """The name of theta[0]."""
    shape: ClassVar[tuple[Coordinate, ...]]
    parameters: ClassVar[tuple[str, ...]]
    """The keys of `params`: result columns, and what users may fix."""
    betas: ClassVar[tuple[str, ...]] = ()
    """The last of them, which only a curve with drivers has."""
    errors: ClassVar[tuple[str, ...]] = ("log", "additive")
    """The kinds of error that it allows, the default first."""
    peaks: ClassVar[bool] = True
    sells_at_rate: ClassVar[bool] = False
    """Whether a period's sales are the rate at its end, and not the rate's integral over it."""
    absorbs_trend: ClassVar[bool] = False
    """Whether adding a straight line to its logs gives another such curve."""
    smoothing_priors: ClassVar[tuple[tuple[float, float], ...]] = ()
    """For a curve that follows its own errors: the weak Beta(a, b) prior of each smoothing rate.

    The rates are its last coordinates.
    """

    def __eq__(self, other: object) -> bool:
        """A curve is part of a kernel's key. Built-in ones have no state to tell them apart."""
        built_in = type(self).__module__.startswith("jaxdiff.")
        return self is other or (built_in and type(self) is type(other))

    def __hash__(self) -> int:
        return hash(type(self))

    @property
    def coordinates(self) -> tuple[str, ...]:
        return (self.level, *(coordinate.name for coordinate in self.shape))

    @property
    def without_smoothing(self) -> "Curve":
        """The fixed curve that this one traces when its smoothing rates are 0."""
        return self

    @property
    def has_one_optimum(self) -> bool:
        """Under log errors, with nothing fixed. With a `limit_shape` too, it gets one start."""
        return False

    @abc.abstractmethod
    def params(self, theta: Theta) -> dict[str, Scalar]:
        """The parameters by name."""

    @abc.abstractmethod
    def coords(self, params: Mapping[str, Scalar]) -> Theta:
        """The inverse of `params`."""

    @abc.abstractmethod
    def starts(self, outline: Outline) -> Sequence[Start]:
        """Shapes to start from, in NumPy. The first is the best guess."""

    @abc.abstractmethod
    def log_rate(self, theta: Theta, t: Scalar) -> Scalar:
        """log(m*f(t))."""

    @abc.abstractmethod
    def log_survival(self, theta: Theta, t: Scalar) -> Scalar:
        """log(1 - F(t))."""

    @abc.abstractmethod
    def peak_time(self, theta: Theta) -> Scalar:
        """The time of the highest rate; 0 for a curve that only falls."""

    def fix(self, theta: Theta, fixed: Mapping[str, Scalar]) -> Theta:
        """The same curve but for these parameters."""
        return self.coords({k: given_or(fixed, k, x) for k, x in self.params(theta).items()})

    def constants(self, theta: Theta) -> Constants:
        """What `log_sales` needs, computed once for all periods."""
        return theta

    def log_sales(self, constants: Constants, t: Scalar) -> Scalar:
        """log(m*(F(t) - F(t-1))), here from the survival function so that the tail is exact."""
        before, after = (self.log_survival(constants, time) for time in (t - 1, t))
        return self.log_market(constants) + before + jnp.log(-jnp.expm1(after - before))

    def sales(self, constants: Constants, t: Scalar) -> Scalar:
        return jnp.exp(self.log_sales(constants, t))

    def log_market(self, theta: Theta) -> Scalar:
        return theta[0]

    def rises(self, theta: Theta) -> Scalar:
        """Whether the curve has one interior peak, and 0 is no mode."""
        return self.peak_time(theta) > 0

    def best_period(self, theta: Theta) -> Scalar:
        """The period that holds the peak, or that ends nearest to it."""
        return jnp.maximum(
            (jnp.round if self.sells_at_rate else jnp.ceil)(self.peak_time(theta)), 1
        )

    def voice(self, theta: Theta) -> Scalar:
        """log(f(t*)/f(0)); NaN without an interior peak, or where f(0) is 0."""
        voice = self.log_rate(theta, self.peak_time(theta)) - self.log_rate(theta, 0 * theta[0])
        return jnp.where((self.peak_time(theta) > 0) & jnp.isfinite(voice), voice, jnp.nan)

    def return_time(self, theta: Theta) -> Scalar:
        """t**, when the rate is back at f(0): a root bracketed in log(t - t*)."""
        peak, launch = self.peak_time(theta), self.log_rate(theta, 0 * theta[0])

        def halve(_: Scalar, bracket: tuple[Scalar, Scalar]) -> tuple[Scalar, Scalar]:
            middle = (bracket[0] + bracket[1]) / 2
            above = self.log_rate(theta, peak + jnp.exp(middle)) > launch
            return jnp.where(above, middle, bracket[0]), jnp.where(above, bracket[1], middle)

        low, high = lax.fori_loop(0, 48, halve, (0 * peak - 25, 0 * peak + 45))
        return jnp.where(launch == -math.inf, math.inf, peak + jnp.exp((low + high) / 2))

    def extras(self, theta: Theta) -> dict[str, Scalar]:
        """Further columns of the fit table."""
        return {}

    def sort_key(self, theta: Theta) -> PerSeries | None:
        """In NumPy: what tells how long `log_survival` iterates, so that like runs with like."""
        return None

    def sales_by_source(self, theta: Theta, t: Scalar) -> dict[str, Scalar]:
        """Period t's sales, split by the kind of buyer where the curve tells them apart."""
        return {}

    def limit_shape(self, stats: SeriesStats, length: PerSeries, headroom: float) -> Start | None:
        """The shape that a fit with log errors tends to where it has no finite optimum, in NumPy.

        Only a curve for which `saturation_score` is an exact test of that gives one. Its market is
        then at least exp(headroom) times the sales so far.
        """
        return None

    def matching_shape(self, outline: Outline) -> Start:
        """Where a curve that gets only one start begins on a long series, in NumPy."""
        return self.starts(outline)[0]

    def on_error_scale(self, constants: Constants, t: Scalar, errors: str) -> Scalar:
        return (self.log_sales if errors == "log" else self.sales)(constants, t)

    def between(self, theta: Theta, start: Scalar, end: Scalar, errors: str) -> Scalar:
        """The sales of a period that covers these times, on the scale of the errors."""
        if self.sells_at_rate:
            logs = self.log_rate(theta, end) + log(end - start) * self.peaks
        else:
            # A survival function need have no slope at launch, where nothing has been sold.
            before = jnp.where(
                start > 0, self.log_survival(theta, jnp.where(start > 0, start, 1)), 0
            )
            fall = self.log_survival(theta, end) - before
            logs = self.log_market(theta) + before + log(-fall * exprel(fall))
        return logs if errors == "log" else jnp.exp(logs)

    # Smoothing overrides the methods from here on.

    def state_at_launch(self, theta: Theta) -> tuple[Constants, State]:
        return self.constants(theta), ()

    def one_step_error(
        self, constants: Constants, state: State, t: Scalar, y: Scalar, errors: str
    ) -> tuple[State, Scalar]:
        """The next state, and the error of period t. `y` is on the scale of the errors."""
        return state, y - self.on_error_scale(constants, t, errors)

    def paced_error(
        self, theta: Theta, state: State, start: Scalar, end: Scalar, y: Scalar, errors: str
    ) -> tuple[State, Scalar]:
        """`one_step_error` for a period that covers these times of the curve."""
        return state, y - self.between(theta, start, end, errors)

    def paced_steps_ahead(
        self, theta: Theta, state: State, times: Float[Array, " edge"], errors: str
    ) -> tuple[Float[Array, " step"], Float[Array, " step"] | None]:
        """`steps_ahead` for the periods between these times."""
        return jax.vmap(lambda start, end: self.between(theta, start, end, errors))(
            times[:-1], times[1:]
        ), None

    def implied_curve(self, theta: Theta, state: State, t: Scalar) -> Theta:
        """The curve through the state at time t."""
        return theta

    def steps_ahead(
        self, theta: Theta, state: State, age: Scalar, steps: int, errors: str
    ) -> tuple[Float[Array, " step"], Float[Array, " step"] | None]:
        """The next medians on the scale of the errors, and the impulse response if there is one."""
        constants, times = self.constants(theta), age + jnp.arange(1, steps + 1)
        return jax.vmap(lambda t: self.on_error_scale(constants, t, errors))(times), None

    def carried_errors(
        self, params: Mapping[str, PerSeries], errors: Float[np.ndarray, "series period"]
    ) -> Float[np.ndarray, "series period"] | float:
        """How far earlier log errors have carried each period off the curve, in NumPy."""
        return 0.0


def life_cycle(curve: Curve, theta: Theta, length: Scalar, last: Scalar) -> dict[str, Scalar]:
    """The peak, the skew, and the market: in all, and from `length` to the `last` period on sale.

    `local_skew` is 1 - 2*F(t*)/F(t**). `peak_skew` is the older 1 - 2*F(t*), which the
    truncation at launch biases upward.
    """
    peak, back = curve.peak_time(theta), curve.return_time(theta)

    def log_survival(t: Scalar) -> Scalar:
        finite = t < math.inf
        return jnp.where(finite, curve.log_survival(theta, jnp.where(finite, t, 0)), -math.inf)

    at_peak, at_return, now, at_end = lax.map(log_survival, jnp.stack([peak, back, length, last]))
    sold, returned = -jnp.expm1(at_peak), -jnp.expm1(at_return)
    log_market = curve.log_market(theta)
    return {
        "t_star": peak,
        "peak_sales": jnp.exp(curve.log_rate(theta, peak)),
        "market_total": jnp.exp(log_market),
        "market_remaining": jnp.maximum(
            jnp.exp(log_market + now) - jnp.exp(log_market + at_end), 0
        ),
        "local_skew": jnp.where(curve.rises(theta), 1 - 2 * sold / returned, jnp.nan),
        "peak_skew": jnp.where(peak > 0, 1 - 2 * sold, jnp.nan),
    }
