"""Create our tables, or bring them to this release's schema, without harming anyone else's."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, column, event, func, insert, inspect, select, table
from sqlalchemy.schema import DDL, CreateIndex, CreateSchema, CreateTable

from pipeplan.config import Config
from pipeplan.db.errors import DatabaseError, NoDatabaseError
from pipeplan.db.input_schema import LATER_TABLES
from pipeplan.db.result_tables import adopted_tables
from pipeplan.db.urls import describe_url
from pipeplan.tables import INPUT_TABLES
from pipeplan.version import VERSION

# Oldest first. Read from the files' names, so that opening an up-to-date database need not import Alembic.
REVISIONS = tuple(
    sorted(path.name[:4] for path in Path(__file__).with_name("migrations").glob("versions/[0-9]*.py"))
)
VERSION_TABLE = "pipeplan_version"
_MIGRATION_LOCK = 0x7069_7065_706C_616E


def needs_upgrade(connection: Connection, create: bool) -> bool:
    """Return whether the schema is older than this release's. Without `create`, there must be one."""
    revision = _revision(connection)
    if revision is None and not create:
        raise NoDatabaseError(
            f"{describe_url(connection.engine.url)} holds no plan yet. `pipeplan run` makes one."
        )
    return revision != REVISIONS[-1]


def refuse_sources_for_adopted_tables(connection: Connection, config: Config) -> None:
    """Refuse a config that would have a run copy a source into one of the operator's own tables."""
    adopted = connection.scalars(select(adopted_tables.c.name)).all()
    _refuse_taken(connection, [name for name in adopted if getattr(config.sources, name)])


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(select(column("version_num")).select_from(table(VERSION_TABLE)))
    if revision is not None and revision not in REVISIONS:
        raise DatabaseError(
            f"The database {describe_url(connection.engine.url)} is from a newer release of pipeplan: its "
            f"schema version is {revision}, and this release ({VERSION}) knows up to {REVISIONS[-1]}. "
            "Upgrade pipeplan; the database has not been changed."
        )
    return revision


def upgrade_schema(connection: Connection, schema: str | None, config: Config) -> None:
    """Run the Alembic migrations in the caller's transaction."""
    from alembic import command
    from alembic.config import Config as AlembicConfig

    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if schema and not inspect(connection).has_schema(schema):
            connection.execute(CreateSchema(schema))
    adopted = _tables_to_adopt(connection, config, _revision(connection))
    _skip_creation(connection, adopted)
    alembic = AlembicConfig(attributes={"connection": connection})
    alembic.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(alembic, "head")
    for name in adopted:
        connection.execute(insert(adopted_tables).values(name=name))


def _tables_to_adopt(connection: Connection, config: Config, revision: str | None) -> list[str]:
    """List the input tables that the operator has made already, and refuse any other name clash.

    A table that has the name of a later input table stays the operator's, whatever its columns.
    """
    from pipeplan.db.metadata import metadata
    from pipeplan.db.views import views

    inspector = inspect(connection)
    fold = str.lower if connection.dialect.name == "sqlite" else str
    existing = {fold(name) for name in (*inspector.get_table_names(), *inspector.get_view_names())}
    to_create = {*metadata.tables, *views.tables}
    if revision is not None:
        to_create = {name for name, added_by in LATER_TABLES.items() if added_by > revision}
    taken = sorted(existing & to_create)

    def suits(name: str) -> bool:
        if name not in INPUT_TABLES or getattr(config.sources, name):
            return False
        theirs = {fold(found["name"]) for found in inspector.get_columns(name)}
        return name in LATER_TABLES or all(
            ours.name in theirs for ours in INPUT_TABLES[name] if ours.required
        )

    _refuse_taken(connection, [name for name in taken if not suits(name)])
    return taken


def _refuse_taken(connection: Connection, names: Collection[str]) -> None:
    if names:
        advice = "Point `database` at a file of pipeplan's own"
        if connection.dialect.name == "postgresql":
            advice = 'Set `schema = "pipeplan"` in the config, to give pipeplan a schema of its own'
        raise DatabaseError(
            f"{describe_url(connection.engine.url)} already has tables under names that pipeplan would "
            f"write to: {', '.join(names)}. They have not been touched. {advice}, "
            "and read your tables as sources."
        )


def _skip_creation(connection: Connection, adopted: Collection[str]) -> None:
    """Make the migrations on this connection skip CREATE TABLE and CREATE INDEX for adopted tables."""

    @event.listens_for(connection, "before_execute", retval=True)
    def skip(_: Connection, statement: Any, many: Any, parameters: Any, options: Any) -> tuple[Any, Any, Any]:
        target = None
        if isinstance(statement, CreateTable):
            target = statement.element
        elif isinstance(statement, CreateIndex):
            target = statement.element.table
        is_theirs = target is not None and target.name in adopted
        return DDL("SELECT 1") if is_theirs else statement, many, parameters
