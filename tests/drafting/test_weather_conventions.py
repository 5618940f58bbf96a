"""Publishers' flags, codes and time zones mean what their format descriptions say. The values are made up."""

import gzip
from datetime import date, timedelta

import pandas as pd
import pytest

from pipeplan.config import load_config
from pipeplan.ingest.ingestion import read_records
from tests.drafting.test_weather import cells, drafted
from tests.support import weather_downloads as downloads
from tests.support.files import listed
from tests.support.weather_downloads import lines, quoted

PLACES = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
# Three days in Toronto, of which the second has 25 hours. It rains 1 mm in each hour of that day.
HOURS = pd.date_range("2020-10-31 04:00", periods=73, freq="h")
POWER_DATES = "Dates (month/day/year): 10/31/2020 through 11/03/2020 in {} "
HOURLY = {
    "knmi": (["# STN,YYYYMMDD,   HH,    T,   RH"], "  999,{t:%Y%m%d},{ending},   50,{mm}0"),
    "dwd": (["STATIONS_ID;MESS_DATUM;QN_8;TT_TU;  R1;eor"], "99;{t:%Y%m%d%H};3;5.0;{mm};eor"),
    "meteostat": ([], "{t:%Y-%m-%d},{t.hour},5.0,1.0,80,{mm},,270,9.9,,1010.0,,"),
    "nasa_power": ([POWER_DATES.format("UTC"), "YEAR,MO,DY,HR,T2M,PRECTOTCORR"], "{t:%Y,%m,%d,%H},5.0,{mm}"),
    "environment_canada": (
        ["Station Name,Date/Time (UTC),Year,Month,Day,Time (UTC),Temp (°C),Precip. Amount (mm)"],
        "A TOWN,{t:%Y-%m-%d %H:%M,%Y,%m,%d,%H:%M},5.0,{mm}",
    ),
    "open_meteo": (
        [PLACES, "43.5,-80.5,NaN,-12600,America/St_Johns,NST", "", "time,temperature_2m,precipitation (mm)"],
        "{behind:%Y-%m-%dT%H:%M},5.0,{mm}",
    ),
}


def in_toronto(folder, text):
    drafted(folder, {"w.csv": text})
    path = folder / "pipeplan.toml"
    path.write_text('timezone = "America/Toronto"\n' + path.read_text(encoding="utf-8"), encoding="utf-8")
    return read_records(load_config(path), date(2022, 1, 1)).weather


@pytest.mark.parametrize("layout", HOURLY)
def test_hours_fall_on_the_days_of_the_configs_timezone(tmp_path, layout):
    top, row = HOURLY[layout]
    rows = (
        row.format(t=t, ending=t.hour + 1, behind=t - timedelta(hours=3.5), mm=int(24 <= n < 49))
        for n, t in enumerate(HOURS)
    )
    weather = in_toronto(tmp_path, lines(top, rows))
    assert weather["date"].tolist() == list(pd.date_range("2020-10-31", periods=3))
    assert weather["precipitation_mm"].tolist() == [0, 25, 0]


def test_open_meteos_daily_total_keeps_its_day_in_another_timezone(tmp_path):
    hours = (f"{t:%Y-%m-%dT%H:%M},5.0" for t in pd.date_range("2020-01-01", periods=96, freq="h"))
    days = (f"2020-01-0{day},{day}.0" for day in range(1, 5))
    top = [PLACES, "43.5,-80.5,300.0,0,GMT,GMT", "", "time,temperature_2m (°C)"]
    weather = in_toronto(tmp_path, lines(top, hours, "", "time,precipitation_sum (mm)", days))
    assert weather.set_index("date").loc["2020-01-01":, "precipitation_mm"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        ("nasa_power", lines(POWER_DATES.format("LST"), "YEAR,MO,DY,HR,T2M", "2020,1,1,3,5.0")),
        ("dwd", lines("STATIONS_ID;MESS_DATUM;QN;TT_10", "99;199906010310;1;5.0")),
        ("meteostat", lines("time,temp,prcp,wspd,pres", "2020-01-01 03:00:00,5.0,0,9,1010")),
        ("environment_canada", lines("Date/Time (LST),Year,Temp (°C)", "2020-01-01 03:00,2020,5.0")),
    ],
)
def test_a_time_that_may_be_local_gets_no_offset(tmp_path, layout, text):
    [time] = cells(tmp_path, layout, text).cells["date"]
    assert pd.Timestamp(time).tzinfo is None


def test_each_of_open_meteos_places_has_its_own_offset(tmp_path):
    text = lines(
        *(f"location_id,{PLACES}", "0,51.5,0.0,9.0,0,GMT,GMT", "1,50.5,30.5,99.0,7200,Europe/Kyiv,EET", ""),
        *("location_id,time,temperature_2m_mean (°C)", "0,1577836800,1.0", "1,1577829600,NaN"),
        "1,1577916000,2.0",
    )
    rows = cells(tmp_path, "open_meteo", text)
    assert (listed(rows.cells["date"]), rows.warnings) == (["2020-01-01 00:00", "2020-01-02 00:00"], ())


@pytest.mark.parametrize(
    "header",
    [
        "Date/Time,Year,Mean Temp (°C),Mean Temp Flag,Total Precip (mm),Total Precip Flag",
        "Date/Heure,Année,Temp moy.(°C),Temp moy. Indicateur,Précip. tot. (mm),Précip. tot. Indicateur",
    ],
)
def test_canadas_precipitation_is_empty_unless_it_is_its_rows_whole_amount(tmp_path, header):
    flagged = [(0, "C"), (0, "L"), (30, "A"), (30, "F"), (9, "^"), ("", "T"), (4, "E"), (2, "")]
    rows = (f"2020-01-0{day},2020,1.5,^,{mm},{flag}" for day, (mm, flag) in enumerate(flagged, 1))
    found = cells(tmp_path, "environment_canada", lines(header, rows))
    assert listed(found.cells["precipitation_mm"]) == [None] * 5 + [0, 4, 2]
    assert listed(found.cells["temperature_c"]) == [1.5] * 8
    assert "5 value(s)" in found.warnings[0]


def test_canadas_hours_in_french(tmp_path):
    text = lines(
        *(
            quoted("Nom de la Station", "UNE VILLE"),
            quoted("Latitude", "43,50"),
            quoted("Longitude", "-80,50"),
        ),
        quoted(
            "Date/Heure",
            "Année",
            "Temp (°C)",
            "Hum. rel (%)",
            "Hum. rel. Indicateur",
            "Hauteur de précip. (mm)",
        ),
        quoted("2020-01-01 03:00", 2020, "-2,5", 80, "", "1,2"),
        quoted("2020-01-01 04:00", 2020, "-2,5", 0, "M", "0,0"),
    )
    found = cells(tmp_path, "environment_canada", text).cells
    assert listed(found["zone"]) == ["UNE VILLE"] * 2
    assert (listed(found["precipitation_mm"]), listed(found["humidity_pct"])) == ([1.2, 0], [80, None])


def test_geomets_stations_without_names_go_by_their_ids(tmp_path):
    text = lines(
        "CLIMATE_IDENTIFIER,LOCAL_DATE,MEAN_TEMPERATURE", "9990001,2020-01-01,1", "9990002,2020-01-01,2"
    )
    assert listed(cells(tmp_path, "environment_canada", text).cells["zone"]) == ["9990001", "9990002"]


def test_a_pressure_of_999_9_hpa_is_not_taken_for_a_code(tmp_path):
    [packed] = downloads.gsod_fixed_width().values()
    fixed_width = gzip.decompress(packed).decode().replace("1010.0 24", " 999.9 24")
    header = "STATION,DATE,TEMP,STP,STP_ATTRIBUTES,FRSHTT"
    gsod = lines(header, "99999099999,2020-01-01,32.0,999.9,24,0", "99999099999,2020-01-02,32.0,999.9, 0,0")
    ghcn = lines("XX000000001,20200101,ASTP,9999,,,W,", "XX000000001,20200101,PRCP,9999,,,W,")
    assert {*cells(tmp_path, "gsod", fixed_width).cells["pressure_kpa"]} == {99.99}
    assert listed(cells(tmp_path, "gsod", gsod).cells["pressure_kpa"]) == [99.99, None]
    found = cells(tmp_path, "ghcn_daily", ghcn).cells
    assert (listed(found["pressure_kpa"]), "precipitation_mm" in found) == ([99.99], False)


def test_open_meteos_current_weather_does_not_swallow_the_hours_below_it(tmp_path):
    current = ["time,temperature_2m (°C)", "2020-01-03T10:15,9.0", ""]
    hours = (f"2020-01-01T0{hour}:00,5.0,0.5" for hour in range(3))
    rows = cells(tmp_path, "open_meteo", lines(current, f"{current[0]},precipitation (mm)", hours))
    assert rows.cells[["temperature_c", "precipitation_mm"]].to_numpy().tolist() == [[5, 0.5]] * 3
    assert not rows.faults
