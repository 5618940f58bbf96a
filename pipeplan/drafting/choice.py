"""Choose a sample for each input table, and match each log with the register."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.drafting import keys, vocabulary
from pipeplan.drafting.column_scores import key_name_score
from pipeplan.drafting.guesses import UNSURE, TableGuess, best_guess
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.registers import register_from_records, report_year
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.weather_files import file_pattern
from pipeplan.reading.spelling import quoted
from pipeplan.tables import ASSET_HISTORY


def choose_sources(
    samples: Sequence[TableSample], known: dict[str, SourceDraft], notes: list[str]
) -> dict[str, SourceDraft]:
    """Draft the best sample for each table that is not `known`, and add notes on those left over."""
    guesses = sorted(_with_series_joined(list(map(best_guess, samples))), key=lambda guess: -guess.points)
    likely = [guess for guess in guesses if guess.points > 0]
    logs = [guess for guess in likely if guess.table in ASSET_HISTORY and guess.table not in known]
    register = known.get("assets") or _choose_register(likely, logs) or register_from_records(guesses, logs)
    key = register.columns.get("asset_id") if register else None
    drafts = {**({"assets": register} if register else {}), **known}

    def rank(guess: TableGuess) -> tuple[bool, bool, float]:
        is_matched = key is not None and guess in logs and keys.strength(key, [guess]) > 0
        return guess.points > UNSURE, is_matched, guess.points

    for guess in sorted(guesses, key=rank, reverse=True):
        chosen, origin = drafts.get(guess.table), guess.sample.rows.origin
        if guess.points > 0 and chosen is None:
            drafts[guess.table] = draft = SourceDraft(guess, dict(guess.columns))
            if register and guess in logs:
                _match_with_register(draft, register)
            if guess.points == UNSURE:
                draft.confirm(f"{origin} dates events, but nothing says what they are. Is each a failure?")
        elif register and guess.sample is register.guess.sample:
            continue
        elif guess.points > UNSURE and chosen:
            notes.append(
                f"Not used: {origin} looks like {guess.table} too, but {chosen.guess.sample.rows.origin} "
                "fits better. A table has one source; a pattern in file reads several files of one layout."
            )
        elif guess.headers_saying(vocabulary.MACHINE_WORD):
            notes.append(
                f"Not used: {origin} looks like a machine's readings. To plan from one that has a limit, "
                "add it as [sources.readings], and see the limits of performance_drift."
            )
        else:
            notes.append(f"Not used: {origin} looks like none of our tables.")
    return drafts


def _with_series_joined(guesses: list[TableGuess]) -> list[TableGuess]:
    """Make one guess of the files that hold one log in parts, such as a file for each year."""
    series: dict[object, list[TableGuess]] = {}
    for guess in guesses:
        sample = guess.sample
        layout: object = guess
        if guess.points > UNSURE and "asset_id" in guess.columns and sample.path:
            layout = (
                guess.table,
                tuple(sample.rows.cells.columns),
                sample.place.get("sheet"),
                sample.path.parent,
            )
        series.setdefault(layout, []).append(guess)
    joined = []
    for parts in series.values():
        samples = [part.sample for part in parts]
        pattern = file_pattern([sample.path for sample in samples if sample.path]) if len(parts) > 1 else None
        joined += [best_guess(_stacked(samples, pattern.name))] if pattern else parts
    return joined


def _stacked(samples: Sequence[TableSample], pattern: str) -> TableSample:
    cells = pd.concat([sample.rows.cells.astype(object) for sample in samples], ignore_index=True)
    first = samples[0]
    numbers = np.concatenate([sample.rows.row_numbers for sample in samples])
    rows = replace(first.rows, origin=pattern, cells=cells, row_numbers=numbers, faults={})
    is_whole = all(sample.is_whole for sample in samples)
    file = Path(first.place["file"]).with_name(pattern).as_posix()
    return replace(first, place=first.place | {"file": file}, rows=rows, is_whole=is_whole)


def _choose_register(likely: Sequence[TableGuess], logs: Sequence[TableGuess]) -> SourceDraft | None:
    """Take the register, and the id in it, that the logs name most surely."""
    options = []
    for guess in (guess for guess in likely if guess.table == "assets"):
        year = report_year(guess)
        candidates = keys.register_keys(guess, year)
        key = max(candidates, key=lambda key: keys.strength(key, logs), default=None)
        options.append((keys.strength(key, logs) if key else 0, guess, key, year))
    if not options:
        return None
    strength, guess, key, year = max(options, key=lambda option: option[0])
    draft = SourceDraft(guess, dict(guess.columns), settings={"report_year": year.header} if year else {})
    key = key if strength or (key and key_name_score(key) >= 2) else draft.columns.get("asset_id")
    if key is None:
        headers = [profile.header for profile in guess.profiles]
        text = f"No column of {guess.sample.rows.origin} looks like an id. Which one names each asset?"
        draft.ask(("columns", "asset_id"), Question(text, headers))
        return draft
    draft.assign("asset_id", key)
    if key.is_counter and not strength:
        draft.doubts.append(
            f"{quoted(key.header)} only numbers the rows, but no other column is an id. If the next export "
            "numbers them anew, dates will pass to other assets: export a lasting id."
        )
    return draft


def _match_with_register(log: SourceDraft, register: SourceDraft) -> None:
    """Settle the log's asset_id by the values that it shares with the register's, or ask for it."""
    key, named = register.columns.get("asset_id"), log.columns.pop("asset_id", None)
    if key is not None and log.guess.sample is register.guess.sample:
        return log.assign("asset_id", key)
    found = keys.matches(key, log.guess) if key else []
    if found and found[0].is_sure:
        log.assign("asset_id", found[0].reference)
        if close := [m.reference.header for m in found[1:] if m.strength > 0.8 * found[0].strength]:
            log.doubts.append(
                f"{quoted(found[0].reference.header)} was taken for asset_id, but "
                f"{' and '.join(map(quoted, close))} would match the register nearly as well."
            )
        return None
    candidate = found[0].reference if found else named if named and key_name_score(named) >= 2 else None
    if candidate is None or (candidate.is_row_id and not found) or "asset_id" in register.constants:
        return None
    log.assign("asset_id", candidate)
    if key is None or candidate.cells.empty or key.cells.empty or register.settings.get("from_log"):
        return None
    if not found and not register.guess.sample.is_whole:
        log.doubts.append(f"No {quoted(candidate.header)} is in the part of the register that was sampled.")
    else:
        log.ask(("columns", "asset_id"), _which_column(log, candidate, key, by_chance=bool(found)))
    return None


def _which_column(
    log: SourceDraft, candidate: ColumnProfile, key: ColumnProfile, by_chance: bool
) -> Question:
    theirs, ours = quoted(candidate.header), f"the register's {quoted(key.header)}"
    if by_chance:
        text = f"{theirs} has numbers that {ours} has too, but so would any small numbers."
    else:
        text = (
            f"No value of {theirs}, such as {quoted(candidate.names.iloc[0])}, is in {ours}, such as "
            f"{quoted(key.names.iloc[0])}. Ids must agree in case and in leading zeros too."
        )
    of_failures = log.guess.table == "failures"
    text += " Which column names the asset?" + " With none, failures count toward the class." * of_failures
    others = [p.header for p in log.guess.profiles if p is not candidate and key_name_score(p) >= 2]
    guess = None if of_failures else candidate.header
    return Question(text, [candidate.header, *others], guess, optional=of_failures)
