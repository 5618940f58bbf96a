"""Settings and fixtures for all tests."""

import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

pytest_plugins = [
    "tests.support.databases",
    "tests.support.projects",
    "tests.support.prefect_servers",
    "tests.support.receivers",
]


SLOW_FIRST = ("flows", "demo", "examples", "nightly", "released")


def pytest_collection_modifyitems(items):
    """Put the slow folders first, so that no worker is left with one when the others have finished."""
    slow = [Path(__file__).with_name(name) for name in SLOW_FIRST]
    items.sort(key=lambda item: [*map(item.path.is_relative_to, slow), True].index(True))
    # Otherwise every full collection walks all that Prefect and the rest have imported.
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """Return the folder of public data and reference cases, which is not part of the repository."""
    folder = Path(os.environ.get("PIPEPLAN_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(
            f"no public data in {folder}; set PIPEPLAN_SHARED to a folder with data/ and reference/ "
            "(see docs/development.md)"
        )
    return folder


@pytest.fixture(scope="session")
def command():
    """Return a function that runs the command line in a process of its own."""

    def run(*arguments, **options):
        line = [sys.executable, "-m", "pipeplan", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, check=False, **options)

    return run
