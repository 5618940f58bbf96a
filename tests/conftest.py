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

pytest_plugins = ["tests.support.databases", "tests.support.projects", "tests.support.prefect_servers"]


SLOW_FIRST = ("flows", "demo", "examples", "nightly")


def pytest_collection_modifyitems(items):
    """No worker should be left with a slow file when the others have finished."""
    items.sort(key=lambda item: [*(item.path.parent.name == name for name in SLOW_FIRST), True].index(True))
    # Otherwise every full collection walks all that Prefect and the rest have imported.
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference cases, which is not part of the repository."""
    folder = Path(os.environ.get("PIPEPLAN_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the public data is absent; set PIPEPLAN_SHARED to its folder")
    return folder


@pytest.fixture(scope="session")
def command():
    """Runs the command line in a process of its own."""

    def run(*arguments, **options):
        line = [sys.executable, "-m", "pipeplan", *map(str, arguments)]
        return subprocess.run(line, capture_output=True, text=True, check=False, **options)

    return run
