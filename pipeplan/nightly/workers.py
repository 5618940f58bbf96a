"""Worker processes on this machine, among which a command's run shares its fitting and planning steps."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from pipeplan.config import Config
from pipeplan.errors import PipeplanError
from pipeplan.memory import release_freed_memory

# Each worker holds a group's records, so more than this must be asked for.
_MOST_BY_DEFAULT = 4
_PRELOADED = ["pipeplan.nightly.fit_step", "pipeplan.nightly.plan_step", "lifelines"]
_POOL: ContextVar[ProcessPoolExecutor | None] = ContextVar("pool", default=None)


class WorkerError(PipeplanError):
    """A worker process ended in the middle of a step."""


@contextmanager
def worker_processes(config: Config) -> Iterator[None]:
    """Let the runs within this block use worker processes.

    Only for a program whose main module is guarded, since each worker imports it again.
    """
    pool = _start_pool(_worker_count(config))
    token = _POOL.set(pool)
    try:
        yield
    finally:
        _POOL.reset(token)
        if pool:
            pool.kill_workers()  # they write nothing, and an interrupted run must not wait for them


def begin_steps[Result](
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]
) -> list[Callable[[], Result]]:
    """Hand the steps to the workers, and return for each a function that waits for its result.

    With no workers, that function does the step itself.
    """
    pool = _POOL.get()
    if pool is None:
        return [partial(function, *each) for each in arguments]
    release_freed_memory()
    with _naming_a_lost_worker():
        return [partial(_result_of, pool.submit(_in_worker, function, *each)) for each in arguments]


def _in_worker[Result](function: Callable[..., Result], *arguments: Any) -> Result:
    try:
        return function(*arguments)
    finally:
        release_freed_memory()


def _worker_count(config: Config) -> int:
    if config.workers:
        return config.workers
    has_many_groups = len(config.classes) > 2 or any(each.group_by for each in config.classes.values())
    return min(os.process_cpu_count() or 1, _MOST_BY_DEFAULT) if has_many_groups and not config.dask else 1


def _start_pool(count: int) -> ProcessPoolExecutor | None:
    if count == 1:
        return None
    # The workers fill the cores already.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        if "forkserver" not in multiprocessing.get_all_start_methods():
            return ProcessPoolExecutor(count, initializer=_follow_parent)
        from multiprocessing import forkserver

        # It imports our libraries once for all the workers, while this process reads the sources.
        forkserver.set_forkserver_preload(_PRELOADED)
        forkserver.ensure_running()
        return ProcessPoolExecutor(count, multiprocessing.get_context("forkserver"), _follow_parent)
    except OSError, NotImplementedError:  # a sandbox with no semaphores, or no temporary folder
        return None


def _follow_parent() -> None:
    """Leave Ctrl-C to the run's own process, and exit as soon as that is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def wait() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _result_of[Result](future: Future[Result]) -> Result:
    with _naming_a_lost_worker():
        return future.result()


@contextmanager
def _naming_a_lost_worker() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise WorkerError(
            "A worker process ended in the middle of a step, most likely for lack of memory. "
            "Put `workers = 1` at the top of the config, or use smaller groups."
        ) from None
