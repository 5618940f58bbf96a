"""The table of what each publisher's download holds: its headers, units, codes and flags.

Headers are regular expressions, which must match a whole header in lower case.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pipeplan.config.reading import WeatherLayout

TEMPERATURE, LOWEST, HIGHEST = "temperature_c", "min_temperature_c", "max_temperature_c"
PRESSURE, HUMIDITY, PRECIPITATION = "pressure_kpa", "humidity_pct", "precipitation_mm"
_SEA_LEVEL = "It is the pressure at sea level, not at the station."


@dataclass(frozen=True)
class Measure:
    """One of a publisher's columns. Of several for one of ours, the first that has values is used."""

    column: str
    header: str
    unit: str  # unless the download names another
    missing: tuple[float, ...] = ()
    trace: tuple[float, ...] = ()  # codes for too little to measure, which counts as 0
    void_flags: str = ""  # the flags with which a value is not to be used, if not the layout's
    other_units: tuple[str, ...] = ()  # tried in turn, if the values cannot be in `unit`
    caveat: str = ""


@dataclass(frozen=True)
class Layout:
    """How to recognise and read one publisher's downloads."""

    title: str
    signatures: tuple[tuple[str, ...], ...]  # the header row has all the headers of one of these
    measures: tuple[Measure, ...]
    parts: Mapping[str, str]  # the headers of station, latitude, longitude, date, year, month, day and so on
    missing: tuple[float, ...] = ()
    flag_header: str = ""  # {} is the measure's header, without its unit
    void_flags: str = ""
    trace_flags: str = ""
    # A header, or else a line above the table, that shows the times to be in UTC.
    utc_sign: str = ""
    # For files with no header row: the pattern of a line, and the headers of its cells.
    headerless: tuple[tuple[str, str], ...] = ()


def _ghcn(title: str, degrees: str, depth: str) -> Layout:
    return Layout(
        title,
        signatures=(
            ("station", "date", "tavg|tmax|tmin|prcp"),
            ("station", "date", r"\w{4}_attributes"),
            ("id|station", "date", "element|datatype", "data_value|value"),
            ("id", "date", "tmax", "tmin", "prcp"),
        ),
        measures=(
            # 9999 is taken as missing too, except in the pressure, where it is 999.9 hPa.
            Measure(TEMPERATURE, "tavg", degrees, missing=(9999,)),
            Measure(LOWEST, "tmin", degrees, missing=(9999,)),
            Measure(HIGHEST, "tmax", degrees, missing=(9999,)),
            Measure(PRECIPITATION, "prcp", depth, missing=(9999,)),
            Measure(HUMIDITY, "rhav", "%", missing=(9999,)),
            Measure(PRESSURE, "astp", "0.1 hPa", other_units=("hPa", "inHg")),
        ),
        parts={"station": "station|id", "date": "date", "latitude": "latitude", "longitude": "longitude"},
        missing=(-9999,),
        flag_header="{}_attributes",
        # The attributes are the measurement flag, the quality flag and the source. Any quality flag is a
        # failed check.
        void_flags=r"[^,]*,[A-Z],[^,]+(?:,.*)?",
        headerless=(
            (
                r"[A-Z]{2}\w{9},\d{8},\w{4},-?\d+,.*",
                "id,date,element,data_value,m_flag,q_flag,s_flag,obs_time",
            ),
        ),
    )


_GSOD = Layout(
    "NOAA's Global Surface Summary of the Day",
    signatures=(
        ("station", "date", "temp", "frshtt|dewp|temp_attributes|mxspd"),
        ("station", "date", "temp", "max", "min"),
    ),
    measures=(
        Measure(TEMPERATURE, "temp", "°F"),
        Measure(LOWEST, "min", "°F"),
        Measure(HIGHEST, "max", "°F"),
        # H: it rained, but 0 was reported.
        Measure(PRECIPITATION, "prcp", "inches", missing=(99.99,), void_flags="H"),
        Measure(PRESSURE, "stp", "hPa"),
        Measure(PRESSURE, "slp", "hPa", caveat=_SEA_LEVEL),
    ),
    parts={"station": "station", "date": "date", "latitude": "latitude", "longitude": "longitude"},
    missing=(9999.9,),
    flag_header="{}_attributes",
)

_DEGREES = r" \(.{0,3}c\)"  # the degree sign is often garbled
_ENVIRONMENT_CANADA = Layout(
    "Environment Canada's climate data",
    signatures=(
        (
            r"date/(time|heure).*",
            "year|ann.{1,2}e",
            rf"(mean |max )?temp( moy\.)?{_DEGREES}|total precip \(mm\)|.*temp moy.*",
        ),
        ("local_date", "climate_identifier"),
    ),
    measures=(
        Measure(
            TEMPERATURE, rf"(mean )?temp{_DEGREES}|temp moy\. ?\(.{{0,3}}c\)|mean_temperature|temp", "°C"
        ),
        Measure(LOWEST, rf"min temp{_DEGREES}|temp min\. ?\(.{{0,3}}c\)|min_temperature", "°C"),
        Measure(HIGHEST, rf"max temp{_DEGREES}|temp max\. ?\(.{{0,3}}c\)|max_temperature", "°C"),
        Measure(
            PRECIPITATION,
            r"(total precip|precip\. amount|pr.{1,2}cip\. tot\.|hauteur de pr.{1,2}cip\.) \(mm\)|"
            "total_precipitation|precip_amount",
            "mm",
            # C and L: a 0 that stands for an unknown amount. A and F: the sum of several days.
            # ^: a total with days missing.
            void_flags="[MCLAF^]",
        ),
        Measure(HUMIDITY, r"(rel hum|hum\. rel\.?) \(%\)|relative_humidity", "%"),
        Measure(PRESSURE, r"(stn press|pression .{1,2} la station) \(kpa\)|station_pressure", "kPa"),
    ),
    parts={
        "station": "station.name|nom de la station",
        "station id": "climate.id(entifier)?|id climatologique",
        "date": r"date/(time|heure).*|local_date",
        "year": "year",
        "month": "month",
        "day": "day",
        "hour": r"time( \(\w+\))?",
        "latitude": r"latitude.*|y",
        "longitude": r"longitude.*|x",
    },
    flag_header=r"{}\.?.(flag|indicateur)",
    void_flags="M",
    trace_flags="T",
    utc_sign=r"date/(time|heure) \(utc\)",
)

_DWD = Layout(
    "the German Weather Service's (DWD) station data",
    signatures=(("stations_id", "mess_datum(_beginn)?"),),
    measures=(
        Measure(TEMPERATURE, "tmk|tt_tu|tt_std|tt_ter|tt_10|tt|mo_tt|lufttemperatur", "°C"),
        Measure(LOWEST, "tnk|mo_tn", "°C"),
        Measure(HIGHEST, "txk|mo_tx", "°C"),
        Measure(PRECIPITATION, "rsk|rs|r1|rws_10|mo_rr|niederschlagshoehe", "mm"),
        Measure(HUMIDITY, "upm|rf_tu|rf_std|rf_ter|rf_10|rel_feuchte", "%"),
        Measure(PRESSURE, "pm|p0|p_std|pp_10|luftdruck_stationshoehe", "hPa"),
    ),
    parts={"station": "stations_id", "date": "mess_datum(_beginn)?"},
    missing=(-999,),
    utc_sign="mess_datum",
)

_KNMI = Layout(
    "the Dutch weather service's (KNMI) station data",
    signatures=(("stn", "yyyymmdd"),),
    measures=(
        Measure(TEMPERATURE, "tg|t", "0.1 °C"),
        Measure(LOWEST, "tn", "0.1 °C"),
        Measure(HIGHEST, "tx", "0.1 °C"),
        Measure(PRECIPITATION, "rh|rd", "0.1 mm", trace=(-1,)),
        Measure(HUMIDITY, "ug|u", "%"),
        Measure(PRESSURE, "pg|p", "0.1 hPa", caveat=_SEA_LEVEL),
    ),
    parts={"station": "stn", "date": "yyyymmdd", "hour ending": "hh?"},
    utc_sign="hh?",
)

# The name of a model follows a measure where several models were asked for.
_IN_UNIT = r"(_(?!m(in|ax|ean)|sum|hours|prob|spread|anomaly)\w+)?( \(.*\))?"
_OPEN_METEO = Layout(
    "Open-Meteo's weather data",
    signatures=(
        ("time|date", r"(temperature_2m|relative_?humidity_2m|precipitation_sum|rain_sum).*"),
        ("latitude", "longitude", "utc_offset_seconds"),
        ("time", r"precipitation \((mm|inch)\)", "location_id"),
    ),
    measures=(
        Measure(TEMPERATURE, f"temperature_2m(_mean)?{_IN_UNIT}", "°C"),
        Measure(LOWEST, f"temperature_2m_min{_IN_UNIT}", "°C"),
        Measure(HIGHEST, f"temperature_2m_max{_IN_UNIT}", "°C"),
        Measure(PRECIPITATION, f"precipitation(_sum)?{_IN_UNIT}", "mm"),
        Measure(PRECIPITATION, f"rain(_sum)?{_IN_UNIT}", "mm", caveat="It is the rain alone, without snow."),
        Measure(HUMIDITY, f"relative_?humidity_2m(_mean)?{_IN_UNIT}", "%"),
        Measure(PRESSURE, f"surface_pressure(_mean)?{_IN_UNIT}", "hPa"),
        Measure(PRESSURE, f"pressure_msl(_mean)?{_IN_UNIT}", "hPa", caveat=_SEA_LEVEL),
    ),
    parts={"station": "location_id", "date": "time|date"},
)

_NUMBER = r",-?[\d.]*"
_METEOSTAT = Layout(
    "Meteostat's station data",
    signatures=(
        ("date|time|year", "tavg|temp", "prcp", "wspd", "pres"),
        ("year", "month", "(temp|tmin|prcp)_source"),
    ),
    measures=(
        Measure(TEMPERATURE, "tavg|temp", "°C"),
        Measure(LOWEST, "tmin", "°C"),
        Measure(HIGHEST, "tmax", "°C"),
        Measure(PRECIPITATION, "prcp", "mm"),
        Measure(HUMIDITY, "rhum", "%"),
        Measure(PRESSURE, "pres", "hPa", caveat=_SEA_LEVEL),
    ),
    parts={
        "station": "station",
        "date": "date|time",
        "year": "year",
        "month": "month",
        "day": "day",
        "hour": "hour",
    },
    utc_sign="hour",  # as in the bulk files; an export's `time` may be local
    headerless=(
        (rf"\d{{4}}-\d\d-\d\d({_NUMBER}){{10}}", "date,tavg,tmin,tmax,prcp,snow,wdir,wspd,wpgt,pres,tsun"),
        (
            rf"\d{{4}}-\d\d-\d\d,\d\d?({_NUMBER}){{11}}",
            "date,hour,temp,dwpt,rhum,prcp,snow,wdir,wspd,wpgt,pres,tsun,coco",
        ),
        (rf"(1[789]|20)\d\d,\d\d?({_NUMBER}){{7}}", "year,month,tavg,tmin,tmax,prcp,wspd,pres,tsun"),
    ),
)

_NASA_POWER = Layout(
    "NASA POWER's weather data",
    signatures=(
        ("year", "mo|doy", "t2m(_m..)?|prectot(corr)?|rh2m"),
        ("parameter", "year", "jan", "dec", "ann"),
    ),
    measures=(
        Measure(TEMPERATURE, "t2m", "°C"),
        Measure(LOWEST, "t2m_min", "°C"),
        Measure(HIGHEST, "t2m_max", "°C"),
        Measure(PRECIPITATION, "prectot(corr)?_sum", "mm"),
        Measure(PRECIPITATION, "prectot(corr)?", "mm"),
        Measure(HUMIDITY, "rh2m", "%"),
        Measure(PRESSURE, "ps", "kPa"),
    ),
    parts={
        "year": "year",
        "month": "mo",
        "day": "dy",
        "day of year": "doy",
        "hour": "hr",
        "latitude": "lat",
        "longitude": "lon",
    },
    missing=(-999, -99),
    utc_sign=r"\W*dates .* in utc\W*",
)

_RP5_TIME = r"(local time|местное время|місцевий час|ortszeit|czas lokalny|hora local|heure locale).*"
_RP5 = Layout(
    "rp5's weather archive",
    signatures=((_RP5_TIME, "t", "u|p[o0]|rrr"), ("t", "p[o0]", "u", "dd", "ff")),
    measures=(
        Measure(TEMPERATURE, "t", "°C"),
        Measure(PRECIPITATION, "rrr", "mm"),
        Measure(HUMIDITY, "u", "%"),
        Measure(PRESSURE, "p[o0]", "mmHg", other_units=("hPa", "inHg")),
        Measure(PRESSURE, "p", "mmHg", other_units=("hPa", "inHg"), caveat=_SEA_LEVEL),
    ),
    parts={"date": r"\S+ \S+.*|.*(date|time).*"},
)

# In the order in which they are tried. GHCN-Daily's three differ in their units alone, which no file names.
LAYOUTS: dict[WeatherLayout, Layout] = {
    "gsod": _GSOD,
    "meteostat": _METEOSTAT,
    "ghcn_daily": _ghcn("NOAA's GHCN-Daily, in tenths of °C and of mm", "0.1 °C", "0.1 mm"),
    "ghcn_daily_metric": replace(_ghcn("NOAA's GHCN-Daily, in °C and mm", "°C", "mm"), headerless=()),
    "ghcn_daily_standard": replace(
        _ghcn("NOAA's GHCN-Daily, in °F and inches", "°F", "inches"), headerless=()
    ),
    "environment_canada": _ENVIRONMENT_CANADA,
    "dwd": _DWD,
    "knmi": _KNMI,
    "open_meteo": _OPEN_METEO,
    "nasa_power": _NASA_POWER,
    "rp5": _RP5,
}
