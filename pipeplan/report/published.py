"""Read the published results from a config's database."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import pandas as pd
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import queries, report_queries
from pipeplan.db.connection import open_database
from pipeplan.db.runs import Run, last_run
from pipeplan.errors import PipeplanError


@contextmanager
def open_published(config: Config) -> Iterator[tuple[Connection, Run]]:
    """Yield a connection for reading and the published run, or raise PipeplanError if there is none."""
    with open_database(config, create=False) as database, database.connect() as connection:
        yield connection, published_run(connection)


def published_run(connection: Connection) -> Run:
    run = last_run(connection, "succeeded")
    if run is None:
        raise PipeplanError("No plan has been published yet. `pipeplan run` makes one.")
    return run


def read_plan(
    config: Config,
    *,
    asset_class: str | None = None,
    base: str | None = None,
    due_from: date | None = None,
    due_until: date | None = None,
    run_id: int | None = None,
    scheduled: bool = False,
) -> pd.DataFrame:
    """Read the rows of `current_plan`, or of an earlier run's plan, soonest first. Both dates are included.

    With `scheduled`, the dates and the order are those of `scheduled_on` and not `due_on`.
    """
    with open_published(config) as (connection, _):
        if run_id is None:
            asset_class = _as_spelled(connection, "asset_class", asset_class)
            base = _as_spelled(connection, "base", base)
        return queries.read_plan(
            connection,
            run_id,
            asset_class=asset_class,
            base=base,
            due_from=due_from,
            due_until=due_until,
            scheduled=scheduled,
        )


def overdue_first(plan: pd.DataFrame) -> pd.DataFrame:
    """Put overdue jobs first: those past a limit or a deadline, then by money at risk and failures."""
    overdue = plan["overdue"].to_numpy(dtype=bool)
    ranks = ["past_limit", "past_deadline", "money_at_risk", "failures_per_year"]
    late = plan[overdue].assign(
        past_limit=lambda rows: rows["flags"].str.contains("past_limit", na=False),
        past_deadline=lambda rows: rows["deadline_on"] < rows["as_of"],
    )
    return plan.loc[late.sort_values(ranks, ascending=False).index.append(plan.index[~overdue])]


def read_view(config: Config, name: str) -> pd.DataFrame:
    """Read any of the database's views, such as `current_risk`."""
    with open_database(config, create=False) as database, database.connect() as connection:
        return queries.read_view(connection, name)


def _as_spelled(connection: Connection, column: str, name: str | None) -> str | None:
    """Find the plan's own spelling of a class or base, ignoring case and spacing."""
    if name is None:
        return None
    known = report_queries.names_in_plan(connection, column)
    for spelling in known:
        if spelling.casefold().split() == name.casefold().split():
            return spelling
    raise PipeplanError(f"The plan has no {column} {name!r}. It has: {', '.join(known[:30]) or 'none'}.")
