"""The ledger of orders, to which each export adds a row for every order that it changes."""

import pandas as pd
from sqlalchemy import Connection, false, select

from pipeplan.db.bulk import insert_frame, read_frame
from pipeplan.db.result_tables import order_rows, plan_rows, runs
from pipeplan.db.row_filters import among_assets, in_plan_of


def read_ledger(connection: Connection) -> pd.DataFrame:
    """Read every version of every order, oldest first."""
    rows = read_frame(connection, select(order_rows))
    return rows.astype({"crew": "Int64"}).sort_values(["sequence", "job_id"], ignore_index=True)


def read_run_days(connection: Connection) -> pd.DataFrame:
    """Read each run's `run_id` and `as_of`."""
    return read_frame(connection, select(runs.c.run_id, runs.c.as_of))


def append_to_ledger(connection: Connection, rows: pd.DataFrame) -> None:
    insert_frame(connection, order_rows, rows)


def read_plan_details(connection: Connection, asset_ids: pd.Series) -> pd.DataFrame:
    """Read `reason` and `anchored_on` of each of these assets' current plan rows."""
    columns = plan_rows.c["asset_id", "action", "reason", "anchored_on"]
    query = select(*columns).where(in_plan_of(plan_rows, None))
    chosen = list(among_assets(plan_rows, asset_ids)) or [false()]
    return pd.concat([read_frame(connection, query.where(some)) for some in chosen], ignore_index=True)
