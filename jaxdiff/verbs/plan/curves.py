"""The curves that a plan can state, and what stating and revising each one takes."""

import abc

import numpy as np
from jaxtyping import Bool, Float

from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.logistic import Logistic

Values = Float[np.ndarray, "series parameter"]
"""In the order of the curve's parameters."""
Chosen = Bool[np.ndarray, "series parameter"]

_GUESSES = (1.05, 0.15), (1.2, 0.5), (3, 1.2)
"""A size against the sales so far, and a time against their length."""


class PlanCurve(abc.ABC):
    curve: Curve
    freed: Bool[np.ndarray, "choice parameter"]
    """The sets of parameters that a revision tries to free."""
    trusts_lone_parameter = False
    """Whether a set of one follows the sales with no test of its precision."""

    def check(self, name: str, stated: dict[str, np.ndarray]) -> tuple[np.ndarray, str]:
        """Which of a parameter's stated values are sound, and what they must be."""
        return stated[name] > 0, "a number above 0"

    def observe(self, stated: Values, series: SeriesBatch) -> tuple[Values, Chosen, np.ndarray]:
        """What the sales replace outright: the values, which changed, and the periods used up."""
        return stated, np.zeros(stated.shape, bool), np.zeros(len(stated))

    def lower_bounds(self, lower: Values, log_stated: Values) -> Values:
        """Of the log parameters."""
        return lower

    @abc.abstractmethod
    def guesses(self, series: SeriesBatch) -> list[Values]:
        """Starts from the sales alone, as what was stated may be far off."""


class LogisticPlan(PlanCurve):
    curve = Logistic()
    freed = np.array([[1, 1, 0], [0, 1, 0], [1, 0, 0]], bool)

    def check(self, name: str, stated: dict[str, np.ndarray]) -> tuple[np.ndarray, str]:
        sound, wanted = super().check(name, stated)
        if name == "first_sales":
            return sound & (stated[name] < stated["max_sales"]), f"{wanted} and below max_sales"
        return sound, wanted

    def observe(self, stated: Values, series: SeriesBatch) -> tuple[Values, Chosen, np.ndarray]:
        """Period 1 replaces `first_sales`."""
        max_sales, growth_periods, first_sales = stated.T
        first = series.data.values[series.data.start]
        # A first period at the stated maximum refutes it, so the whole curve is scaled up.
        seen, beyond = first > 0, first >= max_sales
        max_sales = max_sales * np.where(beyond, first / first_sales, 1)
        values = max_sales, growth_periods, np.where(seen, first, first_sales)
        return np.column_stack(values), np.column_stack([beyond, seen & False, seen]), seen

    def lower_bounds(self, lower: Values, log_stated: Values) -> Values:
        """`max_sales` stays above `first_sales`."""
        log_max, _, log_first = log_stated.T
        least = np.maximum(lower[:, 0], np.minimum(log_first + 1e-6, log_max))
        return np.column_stack([least, lower[:, 1:]])

    def guesses(self, series: SeriesBatch) -> list[Values]:
        stats, length = series.stats, series.length
        return [
            np.column_stack([size * stats.max_sales, time * length, stats.first])
            for size, time in _GUESSES
        ]


class BassPlan(PlanCurve):
    curve = Bass()
    freed = np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]], bool)
    trusts_lone_parameter = True
    """p alone follows the first sales, as the logistic's `first_sales` does."""

    def check(self, name: str, stated: dict[str, np.ndarray]) -> tuple[np.ndarray, str]:
        return (stated[name] >= 0, "0 or more") if name == "q" else super().check(name, stated)

    def guesses(self, series: SeriesBatch) -> list[Values]:
        total, length = series.stats.total, series.length
        return [
            np.column_stack([0.1 / (time * length), 3 / (time * length), size * total])
            for size, time in _GUESSES
        ]


PLAN_CURVES = LogisticPlan(), BassPlan()
