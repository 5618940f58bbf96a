"""Infer whether a further column of the assets holds numbers or categories."""

from collections.abc import Sequence

import numpy as np

from pipeplan.config.reading import ReadOptions
from pipeplan.config.units import own_unit
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cell_units import without_units
from pipeplan.reading.parsing.cells import distinct
from pipeplan.reading.parsing.column_mapping import SourceField
from pipeplan.reading.parsing.numbers import are_plain_numbers, is_missing, read_both_ways
from pipeplan.tables import ColumnType

_NUMERIC_SHARE = 0.8


def attribute_type(
    parts: Sequence[tuple[RawTable, SourceField]], options: ReadOptions
) -> tuple[ColumnType, list[str]]:
    """Infer an attribute's type from all of its cells, with a warning if they are mixed."""
    chunk, field = parts[0]
    name = field.column.name
    if name in options.types:
        return options.types[name], []
    if name in options.units or name in options.codes:
        return ("number" if name in options.units else "category"), []
    if all(are_plain_numbers(its_field.cells(part, options)) for part, its_field in parts):
        return "number", []
    filled = numeric = 0
    for part, its_field in parts:
        found = distinct(its_field.cells(part, options))
        present = ~is_missing(found, options.setting("missing", name) or ())
        if field.is_asked_for and own_unit(name):
            found = without_units(found, name).found
        candidates = read_both_ways(found, name.endswith("_pct"))
        # 007 is a code. And a column that nothing uses is not worth a question about its decimal mark.
        if found.matches(r"0\d+").any() or (
            not field.is_asked_for and _needs_evidence(part, candidates.doubtful, found.matches(".*,.*"))
        ):
            return "category", []
        rows = np.bincount(found.codes, minlength=len(present))
        filled += rows[present].sum()
        numeric += rows[present & candidates.numeric].sum()
    if numeric >= _NUMERIC_SHARE * filled:
        return "number", []
    if numeric < filled / 2 or not field.is_asked_for:
        return "category", []
    return "category", [
        f"{chunk.origin}, column {field.header}: only {numeric:,} of {filled:,} cells are numbers, "
        "so it was read as categories. "
        f'Set types = {{ {name} = "number" }} or "category" in its source.'
    ]


def _needs_evidence(chunk: RawTable, doubtful: np.ndarray, has_comma: np.ndarray) -> bool:
    return bool((doubtful & (has_comma | (not chunk.point_is_decimal))).any())
