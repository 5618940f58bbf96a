"""What this year's recorded work has taken from the budget."""

import pandas as pd


def spent_on(work: pd.DataFrame, jobs: pd.DataFrame) -> float:
    """Work with no cost on record is priced as the plan prices it: for that asset, or else for its class."""
    cost = work["cost"].where(work["cost"] > 0)
    for key in (["asset_id", "action"], ["asset_class", "action"]):
        prices = jobs.groupby(key)["job_cost"].mean()
        cost = cost.fillna(work[key].join(prices, on=key)["job_cost"])
    return float(cost.sum())
