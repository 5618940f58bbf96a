"""Find the header among a table's title rows, and the wanted columns in it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pipeplan.config.reading import ReadOptions
from pipeplan.reading.spelling import header_key
from pipeplan.tables import INPUT_TABLES

SEARCHED_ROWS = 100


@dataclass(frozen=True)
class Header:
    """The row that holds a table's column names."""

    index: int  # among the rows searched
    names: tuple[str, ...]
    matches: int  # how many of the expected headers it has


def expected_headers(options: ReadOptions, wanted: Collection[str] | None) -> set[str]:
    """Return the keys of the headers by which the header row can be recognised."""
    ours = [column.name for columns in INPUT_TABLES.values() for column in columns]
    return {header_key(name) for name in (*options.named_headers(), *(ours if wanted is None else wanted))}


def find_header(rows: Sequence[Sequence[Any]], expected: set[str], header_row: int | None) -> Header | None:
    """Return the row with most of the expected headers, or else the first that is about as full as any."""
    names = [tuple(_name(cell) for cell in row) for row in rows]
    filled = [sum(map(bool, row)) for row in names]
    if header_row is not None:
        candidates = [index for index in [header_row - 1] if index < len(rows) and filled[index]]
    else:
        candidates = [index for index, count in enumerate(filled) if count]
    if not candidates:
        return None
    full = 0.6 * max(filled)
    headers = [Header(n, names[n], len(expected & set(map(header_key, names[n])))) for n in candidates]
    # One match may be chance: a title, or a cell that says "date".
    best = max(headers, key=lambda h: (h.matches if h.matches > 1 else 0, filled[h.index] >= full))
    if best.matches > 1:
        return best
    # A note above the table may have delimiters too, but fewer than the rows of words and numbers below it.
    wider = [
        header for header in headers if header.index > best.index and filled[header.index] > len(best.names)
    ]
    is_note = len(wider) > len(headers) / 2 and not _has_number(wider[0]) and _has_number(wider[-1])
    return wider[0] if is_note else best


def _has_number(row: Header) -> bool:
    return any(re.fullmatch(r"-?\d[-\d.,:/ ]*", name) for name in row.names)


def wanted_positions(names: Sequence[str], wanted: Collection[str] | None) -> list[int]:
    """Return the positions of the wanted columns; if there are none, of all, so that rows can be counted."""
    named = [position for position, name in enumerate(names) if name]
    if wanted is None:
        return named
    keys = set(map(header_key, wanted))
    return [position for position in named if header_key(names[position]) in keys] or named


def _name(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
