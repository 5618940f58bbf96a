"""Write and read the record of each run: `runs`, `run_sources` and `rejected_rows`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from pipeplan.db.bulk import insert_frame
from pipeplan.db.result_tables import rejected_rows, run_sources, runs
from pipeplan.version import VERSION

KILLED = "It ended without finishing: it was killed, or lost the database. It published nothing."


@dataclass(frozen=True)
class Run:
    """A run's status, times and messages, from its row of `runs`."""

    run_id: int
    as_of: date
    status: str  # running, succeeded or failed
    triggered_by: str
    started_at: datetime  # in UTC, and aware of it
    finished_at: datetime | None
    warnings: tuple[str, ...]
    error: str | None
    version: str
    pruned: bool


def last_run(connection: Connection, status: str | None = None) -> Run | None:
    return _latest(connection, *([runs.c.status == status] if status else []))


def last_ended_run(connection: Connection) -> Run | None:
    return _latest(connection, runs.c.status != "running")


def find_run(connection: Connection, run_id: int) -> Run | None:
    return _latest(connection, runs.c.run_id == run_id)


def run_to_follow(connection: Connection, as_of: date) -> Run | None:
    """Find the run whose fits and plan a run on `as_of` starts from: the latest as of that day or before.

    A run ahead of the clock was a preview if a run of an earlier day came after it, and is passed over.
    """
    columns = select(runs.c.run_id, runs.c.as_of, runs.c.started_at)
    newest_first = columns.where(runs.c.status == "succeeded", ~runs.c.pruned).order_by(runs.c.run_id.desc())
    candidates, earliest_since = [], date.max
    for run_id, day, started_at in connection.execute(newest_first).all():
        # A day's margin, because `started_at` is in UTC and `as_of` is not.
        is_preview = (day - started_at.date()).days > 1 and earliest_since < day
        if day <= as_of and not is_preview:
            candidates.append((day, run_id))
        earliest_since = min(earliest_since, day)
    return find_run(connection, max(candidates)[1]) if candidates else None


def fail_abandoned_runs(connection: Connection) -> list[int]:
    """Mark every running run as failed, and return their ids. The caller must hold the run lock."""
    abandoned = update(runs).where(runs.c.status == "running").values(status="failed", error=KILLED)
    return sorted(connection.scalars(abandoned.returning(runs.c.run_id)))


def start_run(connection: Connection, as_of: date, trigger: str, config: str) -> int:
    run_id = (connection.scalar(select(func.max(runs.c.run_id))) or 0) + 1
    connection.execute(
        insert(runs).values(
            run_id=run_id,
            as_of=as_of,
            status="running",
            triggered_by=trigger,
            started_at=_now(),
            version=VERSION,
            config=config,
            pruned=False,
        )
    )
    return run_id


def end_run(connection: Connection, run_id: int, status: str) -> bool:
    """Set a running run's final status, or return False if it has ended already.

    Its row stays locked until the commit, so nobody can end it otherwise meanwhile.
    """
    ending = update(runs).where(runs.c.run_id == run_id, runs.c.status == "running").values(status=status)
    return connection.execute(ending).rowcount == 1


def update_run(connection: Connection, run_id: int, **values: Any) -> None:
    """Set these columns of a run's row, and its `finished_at` to now."""
    connection.execute(update(runs).where(runs.c.run_id == run_id).values(finished_at=_now(), **values))


def store_row_counts(
    connection: Connection, run_id: int, counts: pd.DataFrame, rejected: pd.DataFrame
) -> None:
    """Store a run's rows of `run_sources`, and replace the last run's rejected rows with its own."""
    insert_frame(connection, run_sources, counts.assign(run_id=run_id))
    connection.execute(delete(rejected_rows))
    rows = rejected.rename(columns={"row": "row_number", "values": "row_values"})
    insert_frame(connection, rejected_rows, rows.assign(run_id=run_id))


def source_counts(connection: Connection, run_id: int) -> dict[str, Mapping[str, Any]]:
    rows = connection.execute(select(run_sources).where(run_sources.c.run_id == run_id)).mappings()
    return {row["source"]: dict(row) for row in rows}


def _latest(connection: Connection, *conditions: ColumnElement[bool]) -> Run | None:
    columns = select(*(runs.c[field.name] for field in fields(Run)))
    row = connection.execute(columns.where(*conditions).order_by(runs.c.run_id.desc()).limit(1)).first()
    if row is None:
        return None
    readable = {
        "started_at": row.started_at.replace(tzinfo=UTC),
        "finished_at": row.finished_at and row.finished_at.replace(tzinfo=UTC),
        "warnings": tuple((row.warnings or "").splitlines()),
    }
    return Run(**row._asdict() | readable)


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
