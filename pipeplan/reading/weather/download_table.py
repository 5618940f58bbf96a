"""Find the table in a download's lines, whether it has a header, has none, or is of fixed width."""

import csv
import re
from calendar import monthrange
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeplan.reading.spelling import fold, tidy
from pipeplan.reading.weather.layouts import Layout

SEARCHED_LINES = 1200  # Open-Meteo lists up to 1,000 places above its header
_DELIMITERS = ",;\t|"
_PADDING = f' "{_DELIMITERS}'
_NUMBER_CELL = re.compile(r'(?:^|[,;\t|])[ "]*-?\d[-\d.:/ T]*"?(?:[,;\t|]|$)')  # which no header has
_DLY_LINE = re.compile(r"[A-Z]{2}\w{9}\d{6}\w{4}[ \-\d]{4}\d.{3}[ \-\d]{4}\d.*")
_DLY_HEADERS = ["id", "date", "element", "data_value", "m_flag", "q_flag"]
_OP_HEADER = re.compile(r"STN--- WBAN +YEARMODA.*")
_OP_FIELDS = {
    "date": (14, 22),
    "temp": (24, 30),
    "slp": (46, 52),
    "stp": (57, 63),
    "stp_attributes": (64, 66),
    "max": (102, 108),
    "min": (110, 116),
    "prcp": (118, 123),
    "prcp_attributes": (123, 124),
}
_QUALIFIERS = "tr|.*(flag|indicateur|attributes)"  # headers that say how to take a measure
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

Row = tuple[int, Sequence[str]]  # its number, and its cells


@dataclass(frozen=True)
class TableStart:
    """Where a download's rows begin, their headers, and how a line is split into rows."""

    preamble: list[str]
    headers: list[str]  # as written
    split: Callable[[str], Iterable[Sequence[str]]]
    first_line: int  # counted from 0


@dataclass
class DownloadTable:
    """A download's cells, with a column for each measure, under headers in lower case."""

    preamble: list[str]
    written: dict[str, str]  # each header as the download spells it
    cells: pd.DataFrame
    row_numbers: NDArray[np.int64]
    faults: dict[int, str]
    is_long: bool  # it is an archive's file with a row for each value, whose units never vary

    def header(self, pattern: str | None) -> str | None:
        return next((name for name in self.cells if pattern and re.fullmatch(pattern, name)), None)


def find_start(top: Sequence[str], layout: Layout) -> TableStart | None:
    """Find the layout's table in a download's first lines. Of several, take that with most measures."""
    first = next((line for line in top if line.strip()), "")
    for pattern, names in layout.headerless:
        if re.fullmatch(pattern, first):
            return TableStart([], names.split(","), _splitter(","), 0)
    if _DLY_LINE.fullmatch(first) and _is_signed(_DLY_HEADERS, layout) and layout.headerless:
        return TableStart([], _DLY_HEADERS, _dly_days, 0)
    if _OP_HEADER.fullmatch(first) and _is_signed(["station", *_OP_FIELDS], layout):
        return TableStart([], ["station", *_OP_FIELDS], _op_day, 0)
    best, most = None, -1
    for number, line in enumerate(top):
        if _NUMBER_CELL.search(line):
            continue
        for delimiter in (mark for mark in _DELIMITERS if mark in line):
            [headers] = _splitter(delimiter)(line.lstrip("# "))
            keys = list(map(_key, headers))
            if _is_signed(keys, layout):
                count = len({m.column for m in layout.measures if _has(keys, m.header)})
                if count > most:
                    best, most = (
                        TableStart(list(top[:number]), list(headers), _splitter(delimiter), number + 1),
                        count,
                    )
    return best


def table_starts(lines: Sequence[str], layout: Layout) -> Iterator[TableStart]:
    """Find each table of a download that has several, with an empty line between them."""
    for number, line in enumerate(lines):
        if not _NUMBER_CELL.search(line) and (start := find_start([line], layout)):
            yield replace(start, preamble=list(lines[: min(number, SEARCHED_LINES)]), first_line=number + 1)


def read_rows(
    lines: Iterator[str], start: TableStart, layout: Layout, stations: Collection[str] = ()
) -> DownloadTable:
    """Read the columns that the layout knows, for the `stations` if any are given."""
    keys = list(map(_key, start.headers))
    faults: dict[int, str] = {}
    rows = _rows(lines, start, keys, faults)
    station = next(
        (n for n, key in enumerate(keys) if re.fullmatch(layout.parts.get("station", "$."), key)), None
    )
    if stations and station is not None:
        rows = (row for row in rows if fold(row[1][station]) in stations)
    written = dict(zip(keys, map(_spelling, start.headers), strict=True))
    is_long = "element" in keys or "parameter" in keys
    if {"element", "datatype"} & {*keys}:
        keys, rows = _by_element(keys, rows, layout)
    elif "parameter" in keys:
        keys, rows = _by_month(keys, rows)
    known = "|".join([*(m.header for m in layout.measures), *layout.parts.values(), _QUALIFIERS])
    positions = {key: n for n, key in reversed(list(enumerate(keys))) if re.fullmatch(known, key)}
    positions = dict(sorted(positions.items(), key=lambda pair: pair[1]))
    numbers: list[int] = []
    frames = []
    while True:
        block = list(islice(rows, 50_000))
        numbers += [number for number, _ in block]
        columns = {key: [cells[n].strip() for _, cells in block] for key, n in positions.items()}
        frames.append(pd.DataFrame(columns, dtype="string[pyarrow]"))
        if not block:
            break
    written = {key: written.get(key, key.upper()) for key in positions}
    return DownloadTable(
        start.preamble,
        written,
        pd.concat(frames, ignore_index=True),
        np.array(numbers, dtype=np.int64),
        faults,
        is_long,
    )


def _rows(lines: Iterator[str], start: TableStart, keys: list[str], faults: dict[int, str]) -> Iterator[Row]:
    width, is_after_gap = len(keys), False
    for number, line in islice(enumerate(lines, 1), start.first_line, None):
        if not line.strip(_PADDING) or line.startswith("#"):
            is_after_gap = True
            continue
        for cells in start.split(line):
            if keys[0] and cells[0].strip().lower() == keys[0]:
                if is_after_gap and [*filter(None, map(_key, cells))] != [*filter(None, keys)]:
                    return  # another table, as of days below hours
                continue
            if "".join(cells[width:]).strip():
                faults[number] = f"it has {len(cells)} cells under {width} headers"
            yield number, cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
        is_after_gap = False


def _by_element(keys: list[str], rows: Iterable[Row], layout: Layout) -> tuple[list[str], Iterator[Row]]:
    """Turn GHCN-Daily's row for each station, day and element into one for each station and day."""
    elements = {measure.header.upper(): 2 + 2 * n for n, measure in enumerate(layout.measures)}
    element, day = keys.index("element" if "element" in keys else "datatype"), keys.index("date")
    station, value, quality, attributes = (
        next((n for n, key in enumerate(keys) if re.fullmatch(pattern, key)), None)
        for pattern in (layout.parts["station"], "data_value|value", "q.?flag", "attributes")
    )
    days: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for number, cells in rows:
        if at := elements.get(cells[element].strip()):
            key = cells[station or 0], cells[day]
            if key not in days:
                days[key] = number, [*key, *[""] * (2 * len(elements))]
            flag = cells[quality].strip() if quality else ""
            days[key][1][at : at + 2] = (
                cells[value or 0],
                cells[attributes] if attributes else flag and f",{flag},?",
            )
    headers = chain.from_iterable((name.lower(), f"{name.lower()}_attributes") for name in elements)
    return ["station", "date", *headers], iter(days.values())


def _by_month(keys: list[str], rows: Iterable[Row]) -> tuple[list[str], Iterator[Row]]:
    """Turn NASA POWER's row for each parameter and year into one for each month."""
    shared = [key for key in ("year", "lat", "lon") if key in keys]
    months: dict[tuple[str, ...], tuple[int, dict[str, str]]] = {}
    for number, cells in rows:
        row = dict(zip(keys, cells, strict=False))
        for month, name in enumerate(_MONTHS, 1):
            own = months.setdefault((str(month), *(row[key] for key in shared)), (number, {}))
            own[1][_key(row["parameter"])] = row.get(name, "")
    names = list(dict.fromkeys(name for _, values in months.values() for name in values))
    merged = (
        (number, [*key, *(values.get(name, "") for name in names)])
        for key, (number, values) in months.items()
    )
    return ["mo", *shared, *names], merged


def _dly_days(line: str) -> Iterator[Sequence[str]]:
    """Split a month of one element into its days, each of a value in five characters and three flags."""
    if not _DLY_LINE.fullmatch(line) or not 1 <= int(line[15:17]) <= 12:
        yield [line[:11], line[11:17], "TAVG", line[21:26], "", ""]  # to be rejected for its date
        return
    for day in range(monthrange(int(line[11:15]) or 1, int(line[15:17]))[1]):
        cell = line[21 + 8 * day : 29 + 8 * day]
        if len(cell) >= 5:
            yield [line[:11], f"{line[11:17]}{day + 1:02}", line[17:21], cell[:5], cell[5:6], cell[6:7]]


def _op_day(line: str) -> Iterator[Sequence[str]]:
    if not _OP_HEADER.fullmatch(line):
        yield [line[:6] + line[7:12], *(line[start:end] for start, end in _OP_FIELDS.values())]


def _splitter(delimiter: str) -> Callable[[str], list[Sequence[str]]]:
    # Line by line, so that a stray quotation mark costs one row at most.
    def split(line: str) -> list[Sequence[str]]:
        if '"' not in line or len(line) > csv.field_size_limit():
            return [line.split(delimiter)]
        return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]

    return split


def _is_signed(keys: Sequence[str], layout: Layout) -> bool:
    return any(all(_has(keys, pattern) for pattern in signature) for signature in layout.signatures)


def _has(keys: Sequence[str], pattern: str) -> bool:
    return any(map(re.compile(pattern).fullmatch, keys))


def _spelling(header: str) -> str:
    return tidy(header).lstrip("# ")


def _key(header: str) -> str:
    return _spelling(header).lower()
