"""The entry point of `pipeplan serve`: take its lock, start Prefect and run the dispatcher."""

from contextlib import ExitStack
from typing import NoReturn

from pipeplan.config import Config
from pipeplan.errors import PipeplanError
from pipeplan.flows.runtime.extras import require_extras
from pipeplan.flows.runtime.interrupts import honouring_interrupts
from pipeplan.flows.runtime.project import Project, try_lock
from pipeplan.flows.runtime.session import prefect_session
from pipeplan.nightly.run_time_limit import run_time_limit
from pipeplan.progress import Progress
from pipeplan.redaction import describe_error, redact


class AlreadyServingError(PipeplanError):
    """Another `pipeplan serve` is doing this project's nights."""


def serve(config: Config, progress: Progress) -> NoReturn:
    """Serve until KeyboardInterrupt, which stops any run under way and then pipeplan's own server."""
    try:
        _serve(config, progress)
    except AlreadyServingError:
        raise
    except Exception as error:
        from pipeplan.nightly.alerts.notifier import Notifier

        Notifier.of(config, progress).failed("serve has stopped", describe_error(error))
        raise


def _serve(config: Config, progress: Progress) -> NoReturn:
    require_extras(config)
    project = Project.of(config)
    with try_lock(project.file("serve-lock")) as has_lock:
        if not has_lock:
            raise AlreadyServingError(f"Another `pipeplan serve` is already running for {config.path}.")
        with ExitStack() as stack:
            with (
                honouring_interrupts(),
                run_time_limit(config.time_limits.run_seconds, lambda: "Starting Prefect"),
            ):
                server = stack.enter_context(prefect_session(project, progress, persistent=True))
            from prefect import get_client

            from pipeplan.flows.serve.dispatcher import Dispatcher

            with get_client(sync_client=True) as client:
                progress(
                    f"Prefect is at {redact(str(client.api_url)).removesuffix('/').removesuffix('/api')}"
                )
                Dispatcher(config, project, client, progress).run_for_ever(server)
