"""Drafting a config from files and databases."""

import re
import sqlite3
import tomllib
from contextlib import closing
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from pipeplan.cli import build_app
from pipeplan.config import load_config
from pipeplan.drafting import toml
from pipeplan.drafting.samples import _without_password
from pipeplan.errors import ConfigError, DataError
from pipeplan.ingest.ingestion import read_records
from tests.support.drafts import draft
from tests.support.files import write_workbook

AS_OF = date(2023, 1, 10)
AWKWARD = "a я.=#[]{}'\"\\\n\r\t\0\x1b\x7f\x85\u2028😀"


def test_a_plain_config_loads_and_is_never_overwritten(tmp_path):
    config, _, _ = draft(tmp_path)
    assert list(config.classes) == ["pipe"]
    assert [file.name for file in tmp_path.iterdir()] == ["pipeplan.toml"]
    config.path.write_text("mine")
    with pytest.raises(ConfigError, match="exists already"):
        draft(tmp_path)
    assert config.path.read_text() == "mine"


def test_the_commented_sources_load_too(tmp_path):
    config, _, _ = draft(tmp_path)
    config.path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", config.path.read_text()))
    assert load_config(config.path).sources.assets.units == {"length_m": "km"}


@pytest.mark.parametrize("arguments", [["--from", "a.csv", "b.csv"], ["--from", "a.csv", "--from", "b.csv"]])
def test_the_command_takes_several_files(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("Leitung Nr;Baujahr;Länge (km);Werkstoff\nL1;1980;1,5;PE\n", "cp1252")
    (tmp_path / "b.csv").write_text("Leitung Nr;Schadensdatum\nL1;25.03.2015\n")
    result = CliRunner().invoke(build_app(), ["init", *arguments, "--config", "plans/gas.toml"])
    assert "pipeplan check --config plans/gas.toml" in result.output
    records = read_records(load_config("plans/gas.toml"), AS_OF)
    assert (records.assets["length_m"].tolist(), len(records.failures)) == ([1500], 1)


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("id,pipe_id,date\n1,3,2015-03-25\n2,3,2015-03-25\n", {"failure_id": "id", "asset_id": "pipe_id"}),
        ("ID,pipe,date\n1,3,2015-03-25\n2,1,2016-03-25\n", {"failure_id": "ID", "asset_id": "pipe"}),
        ("id,date,crew\n1,2015-03-25,2\n2,2016-03-25,2\n", {"asset_id": "id"}),
    ],
)
def test_a_plain_id_in_a_log_is_the_failures_unless_it_is_the_assets(tmp_path, log, expected):
    (tmp_path / "pipes.csv").write_text("id,installed\n1,1980\n2,1990\n3,1985\n")
    (tmp_path / "breaks.csv").write_text(log)
    config, _, _ = draft(tmp_path, tmp_path / "pipes.csv", tmp_path / "breaks.csv")
    assert config.sources.failures.columns == {**expected, "failed_on": "date"}
    assert len(read_records(config, AS_OF).failures) == 2


def test_a_ukrainian_workbook(tmp_path):
    path = write_workbook(
        tmp_path / "мережа.xlsx",
        Примітки=[["Складено у відділі експлуатації"]],
        Реєстр=[
            ["Реєстр газопроводів"],
            ["№ з/п", 'Код "ділянки"\n\\ГІС', "Рік введення", "Довжина, км", "Матеріал", "Діаметр, мм"],
            [1, "ГП-1", 1975, 1.2, "сталь", 219],
            [2, "ГП-2", 2005, 0.4, "ПЕ", 110],
        ],
        Аварії=[["№ з/п", "Ділянка", "Дата виявлення", "Причина"], [1, "ГП-2", "25.01.2019", "корозія"]],
        Роботи=[["Ділянка", "Дата", "Вид робіт"], ["ГП-1", "25.05.2020", "Огляд"]],
        Погода=[["Дата", "Температура", "Тиск"], ["25.01.2019", -5, 748]],
    )
    config, findings, _ = draft(tmp_path, path)
    assert "Примітки looks like none" in findings
    assert config.sources.weather.units == {"pressure_kpa": "mmHg"}
    records = read_records(config, AS_OF)
    assert records.assets["length_m"].tolist() == [1200, 400]
    assert records.assets["asset_id"][records.failures["asset"]].tolist() == ["ГП-2"]
    assert records.maintenance["action"].tolist() == ["inspection"]


def test_a_database_and_the_question_that_its_dates_raise(tmp_path):
    with closing(sqlite3.connect(tmp_path / "gis.db")) as connection:
        connection.executescript(
            "CREATE TABLE mains (OBJECTID, FACILITYID, ASSET_TYPE, INSTALLDATE, LENGTH_FT, DIAMETER);"
            "INSERT INTO mains VALUES (1, 'M7', 'Gas main', '1980-05-01', 100, 6);"
            "CREATE TABLE leaks (OBJECTID, MAIN_REF, REPORTED);"
            "INSERT INTO leaks VALUES (1, 'M7', '01/02/2020');"
        )
    config, _, asked = draft(tmp_path, f"sqlite:///{tmp_path}/gis.db", answers={"day_first": False})
    assert config.sources.assets.url.get_secret_value() == "sqlite:///gis.db"
    assert config.sources.assets.columns["asset_id"] == "FACILITYID"
    assert config.sources.assets.units == {"length_m": "ft", "diameter_mm": "in"}
    assert config.sources.failures.columns == {"asset_id": "MAIN_REF", "failed_on": "REPORTED"}
    assert list(config.classes) == ["Gas main"]
    assert len(asked) == 1
    assert read_records(config, AS_OF).failures["failed_on"].dt.month.tolist() == [1]


@pytest.mark.parametrize(
    ("given_url", "written"),
    [
        ("postgresql://me:s3:cr@t@host/db", "postgresql://me:${PIPEPLAN_SOURCE_PASSWORD}@host/db"),
        (
            "postgresql://host/db?password=s3&user=me",
            "postgresql://host/db?password=${PIPEPLAN_SOURCE_PASSWORD}&user=me",
        ),
        ("postgresql://me:${MINE}@host/db", "postgresql://me:${MINE}@host/db"),
        ("postgresql://me@host/db", "postgresql://me@host/db"),
    ],
)
def test_a_password_is_never_written(given_url, written):
    assert _without_password(given_url, []) == written


def test_nothing_is_written_if_nothing_can_be_read(tmp_path):
    (tmp_path / "empty.csv").touch()
    for name in ("empty.csv", "absent.csv"):
        with pytest.raises(DataError, match=name):
            draft(tmp_path, tmp_path / name)
    assert not (tmp_path / "pipeplan.toml").exists()


@given(st.text(AWKWARD), st.text(AWKWARD))
def test_any_text_stays_text(name, value):
    assert tomllib.loads("\n".join([*toml.comment(value), toml.assignment(name, value)])) == {name: value}
