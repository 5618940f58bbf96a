"""The `pipeplan plan` command and its exports."""

import csv
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from pipeplan.report.formatting import job_list
from tests.support.networks import Network

IDS = ["=1+1", "@SUM(A1)", "-2", "007", "Київ", "[bold]x"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory, command):
    network = Network(tmp_path_factory.mktemp("plan"))
    network.add("assets", asset_id=IDS, asset_class="valve", installed_on="2023-01-01", base="Far East")
    network.run()
    return lambda *arguments: command("plan", "--config", network.folder / "pipeplan.toml", *arguments)


def test_filters_choose_the_rows_and_ids_print_as_they_are(plan):
    shown = plan(
        "--class", "VALVE", "--base", "far east", "--from", "2024-01-01", "--until", "2040-01-01"
    ).stdout
    assert sorted(line.split()[0] for line in shown.splitlines()[1:-2]) == sorted(IDS)
    assert all("  Replace: " in line for line in shown.splitlines()[1:-2])
    assert "No row" in plan("--base", "far east", "--until", "2023-06-01").stdout
    assert "It has: main, valve" in plan("--class", "pumps").stderr


def test_a_narrow_terminal_gets_each_summary_under_its_row_and_reasons_on_request(plan):
    jobs = pd.DataFrame({"asset_id": ["V1"], "summary": "Replace: it is worn out", "reason": "In full."})
    assert job_list(jobs, {"asset_id": "Asset"}, 80, False) == "Asset  Advice\nV1     Replace: it is worn out"
    assert job_list(jobs, {"asset_id": "Asset"}, 28, True).splitlines()[1:] == [
        *("V1", "    Replace: it is worn out", "    In full.")
    ]
    assert "recorded failures" in " ".join(plan("--class", "valve", "--limit", 1, "--reasons").stdout.split())


def test_the_csv_opens_as_utf8_and_holds_no_formula(plan, tmp_path):
    plan("--base", "Far East", "--out", tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert {row["asset_id"] for row in rows} == {"'=1+1", "'@SUM(A1)", "'-2", "007", "Київ", "[bold]x"}
    assert rows[0]["summary"].startswith("Replace: ")
    assert datetime.strptime(rows[0]["due_on"], "%Y-%m-%d").year > 2023


def test_the_workbook_has_text_ids_and_real_dates(plan, tmp_path):
    plan("--base", "Far East", "--out", tmp_path / "plan.xlsx")
    columns = {
        cells[0].value: cells[1:] for cells in openpyxl.load_workbook(tmp_path / "plan.xlsx").active.columns
    }
    assert {(cell.value, cell.data_type) for cell in columns["asset_id"]} == {(name, "s") for name in IDS}
    assert all(cell.is_date for cell in columns["due_on"])


def test_a_file_that_cannot_be_written_gets_a_message(plan, tmp_path):
    (tmp_path / "taken.csv").mkdir()
    assert "Cannot write" in plan("--out", tmp_path / "taken.csv").stderr
    assert [file.name for file in tmp_path.iterdir()] == ["taken.csv"]
