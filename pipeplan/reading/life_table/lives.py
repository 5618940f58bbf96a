"""Read a life table in any of its layouts into the one that is fitted."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats.files import read_file
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.life_table.columns import CENSORING_MARKS, OPEN_ENDS, ROLES, find_columns
from pipeplan.reading.life_table.events import Ending, names_no_cause, read_endings
from pipeplan.reading.parsing.attribute_types import attribute_type
from pipeplan.reading.parsing.column_mapping import SourceField, absent_column, locate
from pipeplan.reading.parsing.numbers import are_plain_numbers
from pipeplan.reading.spelling import header_key
from pipeplan.reading.table import read_table
from pipeplan.tables import ColumnType, InputColumn

_TABLE = "lives"
_RESERVED = ("row", "time", "event", "entry", "count")
# By these a table's header row is told from its title, and its sheet from the others.
_USUAL_HEADERS = (*ROLES, "hours", "cycles", "age", "status", "state", "censored", "quantity", "start", "end")
_MARK = "censoring mark"  # a further column: the +, > or < that stood beside a time
_MARKED = {"+": Ending.GOES_ON, ">": Ending.GOES_ON, "<": Ending.FAILED_BEFORE}


@dataclass(frozen=True)
class LifeTable:
    """A file's lives, and how its columns were understood."""

    lives: pd.DataFrame  # as `fit_life_table` takes them, indexed by the file's row numbers
    headers: dict[str, str]  # by role
    unused: list[str]
    notes: list[str]
    warnings: list[str]  # the file reader's


def read_life_table(
    path: Path,
    options: ReadOptions,
    covariates: Sequence[str],
    failed: Collection[str] = (),
    all_failed: bool = False,
) -> LifeTable:
    """Read the lives. An unreadable row is an error: leaving it out could bias the fit.

    `failed` lists the cells of the event that mean a failure. If `all_failed`, no event is looked for.
    """
    if clash := {*covariates} & {*_RESERVED}:
        raise DataError(f"A covariate cannot be called {min(clash)}.")
    first = _first_chunk(path, options, [*_USUAL_HEADERS, *covariates])
    chosen = {role: options.header(role) for role in options.columns if role not in covariates}
    theirs = {name: options.header(name) for name in covariates}
    for name, header in (chosen | theirs).items():
        if locate(first, header) is None:
            remedy = "Correct --column." if name in options.columns else "Correct the covariates."
            raise absent_column(first, header, remedy)
    try:
        headers = find_columns(first.cells, chosen, theirs.values(), [*map(str, options.missing)], all_failed)
        if clash := {*covariates} & {*headers}:
            raise DataError(f"A covariate cannot be called {min(clash)} in this table.")
        if failed and "event" not in headers:
            raise DataError('--failed needs an event. Set --column event="THEIR HEADER".')
    except DataError as error:
        raise DataError(f"{first.origin}: {error}") from None
    rows, warnings = _typed_rows(path, options, first, headers, theirs)
    try:
        lives, notes = _lives(rows, headers, failed, "event" in chosen)
    except DataError as error:
        raise DataError(f"{first.origin}: {error}") from None
    used = {header_key(header) for header in (*headers.values(), *theirs.values())}
    unused = [str(header) for header in first.cells if header_key(header) not in used]
    return LifeTable(
        lives, {role: headers[role] for role in ROLES if role in headers}, unused, notes, warnings
    )


def _first_chunk(path: Path, options: ReadOptions, expected: Collection[str]) -> RawTable:
    """Read the first rows of all the columns."""
    with closing(chunk for chunk in read_file(path, options, expected)) as chunks:
        first = next(chunks)
    headers = list(filter(None, first.all_headers))
    if len(first.cells.columns) == len(headers):
        return first
    with closing(chunk for chunk in read_file(path, options, headers)) as chunks:
        return next(chunks)


def _typed_rows(
    path: Path, options: ReadOptions, first: RawTable, roles: Mapping[str, str], covariates: Mapping[str, str]
) -> tuple[pd.DataFrame, list[str]]:
    headers, warnings = {**roles, **covariates}, []
    columns = []
    for name, header in headers.items():
        kind: ColumnType = "number"
        position = locate(first, header)
        is_typed = pd.api.types.is_numeric_dtype(first.cells.iloc[:, position])
        if name in covariates and (name in options.types or not is_typed):
            field = SourceField(InputColumn(name, kind), position, header)
            kind, doubts = attribute_type([(first, field)], options)
            warnings += doubts
        elif name in roles and (name == "cause" or (name == "event" and not is_typed)):
            kind = "category"
        columns.append(InputColumn(name, kind, required=name == "time"))
    is_marked = "time" in roles and _has_marks(first, roles["time"])
    columns += [InputColumn(_MARK, "text")] if is_marked else []
    open_ends = {"lower": ["*"], "upper": list(OPEN_ENDS), "failures": ["*"], "suspensions": ["*"]}
    missing = {
        name: [*options.missing, *(open_ends.get(name, ()) if name in roles else ())] for name in headers
    }
    wanted = list(filter(None, first.all_headers)) if len(headers) < 2 else list(headers.values())

    def chunks() -> Iterator[RawTable]:
        for chunk in _read_ahead(read_file(path, options, wanted)):
            yield _with_plain_numbers(chunk, roles, is_marked)

    frames = []
    mapped = options.model_copy(update={"columns": headers, "missing": missing})
    for rows in read_table(chunks, _TABLE, mapped, timezone=None, today=date.max, columns=columns):
        for rejected in rows.rejected[:1].itertuples():
            raise DataError(f"{rows.origin}, row {rejected.row}: {rejected.reason.rstrip('.')}.")
        frames.append(rows.frame)
        warnings += rows.warnings
    # Column by column, since each step on a whole frame would copy all of it.
    joined = {name: pd.concat([frame[name] for frame in frames]).array for name in frames[0]}
    index = pd.Index(joined.pop("row").to_numpy(), name="row")
    named = {f"covariate {name}" if name in covariates else name: cells for name, cells in joined.items()}
    return pd.DataFrame(named, index, copy=False), warnings


def _read_ahead(chunks: Iterator[RawTable]) -> Iterator[RawTable]:
    """Read each chunk on another core while the one before it is parsed."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, chunks, None)
        while chunk := coming.result():
            coming = reader.submit(next, chunks, None)
            yield chunk


def _has_marks(chunk: RawTable, header: str) -> bool:
    cells = chunk.cells.iloc[:, locate(chunk, header)]
    return not are_plain_numbers(cells) and bool(_marks(chunk, header).notna().any())


def _marks(chunk: RawTable, header: str) -> pd.Series:
    cells = chunk.cells.iloc[:, locate(chunk, header)]
    text = cells.astype("string[pyarrow]").str.strip()
    before, after = text.str.slice(0, 1), text.str.slice(-1)
    return before.where(before.isin(["<", ">"]), after.where(after.isin(["+"])))


def _with_plain_numbers(chunk: RawTable, roles: Mapping[str, str], is_marked: bool) -> RawTable:
    """Move the marks of 1200+ and <50 to a column of their own, and empty an infinite upper end."""
    cells = chunk.cells.copy(deep=False)
    if is_marked:
        marks, position = _marks(chunk, roles["time"]), locate(chunk, roles["time"])
        times = cells.iloc[:, position].astype(object)
        bare = times[marks.notna()].astype(str).str.replace(CENSORING_MARKS, "", regex=True)
        cells.isetitem(position, times.mask(marks.notna(), bare))
        cells[_MARK] = marks
    if "upper" in roles:
        position = locate(chunk, roles["upper"])
        ends = cells.iloc[:, position]
        if pd.api.types.is_float_dtype(ends):
            cells.isetitem(position, ends.mask((ends == np.inf).fillna(False)))
        elif not pd.api.types.is_numeric_dtype(ends):
            cells.isetitem(position, ends.mask(ends.astype("string").str.lower().isin(OPEN_ENDS)))
    return replace(chunk, cells=cells)


def _lives(
    rows: pd.DataFrame, headers: Mapping[str, str], failed: Collection[str], is_chosen: bool
) -> tuple[pd.DataFrame, list[str]]:
    notes: list[str] = []
    if "failures" in rows or "suspensions" in rows:
        rows, endings = _stacked(rows)
    elif "event" in rows:
        endings, notes = read_endings(rows["event"], headers["event"], failed, is_chosen)
    elif "cause" in rows and "upper" not in rows:
        endings = np.where(names_no_cause(rows["cause"]), Ending.GOES_ON, Ending.FAILED)
        notes.append(f"With no event column, a life failed where {headers['cause']} names a cause.")
    else:
        endings = np.full(len(rows), Ending.FAILED)
        if "upper" not in rows and _MARK not in rows:
            notes.append("With no event column, every life is taken to have ended in a failure.")
    if _MARK in rows:
        marked = rows[_MARK].map(_MARKED).to_numpy(float, na_value=np.nan)
        endings = np.where(np.isnan(marked), endings, marked)
        notes.append("A time with + or > is a life that goes on; one with < had failed by then.")
    lives = {name: rows[name].array for name in ("entry", "count") if name in rows}
    lives |= _ages(rows, endings, "event" in rows)
    if "cause" in rows:
        lives["cause"] = rows["cause"].mask(names_no_cause(rows["cause"])).array
    lives |= {
        name.removeprefix("covariate "): rows[name].array for name in rows if name.startswith("covariate ")
    }
    return pd.DataFrame(lives, rows.index, copy=False), notes


def _stacked(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Make a row of each filled cell of the failures' column and of the suspensions'."""
    holds = "count" if "time" in rows or "upper" in rows else "time"
    parts = {
        ending: rows.assign(**{holds: rows[role]})[
            rows[role].notna() & ((rows[role] != 0) | (holds == "time"))
        ]
        for role, ending in (("failures", Ending.FAILED), ("suspensions", Ending.GOES_ON))
        if role in rows
    }
    return pd.concat(parts.values()), np.repeat(list(parts), [len(part) for part in parts.values()])


def _ages(rows: pd.DataFrame, endings: np.ndarray, has_event: bool) -> dict[str, np.ndarray]:
    """Return `time` and `event`; or `lower` and `upper`, if any failure's age is known only within bounds."""
    unknown = np.full(len(rows), np.nan)
    lower, upper, time = (
        rows[name].to_numpy() if name in rows else unknown for name in ("lower", "upper", "time")
    )
    if "upper" in rows and "time" in rows:
        lower, time = np.where(np.isnan(lower), time, lower), unknown
    end = np.where(np.isnan(time), upper, time)
    is_between, is_open = endings == Ending.FAILED_BETWEEN, np.isnan(end)
    for wrong, lack in (
        (is_open & np.isnan(lower), "it has neither a lower nor an upper end"),
        (
            is_between & (is_open | np.isnan(lower)),
            "an interval needs two ends; name them with --column lower= and upper=",
        ),
    ):
        if wrong.any():
            raise DataError(f"Row {rows.index[wrong.argmax()]}: {lack}.")
    goes_on = (endings == Ending.GOES_ON) | (is_open & (not has_event))
    if "lower" not in rows and "upper" not in rows and (endings <= Ending.FAILED).all():
        return {"time": time, "event": (~goes_on).astype(float)}
    end = np.where(is_open, lower, end)
    # A life that went on is known to have reached its time, but of an interval only the lower end.
    reached = np.where(np.isnan(time) & ~np.isnan(lower), lower, end)
    working = np.where(np.isnan(lower), np.where(np.isnan(time), 0, time), lower)
    working = np.where(endings == Ending.FAILED_BEFORE, 0, working)
    return {"lower": np.where(goes_on, reached, working), "upper": np.where(goes_on, np.inf, end)}
