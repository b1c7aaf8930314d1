"""Traced kernels on disk. JAX's own cache spares the compiling, but tracing takes seconds too.

A trace is found by its kernel's description and the state of the package's source files. That
cannot see a curve from outside the package, so only the command line keeps traces.
"""

import contextlib
import functools
import hashlib
import json
import re
import secrets
import sys
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path

import jax

from jaxdiff.engine import runtime

folder: Path | None = None
"""Where traces are kept, if anywhere."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    """A tile's results as one array, or on a GPU one a group, and the tree that its rows form.

    Where lanes hold arrays, the block is the tree's leaves.
    """

    block: jax.Array | tuple[jax.Array, ...]
    structure: jax.tree_util.PyTreeDef = field(metadata={"static": True})
    kinds: tuple[str, ...] = field(metadata={"static": True})


def stored(
    key: Hashable, function: Callable[..., Packed], shapes: tuple[object, ...]
) -> Callable[..., Packed]:
    """`function`, from the trace that an earlier process left, or one that is left now."""
    if folder is None:
        return function
    described = re.sub(r" at 0x\w+", "", repr((key, shapes, _sources(), jax.__version__)))
    path = folder / f"{hashlib.sha256(described.encode()).hexdigest()}-trace"
    digest, _, content = (path.read_bytes() if path.is_file() else b"").partition(b"\n")
    if digest != _digest(content):
        content = _trace(function, shapes)
        draft = path.with_suffix(f".{secrets.token_hex(4)}")
        with contextlib.suppress(OSError):
            draft.write_bytes(_digest(content) + b"\n" + content)
            draft.replace(path)
    header, _, program = content.partition(b"\n")
    exported, kinds = jax.export.deserialize(bytearray(program)), _from_json(json.loads(header))
    leaves, structure = jax.tree.flatten(kinds)
    return lambda *arguments: Packed(exported.call(*arguments), structure, tuple(leaves))


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


@functools.cache
def _sources() -> list[tuple[str, int, int]]:
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def _trace(function: Callable[..., Packed], shapes: tuple[object, ...]) -> bytes:
    kinds = []

    def block(*arguments: object) -> object:
        packed = function(*arguments)
        kinds.append(packed.structure.unflatten(packed.kinds))
        return packed.block

    # Left to itself, JAX exports for its default platform, whichever device is in use.
    platforms = ["cpu"] if runtime.device().platform == "cpu" else None
    program = jax.export.export(jax.jit(block), platforms=platforms)(*shapes).serialize()
    return json.dumps(_to_json(kinds[0])).encode() + b"\n" + bytes(program)


def _to_json(tree: object) -> object:
    """A sequence starts with the module and name of its type."""
    if isinstance(tree, tuple | list):
        return [type(tree).__module__, type(tree).__name__, *map(_to_json, tree)]
    return {name: _to_json(x) for name, x in tree.items()} if isinstance(tree, dict) else tree


def _from_json(saved: object) -> object:
    if isinstance(saved, list):
        kind, items = getattr(sys.modules[saved[0]], saved[1]), map(_from_json, saved[2:])
        return tuple.__new__(kind, items) if issubclass(kind, tuple) else list(items)
    return {name: _from_json(x) for name, x in saved.items()} if isinstance(saved, dict) else saved
