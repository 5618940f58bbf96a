"""Declare the plain input tables, and the tables of snapshots and cache entries behind them."""

from typing import Any

from sqlalchemy import BigInteger, Column, Date, DateTime, Double, Index, LargeBinary, Table, Text, text

from pipeplan.db.metadata import metadata
from pipeplan.tables import INPUT_TABLES

# Set on the rows that a run copied from a source. Rows without it are the operator's, and are never written.
MIRROR_KEY = "mirror_key"
# Input tables that came after the first schema, by revision. An operator may have used such a name already.
LATER_TABLES = {"failure_counts": "0002", "features": "0004", "findings": "0007"}
_TYPES = {"id": Text, "category": Text, "text": Text, "number": Double, "date": Date, "instant": DateTime}
_JOINED_BY_ASSET = ("assets", "failures", "failure_counts", "maintenance")


def _input_table(name: str) -> Table:
    """Declare an input table without constraints: a bad row is kept and reported, rather than lost."""
    columns: list[Column[Any]] = [Column(column.name, _TYPES[column.type]) for column in INPUT_TABLES[name]]
    own = text(f"{MIRROR_KEY} IS NULL")
    indexes = [Index(f"{name}_own_rows", MIRROR_KEY, sqlite_where=own, postgresql_where=own)]
    if name in _JOINED_BY_ASSET:
        indexes.append(Index(f"{name}_by_asset", "asset_id"))
    return Table(name, metadata, *columns, Column(MIRROR_KEY, BigInteger), *indexes)


input_tables = {name: _input_table(name) for name in INPUT_TABLES}

snapshots = Table(
    "input_snapshots",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("period", Text, nullable=False),
    Column("row_count", BigInteger, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# Work on a large table that need not be done again while its key stays the same.
cache_entries = Table(
    "input_memos",
    metadata,
    Column("source", Text, primary_key=True),
    Column("memo_key", Text, primary_key=True),
    Column("content", Text, nullable=False),
    Column("digests", Text, nullable=False),
)

# The snapshots whose rows the plain input tables hold.
mirrored = Table("input_mirror", metadata, Column("digest", Text, primary_key=True))
