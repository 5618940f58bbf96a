"""Opening databases: URLs, transactions, error messages and the run lock."""

import sqlite3
import sys
from contextlib import closing

import pytest
from sqlalchemy import inspect, text
from sqlalchemy.exc import DBAPIError

from pipeplan.config import Config, load_config
from pipeplan.db.connection import make_engine, open_database
from pipeplan.db.errors import DatabaseError, NoDatabaseError, is_transient
from pipeplan.db.lock import RunInProgressError, is_locked, run_lock
from pipeplan.db.urls import resolve_url
from pipeplan.errors import ConfigError


def config_for(url, **settings):
    return Config.model_validate({"database": url, **settings})


def refusal(config, kind=DatabaseError, **options):
    with pytest.raises(kind) as caught, open_database(config, **options):
        pass
    return caught.value


def test_a_relative_path_starts_beside_the_config(tmp_path):
    folder = tmp_path / "газ #1 50%"
    folder.mkdir()
    (folder / "pipeplan.toml").write_text('database = "sqlite:///data/plan.db"')
    with open_database(load_config(folder / "pipeplan.toml")) as database, database.connect() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
    assert (folder / "data" / "plan.db").exists()


def test_a_transaction_takes_back_even_a_new_table(database_url):
    with open_database(config_for(database_url)) as database:
        with pytest.raises(ZeroDivisionError), database.transaction() as connection:
            connection.execute(text("CREATE TABLE half_made (x INTEGER)"))
            raise ZeroDivisionError
        assert not inspect(database.engine).has_table("half_made")


def test_a_reader_keeps_its_view_while_another_writes(database_url):
    count = text("SELECT count(*) FROM adopted_tables")
    with open_database(config_for(database_url)) as database, database.connect() as reader:
        assert reader.scalar(count) == 0
        with database.transaction() as writer:
            writer.execute(text("INSERT INTO adopted_tables VALUES ('holds')"))
        assert reader.scalar(count) == 0


def test_a_read_only_engine_cannot_write(database_url, tmp_path):
    with open_database(config_for(database_url)):
        engine = make_engine(database_url, tmp_path, read_only=True)
    with pytest.raises(DBAPIError, match=r"read.?only"), engine.begin() as connection:
        connection.execute(text("DELETE FROM runs"))
    engine.dispose()


def test_reading_creates_nothing(database_url, tmp_path):
    assert "pipeplan run" in str(refusal(config_for(database_url), NoDatabaseError, create=False))
    assert not list(tmp_path.iterdir())


def test_the_environment_fills_in_a_password_of_any_characters(monkeypatch, tmp_path):
    monkeypatch.setenv("SECRET", "p@ss/w:rd %41#?")
    monkeypatch.setenv("WHOLE", "postgres://u:x@db/gas")
    url = resolve_url("postgres://planner:${SECRET}@db/gas", tmp_path)
    assert (url.drivername, url.password, url.host) == ("postgresql+psycopg", "p@ss/w:rd %41#?", "db")
    assert resolve_url("${WHOLE}", tmp_path).database == "gas"
    with pytest.raises(ConfigError, match="UNSET_NAME"):
        resolve_url("postgresql://planner:${UNSET_NAME}@db/gas", tmp_path)


@pytest.mark.parametrize(
    "url",
    [
        "planner:hunter2@db",
        "postgresql://u:x@hunter2@db/gas",
        "postgresql://u:hunter2/gas",
        "mysql://u:hunter2@db/gas",
        "sqlite://",
    ],
)
def test_an_unusable_url_is_refused_without_its_password(url):
    assert "hunter2" not in str(refusal(config_for(url), ConfigError))


def test_a_missing_driver_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert '"postgres" extra' in str(refusal(config_for("postgresql://u@db/gas"), ConfigError))


def test_a_server_that_is_down_is_a_transient_error(tmp_path):
    error = refusal(config_for(f"postgresql://planner:hunter2@/gas?host={tmp_path}"))
    assert "server is running" in str(error)
    assert "hunter2" not in str(error)
    assert is_transient(error)


def test_a_database_that_does_not_exist_is_not_transient(postgres_url):
    error = refusal(config_for(postgres_url.replace("/test_", "/absent_")))
    assert "does not exist" in str(error)
    assert not is_transient(error)


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    file = tmp_path / "notes.db"
    file.write_text("asset_id,failed_on\n" * 100)
    error = refusal(config_for(f"sqlite:///{file}"))
    assert "not a database" in str(error)
    assert not is_transient(error)
    assert file.read_text() == "asset_id,failed_on\n" * 100


def test_a_place_that_cannot_be_written_gets_a_message(tmp_path):
    (tmp_path / "file").touch()
    assert "Cannot use the folder" in str(refusal(config_for(f"sqlite:///{tmp_path}/file/plan.db")))
    assert "may write" in str(refusal(config_for(f"sqlite:///{tmp_path}")))


def test_a_busy_file_is_a_transient_error(tmp_path):
    with open_database(
        config_for(f"sqlite:///{tmp_path}/plan.db", time_limits={"lock_seconds": 0.01})
    ) as database:
        with closing(sqlite3.connect(tmp_path / "plan.db")) as other, pytest.raises(DatabaseError) as caught:
            other.execute("BEGIN IMMEDIATE")
            with database.transaction():
                pass
        assert is_transient(caught.value)


def test_the_lock_has_one_holder_at_a_time(database_url):
    with open_database(config_for(database_url)) as database:
        with run_lock(database), pytest.raises(RunInProgressError), run_lock(database):
            pass
        assert not is_locked(database)


def test_each_schema_has_its_own_lock(postgres_url):
    north, south = (config_for(postgres_url, schema=name) for name in ("north", "south"))
    with open_database(north) as first, open_database(south) as second, run_lock(first):
        assert is_locked(first)
        assert not is_locked(second)
