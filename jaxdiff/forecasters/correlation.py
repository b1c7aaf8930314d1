"""How far different products' forecast errors move together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from jaxdiff.errors import InputError
from jaxdiff.forecasters.prior import Prior
from jaxdiff.options.types import Json

CORRELATION = "correlation"
"""The part of a prior that holds it."""
DEFAULT_PORTFOLIO = 0.1
DEFAULT_FAMILY = 0.1
_MOST_SHARED = 0.95


class Family(NamedTuple):
    """What a column of `products` adds."""

    correlation: float
    """Between two products with the same value, beyond that of two with different values."""
    share_of_pairs: float
    """That have the same value."""


@dataclass(frozen=True)
class Correlation:
    """Of the normal scores of two products' sales."""

    portfolio: float = DEFAULT_PORTFOLIO
    """The average over all pairs."""
    families: Mapping[str, Family] = field(default_factory=dict)

    @classmethod
    def of(cls, prior: Prior | None) -> "Correlation":
        """The defaults, where the prior has not learnt it."""
        if prior is None or CORRELATION not in prior.parts:
            return cls()
        try:
            saved = prior.parts[CORRELATION]
            families = {name: Family(**each) for name, each in saved["families"].items()}
            numbers = saved["portfolio"], *(x for each in families.values() for x in each)
            if not all(0 <= number <= 1 for number in numbers):
                raise ValueError("a number lies outside 0 to 1")
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"The prior's correlation cannot be used ({error}): learn the prior again."
            ) from error
        return cls(saved["portfolio"], families)

    def to_json(self) -> Json:
        families = {name: each._asdict() for name, each in self.families.items()}
        return {"portfolio": self.portfolio, "families": families}

    def shares(self, columns: Sequence[str]) -> tuple[float, ...]:
        """The shares of variance of the portfolio's factor, and of a factor for each column.

        The families' factors take over part of the portfolio's, so that the whole portfolio's
        total is about as unsure whichever columns are named.
        """
        families = [self.families.get(name, Family(DEFAULT_FAMILY, 0.0)) for name in columns]
        within = sum(each.correlation * each.share_of_pairs for each in families)
        shared = max(self.portfolio - within, self.portfolio / 4)
        shares = shared, *(each.correlation for each in families)
        return tuple(share * min(1, _MOST_SHARED / max(sum(shares), 1e-9)) for share in shares)
