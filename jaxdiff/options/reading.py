"""The options that say how to read the input."""

import codecs
from dataclasses import dataclass
from typing import Literal

from jaxdiff.errors import InputError
from jaxdiff.options.checks import names, text, yes_or_no
from jaxdiff.options.fields import Options, option


def _text_or_number(name: str, value: object) -> str:
    return text(name, str(value) if type(value) is int else value)


def _separator(name: str, value: object) -> str:
    character = "\t" if value in ("tab", "\\t") else text(name, value)
    if len(character.encode()) != 1 or character in '"\r\n':
        raise InputError(f"{name} is {character!r}: give one character, or 'tab'.")
    return character


def _header_row(name: str, value: object) -> int:
    if type(value) is not int or value < 0:
        raise InputError(f"{name} is {value!r}: count from 1, or 0 for none.")
    return value


def _encoding(name: str, value: object) -> str:
    encoding = text(name, value)
    try:
        "a".encode(codecs.lookup(encoding).name)
    except LookupError:
        raise InputError(f"{name} {value!r} is unknown: try utf-8, utf-16 or cp1252.") from None
    return encoding


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """What is None is inferred from the input, which is refused if that leaves a doubt."""

    id_col: str | None = option(
        "The column that names the series. Join several with commas.",
        check=text,
        synonyms=("id", "id_column", "series_col"),
    )
    time_col: str | None = option(
        "The column of dates, period labels or period numbers.",
        check=text,
        synonyms=("ds", "date_col", "time_column", "timestamp_col"),
    )
    target_col: str | None = option(
        "The column of sales.", check=text, synonyms=("y", "target", "value_col", "sales_col")
    )
    exclude_col: str | None = option(
        "A yes/no column that marks periods to mask.", check=text, synonyms=("mask", "mask_col")
    )
    drivers: tuple[str, ...] | None = option(
        "Columns that are known in advance, such as the price or a promotion: numbers, yes/no "
        "flags or labels. By default those that the prior learnt.",
        check=names,
        synonyms=("exog", "regressors", "covariates", "futr_exog_list"),
    )
    freq: str | None = option(
        "The length of a period, as in pandas: D, W, MS, QS, YS.",
        check=_text_or_number,
        synonyms=("frequency",),
    )
    cumulative: bool = option(
        "The input holds running totals, not sales per period.", False, check=yes_or_no
    )
    duplicates: Literal["error", "sum"] = option(
        "Several rows for one series and period: error, or sum (for transactions).", "error"
    )
    layout: Literal["long", "columns", "rows"] | None = option(
        "long (a row per series and period), columns (a column per series) "
        "or rows (a row per series)."
    )
    in_order: bool = option(
        "Each series' rows are its periods, in order: number them from 1, and read no times.",
        False,
        check=yes_or_no,
    )
    sheet: str | int | None = option(
        "The workbook's sheet, by name or by number from 1.",
        check=_text_or_number,
        synonyms=("sheet_name",),
    )
    header_row: int | None = option(
        "The row that holds the column names, from 1; 0 for none.",
        check=_header_row,
        synonyms=("header", "skiprows"),
    )
    dayfirst: bool | None = option(
        "Whether 01/02/2024 is 1 February, or January 2.", check=yes_or_no
    )
    date_format: str | None = option(
        "How dates are written, as for strptime: %y-%m-%d.", check=text
    )
    decimal: Literal[".", ","] | None = option("The decimal mark: . or ,")
    separator: str | None = option(
        "The character between the fields of a text file, or 'tab'.",
        check=_separator,
        synonyms=("sep", "delimiter"),
    )
    encoding: str | None = option(
        "The encoding of a text file: utf-8, cp1252, shift_jis...", check=_encoding
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if taken := {"unique_id", "ds", "y", "exclude"}.intersection(self.drivers or ()):
            raise InputError(f"A driver cannot be called {min(taken)!r}: rename that column.")
        if self.in_order and (self.time_col or self.duplicates == "sum" or self.layout == "rows"):
            raise InputError(
                "in_order makes each row a period: leave out time_col, duplicates='sum' and "
                "layout='rows'."
            )
