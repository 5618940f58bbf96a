"""Earlier forecasts are kept, and are compared with the failures that then happened."""

from datetime import date

import pandas as pd
import pytest

from pipeplan import write_report
from pipeplan.config import ClassConfig
from pipeplan.records import Records
from pipeplan.report.published import published_run
from pipeplan.report.track_record import ForecastCheck, forecast_checks
from pipeplan.report.trust import trust
from tests.support.networks import Network, night

ASSETS = pd.DataFrame({"asset_id": ["old", "new"], "installed_on": ["1990-01-01", "2023-06-01"]})


def checks(as_of, forecasts, **tables):
    rows = pd.DataFrame(
        {"as_of": pd.to_datetime(list(forecasts)), "expected_failures_12m": forecasts.values()}
    )
    found = forecast_checks("main", ClassConfig(), rows, Records.from_frames(as_of, ASSETS, **tables))
    return [
        (str(each.first_day.date()), str(each.last_day.date()), each.expected, each.seen) for each in found
    ]


@pytest.mark.exhaustive
def test_a_published_forecast_meets_the_failures_of_its_year(tmp_path, database_url):
    network = Network(tmp_path, database_url, mains=6, valves=0)
    network.run()
    expected = network.view("current_risk")["expected_failures_12m"].sum()
    network.add("failures", asset_id="M001", failed_on=[str(night(day)) for day in range(4, 400, 40)])
    network.run(400)
    (check,) = network.read(
        lambda connection: trust(connection, network.config, published_run(connection))
    ).checks
    assert (check.expected, check.seen, check.verdict) == (pytest.approx(expected), 10, "more")
    write_report(network.config, tmp_path / "report.html")
    assert "2024-03-01 to 2025-02-28" in (tmp_path / "report.html").read_text()


def test_years_do_not_overlap_and_count_only_what_was_forecast():
    failures = pd.DataFrame(
        [
            ("old", "2022-12-31", "occurred"),
            ("old", "2023-01-01", "found"),
            ("old", "2023-05-01", "false_alarm"),
            ("new", "2023-08-01", "occurred"),  # laid after the forecast
            ("old", "2024-01-01", "occurred"),
        ],
        columns=["asset_id", "failed_on", "kind"],
    )
    forecasts = {"2022-01-01": 5.0, "2022-07-01": 6.0, "2023-01-01": 7.0, "2023-07-01": 8.0}
    assert checks(date(2024, 2, 1), forecasts, failures=failures) == [
        ("2023-01-01", "2023-12-31", 7, 1),
        ("2022-01-01", "2022-12-31", 5, 1),
    ]


def test_part_of_a_year_gets_its_share_once_a_month_has_passed():
    assert checks(date(2023, 1, 30), {"2023-01-01": 365.0}) == []
    assert checks(date(2023, 2, 1), {"2023-01-01": 365.0}) == [("2023-01-01", "2023-01-31", 31, 0)]


def test_counts_are_compared_only_as_far_as_they_have_been_reported():
    counts = pd.DataFrame(
        {"asset_id": "old", "period_start": ["2021-01-01", "2022-01-01"], "count": [365, 730]}
    ).assign(period_end=["2021-12-31", "2022-12-31"])
    forecasts = {"2021-02-01": 400.0, "2022-06-01": 500.0}
    assert checks(date(2023, 9, 1), forecasts, failure_counts=counts) == [
        ("2021-02-01", "2022-01-31", 400, pytest.approx(334 + 2 * 31))
    ]


@pytest.mark.parametrize(
    ("expected", "seen", "verdict"),
    [(2, 5, "close"), (2, 6, "more"), (2, 0, "close"), (1000, 1200, "close"), (1000, 790, "fewer")],
)
def test_a_miss_is_beyond_chance_and_large_enough_to_matter(expected, seen, verdict):
    assert ForecastCheck("main", None, None, expected, seen, True).verdict == verdict
    assert ForecastCheck("main", None, None, expected, seen, False).verdict == "early"
