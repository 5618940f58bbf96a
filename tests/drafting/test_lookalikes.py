"""Columns and rows that only look like ours are not taken for them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeplan.ingest.ingestion import read_records
from tests.support.drafts import draft_tables, table

IDS, DAYS = ["P1", "P2", "P3", "P4"], ["2015-03-14", "2016-04-15", "2017-05-16", "2018-06-17"]
PIPES = {"pipe_id": IDS, "installed": [1950, 1960, 1970, 1980]}
LOG = {"pipe_id": IDS, "date": DAYS}
MEANS = np.array([-4.5, 2.5, 11.5, 19.5])


@pytest.fixture
def drafted(tmp_path):
    """Return the records, the report and the questions of a draft. The register is PIPES unless given."""

    def run(answers=None, **tables):
        texts = {name: table(columns) for name, columns in ({"pipes": PIPES} | tables).items()}
        config, report, asked = draft_tables(tmp_path, answers, **texts)
        return read_records(config, date(2021, 1, 1)), report, asked

    return run


def test_milliseconds_before_1970_are_dates_and_no_placeholders(drafted):
    laid = pd.to_datetime(["1951-05-24", "1969-12-06", "1970-02-01", "1988-01-01"])
    records, _, _ = drafted(pipes=PIPES | {"installed": laid.as_unit("ms").astype("int64")})
    assert records.assets["installed_on"].tolist() == laid.tolist()


def test_a_column_of_units_converts_each_row(drafted):
    sizes = {"DIAMETER": [4, 100, 6, 63], "DIAM_UNIT": ["I", "MM", "I", "MM"], "Length": 2, "UOM": "KM"}
    records, _, asked = drafted(pipes=PIPES | sizes)
    assert records.assets["diameter_mm"].tolist() == pytest.approx([101.6, 100, 152.4, 63])
    assert (set(records.assets["length_m"]), asked) == ({2000}, [])


def test_bores_in_two_units_are_named(drafted):
    assert "2 values of 'Diameter' are 12 or less" in drafted(pipes=PIPES | {"Diameter": [4, 100, 6, 150]})[1]


def test_a_bare_length_beside_american_dates_is_a_question(drafted):
    records, _, _ = drafted({"as in the US": "ft"}, pipes=PIPES | {"installed": "06/15/1970", "Length": 1000})
    assert records.assets["length_m"].tolist() == pytest.approx([304.8] * 4)


def test_a_registers_plans_and_totals_are_not_its_history(drafted):
    further = {
        "HCA Length (mi)": 0.1,
        "Segment Length (ft)": 1000,
        "Expected retirement": [2010, 2011, 2012, 2013],
        "Replacement Year": [2014, 2015, 2016, 2017],
        "Number of Breaks": [0, 2, 1, 0],
    }
    records, report, _ = drafted(pipes=PIPES | further, breaks=LOG)
    assert records.assets["length_m"].tolist() == pytest.approx([304.8] * 4)
    assert records.assets["retired_on"].isna().all()
    assert (len(records.failures), "failure_counts" in report) == (4, False)


def test_years_under_an_unknown_header_are_named(drafted):
    _, report, _ = drafted(pipes={"pipe_id": IDS, "length_m": 90, "Rakennusvuosi": PIPES["installed"]})
    assert "'Rakennusvuosi' may be installed_on" in report


@pytest.mark.parametrize(
    "column",
    [
        {"Cancelled": ["N", "Y", "N", "Y"]},
        {"Leak Confirmed": ["Yes", "No", "Yes", "No"]},
        {"Outage Type": ["Forced", "Planned", "Forced", "Planned"]},
    ],
)
def test_rows_that_are_no_failures(drafted, column):
    records, _, _ = drafted({"mean a failure": ["Forced"]}, breaks=LOG | column)
    assert records.failures["failed_on"].dt.year.tolist() == [2015, 2017]


def test_leak_surveys_are_inspections(drafted):
    records, _, _ = drafted(leak_surveys={"pipe_id": IDS, "Survey Date": DAYS, "Leaks Found": 0})
    assert (len(records.failures), records.maintenance["action"].tolist()) == (0, ["inspection"] * 4)


@pytest.mark.parametrize(
    ("column", "questions"),
    [
        ({"Status": ["Complete", "On Hold", "Not Started", "Deferred"]}, 0),
        ({"Status": ["Closed", "Parked", "With planner", "Parked"]}, 1),
        ({"Completed": ["Y", "N", "N", "N"]}, 0),
    ],
)
def test_work_that_was_not_done(drafted, column, questions):
    records, _, asked = drafted({"was done": ["Closed"]}, inspections=LOG | column)
    assert (records.maintenance["done_on"].dt.year.tolist(), len(asked)) == ([2015], questions)


def test_types_of_work_are_known_by_their_values_and_costs_add_up(drafted):
    orders = {
        "EntityType": "WMAIN",
        "Nature": ["Main Break", "Leak Survey", "Fuite", "Flushing"],
        "ACTLABCOST": [100.5, 20, None, 5],
        "ACTMATCOST": [40, None, None, 1],
        "ESTLABCOST": 999,
    }
    records, _, _ = drafted(workorders=LOG | orders)
    assert records.failures["cost"].fillna(-1).tolist() == [140.5, -1]
    assert records.maintenance[["action", "cost"]].to_numpy().tolist() == [["inspection", 20], ["service", 6]]


@pytest.mark.parametrize(
    "columns",
    [
        {"tempmax": MEANS + 6, "tempmin": MEANS - 2, "temp": MEANS},
        {"Dew Point Temperature": MEANS - 5, "Dry Bulb Temperature": MEANS},
        {"Bodentemperatur": MEANS + 3, "Lufttemperatur": MEANS},
        {"MinTemp": MEANS - 4, "MaxTemp": MEANS + 4, "Temp9am": MEANS - 2, "Temp3pm": MEANS + 3},
        {"Температура вдень": MEANS + 4, "Температура вночі": MEANS - 4},
        {"temperature_2m_mean": MEANS * 1.8 + 32},
        {"temperature_2m_mean_era5 (°C)": MEANS},
        {
            "id": "USW00094728",
            "prcp": 0,
            "tmax": (MEANS * 10 + 40).astype(int),
            "tmin": (MEANS * 10 - 40).astype(int),
        },
    ],
)
def test_the_airs_mean_is_found(drafted, columns):
    records, _, _ = drafted({"Which units": "ghcn_daily"}, weather={"date": DAYS} | columns)
    assert records.weather["temperature_c"].tolist() == pytest.approx(MEANS)


@pytest.mark.parametrize("header", ["Soil Temp", "Maximum temperature"])
def test_another_temperature_is_left_unused(drafted, header):
    records, report, _ = drafted(weather={"date": DAYS, header: MEANS, "Rain": [0, 1.5, 99.99, 3]})
    assert records.weather["temperature_c"].isna().all()
    assert records.weather["precipitation_mm"].fillna(-1).tolist() == [0, 1.5, -1, 3]
    assert f"'{header}' may be temperature_c" in report


def test_ghcn_daily_from_its_web_service(drafted):
    values = {"datatype": ["TMAX", "TMIN", "PRCP", "TAVG"], "value": [104, -22, 53, 300]}
    rows = {
        "date": "2019-01-13T00:00:00",
        "station": "GHCND:USW00094728",
        "attributes": [",,W,"] * 3 + [",X,W,"],
    }
    records, _, _ = drafted({"Which units": "ghcn_daily"}, noaa=rows | values)
    assert records.weather[["temperature_c", "precipitation_mm"]].iloc[0].tolist() == pytest.approx(
        [4.1, 5.3]
    )


@pytest.mark.parametrize(
    "quality",
    [
        {"Quality": [0, 0, 1, 0], "OPCQuality": [192, 192, 24, 192]},
        {"status": [0, 0, -246, 0]},
        {"Validity": [1, 1, 0, 1]},
    ],
)
def test_historians_codes_for_a_good_value(drafted, quality):
    rows = {"Tag": ["P1_FLOW_IN", "P1_FLOW_OUT"] * 2, "Time": np.repeat(DAYS[:2], 2), "Value": [10, 9, 0, 9]}
    assert drafted(export=rows | quality)[0].flows["inlet"].tolist() == [10]


def test_a_plain_table_of_flows_has_pressures_and_a_quality(drafted):
    rows = {"pipe_id": "P1", "Time": DAYS, "Inlet P": 55.5, "Outlet Temp": 9.5, "Inlet Flow Rate": 10}
    records, _, _ = drafted(flows=rows | {"Outlet Flow Rate": 9, "Quality": ["Good", "Bad", "Good", "Bad"]})
    assert records.flows[["inlet", "outlet"]].to_numpy().tolist() == [[10, 9]] * 2


@pytest.mark.parametrize(
    ("inlet", "outlet", "doubt"),
    [(np.arange(30) + 900, np.arange(30) + 890, "running total"), (10, 240, "24 times the inlet")],
)
def test_flows_that_cannot_be_compared_are_named(drafted, inlet, outlet, doubt):
    rows = {
        "pipe_id": "P1",
        "Time": pd.date_range("2020-01-01", periods=30),
        "Inlet": inlet,
        "Outlet": outlet,
    }
    assert doubt in drafted(flows=rows)[1]


@pytest.mark.parametrize(
    "columns",
    [
        {"mean depth [%]": [None, 10], "peak depth [%]": [None, 25], "clock": [None, "4:30"]},
        {"Depth (mm)": [None, 2.5], "Orientation": [None, 135]},
        {"Depth": [None, 2.5], "clock": [None, 4.5]},
        {"Depth": [None, "25%"], "clock": [None, 4.5], "distance [m]": ["0 m", "6.1 m"]},
        {"Глубина, %": [None, 25], "Угол, час": [None, 4.5], "event": ["Поперечный шов", "Потеря металла"]},
    ],
)
def test_a_defect_has_its_deepest_point_as_a_share_of_the_wall(drafted, columns):
    line = {"pipe_id": ["L1"], "installed": 1970, "diameter_mm": 610, "maop_mpa": 7, "smys_mpa": 360}
    tally = {"distance [m]": [0, 6.1], "event": ["Girth Weld", "Metal Loss"], "wall [mm]": 10}
    records, _, _ = drafted({"or a length": "mm"}, pipes=line, run_20190514=tally | columns)
    assert records.features[["kind", "depth_pct", "clock"]].iloc[1].tolist() == ["metal_loss", 25, 4.5]


def test_a_stray_word_does_not_hide_a_column_of_one_number(drafted):
    pipes = {"pipe_id": [*IDS, "P5"], "installed": 1970, "Diameter (mm)": ["see plan", *[150] * 4]}
    assert drafted(pipes=pipes)[0].assets["diameter_mm"].tolist()[1:] == [150] * 4
