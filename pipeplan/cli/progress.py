"""Show a command's progress on standard error: timed lines, and in a terminal a bar for counted steps."""

import atexit
import sys
import time
from typing import TYPE_CHECKING

from pipeplan.progress import CountedStep
from pipeplan.redaction import printable

if TYPE_CHECKING:
    import rich.progress


class TerminalProgress:
    """A `Progress` for the command line. A log gets a line for every step."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def __call__(self, step: str) -> None:
        if isinstance(step, CountedStep) and sys.stderr.isatty():
            self._advance(step)
            return
        self._clear()
        print(f"[{time.monotonic() - self._started:5.1f} s] {step}", file=sys.stderr, flush=True)

    def _advance(self, step: CountedStep) -> None:
        if self._bar is None:
            self._bar = _new_bar()
            self._bar.add_task("", last="")
            self._bar.start()
            atexit.register(self._clear)  # after an error too, the cursor must come back
        self._bar.update(self._bar.task_ids[0], completed=step.done, total=step.total, last=printable(step))
        if step.done == step.total:
            self._clear()

    def _clear(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def _new_bar() -> rich.progress.Progress:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[last]}", markup=False),
        console=Console(stderr=True),
        transient=True,
    )
