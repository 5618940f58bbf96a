"""One run, through Prefect or without it."""

from datetime import date

from pipeplan.config import Config
from pipeplan.nightly.run import run_nightly
from pipeplan.nightly.summary import RunSummary
from pipeplan.progress import Progress, silent


def run(
    config: Config,
    as_of: date | None = None,
    *,
    direct: bool = False,
    progress: Progress = silent,
    accept_changes: bool = False,
    refit: bool = False,
) -> RunSummary:
    """Read the records, fit, plan and publish, as of the morning of `as_of` (today by default)."""
    return run_nightly(config, as_of, progress=progress, accept_changes=accept_changes, refit=refit)
