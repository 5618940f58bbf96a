"""Find a life table's columns by their headers and their cells."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.errors import DataError
from pipeplan.reading.life_table.events import (
    Ending,
    ending_of,
    is_event_header,
    is_yes_or_no,
    phrase,
    speaks_of_an_ending,
)
from pipeplan.reading.parsing.cells import distinct
from pipeplan.reading.parsing.numbers import is_missing, read_both_ways
from pipeplan.reading.spelling import header_key, quoted

# `failures` and `suspensions` are counts beside a time; with no time, they are the times themselves.
ROLES = ("time", "event", "entry", "count", "lower", "upper", "cause", "failures", "suspensions")
# Beside a number of the upper end, these stand for a life that has not ended.
OPEN_ENDS = ("*", "inf", "+inf", "infinity", "∞", "-1")
CENSORING_MARKS = r"^\s*[<>]\s*|\s*\+\s*$"

_AGE = (
    r"times?|age|life|lives|lifetimes?|lifespan|duration|ttf|t|futime|survival|"
    r"напрацювання|наработка|lebensdauer|laufzeit|standzeit|tiempo|durée|duración"
)
_UNIT = (
    r"hours?|hrs?|h|days|weeks|months|years|yrs|minutes|mins?|seconds|(kilo|mega|k)?cycles|miles|mileage|km|"
    r"kilomet(er|re)s|distance|odometer|revolutions|operations|години?|часы|stunden|heures|horas"
)
_FILLER = (
    r"of|at|in|the|to|or|until|since|new|f|s|operating|running|run|service|"
    r"bound|limit|interval|endpoint|state"
)
# Each is matched by what is left of a header without its words for an age, its unit and its fillers.
_BOUNDS = {
    "lower": r"lower|low|left|l|last (inspect\w+|good|ok|working|seen( working)?)|previous inspection",
    "start": r"t?start|from|begin|0|1",  # of an interval, or of the watch
    "upper": r"upper|high|right|u|r|end|t?stop|2|found( failed)?",
    "entry": r"entry|entered|(left )?trunc\w*|delayed entry|observation start|start observation",
}
_NUMBER = r"(number|num|no|n|count|qty|quantity)"
_FAILURES = rf"({_NUMBER} )?(units )?fail(ed|ure|ures)( (count|units))?"
_SUSPENSIONS = (
    rf"({_NUMBER} )?(units )?(right )?(suspen\w+|censor\w+|surviv(ed|ors)|withdraw\w+|removed)( count)?"
)
_THINGS = r"units|items|parts|specimens|samples|assets|pumps|valves|pipes|machines|bearings|engines"
_PLAIN_COUNT = (
    rf"counts?|quantity|qty|freq(uency)?|кількість|количество|anzahl|cantidad|effectif|{_NUMBER} ({_THINGS})"
)
_LOOSE_COUNT = r"n|num|number|no|units|items"  # may as well number the rows
_CAUSE = r"((failure|fail|root) )?(cause|mode|mechanism|reason)s?( (of failure|code|id))?|причина|ursache"
_PROFILED_ROWS = 2_000


@dataclass(frozen=True, eq=False)
class _Column:
    """What the header and a sample of the cells show of one column."""

    header: str
    words: list[str]  # the distinct filled cells
    numbers: Floats  # by row; NaN where there is none
    is_numeric: bool
    rest: str  # the header without its words for an age, its unit and its fillers
    age_rank: int  # 2 if the header has a word for an age, 1 if only a unit, else 0

    @classmethod
    def of(cls, header: str, cells: pd.Series, missing: Collection[str]) -> _Column:
        cells = cells.iloc[:: 1 + len(cells) // _PROFILED_ROWS]
        if not pd.api.types.is_numeric_dtype(cells):
            cells = cells.astype("string").str.replace(CENSORING_MARKS, "", regex=True)
        found = distinct(cells)
        filled = ~is_missing(found, [*missing, *OPEN_ENDS[:-1]])
        read = read_both_ways(found).by_mark
        numbers = np.where(np.isnan(read["."]), read[","], read["."])
        words = phrase(header).split()
        rest = [word for word in words if not re.fullmatch(f"{_AGE}|{_UNIT}|{_FILLER}", word)]
        is_age, is_unit = (any(re.fullmatch(kind, word) for word in words) for kind in (_AGE, _UNIT))
        is_numeric = np.isfinite(numbers)[found.codes].sum() >= 0.5 * filled[found.codes].sum()
        return cls(
            header,
            found.text.filter(filled).to_pylist(),
            numbers[found.codes],
            bool(is_numeric),
            "upper" if not rest and "to" in (words[:1] + words[-1:]) else " ".join(rest),
            2 if is_age else int(is_unit),
        )

    def says(self, pattern: str) -> bool:
        """Return whether the header matches, with or without what it has in brackets."""
        bare = phrase(re.sub(r"[(\[].*", "", self.header))
        rest = " ".join(word for word in self.rest.split() if word in bare.split() or not bare)
        return any(re.fullmatch(pattern, text) for text in (self.rest, bare, rest or self.rest))

    @property
    def counts_rows(self) -> bool:
        return len(self.numbers) > 3 and bool((np.diff(self.numbers) == 1).all())

    @property
    def is_dated(self) -> bool:
        """Whether the header speaks of a date, or the cells are calendar years under one for an event."""
        years = self.numbers[np.isfinite(self.numbers)]
        are_years = len(years) > 0 and bool(((years >= 1850) & (years <= 2100) & (years % 1 == 0)).all())
        return "date" in phrase(self.header).split() or (are_years and not self.age_rank)

    @property
    def may_count(self) -> bool:
        numbers = self.numbers[np.isfinite(self.numbers)]
        return self.is_numeric and len(numbers) > 0 and bool(((numbers >= 0) & (numbers % 1 == 0)).all())


def find_columns(
    cells: pd.DataFrame,
    chosen: Mapping[str, str],
    taken: Collection[str],
    missing: Collection[str],
    all_failed: bool,
) -> dict[str, str]:
    """Return the header for each of the ROLES that the table has, or raise an error that says what to name.

    `chosen` has the user's own choices, and `taken` the covariates' headers.
    """
    if all(re.fullmatch(r"[\d.,]+|[FSC]", str(header)) for header in cells):
        raise DataError("Its first row has values and no headers. Add a row such as: time,event")
    used = {header_key(header) for header in (*chosen.values(), *taken)}
    free = {
        header_key(header): _Column.of(str(header), column, missing)
        for header, column in cells.items()
        if header_key(header) not in used
    }
    return _Search(dict(chosen), free, [str(header) for header in cells]).run(all_failed)


@dataclass
class _Search:
    """The roles that have been filled, and the columns that are still free."""

    found: dict[str, str]
    free: dict[str, _Column]
    headers: list[str]

    def run(self, all_failed: bool) -> dict[str, str]:
        for role in ("time", "event", "entry", "count"):
            if role in self.free and not (all_failed and role == "event"):
                self._fill(role, [self.free[role]])
        self._fill(
            "cause",
            [one for one in self.free.values() if one.says(_CAUSE) and one.words and not one.age_rank],
            False,
        )
        self._fill("entry", self._numeric(_BOUNDS["entry"]))
        self._find_both_outcomes()
        if not all_failed and "failures" not in self.found:
            self._find_event()
        self._find_count()
        self._find_ages()
        if not all_failed and not self.found.keys() & {"event", "failures", "upper"}:
            self._refuse_survivors_left_out()
            self._refuse_unnamed_event()
        return self.found

    def _fill(self, role: str, candidates: list[_Column], is_needed: bool = True) -> None:
        if role in self.found or not candidates or (len(candidates) > 1 and not is_needed):
            return
        if len(candidates) > 1:
            names = " or ".join(quoted(one.header) for one in candidates)
            raise DataError(f"Its {role} may be {names}. Set --column {role}={quoted(candidates[0].header)}.")
        self.found[role] = self.free.pop(header_key(candidates[0].header)).header

    def _numeric(self, pattern: str) -> list[_Column]:
        return [one for one in self.free.values() if one.is_numeric and one.says(pattern)]

    def _find_both_outcomes(self) -> None:
        """Find a column for the failures beside one for the suspensions."""
        failures, suspensions = self._numeric(_FAILURES), self._numeric(_SUSPENSIONS)
        if "event" in self.found or len(failures) != 1 or len(suspensions) != 1:
            return
        # "Time to failure" beside "censored" is a time and its event.
        if bool(failures[0].age_rank) == bool(suspensions[0].age_rank):
            self._fill("failures", failures)
            self._fill("suspensions", suspensions)

    def _find_event(self) -> None:
        named = [one for one in self.free.values() if is_event_header(one.header)]
        worded = [
            one
            for one in self.free.values()
            if None not in (endings := {*map(ending_of, one.words)})
            and (Ending.FAILED in endings or len(endings) > 2 or (one in named and bool(endings)))
        ]
        coded = [one for one in named if is_yes_or_no(one.words)]
        # Whole numbers under "failed" count the failures at each time.
        others = [one for one in named if not (one.age_rank or (one.may_count and one.says(_FAILURES)))]
        self._fill("event", [one for one in worded if one in named] or coded or worded or others)

    def _find_count(self) -> None:
        plain = self._numeric(_PLAIN_COUNT) + [
            one for one in self._numeric("number") if "state" in phrase(one.header)
        ]
        loose = [
            one
            for one in self._numeric(_LOOSE_COUNT)
            if one.may_count and not one.counts_rows and not (8 < len(one.words) == len(one.numbers))
        ]
        of_failures = [one for one in self._numeric(_FAILURES) if one.may_count and not one.age_rank]
        if "failures" in self.found:
            return
        if of_failures and "event" not in self.found and (plain or loose or "count" in self.found):
            raise DataError(
                f"It is not plain how {quoted(of_failures[0].header)} goes with the other counts. Give the "
                "lives that went on a column of their own, headed suspensions."
            )
        has_age = any(one.age_rank or one.says(_BOUNDS["upper"]) for one in self.free.values())
        of_failures = of_failures if "event" not in self.found and (has_age or "time" in self.found) else []
        self._fill("count", plain or loose or of_failures, bool(plain))

    def _find_ages(self) -> None:
        lower, start, upper = (self._numeric(_BOUNDS[role]) for role in ("lower", "start", "upper"))
        if "time" not in self.found and (lower or start or "lower" in self.found):
            if upper and start and not lower and "event" in self.found and "lower" not in self.found:
                self._take_start_and_end(start, upper)
            elif "event" in self.found and len(upper) == 1 and upper[0].says("end") and upper[0].age_rank:
                self._fill("lower", lower)  # a life that goes on has reached its "end time"
                self._fill("time", upper)
            elif upper or "upper" in self.found:
                self._fill("lower", lower or start)
                self._fill("upper", upper)
        elif "time" not in self.found and "upper" in self.found:
            raise DataError('An upper end needs a lower one. Set --column lower="THEIR HEADER".')
        if "upper" not in self.found:
            self._find_time(upper)
        if "time" in self.found:
            # Beside a time, "left" or "low" may be anything; only an inspection is plainly its lower end.
            self._fill(
                "lower",
                [
                    one
                    for one in lower
                    if one.says(r"(last|previous) .*") and one.header not in self.found.values()
                ],
            )

    def _take_start_and_end(self, start: list[_Column], end: list[_Column]) -> None:
        """With an event, start and stop are an entry and a time. Other such pairs may be an interval too."""
        if not end[0].says("t?stop") and "entry" not in self.found:
            first, last = quoted(start[0].header), quoted(end[0].header)
            raise DataError(
                f"{first} may be the age at which watching began, or the last at which it was seen working. "
                f"Set --column time={last}, with --column entry={first} or --column lower={first}."
            )
        self._fill("entry", start)
        self._fill("time", end)

    def _find_time(self, ends: list[_Column]) -> None:
        ending = r"((failure|failed|fail|event|exit|suspension|censoring|censored|total|observed) ?)*"
        named = [one for one in self._numeric(ending) if one.age_rank and one.words]
        best = [one for one in named if one.age_rank == max(other.age_rank for other in named)]
        if "failures" in self.found:
            self._fill("time", best or ends)
            return
        only = [one for one in self._numeric(".*") if one.words and not one.counts_rows]
        # Where lives are given by their dates, the only number is something else, such as a diameter.
        is_dated = any(one.is_dated for one in self.free.values())
        is_plain = len(only) == 1 and not is_dated and not re.search(r"\b(year|id)\b", phrase(only[0].header))
        self._fill("time", best or ends or (only if is_plain else []))
        if "time" not in self.found:
            raise DataError(
                f"None of its columns ({', '.join(map(quoted, self.headers[:30]))}) is plainly the age at "
                'which a life ended. Set --column time="THEIR HEADER".'
            )

    def _refuse_survivors_left_out(self) -> None:
        """Refuse a table of running totals, whose failures alone would give far too short a life."""
        for one in self._numeric(r".*\b(risk|cum|cumulative|remaining|surviving|tested|population)\b.*"):
            raise DataError(
                f"{quoted(one.header)} seems to be a running total. Give each age's own failures, and the "
                "lives last seen working at it, in columns headed failures and suspensions; or set "
                "--all-failed if every life ended in a failure."
            )

    def _refuse_unnamed_event(self) -> None:
        """Refuse to take every life for a failure while a column looks as if it says otherwise."""
        for one in self.free.values():
            has_suspensions = len(one.words) == 2 and "S" in one.words
            if has_suspensions or is_yes_or_no(one.words) or any(map(speaks_of_an_ending, one.words)):
                raise DataError(
                    f"No column is plainly the event, but {quoted(one.header)} may be. Set --column "
                    f"event={quoted(one.header)}, or --all-failed if every life ended in a failure."
                )
