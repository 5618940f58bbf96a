"""Imports point down the layers only, and form no circle between modules or between sub-packages."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pipeplan"
LAYERS = [
    {"cli"},
    {"demo", "backtesting", "drafting"},
    {"flows"},
    {"nightly", "orders"},
    {"report"},
    {"scheduling"},
    {"planning"},
    {"ingest"},
    {"fitting", "db", "reading"},
    {"config"},
    {"models"},
]
HOMES = {"prefect": "flows", "prefect_dask": "flows", "alembic": "db", "typer": "cli"}


def imports(folder):
    for file in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)


def test_every_folder_has_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set().union(*LAYERS)


@pytest.mark.parametrize(
    ("depth", "folder"), [(n, folder) for n, layer in enumerate(LAYERS) for folder in sorted(layer)]
)
def test_a_layer_imports_nothing_above_or_beside_it(depth, folder):
    forbidden = set().union(*LAYERS[: depth + 1]) - {folder}
    for file, name in imports(folder):
        library, _, rest = name.partition(".")
        assert library != "pipeplan" or rest.partition(".")[0] not in forbidden, f"{file} imports {name}"
        assert HOMES.get(library, folder) == folder, f"{file} imports {name}"


def modules_imported():
    """The modules of the package that each one imports, at its top or inside a function."""
    names = {
        file: ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for file in PACKAGE.rglob("*.py")
    }
    graph = {name: set() for name in names.values()}
    for file, name in imports("."):
        module = name if name in graph else name.rpartition(".")[0]
        if module in graph and module != names[file]:
            graph[names[file]].add(module)
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other():
    assert circle_in(modules_imported()) is None


def test_no_sub_packages_import_each_other():
    """A sub-package counts as one, beside the other sub-packages and modules of its layer."""
    graph = defaultdict(set)
    for module, imported in modules_imported().items():
        owner, *others = (".".join(name.split(".")[:3]) for name in (module, *imported))
        graph[owner] |= set(others) - {owner}
    assert circle_in(graph) is None


def test_one_module_uses_lifelines():
    users = {file for file, name in imports(".") if name.partition(".")[0] in ("lifelines", "autograd")}
    assert users == {PACKAGE / "fitting" / "core" / "lifelines_engine.py"}


def test_models_need_only_numpy_and_scipy():
    libraries = {name.partition(".")[0] for _, name in imports("models")}
    assert libraries - sys.stdlib_module_names == {"numpy", "scipy", "pipeplan"}


def test_help_loads_no_heavy_library():
    line = [sys.executable, "-X", "importtime", "-m", "pipeplan", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "sqlalchemy", "prefect"}
