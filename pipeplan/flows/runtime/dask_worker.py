"""The part of a step that runs on a Dask worker: check its release, and name it in any error."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from distributed import get_worker

from pipeplan.errors import ConfigError, PipeplanError


@cache
def source_digest() -> str:
    """Identify this process's pipeplan by its code, as two clones may share a version number.

    It is kept, so a worker that has outlived an upgrade still answers for the code that it loaded.
    """
    files = Path(__file__).parents[2].rglob("*.py")
    digests = sorted(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def run_on_worker[Result](digest: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call the step's function, if this worker has the code of the run that sent it."""
    try:
        if digest != source_digest():
            raise ConfigError(
                "A worker has another release of pipeplan than the run. Install the same, and restart it."
            )
        return function(*arguments)
    except PipeplanError as error:
        error.args = (f"{error} This was on the Dask worker {get_worker().address}.",)
        raise
