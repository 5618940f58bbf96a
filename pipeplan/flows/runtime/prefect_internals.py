"""Every use of Prefect that goes beyond its public interface, each with the reason.

These are why pyproject.toml bounds Prefect to one minor version: check them before raising the bound.
Prefect is imported inside each function, because its environment must be set first (see `session`).
"""

import logging
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from prefect import Flow, State
    from prefect.client.schemas import FlowRun

SERVER_DATABASE_FILE = "prefect.db"  # in Prefect's home, unless the user names another database
_FLUSH_SECONDS = 30


def load_root_settings() -> None:
    """Make Prefect read its settings and create its home folder, which it does once, on this import."""
    import_module("prefect.context")


def flush_to_server() -> None:
    """Send the queued logs and events now.

    At exit they would find the server gone, and in a second run at another address. The public
    `APILogHandler.flush` covers only the logs.
    """
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    def drain() -> None:
        APILogWorker.drain_all(timeout=_FLUSH_SECONDS)
        EventsWorker.drain_all(timeout=_FLUSH_SECONDS)

    # Where an event loop is running, as in a notebook, they would hand back coroutines instead of waiting.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(drain).result()


def execute_flow_run(flow: Flow[..., Any], flow_run: FlowRun) -> Any:
    """Execute a deployment's flow run in this process, and return its final state.

    The public `Flow.serve` would take over the queue and the process, which `pipeplan serve` manages.
    """
    from prefect.flow_engine import run_flow

    return run_flow(flow, flow_run, return_type="state")


def hide_traceback_of_failure(message: str) -> None:
    """Keep a worker's process from logging a traceback for the Failed state that has this message.

    After the flow has returned, the engine raises that state and logs it as an unexpected exception. No
    public setting stops that.
    """
    from prefect.exceptions import FailedRun

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not (isinstance(error, FailedRun) and str(error) == message)

    for name in ("prefect.flow_runs", "prefect.engine"):
        logging.getLogger(name).addFilter(is_news)


def parameter_schema(flow: Flow[..., Any]) -> dict[str, Any]:
    """Describe a flow's parameters in the form that the client's `create_deployment` takes.

    The public `to_deployment(...).apply()` turns a lost connection into an error like any other refusal.
    """
    return flow.parameters.model_dump_for_openapi()


def dask_task_state(future: Any, seconds: float) -> State:
    """Wait for a task sent to Dask and return its final state, which is the result of Dask's own future.

    Raises TimeoutError after `seconds`.
    The public `wait` swallows Dask's errors, such as KilledWorker, and `result` does not give the state.
    """
    return future.wrapped_future.result(seconds)


def create_server_app(temporary: bool) -> Any:
    """Build the Prefect server's ASGI application.

    Unlike `prefect server start`, this lets us bind a free port first and end with the parent process.
    """
    from prefect.server.api.server import create_app

    return create_app(ephemeral=temporary)


async def migrate_server_database() -> None:
    """Create or upgrade the server's database, without the second process that Prefect's command costs."""
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()
