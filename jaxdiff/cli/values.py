"""Option values as typed, to what the verbs take. Each function is given the flag and its text."""

from pathlib import Path

from jaxdiff.errors import InputError


def whole(flag: str, text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r}: use a whole number.") from None


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag} has {text!r}: use a number, with . for decimals.") from None


def words(flag: str, text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(",") if word.strip())


def numbers(flag: str, text: str) -> tuple[float, ...]:
    return tuple(number(flag, word) for word in words(flag, text))


def wholes(flag: str, text: str) -> tuple[int, ...]:
    return tuple(whole(flag, word) for word in words(flag, text))


def whole_or_range(flag: str, text: str) -> int | tuple[int, ...]:
    """52, or 5:52."""
    return tuple(whole(flag, end) for end in text.split(":")) if ":" in text else whole(flag, text)


def number_or_range(flag: str, text: str) -> float | tuple[float, ...]:
    """0.5, or 0.2:0.8."""
    return numbers(flag, text.replace(":", ",")) if ":" in text else number(flag, text)


def named_numbers(flag: str, text: str) -> dict[str, float]:
    """m=5000,p=0.01."""
    return {name: number(flag, value) for name, value in _pairs(flag, text).items()}


def named_ranges(flag: str, text: str) -> dict[str, float | tuple[float, ...]]:
    """m=5000,p=0.01:0.03."""
    return {name: number_or_range(flag, value) for name, value in _pairs(flag, text).items()}


def thresholds(flag: str, text: str) -> object:
    """A publication's year, a saved study, tight=30,slack=15, or bare values."""
    if Path(text).suffix.lower() == ".json" or (len(text) == 4 and text.isdecimal()):
        return text
    if "=" in text:
        return named_numbers(flag, text)
    try:
        values = numbers(flag, text)
    except InputError:
        return text
    return values[0] if len(values) == 1 else values


def _pairs(flag: str, text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words(flag, text):
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} has {word!r}: write name=value, with commas between pairs.")
        if name in pairs:
            raise InputError(f"{flag} names {name!r} twice: give it once.")
        pairs[name] = value
    return pairs
