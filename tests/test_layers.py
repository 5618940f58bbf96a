"""Imports point down only."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pipeplan"
LAYERS = [
    {"cli"},
    {"demo", "backtesting", "drafting"},
    {"flows"},
    {"nightly"},
    {"report"},
    {"scheduling"},
    {"planning"},
    {"ingest"},
    {"fitting", "db", "reading"},
    {"config"},
    {"models"},
]
HOMES = {"prefect": "flows", "prefect_dask": "flows", "lifelines": "fitting", "alembic": "db", "typer": "cli"}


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


def test_models_need_only_numpy_and_scipy():
    libraries = {name.partition(".")[0] for _, name in imports("models")}
    assert libraries - sys.stdlib_module_names == {"numpy", "scipy", "pipeplan"}


def test_help_loads_no_heavy_library():
    line = [sys.executable, "-X", "importtime", "-m", "pipeplan", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "sqlalchemy", "prefect"}
