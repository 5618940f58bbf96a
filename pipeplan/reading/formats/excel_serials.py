"""Look up the serial numbers below 1 in a sheet's date cells, of which calamine keeps only the time."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from pipeplan.reading.formats.xlsx_archive import column_number, xml_blocks

Cell = tuple[int, int]  # row and column, from 0

_SMALL_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]{0,200})>\s*(<(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</[\w:]+>))?\s*"
    rb"<(?:\w+:)?v>(-\d{1,5}(?:\.\d+)?|0(?:\.\d+)?)</"
)
_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d{1,7})["']""")
_STYLE = re.compile(rb"""\ss=["'](\d{1,9})["']""")
_BUILT_IN_DAYS = {str(number) for number in (14, 15, 16, 17, 22)}
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


@dataclass(frozen=True)
class DateSerials:
    """A sheet's small serial numbers by cell, and the date system that they count in."""

    by_cell: dict[Cell, float] = field(default_factory=dict)
    from_1904: bool = False
    fault: str = ""  # why they could not be looked up


def xls_serials(path: Path, worksheet_index: int) -> DateSerials:
    """Find an xls sheet's negative numbers with xlrd."""
    import xlrd  # slow to import, and seldom needed

    try:
        with xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            encoding_override="latin-1",  # no text is used, so an unknown code page must not matter
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        ) as book:
            sheet = book.sheet_by_index(worksheet_index)
    except Exception as error:  # on a malformed record, xlrd raises whatever its parsing runs into
        return DateSerials(fault=str(error) or type(error).__name__)
    by_cell = {
        (row, column): value
        for row in range(sheet.nrows)
        for column, value in enumerate(sheet.row_values(row))
        if isinstance(value, float) and -1e5 < value < 0
    }
    return DateSerials(by_cell, from_1904=book.datemode == 1)


def xlsx_serials(path: Path, sheet: str) -> DateSerials:
    """Find an xlsx sheet's negative numbers, and those below 1 in cells that are formatted as days."""
    with zipfile.ZipFile(path) as archive:
        try:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            part, day_styles = archive.getinfo(_sheet_part(archive, book, sheet)), _day_styles(archive)
        except KeyError, ElementTree.ParseError:
            return DateSerials()
        by_cell = {}
        for block in xml_blocks(path.name, archive, part, b"row>"):
            for attributes, formula, value in _SMALL_CELL.findall(block):
                reference, style = _REFERENCE.search(attributes), _STYLE.search(attributes)
                # A formula gives 0 for an empty cell, and in a time format 0.25 is only six o'clock.
                is_day = float(value) < 0 or (not formula and style and int(style[1]) in day_styles)
                if reference and is_day:
                    by_cell[int(reference[2]) - 1, column_number(reference[1]) - 1] = float(value)
    return DateSerials(by_cell, any(one.get("date1904") in ("1", "true") for one in book))


def _sheet_part(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    sheets = book.iterfind(".//{*}sheet")
    links = {one.get("name"): link for one in sheets for key, link in one.items() if key.endswith("}id")}
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {one.get("Id"): one.get("Target", "") for one in relations}[links[sheet]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _day_styles(archive: zipfile.ZipFile) -> set[int]:
    """Return the styles whose format shows a day or a year."""
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_DAYS | {
        one.get("numFmtId", "")
        for one in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.search("[dy]", _LITERAL.sub("", one.get("formatCode", "")), re.IGNORECASE)
    }
    return {n for n, one in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if one.get("numFmtId") in formats}
