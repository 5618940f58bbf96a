"""Empty the optional cells whose numbers cannot be, so that their rows are kept."""

from dataclasses import replace

import numpy as np

from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import Mask, ParsedColumn, cell_text
from pipeplan.reading.parsing.column_mapping import SourceField
from pipeplan.reading.parsing.row_status import is_essential
from pipeplan.reading.spelling import quoted

# With this many different values outside its limits, and this share of its cells, a column's unit is wrong.
_WRONG_UNIT_VALUES, _WRONG_UNIT_SHARE = 10, 0.1


def within_range(chunk: RawTable, field: SourceField, parsed: ParsedColumn, good: Mask) -> ParsedColumn:
    """Empty a column's impossible numbers, with a warning.

    Those of an essential column, or of one in the wrong unit, are left for the checks to reject their rows.
    """
    column = field.column
    if column.type != "number" or field.position is None or is_essential(field):
        return parsed
    values = parsed.values
    rules = [(values < 0, "is negative")] if column.non_negative else []
    if column.whole:
        rules.append((values % 1 > 0, "is not a whole number"))
    if column.limits:
        lowest, highest = column.limits
        outside = good & ((values < lowest) | (values > highest))
        is_common = outside.sum() > _WRONG_UNIT_SHARE * (good & ~np.isnan(values)).sum()
        if is_common and len(np.unique(values[outside])) >= _WRONG_UNIT_VALUES:
            return parsed
        rules.append((outside, f"is impossible, outside {lowest} to {highest} {column.unit}".rstrip()))
    for wrong, complaint in rules:
        if (wrong := wrong & good).any():
            warning = emptied_cells_warning(chunk, field, wrong, complaint)
            parsed = replace(
                parsed, values=np.where(wrong, np.nan, parsed.values), warnings=(*parsed.warnings, warning)
            )
    return parsed


def emptied_cells_warning(chunk: RawTable, field: SourceField, emptied: Mask, complaint: str) -> str:
    first = int(np.argmax(emptied))
    cell = quoted(cell_text(chunk.cells.iloc[first, field.position]))
    advice = "Correct them, or list them under missing"
    if field.is_attribute:
        advice += f', or set types = {{ {field.column.name} = "category" }}'
    return (
        f"{chunk.origin}, column {field.header}, row {chunk.row_numbers[first]}: {cell} {complaint}. "
        f"{emptied.sum():,} such cell(s) were taken as empty and their rows kept. {advice}."
    )
