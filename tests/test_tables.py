"""The input columns' declarations are complete, and the checks follow them."""

import pytest

from pipeplan.config.units import unit_conversion
from pipeplan.tables import INPUT_TABLES, InputColumn
from tests.support.operators import Operator, count


@pytest.mark.parametrize("table", INPUT_TABLES)
def test_each_column_has_a_description_and_each_number_the_unit_that_its_name_says(table):
    for column in INPUT_TABLES[table]:
        assert column.description, column.name
        assert bool(column.unit) == (column.type == "number"), column.name
        try:
            unit_conversion(column.name, column.name.rpartition("_")[2])
        except ValueError:
            continue  # the name ends in no unit
        assert unit_conversion(column.name, column.unit) == (1, 0), column.name


@pytest.mark.parametrize("table", INPUT_TABLES)
def test_a_declaration_is_enough_for_a_column_to_be_read_converted_and_checked(tmp_path, monkeypatch, table):
    added = InputColumn("cover_mm", "number", "Depth of cover", unit="mm", limits=(0, 5000), essential=True)
    monkeypatch.setitem(INPUT_TABLES, table, (*INPUT_TABLES[table], added))
    usual = {"id": "A", "category": "main", "number": "1", "date": "2020-01-02", "instant": "2020-01-01"}
    required = [column for column in INPUT_TABLES[table] if column.required]
    header = ",".join(column.name for column in required)
    row = ",".join(column.choices[0] if column.choices else usual[column.type] for column in required)
    operator = Operator(tmp_path, tables=[])
    operator.classes = ""
    operator.write("assets", "asset_id,asset_class,installed_on,zone\nA,main,2000-01-01,main\n")
    operator.write(table, f"{header},cover_mm\n{row},1.5\n{row},6\n")
    operator.sources[table] += '\nunits = { cover_mm = "m" }'
    ingested = operator.ingest()
    assert getattr(operator.load(ingested), table)["cover_mm"].tolist() == [1500]
    assert count(ingested, table) == (1, 0, 1)
    assert "cover_mm is impossible, outside 0 to 5000" in ingested.rejected["reason"].item()
