"""Export the plan, or other rows, as a CSV file or a workbook that opens properly in a spreadsheet."""

import os
import re
from pathlib import Path

import pandas as pd

from pipeplan.errors import PipeplanError
from pipeplan.report.atomic_write import atomic_write

_SHEET_ROWS = 1_048_575
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_FIRST_EXCEL_DAY = pd.Timestamp("1900-03-01")


def export_plan(plan: pd.DataFrame, file: str | os.PathLike[str]) -> None:
    """Write the rows of `read_plan` as .csv or .xlsx, by the file's name."""
    export_table(plan, Path(file), "Plan")


def export_table(
    rows: pd.DataFrame, path: Path, sheet: str, date_format: str = "%Y-%m-%d", delimiter: str = ","
) -> None:
    """Write rows as .csv or .xlsx, by the file's name. `date_format` and `delimiter` are those of CSV."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise PipeplanError(f"Cannot tell the format of {path}: its name must end in .csv or .xlsx.")
    with atomic_write(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(rows, temporary, date_format, delimiter)
        else:
            _write_workbook(rows, temporary, sheet)


def _write_csv(table: pd.DataFrame, path: Path, date_format: str, delimiter: str) -> None:
    """Write CSV for Excel, which needs a byte-order mark for UTF-8 and runs cells that look like formulas."""
    escaped = {
        name: table[name].str.replace(_FORMULA_START, r"'\1", regex=True)
        for name in table.select_dtypes("string")
    }
    pd.DataFrame({name: escaped.get(name, table[name]) for name in table}).to_csv(
        path,
        sep=delimiter,
        header=[re.sub(_FORMULA_START, r"'\1", name) for name in table],
        index=False,
        encoding="utf-8-sig",
        lineterminator="\r\n",
        date_format=date_format,
        float_format="%.10g",
    )


def _write_workbook(table: pd.DataFrame, path: Path, title: str) -> None:
    from xlsxwriter import Workbook

    with Workbook(path, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        bold = book.add_format({"bold": True})
        for number, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), start=1):
            rows = table.iloc[start : start + _SHEET_ROWS]
            sheet = book.add_worksheet(title if number == 1 else f"{title} {number}")
            for column, name in enumerate(table):
                sheet.set_column(
                    column, column, 90 if name in ("summary", "reason") else max(len(name) + 4, 18)
                )
                sheet.write_string(0, column, name, bold)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows), table.shape[1] - 1)
            for row, values in enumerate(rows.itertuples(index=False), start=1):
                for column, value in enumerate(values):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif isinstance(value, pd.Timestamp) and value < _FIRST_EXCEL_DAY:
                        sheet.write_string(row, column, value.date().isoformat())
                    elif not pd.isna(value):
                        sheet.write(row, column, value)
