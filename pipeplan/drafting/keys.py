"""Find the register's id, and the column by which each log names it, from the values that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import could_be_key, key_name_score, key_score
from pipeplan.drafting.guesses import TableGuess
from pipeplan.drafting.profiles import SHORTEST_COUNTER, ColumnProfile
from pipeplan.drafting.vocabulary import words

_IDS = ("asset_id", "failure_id", "order_id", "zone")  # columns that may yet turn out to be the asset's id
_LEAST_SHARED = 0.2
_REPEATS_EXPECTED = 5  # with this many expected by chance, none comes less than once in a hundred


@dataclass(frozen=True)
class Match:
    """A log's column whose values are among a register's ids."""

    reference: ColumnProfile
    strength: float
    is_sure: bool  # False where whole numbers would be shared by chance, and the headers do not settle it


def register_keys(register: TableGuess, period: ColumnProfile | None = None) -> list[ColumnProfile]:
    """List the columns that could be a register's id, the likeliest first.

    In a register of reports, an id is unique only within a `period`.
    """
    free = [p for p in _free(register) if p.fill >= 0.5 and p is not period]
    keys = [p for p in free if p.uniqueness >= 0.9] if period is None else []
    named = max(free, key=lambda p: (key_name_score(p), p.uniqueness), default=None)
    if named and key_name_score(named) >= 2 and named not in keys:
        if not any(key_name_score(key) >= key_name_score(named) for key in keys):
            return [_completed(named, free, period), *keys]
        keys.append(named)
    return sorted(keys, key=lambda key: -key_score(key, "assets"))


def matches(key: ColumnProfile, log: TableGuess) -> list[Match]:
    """List the log's columns that may name the register's assets by this key, the likeliest first."""
    free = [p for p in _free(log) if not p.is_counter]
    if key.parts:
        parts = [max(free, key=lambda p: _part_strength(part, p), default=None) for part in key.parts]
        if all(parts) and len(set(parts)) == len(parts):
            free.append(ColumnProfile.joined(list(filter(None, parts))))
    found = filter(None, (_match(key, reference) for reference in free))
    return sorted(found, key=lambda match: (not match.is_sure, -match.strength))


def strength(key: ColumnProfile, logs: Sequence[TableGuess]) -> float:
    """Sum how surely the logs name assets by this key."""
    return sum(match.strength for log in logs for match in matches(key, log)[:1] if match.is_sure)


def _free(guess: TableGuess) -> list[ColumnProfile]:
    taken = [profile for name, profile in guess.columns.items() if name not in _IDS]
    return [p for p in guess.profiles if p not in taken and len(p.names) and could_be_key(p)]


def _completed(
    key: ColumnProfile, free: Sequence[ColumnProfile], period: ColumnProfile | None
) -> ColumnProfile:
    """Add to an id that repeats the column that tells its rows apart, such as a state or a segment."""

    def repeats(*parts: ColumnProfile) -> int:
        columns = [part.names for part in (key, *parts, *([period] if period else []))]
        return int(pd.concat(columns, axis=1, ignore_index=True).duplicated().sum())

    def may_be_part(profile: ColumnProfile) -> bool:
        if profile is key or profile.fill < 0.99 or profile.is_counter or profile.is_free_text:
            return False
        if period:  # a report's own number tells any rows apart, and so may a count
            return profile.uniqueness < 0.9 and (key_name_score(profile) >= 2 or not profile.is_numeric)
        return profile.uniqueness < 0.9 and key_name_score(profile) >= 1

    part = min(filter(may_be_part, free), key=lambda p: (repeats(p), len(p.distinct_names)), default=None)
    if part is None or repeats(part) >= repeats() / 2:
        return key
    return ColumnProfile.joined(sorted([key, part], key=free.index))


def _shared(key: ColumnProfile, reference: ColumnProfile) -> float:
    return len(reference.distinct_names & key.distinct_names) / max(len(reference.distinct_names), 1)


def _part_strength(part: ColumnProfile, reference: ColumnProfile) -> float:
    alike = words(part.header) == words(reference.header)
    return _shared(part, reference) * (1 + 4 * alike + key_name_score(reference))


def _match(key: ColumnProfile, reference: ColumnProfile) -> Match | None:
    shared, named = _shared(key, reference), key_name_score(reference)
    alike = words(key.header) == words(reference.header)
    if not shared or (shared < _LEAST_SHARED and named < 4):
        return None
    is_sure = True
    if reference.is_whole and not (shared >= 0.8 and _is_sparse(key) and len(reference.distinct_names) >= 5):
        # Small numbers turn up in any column, so the headers must bear the match out.
        of_asset = named >= 2 and reference.says(vocabulary.ASSET_WORD)
        if not (alike or of_asset or named >= 2):
            return None
        is_sure = alike or of_asset
        if key.says(vocabulary.ROW_COUNTER):
            is_sure = alike or reference.says(r"object ?id|[of]id$")
        is_sure &= not _numbers_its_own_rows(reference, key)
    points = 1 + min(key_name_score(key), 4) + min(named, 4) + (-2 if reference.is_row_id else alike)
    return Match(reference, shared * reference.fill * points, is_sure)


def _numbers_its_own_rows(reference: ColumnProfile, key: ColumnProfile) -> bool:
    """Return whether a log's column is more like its own serial number than the ids of assets that failed.

    Ids would repeat now and then, and would not run in an unbroken row through a part of the register.
    """
    count, assets = len(reference.numbers), len(key.distinct_names)
    if reference.uniqueness < 1 or count < SHORTEST_COUNTER:
        return False
    if reference.is_row_id:
        return True
    is_unbroken = (np.diff(np.sort(reference.numbers)) == 1).mean() > 0.9
    return bool(count < 0.9 * assets and (is_unbroken or count**2 / (2 * assets) > _REPEATS_EXPECTED))


def _is_sparse(key: ColumnProfile) -> bool:
    """Return whether a whole number would seldom be one of these ids by chance."""
    numbers = np.unique(key.numbers)
    return len(numbers) < 2 or bool(np.median(np.diff(numbers)) >= 10 or numbers.min() >= 1e6)
