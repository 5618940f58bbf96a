"""A project's name in Prefect, its Prefect home folder beside the database, and the file locks there."""

import hashlib
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pipeplan.config import Config
from pipeplan.db.urls import describe_url, resolve_url, sqlite_file
from pipeplan.errors import PipeplanError


class PrefectError(PipeplanError):
    """Prefect cannot be started or reached."""


@dataclass(frozen=True)
class Project:
    """The identity of one pipeplan database in Prefect, and the folder where Prefect keeps its state."""

    name: str  # the same for the same database, and different for any other on one Prefect server
    home: Path

    @classmethod
    def of(cls, config: Config) -> Project:
        url = resolve_url(config.database.get_secret_value(), config.path.parent)
        file = sqlite_file(url)
        folder = (file or config.path).parent.resolve()
        place = (
            (socket.gethostname(), str(file.resolve()))
            if file
            else (describe_url(url), url.query.get("host"))
        )
        digest = hashlib.sha256(repr((*place, config.database_schema)).encode()).hexdigest()
        words = re.sub(r"\W+", "-", folder.name).strip("-") or "project"
        return cls(f"{words}-{digest[:8]}", folder / ".prefect")

    def file(self, suffix: str) -> Path:
        """Return the path of one of this project's lock or state files."""
        return self.home / f"{self.name}.{suffix}"


def make_home(home: Path) -> None:
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise PrefectError(f"Cannot make {home}, where Prefect keeps its state: {error.strerror}.") from None


@contextmanager
def try_lock(file: Path) -> Iterator[bool]:
    """Try to lock a file without waiting, and yield whether that worked. The lock ends with its process."""
    make_home(file.parent)
    try:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise PrefectError(f"Cannot write to {file}: {error.strerror}.") from None
    try:
        yield _lock(descriptor)
    finally:
        os.close(descriptor)


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError, PermissionError:
        return False
    return True
