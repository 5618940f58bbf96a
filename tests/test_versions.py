"""The demo runs on the lowest versions that pyproject.toml declares, and on the newest Python with builds."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
UV = (sys.executable, "-m", "uv", "--quiet")
EXTRAS = ("postgres", "gis", "dask")
REQUIRED = [
    *PROJECT["dependencies"],
    *(each for name in EXTRAS for each in PROJECT["optional-dependencies"][name]),
]
# For the libraries that the demo does not call.
OTHER_TESTS = (
    "tests/config/test_calendar_config.py",
    "tests/ingest/places",
    "tests/nightly/alerts/test_alerts.py::test_users_text_stays_text",
    "tests/reading/formats/test_files.py",
    "tests/reading/formats/test_gis.py",
)


def lowest(requirement):
    name, version = re.match(r"([\w\[\]-]+)>=([\d.]+)", requirement).groups()
    return f"{name}=={version}"


def has_builds(minor):
    """Return whether every library can be installed on this Python without being compiled."""
    line = [*UV, "pip", "compile", "--only-binary", ":all:", "--python-version", f"3.{minor}", "-"]
    done = subprocess.run(line, input="\n".join(REQUIRED), capture_output=True, text=True)
    assert done.returncode == 0 or "No solution found" in done.stderr, done.stderr
    print(done.stderr)
    return done.returncode == 0


def newest_python():
    """Find the newest Python, on the path or in pyenv, for which every library has a build."""
    folders = [*map(Path, os.get_exec_path()), *Path.home().glob(".pyenv/versions/*/bin")]
    found = {
        int(file.suffix[1:]): file
        for folder in folders
        for file in folder.glob("python3.*")
        if file.suffix[1:].isdigit() and folder.name != "shims"
    }
    newer = sorted((minor for minor in found if minor > sys.version_info.minor), reverse=True)
    return next((found[minor] for minor in newer if has_builds(minor)), Path(sys.executable))


def install(folder, python, *requirements):
    subprocess.run([*UV, "venv", "--python", python, folder], check=True)
    package = f"{ROOT}[{','.join(EXTRAS)}]"
    subprocess.run([*UV, "pip", "install", "--python", folder, package, *requirements], check=True)


def call(folder, *line):
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "PYTHON"))}
    done = subprocess.run(line, cwd=folder, env=plain, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def assert_the_demo_runs(folder):
    pipeplan, demo = folder / "venv/bin/pipeplan", folder / "pipeplan-demo"
    assert "0 failed" in call(folder, pipeplan, "demo")
    call(demo, pipeplan, "orders", "--ical", "crews", "--out", "orders.xlsx")
    assert (demo / "report.html").exists() and list(demo.glob("crews/*.ics"))


def test_every_dependency_has_a_lowest_version():
    assert [each for each in REQUIRED if ">=" not in each] == []


@pytest.mark.exhaustive
def test_the_lowest_versions_work(tmp_path):
    tools = [
        name for name in PROJECT["optional-dependencies"]["dev"] if name not in ("mypy", "playwright", "ruff")
    ]
    install(tmp_path / "venv", sys.executable, *map(lowest, REQUIRED), *tools)
    assert_the_demo_runs(tmp_path)
    call(ROOT, tmp_path / "venv/bin/pytest", "-q", f"--basetemp={tmp_path / 'tests'}", *OTHER_TESTS)


@pytest.mark.exhaustive
def test_the_newest_python_works_with_the_newest_versions(tmp_path):
    install(tmp_path / "venv", newest_python())
    print(call(tmp_path, tmp_path / "venv/bin/python", "--version"))
    assert_the_demo_runs(tmp_path)
