"""Everything but data goes to standard error, as plain text."""

import sys
from collections.abc import Iterable
from typing import Any


def plain(text: object) -> str:
    """One line in which control characters are spelt out, so that no id can steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def say(text: object) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def say_all(lines: Iterable[object]) -> None:
    sys.stdout.flush()
    for line in lines:
        say(line)


def show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    say(f"Warning: {' '.join(str(message).split())}")
