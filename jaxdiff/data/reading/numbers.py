"""Numbers as typed: decimal commas, thousands marks, currency signs, 25k, <1, (7) and dashes."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.reading.cells import (
    Remarks,
    Where,
    counted,
    distinct,
    first_of,
    is_text,
    listed,
    matches,
    shown,
)
from jaxdiff.errors import InputError

_CURRENCY = r"(?:us|r|a|c|hk|nz)?\p{Sc}|usd|eur|gbp|jpy|chf|cny|rmb|inr|brl|cad|aud|sek|kr|zł|rs\.?"
BROKEN = r"#(?:div/0|ref|value|num|null|name|wert|bezug|spill|calc|zahl|valeur|nom)[!?]"
MISSING = (
    rf"|(?:{_CURRENCY})?\s*[-–—−]+\s*(?:{_CURRENCY})?|\.+|…|:|\?|\\n|#?n[./]?a\.?|#nv|<na>|nan|nat"
    rf"|null|none|missing|no data|n\.d\.|k\.a\.|\(blank\)|{BROKEN}"
    r"|: ?[a-z]{1,3}|\[[a-z]\]|\([a-z]{1,2}\)"
)
_POWERS = {"": 0, "k": 3, "thousand": 3, "b": 9, "bn": 9, "billion": 9, "mrd": 9} | dict.fromkeys(
    ("m", "mn", "mio", "million"), 6
)
_NUMBER = (
    rf"(?i)^(?P<open>\(?)(?P<less><?)\s*(?P<sign>[-+]?)\s*(?P<before>{_CURRENCY}|)\s*"
    r"(?P<inner>[-(]?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:e(?P<exponent>[-+]?\d{1,3}))?\s*"
    rf"(?P<scale>{'|'.join(filter(None, _POWERS))}|)\s*(?P<after>{_CURRENCY}|%|units?|pcs|)"
    r"(?P<close>[-)]?)\s*\**$"
)
_VALID = {
    ".": r"(?:\d*|[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?",
    ",": r"(?:\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?",
}
_FLAG = (
    r"(\d)(?:\s+(?:[bcdefinprsuzA-F]|b?d?e?f?n?p?r?s?u?)|[eprEPR]|\s*[(\[][a-zA-Z]{1,3}[)\]]"
    r"|\s*\p{Lm}+)$"
)
"""A statistical office's letters for the status of a value: 12 p, 12 be, 12 (e)."""
_BRACKETED_SCALE = rf"(?i)(\d)\s*[(\[]({'|'.join(filter(None, _POWERS))})[)\]]$"
_NO_FLAG = r".*[(\[](?:k|m|mn|mm|md|mio|mil|mln|mrd|bn|bln|t|tn|th|ths|tsd|cr|l|lac)[)\]]"
_PLAIN = r"-?\d+(?:\.\d+)?(?:e[-+]?\d{1,3})?"
_EITHER_WAY = r"-?[1-9]\d{0,2}[.,]\d{3}"


def _parts(labels: pa.Array) -> dict[str, pa.Array]:
    # Footnote marks go first, or NFKC would make 12² into 122.
    tidy = pc.utf8_normalize(pc.replace_substring_regex(labels, "[⁰¹²³⁴-⁹†‡]+$", ""), "NFKC")
    for pattern, plain in (("[−–]", "-"), ("’", "'"), (r"^'|\p{Cf}", "")):
        tidy = pc.replace_substring_regex(tidy, pattern, plain)
    groups = pc.extract_regex(tidy, _NUMBER)
    return {
        part.name: values.fill_null("")
        for part, values in zip(groups.type, groups.flatten(), strict=True)
    }


def _has(part: pa.Array, pattern: str = ".+") -> np.ndarray:
    return matches(part, pattern)


def _valid(parts: dict[str, pa.Array], mark: str) -> np.ndarray:
    opened = _has(parts["open"]) | _has(parts["inner"], r"\(")
    signs = pc.binary_join_element_wise(parts["sign"], parts["inner"], parts["close"], "")
    balanced = np.where(opened, _has(signs, r"\(?\)"), _has(signs, "[-+]?"))
    return _has(parts["digits"]) & _has(parts["digits"], _VALID[mark]) & balanced


def number_like(labels: pa.Array) -> np.ndarray:
    """Which of `labels` are numbers under either decimal mark."""
    parts = _parts(labels)
    return _valid(parts, ".") | _valid(parts, ",")


def without_flags(labels: pa.Array) -> pa.Array:
    """`labels` without the status letters after their last digit."""
    return pc.replace_substring_regex(labels, _FLAG, r"\1")


def _with_plain_scales(labels: pa.Array) -> pa.Array:
    """1.2 (m) as 1.2 m, if every value has a scale. Among plain numbers it may be a footnote."""
    plain = pc.replace_substring_regex(labels, _BRACKETED_SCALE, r"\1 \2")
    if plain.equals(labels):
        return labels
    return plain if (_has(_parts(plain)["scale"]) | ~_has(plain, ".*[1-9].*")).all() else labels


def _unflagged(labels: pa.Array, codes: np.ndarray, remarks: Remarks) -> pa.Array:
    """Without status letters. "58 b" marks a break in the series, unless it is 58 billion."""
    bare = without_flags(labels)
    flagged = pc.not_equal(bare, labels).to_numpy(zero_copy_only=False) & ~_has(labels, _NO_FLAG)
    if not flagged.any():
        return labels
    scaled = _has(_parts(labels)["scale"])
    breaks = scaled & pc.ends_with(labels, " b").to_numpy(zero_copy_only=False)
    unscaled = labels.filter(number_like(labels) & ~scaled)
    billions = (scaled & ~breaks).any() or _has(unscaled, r"\D*(?:\d[ ,.']?){8,}\D*").any()
    if not (flagged & ~scaled).any() and (billions or not _has(unscaled, ".*[1-9].*").any()):
        return labels
    flagged = flagged & number_like(bare) & (~scaled | breaks | (not billions))
    if flagged.any():
        values = counted(int(flagged[codes].sum()), "value")
        examples = listed(labels.filter(flagged).to_pylist(), 3)
        remarks.notes.append(f"Left the status letters off {values} ({examples}).")
    return pc.if_else(flagged, bare, labels)


def _values(parts: dict[str, pa.Array], mark: str, valid: np.ndarray) -> np.ndarray:
    digits = pc.replace_substring_regex(parts["digits"], rf"[^\d{mark}]", "")
    scale = pc.index_in(pc.utf8_lower(parts["scale"]), pa.array(list(_POWERS))).to_numpy()
    exponent = pc.replace_substring_regex(parts["exponent"], r"^\+|^$", "0").cast(pa.int64())
    # The power goes into the text, so that 2.52M is exactly 2520000.
    power = pa.array(exponent.to_numpy() + np.array(list(_POWERS.values()))[scale])
    text = pc.binary_join_element_wise(
        pc.replace_substring(digits, ",", "."), power.cast(pa.string()), "e"
    )
    values = pc.if_else(valid, text, "nan").cast(pa.float64()).to_numpy()
    negative = _has(parts["sign"], "-") | _has(parts["inner"]) | _has(parts["close"])
    return values * np.where(negative, -1, 1) * np.where(_has(parts["less"]), 0.5, 1)


def _settle_doubt(digits: pa.Array, likely: str | None) -> str | None:
    """The decimal mark where every value with a mark is like 1.234, if that can be told."""
    points = _has(digits, r".*\..*")
    if likely != "." or (points.any() and _has(digits, ".*,.*").any()):
        return None
    whole = digits.filter(_has(digits, r"\d{1,3}")).cast(pa.float64()).to_numpy()
    if points.any() and len(whole):
        # 850, 920, 1.040: the small-looking values are thousands, whatever the separator.
        smallest = pc.min(digits.filter(points).cast(pa.float64())).as_py()
        if np.median(whole) > 20 * smallest:
            return None
    return "."


def _decimal_mark(
    parts: dict[str, pa.Array],
    valid: dict[str, np.ndarray],
    likely: str | None,
    codes: np.ndarray,
    labels: pa.Array,
    where: Where,
) -> str:
    def example(flagged: np.ndarray) -> str:
        position = first_of(flagged, codes)
        return f"{shown(labels[codes[position]].as_py())} in {where(position)}"

    only_point, only_comma = valid["."] & ~valid[","], valid[","] & ~valid["."]
    if only_point.any() and only_comma.any():
        raise InputError(
            f"{example(only_point)} and {example(only_comma)} use different decimal marks: "
            "write all numbers one way."
        )
    if only_point.any() or only_comma.any():
        return "." if only_point.any() else ","
    doubtful = valid["."] & _has(parts["digits"], _EITHER_WAY)
    if not doubtful.any():
        return "."
    mark = _settle_doubt(parts["digits"], likely)
    if mark is None:
        raise InputError(
            f"{example(doubtful)} may have a decimal mark or a thousands mark: "
            "give decimal='.' or decimal=','."
        )
    return mark


def _plain(labels: pa.Array) -> np.ndarray | None:
    """The values, if all are as a program writes them and none could be a grouped thousand."""
    empty = _has(labels, "|na|nan")
    if not (empty | _has(labels, _PLAIN)).all():
        return None
    points = labels.filter(pc.match_substring(labels, "."))
    if len(points) and _has(points, _EITHER_WAY).all():
        return None
    return pc.if_else(empty, "nan", labels).cast(pa.float64()).to_numpy()


def _remark(
    parts: dict[str, pa.Array], labels: pa.Array, codes: np.ndarray, where: Where, remarks: Remarks
) -> None:
    def some(flagged: np.ndarray) -> str:
        examples = listed(labels.filter(flagged).to_pylist(), 3)
        return f"{counted(int(flagged[codes].sum()), 'value')} ({examples})"

    if (less := _has(parts["less"])).any():
        remarks.notes.append(f"Read {some(less)} as half the bound, so that <1 is 0.5.")
    if (scaled := _has(parts["scale"])).any():
        remarks.notes.append(f"Read {some(scaled)} as thousands, millions or billions.")
    if (broken := _has(labels, BROKEN)).any():
        remarks.warnings.append(
            f"Read {some(broken)} as missing, first in {where(first_of(broken, codes))}: "
            "mend the spreadsheet's errors."
        )
    if (marked := _has(labels, MISSING) & _has(labels) & ~broken).any():
        remarks.notes.append(f"Read {some(marked)} as missing.")
    units = pc.unique(pc.binary_join_element_wise(parts["before"], parts["after"], "")).to_pylist()
    units = sorted({unit.lower().replace("units", "unit") for unit in units if unit})
    if len(units) > 1:
        remarks.warnings.append(f"The values mix {listed(units)}, which were not converted.")
    elif units:
        remarks.notes.append(f"Left {listed(units)} off the values.")


def _parse_text(
    values: pd.Series, where: Where, remarks: Remarks, decimal: str | None, likely: str | None
) -> np.ndarray:
    codes, labels = distinct(values)
    if decimal != "," and (plain := _plain(labels)) is not None:
        return plain[codes]
    labels = _unflagged(_with_plain_scales(labels), codes, remarks)
    parts = _parts(labels)
    valid = {mark: _valid(parts, mark) for mark in _VALID}
    readable = valid[decimal] if decimal else valid["."] | valid[","]
    if (bad := ~readable & ~_has(labels, MISSING)).any():
        position = first_of(bad, codes)
        under = f" with the decimal mark {decimal!r}" if decimal else ""
        raise InputError(
            f"{shown(labels[codes[position]].as_py())} in {where(position)} is not a finite "
            f"number{under}: correct it, or leave the cell empty if the value is missing."
        )
    mark = decimal or _decimal_mark(parts, valid, likely, codes, labels, where)
    if decimal is None and _has(parts["digits"], ".*,.*").any():
        role = "decimal" if mark == "," else "thousands"
        remarks.notes.append(f"Read the comma in numbers as a {role} mark (or give decimal).")
    _remark(parts, labels, codes, where, remarks)
    return _values(parts, mark, valid[mark])[codes]


def parse_numbers(
    values: pd.Series,
    where: Where,
    remarks: Remarks,
    decimal: str | None = None,
    likely: str | None = None,
) -> np.ndarray:
    """Finite float64 values, with NaN for missing; a float64 column is not copied.

    One decimal mark holds for all of `values`: `decimal`, or the only one that fits them. Where
    both fit (1.234), it is `likely`, the mark that the kind of file suggests, or an error.
    """
    if values.dtype == object:
        # A cell that a spreadsheet stored as a number is in no doubt about its decimal mark.
        typed = values.map(type).isin([float, np.float64, np.float32]).to_numpy()
        numbers = _parse_text(values.mask(typed, ""), where, remarks, decimal, likely)
        numbers[typed] = values[typed].to_numpy(dtype=np.float64)
    elif is_text(values):
        numbers = _parse_text(values, where, remarks, decimal, likely)
    elif values.dtype == np.float64:
        numbers = values.to_numpy()
    elif pd.api.types.is_numeric_dtype(values) or isinstance(values.dtype, pd.CategoricalDtype):
        numbers = values.astype("float64").to_numpy()
    else:
        numbers = _parse_text(values, where, remarks, decimal, likely)
    if (infinite := np.isinf(numbers)).any():
        raise InputError(
            f"The value in {where(int(np.argmax(infinite)))} is infinite: correct it, "
            "or leave the cell empty if it is missing."
        )
    return numbers
