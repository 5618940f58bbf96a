"""Units, durations and times of day that are written inside cells."""

from datetime import time, timedelta

import pytest

from tests.support.files import listed, read_cells

INCH = 25.4


@pytest.mark.parametrize(
    ("table", "column", "expected"),
    [
        (
            "assets",
            "length_m",
            {"120 m": 120, "1.5km": 1500, "10 ft": 3.048, "10'": 3.048, "12' 6\"": 3.81, "7": 7},
        ),
        ("assets", "length_m", {"1,5 км": 1500, "1 200 м": 1200, "2,125 km": 2125}),
        (
            "assets",
            "diameter_mm",
            {"150 mm": 150, '6"': 6 * INCH, '1 1/2"': 1.5 * INCH, "¾ in": 0.75 * INCH, "DN200": 200},
        ),
        ("weather", "temperature_c", {"-5 °C": -5, "41°F": 5, "−3.5°C": -3.5}),
        ("weather", "precipitation_mm", {"T": 0, "trace": 0, "0.5 in": 12.7}),
        (
            "failures",
            "repair_hours",
            {"2:30": 2.5, "36:15:00": 36.25, "2h 30m": 2.5, "90 min": 1.5, "1.5 hrs": 1.5, "PT1H15M": 1.25},
        ),
        ("failures", "repair_hours", {time(2, 30): 2.5, timedelta(days=1, hours=2): 26, 3: 3, "2 days": 48}),
        ("failures", "cost", {"1,250.50 USD": 1250.5, "40 usd": 40, "7": 7}),
        ("flows", "inlet", {"100 m3/h": 100, "99.5 m3/h": 99.5}),
    ],
)
def test_a_cell_is_converted_from_the_unit_that_it_names(table, column, expected):
    rows = read_cells(table, {column: list(expected)}, attributes=["diameter_mm"] * (table == "assets"))
    assert listed(rows.frame[column]) == pytest.approx(list(expected.values()))
    assert not rows.warnings


def test_a_cells_own_unit_outranks_the_sources():
    rows = read_cells("assets", {"length_m": ["10", "10 m"]}, units={"length_m": "ft"})
    assert listed(rows.frame["length_m"]) == pytest.approx([3.048, 10])


@pytest.mark.parametrize(
    ("column", "cells", "settings"),
    [
        ("cost", ["5 USD", "5 EUR"], {}),
        ("cost", ["5k", "2:30"], {}),
        ("repair_hours", ["2:75", "3 km"], {}),
        ("repair_hours", ["2:30"], {"units": {"repair_hours": "minutes"}}),
    ],
)
def test_a_unit_that_cannot_be_converted_empties_its_cell(column, cells, settings):
    rows = read_cells("failures", {column: cells}, **settings)
    assert listed(rows.frame[column]) == [None] * len(cells)
    assert "is not a number" in rows.warnings[0]


def test_tenths_are_a_unit():
    rows = read_cells("weather", {"temperature_c": ["-52", "320"]}, units={"temperature_c": "0.1 F"})
    assert listed(rows.frame["temperature_c"]) == pytest.approx([(-5.2 - 32) / 1.8, 0])


def test_an_hour_needs_no_minutes():
    cells = [
        *("14/03/2020 3 PM", "14/03/20 15", "2020-03-14T15", "14.03.2020 15h00", "3:00 pm 14/03/2020"),
        *("Mar 14, 2020 at 3 p.m.", "14 Mar 2020 3pm", "3 PM, 14 March 2020"),
    ]
    assert set(listed(read_cells("flows", {"measured_at": cells}).frame["measured_at"])) == {
        "2020-03-14 15:00:00"
    }
    others = read_cells("flows", {"measured_at": ["14 Mar 20", "2020-03-14 12 AM", "2020-03-14 25"]})
    assert listed(others.frame["measured_at"]) == ["2020-03-14", "2020-03-14"]
    assert others.rejected["row"].tolist() == [3]


def test_a_column_of_dates_in_an_unknown_form_asks_for_date_format():
    rows = read_cells("flows", {"measured_at": [f"2020 day {n}" for n in range(100, 105)]})
    assert "Set date_format" in rows.warnings[0]


@pytest.mark.parametrize(
    "parts",
    [
        {"Date": ["14/03/2020"], "Time": ["3 PM"]},
        {"Date": ["20200314"], "Hour": ["15"]},
        {"Y": [2020], "M": [3], "D": [14], "H": [15], "N": [0]},
        {"M": ["March"], "D": ["14"], "Y": ["2020"], "T": [time(15)]},
    ],
)
def test_a_date_and_its_time_are_joined_from_their_columns(parts):
    rows = read_cells("flows", parts, columns={"measured_at": list(parts)})
    assert listed(rows.frame["measured_at"]) == ["2020-03-14 15:00:00"]
