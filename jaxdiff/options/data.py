"""The options that say how sales become series."""

from dataclasses import dataclass
from typing import Literal

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS, MAX_SEASON_LENGTH
from jaxdiff.options.checks import whole, whole_number, yes_or_no
from jaxdiff.options.fields import option
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.types import Date, Table

FOR_FITTING = ("season_length", "takeoff")
"""These apply only where series are fitted."""


def _takeoff(name: str, value: object) -> int | str:
    if value == "auto":
        return "auto"
    number = int(value) if isinstance(value, str) and value.isdecimal() else value
    return whole_number(name, number, 0, MAX_PERIODS, "'auto' or ")


@dataclass(frozen=True, kw_only=True)
class DataOptions(ReadOptions):
    """How sales become series. What is None is inferred, or not done."""

    by_age: bool | None = option(
        "Series share no calendar, and each goes on from its own last row. "
        "The default for integer ds that start at 0 or 1 in every series.",
        check=yes_or_no,
    )
    as_of: Date | None = option(
        "Today: later rows are ignored, and forecasts start after it. By default the last date.",
        synonyms=("cutoff", "today", "origin"),
    )
    gaps: Literal["missing", "zero"] | None = option(
        "What a period with no row is: missing or zero. Needed where gaps are common.",
        synonyms=("fill", "fill_gaps"),
    )
    products: Table | None = option(
        "A table of facts by unique_id: launch, end, group, volume, fixed parameters. "
        "It may list products with no sales yet.",
        synonyms=("static_df", "static_features"),
    )
    dates_mark: Literal["start", "end"] | None = option(
        "Whether a date is the start or the end of its period. By default month ends, "
        "Fridays, Saturdays and Sundays are ends."
    )
    aggregate: Literal["week", "month", "quarter", "year"] | None = option(
        "Sum sales to a longer period: week, month, quarter or year.", synonyms=("resample",)
    )
    fiscal_start: int = option(
        "The month, 1 to 12, in which aggregated years start.", 1, check=whole(1, 12)
    )
    partial: Literal["drop", "keep", "scale"] = option(
        "An aggregated period seen only in part: drop it, keep its sum, or scale the sum up.",
        "drop",
    )
    season_length: int | None = option(
        "Take out a season of this many periods before fitting, and put it back in forecasts.",
        check=whole(1, MAX_SEASON_LENGTH),
        synonyms=("season", "seasonality", "seasonal_periods"),
    )
    takeoff: int | str | None = option(
        "Drop the slow periods before take-off: auto, or how many.", check=_takeoff
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fiscal_start != 1 and self.aggregate not in ("quarter", "year"):
            raise InputError("fiscal_start needs aggregate: set that to 'quarter' or 'year'.")
        if self.partial != "drop" and self.aggregate is None:
            raise InputError("partial is a rule for aggregated periods: give aggregate too.")

    def unused_by(self, verb: str) -> list[str]:
        """Warnings for a verb that fits no series."""
        given = [name for name in FOR_FITTING if getattr(self, name) is not None]
        return [f"{verb} fits nothing, so {name} has no effect: leave it out." for name in given]
