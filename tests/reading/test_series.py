"""Wide and long exports of a historian, and weather with a column for each station."""

import pytest
from pydantic import ValidationError

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import delimited
from tests.support.files import listed, read
from tests.support.operators import Operator, count, execute

SERIES = {"inlet": "{asset_id}.IN", "outlet": "{asset_id}.OUT"}
LONG = {"series_column": "Tag", "value_column": "Value", "columns": {"measured_at": "Time"}}
SERIES_KEY = 'series = { inlet = "{asset_id}_in", outlet = "{asset_id}_out" }'


def flows(tmp_path, text, **settings):
    (tmp_path / "export.csv").write_text(text)
    rows = read(
        tmp_path / "export.csv", "flows", **{"series": SERIES, "columns": {"measured_at": "Time"}} | settings
    )
    frame = rows.frame
    return rows, sorted(
        zip(frame["asset_id"], frame["measured_at"].dt.day, frame["inlet"], frame["outlet"], strict=True)
    )


def test_a_wide_export_gives_a_row_for_each_asset_and_time(tmp_path):
    rows, found = flows(
        tmp_path,
        "Time,A.IN,A.IN Quality,A.OUT,B.1.IN,B.1.OUT,A.PT\n"
        "2020-03-13,10,Good,9,20,19,5\n"
        "2020-03-14,11,Bad,10,I/O Timeout,20,5\n"
        "2020-03-15,12,192,11,22,twenty,5\n",
    )
    assert found == [("A", 13, 10, 9), ("A", 15, 12, 11), ("B.1", 13, 20, 19)]
    assert (rows.read, rows.filtered, rows.rejected["row"].tolist()) == (6, 2, [4])
    assert "at 2 of 6 times, first in row 3" in rows.warnings[0]


def test_a_long_export_is_paired_across_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 40)
    monkeypatch.setattr(delimited, "_SAMPLE_CHARACTERS", 60)
    lines = [
        f"{tag},2020-03-{day},{base + day},{'Uncertain' if (tag, day) == ('B.OUT', 14) else 'Good'}\n"
        for tag, base in {"A.IN": 100, "B.IN": 200, "A.PT": 0, "A.OUT": 90, "B.OUT": 190}.items()
        for day in (13, 14)
    ]
    rows, found = flows(tmp_path, "Tag,Time,Value,Q\n" + "".join(lines), **LONG, quality_column="Q")
    assert found == [("A", 13, 113, 103), ("A", 14, 114, 104), ("B", 13, 213, 203)]
    assert (rows.read, rows.filtered) == (4, 1)


def test_tags_that_do_not_hold_the_id_are_listed(tmp_path):
    series = {"inlet": {"A": "FT101"}, "outlet": {"A": "FT102"}}
    text = "Tag,Time,Value,Q\nFT101,2020-03-13,5,0\nFT102,2020-03-13,4,0\n"
    settings = {**LONG, "series": series, "quality_column": "Q"}
    rows, found = flows(tmp_path, text, **settings)
    assert not found and "list it under good_quality" in rows.warnings[0]
    assert flows(tmp_path, text, **settings, good_quality=[0])[1] == [("A", 13, 5, 4)]


def test_a_long_table_may_name_the_asset_in_a_column(tmp_path):
    text = "asset_id,Tag,Time,Value\nA,in,2020-03-13,5\nB,in,2020-03-13,7\n"
    text += "B,out,2020-03-13,6\nA,out,2020-03-13,4\n"
    found = flows(tmp_path, text, **LONG, series={"inlet": "in", "outlet": "out"})[1]
    assert found == [("A", 13, 5, 4), ("B", 13, 7, 6)]


def test_a_pattern_that_fits_nothing_is_refused(tmp_path):
    with pytest.raises(DataError, match=r"nothing that fits series.outlet. It has 'Time', 'A.IN'"):
        flows(tmp_path, "Time,A.IN,A.OUTLET\n2020-03-13,1,2\n")


@pytest.mark.parametrize(
    "settings",
    [
        {"series": SERIES, "series_column": "Tag"},
        {"series": {"inlet": "{asset_id}.IN", "outlet": "OUT"}},
        {"series": SERIES, "constants": {"asset_id": "A"}},
        {"quality_column": "Q"},
    ],
)
def test_settings_that_do_not_go_together_are_refused(settings):
    with pytest.raises(ValidationError, match="series"):
        ReadOptions(**settings)


def test_a_column_for_each_station_gives_a_zone_each(tmp_path):
    (tmp_path / "w.csv").write_text("date,LO Ely,HI Ely,LO Bath,HI Bath\n2020-01-13,-4,2,1,7\n")
    series = {"min_temperature_c": "LO {zone}", "max_temperature_c": "HI {zone}"}
    frame = read(tmp_path / "w.csv", "weather", series=series).frame
    assert (listed(frame["zone"]), listed(frame["temperature_c"])) == (["Ely", "Bath"], [-1, 4])


def test_a_correction_to_a_wide_database_table_takes_effect(tmp_path):
    url = f"sqlite:///{tmp_path / 'historian.db'}"
    execute(url, "CREATE TABLE h (measured_at, A_in, A_out)", "INSERT INTO h VALUES ('2024-03-01', 5, 4)")
    operator = Operator(tmp_path, tables=[])
    operator.sources["flows"] = f'url = "{url}"\ntable = "h"\n{SERIES_KEY}'
    assert count(operator.ingest(), "flows") == (1, 0, 0)
    execute(url, "UPDATE h SET A_out = 3")
    assert operator.load(operator.ingest()).flows["outlet"].tolist() == [3]
