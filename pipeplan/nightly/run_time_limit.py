"""Stop a run that has gone on for longer than `time_limits.run_seconds`, wherever it is waiting."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pipeplan.errors import PipeplanError
from pipeplan.redaction import describe_error, printable

_INTERRUPTS = 3
INTERRUPT_SECONDS = 10
_stuck_exit_status: int | None = None


class TimeLimitError(PipeplanError):
    """A run was stopped because it took longer than the config allows."""


class TimeLimitInterrupt(KeyboardInterrupt):
    """Raised inside a run at its limit. As on Ctrl-C, drivers cancel their query and no step catches it."""

    def __str__(self) -> str:
        return "The run reached time_limits.run_seconds."


def exit_when_stuck(status: int) -> None:
    """Declare that this process is there for one run, and may exit if that run cannot be interrupted."""
    global _stuck_exit_status
    _stuck_exit_status = status


@contextmanager
def run_time_limit(
    seconds: float, last_step: Callable[[], str], when_stuck: Callable[[TimeLimitError], None] | None = None
) -> Iterator[None]:
    """Interrupt the block after this long, and raise TimeLimitError.

    If the block does not respond, as in a read from a dead disk, another thread calls `when_stuck`.
    """
    expired, ended = threading.Event(), threading.Event()

    def error() -> TimeLimitError:
        return TimeLimitError(
            f"The run took longer than time_limits.run_seconds ({seconds:g} s), and was stopped. "
            f"Its last step: {printable(last_step())}."
        )

    def watch(interrupt: Callable[[], None]) -> None:
        if ended.wait(seconds):
            return
        expired.set()
        for _ in range(_INTERRUPTS):
            interrupt()
            if ended.wait(INTERRUPT_SECONDS):
                return
        if when_stuck:
            when_stuck(error())
        if _stuck_exit_status is not None and not ended.is_set():
            print(f"Error: {describe_error(error())}", file=sys.stderr, flush=True)
            os._exit(_stuck_exit_status)

    try:
        with _interrupter(lambda: expired.is_set() and not ended.is_set()) as interrupt:
            try:
                threading.Thread(target=watch, args=(interrupt,), daemon=True).start()
                yield
            finally:
                ended.set()
    except TimeLimitInterrupt, Exception:
        ended.set()
        if not expired.is_set():
            raise
        raise error() from None  # a library may have made an error of its own out of the interrupt


@contextmanager
def _interrupter(is_due: Callable[[], bool]) -> Iterator[Callable[[], None]]:
    """Yield a function with which another thread raises TimeLimitInterrupt in this one."""
    thread = threading.get_ident()
    if sys.platform != "win32" and threading.current_thread() is threading.main_thread():

        def handle(*_: Any) -> None:
            if is_due():
                raise TimeLimitInterrupt

        # A signal breaks into a system call too. Nobody else uses this one, and a late one is ignored.
        before = signal.signal(signal.SIGURG, handle)
        try:
            yield lambda: signal.pthread_kill(thread, signal.SIGURG)
        finally:
            signal.signal(signal.SIGURG, before or signal.SIG_DFL)
        return

    def interrupt() -> None:
        # This takes effect only when the thread next runs Python.
        if is_due():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread), ctypes.py_object(TimeLimitInterrupt)
            )

    yield interrupt
