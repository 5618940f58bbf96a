"""Apply a source's `keep` and `drop` filters, and warn of their values that match no row."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import DistinctValues, Mask, cell_text
from pipeplan.reading.parsing.column_mapping import absent_column, locate
from pipeplan.reading.parsing.strings import compared_forms
from pipeplan.reading.spelling import fold, quoted

_VALUES_HELD, _VALUES_SHOWN, _CHARACTERS_HELD = 500, 5, 80


@dataclass(frozen=True)
class FilterMatch:
    """What one filter found in some rows. Stored as JSON under these field names."""

    unmatched: tuple[str, ...]  # the filter's values that none of them has
    seen: tuple[str, ...]  # their own values; of many, the first in the alphabet


FilterMatches = dict[str, FilterMatch]  # by setting, as in "keep.STATUS"


def apply_filters(chunk: RawTable, options: ReadOptions) -> tuple[Mask, FilterMatches]:
    """Mark the rows that match every `keep` and no `drop`, and say what each filter found."""
    kept, filter_matches = np.ones(len(chunk.cells), dtype=bool), {}
    for key, filters in (("keep", options.keep), ("drop", options.drop)):
        for header, values in filters.items():
            position = locate(chunk, header)
            if position is None:
                position = locate(chunk, options.header(header))
            if position is None:
                raise absent_column(chunk, header, f"Correct {key} in its source.")
            found, forms = _filter_forms(chunk.cells.iloc[:, position])
            given, given_forms = _filter_forms(pd.Series(list(map(cell_text, values)), dtype=object))
            wanted, present = set(given_forms), set(forms)
            kept &= np.array([form in wanted for form in forms], dtype=bool)[found.codes] == (key == "keep")
            if len(kept):
                pairs = zip(given.text.to_pylist(), given_forms, strict=True)
                filter_matches[f"{key}.{header}"] = FilterMatch(
                    tuple(text for text, form in pairs if form not in present),
                    _held(text[:_CHARACTERS_HELD] for text in found.text.to_pylist()),
                )
    return kept, filter_matches


def merge_matches(earlier: Mapping[str, FilterMatch], later: Mapping[str, FilterMatch]) -> FilterMatches:
    """Combine what the filters found in two sets of rows. A value need only match in one of them."""
    both = {
        name: FilterMatch(
            tuple(value for value in one.unmatched if value in later[name].unmatched),
            _held((*one.seen, *later[name].seen)),
        )
        for name, one in earlier.items()
        if name in later
    }
    return {**earlier, **later, **both}


def filter_warnings(table: str, filter_matches: Mapping[str, FilterMatch]) -> Iterator[str]:
    for name, match in filter_matches.items():
        if match.unmatched:
            seen = {fold(value): value for value in match.seen}
            nearest = get_close_matches(fold(match.unmatched[0]), seen, n=_VALUES_SHOWN, cutoff=0)
            absent = " or ".join(map(quoted, match.unmatched[:_VALUES_SHOWN]))
            if (more := len(match.unmatched) - _VALUES_SHOWN) > 0:
                absent += f", nor {more:,} more of its values"
            yield (
                f"sources.{table}.{name}: no row has {absent}. "
                f"The nearest values in that column are {', '.join(quoted(seen[form]) for form in nearest)}."
            )


def _filter_forms(cells: pd.Series) -> tuple[DistinctValues, list[str]]:
    """Give the forms that filters compare. True is 1 and false is 0, as databases give either."""
    found, forms = compared_forms(cells)
    return found, [{"true": "1", "false": "0"}.get(form, form) for form in forms]


def _held(values: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(values))[:_VALUES_HELD])
