"""Name each row's station, and find its coordinates: in the row, or in the lines above the table."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.config.reading import WeatherLayout
from pipeplan.reading.weather.download_table import DownloadTable
from pipeplan.reading.weather.layouts import LAYOUTS
from pipeplan.reading.weather.unpacking import geography_lines

_DEGREES = r"-?\d+(?:[.,]\d+)?"
_POINT = r"-?\d+(?:\.\d+)?"
# A line that gives a place. Of several for one station, the last holds.
_PLACE_LINES = {
    "knmi": rf"#? *(?P<station>\d+):? +(?P<longitude>{_POINT}) +(?P<latitude>{_POINT}) .*",
    "dwd": rf" *(?P<station>\d+);[^;]*; *(?P<latitude>{_POINT}); *(?P<longitude>{_POINT});.*",
    "open_meteo": (
        rf"(?:(?P<station>\d+)[,;])?(?P<latitude>{_POINT})[,;](?P<longitude>{_POINT})[,;][^,;]*[,;]"
        r"(?P<offset>-?\d+)[,;][A-Za-z].*"
    ),
    "nasa_power": (
        rf"(?i)\W*location: latitude +(?P<latitude>{_POINT}) +longitude +(?P<longitude>{_POINT})\W*"
    ),
    "environment_canada": (
        rf'"?(?:Latitude"?[,;]"?(?P<latitude>{_DEGREES})|Longitude"?[,;]"?(?P<longitude>{_DEGREES})|'
        r'(?:Station Name|Nom de la Station)"?[,;]"?(?P<name>[^";]+?))"?[,;]*'
    ),
}


def stations_of(table: DownloadTable, name: WeatherLayout, path: Path) -> pd.DataFrame:
    """Return each row's `zone`, and its `latitude` and `longitude` if the download has them.

    The zone is the station; failing that, its coordinates; failing those, the name of the file.
    """
    patterns = LAYOUTS[name].parts
    parts = {role: table.header(patterns.get(role)) for role in ("station", "latitude", "longitude")}
    parts["station"] = parts["station"] or table.header(patterns.get("station id"))
    found = pd.DataFrame(
        {role: table.cells[header] for role, header in parts.items() if header}, index=table.cells.index
    )
    places = _places(geography_lines(path) if name == "dwd" else table.preamble, _PLACE_LINES.get(name))
    stations = found.pop("station") if "station" in found else None
    keys = pd.Series("", index=found.index) if stations is None else stations.str.lstrip("0")
    for role in ("latitude", "longitude"):
        if role not in found and (
            given := {key: place[role] for key, place in places.items() if role in place}
        ):
            found[role] = keys.map(given).astype("string[pyarrow]")
    is_located = {"latitude", "longitude"} <= {*found}
    if stations is not None and not (name == "open_meteo" and is_located):
        zones: pd.Series | str = stations.str.removeprefix("GHCND:")
    elif "name" in places.get("", {}):
        zones = places[""]["name"]
    elif is_located:
        zones = found["latitude"] + " " + found["longitude"]
        if stations is not None and zones.nunique() < stations.nunique():
            zones = zones + " no. " + stations  # two places in one cell of the grid
    elif name == "rp5":
        heading = table.written[str(table.cells.columns[0])]
        zones = " ".join(heading.split()[3:]) or heading
    else:
        zones = re.sub(r"[-_ ](?:19|20)\d\d$| \(\d+\)$", "", path.name.partition(".")[0])
    located = {role: _degrees(found[role]) for role in ("latitude", "longitude")} if is_located else {}
    return pd.DataFrame({"zone": zones, **located}, index=found.index).astype({"zone": "string[pyarrow]"})


def open_meteo_offsets(table: DownloadTable) -> pd.Series:
    """Return the seconds by which each row's place is ahead of UTC; NaN where no line gives them."""
    places = _places(table.preamble, _PLACE_LINES["open_meteo"])
    keys = table.cells.get("location_id", pd.Series("", index=table.cells.index)).str.lstrip("0")
    return keys.map({key: float(place["offset"]) for key, place in places.items()}).astype(float)


def _places(lines: Sequence[str], pattern: str | None) -> dict[str, dict[str, str]]:
    places: dict[str, dict[str, str]] = {}
    for line in lines:
        if pattern and (found := re.fullmatch(pattern, line)):
            given = {role: text for role, text in found.groupdict().items() if text}
            places.setdefault(given.pop("station", "").lstrip("0"), {}).update(given)
    return places


def _degrees(cells: pd.Series) -> np.ndarray:
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float, na_value=np.nan)
