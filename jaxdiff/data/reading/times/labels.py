"""The spellings of one time label: 2023*, Q3 '07, Jan-16, 2016-W05, 31/01/2024, Week 3."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

CLOCK = (
    r"(?:t|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|(?:utc|gmt)?\s*[-+]\d\d?:?(?:\d\d)?|utc|[a-z]{1,3}t)?"
)
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari janner",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mars marzo marco maart mrz mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_PIECES = {
    "YEAR": r"(?:[fc]y ?)?'?(?P<year>[12]\d{3}|\d\d)",
    "FULL": r"(?P<year>[12]\d{3})",
    "NAME": r"(?P<name>[a-z]{3,10})\.?",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?",
    "N": r"(?P<n>\d\d?)",
    "QUARTER": r"(?:q|qtr|quarter|quartal|t)",
    "WEEK": r"(?:w|wk|week|cw|kw)",
    "_": r"[-/.,_ ]*",
    "~": r"[-/.,_ ]+",
}
_FORMS = [
    (kind, re.compile(re.sub("|".join(_PIECES), lambda piece: _PIECES[piece[0]], form)))
    for kind, form in (
        ("day", r"FULL[-/. 年] ?N[-/. 月] ?DAY[日.]?(?: ?(?:-|/|to) ?\d{4}-\d\d-\d\d)?"),
        ("numbers", r"(?P<day>\d\d?)[-/.] ?N[-/.] ?(?P<year>[12]\d{3}|\d\d)"),
        ("year", r"(?:[fc]y ?|x|y|yr|year )?FULL(?:年| ?[efpa]| ?(?:est|proj)\.?)?"),
        ("year", r"[fc]y ?'?(?P<year>\d\d)"),
        ("year", r"'(?P<year>\d\d)"),
        ("year", r"(?:fy ?)?FULL ?[-/] ?[12]\d{3}"),
        ("month", r"FULL(?:[-/ 年]|[- ]?m)N月?"),
        ("month", r"FULL\.(?P<n>0[1-9]|1[0-2])"),
        ("month", r"m?N[-/. ]FULL"),
        ("quarter", r"QUARTER ?(?P<n>[1-4])_YEAR"),
        ("quarter", r"(?P<n>[1-4])(?:st|nd|rd|th|\.)? ?QUARTER_YEAR"),
        ("quarter", r"YEAR_QUARTER ?0?(?P<n>[1-4])"),
        ("quarter", r"FULL~(?P<n>[1-4])q"),
        ("half", r"h(?P<n>[12])_YEAR"),
        ("half", r"(?P<n>[12])h_YEAR"),
        ("half", r"FULL_[hs](?P<n>[12])"),
        ("week", r"YEAR_WEEK ?N"),
        ("week", r"WEEK ?N~YEAR"),
        ("month", r"NAME_YEAR"),
        ("month", r"YEAR_NAME"),
        ("day", r"FULL_NAME_DAY"),
        ("day", r"DAY_NAME_YEAR"),
        ("day", r"NAME_DAY~YEAR"),
    )
]
_WEEKDAY = r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? "
_MARKS = r"(?: ?(?:[*†‡]+|\([a-z. ]+\)|\[[^]]*\]))+$"
_COUNTED = re.compile(
    r"(x|v|t|p|y|m|q|w|d|wk|day|week|month|quarter|year|period|age|time)[ _.-]?(\d{1,5})"
)


class Label(NamedTuple):
    """`n` is the month, quarter, half or week. Kind "numbers" is day/n/year in unknown order."""

    kind: str
    year: int
    n: int = 1
    day: int = 1
    short_year: bool = False


def tidy(text: str) -> str:
    """Lower case, with no accents, footnote marks or typographic punctuation."""
    text = unicodedata.normalize("NFKD", text.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹ ")).lower()
    text = "".join(c for c in text if unicodedata.category(c) not in ("Mn", "Cf"))
    text = re.sub("[–—−‐‑]", "-", re.sub("[‘’`]", "'", text))
    text = re.sub(_WEEKDAY, "", " ".join(text.split()))
    return re.sub(_MARKS, "", re.sub(" (?:de|of) ", " ", text))


def full_year(year: int) -> int:
    """Two digits stand for 1946 to 2045."""
    return year if year >= 100 else year + (2000 if year <= 45 else 1900)


def month_number(text: str) -> int | None:
    """1 to 12 for a month's name or its abbreviation."""
    return _MONTHS.get(tidy(text).rstrip("."))


def part_of_year(text: str) -> bool:
    """Whether `text` is a month, quarter or half with no year."""
    return bool(month_number(text) or re.fullmatch(r"(q|qtr|quarter) ?[1-4]|h[12]", tidy(text)))


def counted_period(text: str) -> tuple[str, int] | None:
    """("week", 3) for "Week 3"."""
    found = _COUNTED.fullmatch(tidy(text))
    return (found[1], int(found[2])) if found else None


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label | None:
    """What `text` says, or None if it is not spelt like a time. It may yet be no real date."""
    if len(text) > 60:
        return None
    text = re.sub(CLOCK + "$", "", tidy(text))
    for kind, form in _FORMS:
        if not (found := form.fullmatch(text)):
            continue
        parts = found.groupdict()
        n = _MONTHS.get(parts["name"]) if "name" in parts else int(parts.get("n", 1))
        if n is not None:
            year = int(parts["year"])
            return Label(kind, full_year(year), n, int(parts.get("day", 1)), year < 100)
    return None


def first_day(label: Label, order: str = "dmy") -> dt.date | None:
    """The day on which the period starts, or None if there is no such period."""
    kind, year, n, day, _ = label
    try:
        if kind == "week":
            return dt.date.fromisocalendar(year, n, 1)
        if kind == "numbers" and order == "mdy":
            return dt.date(year, day, n)
        if kind == "numbers" and order == "ymd":
            return dt.date(full_year(day), n, year % 100) if label.short_year else None
        return dt.date(year, (n - 1) * {"quarter": 3, "half": 6}.get(kind, 1) + 1, day)
    except ValueError:
        return None
