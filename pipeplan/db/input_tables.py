"""Write to the plain input tables. Only rows with a mirror key, which are ours, are ever removed."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from sqlalchemy import (
    ARRAY,
    BigInteger,
    Column,
    Connection,
    Double,
    MetaData,
    Table,
    Text,
    bindparam,
    delete,
    func,
    inspect,
    select,
    types,
)

from pipeplan.db.bulk import insert_frame
from pipeplan.db.input_schema import MIRROR_KEY, input_tables
from pipeplan.db.place_tables import place_tables
from pipeplan.db.result_tables import adopted_tables

_MIRRORED = input_tables | place_tables
_LONGEST_NAME_BYTES = 63
LOCK_SECONDS = 5


def is_adopted(connection: Connection, name: str) -> bool:
    """Return whether the table was the operator's before the first run."""
    return connection.scalar(select(adopted_tables.c.name).filter_by(name=name)) is not None


def add_input_column(connection: Connection, table: str, name: str, sql_type: types.TypeEngine[Any]) -> None:
    """Add a newly declared column to an input table; a migration calls this in place of `op.add_column`.

    An adopted table is left alone, and a column that the operator or an attribute has added already is kept.
    """
    if not is_adopted(connection, table):
        _add_columns(connection, table, {name: sql_type})


def add_attributes(connection: Connection, is_numeric: Mapping[str, bool], table: str = "assets") -> None:
    """Give `assets` the attributes that it lacks, or `readings` the operator's own readings."""
    wanted = {name: Double() if numeric else Text() for name, numeric in is_numeric.items()}
    _add_columns(connection, table, wanted)


def _add_columns(connection: Connection, table: str, wanted: Mapping[str, types.TypeEngine[Any]]) -> None:
    """Add the columns that a table lacks. One that holds numbers and is to hold other values becomes text."""
    existing = _columns(connection, table)
    quote = connection.dialect.identifier_preparer.quote_identifier
    is_strict = connection.dialect.name == "postgresql"
    for name, sql_type in wanted.items():
        found, numeric = existing.get(name.lower()), isinstance(sql_type, types.Float)
        if found is None and len(name.encode()) <= _LONGEST_NAME_BYTES:
            _alter(connection, table, f"ADD COLUMN {quote(name)} {sql_type.compile(connection.dialect)}")
            existing[name.lower()] = Column(name, sql_type)
        elif found is not None and is_strict and not numeric and isinstance(found.type, types.Float):
            _alter(connection, table, f"ALTER COLUMN {quote(found.name)} TYPE TEXT")


def _alter(connection: Connection, table: str, change: str) -> None:
    """Alter a table, or give up soon: while this waits for a reader, PostgreSQL makes everyone else wait."""
    if connection.dialect.name != "postgresql":
        connection.exec_driver_sql(f"ALTER TABLE {table} {change}")
        return
    usual = connection.scalar(select(func.current_setting("lock_timeout")))
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'")
    connection.exec_driver_sql(f"ALTER TABLE {table} {change}")
    connection.execute(select(func.set_config("lock_timeout", usual, True)))


def asset_column_names(connection: Connection) -> set[str]:
    """Return the columns of `assets` in lower case, as SQLite does not tell names apart by case."""
    return set(_columns(connection, "assets"))


def count_own_rows(connection: Connection, name: str) -> int:
    """Count the rows that the operator put in an input table."""
    table = _MIRRORED[name]
    return connection.scalar(select(func.count()).where(table.c[MIRROR_KEY].is_(None))) or 0


def count_mirrored_rows(connection: Connection, name: str) -> int:
    total = connection.scalar(select(func.count()).select_from(_MIRRORED[name])) or 0
    return total - count_own_rows(connection, name)


def insert_mirrored(connection: Connection, name: str, rows: pd.DataFrame) -> None:
    table = _MIRRORED[name]
    if name == "assets" or (name == "readings" and any(column not in table.c for column in rows)):
        rows, table = _with_attributes(connection, name, rows)
    insert_frame(connection, table, rows)


def delete_mirrored(connection: Connection, name: str, keys: Sequence[int] | None = None) -> None:
    """Delete the rows with these mirror keys, in one pass over the table; with None, all mirrored rows."""
    key = _MIRRORED[name].c[MIRROR_KEY]
    if keys is None:
        chosen = key.is_not(None)
    elif connection.dialect.name == "postgresql":
        chosen = key.in_(select(func.unnest(bindparam("keys", list(keys), ARRAY(BigInteger)))))
    else:
        chosen = key.in_(select(func.json_each(json.dumps(list(keys))).table_valued("value")))
    connection.execute(delete(_MIRRORED[name]).where(chosen))


def _columns(connection: Connection, table: str) -> dict[str, Column[object]]:
    found = inspect(connection).get_columns(table)
    return {column["name"].lower(): Column(column["name"], column["type"]) for column in found}


def _with_attributes(connection: Connection, table: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, Table]:
    """Return the rows under the table's own spelling of each column, and the table with its attributes."""
    declared = input_tables[table].c
    attributes = [name for name in rows if name.lower() not in declared]
    add_attributes(connection, {name: rows[name].dtype == "float64" for name in attributes}, table)
    existing = _columns(connection, table)
    cells = {name: rows[name] for name in rows if name in declared}
    columns = [Column(name, declared[name].type) for name in cells]
    for name in attributes:
        found = existing.get(name.lower())
        if found is not None and found.name not in cells:
            is_number = rows[name].dtype == "float64" and not isinstance(found.type, types.String)
            cells[found.name] = rows[name]
            columns.append(Column(found.name, Double if is_number else Text))
    return pd.DataFrame(cells, copy=False), Table(table, MetaData(), *columns)
