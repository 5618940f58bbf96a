"""List what cannot wait in the published plan: findings, defects, readings and legal deadlines."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from sqlalchemy import Connection

from pipeplan.db.alerts import defects_due_at_once, readings_past_limit
from pipeplan.db.compliance import TROUBLES, troubled_deadlines
from pipeplan.planning.corrosion.wording import place_and_depth

# For each kind, the gravest first: what is counted, what is said of it, and the view that lists it.
KINDS = {
    "finding": ("finding", "due at once", "current_compliance"),
    "defect": ("defect", "due at once", "current_defects"),
    "reading": ("reading", "past the limit", "current_plan"),
    "missed": ("legal deadline", "missed", "current_compliance"),
    "at_risk": ("legal deadline", "at risk", "current_compliance"),
}
_Found = tuple[str, tuple[Any, ...], str]  # its kind, what identifies it, and its words


class UrgentItem(NamedTuple):
    """One thing to tell of. Its `key` stays the same from night to night."""

    kind: str
    key: str
    words: str


def urgent_items(connection: Connection) -> list[UrgentItem]:
    items, seen = [], Counter[str]()
    for kind, identity, words in (*_deadlines(connection), *_defects(connection), *_readings(connection)):
        name = repr([kind, *("" if pd.isna(part) else str(part) for part in identity)])
        seen[name] += 1  # two leaks may be found on one main in a day
        key = hashlib.blake2b(f"{name}{seen[name]}".encode(), digest_size=8).hexdigest()
        items.append(UrgentItem(kind, key, words))
    return items


def _deadlines(connection: Connection) -> Iterator[_Found]:
    for row in troubled_deadlines(connection, None).itertuples():
        identity = row.asset_id, row.duty, row.deadline_on, row.found_on, row.finding_grade
        words = f"{row.asset_id} {row.duty}"
        if pd.notna(row.found_on):
            grade = "no grade" if pd.isna(row.finding_grade) else f"grade {row.finding_grade}"
            words += f" ({grade}, found on {row.found_on.date()})"
        if row.found_on == row.deadline_on:
            yield "finding", identity, words
        elif row.trouble == "missed":
            yield "missed", identity, f"{words}: the deadline was {row.deadline_on.date()}"
        else:
            yield "at_risk", identity, f"{words}, by {row.deadline_on.date()}: {TROUBLES[row.trouble]}"


def _defects(connection: Connection) -> Iterator[_Found]:
    for row in defects_due_at_once(connection).to_dict("records"):
        why = "past its limit" if row["past_limit"] else "within the tool's error of its limit"
        identity = row["asset_id"], row["inspected_on"], row["distance_m"], row["clock"]
        yield "defect", identity, f"{row['asset_id']} {place_and_depth(row)}, {why}"


def _readings(connection: Connection) -> Iterator[_Found]:
    for row in readings_past_limit(connection).itertuples():
        identity = row.asset_id, row.action, row.optimal_on
        yield "reading", identity, f"{row.asset_id} {row.action}: {row.reason}"
