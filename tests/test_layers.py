import ast
from pathlib import Path

import pytest

import jaxdiff

ROOT = Path(jaxdiff.__file__).parent
MAY_IMPORT = {
    "models": set(),
    "engine": set(),
    "data": set(),
    "tasks": {"models", "engine", "data"},
    "batch": {"data", "tasks"},
    "report": {"data"},
    "cli": {"models", "engine", "data", "tasks", "batch", "report"},
}
MUST_NOT_USE = {"models": "pandas", "engine": "pandas", "data": "jax", "report": "jax"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def reached(paths):
    """All that these files import, directly or through the package's top-level modules."""
    found, waiting = set(), list(paths)
    while waiting:
        for name in set(imports(waiting.pop())) - found:
            found.add(name)
            parts = name.split(".")
            if parts[0] == "jaxdiff" and parts[1:] and (ROOT / f"{parts[1]}.py").exists():
                waiting.append(ROOT / f"{parts[1]}.py")
    return [name.split(".") for name in found]


@pytest.mark.parametrize("layer", list(MAY_IMPORT))
def test_a_layer_imports_only_what_it_may(layer):
    # The package `report` shares its name with a verb, and only passes a call on to it.
    names = reached(set((ROOT / layer).rglob("*.py")) - {ROOT / "report" / "__init__.py"})
    assert names
    layers = {name[1] for name in names if name[0] == "jaxdiff" and name[1:]} & MAY_IMPORT.keys()
    assert layers - {layer} <= MAY_IMPORT[layer]
    assert MUST_NOT_USE.get(layer) not in {name[0] for name in names}


def test_every_folder_is_a_known_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == MAY_IMPORT.keys()


def test_jaxopt_stays_behind_one_module():
    users = [path.name for path in ROOT.rglob("*.py") if "jaxopt" in imports(path)]
    assert users == ["second_opinion.py"]
