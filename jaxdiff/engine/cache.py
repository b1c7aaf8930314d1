"""The compilation cache on disk."""

import contextlib
import os
import re
import warnings
from pathlib import Path

import jax

from jaxdiff.engine import trace_cache

_FAULT = r"Error (reading|writing) persistent compilation cache entry for '([\w.<>-]+)'"


def default_folder() -> Path:
    if "JAXDIFF_CACHE" in os.environ:
        return Path(os.environ["JAXDIFF_CACHE"])
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxdiff"


def enable_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled kernels between runs, for this whole process. Returns the folder in use.

    Whoever can write to the cache can run code, so a folder that others own or can write to is
    not used. Neither is one that cannot be made: a run never fails for want of a cache.
    """
    try:
        path = Path(folder) if folder else default_folder()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        # JAX's keys hold the folder's name, and the working folder may change.
        resolved = path.resolve()
        stat = resolved.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (stat.st_uid != os.getuid() or stat.st_mode & 0o022):
        return None
    jax.config.update("jax_compilation_cache_dir", str(resolved))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    trace_cache.folder = None if os.environ.get("JAXDIFF_TRACES") == "0" else resolved
    _drop_damaged_entries(resolved)
    return path


def ensure_cache() -> None:
    """Use the default folder, unless this process already has a cache."""
    if not jax.config.values["jax_compilation_cache_dir"]:
        enable_cache()


def _drop_damaged_entries(path: Path) -> None:
    """JAX warns of an entry that it cannot read, compiles anew, and never overwrites the entry.

    Removing the entry at the warning lets that same compilation store a good one.
    """
    show = warnings.showwarning

    def repair(message: Warning | str, *details: object, **more: object) -> None:
        fault = re.match(_FAULT, str(message))
        if fault is None:
            return show(message, *details, **more)  # type: ignore[arg-type]
        for entry in path.glob(f"{fault[2]}-*-cache"):
            with contextlib.suppress(OSError):
                entry.unlink()

    warnings.filterwarnings("always", _FAULT)
    warnings.showwarning = repair
