"""The options that say how sales become series."""

from dataclasses import dataclass
from typing import Literal

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS, MAX_SEASON_LENGTH
from jaxdiff.options.checks import names, text, whole, whole_number, yes_or_no
from jaxdiff.options.fields import option
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.types import Date, Table

FOR_FITTING = ("season_length", "takeoff", "attributes", "holidays")
"""These apply only where series are fitted."""
FOR_DRIVERS = ("drivers", "future")
"""These apply only there, and in `read`."""
NOT_FOR_COMPARING = ("takeoff", "attributes", "holidays", *FOR_DRIVERS)


def _takeoff(name: str, value: object) -> int | str:
    if value == "auto":
        return "auto"
    number = int(value) if isinstance(value, str) and value.isdecimal() else value
    return whole_number(name, number, 0, MAX_PERIODS, "'auto' or ")


def _is_empty_list(value: object) -> bool:
    return isinstance(value, tuple) and not value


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
        "A table of facts by unique_id: launch, end, group, volume, predecessor, like, "
        "attributes, fixed parameters. "
        "It may list products with no sales yet.",
        synonyms=("static_df", "static_features"),
    )
    future: Table | None = option(
        "The drivers' planned values: a table of ds, the drivers, and unique_id unless they hold "
        "for all products. Rows of the sales with an empty y serve too.",
        synonyms=("x_df", "futr_df", "future_df"),
    )
    attributes: tuple[str, ...] | None = option(
        "Columns of products that are known before launch: labels or numbers. "
        "By default those that the prior learnt.",
        check=names,
        synonyms=("stat_exog_list",),
    )
    holidays: str | None = option(
        "The country whose holidays move the sales, such as US. By default the prior's.",
        check=lambda name, value: text(name, value).upper(),
        synonyms=("country", "country_holidays"),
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

    @property
    def tables(self) -> tuple[Table | None, ...]:
        """The inputs beside the sales."""
        return self.products, self.future

    def given(self, *names: str) -> list[str]:
        """Those of these options that are set. An empty list is not."""
        values = {name: getattr(self, name) for name in names}
        return [name for name, x in values.items() if x is not None and not _is_empty_list(x)]

    def unused_by(self, verb: str, *others: str) -> list[str]:
        """Warnings for a verb that fits no series, and has no use for these other options."""
        given = self.given(*FOR_FITTING, *others)
        return [f"{verb} fits nothing, so {name} has no effect: leave it out." for name in given]
