"""The options that say how to read the input. Standard library only, so that `--help` is fast."""

import codecs
from dataclasses import dataclass
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.options.fields import check_choices, option

_CHOICES: dict[str, tuple[Any, ...]] = {
    "duplicates": ("error", "sum"),
    "layout": (None, "long", "columns", "rows"),
    "decimal": (None, ".", ","),
    "cumulative": (False, True),
    "dayfirst": (None, False, True),
}
_TEXTS = ("id_col", "time_col", "target_col", "exclude_col", "freq", "sheet", "date_format")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What is None is inferred from the input, which is refused if that leaves a doubt."""

    id_col: str | None = option("The column that names the series. Join several with commas.")
    time_col: str | None = option("The column of dates, period labels or period numbers.")
    target_col: str | None = option("The column of sales.")
    exclude_col: str | None = option("A yes/no column that marks periods to mask.")
    freq: str | None = option("The length of a period, as in pandas: D, W, MS, QS, YS.")
    cumulative: bool = option("The input holds running totals, not sales per period.", False)
    duplicates: str = option(
        "Several rows for one series and period: error, or sum (for transactions).", "error"
    )
    layout: str | None = option(
        "long (a row per series and period), columns (a column per series) "
        "or rows (a row per series)."
    )
    sheet: str | None = option("The workbook's sheet, by name or by number from 1.")
    header_row: int | None = option("The row that holds the column names, from 1; 0 for none.")
    dayfirst: bool | None = option("Whether 01/02/2024 is 1 February, or January 2.")
    date_format: str | None = option("How dates are written, as for strptime: %y-%m-%d.")
    decimal: str | None = option("The decimal mark: . or ,")
    separator: str | None = option("The character between the fields of a text file, or 'tab'.")
    encoding: str | None = option("The encoding of a text file: utf-8, cp1252, shift_jis...")

    def __post_init__(self) -> None:
        if type(self.sheet) is int:
            object.__setattr__(self, "sheet", str(self.sheet))
        if type(self.freq) is int:
            object.__setattr__(self, "freq", str(self.freq))
        if self.separator in ("tab", "\\t"):
            object.__setattr__(self, "separator", "\t")
        check_choices(self, _CHOICES)
        for name in (*_TEXTS, "separator", "encoding"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str) and value):
                raise InputError(f"{name} is {value!r}: give it as text, or leave it out.")
        if self.separator is not None and (
            len(self.separator.encode()) != 1 or self.separator in '"\r\n'
        ):
            raise InputError(f"separator is {self.separator!r}: give one character, or 'tab'.")
        if self.header_row is not None and (
            type(self.header_row) is not int or self.header_row < 0
        ):
            raise InputError(f"header_row is {self.header_row!r}: count from 1, or 0 for none.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(
                    f"encoding {self.encoding!r} is unknown: try utf-8, utf-16 or cp1252."
                ) from None
