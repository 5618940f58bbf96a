"""Retry a step after a transient database error. Bad data is never retried."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from pipeplan.config import Config
from pipeplan.db.errors import is_transient
from pipeplan.progress import Progress, silent

Result = TypeVar("Result")
_LONGEST_PAUSE_SECONDS = 300


def retrying[Result](
    config: Config, step: Callable[..., Result], *args: Any, progress: Progress = silent
) -> Result:
    """Call `step(*args)`, retrying with exponential backoff after a lost connection or a busy database."""
    for attempt in range(config.guards.connection_retries):
        try:
            return step(*args)
        except Exception as error:
            if not is_transient(error):
                raise
        seconds = min(2**attempt, _LONGEST_PAUSE_SECONDS)
        progress(f"A database is busy or out of reach; trying again in {seconds} s")
        time.sleep(seconds)
    return step(*args)
