"""Set up each session on a database server: its time limits, and the forms in which values come."""

import math
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from sqlalchemy import URL, Connection, Dialect, Engine, event

from pipeplan.config.operations import TimeLimitsConfig
from pipeplan.db.errors import StatementTimeoutError
from pipeplan.timeouts import in_background

# The server's own limit gives the better message, so the client's comes this much later.
ANSWER_SECONDS = 5
_POSTGRES_SETTINGS = {
    # The run's lock idles from start to end, and a source's transaction does while its rows are parsed.
    "idle_session_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "transaction_timeout": "0",
    "tcp_keepalives_idle": "60",  # in their place, this finds a client whose machine lost power
    "DateStyle": "ISO",  # for output only: the order of day and month in a query's literals stays
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
}


def connect_arguments(url: URL, limits: TimeLimitsConfig) -> dict[str, Any]:
    """Return the arguments for this driver's `connect`, but for those that the URL sets itself."""
    connect, answer = math.ceil(limits.connect_seconds), math.ceil(limits.statement_seconds) + ANSWER_SECONDS
    mysql = {"connect_timeout": connect, "read_timeout": answer, "write_timeout": answer}
    by_driver: dict[str, dict[str, Any]] = {
        # Keep-alives find a server that vanished without closing the connection.
        "psycopg": {"connect_timeout": connect, "keepalives_idle": 60, "application_name": "pipeplan"},
        "pymysql": mysql,
        "mysqldb": mysql,
        "pymssql": {"login_timeout": connect, "timeout": answer},
    }
    driver = url.get_driver_name()
    arguments = {name: value for name, value in by_driver.get(driver, {}).items() if name not in url.query}
    return arguments | ({"client_encoding": "utf8"} if driver == "psycopg" else {})


def configure_sessions(engine: Engine, limits: TimeLimitsConfig, read_only: bool) -> None:
    """Have the engine apply the limits to every connection that it opens."""
    if engine.dialect.driver != "psycopg":
        _limit_connecting(engine, limits.connect_seconds)
    if engine.dialect.name == "postgresql":
        _configure_postgres(engine, limits, read_only)
        return

    @event.listens_for(engine, "connect")
    def configure(driver_connection: Any, _: Any) -> None:
        for name, value in driver_attributes(engine.dialect, limits).items():
            setattr(driver_connection, name, value)
        with closing(driver_connection.cursor()) as cursor:
            for statement in session_statements(engine.dialect, limits, read_only):
                cursor.execute(statement)


def driver_attributes(dialect: Dialect, limits: TimeLimitsConfig) -> dict[str, int]:
    """Return the attributes of a driver's connection that limit a statement where the server cannot."""
    if dialect.driver == "pyodbc":
        return {"timeout": math.ceil(limits.statement_seconds)}
    return {"call_timeout": _milliseconds(limits.statement_seconds)} if dialect.name == "oracle" else {}


def session_statements(dialect: Dialect, limits: TimeLimitsConfig, read_only: bool) -> list[str]:
    """Return the SQL that starts a session on MariaDB, MySQL or SQL Server. Oracle's readers need none."""
    if dialect.name == "mssql":
        return [f"SET LOCK_TIMEOUT {_milliseconds(limits.lock_seconds)}"]
    if dialect.name not in ("mysql", "mariadb"):
        return []
    lock = math.ceil(limits.lock_seconds)
    statement = f"max_execution_time = {_milliseconds(limits.statement_seconds)}"
    if getattr(dialect, "is_mariadb", False):
        statement = f"max_statement_time = {limits.statement_seconds:f}"
    return [
        f"SET SESSION {statement}, lock_wait_timeout = LEAST(@@lock_wait_timeout, {lock}), "
        # The last is how long the server waits for us to take more rows.
        f"innodb_lock_wait_timeout = {lock}, net_write_timeout = {math.ceil(limits.statement_seconds)}",
        *(["SET SESSION TRANSACTION READ ONLY"] if read_only else []),
    ]


@contextmanager
def statement_limit(connection: Connection) -> Iterator[None]:
    """Break off the block's wait for SQLite, which has no limit, or for a PostgreSQL that has frozen."""
    limit = connection.get_execution_options()["statement_seconds"]
    driver_connection: Any = connection.connection.driver_connection
    is_sqlite, has_expired = connection.dialect.name == "sqlite", threading.Event()
    if not is_sqlite and connection.dialect.driver != "psycopg":
        yield
        return

    def break_off() -> None:
        has_expired.set()
        with suppress(Exception):  # the connection may have ended meanwhile
            if is_sqlite:
                driver_connection.interrupt()
            else:
                with socket.fromfd(driver_connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as copy:
                    copy.shutdown(socket.SHUT_RDWR)

    timer = threading.Timer(limit if is_sqlite else limit + ANSWER_SECONDS, break_off)
    timer.daemon = True
    timer.start()
    try:
        yield
    except Exception:
        if not has_expired.is_set():
            raise
        raise StatementTimeoutError(f"no answer within time_limits.statement_seconds ({limit:g} s)") from None
    finally:
        timer.cancel()


def _limit_connecting(engine: Engine, seconds: float) -> None:
    """Limit connecting from outside: most drivers' own limits end before the server has said a word."""

    @event.listens_for(engine, "do_connect")
    def connect(dialect: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        try:
            return in_background(lambda: dialect.connect(*arguments, **keywords)).result(seconds)
        except TimeoutError:
            raise dialect.loaded_dbapi.OperationalError("connection timeout expired") from None


def _configure_postgres(engine: Engine, limits: TimeLimitsConfig, read_only: bool) -> None:
    """Apply the settings to our own sessions, and to a source's transactions, which a pooler may share."""

    @event.listens_for(engine, "connect", insert=True)
    def configure(driver_connection: Any, record: Any) -> None:
        with closing(driver_connection.cursor()) as cursor:
            settings = _postgres_settings(cursor, limits).items()
            scope = "LOCAL" if read_only else "SESSION"
            record.info["settings"] = "; ".join(f"SET {scope} {name} = '{value}'" for name, value in settings)
            if not read_only:
                cursor.execute(record.info["settings"])
        driver_connection.commit()

    if read_only:
        engine.update_execution_options(postgresql_readonly=True)
        event.listen(engine, "begin", lambda opened: opened.exec_driver_sql(opened.info["settings"]))


def _postgres_settings(cursor: Any, limits: TimeLimitsConfig) -> dict[str, str]:
    """Return the settings that this server's version has. A lower limit of its own stays."""
    waits = {"lock_timeout": limits.lock_seconds, "statement_timeout": limits.statement_seconds}
    names = ", ".join(f"'{name}'" for name in (*_POSTGRES_SETTINGS, *waits))
    cursor.execute(f"SELECT name, setting FROM pg_catalog.pg_settings WHERE name IN ({names})")
    present = dict(cursor.fetchall())
    settings = {name: value for name, value in _POSTGRES_SETTINGS.items() if name in present}
    for name, seconds in waits.items():
        if name in present and not 0 < int(present[name]) < _milliseconds(seconds):
            settings[name] = str(_milliseconds(seconds))
    return settings


def _milliseconds(seconds: float) -> int:
    return math.ceil(seconds * 1000)
