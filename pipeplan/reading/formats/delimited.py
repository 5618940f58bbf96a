"""Read CSV and TSV files. Regular blocks of text go through Arrow; any other block is split row by row."""

import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import limits
from pipeplan.reading.formats.encodings import detect_encoding, undecodable_row
from pipeplan.reading.formats.file_format import FileFormat
from pipeplan.reading.formats.headers import (
    SEARCHED_ROWS,
    Header,
    expected_headers,
    find_header,
    wanted_positions,
)
from pipeplan.reading.formats.line_buffer import LineBuffer
from pipeplan.reading.formats.raw_table import RawTable, StreamPosition

BLOCK_CHARACTERS = 8 * 2**20
_SAMPLE_CHARACTERS = 2**20
_BLOCK_CELLS = 4_000_000
_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([ -~\t])"?[,;\t ]*\n', re.IGNORECASE)


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: Header
    usual_width: int  # more than the header's where every row ends in a delimiter
    regular_rows: int


@dataclass(frozen=True)
class _Block:
    columns: list[pa.Array]
    faults: dict[int, str]
    short_rows: list[int]


def read_delimited(
    path: Path, options: ReadOptions, wanted: Collection[str] | None, start: StreamPosition | None = None
) -> Iterator[RawTable]:
    """Yield a text file's rows in chunks, from `start` on if that is given."""
    encoding, warnings = detected = start.encoding if start else detect_encoding(path, options.encoding)
    try:
        with path.open("rb") as file, io.TextIOWrapper(file, encoding) as stream:
            lines = LineBuffer(stream, path.name)
            layout = _skip_header(lines, options, wanted)
            if start:
                lines.go_to(start.position, start.row)
            for chunk in _chunks(lines, layout, wanted, () if start else warnings):
                position, seen = lines.position(), file.tell()
                yield replace(
                    chunk, end=StreamPosition(position, lines.row, seen, detected) if position else None
                )
    except UnicodeError:
        raise DataError(
            f"{path.name}, row {undecodable_row(path, encoding)}: the text is not {encoding}. "
            "Set encoding in its source, or save the file again as UTF-8."
        ) from None


def _skip_header(lines: LineBuffer, options: ReadOptions, wanted: Collection[str] | None) -> _Layout:
    sample = lines.take_block(_SAMPLE_CHARACTERS)
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|%PDF|[\[{]\s*[{\"])", sample, re.IGNORECASE):
        raise DataError(f"{lines.origin} is HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")
    announced = _SEPARATOR_LINE.match(sample)
    delimiters = options.delimiter or (announced[1] if announced else _DELIMITERS)
    expected = expected_headers(options, wanted)
    layouts = [_layout(sample, lines.origin, mark, expected, options.header_row) for mark in delimiters]
    found = [layout for layout in layouts if layout]
    if not found:
        lack = f"has no header in row {options.header_row}" if sample.strip() else "is empty"
        raise DataError(f"{lines.origin} {lack}. A table needs at least its row of headers.")
    layout = max(found, key=lambda one: (one.header.matches, one.regular_rows, len(one.header.names)))
    limits.require_columns(lines.origin, len(layout.header.names))
    lines.put_back(sample)
    for _ in islice(lines.rows(layout.delimiter), layout.header.index + 1):
        pass
    return layout


def _layout(sample: str, origin: str, delimiter: str, expected: set[str], row: int | None) -> _Layout | None:
    lines = LineBuffer(io.StringIO(), origin)
    lines.put_back(sample)
    try:
        rows = [
            cells[: limits.COLUMNS + 1]
            for cells, _ in islice(lines.rows(delimiter), SEARCHED_ROWS + (row or 0))
        ]
    except DataError:
        if delimiter in sample:
            raise
        return None
    if _SEPARATOR_LINE.match(sample):
        rows[0] = []
    header = find_header(rows, expected, row)
    if header is None:
        return None
    width = len(header.names)
    widths = Counter(len(cells) for cells in rows[header.index :] if cells)
    below = [len(cells) for cells in rows[header.index + 1 :] if cells]
    return _Layout(delimiter, header, max(width, min(below, default=0)), widths[width] if width > 1 else 0)


def _chunks(
    lines: LineBuffer, layout: _Layout, wanted: Collection[str] | None, warnings: tuple[str, ...]
) -> Iterator[RawTable]:
    names = layout.header.names
    positions = wanted_positions(names, wanted)
    for text in _texts(lines, len(names)):
        first_row = lines.row + 1
        block = _split_regular(text, lines, layout) or _split_by_row(text, lines, layout)
        filled = _filled_rows(block.columns)
        filled[[row - first_row for row in block.faults]] = True
        cells = pd.DataFrame(
            {n: pd.arrays.ArrowStringArray(block.columns[n].filter(filled)) for n in positions}
        )
        if block.short_rows:
            warnings += (
                f"{lines.origin}: {len(block.short_rows):,} row(s), first row {block.short_rows[0]}, "
                "have fewer cells than the header; their last columns were taken as empty.",
            )
        yield RawTable(
            lines.origin,
            cells.set_axis([names[n] for n in positions], axis="columns"),
            first_row + np.flatnonzero(filled),
            block.faults,
            warnings,
            point_is_decimal=layout.delimiter == ",",
            all_headers=names,
        )
        warnings = ()


def _texts(lines: LineBuffer, width: int) -> Iterator[str]:
    """Yield the text in blocks: at least one, so that a file without rows still shows its headers."""
    text = lines.take_block(BLOCK_CHARACTERS)
    while True:
        # Short lines under a wide header would swell into far more cells than characters.
        if text.count("\n") * width > 2 * BLOCK_CHARACTERS + _BLOCK_CELLS:
            *kept, rest = text.split("\n", _BLOCK_CELLS // width)
            text = "\n".join(kept) + "\n"
            lines.hold(rest)
        yield text
        if not (text := lines.take_block(BLOCK_CHARACTERS)):
            return


def _split_regular(text: str, lines: LineBuffer, layout: _Layout) -> _Block | None:
    content = text.encode()
    has_quotes = b'"' in content
    if not content or (has_quotes and not _quotes_are_regular(content, layout.delimiter)):
        return None
    names = [str(n) for n in range(len(layout.header.names))]
    try:
        table = csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(content) + 1),
            csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in table.columns]
    if any(pc.max(pc.binary_length(column)).as_py() > limits.CELL_CHARACTERS for column in columns):
        return None
    lines.row += table.num_rows
    return _Block(columns, {}, [])


def _quotes_are_regular(content: bytes, delimiter: str) -> bool:
    """Return whether every quoted cell is closed. Arrow would let a stray quote swallow the rows after it."""
    mark = f"\\x{ord(delimiter):02x}"
    cell = f'(?:"(?:[^"]|"")*"| *(?:[^ "{mark}\\n][^{mark}\\n]*)?)'
    return pc.match_substring_regex(pa.scalar(content), f"^(?:{cell}[{mark}\\n])*$").as_py()


def _split_by_row(text: str, lines: LineBuffer, layout: _Layout) -> _Block:
    names = layout.header.names
    width = len(names)
    named_width = max(n for n, name in enumerate(names) if name) + 1
    rows, faults, short_rows = [], {}, []
    lines.put_back(text)
    for cells, fault in lines.rows(layout.delimiter):
        if len(cells) != width and "".join(cells).strip():
            if len(cells) > layout.usual_width or "".join(cells[width:]).strip():
                fault = fault or (
                    f"it has {len(cells)} cells under {width} headers; "
                    f"is a {layout.delimiter!r} in a cell unquoted?"
                )
            elif len(cells) < named_width and not fault:
                short_rows.append(lines.row)
        if fault:
            faults[lines.row] = fault
        rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    columns = [pa.array([cells[n] for cells in rows], pa.string()) for n in range(width)]
    return _Block(columns, faults, short_rows)


def _filled_rows(columns: list[pa.Array]) -> np.ndarray:
    filled = np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        filled |= pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy() > 0
        if filled.all():
            break
    return filled


FORMAT = FileFormat(names=("CSV",), suffixes=(".csv", ".tsv", ".txt"), recognises=None, read=read_delimited)
