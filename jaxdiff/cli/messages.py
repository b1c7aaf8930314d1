"""Everything but data goes to standard error, as plain text with options spelt as flags."""

import re
import sys
from collections.abc import Collection, Iterable

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_KEYWORD = re.compile(
    rf"""(?<!\w)(?:{_QUOTED})
    |(?<![\w./\\=`-])(?P<verb>(?:[Gg]ive|[Ss]et|check|correct|needs)\ )?(?P<name>[a-z][a-z_]+)
    (?:=(?P<value>True|False|{_QUOTED}|\d+(?:\.\d+)?))?(?![\w/\\=-]|\.\w)""",
    re.VERBOSE,
)
_NO_WORDS = ("freq", "dayfirst")
"""Options whose names, like those with an underscore, can mean nothing else in a sentence."""


def with_flags(text: str, options: Collection[str]) -> str:
    """A message, which names options as Python does, in the spelling of the command line.

    An option called by an ordinary word is known by its value (`gaps='zero'`), by a verb before it
    ("give sheet"), or as the subject of a refusal ("sheet is 0: ..."). Quoted text is left alone.
    """

    def spelt(match: re.Match[str]) -> str:
        verb, name, value = match["verb"] or "", match["name"], match["value"]
        if name not in options:
            return match[0]
        opens = text[: match.start()] in ("", "jaxdiff: ")
        subject = opens and re.match(r" (is .*:|needs )", text[match.end() :])
        if not (verb or value or subject or "_" in name or name in _NO_WORDS):
            return match[0]
        flag = f"{verb}--{'no-' * (value == 'False')}{name.replace('_', '-')}"
        if value in (None, "True", "False"):
            return flag
        return f"{flag} {value[1:-1] if value[1:-1].isalpha() else value}"

    return _KEYWORD.sub(spelt, text)


def plain(text: object) -> str:
    """One line in which control characters are spelt out, so that no id can steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    from jaxdiff.cli.parameters import OFFERED

    options = {name for offered in OFFERED.values() for name in offered}
    print(plain(with_flags(str(text), options)), file=sys.stderr, flush=True)


def say_all(lines: Iterable[object]) -> None:
    sys.stdout.flush()
    for line in lines:
        say(line)


def show_warning(message: Warning | str, *details: object, **more: object) -> None:
    say(f"Warning: {' '.join(str(message).split())}")
