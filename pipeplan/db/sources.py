"""Read a source's table or query from any database, through a connection that cannot write."""

import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import Any

from sqlalchemy import URL, Connection, CursorResult, Dialect, inspect
from sqlalchemy.exc import DBAPIError

from pipeplan.config import Config
from pipeplan.config.sources import Source
from pipeplan.db.connection import make_engine
from pipeplan.db.errors import StatementTimeoutError, describe_driver_error
from pipeplan.db.input_schema import LATER_TABLES, MIRROR_KEY
from pipeplan.db.reloads import require_not_reloaded, restart_with_locks
from pipeplan.db.sessions import statement_limit
from pipeplan.db.spooled_rows import DatabaseRows, SpooledRows
from pipeplan.db.sqlite_files import require_unchanged
from pipeplan.db.urls import describe_url, resolve_url, sqlite_file
from pipeplan.errors import ConfigError, DataError
from pipeplan.tables import INPUT_TABLES

_CELLS_A_CHUNK = 500_000
_SPOOL_BYTES_IN_MEMORY = 64 * 2**20
_MYSQL_BIT = 16  # the type's code in the protocol
_KNOWN_DIALECTS = ("sqlite", "postgresql")


@dataclass(frozen=True)
class Relation:
    """A table or query inside one transaction, so that every reading of it gives the same rows."""

    connection: Connection
    origin: str
    statement: str
    headers: tuple[str, ...]
    spooled: SpooledRows | None = None  # on a database that is asked only once

    @property
    def has_checksums(self) -> bool:
        return self.connection.dialect.name in _KNOWN_DIALECTS

    def chunks(self) -> Iterator[DatabaseRows]:
        return self._stream(self.statement) if self.spooled is None else iter(self.spooled)

    def checksums(self, dated_by: str, headers: Sequence[str]) -> dict[str, str]:
        """Have the server checksum these columns by month. Rows with no ISO date come under the key ""."""
        cells = [_quote(self.connection.dialect, header) for header in headers]
        if self.connection.dialect.name == "postgresql":
            checksum = f"sum(hashtextextended(ROW({', '.join(cells)})::text, 0))"
        else:
            driver: Any = self.connection.connection.driver_connection
            driver.create_function("sha256", 1, lambda content: hashlib.sha256(content).hexdigest())
            row = " || ',' || ".join(f"quote({cell})" for cell in cells)
            checksum = f"sha256(CAST(group_concat({row}) AS BLOB))"
        sums = f"SELECT {self._month(dated_by)}, count(*), {checksum} FROM ({self.statement}) AS s GROUP BY 1"
        with statement_limit(self.connection):
            rows = _execute(self.connection, sums).all()
        _require_whole(self.connection, self.origin)
        return {month: f"{count} {total}" for month, count, total in rows}

    def chunks_of_months(self, dated_by: str, months: Collection[str]) -> Iterator[DatabaseRows]:
        """Stream these months' rows in order of month, which is added to each row as its last cell."""
        month = self._month(dated_by)
        listed = ", ".join("'{}'".format(name.replace("'", "''")) for name in months)
        return self._stream(
            f"SELECT s.*, {month} FROM ({self.statement}) AS s WHERE {month} IN ({listed}) "
            f"ORDER BY {len(self.headers) + 1}"
        )

    def _month(self, dated_by: str) -> str:
        text = f"CAST({_quote(self.connection.dialect, dated_by)} AS TEXT)"
        return f"CASE WHEN {text} LIKE '____-__-%' THEN substr({text}, 1, 7) ELSE '' END"

    def _stream(self, statement: str) -> Iterator[DatabaseRows]:
        with _as_data_error(self.origin):
            with _execute(self.connection, statement, stream_results=True) as result:
                yield from _fetch(self.connection, self.origin, result)
            _require_whole(self.connection, self.origin)


@contextmanager
def open_source(config: Config, name: str, source: Source) -> Iterator[Relation]:
    """Open the table or query that a source names."""
    assert source.url is not None
    address = source.url.get_secret_value()
    url = resolve_url(address, config.path.parent)
    if (file := sqlite_file(url)) and not file.is_file():
        raise DataError(f"sources.{name}: there is no database at {file}.")
    _refuse_own_table(config, name, source, url)
    with _connect(config, address, f"sources.{name}") as connection:
        origin = f"{source.table or 'the query'} in {describe_url(url)}"
        with _relation(connection, origin, source_statement(connection.dialect, source)) as relation:
            yield relation


def source_statement(dialect: Dialect, source: Source) -> str:
    """Return the SQL that reads a source. Except on SQLite and PostgreSQL, it is sent as it stands."""
    if source.table:
        return f"SELECT * FROM {_quote(dialect, *source.table.split('.'))}"
    # The line break ends a closing comment, which would swallow what is wrapped around the query.
    return str(source.query).strip().rstrip(";") + "\n"


@contextmanager
def open_own_table(config: Config, name: str) -> Iterator[Relation | None]:
    """Open the operator's rows in one of our input tables, or yield None if there is no such table yet."""
    address = config.database.get_secret_value()
    url = resolve_url(address, config.path.parent)
    if (file := sqlite_file(url)) and not file.exists():
        yield None
        return
    with _connect(config, address, f"the table {name}") as connection:
        schema = config.database_schema if connection.dialect.name == "postgresql" else None
        if not inspect(connection).has_table(name, schema):
            yield None
            return
        table = _quote(connection.dialect, *filter(None, (schema, name)))
        headers = _headers(connection, f"SELECT * FROM {table}")
        required = {column.name for column in INPUT_TABLES[name] if column.required}
        if name in LATER_TABLES and not required <= {header.lower() for header in headers}:
            yield None  # the operator's table of that name holds something else
            return
        cells = ", ".join(_quote(connection.dialect, header) for header in headers if header != MIRROR_KEY)
        own = f" WHERE {MIRROR_KEY} IS NULL" if MIRROR_KEY in headers else ""
        with _relation(connection, f"the table {name}", f"SELECT {cells} FROM {table}{own}") as relation:
            yield relation


@contextmanager
def _connect(config: Config, address: str, what: str) -> Iterator[Connection]:
    engine = make_engine(address, config.path.parent, read_only=True, limits=config.time_limits)
    try:
        with _as_data_error(f"{what} from {describe_url(engine.url)}"), engine.connect() as connection:
            if connection.dialect.name == "postgresql":
                connection.execution_options(isolation_level="REPEATABLE READ")
            if connection.dialect.driver == "psycopg":
                from pipeplan.db.postgres_loaders import register_plain_loaders

                register_plain_loaders(connection.connection.driver_connection)
            yield connection
    finally:
        engine.dispose()


@contextmanager
def _as_data_error(what: str) -> Iterator[None]:
    """Raise a driver's error as DataError. The original stays in the chain, for `errors.is_transient`."""
    try:
        yield
    except DBAPIError as error:
        raise DataError(f"Cannot read {what}: {describe_driver_error(error.orig)}") from None
    except StatementTimeoutError as error:
        raise DataError(f"Cannot read {what}: {error}.") from None


@contextmanager
def _relation(connection: Connection, origin: str, statement: str) -> Iterator[Relation]:
    if connection.dialect.name == "postgresql":
        _headers(connection, statement)  # this waits for any reload, and shows which tables are read
        restart_with_locks(connection)
    if connection.dialect.name in _KNOWN_DIALECTS:
        yield Relation(connection, origin, statement, _headers(connection, statement))
        return
    # No way to wrap a query suits every database, so its headers come with its rows.
    with (
        _execute(connection, statement, stream_results=True) as result,
        SpooledTemporaryFile(_SPOOL_BYTES_IN_MEMORY) as file,
    ):
        if not result.returns_rows:
            raise DataError(f"{origin} gives no rows; a source's query must be a SELECT.")
        bits = _bit_columns(connection.dialect, result)
        chunks = (_with_bits_as_numbers(rows, bits) for rows in _fetch(connection, origin, result))
        yield Relation(connection, origin, statement, tuple(result.keys()), SpooledRows(chunks, file))


def _headers(connection: Connection, statement: str) -> tuple[str, ...]:
    # As a subquery, nothing but one SELECT is valid.
    with _execute(connection, f"SELECT * FROM ({statement}) AS s LIMIT 0", stream_results=True) as result:
        return tuple(result.keys())


def _execute(connection: Connection, statement: str, **options: Any) -> CursorResult[*tuple[Any, ...]]:
    """Execute raw SQL without parameters, so that colons and percent signs need no escaping."""
    with statement_limit(connection):
        return connection.exec_driver_sql(statement, execution_options={"no_parameters": True, **options})


def _fetch(
    connection: Connection, origin: str, result: CursorResult[*tuple[Any, ...]]
) -> Iterator[DatabaseRows]:
    chunks = result.partitions(max(_CELLS_A_CHUNK // len(result.keys()), 1))
    while True:
        with _as_data_error(origin), statement_limit(connection):
            rows = next(chunks, None)
        if rows is None:
            return
        yield rows


def _require_whole(connection: Connection, origin: str) -> None:
    """Raise ChangedWhileReadError unless what was just read is one committed state of the source."""
    require_unchanged(connection.connection.driver_connection)
    if connection.dialect.name == "postgresql":
        with statement_limit(connection):
            require_not_reloaded(connection, origin)


def _bit_columns(dialect: Dialect, result: CursorResult[*tuple[Any, ...]]) -> list[int]:
    if dialect.name not in ("mysql", "mariadb"):
        return []
    return [place for place, column in enumerate(result.cursor.description) if column[1] == _MYSQL_BIT]


def _with_bits_as_numbers(rows: DatabaseRows, places: Sequence[int]) -> DatabaseRows:
    """Return plain rows in which MariaDB's BIT values, which come as bytes, are whole numbers."""
    plain = [list(row) for row in rows]
    for place in places:
        for row in plain:
            if isinstance(row[place], bytes):
                row[place] = int.from_bytes(row[place])
    return plain


def _quote(dialect: Dialect, *names: str) -> str:
    if dialect.name in _KNOWN_DIALECTS:
        return ".".join('"{}"'.format(name.replace('"', '""')) for name in names)
    quoted = ".".join(map(dialect.identifier_preparer.quote, names))
    # For some drivers it doubles percent signs, which only a statement with parameters undoes.
    return quoted.replace("%%", "%") if quoted.count("%") > "".join(names).count("%") else quoted


def _refuse_own_table(config: Config, name: str, source: Source, url: URL) -> None:
    """Refuse a source that reads the table it is copied into: a run would take the copies for new rows."""
    ours = resolve_url(config.database.get_secret_value(), config.path.parent)
    if _location(url) != _location(ours):
        return
    schema = config.database_schema if sqlite_file(ours) is None else None
    prefix = rf"{re.escape(schema)}\." if schema and schema != "public" else r"((public|main)\.)?"
    statement = (source.query or f"FROM {source.table}").replace('"', "")
    if re.search(rf"\b(from|join)\s+{prefix}{name}(?![\w.])", statement, re.IGNORECASE):
        raise ConfigError(
            f"sources.{name} reads pipeplan's own table {name}, into which a run copies that source. "
            f"Remove [sources.{name}]: a table without a source is read where it is."
        )


def _location(url: URL) -> object:
    if file := sqlite_file(url):
        return file.resolve()
    return url.get_backend_name(), url.host or url.query.get("host"), url.port or 5432, url.database
