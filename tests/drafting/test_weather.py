"""Weather is read from the draft alone, as its publishers and operators lay it out."""

import gzip
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeplan.config import load_config
from pipeplan.config.reading import ReadOptions, WeatherLayout
from pipeplan.drafting.draft import write_config
from pipeplan.errors import ConfigError, DataError
from pipeplan.ingest.ingestion import read_records
from pipeplan.reading.weather.downloads import download_chunks, read_download
from pipeplan.reading.weather.layouts import LAYOUTS
from tests.support import weather_downloads as downloads
from tests.support.files import listed, write_workbook
from tests.support.weather_downloads import DAYS, lines, rain

REGISTER = "pipe_id,install_date,length_m,town\nP1,1970-06-15,100,Ely\nP2,1980-06-15,200,New Bath\n"
# Each writer's layout, and whether it has humidity, pressure and coordinates.
WRITERS = {
    "ghcn_standard": ("ghcn_daily_standard", ""),
    "ghcn_metric": ("ghcn_daily_metric", ""),
    "ghcn_access": ("ghcn_daily", "c"),
    "ghcn_by_station": ("ghcn_daily", ""),
    "ghcn_dly": ("ghcn_daily", ""),
    "gsod": ("gsod", "pc"),
    "gsod_fixed_width": ("gsod", "p"),
    "canada_daily": ("environment_canada", "c"),
    "canada_hourly": ("environment_canada", "hpc"),
    "dwd_daily": ("dwd", "hpc"),
    "dwd_hourly": ("dwd", "hc"),
    "knmi_daily": ("knmi", "hpc"),
    "knmi_hourly": ("knmi", "hp"),
    "open_meteo_hours_and_days": ("open_meteo", "hpc"),
    "open_meteo_unix_time": ("open_meteo", "c"),
    "meteostat_export": ("meteostat", "p"),
    "meteostat_bulk": ("meteostat", "hp"),
    "meteostat_yearly": ("meteostat", "h"),
    "power_daily": ("nasa_power", "hpc"),
    "power_hourly": ("nasa_power", "c"),
    "rp5": ("rp5", "hp"),
}


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def drafted(folder, files):
    write(folder, {"pipes.csv": REGISTER, **files})
    write_config(folder / "pipeplan.toml", [str(folder)])
    config = load_config(folder / "pipeplan.toml")
    return config, read_records(config, date(2022, 1, 1))


def cells(folder, layout, text, **settings):
    [rows] = download_chunks(write(folder, {"w.csv": text}), ReadOptions(layout=layout, **settings))
    return rows


def test_the_config_knows_each_layout():
    assert {*WeatherLayout.__args__} == {*LAYOUTS} == {layout for layout, _ in WRITERS.values()}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_download_gives_the_days_that_were_simulated(tmp_path, writer):
    layout, has = WRITERS[writer]
    files = getattr(downloads, writer)()
    config, records = drafted(tmp_path, files)
    weather = records.weather
    assert config.sources.weather.layout == layout
    assert weather["date"].tolist() == list(pd.date_range("2020-01-01", "2020-01-31"))
    assert {*weather["zone"]} == {*records.assets["zone"]}
    expected = {
        "temperature_c": 0,
        "precipitation_mm": [rain(day) for day in DAYS],
        "humidity_pct": 80 if "h" in has else np.nan,
        "pressure_kpa": 101 if "p" in has else np.nan,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(weather[name], values, atol=1e-3, err_msg=name)
    read = read_download(tmp_path / next(iter(files)), ReadOptions(layout=layout)).rows.cells
    places = read.reindex(columns=["latitude", "longitude"]).dropna().drop_duplicates()
    assert places.to_numpy().tolist() == [[43.5, -80.5]] * ("c" in has)


def test_a_download_may_be_a_workbook_or_be_saved_again_with_commas(tmp_path):
    rows = [["# Station"], ["Local time in Ely", "T", "Po", "U"], ["13.01.2020 12:00", 2.5, 750.06, 80]]
    book = write_workbook(tmp_path / "w.xlsx", Archive=rows)
    (tmp_path / "w.xls.gz").write_bytes(gzip.compress(book.read_bytes()))
    [found] = read_download(tmp_path / "w.xls.gz", ReadOptions(layout="rp5")).rows.cells.to_numpy().tolist()
    assert found == ["Ely", "2020-01-13 12:00", 2.5, 80, pytest.approx(100, abs=1e-3)]
    saved = cells(
        tmp_path,
        "open_meteo",
        "time;temperature_2m;precipitation (inch)\n13.01.2020;2,5;1,000\n14.01.2020;3;0,5\n",
    )
    assert saved.cells["precipitation_mm"].tolist() == [25.4, 12.7]


def test_a_value_that_failed_its_publishers_check_is_empty(tmp_path):
    text = lines(
        "XX000000001,20200101,PRCP,9000,,X,7,",
        "XX000000001,20200101,TAVG,15,H,,S,",
        "XX000000001,20200102,PRCP,0,T,,7,",
    )
    rows = cells(tmp_path, "ghcn_daily", text)
    assert (listed(rows.cells["precipitation_mm"]), listed(rows.cells["temperature_c"])) == (
        [None, 0],
        [1.5, None],
    )
    assert "flagged by their publisher" in rows.warnings[0]


def test_a_month_of_nasa_power_has_its_total_and_not_its_daily_rate(tmp_path):
    header = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN"
    text = lines(
        downloads.power_header("mm/day"), header, "PRECTOTCORR,2020" + ",2" * 13, "T2M,2020" + ",7" * 13
    )
    found = cells(tmp_path, "nasa_power", text).cells
    assert found[["date", "temperature_c", "precipitation_mm"]].to_numpy().tolist()[1] == ["2020-02", 7, 58]
    assert found["precipitation_mm"].sum() == 2 * 366


def test_several_places_are_several_zones_and_cannot_pass_for_one(tmp_path):
    text = lines(
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        *("0,50.5,30.5,99.0,0,GMT,GMT", "1,49.5,24.0,99.0,0,GMT,GMT", ""),
        *("location_id,time,temperature_2m_mean (°C)", "0,2020-01-01,1.0", "1,2020-01-01,2.0"),
    )
    assert listed(cells(tmp_path, "open_meteo", text).cells["zone"]) == ["50.5 30.5", "49.5 24.0"]
    with pytest.raises(DataError, match="has 2 stations, but its source gives them one zone"):
        cells(tmp_path, "open_meteo", text, constants={"zone": "all"})
    with pytest.raises(DataError, match='It looks like layout = "open_meteo"'):
        cells(tmp_path, "dwd", text)


def test_open_meteos_days_give_what_its_hours_lack(tmp_path):
    hours = (f"2020-01-{day:02}T{hour:02}:00,{degrees}" for day, hour, degrees in downloads.TIMES)
    days = (f"2020-01-{day:02},9.9,{rain(day)}" for day in DAYS)
    text = lines(
        "time,temperature_2m (°C)", hours, "", "time,temperature_2m_mean (°C),precipitation_sum (mm)", days
    )
    weather = drafted(tmp_path, {"w.csv": text})[1].weather
    assert weather[["temperature_c", "precipitation_mm"]].to_numpy().tolist() == [
        [0, rain(day)] for day in DAYS
    ]


def test_an_rp5_station_that_reports_only_rain_has_dry_days_between(tmp_path):
    rows = (
        f"{day:02}.01.2020 {hour:02}:00;{degrees};80;{rain(day, hour) or ''};{12 if rain(day, hour) else ''}"
        for day, hour, degrees in downloads.TIMES
    )
    weather = drafted(tmp_path, {"w.csv": lines("Local time in Ely;T;U;RRR;tR", rows)})[1].weather
    assert weather["precipitation_mm"].tolist() == [rain(day) for day in DAYS]


def test_an_operators_table_with_noaas_headers_keeps_its_own_units(tmp_path):
    rows = (f"Ely,2020-01-{day},2.5,4.5,0.5" for day in (13, 14))
    weather = drafted(tmp_path, {"weather.csv": lines("station,date,temp,max,min", rows)})[1].weather
    assert weather["temperature_c"].tolist() == [2.5, 2.5]


def test_a_title_above_a_download_and_totals_below_it_do_no_harm(tmp_path):
    titled = lines("Weather for Ely", "time,temperature_2m (°C)", "2020-01-13T00:00,2.5")
    assert listed(cells(tmp_path, "open_meteo", titled).cells["temperature_c"]) == [2.5]
    summed = downloads.ghcn_standard()["3456789.csv"] + "Total,,,8.00,,1271,713\r\n"
    assert len(drafted(tmp_path, {"w.csv": summed})[1].weather) == len(DAYS)


def test_a_damaged_archive_is_named(tmp_path):
    with pytest.raises(DataError, match=r"w.csv cannot be unpacked"):
        cells(tmp_path, "meteostat", downloads.meteostat_bulk()["99999.csv.gz"][:-30])


def test_whole_degrees_are_told_from_tenths_by_the_climate_or_else_asked(tmp_path):
    def download(days):
        return {"w.csv": lines("STATION,DATE,TMAX,TMIN", (f"X,2020-01-{day:02},41,23" for day in days))}

    assert drafted(tmp_path, download(DAYS))[0].sources.weather.layout == "ghcn_daily_standard"
    (tmp_path / "pipeplan.toml").unlink()
    with pytest.raises(ConfigError, match="layout"):
        drafted(tmp_path, download(range(1, 8)))


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("date,min_temp_f,max_temp_f,rain", "2020-01-{},23,59,0.5", [5, 12.7]),
        ("Year,Month,Day,Temperature,Precipitation", "2020,1,{},2.5,1", [2.5, 1]),
        ("date,temperature,precipitation", "2020-07-{},215,12", [21.5, 1.2]),
        ("date,temperature,precipitation", "2020-07-{},21.5,-99", [21.5, None]),
        ("date,time,temperature,precipitation", "2020-01-{0},3 AM,1,2\n2020-01-{0},3 PM,5,2", [3, 4]),
    ],
)
def test_an_operators_own_table(tmp_path, header, row, expected):
    weather = drafted(tmp_path, {"weather.csv": lines(header, map(row.format, range(13, 20)))})[1].weather
    assert len(weather) == 7
    assert listed(weather.iloc[0][["temperature_c", "precipitation_mm"]]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("climate.csv", "date,Mean temp Ely (C),Mean temp New Bath (C)"),
        ("temperatures.csv", "date,Ely,New Bath"),
    ],
)
def test_a_column_for_each_station_is_a_zone_each(tmp_path, name, header):
    records = drafted(tmp_path, {name: lines(header, (f"2020-01-{day},-2,3" for day in (13, 14)))})[1]
    assert records.weather.groupby("zone")["temperature_c"].mean().to_dict() == {"Ely": -2, "New Bath": 3}
    assert listed(records.assets["zone"]) == ["Ely", "New Bath"]


def test_a_towns_name_is_not_taken_for_a_word_about_its_column(tmp_path):
    towns = ["ELY", "MINSK", "WATERLOO"]
    header = ",".join(f"MEAN_TEMPERATURE_{town},TOTAL_PRECIPITATION_{town}" for town in towns)
    text = lines(f"LOCAL_DATE,{header}", (f"{day}-Jan-2020 00:00:00,-2.5,1,3,0,1,0" for day in (13, 14)))
    assert drafted(tmp_path, {"history.csv": text})[0].sources.weather.series == {
        "temperature_c": "MEAN_TEMPERATURE_{zone}",
        "precipitation_mm": "TOTAL_PRECIPITATION_{zone}",
    }
