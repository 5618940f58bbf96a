"""Child processes that cannot outlive their parent.

The parent holds the child's standard input open. However the parent ends, the system closes it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

_GRACE_SECONDS = 20


@contextmanager
def child_process(
    module: str, arguments: Sequence[str], environment: Mapping[str, str], **streams: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a module as a child process; on leaving, ask it to stop and then kill it.

    The module must call `follow_parent`.
    """
    line = [sys.executable, "-P", "-m", module, *arguments]
    with subprocess.Popen(
        line,
        env={**os.environ, **environment, "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.PIPE,
        bufsize=0,
        # Apart from us it misses the terminal's Ctrl-C, so that things stop in our order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        **streams,
    ) as process:
        try:
            yield process
        finally:
            try:
                with suppress(OSError, subprocess.TimeoutExpired):
                    assert process.stdin is not None
                    process.stdin.write(b"\n")
                    process.wait(_GRACE_SECONDS)
            finally:
                process.kill()


def follow_parent(stop: Callable[[], None]) -> None:
    """Call `stop`, in another thread, when the parent asks; exit on the spot when the parent is gone."""
    # On Windows, a thread that waits on standard input blocks the loading of any library that touches it,
    # as numpy's do. So the pipe moves to a descriptor that only we know.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def listen() -> None:
        while os.read(pipe, 1):
            stop()
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
