"""`--config`: options from a TOML file, which flags then override.

A key at the top serves every command that has that option. A table such as `[forecast]` serves that
command alone, and wins over the top.
"""

import difflib
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxdiff.cli.messages import say
from jaxdiff.errors import InputError

if TYPE_CHECKING:
    from typer._click import Command, Parameter

_NOT_SETTABLE = ("config", "help")


def defaults_from(
    path: str, command: "Command", commands: Callable[[], Mapping[str, "Command"]], names: list[str]
) -> dict[str, object]:
    """The file's values for this command, as they would be typed.

    `commands` gives every command with its options. It is slow, and so called only at need.
    """
    saved = _read(path)
    shared = {key: x for key, x in saved.items() if not (key in names and isinstance(x, dict))}
    own = {} if str(command.name) in shared else saved.get(str(command.name), {})
    parameters = _parameters(command)
    _refuse_unknown(path, own, parameters, f"{command.name} has no option")
    if others := [key for key in shared if _name(key) not in parameters]:
        known = {name: x for each in commands().values() for name, x in _parameters(each).items()}
        _refuse_unknown(path, shared, known, "no command has the option")
        say(f"{command.name} has no use for these options of {path}: {', '.join(others)}")
    values = {}
    for key, value in (*shared.items(), *own.items()):
        if parameter := parameters.get(_name(key)):
            values[str(parameter.name)] = _typed(parameter, value, f"In {path}, {key}")
    return values


def _read(path: str) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).expanduser().read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML ({error}): correct it.") from error


def _name(key: str) -> str:
    return key.replace("-", "_")


def _parameters(command: "Command") -> dict[str, "Parameter"]:
    """By flag, and an argument by its name in the help."""
    return {
        _name(x.opts[0][2:] if x.opts[0].startswith("--") else str(x.metavar).lower()): x
        for x in command.params
        if x.name not in _NOT_SETTABLE
    }


def _refuse_unknown(
    path: str, given: Mapping[str, object], known: Mapping[str, object], fault: str
) -> None:
    for key in given:
        if _name(key) not in known:
            nearest = difflib.get_close_matches(_name(key), known, 1)
            remedy = f"did you mean {nearest[0]}?" if nearest else "see --help."
            raise InputError(f"In {path}, {fault} {key!r}: {remedy}")


def _typed(parameter: "Parameter", value: object, where: str) -> object:
    is_flag = getattr(parameter, "is_flag", False)
    if is_flag != isinstance(value, bool):
        raise InputError(
            f"{where} is {value!r}: {'use' if is_flag else 'give a value, not'} true or false."
        )
    if is_flag:
        return value
    if isinstance(value, dict):
        words = [f"{name}={_range(x)}" for name, x in value.items()]
    elif isinstance(value, list) and ":" not in str(parameter.metavar):
        words = list(map(str, value))
    else:
        words = [_range(value)]
    return (words or [""]) if parameter.multiple else ",".join(words)


def _range(value: object) -> str:
    return ":".join(map(str, value)) if isinstance(value, list) else str(value)
