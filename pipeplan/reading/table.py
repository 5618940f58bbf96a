"""Turn a source's raw cells into the typed rows of an input table, with every row accounted for."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions
from pipeplan.config.units import is_depth_as_length
from pipeplan.errors import ConfigError
from pipeplan.reading.closed_jobs import with_actions_of_jobs
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.attribute_types import attribute_type
from pipeplan.reading.parsing.cells import Mask, ParsedColumn
from pipeplan.reading.parsing.column_mapping import EXTREMES, SourceField, locate, map_fields, wanted_headers
from pipeplan.reading.parsing.column_parser import ColumnParser
from pipeplan.reading.parsing.filters import FilterMatches, apply_filters
from pipeplan.reading.parsing.places import place_columns
from pipeplan.reading.parsing.ranges import emptied_cells_warning, within_range
from pipeplan.reading.parsing.row_status import non_data_rows, rejected_rows, rejections
from pipeplan.reading.parsing.strings import parse_text
from pipeplan.reading.reshaping import COUNTED_AS, JoinedKeys, reshaping
from pipeplan.reading.spelling import Spellings
from pipeplan.tables import ACTIONS, DTYPES, INPUT_TABLES, InputColumn

__all__ = [
    "FAILED_AT",
    "INSTALLED_BY",
    "OBSERVED_AT",
    "TypedRows",
    "read_table",
    "typed_chunks",
    "wanted_headers",
]

# A further column of failures whose cells give a time of day, which tells two of one day apart.
FAILED_AT = "failed_at"
# A further column of assets whose installed_on is a span of years: its last day. installed_on is its first.
INSTALLED_BY = "installed by"
# A further column of weather whose dates give a time of day. It is empty at midnight.
OBSERVED_AT = "observed at"


@dataclass(frozen=True)
class TypedRows:
    """The typed rows of one chunk, with counts such that read == len(frame) + filtered + len(rejected)."""

    frame: pd.DataFrame  # every column of the table, empty where the source lacks it; attributes; and `row`
    origin: str
    read: int
    filtered: int  # by keep and drop; as totals and repeated headers; as gaps in a series
    rejected: pd.DataFrame  # row, reason, values
    warnings: tuple[str, ...]
    filter_matches: FilterMatches


def read_table(
    chunks: Callable[[], Iterator[RawTable]],
    table: str,
    options: ReadOptions,
    *,
    timezone: str | None,
    today: date,
    columns: Sequence[InputColumn] | None = None,
    attributes: Collection[str] = (),
    keys: JoinedKeys | None = None,
    undated: bool = False,
    actions: Sequence[str] = ACTIONS,
) -> Iterator[TypedRows]:
    """Yield the typed rows of each chunk of a source.

    `chunks` is called again if a column's form needs evidence from later rows. `attributes` are further
    columns of the assets, or those by which failures name a group, taken from headers of the same name.
    `columns` replaces those of an input table; then any unreadable cell rejects its row, and absent ones are
    left out. `keys` has the joined keys of other sources. If `undated`, a register needs no installed_on.
    `actions` are the values that a column of actions may hold.
    """
    chunks = reshaping(chunks, table, options, keys)
    fields_of = partial(
        map_fields, table=table, options=options, attributes=attributes, columns=columns, undated=undated
    )
    declared = columns or INPUT_TABLES[table]
    types = {one.name: replace(one, choices=tuple(actions)) for one in declared if one.choices == ACTIONS}
    warnings: list[str] = []
    if table == "assets":
        # An attribute's type depends on all of its cells, and a register is small enough to hold.
        chunks = list(chunks()).__iter__
        types, warnings = _attribute_columns([(chunk, fields_of(chunk)) for chunk in chunks()], options)
    parser = ColumnParser(chunks, table, options, timezone, today)

    def typed_fields(chunk: RawTable) -> list[SourceField]:
        return [replace(one, column=types.get(one.column.name, one.column)) for one in fields_of(chunk)]

    warned: set[str] = set()
    for _, rows in typed_chunks(chunks(), parser, typed_fields, strict=columns is not None):
        fresh = [text for text in dict.fromkeys((*warnings, *rows.warnings)) if text not in warned]
        warned.update(fresh)
        yield replace(rows, warnings=tuple(fresh))


def typed_chunks(
    chunks: Iterator[RawTable],
    parser: ColumnParser,
    fields_of: Callable[[RawTable], Sequence[SourceField]],
    strict: bool = False,
) -> Iterator[tuple[RawTable, TypedRows]]:
    """Yield each raw chunk with its typed rows. If `strict`, any unreadable cell rejects its row."""
    spellings: dict[str, Spellings] = {}
    for chunk in chunks:
        fields = fields_of(chunk)
        rows = _read_chunk(chunk, fields, parser, strict)
        for field in fields:
            if field.column.type == "category":
                name = field.column.name
                rows.frame[name] = spellings.setdefault(name, Spellings()).unify(rows.frame[name])
        frame = rows.frame if strict else _with_absent_columns(rows.frame, INPUT_TABLES[parser.table])
        yield chunk, replace(rows, frame=frame)


def _attribute_columns(
    mapped: Sequence[tuple[RawTable, list[SourceField]]], options: ReadOptions
) -> tuple[dict[str, InputColumn], list[str]]:
    parts: dict[str, list[tuple[RawTable, SourceField]]] = {}
    for chunk, fields in mapped:
        for field in fields:
            if field.is_attribute:
                parts.setdefault(field.column.name, []).append((chunk, field))
    columns, warnings = {}, []
    for name, its_parts in parts.items():
        kind, doubts = attribute_type(its_parts, options)
        columns[name] = InputColumn(name, kind)
        warnings += doubts
    return columns, warnings


def _read_chunk(
    whole: RawTable, fields: Sequence[SourceField], parser: ColumnParser, strict: bool
) -> TypedRows:
    numbers = np.asarray(whole.row_numbers, dtype=np.int64)
    kept, filter_matches = apply_filters(whole, parser.options)
    # The cells of a faulty row may have shifted, so no filter is trusted with it.
    kept |= np.isin(numbers, list(whole.faults))
    chunk = replace(
        whole, cells=whole.cells if kept.all() else whole.cells.loc[kept], row_numbers=numbers[kept]
    )
    parsed, fields = _parsed_columns(chunk, fields, parser)
    if is_depth_as_length("depth_pct", parser.options.units.get("depth_pct")) and "depth_pct" in parsed:
        parsed["depth_pct"] = _share_of_wall(parsed["depth_pct"], parsed.get("wall_mm"))
    if parser.table == "maintenance":
        parsed = with_actions_of_jobs(parsed, fields, chunk.origin)
    reasons = rejections(chunk, fields, parsed, strict)
    rejected = pd.notna(reasons)
    non_data = non_data_rows(chunk, fields, parsed, rejected)
    warnings = list(chunk.warnings)
    if parser.options.series:
        non_data |= _gaps_in_series(chunk, fields, parsed, parser.options, warnings)
    good = ~rejected & ~non_data
    if not strict:
        parsed = {f.column.name: within_range(chunk, f, parsed[f.column.name], good) for f in fields}
    values = {name: result.values for name, result in parsed.items()} | {"row": chunk.row_numbers.copy()}
    frame = pd.DataFrame(values, copy=False)
    for name, cells in place_columns(chunk, parser, fields).items():
        frame[name] = cells
    if parser.table == "failures" and "failed_on" in parsed and parsed["failed_on"].moments is not None:
        frame[FAILED_AT] = parsed["failed_on"].moments
    if parser.table == "weather" and parsed["date"].moments is not None:
        frame[OBSERVED_AT] = parsed["date"].moments
    if parser.table == "weather" and EXTREMES[0] in frame:
        midrange = (frame.pop(EXTREMES[0]) + frame.pop(EXTREMES[1])) / 2
        frame["temperature_c"] = frame.get("temperature_c", midrange).fillna(midrange)
    if "installed_on" in parsed and parsed["installed_on"].last_days is not None:
        frame[INSTALLED_BY] = parsed["installed_on"].last_days
    if parser.table == "failure_counts" and "cause" not in parser.options.constants:
        header = COUNTED_AS if parser.options.cause_columns else parser.options.header("cause")
        if (position := locate(chunk, header)) is not None:
            frame[COUNTED_AS] = parse_text(chunk.cells.iloc[:, position], ()).values
    for field in fields:
        result = parsed[field.column.name]
        warnings += result.warnings
        if (emptied := result.unreadable & good).any():
            warnings.append(emptied_cells_warning(chunk, field, emptied, result.complaint))
    return TypedRows(
        frame if good.all() else frame.loc[good].reset_index(drop=True),
        chunk.origin,
        len(numbers),
        int((~kept).sum() + non_data.sum()),
        rejected_rows(chunk, reasons, rejected & ~non_data),
        tuple(warnings),
        filter_matches,
    )


def _parsed_columns(
    chunk: RawTable, fields: Sequence[SourceField], parser: ColumnParser
) -> tuple[dict[str, ParsedColumn], list[SourceField]]:
    """Parse each field, and add up those that are parts of one column. Return one field for each column."""
    parsed: dict[str, ParsedColumn] = {}
    named: dict[str, SourceField] = {}
    for field in fields:
        name, part = field.column.name, parser.parse(chunk, field, fields)
        if (whole := parsed.get(name)) is None:
            parsed[name], named[name] = part, field
            continue
        if part.unreadable.any() and not whole.unreadable.any():
            named[name] = field  # for the warning to show the cell
        unreadable = whole.unreadable | part.unreadable
        total = pd.Series(whole.values).add(pd.Series(part.values), fill_value=0).mask(unreadable).to_numpy()
        parsed[name] = ParsedColumn(total, unreadable, part.complaint, (*whole.warnings, *part.warnings))
    return parsed, list(named.values())


def _share_of_wall(depth: ParsedColumn, wall: ParsedColumn | None) -> ParsedColumn:
    """Turn depths in mm into percentages of the wall."""
    if wall is None:
        raise ConfigError("sources.features: a depth that is a length needs wall_mm. Map that too.")
    shares = 100 * depth.values / np.where(wall.values > 0, wall.values, np.nan)
    return replace(
        depth,
        values=shares,
        unreadable=depth.unreadable | (np.isnan(shares) & ~np.isnan(depth.values)),
        complaint=f"{depth.complaint}, or its row has no wall_mm",
    )


def _gaps_in_series(
    chunk: RawTable,
    fields: Sequence[SourceField],
    parsed: Mapping[str, ParsedColumn],
    options: ReadOptions,
    warnings: list[str],
) -> Mask:
    """Mark the times at which a required series, or each of them, has no value. They are no mistakes."""
    empty = {
        field.column: pd.isna(parsed[name].values) & ~parsed[name].unreadable
        for field in fields
        if (name := field.column.name) in options.series
    }
    required = [gaps for column, gaps in empty.items() if column.required]
    gaps = np.logical_or.reduce(required) if required else np.logical_and.reduce(list(empty.values()))
    gaps &= ~np.isin(chunk.row_numbers, list(chunk.faults))
    if required and gaps.any():
        warnings.append(
            f"{chunk.origin}: at {gaps.sum():,} of {len(gaps):,} times, first in row "
            f"{chunk.row_numbers[gaps][0]}, {' or '.join(options.series)} has no good value, so these were "
            "filtered."
            + " Export the series at the same times, as hourly means are."
            * bool(gaps.mean() > 0.5)
        )
    return gaps


def _with_absent_columns(frame: pd.DataFrame, columns: Sequence[InputColumn]) -> pd.DataFrame:
    for column in columns:
        if column.name not in frame:
            frame[column.name] = pd.Series(index=frame.index, dtype=DTYPES[column.type])
    ours = [column.name for column in columns]
    return frame[[*ours, *(name for name in frame if name not in ours)]]
