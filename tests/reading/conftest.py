import io
import os
from pathlib import Path

import openpyxl
import pytest

from jaxdiff.data.reading import read_long
from jaxdiff.data.reading.cells import cell_text
from jaxdiff.options.reading import ReadOptions


class Result:
    """A long table in a form that is easy to compare."""

    def __init__(self, long):
        self.frame, self.warnings = long.frame, long.warnings
        self.told = " ".join(long.notes + long.warnings)
        self.series = {}
        for name, time, value in long.frame[["unique_id", "ds", "y"]].itertuples(index=False):
            self.series.setdefault(name, {})[cell_text(time)] = None if value != value else value


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or {sheet: rows} through a file, and any other source as it is."""

    def read(source, **options):
        if isinstance(source, dict):
            source = workbook(source)
        if isinstance(source, str | bytes):
            path = tmp_path / "sales"
            path.write_bytes(source.encode() if isinstance(source, str) else source)
            source = path
        return Result(read_long(source, ReadOptions(**options)))

    return read


@pytest.fixture
def real_data():
    folder = os.environ.get("JAXDIFF_TEST_DATA")
    if not folder:
        pytest.skip("JAXDIFF_TEST_DATA does not name the folder of real files")
    return Path(folder)
