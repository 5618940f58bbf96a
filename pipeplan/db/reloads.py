"""Read a PostgreSQL source whole even while it is being reloaded.

A transaction takes its snapshot at its first query, before that query waits for a lock. To a snapshot from
before a TRUNCATE, a DROP and CREATE, or a swap by RENAME, the new table looks empty.
"""

from sqlalchemy import Connection

from pipeplan.db.errors import ChangedWhileReadError

# Objects below this id are the server's own.
_OUR_LOCKS = (
    "SELECT DISTINCT relation FROM pg_locks "
    "WHERE pid = pg_backend_pid() AND locktype = 'relation' AND relation >= 16384"
)
_LOCKABLE = f"""
SELECT c.oid::regclass::text FROM pg_class c WHERE c.oid IN ({_OUR_LOCKS})
AND c.relkind IN ('r', 'p', 'v') AND NOT c.relispartition
AND has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(c.relnamespace, 'USAGE') ORDER BY c.oid
"""
# `pg_class` is read under our snapshot, whereas these functions say how things are now.
_REPLACED = f"""
SELECT l.relation::regclass::text FROM ({_OUR_LOCKS}) l LEFT JOIN pg_class c ON c.oid = l.relation,
LATERAL pg_identify_object('pg_class'::regclass, l.relation, 0) present
WHERE present.type IN ('table', 'view', 'materialized view') AND (
    c.oid IS NULL OR c.relfilenode <> pg_relation_filenode(l.relation)
    OR present.identity <> c.relnamespace::regnamespace::text || '.' || quote_ident(c.relname)
) LIMIT 1
"""


def restart_with_locks(connection: Connection) -> None:
    """Begin a new transaction that locks what this one has read, before it takes a snapshot.

    The lock is the one that any SELECT takes. What cannot be locked by name, such as a table that is granted
    by column, is left to `require_not_reloaded`.
    """
    names = connection.exec_driver_sql(_LOCKABLE).scalars().all()
    connection.rollback()
    if names:
        lock = f"LOCK TABLE {', '.join(names)} IN ACCESS SHARE MODE"
        connection.exec_driver_sql(lock, execution_options={"no_parameters": True})


def require_not_reloaded(connection: Connection, origin: str) -> None:
    """Raise ChangedWhileReadError if a table that this transaction has read is newer than its snapshot."""
    if name := connection.exec_driver_sql(_REPLACED).scalar():
        raise ChangedWhileReadError(f"Cannot read {origin}: {name} was being reloaded. Try again.")
