"""Read xlsx and xls workbooks with calamine. A formula is never calculated: its saved value is read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from pipeplan.config.reading import ReadOptions
from pipeplan.errors import DataError
from pipeplan.reading.formats import limits
from pipeplan.reading.formats.excel_epochs import EarlyDateResolver, is_early
from pipeplan.reading.formats.file_format import FileFormat
from pipeplan.reading.formats.headers import (
    SEARCHED_ROWS,
    Header,
    expected_headers,
    find_header,
    wanted_positions,
)
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.formats.xlsx_archive import inspect_xlsx
from pipeplan.reading.spelling import fold, quoted

_XLSX_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"
_CHUNK_CELLS = 1_000_000


def visible_sheets(path: Path) -> list[str]:
    with _opened(path) as (book, _):
        return _visible(book)


def read_workbook(path: Path, options: ReadOptions, wanted: Collection[str] | None) -> Iterator[RawTable]:
    """Yield in chunks the rows of the named sheet, or else of the one with most of the expected headers."""
    with _opened(path) as (book, warnings):
        sheet, header = _choose_sheet(path, book, options, expected_headers(options, wanted))
        origin = f"{path.name}, sheet {sheet.name}" if len(book.sheet_names) > 1 else path.name
        limits.require_columns(origin, len(header.names))
        positions = wanted_positions(header.names, wanted)
        names = [header.names[n] for n in positions]
        before = book.sheets_metadata[: book.sheet_names.index(sheet.name)]
        worksheet_index = sum(one.typ == SheetTypeEnum.WorkSheet for one in before)
        early_dates = EarlyDateResolver(path, sheet.name, worksheet_index, origin)
        rows = _rows_below(sheet, header, positions, early_dates)
        chunk = list(islice(rows, _CHUNK_CELLS // len(positions)))
        while True:
            cells = pd.DataFrame([cells for _, cells in chunk], columns=names, dtype=object)
            longest = max((len(cell) for _, row in chunk for cell in row if isinstance(cell, str)), default=0)
            limits.require_cell(origin, longest)
            numbers = np.array([number for number, _ in chunk], dtype=np.int64)
            warnings += early_dates.take_warnings()
            yield RawTable(
                origin, cells, numbers, {}, warnings, point_is_decimal=False, all_headers=header.names
            )
            warnings = ()
            if not (chunk := list(islice(rows, _CHUNK_CELLS // len(positions)))):
                return


def sheet_rows(path: Path, options: ReadOptions) -> Iterator[list[Any]]:
    """Yield every row of the named sheet, or else of the first, with no regard to a header."""
    with _opened(path) as (book, _):
        names = [name for name in book.sheet_names if options.sheet and fold(name) == fold(options.sheet)]
        if options.sheet and not names:
            raise DataError(f"{path.name} has no sheet {quoted(options.sheet)}.")
        for name in (names or _visible(book))[:1]:
            yield from _rows(book.get_sheet_by_name(name))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[CalamineWorkbook, tuple[str, ...]]]:
    advice = "Save the sheet as CSV, which may be far larger."
    limits.require_within(
        path.name, "a workbook's size in bytes", path.stat().st_size, limits.WORKBOOK_BYTES, advice
    )
    with path.open("rb") as file:
        warnings = inspect_xlsx(path) if file.read(4) == _XLSX_START else ()
        file.seek(0)
        try:
            # By content, because exports often carry the wrong extension.
            with CalamineWorkbook.from_filelike(file) as book:
                yield book, warnings
        except PasswordError:
            raise DataError(f"{path.name} is protected by a password. Save a copy without one.") from None
        except CalamineError as error:
            raise DataError(
                f"{path.name} is damaged, protected by a password or not a workbook ({error}). "
                "Save it again as xlsx."
            ) from None


def _visible(book: CalamineWorkbook) -> list[str]:
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]


def _choose_sheet(
    path: Path, book: CalamineWorkbook, options: ReadOptions, expected: set[str]
) -> tuple[CalamineSheet, Header]:
    names = _visible(book)
    if options.sheet is not None:
        alike = [name for name in book.sheet_names if fold(name) == fold(options.sheet)]
        names = [options.sheet] if options.sheet in alike else alike
        if not names:
            sheets = ", ".join(map(quoted, book.sheet_names))
            raise DataError(
                f"{path.name} has no sheet {quoted(options.sheet)}. Set sheet to one of {sheets}."
            )
    best: tuple[CalamineSheet, Header] | None = None
    rivals: list[str] = []
    for name in names:
        sheet = book.get_sheet_by_name(name)
        top = list(islice(_rows(sheet), SEARCHED_ROWS + (options.header_row or 0)))
        header = find_header(top, expected, options.header_row)
        if header and (best is None or header.matches > best[1].matches):
            best, rivals = (sheet, header), [name]
        elif header and best and header.matches == best[1].matches:
            rivals.append(name)
    if best is None:
        raise DataError(f"{path.name} is empty where its headers should be. Check sheet and header_row.")
    if len(rivals) > 1:
        finding = "each have the columns" if best[1].matches else "all lack the columns"
        raise DataError(
            f"{path.name}: the sheets {', '.join(map(quoted, rivals))} {finding} that are looked for. "
            f'Name one in its source, as in sheet = "{rivals[0]}".'
        )
    return best


def _rows(sheet: CalamineSheet) -> Iterator[list[Any]]:
    """Iterate over a sheet from its first row, and from its first column that holds anything."""
    return iter(()) if sheet.start is None else sheet.iter_rows()


def _rows_below(
    sheet: CalamineSheet, header: Header, positions: list[int], early_dates: EarlyDateResolver
) -> Iterator[tuple[int, list[Any]]]:
    """Yield each row's number and wanted cells. A cell merged down several rows counts for each of them."""
    first_column = sheet.start[1] if sheet.start else 0
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merged.setdefault(top, []).append((left - first_column, bottom))
    carried: dict[int, tuple[Any, int]] = {}
    for index, row in islice(enumerate(_rows(sheet)), header.index + 1, None):
        if row.count("") == len(row):
            continue
        for n in positions:
            if is_early(row[n]):
                row[n] = early_dates.restore(row[n], (index, first_column + n), header.names[n])
        for column, (value, bottom) in carried.items():
            if index <= bottom:
                row[column] = value
        for column, bottom in merged.get(index, ()):
            if 0 <= column < len(row):
                carried[column] = (row[column], bottom)
        yield index + 1, [row[n] for n in positions]


FORMAT = FileFormat(
    names=("xlsx", "xls"),
    suffixes=(".xlsx", ".xlsm", ".xls"),
    recognises=lambda start: start.startswith((_XLSX_START, _XLS_START)),
    read=read_workbook,
    sheet_names=visible_sheets,
)
