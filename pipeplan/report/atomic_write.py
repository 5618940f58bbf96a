"""Write a file atomically, so that a failure leaves the earlier one whole."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeplan.errors import PipeplanError

_PAUSES_SECONDS = (0.05, 0.2, 0.75)


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary file beside `path`, which replaces it at the end of the block."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        yield temporary
        _replace(temporary, path)
    except OSError as error:
        raise PipeplanError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _replace(temporary: Path, path: Path) -> None:
    """Rename a file over another. Windows refuses while either is open, if only in a virus scanner."""
    for pause in (0, *_PAUSES_SECONDS):
        time.sleep(pause)
        with suppress(PermissionError):
            temporary.replace(path)
            return
    raise PipeplanError(f"Cannot write {path}: it is protected, or open in another program.")
