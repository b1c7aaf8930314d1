"""What the workbook library does not tell: error cells, and an xlsx file's date system."""

import io
import posixpath
import re
import zipfile
import zlib
from xml.etree import ElementTree

DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError)
"""What a damaged archive may raise here."""
_ERROR_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^>]*\bt=["']e["'])[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>"""
    rb"(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>(#[^<]*)<",
    re.DOTALL,
)
_ODS_ERROR = re.compile(rb'<table:table-cell\b[^>]*value-type="error"[^>]*(?<!/)>')
_ODS_VALUE = re.compile(rb' \w+:(?:value-type|value|string-value)="[^"]*"')


def with_errors_as_text(data: bytes) -> bytes:
    """An OpenDocument workbook whose error cells hold the text they show. Others are unchanged."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" not in archive.namelist():
        return data
    content, errors = _ODS_ERROR.subn(
        lambda cell: _ODS_VALUE.sub(b"", cell[0])[:-1] + b' office:value-type="string">',
        archive.read("content.xml"),
    )
    if not errors:
        return data
    with zipfile.ZipFile(rewritten := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, content if name == "content.xml" else archive.read(name))
    return rewritten.getvalue()


class WorkbookXml:
    """Knows of no errors, and of the usual date system, if the workbook is in another format."""

    def __init__(self, data: bytes) -> None:
        self.counts_from_1904 = False
        self._paths: dict[str, str] = {}
        if not data.startswith(b"PK"):
            return
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in self._archive.namelist():
            return
        book, links = (
            ElementTree.fromstring(self._archive.read(name))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        self.counts_from_1904 = any(
            setting.get("date1904") in ("1", "true") for setting in book.findall("{*}workbookPr")
        )
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in book.findall("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))
            self._paths[sheet.get("name", "")] = path.lstrip("/")

    def errors(self, sheet: str) -> list[tuple[int, int, str]]:
        """The row and column, from 0, and the text of each cell such as #REF!."""
        if sheet not in self._paths or self._paths[sheet] not in self._archive.namelist():
            return []
        xml = self._archive.read(self._paths[sheet])
        if b't="e"' not in xml and b"t='e'" not in xml:
            return []
        return [
            (int(row) - 1, _column_number(letters), text.decode(errors="replace"))
            for letters, row, text in _ERROR_CELL.findall(xml)
        ]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(letters[::-1])) - 1
