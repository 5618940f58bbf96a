"""Parse numbers with either decimal mark, and with or without thousands separators."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeplan.arrays import Floats
from pipeplan.config.reading import Value
from pipeplan.config.units import is_depth_as_length, unit_conversion
from pipeplan.reading.parsing.ambiguity import Ambiguity, AmbiguityResolver, Votes
from pipeplan.reading.parsing.cell_units import without_units
from pipeplan.reading.parsing.cells import (
    NO_VALUE,
    DistinctValues,
    Mask,
    ParsedColumn,
    as_arrow,
    cell_text,
    distinct,
    is_number,
    is_text,
    matches,
)
from pipeplan.tables import InputColumn

_AMBIGUITY = Ambiguity(
    "may have a decimal mark or a thousands separator",
    'Set decimal = "," or decimal = "." in its source.',
)
_GAP = r"[ '’\x{a0}\x{2009}\x{202f}]"
_SYMBOL = r"[$€£₴]"
_OFTEN_MISSING = pa.array(["", "NA", "N/A", "NULL", "null", "-"])
_FIRST_CELLS = 200
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class NumberCandidates:
    """Each distinct value under either decimal mark; NaN where that mark makes no number of it."""

    by_mark: dict[str, Floats]

    @property
    def numeric(self) -> Mask:
        return ~(np.isnan(self.by_mark["."]) & np.isnan(self.by_mark[","]))

    @property
    def doubtful(self) -> Mask:
        return (self.by_mark["."] < self.by_mark[","]) | (self.by_mark["."] > self.by_mark[","])

    def votes(self, found: DistinctValues, rows: NDArray[np.int64]) -> Votes:
        """Return for each decimal mark the first cell that allows no other."""
        only = {mark: self.numeric & np.isnan(self.by_mark[other]) for mark, other in (".,", ",.")}
        return {mark: found.first(chosen, rows) for mark, chosen in only.items() if chosen.any()}


def read_both_ways(found: DistinctValues, percent: bool = False) -> NumberCandidates:
    """Parse each distinct value with a decimal point, and with a decimal comma."""
    text = found.text
    if not matches(text, r"[-0-9.,]*").all():
        text = pc.replace_substring_regex(text, "^[−–]", "-")
        text = pc.replace_substring_regex(text, r"^\((.*\d.*)\)$", r"-\1")
        suffix = f"{_SYMBOL}|%" if percent else _SYMBOL
        text = pc.replace_substring_regex(text, rf"^(-?){_SYMBOL}{_GAP}?|{_GAP}?(?:{suffix})$", r"\1")
    point, comma = _read(text, ".", ","), _read(text, ",", ".")
    if found.typed.any():
        for word, value in _TRUTH.items():
            point[found.typed & found.among([word])] = value
    return NumberCandidates({".": point, ",": np.where(found.typed, point, comma)})


def is_missing(found: DistinctValues, sentinels: Sequence[Value]) -> Mask:
    """Mark the values that stand for an empty cell."""
    return found.among([*NO_VALUE, *(cell_text(sentinel).strip() for sentinel in sentinels)])


def parse_numbers(
    cells: pd.Series,
    rows: NDArray[np.int64],
    resolver: AmbiguityResolver,
    *,
    decimal: str | None,
    usual: str | None,
    sentinels: Sequence[Value],
    column: InputColumn,
    unit: str | None,
) -> ParsedColumn:
    """Parse a column's cells by the `decimal` setting, or else by the mark that its cells show.

    A cell is converted from the unit that it names, or else from the source's `unit`.
    """
    conversion = unit_conversion(column.name, unit) if unit else (1, 0)
    scale: float | Floats = conversion[0]
    offset: float | Floats = conversion[1]
    if decimal is None and not resolver.votes:
        resolver.votes = _first_votes(cells, rows, sentinels)
    settled = decimal == "." or (decimal is None and _point_is_settled(cells, resolver))
    values = _parse_plain(cells, text_too=settled)
    if values is not None:
        unreadable = np.zeros(len(values), dtype=bool)
    else:
        found = distinct(cells)
        missing = is_missing(found, sentinels)
        # A depth that is a length must not be mixed with percentages.
        measured = ("depth_mm", "") if is_depth_as_length(column.name, unit) else (column.name, column.unit)
        bare = without_units(found, *measured, in_hours=conversion == (1, 0))
        found, named = bare.found, ~np.isnan(bare.scale)
        if named.any():
            scale = np.where(named, bare.scale, scale)[found.codes]
            offset = np.where(named, bare.offset, offset)[found.codes]
        candidates = read_both_ways(found)
        for reading in candidates.by_mark.values():
            reading[missing] = np.nan
        if decimal:
            chosen = candidates.by_mark[decimal]
        else:
            doubtful = found.first(candidates.doubtful, rows) if candidates.doubtful.any() else None
            presumed = usual if not (candidates.doubtful & found.matches(".*,.*")).any() else None
            mark = resolver.decide(candidates.votes(found, rows), doubtful, _AMBIGUITY, presumed) or "."
            first, second = candidates.by_mark[mark], candidates.by_mark["," if mark == "." else "."]
            chosen = np.where(np.isnan(first), second, first)
        values, unreadable = chosen[found.codes], (np.isnan(chosen) & ~missing)[found.codes]
    infinite = np.isinf(values)
    if sentinels or infinite.any():
        values = np.where(infinite | np.isin(values, _numeric(sentinels)), np.nan, values)
    complaint = f'is not a number with decimal = "{decimal}"' if decimal else "is not a number"
    return ParsedColumn(values * scale + offset, unreadable | infinite, complaint)


def are_plain_numbers(cells: pd.Series) -> bool:
    """Return whether the cells are finite numbers or empty: typed, or written as programs write them.

    None of them is then a code such as 007, or in doubt for its decimal mark.
    """
    array = as_arrow(cells)
    if array is None or (values := _parse_plain(cells, text_too=True)) is None or np.isinf(values).any():
        return False
    if not is_text(array):
        return True
    text = array.cast(pa.string())
    whole = text.filter(values % 1 == 0)
    return not (_any_doubtful(text) or matches(whole.fill_null(""), r"0\d+").any())


def _first_votes(cells: pd.Series, rows: NDArray[np.int64], sentinels: Sequence[Value]) -> Votes:
    """Return the first cells' votes for a decimal mark, which usually spare the rest a closer look."""
    if pd.api.types.is_numeric_dtype(cells):
        return {}
    found = distinct(cells.iloc[:_FIRST_CELLS])
    candidates = read_both_ways(found)
    for reading in candidates.by_mark.values():
        reading[is_missing(found, sentinels)] = np.nan
    return candidates.votes(found, rows)


def _point_is_settled(cells: pd.Series, resolver: AmbiguityResolver) -> bool:
    """Return whether the cells can be parsed with a decimal point without a look at each.

    The first doubtful cell must be seen, in case later rows contradict the earlier ones.
    """
    if resolver.votes.keys() != {"."}:
        return False
    if resolver.doubtful:
        return True
    array = as_arrow(cells)
    return array is not None and is_text(array) and not _any_doubtful(array.cast(pa.string()))


def _any_doubtful(text: pa.Array) -> bool:
    short = text.filter(pc.less_equal(pc.binary_length(text), len("-123.456")))
    return bool(pc.any(pc.match_substring_regex(short, r"^[-+]?[1-9]\d?\d?\.\d{3}$")).as_py())


def _parse_plain(cells: pd.Series, text_too: bool) -> Floats | None:
    """Parse quickly a column that holds nothing but numbers as programs write them; else None."""
    array = as_arrow(cells)
    if array is None:
        return None
    if array.type == pa.float32() or pa.types.is_decimal(array.type):
        array = array.cast(pa.string())  # so that 0.1 stays 0.1
    elif is_text(array) and text_too:
        array = array.cast(pa.string())
        if (pc.min(pc.binary_length(array)).as_py() or 0) <= len("NULL"):
            missing = pc.is_in(array, _OFTEN_MISSING)
            array = pc.if_else(missing, pa.scalar(None, pa.string()), array) if missing.true_count else array
    elif not is_number(array):
        return None
    try:
        return array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _read(text: pa.Array, mark: str, separator: str) -> Floats:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{separator}]\d{{3}})+|(?:{_GAP}\d{{3}})+)(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    fits = matches(text, rf"[-+]?(?:{plain}|{grouped})")
    digits = pc.replace_substring_regex(text.filter(fits), rf"[{separator}]|{_GAP}|^\+", "")
    values = np.full(len(text), np.nan)
    values[fits] = pc.replace_substring(digits, mark, ".").cast(pa.float64()).to_numpy()
    return values


def _numeric(sentinels: Sequence[Value]) -> Floats:
    written = pa.array([cell_text(sentinel) for sentinel in sentinels], pa.string())
    return _read(written, ".", " ")
