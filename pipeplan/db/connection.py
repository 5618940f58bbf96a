"""Create SQLAlchemy engines with real transactions, and open pipeplan's own database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import NoSuchModuleError

from pipeplan.config import Config
from pipeplan.config.operations import TimeLimitsConfig
from pipeplan.db.errors import DatabaseError, NoDatabaseError, translate_driver_errors
from pipeplan.db.sessions import configure_sessions, connect_arguments
from pipeplan.db.sqlite_files import connect_sqlite, leave_log_files, require_unchanged
from pipeplan.db.upgrade import needs_upgrade, refuse_sources_for_adopted_tables, upgrade_schema
from pipeplan.db.urls import describe_url, resolve_url, sqlite_file
from pipeplan.errors import ConfigError

_DEFAULT_LIMITS = TimeLimitsConfig()
_SQLITE_CACHE_KIB = 128 * 1024
_SQLITE_PAGE_BYTES = 16384  # for quicker bulk loading; a file that exists keeps its own
_LONGEST_SCHEMA_BYTES = 63


@dataclass(frozen=True)
class Database:
    """An open handle on pipeplan's own database, which turns the driver's errors into DatabaseError."""

    engine: Engine
    schema: str | None = None

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Yield a connection for reading, whose queries all see one snapshot whatever a run publishes."""
        with translate_driver_errors(self.engine.url), self.engine.connect() as connection:
            if connection.dialect.name == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ")
            driver_connection = connection.connection.driver_connection
            yield connection
            require_unchanged(driver_connection)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Yield a connection for writing. Everything is committed at the end of the block, or nothing."""
        with (
            translate_driver_errors(self.engine.url),
            self.engine.execution_options(will_write=True).begin() as connection,
        ):
            yield connection


@contextmanager
def open_database(config: Config, *, create: bool = True) -> Iterator[Database]:
    """Open the config's database, at this release's schema. Without `create`, there must be one already."""
    url = resolve_url(config.database.get_secret_value(), config.path.parent)
    _check_location(url, config.database_schema, create)
    engine = _engine(url, config.time_limits, read_only=False)
    # SQLite has no schemas. Ignoring the key lets PIPEPLAN_DATABASE point a team's config at a trial file.
    schema = config.database_schema if engine.dialect.name == "postgresql" else None
    if schema:
        _on_connect(engine, "SET search_path TO " + '"{}"'.format(schema.replace('"', '""')))
    try:
        database = Database(engine, schema)
        _prepare_schema(database, config, create)
        if create and engine.dialect.name == "sqlite":
            _enable_write_ahead_log(engine)
        yield database
    finally:
        engine.dispose()
        if file := sqlite_file(url):
            leave_log_files(file)


def make_engine(
    url: str, folder: Path, *, read_only: bool = False, limits: TimeLimitsConfig = _DEFAULT_LIMITS
) -> Engine:
    """Create an engine for any URL of the config. Relative SQLite paths start in `folder`."""
    return _engine(resolve_url(url, folder), limits, read_only)


def _prepare_schema(database: Database, config: Config, create: bool) -> None:
    with database.connect() as connection:
        is_outdated = needs_upgrade(connection, create)
    if is_outdated:
        with database.transaction() as connection:
            upgrade_schema(connection, database.schema, config)
    if create:
        with database.connect() as connection:
            refuse_sources_for_adopted_tables(connection, config)


def _check_location(url: URL, schema: str | None, create: bool) -> None:
    if url.get_backend_name() != "sqlite":
        if url.drivername != "postgresql+psycopg":
            raise ConfigError(
                f"`database` must start with sqlite:/// or postgresql://, not {url.drivername}://. "
                "Other databases can be sources."
            )
        if schema and (len(schema.encode()) > _LONGEST_SCHEMA_BYTES or not schema.isprintable()):
            raise ConfigError(f"`schema` must be a printable name of at most {_LONGEST_SCHEMA_BYTES} bytes.")
        return
    file = sqlite_file(url)
    if file is None:
        raise ConfigError(
            "`database` needs a file, as in sqlite:///pipeplan.db; a plan in memory would be lost."
        )
    try:
        if create:
            file.parent.mkdir(parents=True, exist_ok=True)
        elif not file.exists():
            raise NoDatabaseError(f"There is no database at {file} yet. `pipeplan run` creates it.")
    except OSError as error:
        raise DatabaseError(
            f"Cannot use the folder {file.parent} for the database: {error.strerror}."
        ) from None


def _engine(url: URL, limits: TimeLimitsConfig, read_only: bool) -> Engine:
    build = _sqlite_engine if url.get_backend_name() == "sqlite" else _server_engine
    engine = build(url, limits, read_only)
    engine.update_execution_options(statement_seconds=limits.statement_seconds)
    return engine


def _server_engine(url: URL, limits: TimeLimitsConfig, read_only: bool) -> Engine:
    try:
        arguments = connect_arguments(url, limits)
        engine = create_engine(url, connect_args=arguments, hide_parameters=True, pool_pre_ping=True)
    except NoSuchModuleError:
        raise ConfigError(
            f"SQLAlchemy knows no database called {url.drivername}, in {describe_url(url)}."
        ) from None
    except ImportError as error:
        advice = 'Install pipeplan with its "postgres" extra, or run `pip install "psycopg[binary]"`.'
        if url.drivername != "postgresql+psycopg":
            advice = "Install it beside pipeplan."
        raise ConfigError(
            f"{describe_url(url)} needs the driver {error.name or 'psycopg'}. {advice}"
        ) from None
    configure_sessions(engine, limits, read_only)
    return engine


def _sqlite_engine(url: URL, limits: TimeLimitsConfig, read_only: bool) -> Engine:
    def connect() -> sqlite3.Connection:
        opened = connect_sqlite(sqlite_file(url), read_only, limits.lock_seconds)
        opened.execute(f"PRAGMA query_only = {int(read_only)}")
        if not read_only:
            opened.execute(f"PRAGMA page_size = {_SQLITE_PAGE_BYTES}")
        opened.execute(f"PRAGMA cache_size = -{_SQLITE_CACHE_KIB}")
        return opened

    engine = create_engine(url, creator=connect, hide_parameters=True)

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # Left to itself, the driver would run SELECT and CREATE outside any transaction.
        # A writer takes its lock at once: one that has read first cannot wait for it, and fails.
        will_write = connection.get_execution_options().get("will_write")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if will_write else "BEGIN")

    return engine


def _on_connect(engine: Engine, statement: str) -> None:
    @event.listens_for(engine, "connect", insert=True)
    def run(driver_connection: Any, _: Any) -> None:
        driver_connection.execute(statement)
        driver_connection.commit()


def _enable_write_ahead_log(engine: Engine) -> None:
    """Turn on SQLite's write-ahead log, so readers see the last plan while a run writes the next."""
    with translate_driver_errors(engine.url), closing(engine.raw_connection()) as raw:
        raw.cursor().execute("PRAGMA journal_mode = WAL")
