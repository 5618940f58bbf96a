"""Start one run, through Prefect or without it: `pipeplan run` and `pipeplan.run`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from typing import TYPE_CHECKING

from pipeplan.config import Config
from pipeplan.flows.runtime.extras import require_extras
from pipeplan.flows.runtime.interrupts import honouring_interrupts, import_whole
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
) -> "RunSummary":  # noqa: UP037 - unquoted, `inspect.signature` would fail to find the name
    """Read the records, fit, plan and publish, as of the morning of `as_of` (by default, as of now).

    With `direct`, the same steps run in this process without Prefect, and so without Dask.
    `accept_changes` publishes what a guard would stop, and `refit` makes every fit anew.
    """
    if not direct:
        return _through_prefect(config, as_of, progress, accept_changes, refit)
    try:
        import_whole("pipeplan.nightly.run")
    except KeyboardInterrupt as error:
        _record_failure(config, as_of, progress, error)
        raise
    from pipeplan.nightly.run import run_nightly

    return run_nightly(config, as_of, progress=progress, accept_changes=accept_changes, refit=refit)


def _record_failure(config: Config, as_of: date | None, progress: Progress, error: BaseException) -> None:
    """Record a failure from before the run began, as of Prefect."""
    from pipeplan.nightly.attempts import RunAttempt

    RunAttempt(config, as_of or config.today(), "manual", progress).record_failure(error)


def _through_prefect(
    config: Config, as_of: date | None, progress: Progress, accept_changes: bool, refit: bool
) -> RunSummary:
    record, invocation = partial(_record_failure, config, as_of, progress), None
    try:
        require_extras(config)
        with _locked_project(config) as project, ExitStack() as stack:
            with (
                honouring_interrupts(),
                run_time_limit(config.time_limits.run_seconds, lambda: "Starting Prefect", record),
            ):
                server = stack.enter_context(prefect_session(project, progress))
            from pipeplan.flows.invoke import invoke_flow, mark_killed_runs, wait_until_recorded
            from pipeplan.flows.nightly import Invocation, nightly

            invocation, name = Invocation(config, progress), f"{project.name}-manual"
            flow = nightly.with_options(flow_run_name=name)
            if server:  # on the user's own server, a run of that name may be alive on another machine
                mark_killed_runs(name)
            if server and server.process:
                stack.callback(wait_until_recorded, invocation)
            return invoke_flow(
                invocation,
                lambda: flow(str(config.path), as_of, accept_changes, refit, "manual", return_state=True),
            )
    except BaseException as error:
        # A run that has begun records its own end, which may be a published plan.
        if not (invocation and invocation.has_begun):
            record(error)
        raise


@contextmanager
def _locked_project(config: Config) -> Iterator[Project]:
    """Keep a second run from starting Prefect, only to find the database's own lock taken."""
    project = Project.of(config)
    with try_lock(project.file("run-lock")) as has_lock:
        if not has_lock:
            from pipeplan.db.lock import RunInProgressError

            raise RunInProgressError(
                f"Another run is already in progress for {config.path}, so this one has changed nothing."
            )
        yield project
