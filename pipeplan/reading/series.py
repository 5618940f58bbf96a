"""Turn a table with a column for each series (wide), or a row for each value (long), into plain rows.

A series is one measurement of one asset or zone, such as the historian's tag P1.FT_IN.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from pipeplan.config.reading import OWNER_PLACEHOLDER, ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import Mask, distinct
from pipeplan.reading.parsing.column_mapping import absent_column, locate
from pipeplan.reading.spelling import header_key, quoted, tidy

# What historians write in place of a value.
NO_MEASUREMENT = (
    r"(?i)(?:bad|uncertain|questionable|invalid|error|err\b|fail|(?:comm|calc|unit) (?:fail|down)|"
    r"(?:i/o )?timeout|no (?:data|result|sample|events)|not connect|scan off|shutdown|intf shut|pt created|"
    r"configure|out of serv|(?:over|under) ?range|arc off-line|off-?line|\[-\d+\]|#|\?\?).*"
)
# OPC's classic codes from 192 to 219 are good, and so is 100 as a percentage.
GOOD_QUALITY = r"(?i)|good.*|ok|valid|normal|true|(?:100|19[2-9]|2[01]\d)(?:\.0+)?"
QUALITY_ENDINGS = ("quality", "qual", "q", "status")
_TEXT = "string[pyarrow]"


def series_rows(chunks: Iterable[RawTable], options: ReadOptions, owner: str) -> Iterator[RawTable]:
    """Yield chunks with a column under our name for each key of `series`, and `owner` if they name it."""
    if options.series_column is None:
        yield from (_from_wide(chunk, options, owner) for chunk in chunks)
    else:
        # An export may list all of one tag before the next, so a file's chunks are taken together.
        for _, parts in groupby(chunks, attrgetter("origin")):
            yield _from_long(_together(list(parts)), options, owner)


def identify(name: str, options: ReadOptions) -> tuple[str, str] | None:
    """Return our column and the asset or zone of a series; the latter is empty if its name has none."""
    for column, given in options.series.items():
        if isinstance(given, dict):
            for owner, tag in given.items():
                if header_key(tag) == header_key(name):
                    return column, owner
        else:
            pattern = "(.+)".join(map(re.escape, OWNER_PLACEHOLDER.split(tidy(given))))
            if found := re.fullmatch(pattern, tidy(name), re.IGNORECASE):
                return column, "".join(found.groups())
    return None


def quality_header(header: str, headers: Collection[str]) -> str | None:
    """Find the column that gives another's quality, as P1_IN.Quality does for P1_IN or P1_IN.Value."""
    stem = re.sub(r"(?i)\W?_?value$", "", header)
    pattern = rf"{re.escape(stem)}[\W_]+(?:{'|'.join(QUALITY_ENDINGS)})\W?"
    return next((other for other in headers if re.fullmatch(pattern, other, re.IGNORECASE)), None)


def _from_wide(chunk: RawTable, options: ReadOptions, owner: str) -> RawTable:
    headers = [str(header) for header in chunk.cells.columns]
    shared = _shared_columns(chunk, options, owner)
    qualities = {header: quality_header(header, headers) for header in headers}
    by_owner: dict[str, dict[str, pd.Series]] = {}
    warnings: list[str] = []
    for header in dict.fromkeys(headers):
        if header not in (*shared, *qualities.values()) and (found := identify(header, options)):
            quality = _cells(chunk, qualities[header] or options.quality_column, "quality_column")
            values = _measured(chunk, _cells(chunk, header, "series"), quality, options, warnings)
            by_owner.setdefault(found[1], {})[found[0]] = values
    _require_each_series(chunk, options, {name for own in by_owner.values() for name in own}, headers)
    frames = [shared.assign(**own, **({owner: name} if name else {})) for name, own in by_owner.items()]
    numbers = np.tile(chunk.row_numbers, len(frames))
    order = np.argsort(numbers, kind="stable")
    return replace(
        chunk,
        cells=pd.concat(frames, ignore_index=True).take(order).reset_index(drop=True),
        row_numbers=numbers[order],
        warnings=(*chunk.warnings, *warnings[:1]),
    )


def _from_long(chunk: RawTable, options: ReadOptions, owner: str) -> RawTable:
    tags = distinct(_cells(chunk, options.series_column, "series_column"))
    names = tags.text.to_pylist()
    known = [identify(name, options) or ("", "") for name in names]
    columns, owners = (pd.array([one[n] for one in known], dtype=_TEXT).take(tags.codes) for n in (0, 1))
    if len(chunk.cells):
        _require_each_series(chunk, options, {column for column, _ in known}, names)
    faulty = np.isin(chunk.row_numbers, list(chunk.faults))
    used = np.asarray(columns != "", dtype=bool) | faulty
    chunk = replace(
        chunk, cells=chunk.cells[used].reset_index(drop=True), row_numbers=chunk.row_numbers[used]
    )
    columns, rows = columns[used], _shared_columns(chunk, options, owner)
    if any(isinstance(given, dict) or OWNER_PLACEHOLDER.search(given) for given in options.series.values()):
        rows[owner] = owners[used]
    warnings: list[str] = []
    quality = _cells(chunk, options.quality_column, "quality_column")
    values = _measured(chunk, _cells(chunk, options.value_column, "value_column"), quality, options, warnings)
    # A faulty row stays alone, and a value that is given twice makes a second row: both are then rejected.
    keys = pd.DataFrame({n: distinct(rows.iloc[:, n]).codes for n in range(rows.shape[1])})
    keys["fault"] = np.where(faulty[used], chunk.row_numbers, 0)
    keys["repeat"] = keys.groupby([*(keys[name] for name in keys), columns]).cumcount()
    row_of = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    firsts = np.unique(row_of, return_index=True)[1]
    rows = rows.take(firsts).reset_index(drop=True)
    for name in options.series:
        chosen = np.asarray(columns == name, dtype=bool)
        rows[name] = values[chosen].set_axis(row_of[chosen])
    return replace(
        chunk, cells=rows, row_numbers=chunk.row_numbers[firsts], warnings=(*chunk.warnings, *warnings)
    )


def _shared_columns(chunk: RawTable, options: ReadOptions, owner: str) -> pd.DataFrame:
    """Return the columns that say when and where a row was measured, and those that filter it."""
    wanted = {*options.named_headers(), owner, "measured_at", "date", "latitude", "longitude"}
    own = (options.series_column, options.value_column, options.quality_column, *options.series)
    keys = set(map(header_key, wanted)) - {header_key(name) for name in own if name}
    return chunk.cells.loc[:, [header_key(header) in keys for header in chunk.cells.columns]].copy()


def _measured(
    chunk: RawTable, values: pd.Series, quality: pd.Series, options: ReadOptions, warnings: list[str]
) -> pd.Series:
    """Empty the values that the historian marks as bad, by a word in their place or by their quality."""
    found = distinct(values)
    bad: Mask = found.matches(NO_MEASUREMENT)[found.codes]
    if len(quality):
        found = distinct(quality)
        given = options.good_quality
        good = found.among(["", *map(str, given)]) if given else found.matches(GOOD_QUALITY)
        bad = bad | ~good[found.codes]
        if not good.any():
            warnings.append(
                f"{chunk.origin}, column {quality.name}: no value has a good quality. If "
                f"{quoted(found.text[0].as_py())} or another word means good, list it under good_quality."
            )
    return values.astype(object).where(~bad, None) if values.dtype.kind in "iub" else values.mask(bad)


def _cells(chunk: RawTable, header: str | None, setting: str) -> pd.Series:
    if header is None:
        return pd.Series(dtype=object)
    position = locate(chunk, header)
    if position is None:
        raise absent_column(chunk, header, f"Correct {setting} in its source.")
    return chunk.cells.iloc[:, position]


def _require_each_series(
    chunk: RawTable, options: ReadOptions, found: Collection[str], names: Sequence[str]
) -> None:
    """Refuse a pattern that fits no header. In a long table one is enough, as a tag may have been silent."""
    absent = [column for column in options.series if column not in found]
    if absent and (options.series_column is None or len(absent) == len(options.series)):
        listed = ", ".join(map(quoted, names[:12])) + (", …" if len(names) > 12 else "")
        raise DataError(
            f"{chunk.origin} has nothing that fits series.{absent[0]}. It has {listed}. "
            "Correct series in its source."
        )


def _together(parts: Sequence[RawTable]) -> RawTable:
    return replace(
        parts[0],
        cells=pd.concat([part.cells for part in parts], ignore_index=True),
        row_numbers=np.concatenate([part.row_numbers for part in parts]),
        faults={row: fault for part in parts for row, fault in part.faults.items()},
        warnings=tuple(warning for part in parts for warning in part.warnings),
        end=None,
    )
