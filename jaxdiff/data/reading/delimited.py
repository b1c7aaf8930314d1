"""The bytes of a text file to a grid of cells, whatever its encoding, separator and line ends."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv

from jaxdiff.data.reading.cells import Remarks, text_column
from jaxdiff.data.reading.kinds import counts_periods
from jaxdiff.data.reading.numbers import number_like
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_USUAL = ["cp1252", "cp1251", "cp1250", "cp932", "gb18030", "cp949", "big5", "cp1253", "mac_roman"]
_HEAD = 1 << 18
_MANY_COLUMNS = 100
_MAX_CELLS = 500_000_000
_NO_SEPARATOR = "\x1f"


def _guess_encoding(data: bytes) -> str:
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data[: 16 * _HEAD])[:2000]
    # Western text has its accents singly among plain letters; detectors do badly on so few.
    runs = re.findall(rb"[\x80-\xff]+", b" ".join(words))
    single = sum(len(run) == 1 for run in runs) >= 0.6 * len(runs)
    if single and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in data[: 16 * _HEAD].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:2000]), cp_isolation=_USUAL).best()
    return best.encoding if best else "latin-1"


def decode(data: bytes, name: str, encoding: str | None, remarks: Remarks) -> str:
    """The text, with one kind of line end."""
    encoding = encoding or next((code for mark, code in _MARKS if data.startswith(mark)), None)
    start = data[:2000]
    for code, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if encoding is None and high_bytes.count(0) > 0.6 * len(high_bytes) > 0:
            encoding = code
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(f"{name} is not text, a workbook, Parquet or Arrow: save it as one.")
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeError:
            if encoding:
                raise
            encoding = _guess_encoding(data)
            text = data.decode(encoding)
            remarks.warnings.append(
                f"{name} is not UTF-8, and was read as {encoding}: if names look wrong, "
                "give encoding."
            )
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text: give encoding.") from None
    for old, new in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", "")):
        text = text.replace(old, new)
    return text.rstrip("\x1a")


def _head(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text[:_HEAD]), delimiter=separator, skipinitialspace=True)
    try:
        return [row for row in islice(reader, 200) if "".join(row).strip()]
    except csv.Error:
        return []


def _separator(text: str) -> str:
    """The character that splits most lines into the same number of fields."""
    lines = [line.strip() for line in text[:_HEAD].split("\n")[:200] if line.strip()]
    if not lines:
        return ","
    scores = {}
    for separator in "\t;|,":
        rows = _head(text, separator)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths and widths.total() >= min(len(rows) / 3, 20):
            # A comma may be inside the numbers, so it must do clearly better than the others.
            score = widths.total() + widths.most_common(1)[0][1]
            cells = [cell.strip() for row in rows[-20:] if len(row) > 1 for cell in row[:50]]
            score *= 2 if number_like(pa.array(cells, pa.string())).any() else 1
            scores[separator] = score * (0.6 if separator == "," else 1)
    best = max(scores, key=lambda separator: scores[separator], default=None)
    numeric = number_like(pa.array(lines, pa.string()))
    if best in (",", None) and numeric[1:].all() and "," not in lines[0] and " " not in lines[-1]:
        return _NO_SEPARATOR
    starts = [line.partition(",")[0] for line in lines]
    if best == "," and numeric.all() and not (len(starts[0]) > 3 and counts_periods(starts)):
        raise InputError(
            f"The line {lines[0]!r} may be one number or two columns: give separator=',' for "
            "columns, or separator=';' for one number a line."
        )
    if best is None:
        fields = Counter(len(line.split()) for line in lines)
        width, count = fields.most_common(1)[0]
        if width > 1 and count >= 0.8 * len(lines) and not numeric[1:].all():
            return " "
    return best or _NO_SEPARATOR


def _regular(text: str, separator: str) -> list[pa.ChunkedArray] | None:
    """The columns of a large file whose rows are all equally long, without Python objects."""
    head = _head(text, separator)
    if len(text) <= _HEAD or not head or separator == " ":
        return None
    if f'{separator} "' in text or text.count('"') % 2:
        return None
    names = [str(i) for i in range(len(head[0]))]
    try:
        return pacsv.read_csv(
            pa.py_buffer(text.encode()),
            pacsv.ReadOptions(column_names=names),
            pacsv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pacsv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _ragged(text: str, separator: str, name: str) -> list[pa.Array]:
    # The last line shows whether a quote left open has swallowed the rest of the file.
    lines = io.StringIO(text + "\n\x1e")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
        closed = rows.pop() == ["\x1e"]
    except csv.Error:
        closed = False
    if not closed:
        raise InputError(
            f"Row {len(rows) + 1} of {name} has a quote that is not closed, or an overlong "
            "field: correct it."
        )
    if len(rows) * max(map(len, rows), default=0) > _MAX_CELLS:
        raise InputError(f"{name} has rows of very different lengths: check separator.")
    return [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]


def read_delimited(
    data: bytes, name: str, options: ReadOptions, remarks: Remarks
) -> tuple[pd.DataFrame, str | None]:
    """Trimmed text cells indexed by row number, and the decimal mark that the separator implies."""
    text = decode(data, name, options.encoding, remarks)
    if re.match(r"\s*(<[!?a-zA-Z]|\[\s*[{\[]|\{\s*\")", text[:200]):
        raise InputError(f"{name} is HTML, XML or JSON: save the table as CSV, xlsx or Parquet.")
    separator = options.separator
    if stated := re.match(r'"?sep=([!#-~\t])"?[,;]*\n', text, re.IGNORECASE):
        separator, text = separator or stated[1], text[stated.end() - 1 :]
    separator = separator or _separator(text)
    columns = _regular(text, separator) or _ragged(text, separator, name)
    index = pd.RangeIndex(1, len(columns[0]) + 1 if columns else 1)
    columns = [pc.utf8_trim_whitespace(cells) for cells in columns]
    if len(columns) > max(_MANY_COLUMNS, len(index) / 10):
        # pandas pays per Arrow column in every step, and only once for a block of objects.
        block = np.column_stack([cells.to_numpy(zero_copy_only=False) for cells in columns])
        grid = pd.DataFrame(block, index, dtype=object)
    else:
        grid = pd.DataFrame(dict(enumerate(text_column(c, index) for c in columns)), copy=False)
    return grid, "." if separator == "," else None
