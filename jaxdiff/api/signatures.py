"""Public signatures and docstrings made from the option classes, so that each stands once."""

import functools
import inspect
import textwrap
import types
from collections.abc import Callable, Collection, Sequence
from typing import Literal, TypeVar, Union, get_args, get_origin

from jaxdiff.errors import InputError
from jaxdiff.options import types as kinds
from jaxdiff.options.fields import Option, Options, options_of, suggest

Returned = TypeVar("Returned")

_ALIASES = ("Sales", "Thresholds", "Table", "FilePath", "Date", "Progress")
"""Types that the help calls by name. One that holds another comes before it."""
_WIDTH = 92


def expand_options(
    *, positional: Collection[str] = (), hidden: Collection[str] = ()
) -> Callable[[Callable[..., Returned]], Callable[..., Returned]]:
    """Turn each parameter that is a group of options into a keyword for each of its options.

    The function gets its groups made and checked. Options that are `positional` may also be given
    by position. Those that are `hidden` are taken but not described, as the function has no use for
    them. `scripts/write_stubs.py` writes the resulting signatures out for editors.
    """

    def decorate(function: Callable[..., Returned]) -> Callable[..., Returned]:
        signature = inspect.signature(function)
        groups = {name: p.annotation for name, p in signature.parameters.items() if _is_group(p)}
        members = {name: options_of([group]).keys() for name, group in groups.items()}
        options = options_of(groups.values())
        offered = {name: one for name, one in options.items() if name not in hidden}
        parameters = [
            *(
                parameter.replace(annotation=spell(parameter.annotation))
                for name, parameter in signature.parameters.items()
                if name not in groups
            ),
            *(_parameter(one, name in positional) for name, one in options.items()),
        ]
        parameters.sort(key=lambda parameter: parameter.kind)
        public = inspect.Signature(parameters, return_annotation=spell(signature.return_annotation))

        @functools.wraps(function)
        def expanded(*arguments: object, **keywords: object) -> Returned:
            for name in keywords:
                if name not in public.parameters:
                    raise _unknown(name, offered)
            try:
                given = public.bind(*arguments, **keywords).arguments
            except TypeError as error:
                raise TypeError(f"{function.__qualname__}(): {error}") from None
            made = {
                name: group(**{key: given[key] for key in members[name] if key in given})
                for name, group in groups.items()
            }
            return function(**{k: value for k, value in given.items() if k not in options}, **made)

        expanded.__signature__ = public  # type: ignore[attr-defined]
        expanded.__doc__ = _documented(inspect.getdoc(function) or "", list(offered.values()))
        return expanded

    return decorate


def spell(annotation: object) -> object:
    """An annotation as a caller should read it."""
    if annotation is inspect.Parameter.empty or isinstance(annotation, str):
        return annotation
    members = _members(annotation)
    names = []
    for alias in _ALIASES:
        if set(held := _members(getattr(kinds, alias))) <= set(members):
            names.append(alias)
            members = [member for member in members if member not in held]
    return " | ".join(dict.fromkeys([*names, *map(_spell_one, members)]))


def _members(annotation: object) -> list[object]:
    is_union = get_origin(annotation) in (Union, types.UnionType)
    return list(get_args(annotation)) if is_union else [annotation]


def _spell_one(annotation: object) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if annotation in (None, type(None)):
        return "None"
    if annotation is ...:
        return "..."
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin is None:
        return str(getattr(annotation, "__forward_arg__", None) or annotation.__name__)  # type: ignore[attr-defined]
    return f"{origin.__name__}[{', '.join(str(spell(argument)) for argument in arguments)}]"


def _is_group(parameter: inspect.Parameter) -> bool:
    kind = parameter.annotation
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Options)


def _accepted(option: Option) -> str:
    """An option that is held as a tuple may be given as any list, or as one value."""
    declared = option.field.type
    held, *others = _members(declared)
    if get_origin(held) is tuple and get_args(held)[-1] is ... and others in ([], [type(None)]):
        item = spell(get_args(held)[0])
        return f"{item} | Sequence[{item}] | None"
    return str(spell(declared))


def _parameter(option: Option, positional: bool) -> inspect.Parameter:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD if positional else inspect.Parameter.KEYWORD_ONLY
    name, default = option.field.name, option.field.default
    return inspect.Parameter(name, kind, default=default, annotation=_accepted(option))


def _unknown(name: str, options: dict[str, Option]) -> InputError:
    meant = suggest(name, options)
    remedy = f"is it {meant!r}?" if meant else "help() on the function lists them."
    return InputError(f"There is no option {name!r} here: {remedy}")


def _documented(docstring: str, options: Sequence[Option]) -> str:
    """The docstring, and then each option with its type, its default and its meaning."""
    lines, section = [docstring], ""
    for option in options:
        if (heading := option.section or "Options") != section:
            section = heading
            lines += ["", heading, "-" * len(heading)]
        field, meaning = option.field, option.field.metadata["help"]
        if field.metadata["table"]:
            meaning += " True returns it instead, in a tuple after the main result."
        lines.append(f"{field.name} : {_accepted(option)}, default {field.default!r}")
        lines += textwrap.wrap(meaning, _WIDTH, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
