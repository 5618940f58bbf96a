"""Write each row's date and time as text, with its offset from UTC where the publisher gives one."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.config.reading import WeatherLayout
from pipeplan.errors import DataError
from pipeplan.reading.weather.download_table import DownloadTable
from pipeplan.reading.weather.layouts import LAYOUTS
from pipeplan.reading.weather.stations import open_meteo_offsets

_DWD_IN_UTC_FROM = "2000"  # earlier times may be Central European


def times_of(table: DownloadTable, name: WeatherLayout, path: Path) -> pd.Series:
    """Return each row's date and time. With an offset, the config's `timezone` decides a time's day."""
    dates = _dates(table, name, path)
    is_timed = dates.str.contains(r"[T ]\d\d?:\d\d(?::\d\d)?$", na=False)
    if not (is_timed & ~dates.str.contains(r"[T ]00?:00(?::00)?$", na=False)).any():
        return dates  # whole days, though they may be written as midnights
    offsets = _offsets(table, name).where(is_timed)
    if name == "dwd":
        offsets = offsets.where(dates >= _DWD_IN_UTC_FROM)
    suffixes = offsets.map({seconds: _suffix(seconds) for seconds in offsets.dropna().unique()})
    return dates + suffixes.astype(dates.dtype).fillna("")


def _offsets(table: DownloadTable, name: WeatherLayout) -> pd.Series:
    if name == "open_meteo":
        return open_meteo_offsets(table)
    sign = LAYOUTS[name].utc_sign
    is_utc = sign and any(re.fullmatch(sign, text.lower()) for text in (*table.cells, *table.preamble))
    return pd.Series(0.0 if is_utc else np.nan, index=table.cells.index)


def _suffix(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def _dates(table: DownloadTable, name: WeatherLayout, path: Path) -> pd.Series:
    """Write each row's date and time as text. Its parts are preferred, since no spreadsheet rewrites them."""
    headers = {role: table.header(pattern) for role, pattern in LAYOUTS[name].parts.items()}
    part = {role: table.cells[header] for role, header in headers.items() if header}
    if {"year", "day of year"} <= part.keys():
        days = pd.to_datetime(part["year"] + part["day of year"].str.zfill(3), format="%Y%j", errors="coerce")
        dates = days.dt.strftime("%Y-%m-%d").astype("string[pyarrow]")
    elif {"year", "month"} <= part.keys() and ("day" in part or "date" not in part):
        dates = part["year"] + "-" + part["month"].str.zfill(2)
        dates = dates + "-" + part["day"].str.zfill(2) if "day" in part else dates
    elif "date" not in part:
        raise DataError(f"{path.name} has no column of dates.")
    elif name == "open_meteo" and part["date"].str.fullmatch(r"-?\d{1,10}").all():
        seconds = pd.to_numeric(part["date"]) + open_meteo_offsets(table).fillna(0).astype(int)
        dates = pd.to_datetime(seconds, unit="s").dt.strftime("%Y-%m-%d %H:%M").astype("string[pyarrow]")
    else:
        dates = _rewritten(part["date"], r"^(\d{8})(\d\d)$", r"\1 \2:00")
        dates = _rewritten(dates, r"^(\d{8})(\d\d):?(\d\d)$", r"\1 \2:\3")
        dates = _rewritten(dates, r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1")
    if "hour ending" in part:  # hour 24 is the last of its day
        part["hour"] = (
            (pd.to_numeric(part["hour ending"], errors="coerce") - 1).astype("Int64").astype(dates.dtype)
        )
    if "hour" in part:
        timed = dates + " " + _rewritten(part["hour"], r"^(\d\d?)$", r"\1:00")
        dates = timed.where(~dates.str.contains(":") & part["hour"].ne(""), dates)
    return dates


def _rewritten(cells: pd.Series, pattern: str, replacement: str) -> pd.Series:
    """Replace a pattern by Arrow's engine, which pandas leaves for a slower one if groups are used."""
    text = pc.replace_substring_regex(pa.array(cells), pattern, replacement)
    return pd.Series(pd.arrays.ArrowStringArray(text), index=cells.index)
