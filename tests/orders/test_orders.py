"""Orders follow their jobs from night to night, in tables and in calendars."""

import csv
from datetime import timedelta

import pandas as pd
import pytest
from icalendar import Calendar
from openpyxl import load_workbook
from typer.testing import CliRunner

import pipeplan
from pipeplan.cli import build_app
from pipeplan.config.orders import OrdersConfig
from pipeplan.orders.changes import compare
from tests.support.networks import Network, night

ODD_ID, ODD_BASE = "=1+1", "../N;o,r\\th"
CLASSES = """
[classes.main]
engine = "newton"
[classes.main.policies.reliability_target]
target = 0.5
max_interval_days = 200
"""
CREWS = f"[calendar]\ncrews = {{ '{ODD_BASE}' = 1, south = 1 }}\ntime_limit_seconds = 5\n"
THEIR_WORDS = """
[orders]
date_format = "%d.%m.%Y"
delimiter = ";"
constants = { "+Plant" = "1000" }
codes.change = { new = "I" }
codes.action = { inspection = "PM01" }
columns = { job_id = "Ref", change = "Op", asset_id = "Equipment", action = "Type", scheduled_on = "Start" }
"""


def network_of(folder, database=None, sections=CREWS):
    """Eight mains, with inspections due 20, 25 ... 55 days after the first night."""
    network = Network(folder, database, mains=8, valves=0, sections=sections)
    network.classes = CLASSES
    for rows in network.tables.values():
        rows["asset_id"] = rows["asset_id"].replace("M000", ODD_ID)
    assets = network.tables["assets"]
    assets["base"] = assets["base"].replace("north", ODD_BASE)
    days = [str(night(-180 + 5 * number)) for number in range(8)]
    network.add("maintenance", asset_id=assets["asset_id"], done_on=days, action="inspection", job_id=None)
    network.run()
    return network


def imported(held, folder):
    """Import every file of a folder as a calendar program does: by UID, the higher SEQUENCE winning."""
    for file in sorted(folder.iterdir()):
        events = Calendar.from_ical(file.read_bytes()).walk("VEVENT")
        assert len({event["uid"] for event in events}) == len(events)
        for event in events:
            if event["uid"] not in held or event["sequence"] > held[event["uid"]]["sequence"]:
                held[event["uid"]] = event
    return {
        uid.split("@")[0]: event.decoded("dtstart")
        for uid, event in held.items()
        if event["status"] == "CONFIRMED"
    }


def days_of(jobs):
    return dict(zip(jobs["job_id"], jobs["scheduled_on"].dt.date, strict=True))


def test_orders_and_calendars_follow_their_jobs(tmp_path, database_url):
    network, folder, held = network_of(tmp_path, database_url), tmp_path / "crews", {}
    first = pipeplan.export_orders(network.config, tmp_path / "a.csv", calendars=folder)
    orders = first.rows.set_index("asset_id")
    assert list(orders["change"]) == ["new"] * 8
    assert first.later == len(network.view("current_jobs")) - 8 > 0
    assert imported(held, folder) == days_of(orders)
    assert [file.parent for file in first.files[1:]] == [folder] * 2
    assert f"Inspection: {ODD_ID}" in [event["summary"] for event in held.values()]

    network.add("holds", asset_id="M001", not_before=str(night(70)))
    network.edit("M002", retired_on=str(night(0)))
    network.add(
        "maintenance",
        asset_id="M003",
        done_on=str(night(1)),
        action="inspection",
        job_id=orders["job_id"]["M003"],
    )
    network.add("maintenance", asset_id="M004", done_on=str(night(1)), action="inspection")
    network.edit("M005", base=ODD_BASE)
    network.classes = CLASSES.replace("200", "260")  # which would move all the others
    network.run(2, accept_changes=True)
    second = pipeplan.export_orders(network.config, tmp_path / "b.csv", calendars=folder)
    changes = second.rows.set_index("asset_id")
    assert changes["change"].to_dict() == {
        "M001": "moved",
        "M002": "cancelled",
        "M004": "cancelled",
        "M005": "moved",
    }
    assert second.done == 1
    assert changes["change_reason"].notna().all()
    assert changes["scheduled_on"]["M001"].date() >= night(70)
    assert changes["previous_scheduled_on"]["M001"] == orders["scheduled_on"]["M001"]

    jobs = network.view("current_jobs")
    still_open = orders["job_id"].drop(["M002", "M003", "M004"])
    assert imported(held, folder) == days_of(jobs[jobs["job_id"].isin(still_open)])
    assert len(held) == 8
    assert imported({}, folder) == imported(held, folder)

    ledger = network.sql("SELECT * FROM order_rows")
    for since in (None, 1):
        again = pipeplan.export_orders(network.config, tmp_path / "c.csv", since_run=since)
        pd.testing.assert_frame_equal(again.rows, second.rows)
    assert network.sql("SELECT * FROM order_rows") == ledger
    assert pipeplan.export_orders(network.config, since_run=2).rows.empty


@pytest.mark.exhaustive
def test_overdue_work_is_shown_on_the_day_that_it_is_sent_and_since_hides_no_ending(tmp_path):
    network, folder = network_of(tmp_path, sections=""), tmp_path / "crews"
    network.run(22)
    orders = pipeplan.export_orders(network.config, calendars=folder).rows.set_index("asset_id")
    assert orders["scheduled_on"][ODD_ID].date() == night(20)
    assert orders["summary"][ODD_ID].startswith("Inspect now: ")
    expected = days_of(orders) | {orders["job_id"][ODD_ID]: night(22)}
    assert imported({}, folder) == expected

    network.edit("M002", retired_on=str(night(22)))
    network.run(23, accept_changes=True)
    pipeplan.export_orders(network.config, calendars=folder, since_run=0)
    del expected[orders["job_id"]["M002"]]
    assert imported({}, folder) == expected
    changes = pipeplan.export_orders(network.config).rows
    assert changes[["asset_id", "change"]].to_numpy().tolist() == [["M002", "cancelled"]]


@pytest.mark.parametrize(("worked", "change"), [(0, "done"), (-3, "cancelled")])
def test_an_evening_run_does_not_cancel_the_order_that_was_done_that_day(without_crews, worked, change):
    jobs = without_crews.view("current_jobs")
    order, today = jobs[:1], jobs["scheduled_on"][0]
    ending = order[["job_id"]].assign(ended_as="done", end_reason="", anchored_on=today + timedelta(worked))
    found = compare(order.drop(columns="note"), jobs[:0], ending, today.date(), today.date())
    assert found["change"].tolist() == [change]


@pytest.fixture(scope="module")
def without_crews(tmp_path_factory):
    return network_of(tmp_path_factory.mktemp("orders"), sections=THEIR_WORDS)


def test_files_speak_the_users_words_and_an_id_stays_text(without_crews, tmp_path):
    for name in ("orders.csv", "orders.xlsx"):
        found = pipeplan.export_orders(without_crews.config, tmp_path / name, issue=False)
    job, day = found.rows.set_index("asset_id").loc[ODD_ID, ["job_id", "scheduled_on"]]
    with open(tmp_path / "orders.csv", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file, delimiter=";")
    assert header == ["Ref", "Op", "Equipment", "Type", "Start", "'+Plant"]
    assert [job, "I", "'=1+1", "PM01", f"{day:%d.%m.%Y}", "1000"] in rows
    cells = next(row for row in load_workbook(tmp_path / "orders.xlsx")["Orders"] if row[0].value == job)
    assert [(cell.value, cell.data_type) for cell in cells[2:5]] == [(ODD_ID, "s"), ("PM01", "s"), (day, "d")]


def test_nothing_is_issued_by_looking_by_a_preview_or_when_the_file_cannot_be_written(
    without_crews, tmp_path
):
    def orders(*flags):
        return CliRunner().invoke(build_app(), ["orders", "--config", str(without_crews.write()), *flags])

    until = str(night(0) + timedelta(days=27))
    assert f"up to {until}: 2 new, 0 moved, 0 cancelled" in orders("--until", until).output
    assert "Nothing was issued" in orders("--out", str(tmp_path / "all.ics"), "--preview").output
    assert len(imported({}, tmp_path)) == 8
    assert "Cannot write" in str(orders("--out", str(tmp_path / "all.ics" / "a.csv")).exception)
    assert ".csv, .xlsx or .ics" in str(orders("--out", "orders.pdf").exception)
    assert "There is no run 9" in str(orders("--since", "9").exception)
    assert without_crews.sql("SELECT * FROM order_rows") == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"columns": {"job_id": "Ref"}}, "columns needs change"),
        ({"constants": {"crew": "x"}}, "two columns are called 'crew'"),
        ({"codes": {"change": {"deleted": "D"}}}, "new, moved and cancelled"),
        ({"date_format": "DD.MM.YYYY"}, "the day, the month and the year"),
    ],
)
def test_a_mapping_that_would_spoil_the_orders_is_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        OrdersConfig(**keys)
