"""Registers of ages or of logged ids, and several work orders on one visit."""

from datetime import date

import pandas as pd
import pytest

from pipeplan.config import load_config
from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import inspect_sources, read_records

AS_OF = date(2022, 1, 1)
REGISTER = '[sources.assets]\nfile = "units.csv"\nconstants = { asset_class = "pump", zone = "north" }\n'


def read(folder, settings, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    (folder / "pipeplan.toml").write_text(REGISTER + settings)
    config = load_config(folder / "pipeplan.toml")
    ingested = inspect_sources(config, AS_OF)
    counts = {one.source: (one.read, one.loaded, one.filtered, one.rejected) for one in ingested.counts}
    return read_records(config, AS_OF), counts, " ".join(ingested.warnings)


@pytest.mark.parametrize(("unit", "age"), [("years", "8"), ("months", "96"), ("days", '"2,922"')])
def test_an_age_gives_the_install_date(tmp_path, unit, age):
    records, _, warnings = read(
        tmp_path,
        f'columns.asset_id = "tag"\nage = {{ column = "old", on = 2021-03-01, unit = "{unit}" }}',
        units=f"tag,old\nA,{age}\nB,0\nC,\nD,-2\nE,new\n",
    )
    days = records.assets["installed_on"]
    assert days[:2].tolist() == [pd.Timestamp("2013-03-01"), pd.Timestamp("2021-03-01")]
    assert days[2:].isna().tolist() == [True] * 3
    assert "row 5: '-2' is not an age" in warnings
    assert "2 such asset(s)" in warnings


def test_an_age_and_an_install_date_exclude_each_other(tmp_path):
    with pytest.raises(ConfigError, match="age gives installed_on"):
        read(tmp_path, 'columns.installed_on = "laid"\nage = { column = "old", on = 2021-03-01 }')


def test_the_logs_name_the_assets(tmp_path):
    records, counts, _ = read(
        tmp_path,
        'from_log = true\ncolumns = { asset_id = "tag", material = "made of" }\n'
        '[sources.failures]\nfile = "trips.csv"',
        units="tag,made of\nB,\nA,steel\nB,bronze\n",
        trips="asset_id,failed_on\nC,2020-05-14\nC,2021-05-14\nA,2021-06-14\n",
    )
    described = records.assets[["asset_id", "material", "zone"]].fillna("").to_numpy().tolist()
    assert described == [["A", "steel", "north"], ["B", "bronze", "north"], ["C", "", "north"]]
    assert (counts["assets"], counts["failures"]) == ((4, 3, 1, 0), (3, 3, 0, 0))


def test_the_orders_of_one_visit_add_up(tmp_path):
    records, counts, _ = read(
        tmp_path,
        '[sources.maintenance]\nfile = "orders.csv"',
        units="asset_id,installed_on\nA,2001\nB,2002\n",
        orders="asset_id,done_on,action,cost,work_hours\n"
        "A,2020-04-14,service,30,\nB,2020-04-14,service,7,1\nA,2020-04-14,service,,2\n"
        "A,2020-04-14,inspection,5,\nA,2020-04-14,service,400,1.5\nB,2020-04-14,service,7,1\n"
        "B,2021-04-14,service,1,\nB,2021-04-14,service,2,\n",
    )
    visits = records.maintenance[["action", "cost", "work_hours"]].fillna(-1).to_numpy().tolist()
    assert visits == [["inspection", 5, -1], ["service", 430, 3.5], ["service", 7, 1], ["service", 3, -1]]
    assert counts["maintenance"] == (8, 4, 3, 1)  # the row that was exported twice counts once


def test_order_numbers_tell_equal_orders_apart(tmp_path):
    records, counts, _ = read(
        tmp_path,
        '[sources.maintenance]\nfile = "orders.csv"',
        units="asset_id,installed_on\nA,2001\n",
        orders="asset_id,done_on,action,cost,order_id\nA,2020-04-14,service,50,1\nA,2020-04-14,service,50,2\n",
    )
    assert records.maintenance["cost"].tolist() == [100]
    assert counts["maintenance"] == (2, 1, 1, 0)
