"""The sheets of an Excel or OpenDocument workbook, as grids of cells."""

import inspect
import io
from collections.abc import Sequence

import pandas as pd

from jaxdiff.data.reading.cells import cell_text, listed
from jaxdiff.data.reading.workbook_xml import DAMAGE, WorkbookXml, with_errors_as_text
from jaxdiff.errors import InputError


def _cell(value: object) -> str | float:
    # A fraction stays a float, so that 1.234 is never taken for a grouped thousand.
    return value if isinstance(value, float) and not value.is_integer() else cell_text(value)


def _chosen(names: list[str], sheet: str, name: str) -> str:
    for candidate in sorted(names, key=lambda candidate: candidate != sheet):
        if candidate.strip().casefold() == sheet.strip().casefold():
            return candidate
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet!r}: give sheet one of {listed(names, 12)}.")


def _grid(rows: Sequence[Sequence[object]], errors: list[tuple[int, int, str]]) -> pd.DataFrame:
    cells = [list(map(_cell, row)) for row in rows]
    for row, column, text in errors:
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = text
    return pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype=object)


def read_sheets(data: bytes, name: str, sheet: str | int | None) -> dict[str, pd.DataFrame]:
    """The named sheet, or every visible one, each indexed by its row numbers.

    A sheet's `attrs["day_zero"]` is the date from which its day numbers count, if that is unusual.
    """
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(
            f'Reading {name} needs the excel extra: run pip install ".[excel]" in a clone of '
            "jaxdiff, or save the sheet as CSV."
        ) from None
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(with_errors_as_text(data)))
        names = [
            about.name
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
            and (sheet or about.visible == calamine.SheetVisibleEnum.Visible)
        ]
        # Newer releases warn unless they are given this option, and older ones do not have it.
        known = inspect.signature(book.get_sheet_by_name).parameters
        options = {"load_merged_cells": False} if "load_merged_cells" in known else {}
        sheets = {
            each: book.get_sheet_by_name(each, **options).to_python(skip_empty_area=False)
            for each in ([_chosen(names, str(sheet), name)] if sheet else names)
        }
        xml = WorkbookXml(data)
        grids = {each: _grid(rows, xml.errors(each)) for each, rows in sheets.items()}
    except (calamine.CalamineError, *DAMAGE) as error:
        cause = " ".join(str(error).split())[:100]
        raise InputError(
            f"Cannot open {name} as a workbook ({cause}): save it again, with no password."
        ) from error
    for grid in grids.values() if xml.counts_from_1904 else ():
        grid.attrs["day_zero"] = "1904-01-01"
    return grids
