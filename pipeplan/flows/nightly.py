"""The nightly run as a Prefect flow. Deployments name `pipeplan.flows.nightly.nightly`: do not move it."""

import os
import re
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State

from pipeplan.config import Config, load_config
from pipeplan.flows.runtime.extras import require_extras
from pipeplan.flows.runtime.prefect_internals import hide_traceback_of_failure
from pipeplan.flows.runtime.project import Project
from pipeplan.flows.tasks import PrefectRunner
from pipeplan.nightly.alerts.notifier import Notifier
from pipeplan.nightly.attempts import RunAttempt
from pipeplan.nightly.run import run_nightly
from pipeplan.nightly.run_time_limit import exit_when_stuck
from pipeplan.nightly.summary import RunSummary
from pipeplan.progress import Progress, silent
from pipeplan.redaction import describe_error, printable, redact


@dataclass
class Invocation:
    """The state that the flow shares with a caller in the same process, and that Prefect never sees."""

    config: Config | None = None
    progress: Progress = silent
    outcome: RunSummary | Exception | None = None
    flow_run_id: UUID | None = None
    has_begun: bool = False  # from then on, the run records its own end
    tasks_ended: int = 0


INVOCATION: ContextVar[Invocation] = ContextVar("invocation")


@flow(name="pipeplan", persist_result=False, retries=0, log_prints=False)
def nightly(
    config_path: str,
    as_of: date | None = None,
    accept_changes: bool = False,
    refit: bool = False,
    trigger: str = "schedule",
) -> State:
    """Read the records, fit, plan and publish."""
    # Dask is sent this function by value with all that it names, so it names as little as it can.
    return _run_and_record(config_path, as_of, accept_changes, refit, trigger)


def _run_and_record(path: str, as_of: date | None, accept_changes: bool, refit: bool, trigger: str) -> State:
    invocation, logger = INVOCATION.get(Invocation()), get_run_logger()
    invocation.flow_run_id = UUID(flow_run.id)

    def progress(step: str) -> None:
        logger.info("%s", printable(redact(step)))
        invocation.progress(step)

    is_under_worker = INVOCATION.get(None) is None and os.environ.get("PREFECT__FLOW_RUN_ID") == flow_run.id
    if is_under_worker:
        exit_when_stuck(1)
    config = key = None
    try:
        config = invocation.config or load_config(path)
        key = _artifact_key(config)
        with ExitStack() as stack:
            runner = _runner(config, stack)
            stack.callback(lambda: setattr(invocation, "tasks_ended", runner.tasks_ended))
            invocation.has_begun = True
            invocation.outcome = summary = run_nightly(
                config,
                as_of,
                runner=runner,
                progress=progress,
                trigger=trigger,
                accept_changes=accept_changes,
                refit=refit,
            )
    except Exception as error:
        # Raised, it would reach Prefect's log with its traceback and any password in its text.
        invocation.outcome, words = invocation.outcome or error, describe_error(error)
        if config and invocation.outcome is error:
            RunAttempt(config, as_of or config.today(), trigger, progress).record_failure(error)
        elif config is None and INVOCATION.get(None) is None:  # `serve` has the last config that was sound
            Notifier.of_broken_config(path, progress).failed("a run could not begin", words)
        if is_under_worker:
            hide_traceback_of_failure(words)
        logger.error("%s", words)
        indented = "\n".join(f"    {printable(line)}" for line in words.splitlines())
        create_markdown_artifact(f"# The run failed\n\n{indented}\n", key, "Run summary")
        return Failed(message=words)
    create_markdown_artifact(summary.markdown(), key, "Run summary")
    return Completed(message=summary.text().partition("\n")[0])


def _runner(config: Config, stack: ExitStack) -> PrefectRunner:
    if config.dask is None:
        return PrefectRunner()
    require_extras(config)
    from pipeplan.flows.runtime.dask_cluster import dask_runner

    return PrefectRunner(stack.enter_context(dask_runner(config.dask)))


def _artifact_key(config: Config) -> str:
    """Return the key under which Prefect keeps this project's summaries, in the characters it allows."""
    return re.sub(r"[^a-z0-9]+", "-", f"pipeplan-{Project.of(config).name.lower()}")
