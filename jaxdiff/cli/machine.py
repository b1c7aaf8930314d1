"""The commands about this machine: what it has, and how fast it is."""

import importlib.metadata
import json
import platform
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any

from jaxdiff.cli.arguments import file_option
from jaxdiff.cli.messages import plain, say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.options.fields import Options, option
from jaxdiff.version import __version__

_LIBRARIES = ("jax", "jaxlib", "jaxopt", "numpy", "scipy", "pandas", "pyarrow")
_EXTRAS = {
    "excel": "python-calamine",
    "plot": "matplotlib",
    "cluster": "distributed",
    "cuda": "jax-cuda13-plugin",
    "cuda12": "jax-cuda12-plugin",
}


def info() -> None:
    """Show the versions, devices, cache and extras that were found."""
    from jaxdiff.engine import cache, runtime
    from jaxdiff.forecasters.registry import METHODS

    devices = Counter((device.platform, device.device_kind) for device in runtime.find_devices())
    usable = cache.enable_cache() is not None
    caveat = "" if usable else " (not used: it must be yours, and writable by you alone)"
    facts = {
        "jaxdiff": __version__,
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{name: _version(name) or "not found" for name in _LIBRARIES},
        "devices": ", ".join(
            f"{count} {kind}" + f" ({name})" * (name != kind)
            for (kind, name), count in devices.items()
        ),
        "cores": runtime.cores(),
        "cache": f"{cache.default_folder()}{caveat}",
        "models": ", ".join(METHODS),
    }
    for extra, package in _EXTRAS.items():
        installed, remedy = _version(package), f'not installed: pip install ".[{extra}]" in a clone'
        facts[f"extra {extra}"] = f"{package} {installed}" if installed else remedy
    _print_facts(facts)


@dataclass(frozen=True, kw_only=True)
class BenchOptions(Options):
    """The arguments of `jaxdiff.throughput.measure`."""

    models: tuple[str, ...] = option("The models to time.", ("bass", "tigo-ets"))
    lengths: tuple[int, ...] = option("The periods in a series.", (12, 52))
    batches: tuple[int, ...] = option("The series in a batch.", (1000, 20000))
    precisions: tuple[str, ...] = option("Of the solver.", ("float64", "float32"))
    device: str = option("auto, cpu or gpu.", "auto")


@with_options(BenchOptions)
def bench(
    *,
    save: Annotated[
        str | None, file_option("Write the figures and the machine's facts here too.", "--json")
    ] = None,
    **options: object,
) -> None:
    """Measure fits, refits and origins per second on this machine."""
    import pandas as pd

    from jaxdiff.cli.bench import measure
    from jaxdiff.cli.progress import progress_of
    from jaxdiff.cli.tables import print_table
    from jaxdiff.data.write import check_writable, replacing

    if save not in (None, "-"):
        check_writable(str(save))
    # The cache stays off, since compile time is one of the figures.
    with progress_of("bench", "cases") as progress:
        figures = measure(**options, progress=progress)  # type: ignore[arg-type]
    text = json.dumps(figures, indent=2) + "\n"
    if save == "-":
        print(text, end="")
        return
    print_table(pd.DataFrame(figures["rows"]))
    say_all(f"{name}: {value}" for name, value in figures["machine"].items())
    if save is not None:
        with replacing(save) as draft:
            draft.write_text(text, "utf-8")
        say_all([f"Wrote {save}"])


def _version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _print_facts(facts: dict[str, Any]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:{width}}  {plain(value)}")
