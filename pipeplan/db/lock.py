"""The lock that allows one run at a time. It belongs to a connection, so it ends with a killed process."""

import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import func, select

from pipeplan.db.connection import Database
from pipeplan.db.errors import translate_driver_errors
from pipeplan.db.urls import describe_url, sqlite_file
from pipeplan.errors import PipeplanError

# Long enough for `pipeplan status` to finish looking, and for a server to notice a killed client.
_WAIT_SECONDS = 0.5
_LOCK_CLASS = 0x7069_7065


class RunInProgressError(PipeplanError):
    """Another run holds the lock."""


@contextmanager
def run_lock(database: Database) -> Iterator[None]:
    """Hold the database's run lock for the block, or raise RunInProgressError."""
    with _held(database) as held:
        if not held:
            raise RunInProgressError(
                f"Another run is already in progress on {describe_url(database.engine.url)}, so this one has "
                "changed nothing. `pipeplan status` shows when it started."
            )
        yield


def is_locked(database: Database) -> bool:
    if (file := sqlite_file(database.engine.url)) and not _lock_path(file).exists():
        return False
    with _held(database) as held:
        return not held


@contextmanager
def _held(database: Database) -> Iterator[bool]:
    hold = _lock_file if database.engine.dialect.name == "sqlite" else _advisory_lock
    with translate_driver_errors(database.engine.url), hold(database) as held:
        yield held


def _lock_path(database_file: Path) -> Path:
    return Path(f"{database_file.resolve()}-runs")


@contextmanager
def _lock_file(database: Database) -> Iterator[bool]:
    """Lock an empty file through SQLite, whose locking works alike on every system and between threads."""
    file = sqlite_file(database.engine.url)
    assert file is not None
    with closing(sqlite3.connect(_lock_path(file), timeout=_WAIT_SECONDS, isolation_level=None)) as lock:
        held = True
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            # Exclusive, so that a user who can only read the file is refused too, and so sees the lock.
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            held = False
        yield held


@contextmanager
def _advisory_lock(database: Database) -> Iterator[bool]:
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        try:
            schema = connection.scalar(select(func.current_schema())) or ""
            attempt = select(func.pg_try_advisory_lock(_LOCK_CLASS, zlib.crc32(schema.encode()) >> 1))
            held = connection.scalar(attempt)
            if not held:
                time.sleep(_WAIT_SECONDS)
                held = connection.scalar(attempt)
            yield bool(held)
        finally:
            connection.invalidate()  # really close it: in the pool it would keep the lock
