"""The public names and the command line, as plain data."""

import inspect
import re

import pandas as pd

import jaxdiff
from jaxdiff.cli.app import build


def public(thing):
    """With the attributes that a class only declares."""
    declared = [name for base in type.mro(thing) for name in inspect.get_annotations(base)]
    return sorted({name for name in (*dir(thing), *declared) if not name.startswith("_")})


def study_names(study):
    own = set(dir(study)) - set(dir(pd.DataFrame())) - set(study.columns)
    return sorted(name for name in own if not name.startswith("_"))


def methods():
    """The functions of the public classes, by "Class.name"."""
    found = {}
    for name in ("Curve", "Prior", "Summary"):
        kind = getattr(jaxdiff, name)
        members = {f"{name}.{own}": getattr(kind, own, None) for own in public(kind)}
        found |= {key: member for key, member in members.items() if inspect.isroutine(member)}
    return found


def positional(function):
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]


def command(name):
    """The release builds the options of one command only, which it must be told."""
    program = build(name) if inspect.signature(build).parameters else build()
    return program.commands[name]


def arguments(of):
    """Whether each is required, in order."""
    return [parameter.required for parameter in of.params if _is_argument(parameter)]


def options(of):
    """By every spelling, negative forms too."""
    found = {}
    for parameter in of.params:
        if not _is_argument(parameter):
            facts = {
                "takes": "nothing" if parameter.is_flag else "a value",
                "repeats": bool(parameter.multiple),
                "required": bool(parameter.required),
                "means": max(parameter.opts, key=len),
                "default": _default(parameter),
            }
            found |= dict.fromkeys(parameter.opts, facts)
            negative = facts | {"means": f"not {facts['means']}"}
            found |= dict.fromkeys(parameter.secondary_opts, negative)
    return found


def as_typed(value):
    """A default as it would be typed. None stands for all that mean "not given"."""
    if value is None or value is False or value in ((), []):
        return None
    if isinstance(value, tuple | list):
        return ",".join(map(as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _is_argument(parameter):
    return parameter.param_type_name == "argument"


def _default(parameter):
    """As declared, or else as the help states it."""
    shown = re.search(r"\[default: ([^]]+)\]", parameter.help or "")
    declared = as_typed(parameter.default) or (shown and shown[1])
    if declared is None and isinstance(parameter.show_default, str):
        return parameter.show_default
    return declared
