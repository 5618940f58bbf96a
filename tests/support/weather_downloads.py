"""Write the same simulated weather as each publisher lays it out.

Every day of January 2020 runs from -5 to 5 °C in three-hourly steps, so its mean is 0 °C. The humidity is
80%, the pressure 101.0 kPa, and each odd day has 12.7 mm of rain. Each writer returns files by name.
"""

import gzip
import io
import zipfile

DAYS = range(1, 32)
HOURS = dict(zip(range(0, 24, 3), (-5, -5, -2, 2, 5, 5, 2, -2), strict=True))
TIMES = [(day, hour, degrees) for day in DAYS for hour, degrees in HOURS.items()]


def rain(day, hour=6):
    return 12.7 if day % 2 and hour == 6 else 0.0


def lines(*parts):
    return "".join(f"{line}\r\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def quoted(*cells, mark=","):
    return mark.join(f'"{cell}"' for cell in cells)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.txt", text.encode("latin-1"))
    return content.getvalue()


def _online(depth, highest, lowest):
    rows = (
        quoted("USC00999999", "A TOWN, XX US", f"2020-01-{d:02}", depth(rain(d)), "", highest, lowest)
        for d in DAYS
    )
    return {"3456789.csv": lines(quoted("STATION", "NAME", "DATE", "PRCP", "TAVG", "TMAX", "TMIN"), rows)}


def ghcn_standard():
    return _online(lambda mm: f"{mm / 25.4:.2f}", "41", "23")


def ghcn_metric():
    return _online(lambda mm: f"{mm:.1f}", "5.0", "-5.0")


def _elements(day):
    return {"TMAX": 50, "TMIN": -50, "PRCP": round(10 * rain(day)), "SNOW": 3}


def ghcn_access():
    names = [f"{name}{end}" for name in _elements(1) for end in ("", "_ATTRIBUTES")]
    rows = (
        quoted(
            "USC00999999",
            f"2020-01-{d:02}",
            43.5,
            -80.5,
            *(c for v in _elements(d).values() for c in (f"{v:5}", ",,7,0700")),
        )
        for d in DAYS
    )
    return {"USC00999999.csv": lines(quoted("STATION", "DATE", "LATITUDE", "LONGITUDE", *names), rows)}


def ghcn_by_station():
    rows = (
        f"USC00999999,202001{d:02},{name},{value},,,7," for d in DAYS for name, value in _elements(d).items()
    )
    return {"USC00999999.csv.gz": gzip.compress(lines(rows).encode())}


def ghcn_dly():
    rows = [
        f"USC00999999202001{name}" + "".join(f"{_elements(d)[name]:5}  7" for d in DAYS)
        for name in _elements(1)
    ]
    return {"USC00999999.dly": lines(rows, "USC00999999202002TMAX" + "-9999   " * 31)}


def gsod():
    header = quoted(
        "STATION",
        "DATE",
        "LATITUDE",
        "LONGITUDE",
        "TEMP",
        "SLP",
        "STP",
        "MAX",
        "MIN",
        "PRCP",
        "PRCP_ATTRIBUTES",
        "FRSHTT",
    )
    rows = (
        quoted(
            "99999099999",
            f"2020-01-{d:02}",
            43.5,
            -80.5,
            "  32.0",
            "1020.0",
            "010.0",
            "  50.0",
            "9999.9",
            f"{rain(d) / 25.4:5.2f}",
            "G" if d % 2 else "I",
            "000000",
        )
        for d in DAYS
    )
    return {"99999099999.csv": lines(header, rows)}


def gsod_fixed_width():
    header = "STN--- WBAN   YEARMODA    TEMP       DEWP      SLP        STP       VISIB      WDSP     MXSPD"
    rows = (
        f"999990 99999  202001{d:02}    32.0 24    20.0 24  1020.0 24  1010.0 24    6.2  6    9.9 24"
        f"   12.0  999.9    50.0*   23.0* {rain(d) / 25.4:5.2f}G 999.9  000000"
        for d in DAYS
    )
    return {"999990-99999-2020.op.gz": gzip.compress(lines(header, rows).encode())}


_CANADA = ("Longitude (x)", "Latitude (y)", "Station Name", "Climate ID")


def canada_daily():
    header = quoted(
        *_CANADA,
        "Date/Time",
        "Year",
        "Month",
        "Day",
        "Max Temp (°C)",
        "Min Temp (°C)",
        "Mean Temp (°C)",
        "Mean Temp Flag",
        "Total Rain (mm)",
        "Total Precip (mm)",
        "Total Precip Flag",
    )
    rows = (
        quoted(
            -80.5,
            43.5,
            "A TOWN",
            1,
            f"2020-01-{d:02}",
            2020,
            "01",
            f"{d:02}",
            5.0,
            -5.0,
            0.0,
            "",
            0.0,
            rain(d) or "",
            "" if d % 2 else "T",
        )
        for d in DAYS
    )
    to_come = quoted(-80.5, 43.5, "A TOWN", 1, "2199-12-31", 2199, 12, 31)
    return {"en_climate_daily_ON_1_2020_P1D.csv": "\ufeff" + lines(header, rows, to_come)}


def canada_hourly():
    header = quoted(
        *_CANADA,
        "Date/Time (LST)",
        "Year",
        "Month",
        "Day",
        "Time (LST)",
        "Temp (°C)",
        "Dew Point Temp (°C)",
        "Rel Hum (%)",
        "Precip. Amount (mm)",
        "Stn Press (kPa)",
    )
    rows = [
        quoted(
            -80.5,
            43.5,
            "A TOWN",
            1,
            f"2020-01-{d:02} {h:02}:00",
            2020,
            "01",
            f"{d:02}",
            f"{h:02}:00",
            t,
            -9,
            80,
            rain(d, h),
            "101.00",
        )
        for d, h, t in TIMES
    ]
    return {
        f"en_climate_hourly_{n}_P1H.csv": lines(header, part)
        for n, part in ((1, rows[:100]), (2, rows[100:]))
    }


_GEOGRAPHY = lines(
    "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname",
    "  99;  4.00; 43.5000; -80.5000;19450801;        ;Großdorf",
)


def dwd_daily():
    rows = (
        f"   99;202001{d:02};  3;{rain(d):6.1f};   4; 1010.00;{-999 if d == 9 else 0.0:6}; 80; 5.0;-5.0;eor"
        for d in DAYS
    )
    product = lines("STATIONS_ID;MESS_DATUM;QN_4; RSK;RSKF;  PM; TMK; UPM; TXK; TNK;eor", rows)
    return {
        "tageswerte_KL_00099_akt.zip": zipped(
            produkt_klima_tag_00099=product, Metadaten_Geographie_00099=_GEOGRAPHY
        )
    }


def dwd_hourly():
    air = (f"   99;202001{d:02}{h:02};  3;{t:6.1f};  80.0;eor" for d, h, t in TIMES)
    wet = (f"   99;202001{d:02}{h:02};  3;{rain(d, h):6.1f};  0;eor" for d, h, _ in TIMES)
    return {
        "produkt_tu_stunde_00099.txt": lines("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", air),
        "produkt_rr_stunde_00099.txt": lines("STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;eor", wet),
        "Metadaten_Geographie_00099.txt": _GEOGRAPHY,
    }


_KNMI = (
    "# SOURCE: simulated, as KNMI writes it",
    "# STN         LON(east)   LAT(north)  ALT(m)      NAME",
    "# 999         -80.500       43.500      1.90        Een Dorp",
)


def knmi_daily():
    rows = (f"  999,202001{d:02},    0,  -50,   50,{round(10 * rain(d)) or -1:5},10100,   80" for d in DAYS)
    return {"result.txt": lines(_KNMI, "# STN,YYYYMMDD,   TG,   TN,   TX,   RH,   PG,   UG", "# ", rows)}


def knmi_hourly():
    rows = (
        f"  999,202001{d:02},{h + 3:5},{10 * t:5},  -99,{round(10 * rain(d, h)):5},10100,   80,    1"
        for d, h, t in TIMES
    )
    return {
        "uurgeg_999.zip": zipped(
            uurgeg_999=lines("# STN,YYYYMMDD,   HH,    T, T10N,   RH,    P,    U,    R", "", rows)
        )
    }


_OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
    "43.5,-80.5,300.0,-18000,America/Toronto,EST",
    "",
)


def open_meteo_hours_and_days():
    hours = (
        f"2020-01-{d:02}T{h:02}:00,{32 + 1.8 * t:.1f},80,{rain(d, h) / 25.4:.3f},1020.0,1010.0"
        for d, h, t in TIMES
    )
    header = "time,temperature_2m (°F),relative_humidity_2m (%),precipitation (inch),"
    header += "pressure_msl (hPa),surface_pressure (hPa)"
    days = (f"2020-01-{d:02},41.0" for d in DAYS)
    return {"open-meteo.csv": lines(_OPEN_METEO, header, hours, "", "time,temperature_2m_max (°F)", days)}


def open_meteo_unix_time():
    days = (f"{1577854800 + 86400 * (d - 1)},5.0,-5.0,{rain(d):.2f}" for d in DAYS)
    header = "time,temperature_2m_max (°C),temperature_2m_min (°C),precipitation_sum (mm)"
    return {"open-meteo.csv": lines(_OPEN_METEO, header, days)}


def meteostat_export():
    rows = (
        f"2020-01-{d:02} 00:00:00,{'' if d == 9 else 0.0},-5.0,5.0,{rain(d)},,270,9.9,,1010.0," for d in DAYS
    )
    return {"export.csv": lines("date,tavg,tmin,tmax,prcp,snow,wdir,wspd,wpgt,pres,tsun", rows)}


def meteostat_bulk():
    rows = (f"2020-01-{d:02},{h},{t:.1f},-9.0,80,{rain(d, h)},,270,9.9,,1010.0,," for d, h, t in TIMES)
    return {"99999.csv.gz": gzip.compress(lines(rows).encode())}


def meteostat_yearly():
    rows = (f"2020,1,{d},0.0,metar,80,metar,{rain(d)},ghcnd" for d in DAYS)
    return {
        "99999.csv.gz": gzip.compress(
            lines("year,month,day,temp,temp_source,rhum,rhum_source,prcp,prcp_source", rows).encode()
        )
    }


def power_header(unit):
    place = "Location: Latitude  43.5   Longitude -80.5 "
    return (
        "-BEGIN HEADER-",
        place,
        "T2M     Temperature at 2 Meters (C) ",
        f"PRECTOTCORR     Precipitation Corrected ({unit}) ",
        "-END HEADER-",
    )


def power_daily():
    rows = (f"2020,{d},{-999 if d == 9 else 0.0},5.0,-5.0,{rain(d)},80.0,101.0" for d in DAYS)
    return {
        "POWER_Point_Daily.csv": lines(
            power_header("mm/day"), "YEAR,DOY,T2M,T2M_MAX,T2M_MIN,PRECTOTCORR,RH2M,PS", rows
        )
    }


def power_hourly():
    rows = (f"2020,1,{d},{h},{HOURS[h - h % 3]},{24 * rain(d, h):.2f}" for d in DAYS for h in range(24))
    return {"POWER_Point_Hourly.csv": lines(power_header("mm/day"), "YEAR,MO,DY,HR,T2M,PRECTOTCORR", rows)}


def rp5():
    """The rain falls before 06:00, and is reported then for 6 hours, and at 12:00 again for 12."""
    periods = {6: 6, 12: 12, 18: 6, 0: 12}
    rows = (
        quoted(
            f"{d:02}.01.2020 {h:02}:00",
            t,
            757.56,
            770.0,
            80,
            "Ветер, дующий с юга",
            (h in (6, 12) and rain(d)) or "Осадков нет" * (h in periods),
            periods.get(h, ""),
            mark=";",
        )
        + ";"
        for d, h, t in reversed(TIMES)
    )
    header = quoted("Местное время в Примере", "T", "Po", "P", "U", "DD", "RRR", "tR", mark=";")
    text = lines('# Метеостанция "Пример", выборка за все дни', "#", header, rows)
    return {"99999.01.01.2020.31.01.2020.1.0.0.ru.ansi.00000000.csv.gz": gzip.compress(text.encode("cp1251"))}
