"""Match the operator's headers to our columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import pandas as pd

from pipeplan.config.reading import ReadOptions
from pipeplan.config.units import own_unit
from pipeplan.errors import ConfigError, DataError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.spelling import header_key, quoted
from pipeplan.tables import INPUT_TABLES, InputColumn

# A further column of a register of yearly reports: the first day of the report's year.
REPORT_YEAR = "report year"
# Further columns of weather, whose mean stands in for a temperature_c that is not given.
EXTREMES = ("min_temperature_c", "max_temperature_c")
# Numbers that may stand in several columns, which are added up: labour and materials, say.
ADDED_UP = ("cost", "work_hours")
_BY_COLUMN = (
    "series",
    "columns",
    "constants",
    "codes",
    "units",
    "types",
    "missing",
    "decimal",
    "day_first",
    "date_format",
)


@dataclass(frozen=True)
class SourceField:
    """One of our columns, and where a source has it."""

    column: InputColumn
    position: int | None  # among the chunk's cells; None for a constant
    header: str
    is_attribute: bool = False
    is_asked_for: bool = True  # False for a further column that nothing in the config names

    def cells(self, chunk: RawTable, options: ReadOptions) -> pd.Series:
        """Return the column's cells in a chunk; for a constant, its one value."""
        if self.position is None:
            return pd.Series([options.constants[self.column.name]], dtype=object)
        return chunk.cells.iloc[:, self.position]


def wanted_headers(
    table: str,
    options: ReadOptions,
    attributes: Collection[str] = (),
    columns: Sequence[InputColumn] | None = None,
) -> set[str] | None:
    """Return the headers to ask `read_file` for, or None for all of them."""
    if _takes_every_column(table, options, columns) or (options.series and not options.series_column):
        return None
    ours = [column.name for column in columns or INPUT_TABLES[table]]
    unmapped = {*ours, *attributes} - options.columns.keys() - options.constants.keys()
    return {*unmapped, *options.named_headers()}


def map_fields(
    chunk: RawTable,
    table: str,
    options: ReadOptions,
    attributes: Collection[str],
    columns: Sequence[InputColumn] | None,
    undated: bool = False,
) -> list[SourceField]:
    """Find each of our columns and attributes in a chunk, and refuse settings that name no column.

    The `attributes` of failures are the columns by which they may name a group, and those of readings are
    further numbers. If `undated`, a register needs no installed_on.
    """
    ours = {column.name: column for column in columns or INPUT_TABLES[table]}
    if table == "readings":
        ours |= {name: InputColumn(name, "number") for name in attributes}
    further = {"assets": [*options.columns, *options.constants, *attributes], "failures": attributes}.get(
        table, ()
    )
    if table == "assets" and (undated or options.report_year):
        ours["installed_on"] = replace(ours["installed_on"], required=False)
    if table == "failures" and {*attributes} & {*options.columns, *options.constants} - ours.keys():
        # A log that says which group each failure is in may name no asset at all.
        named = "asset_id" in options.constants or locate(chunk, options.header("asset_id")) is not None
        ours["asset_id"] = replace(ours["asset_id"], required=named)
    if table == "weather" and (extremes := {*EXTREMES} & {*options.columns, *options.series}):
        if len(extremes) == 1:
            raise ConfigError(f"sources.weather: {' and '.join(EXTREMES)} go together.")
        ours |= {name: replace(ours["temperature_c"], name=name) for name in EXTREMES}
    if table == "failures" and options.place.use and (options.place.headers() or chunk.shapes):
        ours["asset_id"] = replace(ours["asset_id"], required=False)  # its place may find the asset
    if "row" in further:
        raise ConfigError(
            "sources.assets: an attribute cannot be called row. Give it another name in columns."
        )
    fields = []
    for name, column in (
        ours | {name: InputColumn(name, "category") for name in further if name not in ours}
    ).items():
        header = options.header(name)
        if name in ADDED_UP and isinstance(parts := options.columns.get(name), list):
            fields += [_named_field(chunk, column, part) for part in parts]
            continue
        if table == "failures" and name not in {*ours, *options.columns} and _is_repeated(chunk, header):
            continue  # nothing has asked for this column
        position = None if name in options.constants else locate(chunk, header)
        if position is not None:
            fields.append(SourceField(column, position, str(chunk.cells.columns[position]), name not in ours))
        elif name in options.constants:
            fields.append(SourceField(column, None, name, name not in ours))
        elif name in options.columns:
            raise absent_column(chunk, header, f"Correct columns.{name} in its source.")
        elif column.required:
            how = f'columns = {{ {name} = "THEIR HEADER" }}'
            if column.type == "category":
                how += f', or constants = {{ {name} = "ONE VALUE FOR ALL" }}'
            raise absent_column(chunk, name, f"In its source, set {how}.")
    if options.report_year:
        fields.append(_report_year_field(chunk, options.report_year))
    if _takes_every_column(table, options, columns):
        shapes = locate(chunk, options.place.geometry) if options.place.geometry else None
        fields += [field for field in _further_fields(chunk, fields) if field.position != shapes]
    _require_known_names(table, options, [*ours, *(field.column.name for field in fields)], fields)
    return fields


def has_unit_column(name: str, options: ReadOptions) -> bool:
    """Return whether a measurement is mapped to two columns: its number, and then its unit."""
    given = options.columns.get(name)
    is_measurement = "_" in name and bool(own_unit(name)) and name not in ADDED_UP
    return is_measurement and isinstance(given, list) and len(given) == 2


def locate(chunk: RawTable, header: str) -> int | None:
    """Return the position of a header in a chunk: in its exact spelling, or else in any case or spacing."""
    headers = [str(name) for name in chunk.cells.columns]
    exact = [n for n, name in enumerate(headers) if name == header]
    alike = exact or [n for n, name in enumerate(headers) if header_key(name) == header_key(header)]
    if len(alike) > 1 and not all(
        chunk.cells.iloc[:, n].equals(chunk.cells.iloc[:, alike[0]]) for n in alike
    ):
        raise DataError(
            f"{chunk.origin} has {len(alike)} different columns headed {quoted(header)}. Rename all but one."
        )
    return alike[0] if alike else None


def absent_column(chunk: RawTable, header: str, remedy: str) -> DataError:
    """Build the error for a missing column, with the nearest header as a hint."""
    headers = {header_key(name): str(name) for name in chunk.all_headers or chunk.cells.columns if name != ""}
    close = get_close_matches(header_key(header), headers, n=1)
    listed = ", ".join(map(quoted, list(headers.values())[:30])) + (", …" if len(headers) > 30 else "")
    hint = f"Did you mean {quoted(headers[close[0]])}?" if close else f"Its headers are {listed}."
    if not close and chunk.all_headers:
        remedy += " If those are not the headers, set header_row, delimiter, encoding or sheet."
    return DataError(f"{chunk.origin} has no column {quoted(header)}. {hint} {remedy}")


def _is_repeated(chunk: RawTable, header: str) -> bool:
    return [header_key(name) for name in chunk.cells.columns].count(header_key(header)) > 1


def _named_field(chunk: RawTable, column: InputColumn, header: str) -> SourceField:
    position = locate(chunk, header)
    if position is None:
        raise absent_column(chunk, header, f"Correct columns.{column.name} in its source.")
    return SourceField(column, position, str(chunk.cells.columns[position]))


def _report_year_field(chunk: RawTable, header: str) -> SourceField:
    position = locate(chunk, header)
    if position is None:
        raise absent_column(chunk, header, "Correct report_year in its source.")
    column = InputColumn(REPORT_YEAR, "date", required=True)
    return SourceField(column, position, str(chunk.cells.columns[position]))


def _takes_every_column(table: str, options: ReadOptions, columns: Sequence[InputColumn] | None) -> bool:
    return table == "assets" and not options.columns and columns is None


def _further_fields(chunk: RawTable, fields: list[SourceField]) -> list[SourceField]:
    keys = [header_key(name) for name in chunk.cells.columns]
    taken = {"", "row", *(header_key(field.column.name) for field in fields)}
    return [
        SourceField(
            InputColumn(key, "category"),
            n,
            str(chunk.cells.columns[n]),
            is_attribute=True,
            is_asked_for=False,
        )
        for n, key in enumerate(keys)
        if key not in taken and keys.count(key) == 1
    ]


def _require_known_names(
    table: str, options: ReadOptions, known: list[str], fields: list[SourceField]
) -> None:
    for key in _BY_COLUMN:
        setting = getattr(options, key)
        for name in setting if isinstance(setting, dict) else ():
            if name not in known:
                close = get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"they are {', '.join(dict.fromkeys(known))}"
                if table == "readings":
                    hint += " (a reading of your own needs an entry in performance_drift.limits)"
                raise ConfigError(f"sources.{table}.{key}: {name} is not one of our columns; {hint}")
    for field in fields:
        name, given = field.column.name, options.columns.get(field.column.name)
        is_joined = isinstance(given, list) and not (name in ADDED_UP or has_unit_column(name, options))
        if field.column.type == "number" and is_joined:
            raise ConfigError(
                f"sources.{table}.columns: {name} is a number, so it cannot be joined from "
                "several columns. For a count in a column for each cause, use cause_columns."
            )
        is_named = field.column.type == "category" or field.column.name == "cause"
        if field.column.name in options.codes and not is_named:
            raise ConfigError(
                f"sources.{table}.codes: {field.column.name} is not a category, so it has no codes"
            )
