"""Bulk-load frames into tables and read queries into frames, a bounded slice at a time."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from sqlalchemy import ColumnElement, CompoundSelect, Connection, Select, Table, TextualSelect, false, types

Query = Select | CompoundSelect | TextualSelect
_SLICE_ROWS = 20_000
_MOST_PARAMETERS = 999  # of one statement, in any build of SQLite
_ARROW_TYPES = (
    (types.Boolean, pa.bool_()),
    (types.Integer, pa.int64()),
    ((types.Float, types.Numeric), pa.float64()),
    (types.DateTime, pa.timestamp("us")),
    (types.Date, pa.date32()),
    (types.String, pa.large_string()),
    (types.LargeBinary, pa.large_binary()),
)


def insert_frame(connection: Connection, table: Table, frame: pd.DataFrame) -> None:
    """Add the frame's rows in the caller's transaction. NaN, NaT and NA become NULL.

    Each of the frame's columns must be one of the table's, and the table's others get their defaults.
    """
    if not connection.in_transaction():
        connection.begin()
    if not len(frame):
        return
    rows = pa.table({name: _to_arrow(frame[name], table.c[name].type) for name in frame})
    write = _copy if connection.dialect.name == "postgresql" else _insert
    write(connection, table, rows)


def read_frame(connection: Connection, select: Query) -> pd.DataFrame:
    """Read a query's rows into a frame.

    Text comes as string[pyarrow], dates as datetime64[ns], integers as int64 (Int64 if any is NULL).
    """
    return _to_frame(pa.concat_tables(_slices(connection, select), promote_options="permissive"))


def read_each(
    connection: Connection, query: Select, conditions: Iterable[ColumnElement[bool]]
) -> pd.DataFrame:
    """Read a query under each of the conditions in turn, into one frame."""
    frames = [read_frame(connection, query.where(chosen)) for chosen in conditions]
    return pd.concat(frames, ignore_index=True) if frames else read_frame(connection, query.where(false()))


def _arrow_type(kind: types.TypeEngine[Any]) -> pa.DataType | None:
    return next((arrow for ours, arrow in _ARROW_TYPES if isinstance(kind, ours)), None)


def _to_arrow(values: pd.Series, kind: types.TypeEngine[Any]) -> pa.Array:
    array, wanted = pa.array(values, from_pandas=True), _arrow_type(kind)
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if array.null_count == len(array):
        return pa.nulls(len(array), wanted)
    return array.cast(wanted, safe=not pa.types.is_timestamp(array.type))


def _target(connection: Connection, table: Table, names: Sequence[str]) -> str:
    """Quote a table and its columns for a raw statement, leaving percent signs unescaped."""
    quoted = ['"{}"'.format(name.replace('"', '""')) for name in (table.name, *names)]
    schema = f"{connection.dialect.identifier_preparer.quote_schema(table.schema)}." if table.schema else ""
    return f"{schema}{quoted[0]} ({', '.join(quoted[1:])})"


def _copy(connection: Connection, table: Table, rows: pa.Table) -> None:
    """Stream the rows through one COPY, so that the server loads a slice while we write the next."""
    statement = f"COPY {_target(connection, table, rows.column_names)} FROM STDIN (FORMAT csv)"
    cursor: Any = connection.connection.cursor()
    with closing(cursor), cursor.copy(statement) as copy:
        for batch in rows.to_batches(_SLICE_ROWS):
            text = io.BytesIO()
            cells = pa.table([_for_copy(values) for values in batch.columns], names=rows.column_names)
            # Arrow quotes every string and no null, which is how COPY tells "" from NULL.
            pyarrow.csv.write_csv(cells, text, pyarrow.csv.WriteOptions(include_header=False))
            copy.write(text.getbuffer())


def _for_copy(values: pa.Array) -> pa.Array:
    if pa.types.is_large_binary(values.type):
        return pa.array(
            [None if cell is None else f"\\x{cell.hex()}" for cell in values.to_pylist()], pa.string()
        )
    return _without_nul(values) if pa.types.is_large_string(values.type) else values


def _without_nul(text: pa.Array) -> pa.Array:
    """Replace the NUL character, which PostgreSQL cannot hold and at which SQLite's functions stop."""
    if text.null_count == len(text):
        return text
    _, offsets, data = text.buffers()
    first, last = np.frombuffer(offsets, np.int64)[[text.offset, text.offset + len(text)]]
    if data is None or np.frombuffer(data, np.uint8)[first:last].all():
        return text
    return pc.replace_substring(text, "\x00", "\ufffd")


def _insert(connection: Connection, table: Table, rows: pa.Table) -> None:
    """Insert many rows with each statement, which takes SQLite half the time."""
    names = [
        name
        for name in rows.column_names
        if rows[name].null_count < len(rows) or table.c[name].server_default is not None
    ] or rows.column_names
    width, together = len(names), max(_MOST_PARAMETERS // len(names), 1)
    # OR FAIL spares each statement a journal of its own: after an error the whole transaction is undone.
    opening, row = f"INSERT OR FAIL INTO {_target(connection, table, names)}", f"({', '.join('?' * width)})"
    with closing(connection.connection.cursor()) as cursor:
        for batch in rows.select(names).to_batches(_SLICE_ROWS):
            cells: list[Any] = [None] * (width * len(batch))
            for place, values in enumerate(batch.columns):
                cells[place::width] = _for_sqlite(values)
            for start in range(0, len(cells), width * together):
                some = cells[start : start + width * together]
                cursor.execute(f"{opening} VALUES {', '.join([row] * (len(some) // width))}", some)


def _for_sqlite(values: pa.Array) -> list[Any]:
    """Convert a column to values for SQLite's driver.

    Nulls become NaN, which SQLite stores as NULL and the driver binds much faster than None.
    """
    if pa.types.is_floating(values.type) or (pa.types.is_integer(values.type) and not values.null_count):
        return values.to_numpy(zero_copy_only=False).tolist()
    encoded = values.dictionary_encode()
    distinct = encoded.dictionary
    if pa.types.is_temporal(distinct.type):
        distinct = distinct.cast(pa.string())
    elif pa.types.is_large_string(distinct.type):
        distinct = _without_nul(distinct)
    cells = np.full(len(distinct) + 1, np.nan, dtype=object)
    cells[:-1] = distinct.to_numpy(zero_copy_only=False).astype(object)
    return cells[encoded.indices.fill_null(len(distinct)).to_numpy()].tolist()


def _slices(connection: Connection, select: Query) -> Iterator[pa.Table]:
    kinds = [_arrow_type(column.type) for column in select.selected_columns]
    with connection.execute(select, execution_options={"yield_per": _SLICE_ROWS}) as result:
        names = list(result.keys())
        yield pa.table([pa.array([], kind) for kind in kinds], names=names)
        for rows in result.partitions(_SLICE_ROWS):
            cells = zip(*rows, strict=True)
            yield pa.table(
                [pa.array(column, kind) for column, kind in zip(cells, kinds, strict=True)], names=names
            )


def _to_frame(table: pa.Table) -> pd.DataFrame:
    return pd.DataFrame({name: _to_series(table[name]) for name in table.column_names}, copy=False)


def _to_series(values: pa.ChunkedArray) -> pd.Series:
    if pa.types.is_large_string(values.type) or pa.types.is_string(values.type):
        return pd.Series(pd.arrays.ArrowStringArray(values))
    if pa.types.is_temporal(values.type):
        return values.cast(pa.timestamp("ns")).to_pandas()
    if pa.types.is_integer(values.type) and values.null_count:
        return values.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return values.to_pandas()
