"""Write jaxdiff/__init__.pyi, from which editors complete the public names and options.

The options are declared once, in jaxdiff/options. Run this after changing one.
"""

import importlib
import inspect
import textwrap
from collections.abc import Callable, Iterator
from inspect import Parameter, Signature
from pathlib import Path

import jaxdiff
from jaxdiff.api.signatures import spell

STUB = Path(__file__).parents[1] / "jaxdiff" / "__init__.pyi"
WIDTH = 100
_NO_TABLE_BACK = "FilePath | Literal[False] | None"
HEAD = """\
# Written by scripts/write_stubs.py from the options in jaxdiff/options. Do not edit.
# mypy: disable-error-code="overload-overlap"
# fmt: off
# ruff: noqa: I001, RUF022
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, Self, overload

from distributed import Client
from matplotlib.axes import Axes
from pandas import DataFrame

from jaxdiff.errors import InputError as InputError, InputWarning as InputWarning
from jaxdiff.options.types import Date, FilePath, Progress, Sales, Table, Thresholds
from jaxdiff.version import __version__ as __version__
"""


def stub_text() -> str:
    imports, definitions = [], []
    for name, home in sorted(jaxdiff._HOMES.items()):
        public = getattr(importlib.import_module(f"jaxdiff.{home}"), name)
        if inspect.isfunction(public) and _is_expanded(public):
            definitions.append("\n".join(_function(name, public, "")))
        elif inspect.isclass(public) and _is_expanded(public.__init__):
            definitions.append("\n".join(_class(public)))
        else:
            imports.append(f"from jaxdiff.{home} import {name} as {name}\n")
    names = _wrapped("__all__ = [", [f'"{name}"' for name in jaxdiff.__all__], "]", "")
    return "\n\n".join([HEAD + "".join(sorted(imports)).rstrip(), names, *definitions]) + "\n"


def _is_expanded(function: object) -> bool:
    return hasattr(function, "__signature__")


def _class(kind: type) -> Iterator[str]:
    yield f"class {kind.__name__}:"
    yield _docstring(kind, "    ")
    for name, member in vars(kind).items():
        if name.startswith("_") and name != "__init__":
            continue
        if isinstance(member, property | classmethod):
            yield f"    @{type(member).__name__}"
            member = member.fget if isinstance(member, property) else member.__func__
        yield from _function(name, member, "    ")


def _function(name: str, function: Callable[..., object], indent: str) -> Iterator[str]:
    variants = list(_overloads(inspect.signature(function)))
    for number, signature in enumerate(variants):
        if len(variants) > 1:
            yield f"{indent}@overload"
        returns = f") -> {spell(signature.return_annotation)}:" + " ..." * (number > 0)
        yield _wrapped(f"def {name}(", list(_parameters(signature)), returns, indent)
        if number == 0:
            yield _docstring(inspect.unwrap(function), indent + "    ")


def _overloads(signature: Signature) -> Iterator[Signature]:
    """What a verb returns depends on `output`, and on whether a side table is given as True."""
    returned = str(signature.return_annotation)
    if "tuple[" not in returned:
        yield signature
        return
    table, parameters = returned.split(" | ")[0], signature.parameters
    sides = [name for name, p in parameters.items() if p.annotation == "FilePath | bool | None"]
    outputs = [({"annotation": "None"}, table)]
    outputs += [({"annotation": "FilePath", "default": Parameter.empty}, "Summary")]
    for output, first in outputs:
        changed = {**parameters, "output": parameters["output"].replace(**output)}
        paths = {name: changed[name].replace(annotation=_NO_TABLE_BACK) for name in sides}
        yield Signature(list((changed | paths).values()), return_annotation=first)
        if sides:
            tables = f"tuple[{first}, *tuple[DataFrame, ...]]"
            yield Signature(list(changed.values()), return_annotation=tables)


def _parameters(signature: Signature) -> Iterator[str]:
    starred = False
    for parameter in signature.parameters.values():
        if parameter.kind is Parameter.KEYWORD_ONLY and not starred:
            starred = True
            yield "*"
        text = parameter.name
        if parameter.annotation is not Parameter.empty:
            text += f": {spell(parameter.annotation)}"
        yield text if parameter.default is Parameter.empty else f"{text} = {parameter.default!r}"


def _wrapped(opening: str, items: list[str], closing: str, indent: str) -> str:
    if len(whole := f"{indent}{opening}{', '.join(items)}{closing}") <= WIDTH:
        return whole
    lines = [f"{indent}   "]
    for item in items:
        if len(f"{lines[-1]} {item},") > WIDTH:
            lines.append(f"{indent}   ")
        lines[-1] += f" {item},"
    return "\n".join([indent + opening, *lines, indent + closing])


def _docstring(documented: object, indent: str) -> str:
    text = inspect.getdoc(documented) or ""
    return textwrap.indent(f'"""{text}\n"""' if "\n" in text else f'"""{text}"""', indent)


if __name__ == "__main__":
    STUB.write_text(stub_text(), "utf-8")
