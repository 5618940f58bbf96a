"""Empty databases: on SQLite, and on a real PostgreSQL and MariaDB that the tests start themselves."""

import getpass
import os
import shutil
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from sqlalchemy import NullPool, create_engine

from tests.support.postgres_server import PostgresServer


@pytest.fixture(scope="session")
def postgres_server():
    with PostgresServer() as server:
        yield server


@pytest.fixture
def postgres_url(postgres_server):
    name = f"test_{uuid.uuid4().hex}"
    postgres_server.psql(f"CREATE DATABASE {name};")
    return postgres_server.get_uri(name).replace("postgresql://", "postgresql+psycopg://")


# For a test of several whole runs whose SQL other tests try on PostgreSQL.
postgres_when_exhaustive = pytest.mark.parametrize(
    "database_url", ["sqlite", pytest.param("postgres", marks=pytest.mark.exhaustive)], indirect=True
)


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'pipeplan.db'}"
    return request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def mariadb_socket():
    pytest.importorskip("pymysql")
    program = shutil.which("mariadbd", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if program is None:
        pytest.skip("MariaDB is not installed; Debian's package is mariadb-server")
    with tempfile.TemporaryDirectory(prefix="pipeplan-mariadb-") as folder:
        socket, log = Path(folder, "socket"), Path(folder, "log")
        # Only this user can reach the socket, so it needs no accounts, which take seconds to install.
        line = [program, "--no-defaults", "--skip-networking", "--skip-grant-tables", f"--datadir={folder}"]
        line += [f"--socket={socket}", f"--user={getpass.getuser()}", "--innodb-log-file-size=8M"]
        with log.open("w") as output, subprocess.Popen(line, stdout=output, stderr=output) as server:
            try:
                while "ready for connections" not in log.read_text():
                    assert server.poll() is None, log.read_text()
                    time.sleep(0.05)
                yield socket
            finally:
                server.kill()


@pytest.fixture
def mariadb_url(mariadb_socket):
    name = f"test_{uuid.uuid4().hex}"
    with session(f"mysql+pymysql://root@/?unix_socket={mariadb_socket}") as sql:
        sql(f"CREATE DATABASE {name}")
    return f"mysql+pymysql://root@/{name}?unix_socket={mariadb_socket}"


@contextmanager
def session(url):
    """Yield a function that runs SQL in one session of another program, and returns the last rows."""
    engine = create_engine(url, isolation_level="AUTOCOMMIT", poolclass=NullPool)
    with engine.connect().execution_options(no_parameters=True) as connection:

        def sql(*statements):
            results = [connection.exec_driver_sql(statement) for statement in statements]
            return [tuple(row) for row in results[-1]] if results[-1].returns_rows else None

        yield sql
