"""Keep the failures that each run expected, so that they can be compared with what then happened."""

import pandas as pd
from sqlalchemy import Connection, func, insert, literal, select

from pipeplan.db.bulk import read_frame
from pipeplan.db.result_tables import risk_rows, run_forecasts, runs


def store_forecasts(connection: Connection, run_id: int) -> None:
    """Total each class's risk, which this run must have stored. A class with an unknown risk gets no row."""
    expected = risk_rows.c.expected_failures_12m
    totals = select(literal(run_id), risk_rows.c.asset_class, func.sum(expected))
    totals = totals.group_by(risk_rows.c.asset_class).having(func.count(expected) == func.count())
    connection.execute(insert(run_forecasts).from_select(list(run_forecasts.c), totals))


def read_forecasts(connection: Connection) -> pd.DataFrame:
    """Read each class's forecasts in the order of their `as_of`. Of several on one day, the last stands."""
    query = select(run_forecasts, runs.c.as_of).join(runs, runs.c.run_id == run_forecasts.c.run_id)
    rows = read_frame(connection, query.order_by(runs.c.as_of, runs.c.run_id))
    return rows.drop_duplicates(["asset_class", "as_of"], keep="last")
