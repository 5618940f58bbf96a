"""Export the orders that have changed, and record them so that later runs leave them where they are."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.config.orders import ORDER_COLUMNS, OrdersConfig
from pipeplan.db import runs
from pipeplan.db.connection import open_database
from pipeplan.db.jobs import read_job_endings
from pipeplan.db.lock import run_lock
from pipeplan.db.orders import append_to_ledger, read_ledger, read_plan_details, read_run_days
from pipeplan.db.queries import read_view, require_plan
from pipeplan.errors import PipeplanError
from pipeplan.orders.changes import BOOKING, TEXT, compare, differs, known_orders, latest_versions, stack
from pipeplan.orders.crew_calendars import write_calendar, write_crew_calendars
from pipeplan.report.export import export_table
from pipeplan.report.published import published_run

_STATES = {"new": "issued", "moved": "issued", "cancelled": "cancelled", "done": "done"}


@dataclass(frozen=True)
class Orders:
    """What an export held."""

    rows: pd.DataFrame  # the new, moved and cancelled orders, under our column names
    done: int  # orders whose work has been recorded since
    later: int  # jobs that start after `until`, and are not ordered yet
    until: date
    run_id: int
    files: tuple[Path, ...]


def export_orders(
    config: Config,
    file: str | os.PathLike[str] | None = None,
    *,
    calendars: str | os.PathLike[str] | None = None,
    since_run: int | None = None,
    until: date | None = None,
    issue: bool = True,
) -> Orders:
    """Write the changed orders to a .csv, .xlsx or .ics `file`, and each crew's to the folder `calendars`.

    Changes count from `since_run` (0: from nothing), or else from the last export of an earlier run. The
    orders are recorded as issued unless `issue` is false or nothing is written.
    """
    path = None if file is None else Path(file)
    if path and path.suffix.lower() not in (".csv", ".xlsx", ".ics"):
        raise PipeplanError(f"Cannot tell the format of {path}: its name must end in .csv, .xlsx or .ics.")
    issue = issue and (file is not None or calendars is not None)
    with _connected(config, issue) as connection:
        run = published_run(connection)
        jobs, ledger = read_view(connection, "current_jobs"), read_ledger(connection)
        last_day = until or run.as_of + timedelta(days=config.orders.days_ahead)
        known = _known(connection, config, ledger, jobs, run.run_id, since_run, until)
        jobs = jobs.astype({"crew": "Int64"})
        changes = _changes(connection, known, jobs, run.as_of, last_day).assign(run_id=run.run_id)
        rows = _described(connection, changes[changes["change"] != "done"])[list(ORDER_COLUMNS)]

        versions = _new_versions(changes, ledger)
        if issue:
            append_to_ledger(connection, versions)
        # The files come before the commit: an order may be sent twice, but is never issued unsent.
        files, ledger = [], stack([ledger, versions])
        if calendars is not None or (path and path.suffix.lower() == ".ics"):
            if since_run is not None:  # a calendar shows every order, also those that `since_run` hides
                unsent = _changes(connection, known_orders(ledger, jobs[:0]), jobs, run.as_of, last_day)
                unsent = unsent[unsent["change"] != "new"].assign(run_id=run.run_id)
                ledger = stack([ledger, _new_versions(unsent, ledger)])
            ledger = ledger.merge(read_run_days(connection), how="left", on="run_id")
            details = _described(connection, jobs[jobs["job_id"].isin(ledger["job_id"])])
        if calendars is not None:
            files += write_crew_calendars(Path(calendars), ledger, details)
        if path and path.suffix.lower() == ".ics":
            write_calendar(path, ledger, details)
        elif path:
            style = config.orders
            export_table(_in_their_words(rows, style), path, "Orders", style.date_format, style.delimiter)
        later = (jobs["scheduled_on"] > pd.Timestamp(last_day)) & ~jobs["job_id"].isin(known["job_id"])
    written = (*([path] if path else []), *files)
    return Orders(rows, len(changes) - len(rows), int(later.sum()), last_day, run.run_id, written)


@contextmanager
def _connected(config: Config, to_write: bool) -> Iterator[Connection]:
    """Connect, for writing under the run's lock: a run under way could move an order as it is issued."""
    with ExitStack() as stack:
        database = stack.enter_context(open_database(config, create=False))
        if to_write:
            stack.enter_context(run_lock(database))
        yield stack.enter_context(database.transaction() if to_write else database.connect())


def _known(
    connection: Connection,
    config: Config,
    ledger: pd.DataFrame,
    jobs: pd.DataFrame,
    run_id: int,
    since_run: int | None,
    until: date | None,
) -> pd.DataFrame:
    """List the orders that the changes count from. A repeated export of one run gives the same changes."""
    earlier = jobs[:0]
    if since_run:
        require_plan(connection, since_run)
        run = runs.find_run(connection, since_run)
        assert run is not None
        earlier = read_view(connection, "job_history", run_id=since_run)
        last_day = until or run.as_of + timedelta(days=config.orders.days_ahead)
        earlier = earlier[earlier["scheduled_on"] <= pd.Timestamp(last_day)]
    return known_orders(ledger[ledger["run_id"] <= (run_id - 1 if since_run is None else since_run)], earlier)


def _changes(
    connection: Connection, known: pd.DataFrame, jobs: pd.DataFrame, as_of: date, until: date
) -> pd.DataFrame:
    """Compare the `known` orders with the jobs, reading how those that are gone have ended."""
    gone = known.loc[~known["job_id"].isin(jobs["job_id"]), ["job_id", "asset_id", "action"]]
    worked = gone.merge(read_plan_details(connection, gone["asset_id"].drop_duplicates()))
    endings = read_job_endings(connection, gone["job_id"])
    return compare(known, jobs, endings.merge(worked[["job_id", "anchored_on"]], how="left"), as_of, until)


def _described(connection: Connection, jobs: pd.DataFrame) -> pd.DataFrame:
    """Give a job that has no description of its own the reason of its plan row."""
    reasons = read_plan_details(connection, jobs["asset_id"].drop_duplicates())
    rows = jobs.merge(reasons, how="left", on=["asset_id", "action"])
    reason = rows["reason"].where(rows["turn"].isin([1]), "A later turn of recurring work.")
    return rows.assign(description=rows["description"].fillna(reason.where(rows["turn"].notna())))


def _new_versions(changes: pd.DataFrame, ledger: pd.DataFrame) -> pd.DataFrame:
    """Make the ledger's rows for the changes that it does not hold yet."""
    rows = changes.assign(state=changes["change"].map(_STATES).astype(TEXT), reason=changes["change_reason"])
    before = rows[["job_id"]].merge(latest_versions(ledger), how="left", on="job_id")
    rows = rows.assign(
        sequence=before["sequence"].fillna(-1).to_numpy(dtype=int) + 1,
        issued_at=pd.Timestamp(datetime.now(UTC).replace(tzinfo=None, microsecond=0)),
    )
    return rows.loc[differs(before, rows, ["state", *BOOKING]), list(ledger.columns)]


def _in_their_words(rows: pd.DataFrame, style: OrdersConfig) -> pd.DataFrame:
    for name, codes in style.codes.items():
        rows = rows.assign(**{name: rows[name].map(codes).astype(TEXT).fillna(rows[name])})
    columns = {header: rows[name] for name, header in style.headers.items()}
    for header, value in style.constants.items():
        columns[header] = pd.Series(
            value, index=rows.index, dtype=TEXT if isinstance(value, str) else "int64"
        )
    return pd.DataFrame(columns)
