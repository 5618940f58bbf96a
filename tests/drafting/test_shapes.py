"""Drafts from work orders, ages, yearly reports, tallies and findings. All the exports here are invented."""

import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import read_records
from tests.support.drafts import draft, draft_tables, table

AS_OF = date(2023, 1, 10)
DAYS = [f"2019-{month:02}-17" for month in range(1, 9)]
PUMPS = ["P1", "P2", "P3", "P4"]


def test_work_orders_alone_give_the_assets_and_a_question(tmp_path):
    orders = {
        "WONUM": range(700, 708),
        "ASSETNUM": PUMPS * 2,
        "WORKTYPE": ["PM", "CM", "EM", "INSP"] * 2,
        "STATUS": ["COMP"] * 6 + ["CAN", "WAPPR"],
        "REPORTDATE": DAYS,
        "ACTFINISH": DAYS,
    }
    config, _, [question] = draft_tables(tmp_path, {"mean a failure": ["EM"]}, export=table(orders))
    assert sorted(question.choices) == ["CM", "EM", "INSP", "PM"]
    records = read_records(config, AS_OF)
    assert records.assets["asset_id"].tolist() == PUMPS
    assert records.assets["installed_on"].isna().all()
    assert records.failures["asset"].tolist() == [2]
    assert records.maintenance["action"].tolist() == ["service"] * 4 + ["inspection"]
    assert config.observed_from == date(2019, 1, 1)  # with the first order, not the first failure


@pytest.mark.exhaustive
def test_notifications_are_not_all_failures(tmp_path):
    notes = {"Meldungsart": ["M1", "M2"] * 4, "Equipment": PUMPS * 2, "Stoerungsbeginn": DAYS}
    register = table({"Equipment": PUMPS, "Inbetriebnahme": 2001})
    config, _, _ = draft_tables(tmp_path, {"'Meldungsart'": ["M2"]}, a=register, b=table(notes))
    assert config.sources.failures.keep == {"Meldungsart": ["M2"]}


def test_events_that_nothing_names_are_asked_about_and_can_be_declined(tmp_path):
    tables = {"a": table({"Tag": PUMPS, "Built": 2001}), "b": table({"Tag": PUMPS * 2, "When": DAYS})}
    config, report, _ = draft_tables(tmp_path, {"Is each a failure": None}, **tables)
    assert config.sources.failures is None
    assert "Found no failures" in report


def test_ages_are_counted_back_from_the_end_of_the_logs(tmp_path):
    config, _, _ = draft_tables(
        tmp_path,
        fleet=table({"UnitID": [1, 2], "Age": [4, 12]}),
        fleet_maint=table({"timestamp": DAYS, "UnitID": [1, 2] * 4, "part": "seal"}),
        fleet_faults=table({"timestamp": DAYS[:2], "UnitID": 2}),
    )
    records = read_records(config, AS_OF)
    assert records.assets["installed_on"].dt.date.tolist() == [date(2015, 8, 17), date(2007, 8, 17)]
    assert (len(records.maintenance), len(records.failures)) == (8, 2)


@pytest.mark.exhaustive
def test_ages_that_the_logs_contradict_are_asked_about(tmp_path):
    fleet, faults = table({"UnitID": [1, 2], "Age": [0, 12]}), table({"Date": DAYS, "UnitID": [1, 2] * 4})
    with pytest.raises(ConfigError, match=r"age\.on: .*1 assets would have records from before"):
        draft_tables(tmp_path, fleet=fleet, faults=faults)


def test_yearly_reports_of_gas_systems(tmp_path):
    reports = {
        "Report year": [2019] * 3 + [2020] * 3,
        "Report No": range(900, 906),
        "Operator ID": [7, 7, 8] * 2,
        "St": ["OH", "KY", "OH"] * 2,
        "Miles of steel": 4,
        "Total miles": [10, 20, 30] * 2,
        "Corrosion leaks": [1, 0, 2, 1, None, 3],
        "Excavation leaks": 1,
        "Total leaks": [2, 1, 3, 2, 1, 4],
    }
    answers = {"counts are empty": "zero", "US gas rates": "us_gas_distribution"}
    config, _, _ = draft_tables(tmp_path, answers, gas_reports=table(reports))
    records = read_records(config, AS_OF)
    assert records.assets["asset_id"].tolist() == ["7-KY", "7-OH", "8-OH"]
    assert records.assets["length_m"][0] == pytest.approx(20 * 1609.344)
    by_cause = records.failure_counts.groupby("cause")["count"].agg(["sum", "size"])
    assert by_cause.to_dict("index") == {
        "corrosion": {"sum": 7, "size": 6},
        "excavation": {"sum": 6, "size": 6},
    }
    assert config.classes["pipe"].prior == "us_gas_distribution"
    assert config.classes["pipe"].policies.reliability_target.per_km


def test_tallies_ask_for_what_they_leave_out(tmp_path):
    def tally(stretch):
        return table(
            {
                "Dist. to U/S weld (m)": 1.5,
                "Odometer (m)": np.array([0, 12, 24, 36, 13.5, 30]) * stretch,
                "Joint length (m)": 12,
                "Feature": ["Girth weld"] * 4 + ["Corrosion", "Mill anomaly"],
                "Depth (mm)": [None] * 4 + [2.1, 0.7],
                "Depth (%)": [None] * 4 + [30, 10],
                "Length": [None] * 4 + [40, 20],
                "WT (mm)": 7.1,
                "SMYS (MPa)": 360,
            }
        )

    answers = {"diameter": 508, "operating pressure": 7, "On which day": date(2012, 5, 3)}
    answers |= {"unit of 'Length'": "mm", "Mill anomaly": "other"}
    config, _, _ = draft_tables(tmp_path, answers, ili_2012=tally(1), ili_20190914=tally(1.01))
    records = read_records(config, AS_OF)
    assert records.assets[["diameter_mm", "maop_mpa"]].to_numpy().tolist() == [[508, 7]]
    losses = records.features[records.features["kind"] == "metal_loss"]
    assert losses["inspected_on"].dt.date.tolist() == [date(2012, 5, 3), date(2019, 9, 14)]
    assert losses[["distance_m", "depth_pct", "length_mm"]].iloc[0].tolist() == [13.5, 30, 40]
    assert list(config.classes["line"].policies.chosen) == ["corrosion"]


@pytest.mark.exhaustive
def test_findings_ask_for_each_grades_deadline(tmp_path):
    found = {"Tag": PUMPS[:2], "Date found": DAYS[:2], "Grade": [1, 2], "Repair date": [DAYS[3], None]}
    answers = {"grade '1'": 0, "grade '2'": 180}
    config, _, _ = draft_tables(tmp_path, answers, a=table({"Tag": PUMPS, "Built": 2001}), b=table(found))
    assert config.findings.within_days == {"1": 0, "2": 180}
    assert read_records(config, AS_OF).findings["repaired_on"].isna().tolist() == [False, True]


@pytest.mark.parametrize(("days_apart", "target"), [(10, 0.1), (50, 0.5), (900, 0.9)])
def test_the_starter_target_leaves_weeks_between_inspections(tmp_path, days_apart, target):
    days = [date(1990, 1, 1) + timedelta(days=n * days_apart) for n in range(12)]
    faults = table({"Pump": "P1", "Date": days})
    config, _, _ = draft_tables(tmp_path, pumps=table({"Pump": ["P1"], "Built": 1980}), faults=faults)
    assert config.classes["equipment"].policies.reliability_target.target == target
    assert -np.log(target) * days_apart > 21


def drafted_from(folder, source, answers):
    for file in source.glob("*.csv"):
        shutil.copy(file, folder)
    config, _, asked = draft(folder, folder, answers=answers)
    assert len(asked) == len(answers)
    return config


@pytest.mark.exhaustive
def test_kitchener(tmp_path, shared):
    config = drafted_from(tmp_path, shared / "data/kitchener", {"'BREAK_TYPE'": ["MAIN"]})
    drafted = read_records(config, AS_OF)
    assert (len(drafted.assets), len(drafted.failures)) == (15_896, 1_980)  # as in the example
    assert config.observed_from == date(1997, 1, 1)
    assert config.sources.weather.columns["temperature_c"] == "avg_temperature"


@pytest.mark.exhaustive
def test_us_gas(tmp_path, shared):
    answers = {"counts are empty": "zero", "'SYSTEM_PART_INVOLVED'": ["MAIN"]}
    records = read_records(drafted_from(tmp_path, shared / "data/us_gas", answers), date(2024, 1, 1))
    reports = pd.read_csv(shared / "data/us_gas/annual_reports.csv")
    assert records.failure_counts["count"].sum() == reports.filter(like="LEAKS").sum().sum()
    assert len(records.assets) == len(reports.groupby(["OPERATOR_ID", "STOP"]))
    assert set(records.assets["zone"]) == set(reports["STOP"])


@pytest.mark.exhaustive
def test_types_of_work_are_known_by_their_values(tmp_path):
    work = {"BuildingID": 1, "Equipment": PUMPS * 2, "Done": DAYS, "Why": ["Preventive", "Breakdown"] * 4}
    config, _, _ = draft_tables(tmp_path, work=table(work))
    assert config.sources.assets.columns == {"asset_id": "Equipment"}
    assert config.sources.failures.keep == {"Why": ["Breakdown"]}
