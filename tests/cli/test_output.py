"""Every command prints Cyrillic names whatever the code page, and opens no text file in the machine's own."""

import json
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from pipeplan.cli import build_app
from pipeplan.cli.options import shell_word
from tests.support.networks import CREWS, Network

# All in one process, which saves their imports. Its last line has each command's exit status.
COMMANDS = """
import json, sys, warnings
from pipeplan.cli import main

warnings.filterwarnings("error", category=EncodingWarning, module="pipeplan")
statuses, page = [], sys.stdout.encoding
for line in json.loads(sys.argv[1]):
    sys.stdout.reconfigure(encoding=page, errors="strict")
    sys.argv[1:] = line
    try:
        main()
    except SystemExit as end:
        statuses.append(end.code)
print(statuses)
"""
AS_OF = ["--as-of", "2024-03-01"]
QUICK = [["check", *AS_OF], ["run", "--direct", *AS_OF], ["status"], ["plan"], ["explain", "Ж000"]]
OTHERS = [
    ["init", "--from", "assets.csv", "failures.csv", "--config", "чернетка.toml"],
    ["report", "--out", "звіт.html"],
    ["orders", "--out", "наряди.csv", "--ical", "бригади"],
    ["what-if", "--crews", "північ=2"],
    ["backtest"],
    ["prune"],
    ["alerts"],
    ["fit", "життя.csv", "--covariates", "тиск"],
    ["solve", "задачі.jsonl"],
    ["demo", "--direct", "--dir", "приклад"],
    ["serve", "--config", "немає.toml"],
    ["--help"],
]
# With this, Python's own choice of encoding is ASCII.
NO_UTF8 = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


def printed(folder, lines, **variables):
    network = Network(folder, mains=9, valves=0, sections=CREWS.replace("north", '"північ"'))
    network.sections += '[alerts]\nurls = ["json://127.0.0.1"]'
    network.top = 'title = "Газ"\ncurrency = "₴"'
    names = {f"M{n:03}": f"Ж{n:03}" for n in range(9)} | {"iron": "чавун", "north": "північ"}
    network.add("failures", asset_id="Невідомий", failed_on="2020-01-01")
    network.tables = {name: rows.replace(names) for name, rows in network.tables.items()}
    network.write()
    lives = "".join(f"{10 + n * 7 % 11},1,{n % 3}\n" for n in range(20))
    (folder / "життя.csv").write_text("time,event,тиск\n" + lives, encoding="utf-8")
    (folder / "задачі.jsonl").write_text('{"model": "модель", "input": {}}', encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", COMMANDS, json.dumps(lines)],
        cwd=folder,
        env=environment | variables | {"PIPEPLAN_ALERTS": "off"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout, json.loads(done.stdout.splitlines()[-1])


def test_redirected_output_is_utf8_whatever_the_locale(tmp_path):
    output, statuses = printed(tmp_path, QUICK, **NO_UTF8)
    assert statuses == [0] * len(QUICK) and "Ж000" in output.decode()


@pytest.mark.exhaustive
def test_every_command_escapes_what_a_western_code_page_lacks(tmp_path):
    lines = QUICK + OTHERS
    assert {line[0] for line in lines} >= set(get_command(build_app()).commands)
    output, statuses = printed(tmp_path, lines, PYTHONIOENCODING="cp1252")
    assert [line[0] for line, status in zip(lines, statuses, strict=True) if status] == ["solve", "serve"]
    assert r"\u0416000" in output.decode("cp1252")


def test_a_path_is_quoted_for_the_users_shell(monkeypatch):
    assert shell_word(Path("my plans")) == "'my plans'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert [shell_word(Path(name)) for name in (r"D:\plans", "my plans")] == [r"D:\plans", '"my plans"']


@pytest.mark.parametrize(("line", "flag"), [([], "--version"), (["run"], "--direct")])
def test_help_shows_no_value_after_a_flag(line, flag):
    shown = CliRunner().invoke(build_app(), [*line, "--help"]).output
    assert flag in shown and "bool" not in shown


def test_the_version_is_printed(command):
    done = command("--version")
    assert (done.returncode, done.stdout) == (0, f"pipeplan {version('pipeplan')}\n")
