"""Open questions: `init` asks or writes them, tries its draft, and nothing runs until they are answered."""

import sqlite3
from contextlib import closing

import pytest
from typer.testing import CliRunner

from pipeplan.cli import build_app
from pipeplan.config import load_config
from pipeplan.errors import ConfigError
from tests.support.drafts import draft, table


def pipeplan(*arguments, typed=None):
    return CliRunner().invoke(build_app(), list(arguments), input=typed, catch_exceptions=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mains.csv").write_text(table({"Main": ["A", "B"], "Laid": 1970, "Length": 300, "Diam": 6}))
    days = [f"{2011 + n}-02-20" for n in range(8)]
    (tmp_path / "breaks.csv").write_text(
        table({"Main": [*"ABABABAZ"], "Date": days, "On": ["Main", "Hydrant"] * 4})
    )
    return tmp_path


def test_nothing_runs_until_the_answers_are_in_the_config(folder):
    output = " ".join(pipeplan("init", "--from", ".").output.split())
    assert "the draft would load: read loaded filtered rejected assets 2 2 0 0 failures 8 4 4 0" in output
    assert "nothing runs until they are answered: - 'Length' names no unit" in output
    for command in (["check"], ["run", "--direct"]):
        with pytest.raises(
            ConfigError, match=r"(?s)line \d+, units.length_m: 'Length' names no.*keep.On: Which"
        ):
            pipeplan(*command)
    assert not (folder / "pipeplan.db").exists()
    config = folder / "pipeplan.toml"
    config.write_text(config.read_text().replace('["ANSWER HERE"]', '["Main"]').replace("ANSWER HERE", "ft"))
    assert pipeplan("run", "--direct", "--as-of", "2019-01-01").exit_code == 0
    with closing(sqlite3.connect(folder / "pipeplan.db")) as database:
        assert database.execute("SELECT count(due_on) FROM current_plan").fetchone() == (2,)
        assert database.execute("SELECT max(length_m) FROM assets").fetchone() == pytest.approx((91.44,))


def test_a_terminal_is_asked_until_it_answers(folder):
    output = pipeplan("init", "--ask", "--from", ".", typed="yards\n2\n1, hydrant\n").output
    assert "Type a number from 1 to 4." in output
    assert "Rejected from failures, 1: unknown asset" in output
    sources = load_config().sources
    assert (sources.assets.units["length_m"], sources.failures.keep) == ("m", {"On": ["Main", "Hydrant"]})


@pytest.mark.exhaustive
def test_a_question_that_gets_no_answer_stays_open(folder):
    pipeplan("init", "--ask", "--from", ".", typed="ft\n")
    with pytest.raises(ConfigError, match=r"keep\.On") as refusal:
        load_config()
    assert "length_m" not in str(refusal.value)


def test_an_encoding_that_cannot_be_told_is_asked_for(tmp_path):
    (tmp_path / "mains.csv").write_bytes(b"Main,Laid,Street\nA,1970,\xe8\n")
    config, _, [question] = draft(tmp_path, tmp_path, answers={"its encoding": "windows-1250"})
    assert "windows-1250" in question.choices
    assert config.sources.assets.encoding == "windows-1250"


@pytest.mark.parametrize(
    ("assets", "failures", "fault"),
    [
        ("", "", "no asset would load"),
        ("A,main,1970\n", "Z,2015-02-20\n", "no row of failures would load"),
        ("A,main,1970\n", "A,2001-02-20\n", "every record of the assets is filtered"),
        ("A,main,1970\n", "", None),  # a log may well be empty
    ],
)
def test_check_fails_when_nothing_loads(folder, assets, failures, fault):
    (folder / "a.csv").write_text(f"asset_id,asset_class,installed_on\n{assets}")
    (folder / "f.csv").write_text(f"asset_id,failed_on\n{failures}")
    sources = 'sources.assets.file = "a.csv"\nsources.failures.file = "f.csv"'
    (folder / "pipeplan.toml").write_text(f"observed_from = 2010-01-01\n{sources}")
    done = pipeplan("check")
    assert done.exit_code == bool(fault)
    assert (fault or "can be read") in done.output.splitlines()[-1]
