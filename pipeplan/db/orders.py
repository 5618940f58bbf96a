"""The ledger of orders, to which each export adds a row for every order that it changes."""

import pandas as pd
from sqlalchemy import Connection, select

from pipeplan.db.bulk import insert_frame, read_each, read_frame
from pipeplan.db.result_tables import order_rows, runs
from pipeplan.db.row_filters import among_assets
from pipeplan.db.views import current_plan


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
    query = select(*current_plan.c["asset_id", "action", "reason", "anchored_on"])
    return read_each(connection, query, among_assets(current_plan, asset_ids))
