"""Describe what a sample's columns hold: the evidence against which their names are judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pipeplan.drafting import vocabulary
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.parsing.cell_units import without_units
from pipeplan.reading.parsing.cells import DistinctValues, distinct
from pipeplan.reading.parsing.date_forms import read_years
from pipeplan.reading.parsing.dates import DateRules, read_dates
from pipeplan.reading.parsing.numbers import is_missing, read_both_ways
from pipeplan.reading.parsing.strings import parse_ids

MOST_CODES = 40
_PROBED_CELLS = 300
_MOST = 0.6  # of a column's values must be of a type, for the column to be of it
SHORTEST_COUNTER = 6


@dataclass(eq=False)
class ColumnProfile:
    """What one column of a sample holds."""

    header: str
    cells: pd.Series
    parts: tuple[ColumnProfile, ...] = ()  # of a key or a date that is joined from several columns

    @classmethod
    def joined(cls, parts: Sequence[ColumnProfile]) -> ColumnProfile:
        if len(parts) == 1:
            return parts[0]
        cells = reduce(lambda first, second: first + "-" + second, (part.names for part in parts))
        return cls(" and ".join(p.header for p in parts), cells.reindex(parts[0].cells.index), tuple(parts))

    @property
    def setting(self) -> str | list[str]:
        """What names the column in a source's `columns`."""
        return [part.header for part in self.parts] or self.header

    def says(self, pattern: str) -> bool:
        """Return whether the header mentions a pattern of the vocabulary."""
        return mentions(self.header, pattern)

    @cached_property
    def names(self) -> pd.Series:
        """The filled cells as text, by row."""
        return pd.Series(parse_ids(self.cells, ()).values).dropna()

    @cached_property
    def distinct_names(self) -> frozenset[str]:
        return frozenset(self.names.unique().to_numpy(dtype=object))

    @cached_property
    def row_numbers(self) -> pd.Series:
        """Each row's cell as a number, or NaN."""
        found = distinct(self.cells)
        by_mark = read_both_ways(found, percent=True).by_mark
        point, comma = by_mark["."], by_mark[","]
        first, second = (comma, point) if np.isnan(comma).sum() < np.isnan(point).sum() else (point, comma)
        values = np.where(np.isnan(first), second, first)[found.codes]
        return pd.Series(np.where(np.isfinite(values), values, np.nan))

    @property
    def numbers(self) -> np.ndarray:
        return self.row_numbers.dropna().to_numpy()

    @cached_property
    def days(self) -> pd.Series:
        """Each row's cell as a date, in whichever order of day and month reads more of them."""
        found = distinct(self.cells)
        read = read_dates(found, DateRules(latest=date.today()))
        return pd.Series(min(read.day_first, read.month_first, key=lambda d: np.isnat(d).sum())[found.codes])

    @property
    def fill(self) -> float:
        """The share of the rows that have a value."""
        return len(self.names) / len(self.cells) if len(self.cells) else 1.0

    @property
    def uniqueness(self) -> float:
        """The distinct values, as a share of the filled cells."""
        return len(self.distinct_names) / len(self.names) if len(self.names) else float(self.cells.empty)

    @cached_property
    def _probe(self) -> DistinctValues:
        """Some distinct values from all along the column, without those that mean "empty"."""
        values = self.names.drop_duplicates()
        values = values.iloc[:: len(values) // _PROBED_CELLS + 1]
        found = distinct(values)
        return distinct(values[~is_missing(found, ())[found.codes]])

    @cached_property
    def is_numeric(self) -> bool:
        numeric = read_both_ways(self._probe, percent=True).numeric
        if self._is_mostly(numeric):
            return True
        # Among a few distinct values, such as a line's one wall, a stray word must not outvote most rows.
        return bool(
            numeric.any() and len(numeric) <= MOST_CODES and len(self.numbers) >= 0.8 * len(self.names)
        )

    def has_units(self, name: str) -> bool:
        """Return whether the cells are numbers with a unit that suits one of our columns, as `150 mm` is."""
        return not self.is_numeric and self._is_mostly(
            read_both_ways(without_units(self._probe, name).found).numeric
        )

    @cached_property
    def is_whole(self) -> bool:
        """Whether the cells are bare whole numbers."""
        return not self.cells.empty and self._is_mostly(self._probe.matches(r"-?\d+"))

    @property
    def is_fractional(self) -> bool:
        return not self.cells.empty and self.is_numeric and bool((self.numbers % 1 > 0).mean() > 0.2)

    @cached_property
    def date_form(self) -> Literal["day", "month", "year"] | None:
        """How exact most of the cells are as dates, if they are dates."""
        if self.cells.empty:
            return "day"
        if self.is_fractional and not self.says(vocabulary.ANY_DATE):
            return None
        read = read_dates(self._probe, DateRules(latest=date.today()))
        days = np.where(np.isnat(read.day_first), read.month_first, read.day_first)
        decades = np.array(
            [read_years(cell) is not None for cell in self._probe.text.to_pylist()], dtype=bool
        )
        dated = ~np.isnat(days)
        if not self._is_mostly((dated | decades)[~read.missing]):
            return None
        # Serial numbers of 11 to 13 digits read as milliseconds since 1970, all within one hour.
        if self.is_whole and dated.sum() > 1 and np.ptp(days[dated]) < np.timedelta64(1, "h"):
            return None
        if self._is_mostly((read.whole_year | decades)[dated | decades]):
            return "year"
        return "month" if self._is_mostly(read.coarse[dated]) else "day"

    @cached_property
    def is_counter(self) -> bool:
        """Whether the column only numbers its rows: by its name, or as it counts them off one by one."""
        if not self.is_whole or self.uniqueness < 1:
            return False
        if self.says(vocabulary.ROW_COUNTER):
            return True
        if len(self.numbers) < SHORTEST_COUNTER or self.says(vocabulary.ASSET_WORD):
            return False
        return bool(self.numbers.min() <= 1 and (np.diff(np.sort(self.numbers)) == 1).mean() > 0.9)

    @cached_property
    def is_row_id(self) -> bool:
        """Whether the column is a bare "id" that differs in every row."""
        return self.says(vocabulary.PLAIN_ID) and not self.names.empty and self.names.is_unique

    @cached_property
    def is_free_text(self) -> bool:
        """Whether the cells are sentences that someone typed, and not codes from a list."""
        if self.says(vocabulary.FREE_TEXT) and (
            self.uniqueness > 0.2 or len(self.distinct_names) > MOST_CODES
        ):
            return True
        length = np.mean([len(cell.split()) for cell in self._probe.text.to_pylist()] or [0])
        is_varied = len(self.distinct_names) > MOST_CODES or (len(self.names) >= 8 and self.uniqueness > 0.6)
        return bool((length > 6 and self.uniqueness > 0.2) or (is_varied and length >= 2.5))

    @property
    def holds_codes(self) -> bool:
        """Whether the cells come from a short list."""
        return len(self.distinct_names) <= MOST_CODES and self.fill > 0 and not self.is_free_text

    def _is_mostly(self, chosen: np.ndarray) -> bool:
        return bool(chosen.mean() >= _MOST) if len(chosen) else self.cells.empty


_PROFILES: WeakKeyDictionary[TableSample, list[ColumnProfile]] = WeakKeyDictionary()


def profiles_of(sample: TableSample) -> list[ColumnProfile]:
    """List a sample's columns. Each is the same object whoever asks, so what it has found is kept."""
    if sample not in _PROFILES:
        cells = sample.rows.cells.reset_index(drop=True)
        _PROFILES[sample] = [ColumnProfile(str(header), cells.iloc[:, n]) for n, header in enumerate(cells)]
    return list(_PROFILES[sample])
