"""Run the fitting and planning tasks on a Dask cluster."""

import logging
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import KilledWorker
from distributed.comm import CommClosedError
from prefect import Task
from prefect.settings import get_current_settings
from prefect.states import State
from prefect.task_runners import TaskRunner
from prefect_dask import DaskTaskRunner

from pipeplan.config.serving import DaskConfig
from pipeplan.errors import ConfigError, PipeplanError
from pipeplan.flows.runtime.environment import is_loopback
from pipeplan.flows.runtime.prefect_internals import dask_task_state
from pipeplan.flows.runtime.session import child_environment
from pipeplan.redaction import describe_error, redact

_LOOPBACK = "127.0.0.1"
_WORKER_WAIT_SECONDS = 600
_POLL_SECONDS = 10
_DASK_SETTINGS = {
    # A long fit holds the interpreter, and a worker that is slow to answer is not dead.
    "distributed.scheduler.worker-ttl": None,
}


class ClusterError(PipeplanError):
    """The Dask cluster cannot be used, or cannot finish a step."""


class ClusterAwayError(ClusterError, ConnectionError):
    """The scheduler or all its workers are gone. As after any lost connection, `serve` tries again."""


@contextmanager
def dask_runner(config: DaskConfig) -> Iterator[TaskRunner]:
    """Yield Prefect's Dask task runner, which starts or connects to the cluster at its first task."""
    with ExitStack() as stack:
        if config.address:
            _require_shared_server(config.address)
            runner = DaskTaskRunner(address=config.address)
        else:
            stack.enter_context(dask.config.set(_DASK_SETTINGS))
            runner = DaskTaskRunner(cluster_kwargs=_local_cluster(config))
        yield stack.enter_context(runner)


def run_on_cluster(runner: Any, steps: Sequence[tuple[Task, Any]]) -> Iterator[State]:
    """Submit all the steps and yield their final states in order. Dask repeats those of a dead worker."""
    with _as_cluster_error(runner):
        _require_workers(runner)
        futures = deque(runner.submit(step, {"call": call}) for step, call in steps)
        while futures:
            yield _final_state(runner, futures.popleft())


def _final_state(runner: DaskTaskRunner, future: Any) -> State:
    # Dask itself would wait for ever for the last worker to come back.
    while True:
        with suppress(TimeoutError):
            return dask_task_state(future, _POLL_SECONDS)
        _require_workers(runner)


@contextmanager
def _as_cluster_error(runner: DaskTaskRunner) -> Iterator[None]:
    try:
        yield
    except ClusterError:
        raise
    except KilledWorker:
        raise ClusterError(
            "One step ended every Dask worker that tried it, most likely for lack of memory. "
            "Use fewer workers, or smaller groups."
        ) from None
    except Exception as error:
        if isinstance(error, CancelledError | CommClosedError) or runner.client.status != "running":
            raise ClusterAwayError(f"The run lost its Dask cluster {_place(runner)}.") from None
        raise ClusterError(
            f"The Dask cluster could not finish a step ({describe_error(error)}). "
            "Its workers need the same release of pipeplan as this machine."
        ) from None


def _local_cluster(config: DaskConfig) -> dict[str, Any]:
    return {
        "n_workers": config.workers,
        "threads_per_worker": 1,
        "processes": True,
        "memory_limit": None,
        "host": _LOOPBACK,
        # Even without a dashboard, the scheduler and each worker listen for HTTP.
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        "silence_logs": logging.CRITICAL,
        "env": child_environment(),
    }


def _require_shared_server(address: str) -> None:
    if is_loopback(str(get_current_settings().api.url)) and not is_loopback(address):
        raise ConfigError(
            f"The workers of the Dask cluster at {redact(address)} report to Prefect, and cannot reach a "
            "server on this machine's loopback. Set PREFECT_API_URL to a server that they can reach."
        )


def _require_workers(runner: DaskTaskRunner) -> None:
    try:
        client = runner.client
    except Exception as error:
        kind = ClusterAwayError if isinstance(error, OSError) else ClusterError
        raise kind(f"Cannot use a Dask cluster {_place(runner)} ({describe_error(error)}).") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise ClusterAwayError(
            f"The Dask cluster {_place(runner)} has had no worker for {_WORKER_WAIT_SECONDS} s."
        ) from None


def _place(runner: DaskTaskRunner) -> str:
    return f"at {redact(runner.address)}" if runner.address else "on this machine"
