"""Guess which input table a sample is, and which of its columns are ours."""

from dataclasses import dataclass, field

from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import DATED_BY, is_named, key_name_score, score
from pipeplan.drafting.count_columns import count_columns, period_column
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.series_names import date_columns, is_in_parts
from pipeplan.drafting.vocabulary import mentions
from pipeplan.tables import INPUT_TABLES, InputColumn

# An age stands in for installed_on, and is no column of the draft.
_ATTRIBUTES = (
    InputColumn("material", "category"),
    InputColumn("diameter_mm", "number"),
    InputColumn("age", "number"),
)
_DESCRIBING = {"length_m", "material", "diameter_mm", "asset_class"}
UNSURE = 1.0  # the points of a log of dated events that nothing names


@dataclass(eq=False)
class TableGuess:
    """A sample seen as one input table: the columns that match, and a score for the whole."""

    table: str
    sample: TableSample
    profiles: list[ColumnProfile]
    columns: dict[str, ColumnProfile] = field(default_factory=dict)
    scores: dict[str, dict[ColumnProfile, float]] = field(default_factory=dict)  # of each one's candidates
    points: float = 0

    def named(self, name: str) -> bool:
        """Return whether one of our columns was found under a header that names it."""
        return name in self.columns and is_named(self.columns[name], name)

    def headers_saying(self, pattern: str) -> int:
        return sum(profile.says(pattern) for profile in self.profiles)


def columns_of(table: str) -> tuple[InputColumn, ...]:
    """List the columns that a draft looks for in a table."""
    return (*INPUT_TABLES[table], *(_ATTRIBUTES if table == "assets" else ()))


def best_guess(sample: TableSample) -> TableGuess:
    """Return the input table that a sample is most like. It is like none if that has no points."""
    profiles = profiles_of(sample)
    tables = [table for table in INPUT_TABLES if table in vocabulary.TABLE_NAMES]
    return max((as_table(table, sample, profiles) for table in tables), key=lambda guess: guess.points)


def as_table(table: str, sample: TableSample, profiles: list[ColumnProfile]) -> TableGuess:
    """Match a sample's columns to those of one input table, best match first."""
    guess = TableGuess(table, sample, profiles)
    joined = _joined_date(profiles) if table != "assets" else None
    for column in columns_of(table):
        candidates = [*profiles, joined] if joined and column.name == DATED_BY[table] else profiles
        scores = {profile: score(profile, column, table) for profile in candidates}
        guess.scores[column.name] = {profile: points for profile, points in scores.items() if points > 0}
    pairs = [(points, name, p) for name, scores in guess.scores.items() for p, points in scores.items()]
    for _, name, profile in sorted(pairs, key=lambda pair: -pair[0]):
        if name not in guess.columns and profile not in guess.columns.values():
            guess.columns[name] = profile
    named = mentions(sample.name, vocabulary.TABLE_NAMES[table])
    guess.points = _POINTS.get(table, _other_points)(guess, named)
    return guess


def _joined_date(profiles: list[ColumnProfile]) -> ColumnProfile | None:
    """Join the columns of year, month and day, if the sample has those."""
    headers = date_columns([profile for profile in profiles if profile.is_whole])
    if len(headers) < 3 or not is_in_parts(headers):
        return None
    return ColumnProfile.joined([next(p for p in profiles if p.header == header) for header in headers[:3]])


def _register_points(guess: TableGuess, named: bool) -> float:
    aged = guess.named("installed_on") or "age" in guess.columns
    describing = len(_DESCRIBING & guess.columns.keys())
    key = max(guess.profiles, key=key_name_score, default=None)
    has_key = "asset_id" in guess.columns
    is_log = any(p.fill > 0.5 and _dates_events(p) for p in guess.profiles)
    repeats = key is not None and key_name_score(key) >= 2 and key.uniqueness < 0.7
    if not (aged or (has_key and (describing or (named and not (is_log and repeats))))):
        return 0
    # A log often repeats its assets' details, in its name too; a register seldom has a log's.
    return max(1 + 2 * named + 3 * aged + min(describing, 2) + has_key - 4 * (repeats and is_log), 0.5)


def _dates_events(profile: ColumnProfile) -> bool:
    is_aside = is_named(profile, "installed_on") or profile.says(vocabulary.CLERICAL)
    is_written = not profile.is_numeric or profile.says(vocabulary.ANY_DATE)
    return not is_aside and is_written and profile.date_form == "day"


def _failure_points(guess: TableGuess, named: bool) -> float:
    day = guess.columns.get("failed_on")
    if day is None:
        return 0
    dated = day.fill > 0.7 and guess.named("failed_on") and not day.says(vocabulary.CLERICAL)
    telling = "cause" in guess.columns or guess.headers_saying(vocabulary.FAILURE_WORD) > 0
    if _lists_rounds(guess):
        return UNSURE
    if named or dated or (telling and _dates_events(day) and not guess.headers_saying("instal")):
        return 1.5 + 5 * named + dated * (2 + 2 * day.says(vocabulary.FAILURE_WORD)) + 2 * telling
    is_measured = sum(p.is_fractional for p in guess.profiles) > 2 or guess.headers_saying(
        vocabulary.MACHINE_WORD
    )
    return UNSURE if _names_assets(guess) and _dates_events(day) and not is_measured else 0


def _lists_rounds(guess: TableGuess) -> bool:
    """Return whether a log's rows seem to be surveys for failures, such as leak surveys, and not failures."""
    inspection, day = vocabulary.ACTIONS["inspection"], guess.columns["failed_on"]
    is_surveyed = mentions(guess.sample.name, inspection) or day.says(inspection)
    return is_surveyed and not guess.named("failed_on") and "cause" not in guess.columns


def _work_points(guess: TableGuess, named: bool) -> float:
    day = guess.columns.get("done_on")
    if day is None:
        return 0
    dated = guess.named("done_on") and not day.says(vocabulary.CLERICAL)
    action = guess.columns.get("action")
    typed = action is not None and action.says(vocabulary.WORK_ORDER)
    has_work = action is not None and any(
        mentions(code, pattern) for code in action.distinct_names for pattern in vocabulary.ACTIONS.values()
    )
    if not (named or dated or typed or (has_work and _dates_events(day))):
        return 0
    return 1 + 5 * named + 2 * dated + 3 * typed + has_work


def _count_points(guess: TableGuess, named: bool) -> float:
    if {"asset_id", "period_start", "period_end", "count"} <= guess.columns.keys():
        return 15
    has_periods = {"period_start", "period_end"} <= guess.columns.keys() or (
        period_column(guess.profiles) and not any(p.fill > 0.5 and _dates_events(p) for p in guess.profiles)
    )
    # A register may total each asset's breaks, in a table that is no less a register.
    key = guess.columns.get("asset_id")
    if key and key.uniqueness == 1 and len(key.names) > 1 and not guess.headers_saying("report|period"):
        has_periods = has_periods and not any(is_named(p, "installed_on") for p in guess.profiles)
    return 14 if has_periods and count_columns(guess.sample.name, guess.profiles) else 0


def _weather_points(guess: TableGuess, named: bool) -> float:
    if "date" not in guess.columns or not _measures(guess):
        return 0
    of_weather = named or guess.headers_saying(vocabulary.WEATHER_WORD)
    of_machine = guess.headers_saying(vocabulary.MACHINE_WORD) or mentions(
        guess.sample.name,
        rf"{vocabulary.MACHINE_WORD}|pump|compressor|machine|насос|{vocabulary.TABLE_NAMES['readings']}",
    )
    if not of_weather and of_machine:
        return 0
    has_id = any(key_name_score(p) >= 4 and not p.says("station") for p in guess.profiles)
    return 0 if has_id and not named else 3 + 5 * named + _measures(guess)


def _other_points(guess: TableGuess, named: bool) -> float:
    if DATED_BY[guess.table] not in guess.columns:
        return 0
    telling = {
        "flows": _measures(guess) == 2,
        "readings": _measures(guess) and _names_assets(guess),
        "findings": "grade" in guess.columns and (named or guess.named("repaired_on")),
    }.get(guess.table, named or guess.named(DATED_BY[guess.table]))
    return 4 + 6 * named + _measures(guess) if telling else 0


def _measures(guess: TableGuess) -> int:
    return min(sum(c.type == "number" and c.name in guess.columns for c in INPUT_TABLES[guess.table]), 3)


def _names_assets(guess: TableGuess) -> bool:
    return "asset_id" in guess.columns and key_name_score(guess.columns["asset_id"]) >= 2


_POINTS = {
    "assets": _register_points,
    "failures": _failure_points,
    "failure_counts": _count_points,
    "maintenance": _work_points,
    "weather": _weather_points,
}
