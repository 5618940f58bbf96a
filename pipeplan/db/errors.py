"""Turn database drivers' errors into messages, and tell transient errors from permanent ones."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL
from sqlalchemy.exc import DBAPIError

from pipeplan.db.urls import describe_url
from pipeplan.errors import DataError, PipeplanError
from pipeplan.redaction import redact


class DatabaseError(PipeplanError):
    """Our own database cannot be used as it stands."""


class NoDatabaseError(DatabaseError):
    """No run has created the database yet."""


class ChangedWhileReadError(DataError):
    """A table or file was replaced or written while it was being read. Reading it again will do."""


class StatementTimeoutError(DataError):
    """A source's statement was broken off at its time limit."""


# SQLSTATE classes and codes: connection lost, deadlock, too many connections, lock busy, server restarting.
_TRANSIENT_STATES = ("08", "40", "53300", "55P03", "57P")
# MariaDB and MySQL give most errors one SQLSTATE: too many connections, shutting down, lock wait, deadlock,
# table replaced, killed, and no or lost connection.
_TRANSIENT_NUMBERS = (1040, 1053, 1205, 1213, 1412, 1927, 2002, 2003, 2006, 2013)
# Each limit as PostgreSQL, MariaDB and MySQL, SQL Server and Oracle word it.
_LOCK_WORDS = ("lock timeout", "lock wait timeout", "lock request time out", "ora-00054")
_CONNECT_WORDS = ("connection timeout expired", "login timeout expired")
_STATEMENT_WORDS = (
    *("statement timeout", "max_statement_time", "maximum statement execution time", "query (timed out)"),
    *("query timeout expired", "call timeout"),
)
# A deadlock on SQL Server, and a table that was reloaded during the query on Oracle.
_RELOAD_WORDS = ("deadlock victim", "ora-08103", "ora-01410", "ora-01466")
# A failure to connect carries no SQLSTATE, so only its words tell a wrong login from a server that is away.
_PERMANENT_WORDS = ("authentication", "password", "does not exist", "pg_hba.conf", "denied", "login failed")
_TRANSIENT_WORDS = ("connect", "timeout", "timed out", "gone away", "resolve", "translate host")
_SQLITE_ADVICE = {
    "SQLITE_NOTADB": "Point `database` at another file; this one has been left as it is.",
    "SQLITE_CORRUPT": "Restore it from a backup.",
    "SQLITE_CANTOPEN": "Check that it is a file, and that this user may write to it and to its folder.",
    "SQLITE_READONLY": "This user must be allowed to write to the file and to its folder.",
    "SQLITE_FULL": "Free some disk space; `pipeplan prune` removes old history.",
}


def is_transient(error: BaseException | None) -> bool:
    """Return whether this error, or one that led to it, is a lost connection or a busy database."""
    while error is not None:
        if isinstance(error, ChangedWhileReadError | StatementTimeoutError):
            return isinstance(error, ChangedWhileReadError)
        if isinstance(error, ConnectionError) and not isinstance(error, BrokenPipeError):
            return True
        if isinstance(error, DBAPIError) and error.connection_invalidated:
            return not _says(error.orig, _STATEMENT_WORDS)
        driver_error = error.orig if isinstance(error, DBAPIError) and error.orig else error
        if _is_from_driver(driver_error):
            return _is_transient_driver_error(driver_error)
        error = error.__cause__ or error.__context__
    return False


@contextmanager
def translate_driver_errors(url: URL) -> Iterator[None]:
    """Raise any driver's error as a DatabaseError that has advice and no password."""
    try:
        yield
    except Exception as error:
        cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
        if not _is_from_driver(cause):
            raise
        words = f"{describe_driver_error(cause)} {_advice(cause)}".strip()
        raise DatabaseError(f"Cannot use the database {describe_url(url)}: {words}") from None


def describe_driver_error(error: BaseException | None) -> str:
    """Return a driver's own words without any password, and name the time limit if one was reached."""
    words = redact(str(error)).strip().partition("\n")[0].rstrip(".")
    if _is_lock_timeout(error):
        return f"{words}. Another session has a transaction open that locks it; see time_limits.lock_seconds."
    if getattr(error, "sqlstate", None) == "57014" or _says(error, _STATEMENT_WORDS):
        return f"{words}. A statement may take time_limits.statement_seconds, unless the server allows less."
    if _says(error, _CONNECT_WORDS):
        return f"{words}. The server did not answer within time_limits.connect_seconds."
    return f"{words}."


def _says(error: BaseException | None, phrases: tuple[str, ...]) -> bool:
    words = str(error).lower()
    return any(phrase in words for phrase in phrases)


def _is_lock_timeout(error: BaseException | None) -> bool:
    if isinstance(error, sqlite3.Error):
        return _sqlite_code(error) in ("SQLITE_BUSY", "SQLITE_LOCKED")
    return getattr(error, "sqlstate", None) == "55P03" or _says(error, _LOCK_WORDS)


def _is_from_driver(error: BaseException) -> bool:
    """Recognise a DB-API driver's error by the names of its base classes, which all drivers share."""
    names = {kind.__name__ for kind in type(error).__mro__}
    return "Error" in names and not names.isdisjoint({"DatabaseError", "InterfaceError"})


def _is_transient_driver_error(error: BaseException) -> bool:
    if _is_lock_timeout(error) or _says(error, _RELOAD_WORDS):
        return True
    if isinstance(error, sqlite3.Error) or _says(error, _STATEMENT_WORDS):
        return False
    if "mysql" in type(error).__module__.lower() and error.args and error.args[0] in _TRANSIENT_NUMBERS:
        return True
    if state := getattr(error, "sqlstate", None):
        return str(state).startswith(_TRANSIENT_STATES)
    return (
        any(kind.__name__ in ("OperationalError", "InterfaceError") for kind in type(error).__mro__)
        and _says(error, _TRANSIENT_WORDS)
        and not _says(error, _PERMANENT_WORDS)
    )


def _advice(error: BaseException) -> str:
    if isinstance(error, sqlite3.Error):
        return _SQLITE_ADVICE.get(_sqlite_code(error), "")
    if getattr(error, "sqlstate", None) == "42501":
        return "Grant this user the right, or set `schema` to a schema that it owns."
    if _is_lock_timeout(error):
        return ""
    return "Check that the server is running and can be reached." if _is_transient_driver_error(error) else ""


def _sqlite_code(error: sqlite3.Error) -> str:
    """Return SQLite's primary result code: SQLITE_BUSY for SQLITE_BUSY_SNAPSHOT."""
    return "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
