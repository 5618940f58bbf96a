"""Make one visit of the work orders that share an asset, a day and an action."""

import numpy as np

from pipeplan.ingest.validation.row_validator import RowValidator

_VISIT = ["asset", "done_on", "action"]
_ADDED_UP = ["cost", "work_hours"]


def merge_visits(validator: RowValidator) -> None:
    """Leave one row for each visit, sorted, with the cost and the hours of all its orders.

    A row that repeats another in every column is more likely exported twice, so it is rejected.
    """
    validator.sort(_VISIT)
    validator.reject_repeats(
        validator.value_columns(),
        "duplicate: another row is the same in every mapped column",
    )
    rows = validator.rows
    orders = rows[validator.shares(_VISIT)]
    if orders.empty:
        return
    visit = (~orders.duplicated(_VISIT)).cumsum()
    totals = orders[_ADDED_UP].groupby(visit).sum(min_count=1)
    rows.loc[orders.index, _ADDED_UP] = totals.loc[visit].to_numpy()
    validator.filter(np.isin(rows.index, orders.index[visit.duplicated()]))
