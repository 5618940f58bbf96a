"""Which rows are loaded, filtered and rejected, and which records are warned of."""

import os
import pickle
import random
from datetime import date

import pytest

from pipeplan.config import load_config
from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import inspect_sources
from tests.support.operators import AS_OF, TABLES, Operator, assert_same_records, count, digests


@pytest.fixture
def operator(tmp_path):
    return Operator(tmp_path)


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return look(Operator(tmp_path_factory.mktemp("clean")))


def look(operator, as_of=AS_OF):
    return inspect_sources(operator.config, as_of)


def test_clean_records_load_whole_and_without_a_warning(operator):
    ingested = pickle.loads(pickle.dumps(operator.ingest()))
    assert [(partition.group, partition.assets) for partition in ingested.partitions] == [
        ("Cast iron", 2),
        ("steel", 2),
    ]
    assert ingested.warnings == ()
    records = operator.load(ingested)
    assert_same_records(records, operator.records())
    assert records.assets["asset_id"].tolist() == ["007", "A", "B", "C"]
    assert records.failures[["asset", "kind"]].values.tolist() == [
        [0, "occurred"],
        [1, "occurred"],
        [2, "prevented"],
    ]
    assert records.flows["inlet"].tolist() == [100, 101, 102, 50]
    assert (records.assets["observed_from"] == "2000-01-01").all()
    some = operator.load(ingested, ["holds"])
    assert (len(some), len(some.holds), len(some.flows)) == (4, 1, 0)
    assert some.flows.dtypes.equals(records.flows.dtypes)


@pytest.mark.parametrize(
    ("table", "line", "reason"),
    [
        ("assets", "D,main,2001-01-01,1999-01-01,5,north,steel,100", "retired_on is before"),
        ("assets", "D,main,2150-01-01,,5,north,steel,100", "in the future"),
        ("assets", "A,main,1950-01-01,2001-01-01,5,north,steel,100", "duplicate asset_id"),
        ("failures", "Z,2010-01-01,9,,", "unknown asset"),
        ("failures", "B,2004-12-31,9,,", "before the asset's installed_on"),
        ("failures", "C,2015-07-01,9,,", "after the asset's retired_on"),
        ("failures", "A,2150-01-01,9,,", "in the future"),
        ("failures", "A,2011-01-01,1,,", "duplicate failure_id"),
        ("failures", "A,2011-01-01,9,burst,", "codes.kind"),
        ("maintenance", "A,2021-01-01,painting", "codes.action"),
        ("maintenance", "A,2020-01-01,Inspection", "duplicate"),
        ("weather", "NORTH,2024-03-01,3", "duplicate"),
        ("flows", "A,2024-02-01 06:00:00,101,99.5", "duplicate"),
        ("flows", "C,2024-02-01 06:00:00,1,1", "after the asset's retired_on"),
        ("holds", "Z,2040-01-01,", "unknown asset"),
    ],
)
def test_a_senseless_row_is_rejected_with_its_reason_and_changes_nothing(
    tmp_path, before, table, line, reason
):
    operator = Operator(tmp_path, tables=[table])
    operator.add(table, line)
    ingested = look(operator)
    assert count(ingested, table) == (count(before, table)[0], 0, 1)
    [rejected] = ingested.rejected.to_dict("records")
    assert reason in rejected["reason"]
    assert (rejected["origin"], rejected["row"]) == (f"{table}.csv", TABLES[table].count("\n") + 1)
    assert line.split(",")[0].lower() in rejected["values"].lower()
    assert [partition.digests[table] for partition in ingested.partitions] == [
        partition.digests[table] for partition in before.partitions
    ]


def test_failures_on_one_day_are_told_apart_by_their_ids(operator):
    operator.add("failures", "A,2010-02-03,8,,900", "B,2020-01-01,,,", "B,2020-01-01,,,")
    operator.add("failures", "B,2005-01-01,10,,", "C,2015-06-30,11,,")
    ingested = look(operator)
    assert count(ingested, "failures") == (7, 0, 1)
    assert "give each a failure_id" in ingested.rejected["reason"].item()


def test_failures_on_one_day_are_told_apart_by_any_mapped_column(operator):
    lines = ["08:00,frost,5", "15:30,frost,5", "08:00,rust,5", "08:00,frost,6", "08:00,frost,5"]
    operator.write("failures", "asset_id,failed_on,cause,cost\nB,2019-05-05,,\n")
    operator.add("failures", *(f"A,2020-01-13 {line}" for line in lines))
    ingested = look(operator)
    assert count(ingested, "failures") == (5, 0, 1)
    assert ingested.rejected["row"].tolist() == [7]
    failures = operator.records().failures
    assert failures["failed_on"].astype(str).tolist() == ["2020-01-13"] * 4 + ["2019-05-05"]
    assert "failed_at" not in failures


def test_failures_of_undated_assets_are_loaded(operator):
    operator.add("assets", "D,main,,,5,north,steel,100", "V1,valve,,,,,,", "V2,valve,2001-01-01,,,,,")
    operator.add("failures", "D,2020-01-01,8,,", "V1,2020-01-01,9,,")
    assert count(look(operator), "failures") == (5, 0, 0)


def test_failures_outside_the_log_are_filtered(operator):
    operator.top = "observed_from = 2010-02-04\nobserved_until = 2023-12-24"
    operator.add("failures", "A,2023-12-25,8,,", "A,2010-02-04,9,,")
    ingested = look(operator)
    assert count(ingested, "failures") == (3, 2, 0)
    assert ingested.observed_until == date(2023, 12, 25)
    assert look(operator, date(2020, 1, 1)).observed_until == date(2020, 1, 1)


def test_nothing_dated_on_the_day_of_the_run_or_later_has_any_effect(operator, before):
    header, _, rows = TABLES["assets"].partition("\n")
    later = "".join(f"{name},main,2024-03-10,,9,NORTH,CAST IRON,80\n" for name in ("0", "A", "X", "Y"))
    operator.write("assets", f"{header}\n{later}" + rows.replace("2005-01-01,,", "2005-01-01,2024-03-10,"))
    operator.add("failures", "007,2024-03-10,1,,")
    operator.add("maintenance", "A,2024-03-10,replacement")
    operator.add("weather", "north,2024-03-10,4")
    operator.add("flows", "A,2024-03-10 00:00:00,1,1")
    ingested = look(operator)
    assert ingested.rejected.empty
    assert digests(ingested) == digests(before)


def test_the_order_of_rows_settles_neither_spellings_nor_duplicates(operator):
    operator.add(
        "assets", "D, MAIN,2001-01-01,,5,North,cast  IRON,100", "B,main,2005-01-01,,301,south,steel,150"
    )
    operator.add("assets", "E,main,2001-01-01,,5,north,,100")
    operator.add("failures", "B,2013-01-01,1,,", "A,2010-02-03,7,,")
    operator.add("flows", "B,2024-02-01 06:00:00,49,48")
    first = look(operator)
    assert [(partition.group, partition.assets) for partition in first.partitions] == [
        ("Cast iron", 3),
        ("steel", 2),
        ("unknown", 1),
    ]
    for seed in range(2):
        for table in TABLES:
            header, *lines = (operator.folder / f"{table}.csv").read_text().splitlines()
            random.Random(seed).shuffle(lines)
            operator.write(table, "\n".join([header, *lines, ""]))
        assert digests(look(operator)) == digests(first)


def test_a_group_is_named_by_its_values(operator):
    operator.classes = '[classes.Main]\ngroup_by = ["zone", "diameter_mm"]'
    assert operator.records().assets["group"].tolist() == [
        "north / 150",
        "north / 200",
        "south / 150",
        "south / 100",
    ]


def test_a_change_moves_only_the_digests_of_its_group_and_table(operator):
    def changed(before, after):
        return {
            (key[1], name) for key in before for name in before[key] if before[key][name] != after[key][name]
        }

    first = digests(look(operator))
    operator.add("failures", "B,2024-01-01,9,,")
    second = digests(look(operator))
    assert changed(first, second) == {("steel", "failures")}
    operator.add("weather", "north,2024-03-10,4")
    third = digests(look(operator, date(2024, 3, 11)))
    assert changed(second, third) == {("Cast iron", "weather")}
    assert changed(third, digests(look(operator, date(2024, 4, 1)))) == {("Cast iron", "climate")}


@pytest.mark.parametrize("table", ["failures", "flows"])
def test_of_overlapping_files_the_newest_row_wins(operator, table):
    header = TABLES[table].partition("\n")[0]
    newer = {"failures": "B,2011-01-01,1,,7", "flows": "B,2024-02-01 06:00:00,7,7"}[table]
    (operator.folder / f"{table}-new.csv").write_text(f"{header}\n{newer}\n")
    os.utime(operator.folder / f"{table}.csv", (1e9, 1e9))
    operator.sources[table] = f'file = "{table}*.csv"'
    assert count(look(operator), table) == (TABLES[table].count("\n") - 1, 1, 0)
    assert 7 in getattr(operator.records(), table).iloc[:, -1].tolist()


def test_a_newer_file_can_cancel_a_failure(operator):
    header = "asset_id,failed_on,failure_id,status\n"
    operator.write("failures", f"{header}A,2010-02-03,1,open\nB,2012-07-01,2,open\n")
    (operator.folder / "failures-new.csv").write_text(f"{header}A,2010-02-03,1,cancelled\n")
    os.utime(operator.folder / "failures.csv", (1e9, 1e9))
    operator.sources["failures"] = 'file = "failures*.csv"\ndrop = { status = ["cancelled"] }'
    assert count(look(operator), "failures") == (1, 2, 0)


def test_a_filter_value_that_no_file_has_is_warned_of(operator):
    header = "asset_id,failed_on,status\n"
    operator.write("failures", f"{header}A,2010-02-03,Open\nB,2023-12-01,Cancelled\n")
    (operator.folder / "failures-2.csv").write_text(f"{header}A,2011-02-03,Void\n")
    operator.sources["failures"] = 'file = "failures*.csv"\ndrop = { status = ["void", "canceled"] }'
    operator.sources["flows"] += '\nkeep = { asset_id = ["a", "B1"] }'
    for _ in range(2):  # the second time, the flows come from the cache
        assert [text for text in operator.ingest().warnings if "no row has" in text] == [
            "sources.failures.drop.status: no row has 'canceled'. "
            "The nearest values in that column are 'Cancelled', 'Void', 'Open'.",
            "sources.flows.keep.asset_id: no row has 'B1'. The nearest values in that column are 'B', 'A'.",
        ]


def test_humidity_in_fractions_is_warned_of(operator):
    operator.write("weather", "zone,date,humidity_pct\nnorth,2024-03-01,0.85\nsouth,2024-03-01,1\n")
    assert any('humidity_pct = "fraction"' in warning for warning in look(operator).warnings)
    operator.sources["weather"] += '\nunits = { humidity_pct = "fraction" }'
    assert not any("humidity" in warning for warning in look(operator).warnings)


def test_an_attribute_that_is_no_column_is_an_error_with_a_suggestion(operator):
    operator.classes = '[classes.main]\ncovariates = ["diametre_mm"]'
    with pytest.raises(ConfigError, match=r"classes.main.covariates.*Did you mean diameter_mm"):
        look(operator)


def test_doubtful_records_are_warned_of(operator):
    operator.classes += """climate = ["temperature_c"]
[classes.pump]
[classes.valve]
[classes.compressor.policies.performance_drift]
tolerance = 0.04
"""
    operator.add(
        "assets", "D,mains,2001-01-01,,5,east,,", "V,valve,2001-01-01,,,,,", "K,compressor,2001-01-01,,,,,"
    )
    operator.add("holds", "Z,2040-01-01,")
    warnings = "\n".join(look(operator, date(2024, 9, 1)).warnings)
    for words in (
        "Did you mean main?",
        "Class pump is in the config, but no asset",
        "Class valve has no policy",
        "performance_drift, which reads readings",
        "no climate effects: east",
        "weather looks stale for north, south",
        "flows look stale",
        "1 of the holds will not be honoured",
    ):
        assert words in warnings


def test_kitchener(shared):
    ingested = inspect_sources(
        load_config(shared / "data" / "kitchener" / "pipeplan.toml"), date(2023, 1, 10)
    )
    assert count(ingested, "failures")[0] == 1968 + 12  # twelve are of undated pipes
    assert count(ingested, "assets") == (15_896, 7, 0)  # seven pipes were laid later in 2023
    assert ingested.warnings == ()


def test_assets_that_held_one_id_in_turn_keep_their_own_records(tmp_path):
    operator = Operator(tmp_path)
    earlier = (
        "A,main,1950-01-01,1970-06-01,80,north,steel,200\nA,main,1970-06-01,2000-01-01,80,north,steel,200\n"
    )
    operator.top = "observed_from = 1960-01-01"
    operator.write("assets", TABLES["assets"] + earlier)
    operator.write("failures", "asset_id,failed_on\nA,2000-01-02\nA,2000-01-01\nA,1965-03-04\nA,1970-06-02\n")
    operator.write("flows", TABLES["flows"] + "A,2000-01-01 06:00:00,1,1\n")
    ingested = operator.ingest(mirror=True)
    records = operator.load(ingested)
    assert count(ingested, "assets") == (6, 0, 0) and count(ingested, "failures") == (4, 0, 0)
    assert any("2 retired rows share their asset_id" in warning for warning in ingested.warnings)
    ids = records.assets["asset_id"]
    assert dict(
        zip(records.failures["failed_on"].astype(str), ids[records.failures["asset"]], strict=True)
    ) == {
        "1965-03-04": "A (until 1970-06-01)",
        "1970-06-02": "A (until 2000-01-01)",
        "2000-01-01": "A (until 2000-01-01)",
        "2000-01-02": "A",
    }
    assert ids[records.flows["asset"]].value_counts().to_dict() == {"A": 3, "B": 1, "A (until 2000-01-01)": 1}
    assert operator.records(date(1999, 1, 1)).assets["asset_id"].tolist() == [
        "007",
        "A",
        "A (until 1970-06-01)",
        "C",
    ]
