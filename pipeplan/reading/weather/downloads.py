"""Read a publisher's download into cells under our headers, in our units."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.config.reading import ReadOptions, WeatherLayout
from pipeplan.config.units import unit_conversion
from pipeplan.errors import DataError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cell_units import without_units
from pipeplan.reading.parsing.cells import Mask, cell_text, distinct
from pipeplan.reading.parsing.numbers import is_missing, read_both_ways
from pipeplan.reading.spelling import fold, quoted
from pipeplan.reading.weather.corrections import CORRECTIONS, PublishedColumn
from pipeplan.reading.weather.download_table import (
    SEARCHED_LINES,
    DownloadTable,
    find_start,
    read_rows,
    table_starts,
)
from pipeplan.reading.weather.layouts import (
    HIGHEST,
    LAYOUTS,
    LOWEST,
    PRECIPITATION,
    TEMPERATURE,
    Layout,
    Measure,
)
from pipeplan.reading.weather.stations import stations_of
from pipeplan.reading.weather.times import times_of
from pipeplan.reading.weather.unpacking import opened_lines
from pipeplan.tables import INPUT_TABLES

_TOP_BYTES = 2**18
_LIMITS = {column.name: column.limits for column in INPUT_TABLES["weather"] if column.limits}


@dataclass(frozen=True)
class Download:
    """A download's rows under our headers, and where each of our columns came from."""

    rows: RawTable
    table: DownloadTable  # as it was published
    extremes: pd.DataFrame  # of each row: its lowest and highest temperature, where it has them
    origins: dict[str, str]  # by our column, as in "TG, in 0.1 °C"


def recognise(path: Path) -> WeatherLayout | None:
    """Return the first layout whose table a file has, if any. GHCN-Daily's units are still to be told."""
    with suppress(DataError), opened_lines(path, ReadOptions(), [], _TOP_BYTES) as lines:
        top = list(islice(lines, SEARCHED_LINES))
        return next((name for name, layout in LAYOUTS.items() if find_start(top, layout)), None)
    return None


def download_chunks(path: Path, options: ReadOptions) -> Iterator[RawTable]:
    """Yield the one chunk of a source that has a `layout`."""
    rows = read_download(path, options).rows
    stations = rows.cells["zone"].dropna().unique()
    if "zone" in options.constants and len(stations) > 1 and not (options.keep or options.drop):
        raise DataError(
            f"{path.name} has {len(stations):,} stations, but its source gives them one zone. Choose one, as "
            f'in keep = {{ zone = ["{stations[0]}"] }}, or leave zone out of constants.'
        )
    yield rows


def read_download(path: Path, options: ReadOptions, most_bytes: int | None = None) -> Download:
    """Read a download by the `layout` of the options. A row with no value at all is passed over."""
    name, warnings = options.layout, list[str]()
    assert name is not None
    with opened_lines(path, options, warnings, most_bytes) as lines:
        top = list(islice(lines, SEARCHED_LINES))
        start = find_start(top, LAYOUTS[name])
        if start is None:
            other = recognise(path)
            advice = (
                f'It looks like layout = "{other}".' if other else "Leave layout out, and map its columns."
            )
            raise DataError(f"{path.name} is not laid out as {LAYOUTS[name].title}. {advice}")
        if name == "open_meteo":
            return _merged_tables([*top, *lines], path, warnings)
        # A year of all the world's stations is too much to hold, so those that keep leaves out go at once.
        stations = (
            {fold(cell_text(zone)) for zone in options.keep.get("zone", ())} if not start.first_line else ()
        )
        table = read_rows(chain(top, lines), start, LAYOUTS[name], stations)
    return convert(table, name, path, warnings)


def convert(table: DownloadTable, name: WeatherLayout, path: Path, warnings: list[str]) -> Download:
    """Apply a layout's codes, flags and units to a table that it has found."""
    layout = LAYOUTS[name]
    cells = stations_of(table, name, path)
    cells.insert(1, "date", times_of(table, name, path))
    # A row of totals, or one whose cells have shifted, must not pass for another station.
    is_sound = cells["date"].str.contains(r"\d\d", na=False) & ~np.isin(table.row_numbers, list(table.faults))
    cells["zone"] = cells["zone"].where(is_sound)
    origins: dict[str, str] = {}
    for measure in layout.measures:
        header = table.header(measure.header)
        if header is None or measure.column in cells:
            continue
        values = _values(table, header, measure, layout, path.name, warnings)
        if name in CORRECTIONS:
            values = CORRECTIONS[name](PublishedColumn(header, values, table, cells["zone"], cells["date"]))
        if not np.isnan(values).all():
            unit = _unit(table, header, measure, values)
            scale, offset = unit_conversion(measure.column, unit)
            cells[measure.column] = np.round(values * scale + offset, 9)
            origins[measure.column] = f"{table.written[header]}, in {unit}. {measure.caveat}".strip()
    extremes = pd.DataFrame(
        {column: cells.pop(column) if column in cells else np.nan for column in (LOWEST, HIGHEST)},
        index=cells.index,
    )
    lowest, highest = (origins.pop(column, "").partition(", in ") for column in (LOWEST, HIGHEST))
    midrange = extremes.mean(axis=1, skipna=False)
    if (cells.get(TEMPERATURE, midrange * np.nan).isna() & midrange.notna()).any():
        cells[TEMPERATURE] = cells.get(TEMPERATURE, midrange).fillna(midrange)
        mean = f"mean of {lowest[0]} and {highest[0]}"
        given = origins.get(TEMPERATURE)
        origins[TEMPERATURE] = (
            f"{given} Where it is empty, the {mean}." if given else f"the {mean}, in {lowest[2]}"
        )
    filled = cells[list(origins)].notna().any(axis=1).to_numpy() | np.isin(
        table.row_numbers, list(table.faults)
    )
    if len(cells) and not filled.any():
        warnings.append(f"{path.name} has no temperature, precipitation, humidity or pressure.")
    rows = RawTable(
        path.name,
        cells[filled].reset_index(drop=True),
        table.row_numbers[filled],
        table.faults,
        tuple(warnings),
    )
    return Download(rows, table, extremes[filled].reset_index(drop=True), origins)


def _merged_tables(lines: list[str], path: Path, warnings: list[str]) -> Download:
    """Read Open-Meteo's longest table, and take the measures that it lacks from its table of days."""
    layout = LAYOUTS["open_meteo"]
    starts = [start for start in table_starts(lines, layout) if "utc_offset_seconds" not in start.headers]
    found = [convert(read_rows(iter(lines), start, layout), "open_meteo", path, []) for start in starts]
    if not found:
        raise DataError(f"{path.name} has no temperature, precipitation, humidity or pressure.")
    longest = max(found, key=lambda one: len(one.rows.cells))
    cells = longest.rows.cells
    days = pd.MultiIndex.from_arrays([cells["zone"], cells["date"].str[:10]])
    # A day's total goes in its middle row, which stays on that day in most other time zones.
    by_day = cells.groupby([cells["zone"], cells["date"].str[:10]], dropna=False)["date"]
    is_midday = (by_day.cumcount() == by_day.transform("size") // 2).to_numpy(bool)
    for other in found:
        daily = other.rows.cells.set_index(["zone", other.rows.cells["date"].str[:10]])
        if len(days) and daily.index.is_unique and days.isin(daily.index).mean() > 0.9:
            for column in (column for column in other.origins if column not in cells):
                values = daily[column].reindex(days).to_numpy()
                cells[column] = np.where(is_midday, values, np.nan) if column == PRECIPITATION else values
                longest.origins[column] = other.origins[column]
    return replace(longest, rows=replace(longest.rows, warnings=(*warnings, *longest.rows.warnings)))


def _values(
    table: DownloadTable, header: str, measure: Measure, layout: Layout, origin: str, warnings: list[str]
) -> Floats:
    found = distinct(table.cells[header])
    missing = is_missing(found, ())
    by_mark = read_both_ways(without_units(found, measure.column).found).by_mark
    has_commas = (np.isnan(by_mark["."]) & ~np.isnan(by_mark[","])).any()  # as a spreadsheet may save it
    numbers = np.where(np.isnan(by_mark[","]), by_mark["."], by_mark[","]) if has_commas else by_mark["."]
    place = f"{origin}, column {table.written[header]}"
    if (unreadable := np.isnan(numbers) & ~missing).any():
        row, cell = found.first(unreadable, table.row_numbers)
        warnings.append(
            f"{place}, row {row}: {quoted(cell)} is not a number. "
            f"{unreadable[found.codes].sum():,} such cell(s) were taken as empty."
        )
    numbers = np.where(np.isin(numbers, (*layout.missing, *measure.missing)), np.nan, numbers)
    values = np.where(np.isin(numbers, measure.trace), 0.0, numbers)[found.codes]
    stem = re.escape(re.sub(r" ?\(.*\)", "", header))
    if flag_header := table.header(layout.flag_header.format(stem)):
        flags = distinct(table.cells[flag_header])

        def flagged(pattern: str) -> Mask:
            return flags.matches(pattern)[flags.codes] & bool(pattern)

        values[flagged(layout.trace_flags) & np.isnan(values)] = 0.0
        if (void := flagged(measure.void_flags or layout.void_flags) & ~np.isnan(values)).any():
            values[void] = np.nan
            warnings.append(
                f"{place}: {void.sum():,} value(s), first in row {table.row_numbers[void][0]}, are flagged "
                "by their publisher as wrong or incomplete, and were taken as empty."
            )
    return values


def _unit(table: DownloadTable, header: str, measure: Measure, values: Floats) -> str:
    """Return the unit that the header or a line above it names, or else the layout's."""
    lines = [
        table.written[header],
        *(line for line in table.preamble if line.lower().startswith(f"{header} ")),
    ]
    for line in lines:
        if named := re.search(r"\([^\w(]*(?:Â°)?([A-Za-z]+)(?:/\w+)?\)\W*$", line):
            with suppress(ValueError):
                unit_conversion(measure.column, named[1])
                return named[1]
    for unit in (measure.unit, *measure.other_units) if measure.other_units else ():
        (scale, offset), (lowest, highest) = unit_conversion(measure.column, unit), _LIMITS[measure.column]
        if lowest <= np.nanmedian(values) * scale + offset <= highest:
            return unit
    return measure.unit
