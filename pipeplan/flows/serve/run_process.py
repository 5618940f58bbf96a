"""The child process in which `serve` executes one run, so that the run's memory is returned when it ends."""

import _thread
import signal
import sys
from contextlib import nullcontext, suppress
from enum import IntEnum
from typing import Any
from uuid import UUID

from pipeplan.flows.runtime.child_process import follow_parent


class ExitStatus(IntEnum):
    """The exit statuses of a run's process. Any other is a crash."""

    PUBLISHED = 0
    REFUSED = 65  # bad data or a guard: the same run would end the same way
    POSTPONED = 75  # something was busy or out of reach, or time ran out
    # These two come before the run could begin, and leave it to `serve` to record the failure.
    NO_PREFECT = 69
    NO_CONFIG = 78


def main(flow_run_id: UUID, config_path: str) -> ExitStatus:
    from prefect import get_client

    from pipeplan.config import load_config
    from pipeplan.db.errors import DatabaseError, is_transient
    from pipeplan.db.lock import RunInProgressError
    from pipeplan.errors import ConfigError
    from pipeplan.flows.invoke import invoke_flow
    from pipeplan.flows.nightly import Invocation, nightly
    from pipeplan.flows.runtime.prefect_internals import execute_flow_run, flush_to_server
    from pipeplan.flows.runtime.project import PrefectError
    from pipeplan.nightly.attempts import is_recorded
    from pipeplan.nightly.run_time_limit import TimeLimitError, exit_when_stuck
    from pipeplan.nightly.workers import worker_processes
    from pipeplan.redaction import describe_error

    exit_when_stuck(ExitStatus.POSTPONED)

    def start_flow() -> Any:
        with get_client(sync_client=True) as client:
            flow_run = client.read_flow_run(flow_run_id)
        # Whoever may start a run in Prefect does not thereby choose which of this machine's files it reads.
        flow_run.parameters["config_path"] = config_path
        return execute_flow_run(nightly, flow_run)

    try:
        config = None
        with suppress(ConfigError):  # the flow meets it again, and records it in Prefect
            config = load_config(config_path)
        with worker_processes(config) if config else nullcontext():
            _print_line(invoke_flow(Invocation(config, _print_line), start_flow).text())
    except Exception as error:
        _print_line(f"Error: {describe_error(error)}")
        if isinstance(error, ConfigError | PrefectError) and not is_recorded(error):
            return ExitStatus.NO_CONFIG if isinstance(error, ConfigError) else ExitStatus.NO_PREFECT
        passing = RunInProgressError | PrefectError | DatabaseError | TimeLimitError
        return (
            ExitStatus.POSTPONED if isinstance(error, passing) or is_transient(error) else ExitStatus.REFUSED
        )
    finally:
        flush_to_server()
    return ExitStatus.PUBLISHED


def _print_line(words: str) -> None:
    sys.stdout.buffer.write(f"{words}\n".encode(errors="replace"))
    sys.stdout.flush()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    follow_parent(_thread.interrupt_main)
    try:
        sys.exit(main(UUID(sys.argv[1]), sys.argv[2]))
    except KeyboardInterrupt:
        sys.exit(ExitStatus.POSTPONED)
