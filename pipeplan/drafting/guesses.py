"""Guess which input table a sample is, and which columns are ours: from names, checked against cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.drafting import vocabulary
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.vocabulary import mentions, words
from pipeplan.reading.parsing.cells import distinct
from pipeplan.reading.parsing.date_forms import read_years
from pipeplan.reading.parsing.dates import DateRules, read_dates
from pipeplan.reading.parsing.numbers import is_missing, read_both_ways
from pipeplan.reading.parsing.strings import parse_ids
from pipeplan.reading.spelling import header_key
from pipeplan.tables import ASSET_HISTORY, INPUT_TABLES, InputColumn

ATTRIBUTES = (InputColumn("material", "category"), InputColumn("diameter_mm", "number"))
DATED_BY = {"assets": "installed_on", "weather": "date", **ASSET_HISTORY}
_PROBED_CELLS = 300


@dataclass
class ColumnProfile:
    """What one column of a sample holds."""

    header: str
    cells: pd.Series

    @cached_property
    def names(self) -> pd.Series:
        return pd.Series(parse_ids(self.cells, ()).values).dropna()

    @cached_property
    def numbers(self) -> np.ndarray:
        by_mark = read_both_ways(distinct(self.cells)).by_mark
        values = np.fmin(by_mark["."], by_mark[","])
        return values[np.isfinite(values)]

    @cached_property
    def distinct_names(self) -> frozenset[str]:
        return frozenset(self.names.unique().to_numpy(dtype=object))

    @cached_property
    def is_row_id(self) -> bool:
        """Whether the column is a bare "id" that differs in every row."""
        return mentions(self.header, vocabulary.PLAIN_ID) and not self.names.empty and self.names.is_unique

    def could_be(self, column: InputColumn) -> bool:
        """Return whether most of the cells can be parsed as that column's type."""
        found = distinct(self.names.drop_duplicates().head(_PROBED_CELLS))
        present = ~is_missing(found, ())
        if not present.any():
            return self.cells.empty
        if column.type == "number":
            fitting = read_both_ways(found, percent=True).numeric
        elif column.type in ("date", "instant"):
            days = read_dates(found, DateRules(latest=date.today()))
            fitting = ~(np.isnat(days.day_first) & np.isnat(days.month_first)) | days.missing
            if column.name == "installed_on":
                fitting |= np.array([read_years(cell) is not None for cell in found.text.to_pylist()])
        else:
            return True
        return bool(fitting[present].mean() >= 0.6)

    def score(self, column: InputColumn, table: str) -> float:
        """Score how well the header suits one of our columns; 0 if not at all."""
        if header_key(self.header) == column.name:
            return 10
        named = column.name in vocabulary.COLUMNS and mentions(self.header, vocabulary.COLUMNS[column.name])
        identifies = mentions(self.header, vocabulary.IDENTIFIER)
        if column.name == "asset_id":
            points = 2 * identifies + 2 * mentions(self.header, vocabulary.ASSET_WORD)
            if table != "assets" and self.is_row_id:
                return 0.4  # in a log it is more likely the record's own
            return 0.5 if mentions(self.header, vocabulary.ROW_COUNTER) else points
        if column.type == "id":
            return 3 if named and identifies and self.names.is_unique else 0
        dated = column.name == DATED_BY[table] and mentions(self.header, vocabulary.ANY_DATE)
        if table != "assets" and dated and mentions(self.header, vocabulary.COLUMNS["installed_on"]):
            return 0
        if not (named or dated) or (identifies and column.type != "category") or not self.could_be(column):
            return 0
        preference = 0.4 * mentions(self.header, vocabulary.TYPICAL) - 0.5 * mentions(
            self.header, vocabulary.UNTYPICAL
        )
        return 3 * named + dated + preference - 0.01 * len(words(self.header))


@dataclass
class TableGuess:
    """A sample seen as one input table: the columns that match, and a score for the whole."""

    table: str
    sample: TableSample
    profiles: list[ColumnProfile]
    columns: dict[str, ColumnProfile] = field(default_factory=dict)
    points: float = 0


def guess_tables(samples: Sequence[TableSample]) -> tuple[dict[str, TableGuess], list[str]]:
    """Return the best sample for each input table, and notes on the samples left over."""
    chosen: dict[str, TableGuess] = {}
    notes = []
    best = [max(_guesses(sample), key=lambda guess: guess.points) for sample in samples]
    for guess in sorted(best, key=lambda guess: -guess.points):
        origin = guess.sample.rows.origin
        if guess.points <= 0:
            notes.append(f"Not used: {origin} looks like none of our tables.")
        elif guess.table in chosen:
            notes.append(
                f"Not used: {origin} looks like {guess.table} too. A pattern in file reads several files."
            )
        else:
            chosen[guess.table] = guess
    if "assets" in chosen:
        _join_ids(chosen["assets"], [guess for table, guess in chosen.items() if table in ASSET_HISTORY])
    if "failures" in chosen:
        _offer_failure_id(chosen["failures"])
    return {table: chosen[table] for table in INPUT_TABLES if table in chosen}, notes


def profiles_of(sample: TableSample) -> list[ColumnProfile]:
    cells = sample.rows.cells
    return [ColumnProfile(str(header), cells.iloc[:, n]) for n, header in enumerate(cells.columns)]


def _guesses(sample: TableSample) -> list[TableGuess]:
    profiles = profiles_of(sample)
    return [as_table(table, sample, profiles) for table in vocabulary.TABLE_NAMES]


def as_table(table: str, sample: TableSample, profiles: list[ColumnProfile]) -> TableGuess:
    """Match a sample's columns to those of one input table, best match first."""
    guess = TableGuess(table, sample, profiles)
    ours = (*INPUT_TABLES[table], *(ATTRIBUTES if table == "assets" else ()))
    pairs = [(profile.score(column, table), column.name, profile) for column in ours for profile in profiles]
    scores: dict[str, float] = {}
    for score, name, profile in sorted(pairs, key=lambda pair: -pair[0]):
        if score > 0 and name not in scores and all(profile is not used for used in guess.columns.values()):
            guess.columns[name], scores[name] = profile, score
    guess.points = _points(guess, scores)
    return guess


def _points(guess: TableGuess, scores: dict[str, float]) -> float:
    table = guess.table
    named = mentions(guess.sample.name, vocabulary.TABLE_NAMES[table])
    dated = scores.get(DATED_BY[table], 0)
    measures = sum(column.type == "number" and column.name in scores for column in INPUT_TABLES[table])
    has_id = any(profile.score(INPUT_TABLES["assets"][0], table) >= 4 for profile in guess.profiles)
    telling = {
        "assets": dated > 2 or (named and "asset_id" in scores),
        "failure_counts": {"asset_id", "period_start", "period_end", "count"} <= scores.keys(),
        "weather": dated and measures and (named or not has_id),
        "flows": dated and measures == 2,
        "readings": dated and measures and "asset_id" in scores,
    }.get(table, dated > 2 or (named and dated))
    if not telling:
        return 0
    # A log often repeats its assets' details, in its name too; a register seldom has a log's.
    return (2 if table == "assets" else 4) * named + min(dated, 4) + min(measures, 3) + (table != "assets")


def _offer_failure_id(log: TableGuess) -> None:
    """Take a spare bare "id" for the failure's. The asset's id must be settled first, as it may be that."""
    for profile in log.profiles:
        if profile.is_row_id and all(profile is not used for used in log.columns.values()):
            log.columns.setdefault("failure_id", profile)


def _join_ids(assets: TableGuess, logs: Sequence[TableGuess]) -> None:
    """Take for the register's id the unique column whose values the logs use."""
    asset_id = INPUT_TABLES["assets"][0]

    def candidates(guess: TableGuess) -> list[ColumnProfile]:
        taken = [profile for name, profile in guess.columns.items() if name not in ("asset_id", "failure_id")]
        return [p for p in guess.profiles if len(p.names) and all(p is not other for other in taken)]

    def fit(key: ColumnProfile, reference: ColumnProfile, table: str) -> float:
        shared = len(reference.distinct_names & key.distinct_names) / len(reference.distinct_names)
        named = key.score(asset_id, "assets") + reference.score(asset_id, table)
        return shared * (1 + named + (words(key.header) == words(reference.header)))

    keys = [p for p in candidates(assets) if len(p.distinct_names) >= 0.9 * len(p.cells)]
    for log in logs:
        pairs = [
            (fit(key, reference, log.table), key, reference) for key in keys for reference in candidates(log)
        ]
        points, key, reference = max(pairs, key=lambda pair: pair[0], default=(0, None, None))
        if key and reference and points >= 0.5:
            keys = [key]
            log.columns = {name: profile for name, profile in log.columns.items() if profile is not reference}
            assets.columns["asset_id"], log.columns["asset_id"] = key, reference
