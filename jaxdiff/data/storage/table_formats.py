"""Delta, Iceberg and Hudi tables, whose files include rows that their logs have deleted."""

from collections.abc import Iterable
from contextlib import suppress

import pyarrow.fs as pafs

from jaxdiff.errors import InputError

_EXPORT = "export its rows to Parquet"
_REMEDIES = {
    "a Delta": f"{_EXPORT}, or in Python pass deltalake.DeltaTable(path).to_pyarrow_dataset()",
    "an Iceberg": f"{_EXPORT}, or in Python pass pyiceberg's table.scan().to_arrow()",
    "a Hudi": _EXPORT,
}


def refuse_logged_table(
    system: pafs.FileSystem, base: str, files: Iterable[tuple[str, ...]]
) -> None:
    """Refuse files, given by their names below `base`, that belong to such a table."""
    folders = {"/".join((base, *names[:depth])) for names in files for depth in range(len(names))}
    # Partitions are many, and none of them is the root of a table.
    roots = {folder for folder in folders if "=" not in folder.rpartition("/")[2]} | {base}
    while "=" in (name := base.rpartition("/")[2]) or name == "data":
        base = base.rpartition("/")[0]
        roots.add(base)
    for root in sorted(roots):
        if kind := _table_kind(system, root):
            raise InputError(
                f"{root} is {kind} table, whose files also hold deleted and replaced rows: "
                f"{_REMEDIES[kind]}."
            )


def _table_kind(system: pafs.FileSystem, root: str) -> str | None:
    # The right to read a partition need not reach the folders above it.
    with suppress(OSError):
        logs = [f"{root}/{name}" for name in ("_delta_log", ".hoodie", "metadata")]
        delta, hudi, metadata = (
            info.type == pafs.FileType.Directory for info in system.get_file_info(logs)
        )
        if delta or hudi:
            return "a Delta" if delta else "a Hudi"
        if metadata:
            entries = system.get_file_info(pafs.FileSelector(logs[2]))
            if any(".metadata.json" in entry.base_name for entry in entries):
                return "an Iceberg"
    return None
