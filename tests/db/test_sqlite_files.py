"""SQLite files open for a user who cannot write to their folder, and under Windows paths."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

import pipeplan
from pipeplan.db.connection import open_database
from pipeplan.db.lock import run_lock
from tests.support.networks import Network
from tests.support.operators import Operator

NOBODY = 65534


@contextmanager
def as_analyst(folder):
    """Take away the right to write in the folder. Root ignores such rights, so it becomes another user."""
    modes = {path: path.stat().st_mode for path in (folder, *folder.iterdir())}
    for path in modes:
        path.chmod(0o555 if path.is_dir() else 0o444)
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        with pytest.raises(PermissionError):
            (folder / "probe").touch()
        yield
    finally:
        os.seteuid(user)
        for path, mode in modes.items():
            path.chmod(mode)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    network = Network(tmp_path_factory.mktemp("planned"), "sqlite:///pipeplan.db", mains=0, valves=2)
    network.run()
    pipeplan.read_plan(network.config), pipeplan.check_health(network.config, 26)  # the analyst cannot import
    return network.folder


@pytest.fixture
def config(planned):
    with tempfile.TemporaryDirectory() as folder:  # no other user can enter pytest's own
        shutil.copytree(planned, folder, dirs_exist_ok=True)
        yield pipeplan.load_config(Path(folder, "pipeplan.toml"))


def write_with_another_program(folder):
    """Write and close, which deletes the files of the write-ahead log."""
    with closing(sqlite3.connect(folder / "pipeplan.db", isolation_level=None)) as other:
        other.execute("CREATE TABLE notes AS SELECT zeroblob(100000)")
    assert not (folder / "pipeplan.db-wal").exists()


def test_any_program_can_read_what_a_run_left(config):
    address = f"file:{config.path.parent}/pipeplan.db?mode=ro"
    with as_analyst(config.path.parent), closing(sqlite3.connect(address, uri=True)) as reader:
        assert reader.execute("SELECT count(*) FROM current_plan").fetchall() == [(2,)]


@pytest.mark.parametrize("has_log", [True, False])
def test_our_commands_can_read_it_with_or_without_its_log(config, has_log):
    if not has_log:
        write_with_another_program(config.path.parent)
    with as_analyst(config.path.parent):
        assert len(pipeplan.read_plan(config)) == 2
        assert pipeplan.check_health(config, 26).problems == ()
        with pytest.raises(pipeplan.PipeplanError, match="write to the file and to its folder"):
            pipeplan.run(config, direct=True)


def test_it_can_be_a_source(config, tmp_path):
    folder = config.path.parent
    write_with_another_program(folder)
    operator = Operator(folder / "reader", tables=[])
    operator.records()
    operator.sources["assets"] = f'url = "sqlite:///{folder}/pipeplan.db"\ntable = "assets"'
    operator.classes = ""
    reader = operator.config
    pipeplan.check_sources(operator.config.model_copy(update={"sources": config.sources}))
    with as_analyst(folder):
        assert "assets" in str(pipeplan.check_sources(reader))


def test_an_analyst_can_tell_a_live_run_from_a_dead_one(config):
    with open_database(config) as database:
        with database.transaction() as connection:
            connection.exec_driver_sql("UPDATE runs SET status = 'running'")
        with run_lock(database), as_analyst(config.path.parent):
            assert not any("gone" in problem for problem in pipeplan.check_health(config, 26).problems)
    with as_analyst(config.path.parent):
        assert "its process is gone" in pipeplan.check_health(config, 26).problems[0]


def test_a_write_under_a_reader_without_locks_is_noticed(config):
    folder = config.path.parent
    write_with_another_program(folder)
    with as_analyst(folder):
        opened = open_database(config, create=False)
        database = opened.__enter__()
    with pytest.raises(pipeplan.PipeplanError, match="written to while it was read"), database.connect():
        os.utime(folder / "pipeplan.db", ns=(0, 0))
    opened.__exit__(None, None, None)


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"C:\Gas 50%\plan#1.db"), "file:///C:/Gas%2050%25/plan%231.db"),
        (PureWindowsPath(r"\\files\gis\plan.db"), "file:////files/gis/plan.db"),
        (PureWindowsPath(r"\\?\C:\plan.db"), "file:///C:/plan.db"),
        (PureWindowsPath(r"\\?\UNC\files\gis\plan.db"), "file:////files/gis/plan.db"),
        (PurePosixPath("/srv/a?b.db"), "file:///srv/a%3Fb.db"),
    ],
)
def test_a_path_becomes_a_uri_without_an_authority(path, uri):
    from pipeplan.db.sqlite_files import sqlite_uri

    assert sqlite_uri(path) == uri


def test_sqlite_takes_a_network_paths_uri(tmp_path):
    from pipeplan.db.sqlite_files import sqlite_uri

    # Here //tmp/x is /tmp/x, so a local folder can stand for the host and its share.
    path = PureWindowsPath(f"/{tmp_path}/газ.db")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(f"file:{path.as_posix()}", uri=True)  # the host as the URI's authority
    sqlite3.connect(sqlite_uri(path), uri=True).close()
    assert (tmp_path / "газ.db").exists()


def test_a_new_database_has_large_pages(planned):
    with closing(sqlite3.connect(f"file:{planned}/pipeplan.db?mode=ro", uri=True)) as reader:
        assert reader.execute("PRAGMA page_size").fetchall() == [(16384,)]
