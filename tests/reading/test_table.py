"""Typing a table's ids, categories and attributes, and applying its settings."""

import json
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

from pipeplan.errors import ConfigError, DataError
from pipeplan.tables import DTYPES, INPUT_TABLES
from tests.support.files import listed, read_cells


def test_ids_are_text():
    same = ["134292", "134292.0", "134292,0", 134292, 134292.0, Decimal("134292.00"), " 134292\xa0"]
    themselves = [
        "007",
        "NA",
        "1e5",
        "None",
        "12.10",
        "007.0",
        "ГП-01",
        "=1+1",
        "12345678901234567890123",
        "p1",
    ]
    frame = read_cells("failures", {"asset_id": same + themselves}).frame
    assert listed(frame["asset_id"]) == ["134292"] * len(same) + themselves


def test_typed_id_columns():
    assert listed(read_cells("failures", {"asset_id": pd.Series([7.0, 8.5])}).frame["asset_id"]) == [
        "7",
        "8.5",
    ]
    large = pd.Series([2**60 + 1, None], dtype="Int64")
    assert listed(read_cells("failures", {"asset_id": large}).frame["asset_id"]) == [str(2**60 + 1)]


@pytest.mark.parametrize("cell", ["1.23457E+17", 1.2345678901234567e17])
def test_an_id_that_was_rounded_is_rejected(cell):
    assert "lost digits" in read_cells("failures", {"asset_id": [cell]}).rejected["reason"][0]


def test_a_sentinel_for_all_columns_spares_the_id():
    frame = read_cells("failures", {"asset_id": ["0"], "cost": ["0"]}, missing=[0]).frame
    assert (listed(frame["asset_id"]), listed(frame["cost"])) == (["0"], [None])


def test_categories_that_differ_in_case_or_spaces_are_one():
    cells = ["Cast  iron", "CAST IRON ", "castiron", "Сталь", "сталь", "NA", ""]
    frame = read_cells("assets", {"zone": cells}, rows_a_chunk=2).frame
    assert listed(frame["zone"]) == ["Cast iron"] * 3 + ["Сталь"] * 2 + ["NA", None]


def test_an_id_guarded_against_excel():
    assert listed(read_cells("failures", {"asset_id": ['="007"']}).frame["asset_id"]) == ["007"]


def test_codes_become_our_values():
    columns = {
        "kind": ["аварія ", 2.0, "False Alarm", "", "other"],
        "severity": ["MAJOR", "so-so", "", "", ""],
    }
    rows = read_cells("failures", columns, codes={"kind": {"Аварія": "occurred", "2": "prevented"}})
    assert listed(rows.frame["kind"]) == ["occurred", "prevented", "false_alarm", None]
    assert listed(rows.frame["severity"]) == ["major", None, None, None]
    assert "codes.kind" in rows.rejected["reason"][0]
    assert "'so-so'" in rows.warnings[0]
    classes = read_cells("assets", {"asset_class": ["ГП", "valve"]}, codes={"asset_class": {"гп": "main"}})
    assert listed(classes.frame["asset_class"]) == ["main", "valve"]


def test_keep_and_drop_ignore_case_spaces_and_type():
    columns = {"Type": ["MAIN", " main", "SERVICE", "Main", None], "grade": [1.0, "2", 1, "3.0", 1]}
    rows = read_cells("failures", columns, keep={"type": ["Main"]}, drop={"grade": [3]})
    assert (rows.frame["row"].tolist(), rows.filtered) == ([1, 2], 3)


def test_every_column_has_its_type_even_if_absent():
    frame = read_cells("assets", {"asset_id": ["1"]}, constants={"observed_from": date(2001, 2, 3)}).frame
    assert all(frame[column.name].dtype == DTYPES[column.type] for column in INPUT_TABLES["assets"])
    assert listed(frame["observed_from"]) == ["2001-02-03"]


def test_an_install_date_may_be_empty_but_not_unreadable():
    rows = read_cells("assets", {"asset_id": ["1", "2", ""], "installed_on": ["", "old", "1990"]})
    assert listed(rows.frame["asset_id"]) == ["1"]
    assert rows.rejected["reason"].tolist() == ["installed_on: 'old' is not a date", "asset_id is empty"]
    assert json.loads(rows.rejected["values"][0])["installed_on"] == "old"


def test_an_attribute_has_one_type_in_all_chunks():
    columns = {"Bore": ["1,5", "2", "", "3"], "grade": ["1", "2", "A", "B"], "code": ["007", "8", "9", "1"]}
    frame = read_cells("assets", columns, rows_a_chunk=2).frame
    assert listed(frame["bore"]) == [1.5, 2, None, 3]
    assert listed(frame["grade"]) == ["1", "2", "A", "B"]
    assert listed(frame["code"]) == ["007", "8", "9", "1"]


def test_a_mixed_attribute_is_flagged_and_can_be_declared():
    columns = {"size": ["1", "2", "3", "4", "4A"]}
    assert "types = " in read_cells("assets", columns).warnings[0]
    declared = read_cells("assets", columns, types={"size": "category"})
    assert (listed(declared.frame["size"]), declared.warnings) == (columns["size"], ())


def test_with_a_mapping_only_named_attributes_are_taken():
    cells = {"No": ["1"], " MATERIAL ": ["PE"], "owner": ["city"]}
    rows = read_cells("assets", cells, attributes=["material"], columns={"asset_id": "no"})
    assert listed(rows.frame["material"]) == ["PE"]
    assert "owner" not in rows.frame


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"columns": {"cost": "Prise"}}, DataError, "log has no column 'Prise'. Did you mean 'Price'"),
        ({"keep": {"state": ["x"]}}, DataError, "no column 'state'.*keep"),
        ({"columns": {"costs": "Price"}}, ConfigError, "did you mean cost"),
        ({"constants": {"kind": "burst"}}, ConfigError, "constants.kind"),
        (
            {"constants": {"kind": "found"}, "codes": {"kind": {"found": "F"}}},
            ConfigError,
            "their code = our",
        ),
    ],
)
def test_a_mistaken_setting_is_named(settings, error, message):
    with pytest.raises(error, match=message):
        read_cells("failures", {"Price": ["1"]}, **settings)


def test_costs_in_several_columns_add_up_unless_one_is_unreadable():
    cells = {"asset_id": ["P1"] * 3, "Labour": ["10", "", "5"], "Parts": ["2.5", "", "see invoice"]}
    rows = read_cells("failures", cells, columns={"cost": ["Labour", "Parts"]})
    assert listed(rows.frame["cost"]) == [12.5, None, None]
    assert "column Parts" in rows.warnings[0]


def test_a_measurement_is_not_joined_from_two_numbers():
    cells = {"asset_id": ["P1"], "A": ["1"], "B": ["200"]}
    with pytest.raises(ConfigError, match="must hold its unit"):
        read_cells("failures", cells, columns={"repair_hours": ["A", "B"]})


@pytest.mark.parametrize(
    ("units", "cells", "depths"),
    [
        ({}, [">80", "≥ 80%", "<10", "35"], [80, 80, 10, 35]),
        ({"depth_pct": "in"}, ["0.1", "5.08 mm", "40%", ""], [25, 50, None, None]),
    ],
)
def test_a_depth_may_be_a_bound_or_a_length(units, cells, depths):
    tally = {"inspected_on": ["2020-01-13"] * 4, "distance_m": [1] * 4, "kind": ["metal_loss"] * 4}
    rows = read_cells("features", tally | {"wall_mm": [10.16] * 4, "depth_pct": cells}, units=units)
    assert listed(rows.frame["depth_pct"].round(9)) == depths
