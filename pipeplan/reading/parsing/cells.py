"""Reduce a column to its distinct values as text, so that each is parsed once whatever type it came in."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pipeplan.reading.spelling import INVISIBLE

type Mask = NDArray[np.bool_]

_PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000" + INVISIBLE
# "NA" and "none" can be names, so they are missing only where a number, a date or one of our codes belongs.
NO_NAME = (
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "n/a",
    "#n/a",
    "null",
    "<null>",
    "(null)",
    "\\n",
    "н/д",
    "#н/д",
    "<na>",
)
NO_VALUE = (
    *NO_NAME,
    *(
        "na",
        "n.a.",
        "n.a",
        "n/d",
        "nd",
        "n.d.",
        "nan",
        "nat",
        "none",
        "nil",
        "missing",
        "unknown",
        "unk",
        "tbd",
    ),
    *(
        "no data",
        "not available",
        "(blank)",
        ".",
        "..",
        "...",
        "…",
        "---",
        "−",
        "k.a.",
        "unbekannt",
        "brak",
        "b/d",
    ),
    *("inconnu", "н.д.", "нд", "немає", "нема", "немає даних", "невідомо", "нет", "нет данных", "неизвестно"),
)


@dataclass(frozen=True)
class DistinctValues:
    """A column's distinct values, and which of them each row has."""

    text: pa.Array  # trimmed, and never null
    typed: Mask  # the value came as a number or a date, so its text is ours and not the operator's
    codes: NDArray[np.integer]  # for each row, the position of its value

    def matches(self, pattern: str) -> Mask:
        return matches(self.text, pattern)

    def among(self, words: Collection[str]) -> Mask:
        """Mark the values that are one of these words, in any case."""
        lowered = pa.array([word.lower() for word in words], pa.string())
        return pc.is_in(pc.utf8_lower(self.text), lowered).to_numpy(zero_copy_only=False)

    def first(self, chosen: Mask, rows: NDArray[np.int64]) -> tuple[int, str]:
        """Return the first row that has one of the chosen values, and that value."""
        position = int(np.argmax(chosen[self.codes]))
        return int(rows[position]), self.text[int(self.codes[position])].as_py()


@dataclass(frozen=True)
class ParsedColumn:
    """One column's parsed values, row by row, and which of its cells were unreadable."""

    values: Any  # an array of the column's dtype
    unreadable: Mask
    complaint: str = ""  # what is wrong with an unreadable cell, as in "is not a date"
    warnings: tuple[str, ...] = ()
    moments: Any = None  # of a column of days, if any cell gives a time too: those instants, else NaT
    last_days: Any = None  # of a column of days, if any cell gives a span of years: its last day, else NaT


def matches(text: pa.Array, pattern: str) -> Mask:
    """Mark the texts that the regular expression matches whole."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def as_arrow(cells: pd.Series) -> pa.Array | None:
    """Convert cells to Arrow; None for Python objects other than text, which it would coerce to one type."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.astype(object)
    if cells.dtype == object and pd.api.types.infer_dtype(cells) not in ("string", "empty"):
        return None
    array = pa.array(cells, from_pandas=True)
    if isinstance(array, pa.ChunkedArray):  # combining copies even a single chunk
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def is_text(array: pa.Array) -> bool:
    return array.type in (pa.string(), pa.large_string(), pa.string_view(), pa.null())


def is_number(array: pa.Array) -> bool:
    return pa.types.is_integer(array.type) or pa.types.is_floating(array.type)


def distinct(cells: pd.Series) -> DistinctValues:
    array = as_arrow(cells)
    if array is None:
        return _distinct_objects(cells.to_numpy(dtype=object))
    if not is_text(array):
        return _distinct_typed(array)
    encoded = pc.dictionary_encode(array.cast(pa.string()).fill_null(""))
    text = pc.utf8_trim(encoded.dictionary, _PADDING)
    return DistinctValues(text, np.zeros(len(text), dtype=bool), encoded.indices.to_numpy())


def _distinct_typed(array: pa.Array) -> DistinctValues:
    """Find the distinct values in their own type, so that only those are written as text."""
    try:
        encoded = pc.dictionary_encode(array, null_encoding="encode")
        values, codes = encoded.dictionary, encoded.indices.to_numpy()
    except pa.ArrowNotImplementedError:  # lists and mappings
        values, codes = array, np.arange(len(array))
    if pa.types.is_integer(array.type):
        return DistinctValues(values.cast(pa.string()).fill_null(""), np.ones(len(values), dtype=bool), codes)
    found = _distinct_objects(pd.Series(values.to_pylist(), dtype=object).to_numpy())
    return DistinctValues(found.text, found.typed, found.codes[codes])


def cell_text(value: Any) -> str:
    """Write a cell as text: a whole number without decimals, and a day without a time."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(int(value)) if _is_exact_integer(value) else str(value)
    if isinstance(value, Decimal) and value.is_finite():
        return str(int(value)) if value == value.to_integral_value() else format(value, "f").rstrip("0")
    if isinstance(value, datetime) and value.tzinfo is None and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bytes | memoryview):
        return bytes(value).decode("utf-8", "backslashreplace")
    return str(value)


def _is_exact_integer(value: float | np.floating) -> bool:
    return abs(float(value)) <= 2**53 and float(value).is_integer()


def _distinct_objects(values: NDArray[np.object_]) -> DistinctValues:
    try:
        codes, found = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # lists and mappings
        codes, found = np.arange(len(values)), values
    text = pc.utf8_trim(pa.array([cell_text(value) for value in found], pa.string()), _PADDING)
    return DistinctValues(text, np.array([not isinstance(value, str) for value in found], dtype=bool), codes)
