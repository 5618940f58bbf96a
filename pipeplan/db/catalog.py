"""List the tables of an operator's database."""

from pathlib import Path

from sqlalchemy import inspect
from sqlalchemy.exc import DBAPIError

from pipeplan.db.connection import make_engine
from pipeplan.db.errors import describe_driver_error
from pipeplan.db.urls import describe_url, resolve_url, sqlite_file
from pipeplan.errors import DataError


def table_names(address: str, folder: Path) -> list[str]:
    """List tables and views, naming those outside PostgreSQL's default schema as `schema.name`."""
    url = resolve_url(address, folder)
    if (file := sqlite_file(url)) and not file.is_file():
        raise DataError(f"There is no database at {file}.")
    engine = make_engine(address, folder, read_only=True)
    try:
        catalog = inspect(engine)
        others = catalog.get_schema_names() if engine.dialect.name == "postgresql" else []
        schemas = [None, *sorted(set(others) - {"information_schema", catalog.default_schema_name})]
        return [
            f"{schema}.{name}" if schema else name
            for schema in schemas
            for name in (*catalog.get_table_names(schema), *catalog.get_view_names(schema))
        ]
    except DBAPIError as error:
        cause = describe_driver_error(error.orig)
        raise DataError(f"Cannot list the tables of {describe_url(url)}: {cause}") from None
    finally:
        engine.dispose()
