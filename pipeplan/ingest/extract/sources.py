"""Fetch typed rows from any of the three kinds of source: files, another database, or our own table."""

import sys
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import groupby
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeplan.config import Config
from pipeplan.config.reading import ReadOptions
from pipeplan.config.sources import Source
from pipeplan.db.sources import Relation, open_own_table, open_source
from pipeplan.db.spooled_rows import DatabaseRows
from pipeplan.errors import DataError
from pipeplan.ingest.attributes import further_columns, require_attributes, without_reserved
from pipeplan.ingest.extract.durations import duration_units, in_units
from pipeplan.ingest.spelling import as_written
from pipeplan.ingest.store.snapshots import digest_of
from pipeplan.reading.ages import with_install_dates
from pipeplan.reading.formats.files import is_delimited, matching_files, read_file
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.growing_file import GrowingFile
from pipeplan.reading.reshaping import JoinedKeys
from pipeplan.reading.spelling import header_key
from pipeplan.reading.table import TypedRows, read_table, wanted_headers
from pipeplan.reading.weather.downloads import download_chunks
from pipeplan.version import VERSION

TIME_SERIES = ("flows", "readings")
_NATIVE_DTYPES = {pa.string(): pd.StringDtype("pyarrow"), pa.int64(): pd.Int64Dtype()}


@dataclass(frozen=True)
class SourceChunk:
    """A file, a database's table, or one month of a large one. Read `rows` before taking the next."""

    key: str  # the same key means the same rows, read in the same way
    origin: str
    rows: Iterable[TypedRows]
    # The same with `keep` and `drop` left out, for a file that may withdraw an older file's rows.
    unfiltered: Iterable[TypedRows] = ()
    # For a text file of flows or readings: a key that outlasts its growth, and another way to its rows.
    growing: tuple[str, GrowingFile] | None = None


def source_chunks(
    config: Config, table: str, joined: JoinedKeys, known: Collection[str] = ()
) -> Iterator[SourceChunk]:
    """Yield a table's source chunks, oldest file first. One with a `known` key has no rows fetched."""
    sources = config.sources.of(table)
    if not sources:
        with open_own_table(config, table) as own:
            if own is not None:
                yield from _database_chunks(config, table, ReadOptions(), own, joined, known)
    for source in sources:
        if source.file is None:
            with open_source(config, table, source) as relation:
                yield from _database_chunks(config, table, source, relation, joined, known)
        else:
            for path in matching_files(source.file):
                yield _file_chunk(config, table, source, path, joined)


def _typed(
    config: Config,
    table: str,
    options: ReadOptions,
    chunks: Callable[[], Iterator[RawTable]],
    joined: JoinedKeys,
) -> Iterator[TypedRows]:
    try:
        yield from _read(config, table, options, chunks, joined)
    except DataError as error:
        if getattr(config.sources, table) or "its source" not in str(error):
            raise
        raise DataError(
            f"{error} Our own table {table} has no source to hold a setting, so correct the cell instead: "
            "write dates as 2024-12-31 and numbers as 1500.5."
        ) from None


def _read(
    config: Config,
    table: str,
    options: ReadOptions,
    chunks: Callable[[], Iterator[RawTable]],
    joined: JoinedKeys,
) -> Iterator[TypedRows]:
    register = config.sources.assets
    from_log = bool(register and register.from_log)
    read = partial(
        read_table,
        table=table,
        options=options,
        timezone=config.timezone,
        today=config.today(),
        attributes=further_columns(config, table),
        keys=joined,
        actions=config.actions,
        undated=bool(config.sources.failure_counts or config.sources.features or from_log),  # no ages needed
    )
    if table != "assets":
        yield from read(chunks)
        return
    held = list(with_install_dates(chunks, register)() if register else chunks())
    for chunk, typed in zip(held, read(held.__iter__), strict=True):
        if config.sources.assets:
            require_attributes(config, chunk, typed.frame)
        yield replace(typed, frame=as_written(without_reserved(typed.frame), chunk, options))


def _key(config: Config, options: ReadOptions, *identity: object) -> str:
    # The year settles the century of two-digit years.
    return digest_of(VERSION, options.model_dump(), config.timezone, config.today().year, *identity)


def _file_chunk(config: Config, table: str, source: Source, path: Path, joined: JoinedKeys) -> SourceChunk:
    try:
        stat = path.stat()
    except OSError as error:
        raise DataError(f"sources.{table}: cannot read {path}: {error.strerror}.") from None
    further = further_columns(config, table)
    wanted = wanted_headers(table, source, further)
    chunks = (
        partial(download_chunks, path, source) if source.layout else partial(read_file, path, source, wanted)
    )
    growing = None
    if table in TIME_SERIES and is_delimited(path):
        # A position in a text stream means something only to the Python that told it.
        lasting_key = _key(config, source, path, sys.version_info[:2], *further)
        growing = (
            lasting_key,
            GrowingFile(path, table, source, config.timezone, config.today(), joined, further),
        )
    return SourceChunk(
        _key(config, source, path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, *further),
        path.name,
        _typed(config, table, source, chunks, joined),
        _typed(config, table, source.model_copy(update={"keep": {}, "drop": {}}), chunks, JoinedKeys()),
        growing,
    )


def _database_chunks(
    config: Config,
    table: str,
    options: ReadOptions,
    relation: Relation,
    joined: JoinedKeys,
    known: Collection[str],
) -> Iterator[SourceChunk]:
    theirs = header_key(options.header("measured_at"))
    dated_by = next((header for header in relation.headers if header_key(header) == theirs), None)
    durations = duration_units(table, options, relation.headers)
    if table not in TIME_SERIES or dated_by is None or not relation.has_checksums:
        rows = _typed(config, table, options, partial(_whole, relation, durations), joined)
        yield SourceChunk(uuid.uuid4().hex, relation.origin, rows)
        return
    wanted = set(
        map(header_key, wanted_headers(table, options, further_columns(config, table)) or relation.headers)
    )
    headers = [header for header in relation.headers if header_key(header) in wanted]
    keys = {
        month: _key(config, options, relation.origin, headers, month, checksum)
        for month, checksum in relation.checksums(dated_by, headers).items()
    }
    new = {_month_origin(relation, month): month for month, key in keys.items() if key not in known}
    yield from (
        SourceChunk(key, _month_origin(relation, month), ()) for month, key in keys.items() if key in known
    )
    if new:
        months = partial(_months, relation, durations, dated_by, new.values())
        fetched = _typed(config, table, options, months, joined)
        for origin, typed in groupby(fetched, attrgetter("origin")):
            yield SourceChunk(keys[new[origin]], origin, typed)


def _whole(relation: Relation, durations: Mapping[str, timedelta]) -> Iterator[RawTable]:
    count = 0
    for rows in relation.chunks():
        yield _raw(relation.origin, relation.headers, rows, count, durations)
        count += len(rows)
    if not count:
        # So that a wrong column name shows even while the table is empty.
        yield _raw(relation.origin, relation.headers, [], 0, durations)


def _months(
    relation: Relation, durations: Mapping[str, timedelta], dated_by: str, months: Collection[str]
) -> Iterator[RawTable]:
    counts = dict.fromkeys(months, 0)
    for chunk in relation.chunks_of_months(dated_by, months):
        for month, grouped in groupby(chunk, itemgetter(-1)):
            rows = list(grouped)
            yield _raw(_month_origin(relation, month), relation.headers, rows, counts[month], durations)
            counts[month] += len(rows)


def _month_origin(relation: Relation, month: str) -> str:
    return f"{relation.origin}, {month}" if month else relation.origin


def _raw(
    origin: str,
    headers: Sequence[str],
    rows: DatabaseRows,
    rows_before: int,
    durations: Mapping[str, timedelta],
) -> RawTable:
    columns = list(zip(*rows, strict=True))[: len(headers)] if rows else [()] * len(headers)
    for place, header in enumerate(headers):
        if header in durations:
            columns[place] = tuple(in_units(cell, durations[header]) for cell in columns[place])
    cells = pd.concat([_column(cells) for cells in columns], axis=1).set_axis(list(headers), axis=1)
    return RawTable(origin=origin, cells=cells, row_numbers=np.arange(len(rows)) + rows_before + 1)


def _column(cells: Sequence[Any]) -> pd.Series:
    """Build a column in one native type if its cells share one. SQLite lets a column mix them."""
    kinds = set(map(type, cells)) - {type(None)}
    if len(kinds) > 1 or not kinds <= {str, int, float}:
        return pd.Series(cells, dtype=object)
    try:
        return pa.array(cells, None if kinds else pa.string()).to_pandas(types_mapper=_NATIVE_DTYPES.get)
    except OverflowError:
        return pd.Series(cells, dtype=object)
