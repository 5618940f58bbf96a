"""Reshape raw cells before they are parsed: join several columns, and unpivot series and counts by cause."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions, listed
from pipeplan.errors import ConfigError, DataError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import cell_text
from pipeplan.reading.parsing.column_mapping import ADDED_UP, absent_column, has_unit_column, locate
from pipeplan.reading.parsing.strings import parse_ids, parse_text
from pipeplan.reading.series import series_rows
from pipeplan.reading.spelling import quoted
from pipeplan.tables import INPUT_TABLES

# A further column of failure counts: the operator's own name for the cause, or the header of its column.
COUNTED_AS = "counted as"
_OWNER_OF_SERIES = {"flows": "asset_id", "readings": "asset_id", "weather": "zone"}


class JoinedKeys:
    """Remembers the parts of joined keys, across tables, so that two keys cannot become one id."""

    def __init__(self) -> None:
        self._seen: dict[tuple[str, str], tuple[tuple[str, ...], str]] = {}

    def require_distinct(self, name: str, parts: pd.DataFrame, separator: str, origin: str) -> None:
        """Refuse a key that joins to the same text as another. `parts` is indexed by row number."""
        # Two keys of as many parts can only join alike if each has the separator within a part.
        suspect = np.logical_or.reduce([parts[n].str.contains(separator, regex=False) for n in parts])
        for row, *cells in parts[suspect.astype(bool)].drop_duplicates().itertuples(name=None):
            key, joined, place = tuple(cells), separator.join(cells), f"{origin}, row {row}"
            other, other_place = self._seen.setdefault((name, joined), (key, place))
            if other != key:
                raise DataError(
                    f"Two different keys join to the {name} {quoted(joined)}: {_shown(other)} in "
                    f"{other_place}, and {_shown(key)} in {place}. Correct one of them, or set "
                    'key_separator = "/" or the like in each source that has this key.'
                )


def reshaping(
    chunks: Callable[..., Iterator[RawTable]],
    table: str,
    options: ReadOptions,
    keys: JoinedKeys | None = None,
) -> Callable[..., Iterator[RawTable]]:
    """Wrap a reader of chunks, so that each has one column for each of ours."""
    seen = keys or JoinedKeys()
    if options.series and table not in _OWNER_OF_SERIES:
        raise ConfigError(f"sources.{table}: series is a key of {', '.join(_OWNER_OF_SERIES)} only.")
    dates = {column.name for column in INPUT_TABLES.get(table, ()) if column.type in ("date", "instant")}

    def read(**arguments: object) -> Iterator[RawTable]:
        raw = chunks(**arguments)
        for chunk in series_rows(raw, options, _OWNER_OF_SERIES[table]) if options.series else raw:
            for name, headers in options.columns.items():
                if isinstance(headers, list) and name in dates and options.key_separator == "-":
                    chunk = _with_joined_date(chunk, name, options)
                elif has_unit_column(name, options):
                    chunk = _with_unit(chunk, name, options)
                elif isinstance(headers, list) and name not in ADDED_UP:
                    chunk = _with_joined(chunk, name, options, seen)
            yield _unpivoted(chunk, options) if options.cause_columns else chunk

    return read


def _with_joined(chunk: RawTable, name: str, options: ReadOptions, keys: JoinedKeys) -> RawTable:
    """Add the column that joins several. A key with an empty part is empty."""
    columns = [_cells(chunk, header, f"columns.{name}") for header in options.columns[name]]
    sentinels = options.missing.get(name, ()) if isinstance(options.missing, dict) else ()
    parsed = [parse_ids(cells, sentinels) for cells in columns]
    parts = pd.DataFrame({n: part.values for n, part in enumerate(parsed)})
    sound = parts.set_axis(chunk.row_numbers)[~np.isin(chunk.row_numbers, list(chunk.faults))].dropna()
    keys.require_distinct(name, sound, options.key_separator, chunk.origin)
    joined = parts[0]
    for n in parts.columns[1:]:
        joined = joined + options.key_separator + parts[n]
    for cells, part in zip(columns, parsed, strict=True):
        if part.unreadable.any():  # left as it is, to be rejected for what it is
            joined = joined.astype(object)
            joined[part.unreadable] = [
                cell if isinstance(cell, float) else cell_text(cell) for cell in cells[part.unreadable]
            ]
    return _with_columns(chunk, {options.header(name): joined})


def _with_unit(chunk: RawTable, name: str, options: ReadOptions) -> RawTable:
    """Add the column that has each number with its unit after it. One with no unit stays bare."""
    numbers, units = (
        pd.Series(parse_text(_cells(chunk, header, f"columns.{name}"), sentinels).values)
        for header, sentinels in zip(
            options.columns[name], (options.setting("missing", name) or (), ()), strict=True
        )
    )
    if units.str.fullmatch(r"[-\d.,]+").sum() > units.count() / 2:
        raise ConfigError(
            f"columns.{name} is a number, so it cannot be joined from several columns. The second of two "
            f"must hold its unit, but {quoted(options.columns[name][1])} in {chunk.origin} holds numbers."
        )
    # A stray digit must not pass for a group of thousands.
    suffixes = (" " + units.str.replace(r"^\d", "?", regex=True)).fillna("")
    return _with_columns(chunk, {options.header(name): numbers + suffixes})


def _with_joined_date(chunk: RawTable, name: str, options: ReadOptions) -> RawTable:
    """Add the column that joins a date, or its year, month and day, and then perhaps a time or an hour."""
    sentinels = options.missing.get(name, ()) if isinstance(options.missing, dict) else ()
    parts = [
        pd.Series(parse_ids(_cells(chunk, header, f"columns.{name}"), sentinels).values)
        for header in options.columns[name]
    ]
    is_whole_date = parts[0].str.contains(r"\d{8}|\w\W+\w+\W+\d", na=False).any()
    days = len(parts) if options.setting("date_format", name) else 1 if is_whole_date else 3
    joined = parts[0].str.removesuffix(" 00:00:00")
    for part in parts[1:days]:
        joined = joined + "-" + part
    if clock := parts[days:]:
        time = clock[0]
        for part in clock[1:]:
            time = time + ":" + part.str.zfill(2)
        # A day without its time is still that day.
        joined = joined + (" " + time.str.replace(r"^(\d\d?)$", r"\1:00", regex=True)).fillna("")
    return _with_columns(chunk, {options.header(name): joined})


def _unpivoted(chunk: RawTable, options: ReadOptions) -> RawTable:
    """Repeat each row for each column of counts, with `cause` and `count`. The copies keep its number."""
    pairs = [
        (cause, header) for cause, headers in options.cause_columns.items() for header in listed(headers)
    ]
    counts = [_cells(chunk, header, f"cause_columns.{cause}") for cause, header in pairs]
    if len({cells.dtype for cells in counts}) > 1:
        counts = [cells.astype(object) for cells in counts]
    rows, which = np.divmod(np.arange(len(chunk.cells) * len(pairs)), len(pairs))
    causes, headers = (
        pd.Series(names, dtype="string[pyarrow]").take(which) for names in zip(*pairs, strict=True)
    )
    stacked = pd.concat(counts, ignore_index=True).take(which * len(chunk.cells) + rows)
    repeated = replace(
        chunk, cells=chunk.cells.take(rows).reset_index(drop=True), row_numbers=chunk.row_numbers[rows]
    )
    return _with_columns(repeated, {"cause": causes, COUNTED_AS: headers, "count": stacked})


def _cells(chunk: RawTable, header: str, setting: str) -> pd.Series:
    position = locate(chunk, header)
    if position is None:
        raise absent_column(chunk, header, f"Correct {setting} in its source.")
    return chunk.cells.iloc[:, position]


def _with_columns(chunk: RawTable, added: dict[str, pd.Series]) -> RawTable:
    kept = chunk.cells.loc[:, ~chunk.cells.columns.isin(list(added))]
    named = [cells.set_axis(kept.index).rename(header) for header, cells in added.items()]
    return replace(chunk, cells=pd.concat([kept, *named], axis=1))


def _shown(key: Sequence[str]) -> str:
    return " with ".join(map(quoted, key))
