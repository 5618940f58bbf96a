"""`current_jobs` over several nights: ids, versions, orders and the work that closes them."""

from datetime import datetime

import pandas as pd
import pytest
from sqlalchemy import func, select

from pipeplan.db.bulk import insert_frame
from pipeplan.db.connection import open_database
from pipeplan.db.jobs import read_job_endings
from pipeplan.db.result_tables import job_rows, order_rows
from pipeplan.job_ids import actions_of, one_off_job_ids
from pipeplan.nightly.job_changes import JobChanges
from pipeplan.nightly.what_if import _published_inputs
from tests.nightly.test_calendar_step import PUMPS, pumps, record
from tests.support.networks import night

CHECKS = """
[classes.pump]
life = { family = "weibull", shape = 1, scale = 1e6 }
[classes.pump.policies.reliability_target]
target = 0.01
max_interval_days = 100
planned_cost = 500
"""


def checked_pumps(folder, database=None, crews=False):
    """P0 and P1, which are checked every 100 days and next on nights 10 and 60."""
    network = pumps(folder, "", count=2, database=database)
    network.classes, network.sections = CHECKS, network.sections if crews else ""
    record(network, "P0", -90, "inspection")
    record(network, "P1", -40, "inspection")
    return network


def jobs_of(network, asset_id="P0", view="current_jobs", **equal):
    return network.view(view, asset_id=asset_id, **equal).sort_values("turn", ignore_index=True)


def ids_of(network, asset_id="P0"):
    return jobs_of(network, asset_id)["job_id"].tolist()


def ending_of(network, job_id):
    with open_database(network.config) as database, database.connect() as connection:
        return read_job_endings(connection, pd.Series([job_id]))["ended_as"].item()


def test_ids_never_change_their_form():
    one = pd.Series(["P0"], dtype="string[pyarrow]")
    job_id = one_off_job_ids(one, pd.Series(["dig"]), pd.Series(["km 12"]))
    assert job_id.tolist() == ["YSPFPCE19BG3-1"]
    assert actions_of(job_id, one, ["inspection", "dig"]).tolist() == ["dig"]
    assert actions_of(job_id, one + "1", ["inspection", "dig"]).isna().all()


@pytest.mark.parametrize("crews", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
def test_ids_last_through_moves_late_entries_and_work(tmp_path, database_url, crews):
    network = checked_pumps(tmp_path, database_url, crews)
    network.run()
    first, ids = jobs_of(network), ids_of(network)
    assert len(ids) == 4 and first["crew"].notna().all() == crews

    record(network, "P0", -60, "inspection")  # entered late
    network.run(1)
    assert ids_of(network) == ids[: len(ids_of(network))]
    assert jobs_of(network)["due_on"][0] == pd.Timestamp(night(40))
    earlier = jobs_of(network, view="job_history", run_id=1)
    pd.testing.assert_frame_equal(earlier, first)

    record(network, "P0", 35, "inspection")
    network.run(36)
    assert ids_of(network)[:3] == ids[1:] and ending_of(network, ids[0]) == "done"


@pytest.mark.exhaustive
def test_an_unchanged_night_writes_only_what_enters_the_horizon(tmp_path):
    network = checked_pumps(tmp_path)
    network.run()
    network.run(1)
    assert set(network.view("current_jobs")["set_by_run_id"]) == {1}
    network.run(6)
    count = len(network.view("current_jobs"))
    with open_database(network.config) as database, database.connect() as connection:
        assert connection.scalar(select(func.count()).select_from(job_rows)) == count == 8
    network.sections = "[calendar]\nhorizon_months = 13\n"
    network.run(9)
    assert len(ids_of(network)) == 4
    network.run(15)
    assert jobs_of(network)["set_by_run_id"].tolist() == [1, 1, 1, 1, 5]


@pytest.mark.exhaustive
def test_a_job_that_leaves_the_horizon_comes_back_under_its_id(tmp_path):
    network = checked_pumps(tmp_path)
    network.run()
    record(network, "P0", 1, "inspection")
    network.run(2)
    ids = ids_of(network)
    network.classes = CHECKS.replace("= 100", "= 1000")
    network.run(3)
    assert not ids_of(network) and ending_of(network, ids[0]) == "dropped"
    network.classes = CHECKS
    network.run(4)
    assert ids_of(network) == ids


@pytest.mark.parametrize("worded", [None, pytest.param("Sichtprüfung", marks=pytest.mark.exhaustive)])
def test_an_order_stays_put_and_a_row_with_its_id_closes_it(tmp_path, worded):
    network = checked_pumps(tmp_path)
    network.run()
    job = jobs_of(network)[:1]
    order = job[["job_id", "asset_id", "asset_class", "action", "scheduled_on", "run_id"]]
    with open_database(network.config) as database, database.transaction() as connection:
        insert_frame(
            connection, order_rows, order.assign(sequence=0, state="issued", issued_at=datetime(2024, 3, 1))
        )
    network.classes = CHECKS.replace("= 100", "= 150")
    network.run(1)
    assert jobs_of(network).loc[0, ["scheduled_on", "status"]].tolist() == [pd.Timestamp(night(10)), "issued"]
    assert network.plan()["scheduled_on"]["P0"] == pd.Timestamp(night(10))

    job_id = job["job_id"][0]
    network.add("maintenance", asset_id="P0", done_on=str(night(9)), action=worded, job_id=job_id.lower())
    network.add("maintenance", asset_id="P1", done_on=str(night(9)), action="service", job_id=job_id)
    summary = network.run(10)
    assert not any(count.rejected for count in summary.counts)
    assert any("is no job of that asset" in warning for warning in summary.warnings)
    assert ending_of(network, job_id) == "closed"
    assert jobs_of(network).loc[0, ["job_id", "due_on"]].tolist() == [
        job_id[:-1] + "2",
        pd.Timestamp(night(159)),
    ]


@pytest.mark.parametrize("has_history", [pytest.param(True, marks=pytest.mark.exhaustive), False])
def test_work_on_the_day_of_the_first_plan_ends_its_job(tmp_path, has_history):
    network = checked_pumps(tmp_path)
    if not has_history:
        network.tables["maintenance"] = network.tables["maintenance"][1:]
    network.run()
    ids = ids_of(network)
    record(network, "P0", 0, "inspection")
    network.run(1)
    assert ids_of(network)[0] == ids[1] and ending_of(network, ids[0]) == "done"


@pytest.mark.exhaustive
def test_listing_only_what_can_have_changed_gives_what_listing_all_would(tmp_path):
    network = pumps(tmp_path, "", count=24)
    network.classes, network.sections = PUMPS + CHECKS.partition("1e6 }")[2], ""
    for number in range(24):
        record(network, f"P{number}", -7 * number - 1, "inspection")
        network.edit(f"P{number}", installed_on=str(night(-1000 + 25 * number)))
    for number in (0, 1, 2, 5, 6, 13, 40, 41):
        if number == 5:
            network.add("pins", asset_id="P3", scheduled_on=str(night(12)))
            record(network, "P20", 4, "inspection")
        network.run(number)
        inputs = _published_inputs(network.config, network.config.calendar)
        changes = JobChanges.between(inputs.history.listed, inputs.scheduled_under(network.config.calendar))
        assert (changes.added.rows, changes.closed.rows) == (0, 0)


def test_hours_grow_with_length(tmp_path):
    network = checked_pumps(tmp_path)
    network.classes += "job_hours = 3\njob_hours_per_km = 0.5\n"
    network.edit("P0", length_m=8000)
    network.run()
    assert network.view("current_jobs", turn=2).set_index("asset_id")["job_hours"].to_dict() == {
        "P0": 7,
        "P1": 3,
    }
