"""A historian's export is drafted with its tags matched to the register."""

from datetime import date

import pytest

from pipeplan.config import load_config
from pipeplan.drafting.draft import write_config
from pipeplan.errors import ConfigError
from pipeplan.ingest.ingestion import read_records

REGISTER = "pipe_id,install_date,length_m\nL-1,1970-06-15,100\nL-2,1980-06-15,200\n"
TIMES = ("2020-03-13 06:00", "2020-03-14 06:00")


def wide(*tags):
    values = ",".join(str(10 + n) for n in range(len(tags)))
    return f"Timestamp,{','.join(tags)}\n" + "".join(f"{time},{values}\n" for time in TIMES)


def long(*tags):
    rows = [f"{tag},{time},{10 + n},Good\n" for n, tag in enumerate(tags) for time in TIMES]
    return "TagName,DateTime,Value,Quality\n" + "".join(rows) + f"{tags[0]},2020-03-15 06:00,0,Bad\n"


def drafted(folder, text):
    (folder / "pipes.csv").write_text(REGISTER)
    (folder / "export.csv").write_text(text)
    write_config(folder / "pipeplan.toml", [str(folder)])
    return read_records(load_config(folder / "pipeplan.toml"), date(2021, 1, 1))


@pytest.mark.parametrize("shape", [wide, long])
@pytest.mark.parametrize(
    "tags",
    [
        (
            "SITE.L-1.FT_IN.PV",
            "SITE.L-1.FT_OUT.PV",
            "SITE.L-2.FT_IN.PV",
            "SITE.L-2.FT_OUT.PV",
            "SITE.L-1.PT_IN.PV",
        ),
        ("L-1 FT101 inlet", "L-1 FT102 outlet", "L-2 FT201 inlet", "L-2 FT202 outlet"),
    ],
)
def test_each_tag_finds_its_asset(tmp_path, shape, tags):
    flows = drafted(tmp_path, shape(*tags)).flows
    assert flows[["asset", "inlet", "outlet"]].to_numpy().tolist() == [[0, 10, 11]] * 2 + [[1, 12, 13]] * 2


def test_one_assets_columns_name_it(tmp_path):
    assert drafted(tmp_path, wide("L-2 inlet", "L-2 outlet")).flows["asset"].tolist() == [1, 1]


def test_readings_are_found_too(tmp_path):
    readings = drafted(tmp_path, wide("L-1.Power", "L-1.Fuel", "L-2.Power", "L-2.Fuel")).readings
    assert readings[["power", "fuel"]].drop_duplicates().to_numpy().tolist() == [[10, 11], [12, 13]]


def test_tags_that_hold_no_id_are_left_as_a_question(tmp_path):
    with pytest.raises(ConfigError, match="series"):
        drafted(tmp_path, wide("A_in", "A_out", "B_in", "B_out"))


def test_tags_in_lower_case_with_a_spreadsheets_days(tmp_path):
    text = "date,l-1_inlet,l-1_outlet,l-2_inlet,l-2_outlet\n43903,10,9,20,19\n43904,11,9,21,19\n"
    flows = drafted(tmp_path, text).flows
    assert flows["inlet"].tolist() == [10, 11, 20, 21]
    assert flows["measured_at"].min().date() == date(2020, 3, 13)
