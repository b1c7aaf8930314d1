"""The options that the verbs share. Standard library only, so that `--help` is fast."""

# ruff: noqa: RUF009

from dataclasses import dataclass
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS, MAX_SEASON_LENGTH
from jaxdiff.options.fields import check_choices, option, whole_number
from jaxdiff.options.reading import ReadOptions

_CHOICES: dict[str, tuple[Any, ...]] = {
    "by_age": (None, True, False),
    "gaps": (None, "missing", "zero"),
    "dates_mark": (None, "start", "end"),
    "aggregate": (None, "week", "month", "quarter", "year"),
    "partial": ("drop", "keep", "scale"),
}


@dataclass(frozen=True, kw_only=True)
class DataOptions(ReadOptions):
    """How sales become series. What is None is inferred, or not done."""

    by_age: bool | None = option(
        "Series share no calendar, and each goes on from its own last row. "
        "The default for integer ds that start at 0 or 1 in every series."
    )
    as_of: Any = option(
        "Today: later rows are ignored, and forecasts start after it. By default the last date."
    )
    gaps: str | None = option(
        "What a period with no row is: missing or zero. Needed where gaps are common."
    )
    products: Any = option(
        "A table of facts by unique_id: launch, end, group, volume, fixed parameters. "
        "It may list products with no sales yet."
    )
    dates_mark: str | None = option(
        "Whether a date is the start or the end of its period. By default month ends, "
        "Fridays, Saturdays and Sundays are ends."
    )
    aggregate: str | None = option("Sum sales to a longer period: week, month, quarter or year.")
    fiscal_start: int = option("The month, 1 to 12, in which aggregated years start.", 1)
    partial: str = option(
        "An aggregated period seen only in part: drop it, keep its sum, or scale the sum up.",
        "drop",
    )
    season_length: int | None = option(
        "Take out a season of this many periods before fitting, and put it back in forecasts."
    )
    takeoff: int | str | None = option("Drop the slow periods before take-off: auto, or how many.")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choices(self, _CHOICES)
        _whole(self, "fiscal_start", 1, 12)
        if self.season_length is not None:
            _whole(self, "season_length", 1, MAX_SEASON_LENGTH)
        if isinstance(self.takeoff, str) and self.takeoff.isdecimal():
            object.__setattr__(self, "takeoff", int(self.takeoff))
        if self.takeoff not in (None, "auto"):
            _whole(self, "takeoff", 0, MAX_PERIODS, "'auto' or ")
        if self.fiscal_start != 1 and self.aggregate not in ("quarter", "year"):
            raise InputError("fiscal_start needs aggregate: set that to 'quarter' or 'year'.")
        if self.partial != "drop" and self.aggregate is None:
            raise InputError("partial is a rule for aggregated periods: give aggregate too.")


def _whole(options: Any, name: str, least: int, most: int, besides: str = "") -> None:
    value = whole_number(name, getattr(options, name), least, most, besides)
    object.__setattr__(options, name, value)
