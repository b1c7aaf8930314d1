"""The table of overrides: read, checked, and stored with a job."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxdiff.data.products import label_column, label_text
from jaxdiff.data.reading import read_table
from jaxdiff.data.reading.cells import Remarks, Where, cell_text, column_matches, listed
from jaxdiff.data.reading.column_names import folded, usual
from jaxdiff.data.reading.numbers import parse_numbers
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.stated_dates import moments
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.types import Json, Table
from jaxdiff.options.verbs import ALL

UNTOUCHED = "_untouched"
"""Ends the name of a model's forecast without the overrides."""
_NAMES = {
    "start": ("start", "startdate", "from"),
    "end": ("end", "enddate", "to", "until"),
    "ds": ("ds", "date"),
    "factor": ("factor", "multiplier"),
    "value": ("value",),
    "note": ("note", "notes", "comment", "reason"),
}
_FIXED = ("start", "end", "factor", "value", "note")
_FAMILY_FACTORS = ("row", "model", "step", "factor")


@dataclass(frozen=True, eq=False)
class Overrides:
    """Each row has a factor or a value, and applies to the products that match all its keys."""

    keys: pd.DataFrame
    """`unique_id` and columns of `products`, as text. An empty cell matches every product."""
    rows: pd.DataFrame
    """`start`, `end` and `note` as they were typed, and `factor` and `value`, one of them NaN."""
    numbered: bool
    """The ids came as numbers, so a spreadsheet may have taken leading zeros off them."""
    reading: ReadOptions
    """How the dates are written."""
    warnings: tuple[str, ...] = ()
    family_factors: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=list(_FAMILY_FACTORS))
    )
    """For the rows that give a family a value: what brings its sum there, by model and step."""

    @property
    def has_family_value(self) -> np.ndarray:
        return ((self.keys["unique_id"] == "") & self.rows["value"].notna()).to_numpy()

    def ordinals(self, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
        """Each row's first and last period. Where none is stated, they are infinite."""
        first, last = np.full((2, len(self.rows)), [[-np.inf], [np.inf]])
        for name, into in (("start", first), ("end", last)):
            stated = self.rows[name][self.rows[name] != ""]
            # One row may give a day, and another a month.
            for _, cells in stated.groupby(stated.str.replace(r"\d+", "0", regex=True)):
                stamps = moments(cells, calendar, self.reading, f"overrides' {name}", name == "end")
                into[cells.index] = calendar.containing(stamps)
        _refuse(last < first, "ends before it starts: correct its dates")
        return first, last

    def named(self, rows: Iterable[int]) -> str:
        """Some rows, for a message: "2 (s7), 5 (Laptops)"."""
        return listed(rows, 8, lambda row: f"{row + 1} ({self.subject(row)[:50]})")

    def subject(self, row: int) -> str:
        return ", ".join(filter(None, self.keys.iloc[row])) or ALL

    def to_json(self) -> Json:
        tables = {name: getattr(self, name) for name in ("keys", "rows", "family_factors")}
        return {
            name: table.astype(object).where(table.notna(), None).to_dict("list")
            for name, table in tables.items()
        } | {
            "numbered": self.numbered,
            "reading": {name: getattr(self.reading, name) for name in ("dayfirst", "date_format")},
            "warnings": list(self.warnings),
        }

    @classmethod
    def from_json(cls, saved: Json) -> "Overrides":
        return cls(
            pd.DataFrame(saved["keys"], dtype=object),
            pd.DataFrame(saved["rows"]).astype({"factor": float, "value": float}),
            saved["numbered"],
            ReadOptions(**saved["reading"]),
            tuple(saved["warnings"]),
            pd.DataFrame(saved["family_factors"]),
        )


def read_overrides(source: Table, products: pd.DataFrame | None, options: ReadOptions) -> Overrides:
    """A column that is also one of `products` names a family."""
    try:
        table = read_table(source, options, as_text=_NAMES["note"]).reset_index(drop=True)
    except InputError as error:
        raise InputError(f"In overrides: {error}") from error
    columns, families, unused = _columns(table, products)
    if "unique_id" not in columns and not families:
        raise InputError(
            "overrides does not say which products it is for: give it the column unique_id, or "
            "one that products has too, such as the family."
        )
    absent = pd.Series("", table.index, object)
    ids = columns.get("unique_id", absent)
    keys = pd.DataFrame({name: label_text(x) for name, x in {"unique_id": ids, **families}.items()})
    start, end, ds, note = (
        columns.get(name, absent).astype(object).map(cell_text).astype(object)
        for name in ("start", "end", "ds", "note")
    )
    for name in ("factor", "value"):
        percent = column_matches(columns.get(name, absent), ".*%.*")
        _refuse(percent, "is in percent: for 20% more, give the factor 1.2")
    remarks = Remarks()
    factor, value = (
        parse_numbers(columns.get(name, absent), _place(name), remarks, options.decimal, ".")
        for name in ("factor", "value")
    )
    _refuse((keys == "").all(axis=1), f"names no product or family: for all, write {ALL}")
    _refuse(np.isnan(factor) == np.isnan(value), "needs a factor or a value, and not both")
    _refuse((factor < 0) | (value < 0), "is negative: for 20% less, give the factor 0.8")
    _refuse((ds != "") & ((start != "") | (end != "")), "has ds beside start or end: keep one")
    start, end = start.where(ds == "", ds), end.where(ds == "", ds)
    _refuse(~np.isnan(value) & (end == ""), "has a value with no end: give it an end, or ds")
    keys["unique_id"] = keys["unique_id"].mask(keys["unique_id"] == ALL, "")
    if unused:
        remarks.warnings.append(
            f"Nothing uses {listed(unused, 8)}: a family must be a column of products."
        )
    return Overrides(
        keys,
        pd.DataFrame(dict(zip(_FIXED, (start, end, factor, value, note), strict=True))),
        ids.dtype.kind in "iuf",
        ReadOptions(dayfirst=options.dayfirst, date_format=options.date_format),
        tuple(f"In overrides: {text}" for text in remarks.warnings),
    )


def _columns(
    table: pd.DataFrame, products: pd.DataFrame | None
) -> tuple[dict[str, pd.Series], dict[str, pd.Series], list[str]]:
    """The standard columns, those that name families, and the names of the rest."""
    meanings = {given: name for name, spellings in _NAMES.items() for given in spellings}
    names = [str(name) for name in table.columns]
    for name in usual([x for x in names if label_column(products, x) in (None, "unique_id")], "id"):
        meanings[folded(name)] = "unique_id"
    columns: dict[str, pd.Series] = {}
    families: dict[str, pd.Series] = {}
    unused = []
    for given, (_, cells) in zip(names, table.items(), strict=True):
        standard = meanings.get(folded(given))
        into, meant = (columns, standard) if standard else (families, label_column(products, given))
        if meant is None:
            unused.append(given)
        elif meant in into:
            raise InputError(f"overrides has two columns for {meant}: keep one.")
        else:
            into[meant] = cells
    return columns, families, unused


def _place(column: str) -> Where:
    return lambda row: f"overrides' {column}, row {row + 1}"


def _refuse(faulty: np.ndarray | pd.Series, fault: str) -> None:
    if faulty.any():
        raise InputError(f"Row {np.argmax(faulty) + 1} of overrides {fault}.")
