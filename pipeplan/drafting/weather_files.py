"""Find publishers' weather downloads among the operator's files, and tell GHCN-Daily's units."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions, WeatherLayout
from pipeplan.drafting.questions import Question
from pipeplan.errors import DataError
from pipeplan.reading.formats.files import matching_files
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.weather.downloads import Download, convert, read_download, recognise
from pipeplan.reading.weather.layouts import HIGHEST, LAYOUTS, LOWEST
from pipeplan.reading.weather.plausibility import climate_doubts

_GHCN: tuple[WeatherLayout, ...] = ("ghcn_daily_standard", "ghcn_daily_metric", "ghcn_daily")
# Under these headers, another table than the publisher's has names where the publisher has numbers.
_STATION_IDS = {"gsod": "station", "ghcn_daily": "id"}
# Their libraries give °F or K on request, under the same headers.
_UNITS_BY_CHOICE = ("meteostat", "open_meteo")
_SAMPLE_BYTES, _MOST_FILES_SAMPLED = 2**25, 100
_LARGEST_WORKBOOK = 20 * 2**20


@dataclass(frozen=True)
class FoundDownloads:
    """One publisher's files that one source can read."""

    path: Path  # a file, or a pattern
    layout: WeatherLayout | Question
    rows: RawTable  # under our headers; its warnings say which columns were used
    is_whole: bool


def find_downloads(paths: Sequence[Path], notes: list[str]) -> tuple[list[FoundDownloads], set[Path]]:
    """Return the downloads among files and patterns, the longest first, and the paths that they use."""
    by_layout: dict[WeatherLayout, dict[Path, list[Path]]] = {}
    for path in dict.fromkeys(paths):
        files = matching_files(path)
        is_large_workbook = (
            files[-1].suffix.lower().startswith(".xls") and _size(files[-1]) > _LARGEST_WORKBOOK
        )
        if not is_large_workbook and (layout := recognise(files[-1])):
            by_layout.setdefault(layout, {})[path] = files
    found, taken = [], set()
    for layout, given in by_layout.items():
        files = list(dict.fromkeys(file for its_files in given.values() for file in its_files))
        pattern = file_pattern(files) if len(given) > 1 else None
        for path, its_files in ({pattern: files} if pattern else given).items():
            try:
                one = _sampled(path, its_files, layout)
            except DataError as error:
                notes.append(f"Passed over: {error}")
            else:
                if one is None:
                    continue  # to be drafted column by column
                found.append(one)
            taken |= set(given) if pattern else {path}
        if len(given) > 1 and not pattern:
            notes.append(f"To read all {len(files)} files of {layout}, put them in a folder of their own.")
    # The DWD packs these with each download.
    taken |= {path for path in paths if "dwd" in by_layout and path.name.startswith("Metadaten_")}
    return sorted(found, key=lambda one: -len(one.rows.cells)), taken


def _sampled(path: Path, files: Sequence[Path], layout: WeatherLayout) -> FoundDownloads | None:
    """Read some of the files; None if they have the layout's headers, but not its measures or units."""
    chosen = files[-_MOST_FILES_SAMPLED:]
    most_bytes = _SAMPLE_BYTES // len(chosen)
    downloads = [read_download(file, ReadOptions(layout=layout), most_bytes) for file in chosen]
    setting: WeatherLayout | Question = layout
    if not any(download.origins for download in downloads):
        return None
    last = downloads[-1]
    if (
        _STATION_IDS.get(layout) in last.table.cells
        and not last.rows.cells["zone"].str.contains(r"\d{4}").all()
    ):
        return None
    if layout in _UNITS_BY_CHOICE and not any(map(_has_possible_temperatures, downloads)):
        return None
    if layout == "ghcn_daily":
        fitting = [_ghcn_units(download, file) for download, file in zip(downloads, chosen, strict=True)]
        if not all(fitting):
            return None
        shared = [name for name in _GHCN if all(name in names for names in fitting)]
        if not shared:
            raise DataError(f"The files {path.name} are GHCN-Daily in different units. Download them alike.")
        setting = layout = shared[0]
        if len(shared) > 1:
            units = "; ".join(f'"{name}" is {LAYOUTS[name].title.partition(", ")[2]}' for name in shared)
            setting = Question(
                f"Which units has {path.name}? Its values fit several: {units}.", shared, layout
            )
        downloads = [
            convert(download.table, layout, file, [])
            for download, file in zip(downloads, chosen, strict=True)
        ]
    origins = {name: origin for download in downloads for name, origin in download.origins.items()}
    said = " ".join(
        [f"It was read as {LAYOUTS[layout].title}.", *(f"{n} is {o}" for n, o in origins.items())]
    )
    cells = pd.concat([download.rows.cells for download in downloads], ignore_index=True)
    rows = replace(
        downloads[-1].rows,
        origin=path.name,
        cells=cells,
        row_numbers=np.concatenate([download.rows.row_numbers for download in downloads]),
        faults=downloads[0].rows.faults if len(downloads) == 1 else {},
        warnings=(said, *downloads[-1].rows.warnings),
    )
    is_whole = len(chosen) == len(files) and all(_size(file) * 20 < most_bytes for file in files)
    return FoundDownloads(path, setting, rows, is_whole)


def _ghcn_units(download: Download, path: Path) -> list[WeatherLayout]:
    """List the layouts that suit how a file writes its numbers, and that make a climate of them."""
    table = download.table
    if table.is_long:
        return ["ghcn_daily"]
    degrees, depths = (
        pd.concat([table.cells[name] for name in names if name in table.cells] or [pd.Series(dtype="string")])
        .str.replace(",", ".")
        .loc[lambda cells: cells.str.fullmatch(r"-?[\d.]+") & ~cells.str.fullmatch(r"-?9999(\.0*)?")]
        for names in (("tavg", "tmax", "tmin"), ("prcp",))
    )
    is_monthly = bool(table.cells["date"].str.len().le(7).all())
    wet = depths[depths.str.contains("[1-9]")]
    has_fractions = [bool(cells.str.contains(r"\.\d*[1-9]").any()) for cells in (degrees, depths)]
    # A few values may be whole by chance, once a spreadsheet has dropped their zeros.
    are_whole = [
        len(cells) >= 5 and not cells.str.contains(".", regex=False).any() for cells in (degrees, wet)
    ]
    has_hundredths = bool(depths.str.contains(r"\.\d[1-9]").any())
    all_tenths = len(wet) >= 5 and pd.concat([degrees, wet]).str.contains(r"\.\d$").all()
    suited = {
        "ghcn_daily": not any(has_fractions),
        "ghcn_daily_metric": not any(are_whole) and not has_hundredths,
        "ghcn_daily_standard": (is_monthly or not has_fractions[0]) and not (are_whole[1] or all_tenths),
    }
    readings = {name: convert(table, name, path, []) for name in _GHCN if suited[name]}
    possible = [name for name, reading in readings.items() if _is_a_climate(reading)]
    # A night is colder than its day by some degrees: not by one or two, and not by thirty.
    ranges = {name: (readings[name].extremes[HIGHEST] - readings[name].extremes[LOWEST]) for name in possible}
    usual = [name for name in possible if ranges[name].count() >= 30 and 3.5 < ranges[name].mean() < 25]
    return usual or possible


def _has_possible_temperatures(download: Download) -> bool:
    temperatures = download.rows.cells.get("temperature_c", pd.Series(dtype=float))
    return not temperatures.quantile(0.98) > 50


def _is_a_climate(download: Download) -> bool:
    cells = download.rows.cells.reindex(columns=["zone", "date", "temperature_c", "precipitation_mm"])
    temperatures = cells[["temperature_c"]].join(download.extremes)[cells["zone"].notna()].stack()
    if (~temperatures.between(-90, 60)).sum() > 0.002 * len(temperatures):
        return False
    cells["date"] = pd.to_datetime(cells["date"], format="ISO8601", errors="coerce")
    stations = [rows for _, rows in cells.dropna(subset="date").groupby("zone")][:20]
    return sum(any(climate_doubts(rows)) for rows in stations) <= len(stations) / 2


def file_pattern(files: Sequence[Path]) -> Path | None:
    """Find a pattern that matches these files and no others, and so will next year's download."""
    folder = Path(os.path.commonpath([file.parent for file in files]))
    names = [file.relative_to(folder).as_posix() for file in files]
    if len({name.count("/") for name in names}) > 1:
        return None
    depth = "*/" * names[0].count("/")
    names = [name.rpartition("/")[2] for name in names]
    start, end = _shared_start(names), _shared_start([name[::-1] for name in names])[::-1]
    start = start[: min(map(len, names)) - len(end)]
    for first, last in (
        (re.sub(r"\d[\d_.-]*$", "", start), re.sub(r"^[\d_-]*\d", "", end)),
        (start, end),
    ):
        for middle in ("*", "[0-9]*"):
            pattern = folder / f"{depth}{glob.escape(first)}{middle}{glob.escape(last)}"
            matched = glob.glob(str(pattern.relative_to(folder)), root_dir=folder)
            if {folder / name for name in matched} == set(files):
                return pattern
    return None


def _shared_start(names: Sequence[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda ones: len({*ones}) == 1, zip(*names, strict=False))
    )


def _size(file: Path) -> int:
    return file.stat().st_size
