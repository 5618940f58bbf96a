"""Resolve the config's database URLs into ones that SQLAlchemy can open."""

import os
import re
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from pipeplan.errors import ConfigError
from pipeplan.redaction import redact

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# The @ that ends a login, and not that of `?to=duty@example.org` or `/@duty`.
_BEFORE_HOST = re.compile(r"[^?]*(?<!/)@")
_EXAMPLES = "sqlite:///pipeplan.db or postgresql://user:${PASSWORD}@host/database"


def resolve_url(text: str, folder: Path) -> URL:
    """Fill in `${NAME}`, choose PostgreSQL's driver, and start a relative SQLite path in `folder`."""
    try:
        url = make_url(with_environment(text.strip(), "A database URL"))
    except ArgumentError, ValueError:
        # Not quoted, because there is no telling which part of it is a password.
        raise ConfigError(f"A database URL is malformed. It should look like {_EXAMPLES}.") from None
    if url.get_backend_name() == "sqlite":
        return _with_absolute_path(url, folder)
    if "@" in (url.host or "") or (url.password and "@" in (url.database or "")):
        raise ConfigError(
            "A database URL has more than one @. Write an @ in a password as %40, "
            "or take the password from the environment with ${NAME}."
        )
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    return url


def sqlite_file(url: URL) -> Path | None:
    """Return a SQLite URL's file, or None for another kind of database or one in memory."""
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        return None
    return Path(str(url.database))


def describe_url(url: URL) -> str:
    """Name a database for a message, without its password."""
    return str(sqlite_file(url) or redact(url.set(query={}).render_as_string(hide_password=True)))


def with_environment(text: str, subject: str) -> str:
    """Fill in each `${NAME}` of a URL, which an error calls `subject`."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise ConfigError(f"{subject} needs the environment variable {match[1]}, which is not set.")
        before, after = text[: match.start()], text[match.end() :]
        is_credential = "://" in before and _BEFORE_HOST.match(after) and not before.startswith("sqlite")
        return (
            quote(os.environ[match[1]], safe="") if is_credential or "?" in before else os.environ[match[1]]
        )

    return _VARIABLE.sub(value, text)


def _with_absolute_path(url: URL, folder: Path) -> URL:
    file = sqlite_file(url)
    if file is None:
        return url
    if "uri" in url.query:
        file = Path(str(url.database).removeprefix("file:"))
    return URL.create("sqlite", database=str(Path(folder, file.expanduser()).absolute()))
