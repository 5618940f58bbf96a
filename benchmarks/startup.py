"""The fixed cost of a small run, beside the first release and the same flow under Prefect's own defaults."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.large_network import AS_OF, write_network

_ASSETS = 1_000
_FIRST_RELEASE = "ca127d4"
_PIPEPLAN = [sys.executable, "-m", "pipeplan"]
_RUN = [*_PIPEPLAN, "run", "--as-of", str(AS_OF), "--refit"]
_PLAIN_PREFECT = [
    sys.executable,
    "-c",
    "from pipeplan.flows.nightly import nightly;"
    f"nightly('pipeplan.toml', '{AS_OF}', refit=True, trigger='manual')",
]
# The only departures from Prefect's defaults: it must not report home, nor give up on its own first start.
_PLAIN_SETTINGS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "600",
}


def measure(repeats: int = 3) -> dict[str, Any]:
    """Wall seconds: the median of `repeats`, but for a first start, of which there is one."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_network(Path(scratch, "project"), _ASSETS).parent
        ours = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
        ours.pop("PYTHONDONTWRITEBYTECODE", None)
        ours["HOME"] = scratch  # away from any Prefect profile
        plain = ours | _PLAIN_SETTINGS | {"PREFECT_HOME": str(Path(scratch, "plain"))}

        def seconds(line: list[str], environment: dict[str, str], times: int = repeats) -> float:
            return statistics.median(_seconds(line, folder, environment) for _ in range(times))

        seconds([*_RUN, "--direct"], ours, 1)  # so that every timed run finds the same database
        figures = {
            "assets": _ASSETS,
            "help_seconds": seconds([*_PIPEPLAN, "--help"], ours),
            "direct_seconds": seconds([*_RUN, "--direct"], ours),
            "first_release_direct_seconds": _first_release_seconds(Path(scratch), ours, repeats),
            "prefect_first_seconds": seconds(_RUN, ours, 1),
            "prefect_later_seconds": seconds(_RUN, ours),
            "plain_prefect_first_seconds": seconds(_PLAIN_PREFECT, plain, 1),
            "plain_prefect_later_seconds": seconds(_PLAIN_PREFECT, plain),
        }
        with _serving(folder, ours):
            return figures | {"beside_serve_seconds": seconds([*_RUN, "--accept-changes"], ours)}


def _first_release_seconds(scratch: Path, environment: dict[str, str], repeats: int) -> float:
    """Time the same run by that commit's package, with today's libraries and a database of its own."""
    line = ["git", "archive", f"--output={scratch / 'release.zip'}", _FIRST_RELEASE, "pipeplan"]
    subprocess.run(line, cwd=Path(__file__).parents[1], check=True)
    shutil.unpack_archive(scratch / "release.zip", scratch / "release")
    folder = write_network(scratch / "released_project", _ASSETS).parent
    environment = environment | {"PYTHONPATH": str(scratch / "release")}
    _, *times = (_seconds([*_RUN, "--direct"], folder, environment) for _ in range(1 + repeats))
    return statistics.median(times)


def _seconds(line: list[str], folder: Path, environment: dict[str, str]) -> float:
    started = time.perf_counter()
    subprocess.run(line, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started


@contextmanager
def _serving(folder: Path, environment: dict[str, str]) -> Iterator[None]:
    """From when `serve` has caught up and is idle."""
    line = [*_PIPEPLAN, "serve"]
    with subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.PIPE, text=True) as serve:
        try:
            announcements = (said for said in serve.stderr or () if "The next scheduled run" in said)
            next(announcements), next(announcements)
            yield
        finally:
            serve.terminate()


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
