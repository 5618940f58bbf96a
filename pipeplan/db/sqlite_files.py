"""Open SQLite files on any system, also for a user who may not write to their folder.

A reader of a database in WAL mode needs its `-wal` and `-shm` files, which SQLite deletes when the last
connection closes, and which such a user cannot create.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path, PurePath, PureWindowsPath
from urllib.parse import quote

from pipeplan.db.errors import ChangedWhileReadError


class _UnlockedConnection(sqlite3.Connection):
    """A connection that reads without locks, so its rows count only if the file stayed as it was."""

    file: Path
    opened_as: tuple[int, int]


def sqlite_uri(file: PurePath) -> str:
    r"""Return SQLite's URI for an absolute path, such as `/srv/a.db`, `C:\a.db` or `\\host\share\a.db`.

    `Path.as_uri` makes the host of a network path the URI's authority, which SQLite refuses.
    """
    path = file.as_posix()
    if isinstance(file, PureWindowsPath):
        path = "//" + path[8:] if path.upper().startswith("//?/UNC/") else path.removeprefix("//?/")
    return "file://" + quote(os.fsencode(path if path.startswith("/") else f"/{path}"), safe="/:")


def connect_sqlite(file: Path | None, read_only: bool, lock_seconds: float) -> sqlite3.Connection:
    """Open a file, or with None a database in memory, with transactions left to the caller."""
    address = f"{sqlite_uri(file)}?mode={'ro' if read_only else 'rwc'}" if file else ":memory:"
    opened = sqlite3.connect(
        address, uri=True, timeout=lock_seconds, isolation_level=None, check_same_thread=False
    )
    try:
        opened.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        opened.close()
        if file is None or not _lacks_only_its_log(file, error):
            raise
        return _connect_unlocked(file)
    return opened


def require_unchanged(driver_connection: object) -> None:
    """Raise ChangedWhileReadError if this connection reads without locks and its file has been written."""
    if (
        isinstance(driver_connection, _UnlockedConnection)
        and _size_and_time(driver_connection.file) != driver_connection.opened_as
    ):
        raise ChangedWhileReadError(f"{driver_connection.file} was written to while it was read. Try again.")


def leave_log_files(file: Path) -> None:
    """Put back the `-wal` and `-shm` files: a read-only connection creates them, and cannot delete them."""
    with suppress(sqlite3.Error), closing(connect_sqlite(file, True, 0)):
        pass


def _lacks_only_its_log(file: Path, error: sqlite3.Error) -> bool:
    """Return whether the file holds every commit, and SQLite failed only to create a log beside it."""
    if error.sqlite_errorname not in ("SQLITE_READONLY_DIRECTORY", "SQLITE_CANTOPEN"):
        return False
    logs = [Path(f"{file.resolve()}-{suffix}") for suffix in ("wal", "journal")]
    return not any(log.exists() and log.stat().st_size for log in logs)


def _connect_unlocked(file: Path) -> sqlite3.Connection:
    opened_as, address = _size_and_time(file), f"{sqlite_uri(file)}?mode=ro&immutable=1"
    opened = sqlite3.connect(
        address, uri=True, isolation_level=None, check_same_thread=False, factory=_UnlockedConnection
    )
    opened.file, opened.opened_as = file, opened_as
    return opened


def _size_and_time(file: Path) -> tuple[int, int]:
    try:
        stat = file.stat()
    except OSError:
        return -1, -1
    return stat.st_size, stat.st_mtime_ns
