"""Let Ctrl-C and SIGTERM stop a run cleanly while its libraries are still starting."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module


@dataclass
class _InterruptHandler:
    is_deferred: bool
    has_come: bool = False

    def __call__(self, *_: object) -> None:
        self.has_come = True
        if not self.is_deferred:
            raise KeyboardInterrupt


@contextmanager
def honouring_interrupts(*, is_deferred: bool = False) -> Iterator[None]:
    """End in KeyboardInterrupt if one came, though a library made an error of it, as pydantic does.

    With `is_deferred`, the block is left to finish first.
    """
    is_main = threading.current_thread() is threading.main_thread()
    before = {
        number: present
        for number in (signal.Signals if is_main else ())
        if (present := signal.getsignal(number)) is signal.default_int_handler
        or isinstance(present, _InterruptHandler)
    }
    handler = _InterruptHandler(is_deferred)
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    except Exception:
        if not handler.has_come:
            raise
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
    if handler.has_come:
        raise KeyboardInterrupt


def import_whole(name: str) -> None:
    """Import a module uninterrupted. A stopped run needs numpy, which cannot be loaded after half a try."""
    with honouring_interrupts(is_deferred=True):
        import_module(name)
