"""A column is judged by its values as well as its name. All the exports here are invented."""

from datetime import date

import pytest

from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import read_records
from tests.support.drafts import draft_tables, table

AS_OF = date(2023, 1, 10)
TAGS = [f"W-{n}" for n in range(40)]
DAYS = [f"{2012 + n}-04-{14 + n}" for n in range(8)]
MAINS = table({"FID": range(1, 41), "Main No": TAGS, "Laid": 1960, "Material": ["CI", "PE"] * 20})
BURSTS = table({"Main No": TAGS[:8], "Burst date": DAYS})


@pytest.mark.parametrize("counter", ["FID", "ID", "", "Row"])
def test_row_counters_are_not_joined(tmp_path, counter):
    bursts = table({counter: range(1, 9), "Burst date": DAYS[:1] * 2 + DAYS[2:], "Street": "High St"})
    config, report, _ = draft_tables(tmp_path, mains=MAINS, bursts=bursts)
    assert config.sources.assets.columns["asset_id"] == "Main No"
    assert "asset_id" not in config.sources.failures.columns
    assert "a place ('Street') but no id" in report
    assert config.classes["pipe"].group_by == []  # or no failure would fit one group
    if counter:
        records = read_records(config, AS_OF)
        assert (len(records.failures), len(records.group_failures)) == (0, 8)  # both of the first day


def test_a_log_that_numbers_its_rows_under_the_registers_header_is_asked_about(tmp_path):
    mains = table({"FACILITYID": range(100, 140), "Laid": 1960})
    with pytest.raises(ConfigError, match="so would any small numbers"):
        draft_tables(tmp_path, mains=mains, leaks=table({"FACILITYID": range(110, 118), "Date": DAYS}))


@pytest.mark.exhaustive
def test_ids_that_never_match_are_asked_about(tmp_path):
    with pytest.raises(ConfigError, match=r"No value of 'Main No', such as 'w0'"):
        draft_tables(tmp_path, mains=MAINS, bursts=BURSTS.replace("W-", "w"))


def test_a_mostly_empty_column_is_no_key_and_no_date(tmp_path):
    few = [None] * 36
    mains = {"Pipe ID": [*"abcd", *few], "Name": TAGS, "Install date": DAYS[:4] + few, "Year laid": 1960}
    config, _, _ = draft_tables(tmp_path, mains=table(mains))
    assert config.sources.assets.columns == {"asset_id": "Name", "installed_on": "Year laid"}


@pytest.mark.parametrize(
    ("dates", "chosen"),
    [
        ({"Break year": range(2012, 2020), "When": DAYS}, "When"),
        ({"Year": 2015, "Month": range(1, 9), "Day": 20}, ["Year", "Month", "Day"]),
        ({"Leak repaired date": DAYS, "Last edited date": DAYS, "Date reported": DAYS}, "Date reported"),
    ],
)
@pytest.mark.exhaustive
def test_the_day_of_a_failure(tmp_path, dates, chosen):
    config, _, _ = draft_tables(tmp_path, mains=MAINS, bursts=table({"Main No": TAGS[:8], **dates}))
    assert config.sources.failures.columns["failed_on"] == chosen


@pytest.mark.parametrize("first", [310_000_000_017, 41_250, 2_001, 20_150_114])
def test_numbers_are_no_dates_and_work_is_dated_by_its_finish(tmp_path, first):
    numbers = range(first, first + 8)
    work = {"Maintenance item": numbers, "Entered on": DAYS, "Start": DAYS, "Finish": DAYS}
    costs = {"Cost centre": 4100, "Total planned cost": 10, "Actual cost": 12}
    orders = table({"Main No": TAGS[:8], **work, **costs})
    config, _, _ = draft_tables(tmp_path, mains=MAINS, bursts=BURSTS, orders=orders)
    expected = {"asset_id": "Main No", "done_on": "Finish", "cost": "Actual cost"}
    assert config.sources.maintenance.columns == expected


def test_free_text_is_no_kind(tmp_path):
    said = [f"crew {n} found the joint weeping" for n in range(7)] + ["no leak found at first, later burst"]
    bursts = table({"Main No": TAGS[:8], "Burst date": DAYS, "Outcome": said})
    config, _, _ = draft_tables(tmp_path, mains=MAINS, bursts=bursts)
    assert "kind" not in config.sources.failures.columns


def test_tied_columns_are_asked_about_only_if_they_differ(tmp_path):
    mains = table({"Main No": TAGS, "Year laid": 1960, "Year built": 1985, "Pipe length m": 90, "Len m": 91})
    config, report, asked = draft_tables(
        tmp_path, {"Which column is installed_on": "Year built"}, mains=mains
    )
    assert [list(question.choices) for question in asked] == [["Year laid", "Year built"]]
    assert config.sources.assets.columns["installed_on"] == "Year built"
    assert "'Len m' was taken for length_m, rather than 'Pipe length m'" in report


@pytest.mark.parametrize(
    ("columns", "choices", "metres"),
    [
        ({"MAIN_LENGT": 250, "DIAM": [8, 24] * 20}, ["ft"], 76.2),
        ({"Longueur": 0.4}, ["km"], 400),
        ({"Length": 250, "Diameter": 150}, [], 250),
        ({"miles": 2, "Size": '6"'}, [], 3218.688),
    ],
)
@pytest.mark.exhaustive
def test_the_unit_of_a_length_is_asked_for_where_metres_are_in_doubt(tmp_path, columns, choices, metres):
    mains = table({"Main No": TAGS, "Laid": 1960, **columns})
    config, _, asked = draft_tables(tmp_path, {"What is its unit": next(iter(choices), None)}, mains=mains)
    assert [question.choices[0] for question in asked] == choices
    assert read_records(config, AS_OF).assets["length_m"][0] == pytest.approx(metres)


def test_likely_columns_that_are_left_unused_are_named(tmp_path):
    mains = table({"Main No": TAGS, "Accepted date": DAYS * 5, "Length": [5] + [None] * 39})
    config, report, _ = draft_tables(tmp_path, mains=mains)
    assert "'Length' may be length_m, but was left unused, as it is mostly empty" in report
    assert "'Accepted date' may be installed_on, but was left unused" in report
    assert read_records(config, AS_OF).assets["installed_on"].isna().sum() == 40


def test_a_machines_temperature_is_not_the_weather(tmp_path):
    logger = table({"Time": DAYS, "Motor current": 11.5, "Temperature": 45.5})
    config, report, _ = draft_tables(tmp_path, mains=MAINS, logger=logger)
    assert config.sources.weather is None
    assert "logger.csv looks like a machine's readings" in report


@pytest.mark.exhaustive
def test_the_weather_is_matched_by_the_values_that_it_shares(tmp_path):
    mains = table({"Main No": TAGS, "Laid": 1960, "Area": ["Hill", "Dale"] * 20, "Pressure zone": "Z1"})
    weather = table({"site": ["Hill"] * 8 + ["Dale"] * 8, "date": DAYS * 2, "temp": 4.5})
    config, _, _ = draft_tables(tmp_path, mains=mains, weather=weather)
    assert (config.sources.assets.columns["zone"], config.sources.weather.columns["zone"]) == ("Area", "site")


@pytest.mark.exhaustive
def test_the_register_is_the_one_that_the_log_names_and_a_log_may_be_in_parts(tmp_path):
    config, report, _ = draft_tables(
        tmp_path,
        assets=MAINS.replace("W-", "H-"),
        export=MAINS,
        bursts_2019=BURSTS,
        bursts_2020=BURSTS.replace("-04-", "-05-"),
    )
    assert [source.file.name for source in (config.sources.assets, config.sources.failures)] == [
        "export.csv",
        "bursts_*.csv",
    ]
    assert "assets.csv looks like assets too" in report


@pytest.mark.exhaustive
def test_a_key_of_two_columns(tmp_path):
    lines = table({"Line ID": ["A"] * 4 + ["B"] * 4, "Segment No": [1, 2, 3, 4] * 2, "Built": 1970})
    leaks = table({"Line": ["B", "A"], "Seg": [3, 3], "Date": DAYS[:2]})
    config, _, _ = draft_tables(tmp_path, lines=lines, leaks=leaks)
    records = read_records(config, AS_OF)
    assert records.assets["asset_id"][records.failures["asset"]].tolist() == ["A-3", "B-3"]


@pytest.mark.parametrize(("oldest", "undated"), [(1950, 4), (1905, 3)])
@pytest.mark.exhaustive
def test_placeholders_cost_no_asset_and_date_none(tmp_path, oldest, undated):
    years = [0, 9999, "pre-war", 1900, *range(oldest, oldest + 36)]
    config, _, _ = draft_tables(
        tmp_path, mains=table({"Main No": TAGS, "YR_INST": years, "DN": [0, 150] * 20})
    )
    assets = read_records(config, AS_OF).assets
    assert (len(assets), *assets[["installed_on", "diameter_mm"]].isna().sum()) == (40, undated, 20)
