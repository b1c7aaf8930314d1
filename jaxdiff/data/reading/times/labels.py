"""The spellings of one time label: 2023*, Q3 '07, Jan-16, 2016-W05, 31/01/2024, Week 3."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from jaxdiff.data.reading.times.words import FILLERS, HALVES, MONTHS, ROMAN, UNITS, unaccented

CLOCK = (
    r"(?:t|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|(?:utc|gmt)?\s*[-+]\d\d?:?(?:\d\d)?|utc|[a-z]{1,3}t)?"
)
_PIECES = {
    "YEAR": r"(?:[fc]y ?)?'?(?P<year>[12]\d{3}|\d\d)",
    "FULL": r"(?P<year>[12]\d{3})",
    "NAME": r"(?P<name>[^\W\d_]{2,12})\.?",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?",
    "N": r"(?P<n>\d\d?)",
    "QUARTER": r"(?:q|qtr|quarter|quartal|t|k)",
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
        ("pair", r"FULL ?[-/\x5f ] ?N"),
        ("pair", r"FULL\.(?P<n>0[1-9]|1[0-2])"),
        ("month", r"FULL\.(?= |\d+\.) ?N\.?"),
        ("pair", r"N ?[-/. ] ?FULL"),
        ("pair", r"(?P<roman>[ivx]{1,4})[-/. ]+FULL"),
        ("pair", r"FULL[-/. ]+(?P<roman>[ivx]{1,4})"),
        ("month", r"FULL[- ]?mN"),
        ("month", r"mN[-/. ]FULL"),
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
        ("day", r"FULL_NAME_DAY\.?"),
        ("day", r"DAY_NAME_YEAR"),
        ("day", r"NAME_DAY~YEAR"),
    )
]
_WEEKDAY = r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? "
_PREFIX = (
    r"^(?:(?:latest )?(?:\d\d? ?)?(?:weeks?|wks?|w|month|quarter|year|period)[ /._-]*"
    r"(?:end(?:ing|ed|s)?|start(?:ing|s)?|beginning|commencing|comm|[ecbs])\.?"
    r"|week|wk|as(?: at)?|woche (?:vom|ab|bis)|semaine du|semana del?|settimana del|week van)"
    r"(?: on)?[ :_-]*(?=\d|[a-z]{3})"
)
"""What stands before a date to say that it marks a period: W/E, week commencing."""
_TOKEN = re.compile(r"\d+|[十一二三四五六七八九]+月|[上下]半?[年期]|第|年[度份]?|[^\W\d_第]+")
_MARKS = r"(?: ?(?:[*†‡]+|\([a-z. ]+\)|\[[^]]*\]))+$"
_COUNTED = re.compile(
    r"(x|v|t|p|y|m|q|w|d|wk|day|week|month|quarter|year|period|age|time)[ _.-]?(\d{1,5})"
)


class Label(NamedTuple):
    """`n` is the month, quarter, half or week.

    Kind "numbers" is day/n/year in unknown order, and "pair" is a year and a number with no unit.
    """

    kind: str
    year: int
    n: int = 1
    day: int = 1
    short_year: bool = False


def tidy(text: str) -> str:
    """Lower case, with no accents, footnote marks or typographic punctuation."""
    text = unaccented(text.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹ "))
    text = re.sub("[–—−‐‑]", "-", re.sub("[‘’`]", "'", text))
    text = re.sub(_WEEKDAY, "", " ".join(text.split()))
    return re.sub(_MARKS, "", re.sub(" (?:de|of) ", " ", text))


def full_year(year: int) -> int:
    """Two digits stand for 1946 to 2045."""
    return year if year >= 100 else year + (2000 if year <= 45 else 1900)


def _worded(text: str) -> Label | None:
    """Numbers with their units in words, in any order: 2023년 8월, II квартал 2024, tháng 8.

    The year is 0 where there is none.
    """
    tokens = _TOKEN.findall(re.sub("第(.)(?=季|四半)", _as_digit, text))
    tokens = [token for token in tokens if token not in FILLERS]
    units, numbers, year = set(), [], 0
    for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
        if token.isdecimal():
            short = len(token) == 2 and following[:1] in ("年", "년")
            if not year and (short or re.fullmatch(r"[12]\d{3}", token)):
                year = full_year(int(token))
            else:
                numbers.append(int(token))
        elif token in UNITS:
            units.add(UNITS[token])
        elif token in ("q", "w"):
            units.add("quarter" if token == "q" else "week")
        elif token in MONTHS or token in HALVES:
            units.add("month" if token in MONTHS else "half")
            numbers.insert(0, MONTHS.get(token) or HALVES[token])
        elif token in ROMAN:
            numbers.append(ROMAN[token])
        else:
            return None
    parts = units - {"year", "day"}
    if not units or len(parts) > 1 or max(numbers, default=0) > 53:
        return None
    if not parts:
        # R2020 is a product, though "2020 r." is a year.
        code = tokens[0].isascii() and len(tokens[0]) < 3 and tokens[0].isalpha()
        return None if numbers or code or "day" in units else Label("year", year)
    if len(numbers) == 2 and parts == {"month"} and year:
        day_first = UNITS.get(tokens[0]) == "day" and not MONTHS.keys() & set(tokens)
        month, day = numbers[::-1] if day_first else numbers
        return Label("day", year, month, day)
    return Label(parts.pop(), year, numbers[0]) if len(numbers) == 1 else None


def _as_digit(numeral: re.Match[str]) -> str:
    return str("一二三四".find(numeral[1]) + 1 or numeral[1])


@lru_cache(maxsize=4096)
def yearless(text: str) -> Label | None:
    """A month, quarter, half or week that is named with no year: Aug, 8월, Q3, Week 7."""
    text = tidy(text[:60])
    if short := re.fullmatch(r"([qh]) ?([1-4])|([1-4])q", text):
        return Label("half" if short[1] == "h" else "quarter", 0, int(short[2] or short[3]))
    label = _worded(text)
    most = {"month": 12, "quarter": 4, "half": 2, "week": 53}
    return label if label and not label.year and 1 <= label.n <= most.get(label.kind, 0) else None


def month_number(text: str) -> int | None:
    """1 to 12 for a month's name, its abbreviation, or its number with a suffix such as 月."""
    label = None if _COUNTED.fullmatch(tidy(text)) else yearless(text)
    return label.n if label and label.kind == "month" else None


def part_of_year(text: str) -> bool:
    """Whether `text` is a month, quarter or half with no year."""
    return (label := yearless(text)) is not None and label.kind != "week"


def counted_period(text: str) -> tuple[str, int] | None:
    """("week", 3) for "Week 3", and for "3주"."""
    if counted := _COUNTED.fullmatch(tidy(text)):
        return counted[1], int(counted[2])
    if (worded := re.fullmatch(r"(\w+?)[ _.-]*(\d{1,3})", tidy(text))) and worded[1] in UNITS:
        return (UNITS[worded[1]], int(worded[2])) if len(worded[1]) > 2 else None
    label = yearless(text)
    return ("week", label.n) if label and label.kind == "week" else None


def shared_years(names: list[str]) -> dict[str, str]:
    """The year in each of the names that differ only in it: Units 2019, Units 2020."""
    matches = [re.fullmatch(r"(\D*)((?:19|20)\d\d)(\D*)", name) for name in names]
    years = {match[0]: match[2] for match in matches if match}
    alike = len({(match[1], match[3]) for match in matches if match}) == 1
    return years if alike and len(years) >= 3 else {}


def _formed(text: str) -> Label | None:
    for kind, form in _FORMS:
        if not (match := form.fullmatch(text)):
            continue
        parts = match.groupdict()
        if "name" in parts or "roman" in parts:
            n = MONTHS.get(parts["name"]) if "name" in parts else ROMAN.get(parts["roman"])
        else:
            n = int(parts.get("n", 1))
        if n is not None:
            year = int(parts["year"])
            return Label(kind, full_year(year), n, int(parts.get("day", 1)), year < 100)
    return None


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label | None:
    """What `text` says, or None if it is not spelt like a time. It may yet be no real date."""
    if len(text) > 60:
        return None
    text = re.sub(CLOCK + "$", "", tidy(text))
    if label := _formed(text):
        return label
    # A date may have words around it, or be the first of two that give a period's extent.
    bare = re.sub(r"(?<=\d) ?[гр]\.?$|(?<=\d) ?r\.$| w/?[ec]$", "", tidy(re.sub(_PREFIX, "", text)))
    first, *last = re.split(r" (?:-|to|bis|au) | ?~ ?", bare, maxsplit=1)
    label = _formed(first)
    if label and label.kind in ("day", "numbers") and all(map(_formed, last)):
        return label
    label = _worded(text)
    return label if label and label.year else None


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
