"""Start one run, through Prefect or without it: `pipeplan run` and `pipeplan.run`."""

from contextlib import ExitStack
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from pipeplan.config import Config
from pipeplan.flows.runtime.extras import require_extras
from pipeplan.flows.runtime.project import Project, try_lock
from pipeplan.flows.runtime.session import prefect_session
from pipeplan.nightly.run_time_limit import run_time_limit
from pipeplan.progress import Progress, silent

if TYPE_CHECKING:
    from pipeplan.nightly.summary import RunSummary


def run(
    config: Config,
    as_of: date | None = None,
    *,
    direct: bool = False,
    progress: Progress = silent,
    accept_changes: bool = False,
    refit: bool = False,
) -> RunSummary:
    """Read the records, fit, plan and publish, as of the morning of `as_of` (by default, as of now).

    With `direct`, the same steps run in this process without Prefect, and so without Dask.
    `accept_changes` publishes what a guard would stop, and `refit` makes every fit anew.
    """
    if direct:
        from pipeplan.nightly.run import run_nightly

        return run_nightly(config, as_of, progress=progress, accept_changes=accept_changes, refit=refit)
    try:
        return _under_lock(config, as_of, progress, accept_changes, refit)
    except Exception as error:
        _record_failure(config, as_of, progress, error)
        raise


def _record_failure(config: Config, as_of: date | None, progress: Progress, error: Exception) -> None:
    """Record a failure around the run, as of Prefect. The run has recorded any of its own."""
    from pipeplan.nightly.attempts import RunAttempt

    RunAttempt(config, as_of or config.today(), "manual", progress).record_failure(error)


def _under_lock(
    config: Config, as_of: date | None, progress: Progress, accept_changes: bool, refit: bool
) -> RunSummary:
    require_extras(config)
    project = Project.of(config)
    # The database has a lock of its own, but a second run should not have to start Prefect to find it taken.
    with try_lock(project.file("run-lock")) as has_lock:
        if not has_lock:
            from pipeplan.db.lock import RunInProgressError

            raise RunInProgressError(
                f"Another run is already in progress for {config.path}, so this one has changed nothing."
            )
        return _through_prefect(config, project, as_of, progress, accept_changes, refit)


def _through_prefect(
    config: Config,
    project: Project,
    as_of: date | None,
    progress: Progress,
    accept_changes: bool,
    refit: bool,
) -> RunSummary:
    with ExitStack() as stack:
        when_stuck = partial(_record_failure, config, as_of, progress)
        with run_time_limit(config.time_limits.run_seconds, lambda: "Starting Prefect", when_stuck):
            server = stack.enter_context(prefect_session(project, progress))
        from pipeplan.flows.invoke import invoke_flow, mark_killed_runs, wait_until_recorded
        from pipeplan.flows.nightly import Invocation, nightly

        invocation, name = Invocation(config, progress), f"{project.name}-manual"
        flow = nightly.with_options(flow_run_name=name)
        if server:  # on the user's own server, a run of that name may be alive on another machine
            mark_killed_runs(name)
        try:
            return invoke_flow(
                invocation,
                lambda: flow(str(config.path), as_of, accept_changes, refit, "manual", return_state=True),
            )
        finally:
            if server and server.process:
                wait_until_recorded(invocation)
