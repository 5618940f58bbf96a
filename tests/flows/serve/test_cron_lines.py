"""Prefect takes every cron line that the config does, and runs it when cron would."""

import asyncio
import random
from datetime import UTC, datetime
from itertools import islice

import pytest
from cronsim import CronSim

from pipeplan.config import Config

START = datetime(2025, 1, 1, 0, 0, 30, tzinfo=UTC)
FIELDS = (
    ["0", "*", "*/20", "5-5", "59/5", "10-40/15,7"],
    ["2", "*/6", "23/2", "3-3"],
    ["*", "*", "*", "1", "*/2", "L", "l,15", "LW", "1-31", "30,31", "29", "31/3", "L/2"],
    ["*", "*", "2", "feb,APR", "*/5", "6-6", "12/2"],
    [
        "*",
        "*",
        "5L",
        "7L,1L",
        "1#2",
        "0#5",
        "1#1,5L",
        "1,5#2",
        "7",
        "0-7",
        "5-7",
        "mon-fri",
        "*/2",
        "6/2",
        "1#2/2",
    ],
)


def prefect_times(schedule):
    from prefect.server.schemas.schedules import CronSchedule

    from pipeplan.flows.serve.deployment import prefect_schedule
    from pipeplan.flows.serve.timetable import Timetable

    timetable = Timetable.of(Config.model_validate({"schedule": schedule}))
    assert timetable.before(START) < START < timetable.after(START)
    on_server = CronSchedule(**prefect_schedule(timetable).model_dump())
    return asyncio.run(on_server.get_dates(6, START))


def test_prefect_is_given_the_line_in_its_own_spelling():
    from pipeplan.flows.serve.deployment import prefect_schedule
    from pipeplan.flows.serve.timetable import Timetable

    lines = ("0 2 * * 5L", "5-5 2 */15 * 7", "0 2 1 * mon")
    schedules = [prefect_schedule(Timetable(line, "UTC")) for line in lines]
    assert [(schedule.cron, schedule.day_or) for schedule in schedules] == [
        ("0 2 * * L5", False),
        ("5 2 1,16,31 * 0", False),
        ("0 2 1 * 1", True),
    ]


@pytest.mark.exhaustive
def test_the_last_friday_is_the_last_friday():
    times = prefect_times({"cron": "0 2 * * 5L", "timezone": "UTC"})
    assert [f"{time:%d %b %H}" for time in times[:3]] == ["31 Jan 02", "28 Feb 02", "28 Mar 02"]


@pytest.mark.exhaustive
def test_a_line_is_refused_or_else_runs_when_cron_would():
    draw, lines, accepted = random.Random(1), 3000, 0
    for _ in range(lines):
        schedule = {"cron": " ".join(map(draw.choice, FIELDS)), "timezone": "UTC"}
        try:
            Config.model_validate({"schedule": schedule})
        except ValueError:
            continue
        accepted += 1
        assert prefect_times(schedule) == list(islice(CronSim(schedule["cron"], START), 6)), schedule
    assert accepted > lines / 2


@pytest.mark.parametrize("cron", ["0 2 LW * *", "0 2 * * 1,5L", "0 2 15 * 1#2"])
def test_a_line_that_prefect_cannot_follow_is_refused(cron):
    with pytest.raises(ValueError, match=r"cannot (schedule|be mixed)"):
        Config.model_validate({"schedule": {"cron": cron}})
