"""An impossible number empties its cell, and keeps its row."""

import pytest

from pipeplan.tables import INPUT_TABLES
from tests.support.files import listed, read_cells
from tests.support.operators import Operator, count

BOUNDED = [
    (table, column)
    for table, columns in INPUT_TABLES.items()
    for column in columns
    if (column.non_negative or column.limits) and not (column.required or column.essential)
]


@pytest.mark.parametrize(("table", "column"), BOUNDED, ids=lambda part: getattr(part, "name", part))
def test_every_optional_number_is_emptied_with_a_warning(table, column):
    usual = {"id": "A", "category": "main", "number": "1", "date": "2020-01-02", "instant": "2020-01-01"}
    cells = {
        c.name: [c.choices[0] if c.choices else usual[c.type]] * 2 for c in INPUT_TABLES[table] if c.required
    }
    good, bad = (column.limits[1], column.limits[1] + 0.5) if column.limits else (3, -40.5)
    rows = read_cells(table, cells | {column.name: [str(good), str(bad)]})
    assert listed(rows.frame[column.name]) == [good, None]
    [warning] = rows.warnings
    assert f"column {column.name}, row 2: '{bad}' is" in warning


def test_a_credit_note_keeps_its_failure_and_a_bad_reading_warns_from_the_cache_too(tmp_path):
    operator = Operator(tmp_path, tables=["failures"])
    operator.add("failures", "A,2011-01-01,9,,-40.5")
    operator.write("readings", "asset_id,measured_at,power,humidity_pct\nA,2024-03-01,7,100.1\n")
    operator.ingest()
    ingested = operator.ingest()
    assert (count(ingested, "failures"), count(ingested, "readings")) == ((4, 0, 0), (1, 0, 0))
    assert sum("taken as empty" in warning for warning in ingested.warnings) == 2


def test_a_column_in_the_wrong_unit_is_no_stray_cell(tmp_path):
    operator = Operator(tmp_path, tables=[])
    days = "".join(f"north,2023-07-{day:02},{45 + day}\n" for day in range(1, 32))
    operator.write("weather", f"zone,date,temperature_c\n{days}")
    ingested = operator.ingest()
    assert count(ingested, "weather") == (15, 0, 16)
    assert any("hotter than any climate" in warning for warning in ingested.warnings)
