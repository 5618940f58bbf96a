"""Parsing numbers, deciding their decimal mark, and converting units."""

from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from tests.support.files import listed, read_cells


def costs(cells, **settings):
    return listed(read_cells("failures", {"cost": cells}, **settings).frame["cost"])


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "1234.5",
            "1234,5",
            "1,234.5",
            "1.234,50",
            "1 234,5",
            "1\xa0234,5",
            "1\u202f234.5",
            "1'234.5",
            "+1234.5",
        ),
        *("1.2345e3", "1,2345E+03", "$1,234.50", "1 234,50 €", 1234.5, Decimal("1234.500")),
    ],
)
def test_a_number_in_any_form(cell):
    assert costs([cell]) == [1234.5]


def test_signs_and_millions():
    flows = read_cells("flows", {"inlet": ["−5", "(5.5)", "1,234,567", "-.5"]}).frame
    assert listed(flows["inlet"]) == [-5, -5.5, 1234567, -0.5]


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=6),
    st.sampled_from([",.", ".,", " ,"]),
    st.integers(0, 3),
)
def test_a_column_is_read_rightly_or_asked_about(wholes, marks, decimals):
    truth = [whole / 10**decimals for whole in wholes]
    cells = [f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks)) for value in truth]
    try:
        found = costs(cells, point_is_decimal=False, rows_a_chunk=2)
    except DataError as error:
        assert "decimal" in str(error)
        found = costs(cells, decimal=marks[1])
    assert found == pytest.approx(truth)


def test_the_column_settles_a_doubtful_cell():
    assert costs(["1,234", "0,5"], rows_a_chunk=1) == [1.234, 0.5]
    assert costs(["1,234", "0.5"], rows_a_chunk=1) == [1234, 0.5]
    assert costs(["1.234", "0,5"], rows_a_chunk=1) == [1234, 0.5]
    assert costs(["1.234"]) == [1.234]


@pytest.mark.parametrize("rows_a_chunk", [1, 10])
@pytest.mark.parametrize("cells", [["7", "1,234"], ["0.5", "1.234", "0,5"]])
def test_a_doubt_names_place_and_setting(cells, rows_a_chunk):
    with pytest.raises(DataError, match=r"log, column cost, row 2: '1.234'.*decimal = "):
        costs(cells, rows_a_chunk=rows_a_chunk)


def test_a_typed_number_is_never_in_doubt():
    assert costs([1.234, "2,5"], point_is_decimal=False) == [1.234, 2.5]
    assert costs([1.234, "1.234"], decimal=",") == [1.234, 1234]
    assert costs(pd.Series([0.1], dtype="float32")) == [0.1]


def test_missing_values_and_sentinels():
    cells = [
        "",
        " ",
        "NA",
        "n/a",
        "NaN",
        "NULL",
        "<Null>",
        "-",
        "—",
        "н/д",
        None,
        "-9999",
        "-9999,0",
        -9999.0,
        "M",
    ]
    rows = read_cells("failures", {"cost": cells}, missing=[-9999, "M"])
    assert listed(rows.frame["cost"]) == [None] * len(cells)
    assert not rows.warnings


@pytest.mark.parametrize("cell", ["abc", "12,34,5", "1 2", "inf", "1e999", "12 lb", "0x10", "1_000", "=1+1"])
@pytest.mark.parametrize("settings", [{}, {"decimal": "."}])
def test_an_unreadable_number_rejects_only_a_row_that_needs_it(cell, settings):
    flows = read_cells("flows", {"inlet": ["2", cell]}, **settings)
    assert flows.rejected["row"].tolist() == [2]
    assets = read_cells("assets", {"length_m": ["2", cell]}, **settings)
    assert listed(assets.frame["length_m"]) == [2, None]
    assert f"column length_m, row 2: {cell!r}" in assets.warnings[0]


@pytest.mark.parametrize(
    ("table", "column", "unit", "cell", "expected"),
    [
        ("assets", "length_m", "km", "1,5", 1500),
        ("assets", "length_m", "miles", "2", 3218.688),
        ("assets", "length_m", "feet", "100", 30.48),
        ("assets", "diameter_mm", "inches", "6", 152.4),
        ("weather", "temperature_c", "°F", "-40", -40),
        ("weather", "temperature_c", "F", "122", 50),
        ("weather", "pressure_kpa", "hPa", "1013.25", 101.325),
        ("weather", "pressure_kpa", "мм рт. ст.", "760", 101.325),
        ("weather", "pressure_kpa", "inHg", "29.9213", 101.325),
        ("weather", "precipitation_mm", "in", "0.5", 12.7),
        ("weather", "humidity_pct", "percent", "45 %", 45),
    ],
)
def test_units_apply_after_sentinels(table, column, unit, cell, expected):
    frame = read_cells(table, {column: [cell, "-9999"]}, units={column: unit}, missing=[-9999]).frame
    assert listed(frame[column]) == [pytest.approx(expected, rel=1e-5), None]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"units": {"length_m": "hPa"}}, "not a unit of length_m"),
        ({"units": {"cost": "km"}}, "does not end in a unit"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"delimiter": ";;"}, "one character"),
        ({"date_format": "dd.mm.yyyy"}, "not a date format"),
        ({"columns": {"zone": "Z"}, "constants": {"zone": "a"}}, "both"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        ReadOptions(**settings)
