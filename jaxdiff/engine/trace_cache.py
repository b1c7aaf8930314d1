"""Traced kernels on disk. JAX's own cache spares the compiling, but tracing takes seconds too.

A trace is found by its kernel's key and the state of the package's source files. That cannot see
code from outside the package, so a kernel that holds any, such as a user's curve, is traced anew.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import json
import os
import secrets
import sys
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import numpy as np

from jaxdiff.engine import runtime
from jaxdiff.version import IMPORTED_NS

folder: Path | None = None
"""Where traces are kept, if anywhere."""
_PLAIN = str, int, float, type(None), np.generic, np.dtype, jax.Device


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    """A tile's results as one array, or on a GPU one a group, and the tree that its rows form.

    Where lanes hold arrays, the block is the tree's leaves.
    """

    block: jax.Array | tuple[jax.Array, ...]
    structure: jax.tree_util.PyTreeDef = field(metadata={"static": True})
    kinds: tuple[str, ...] = field(metadata={"static": True})


class _ForeignError(Exception):
    """Something that the package's source files do not determine."""


def stored(
    key: Hashable, function: Callable[..., Any], shapes: tuple[object, ...]
) -> Callable[..., Any]:
    """`function`, from the trace that an earlier process left, or one that is left now."""
    if folder is None or _sources() is None:
        return function
    leaves, structure = jax.tree.flatten(shapes)
    try:
        described = _describe((key, structure, [(x.shape, x.dtype) for x in leaves]))
        path = folder / f"{_digest(repr((described, _sources())).encode()).decode()}-trace"
        content = _read(path) or _write(path, _trace(function, shapes))
    except _ForeignError:
        return function
    header, _, program = content.partition(b"\n")
    exported = jax.export.deserialize(bytearray(program))
    results = jax.tree.structure(_from_json(json.loads(header)))
    return lambda *arguments: jax.tree.unflatten(
        results, exported.call(*jax.tree.leaves(arguments))
    )


def _read(path: Path) -> bytes | None:
    """None if it is missing or damaged."""
    try:
        digest, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    return content if digest == _digest(content) else None


def _write(path: Path, content: bytes) -> bytes:
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    with contextlib.suppress(OSError):
        draft.write_bytes(_digest(content) + b"\n" + content)
        draft.replace(path)
    return content


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@functools.cache
def _sources() -> bytes | None:
    """A digest of the package's files, and of the versions of the libraries that kernels call.

    None if it may not describe the code that is running, as after an upgrade under a notebook.
    """
    try:
        state: list[object] = [jax.__version__, importlib.metadata.version("optax")]
        for place, folders, names in os.walk(Path(__file__).parents[1]):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for file in sorted(f"{place}/{name}" for name in names if name.endswith(".py")):
                status = os.stat(file)  # noqa: PTH116
                if max(status.st_ctime_ns, status.st_mtime_ns) > IMPORTED_NS:
                    return None
                state.append((file, status.st_size, status.st_mtime_ns))
    except (OSError, importlib.metadata.PackageNotFoundError):
        return None
    return _digest(repr(state).encode())


def _describe(part: object) -> object:
    """Part of a key, in terms that are the same in every process."""
    if isinstance(part, _PLAIN):
        return repr(part)
    if isinstance(part, tuple | list):
        return _name(type(part)), *map(_describe, part)
    if isinstance(part, dict):
        return _describe(list(part.items()))
    if isinstance(part, jax.tree_util.PyTreeDef):
        return _describe((part.node_data(), part.children()))
    if isinstance(part, type | FunctionType):
        return _name(part)
    return _name(type(part)), _describe(getattr(part, "__dict__", None) or {})


def _name(code: type | FunctionType) -> str:
    """A local function or a lambda may hold values that its name does not show."""
    ours = str(code.__module__).startswith("jaxdiff.") and "<" not in code.__qualname__
    if not (ours or code in (tuple, list, dict, type(None))):
        raise _ForeignError
    return f"{code.__module__}:{code.__qualname__}"


def _trace(function: Callable[..., Any], shapes: tuple[object, ...]) -> bytes:
    """The tree of the results as JSON, and on the next line a program of flat arrays."""
    (leaves, structure), results = jax.tree.flatten(shapes), []

    def flat(*arguments: jax.Array) -> list[jax.Array]:
        result = function(*jax.tree.unflatten(structure, arguments))
        results.append(_to_json(jax.tree.map(lambda _: 0, result)))
        return jax.tree.leaves(result)

    # Left to itself, JAX exports for its default platform, whichever device is in use.
    platforms = ["cpu"] if runtime.device().platform == "cpu" else None
    program = jax.export.export(jax.jit(flat), platforms=platforms)(*leaves).serialize()
    return json.dumps(results[0]).encode() + b"\n" + bytes(program)


def _to_json(tree: object) -> object:
    """A sequence starts with the name of its type."""
    if isinstance(tree, Packed):
        return [_name(Packed), *map(_to_json, (tree.block, tree.structure.unflatten(tree.kinds)))]
    if isinstance(tree, tuple | list):
        return [_name(type(tree)), *map(_to_json, tree)]
    if isinstance(tree, dict):
        return {name: _to_json(x) for name, x in tree.items()}
    if not isinstance(tree, str | int | None):
        raise _ForeignError
    return tree


def _from_json(saved: object) -> object:
    if not isinstance(saved, list):
        return {k: _from_json(x) for k, x in saved.items()} if isinstance(saved, dict) else saved
    module, _, name = saved[0].partition(":")
    kind, items = getattr(sys.modules[module], name), list(map(_from_json, saved[1:]))
    if kind is Packed:
        kinds, structure = jax.tree.flatten(items[1])
        return Packed(items[0], structure, tuple(kinds))  # type: ignore[arg-type]
    return tuple.__new__(kind, items) if issubclass(kind, tuple) else items
