"""What this year's recorded work has taken from the budget."""

import pandas as pd

from pipeplan.db.connection import Database
from pipeplan.db.plans import read_usual_prices


def spent_on(work: pd.DataFrame, jobs: pd.DataFrame, database: Database) -> float:
    """Work with no cost on record is priced as the plan prices it: for that asset, or else for its class."""

    def priced(rows: pd.DataFrame, *key: str) -> pd.Series:
        return work[list(key)].join(rows.groupby(list(key))["job_cost"].mean(), on=list(key))["job_cost"]

    cost = work["cost"].where(work["cost"] > 0).fillna(priced(jobs, "asset_id", "action"))
    cost = cost.fillna(priced(jobs, "asset_class", "action"))
    if cost.isna().any():  # the plan may have stopped calling for that work
        with database.connect() as connection:
            cost = cost.fillna(priced(read_usual_prices(connection), "asset_class", "action"))
    return float(cost.sum())
