"""Outputs that could not or should not be written are refused before any work."""

from collections.abc import Mapping

from jaxdiff.batch.output.folders import check_folder, is_folder
from jaxdiff.data.write import OutputPath, check_output, check_writable, local_path
from jaxdiff.errors import InputError


def check_outputs(
    tables: Mapping[str, OutputPath],
    files: Mapping[str, OutputPath],
    inputs: tuple[object, ...],
    overwrite: bool,
) -> None:
    for path in tables.values():
        if is_folder(path):
            check_folder(path, inputs)
        else:
            check_output(path, inputs, overwrite)
    for path in files.values():
        check_writable(path, inputs)
    named = {**tables, **files}
    places = {name: local_path(path) for name, path in named.items()}
    for name, place in places.items():
        for other in places:
            if other != name and places[other].is_relative_to(place):
                both = " and ".join("output" if n == "main" else n for n in (name, other))
                raise InputError(f"{both} would both be written to {named[name]}; change one.")
