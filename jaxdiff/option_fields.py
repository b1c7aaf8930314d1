"""How an option is declared. The command line is generated from these fields."""

from dataclasses import field
from typing import Any


def option(text: str, default: Any = None, **more: Any) -> Any:
    """A dataclass field with its help text, and any more that the command line should know."""
    return field(default=default, metadata={"help": text, **more})
