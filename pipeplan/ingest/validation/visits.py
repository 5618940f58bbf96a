"""Make one visit of the work orders that share an asset, a day and an action."""

import numpy as np

from pipeplan.ingest.validation.row_validator import RowValidator
from pipeplan.job_ids import is_job_id

_VISIT = ["asset", "done_on", "action"]
_ADDED_UP = ["cost", "work_hours"]


def merge_visits(validator: RowValidator) -> None:
    """Leave one row for each visit, sorted, with the cost and the hours of all its orders.

    A row that repeats another in every column is more likely exported twice, so it is rejected.
    """
    # Two of our jobs that were done on one day stay two rows, so that each is closed.
    rows = validator.rows
    ours = rows["job_id"].where(is_job_id(rows["job_id"]))
    if ours.notna().any():
        ours = ours.fillna(ours.groupby([rows[name] for name in _VISIT]).transform("min"))
    validator.rows = rows.assign(job=ours)
    _merge(validator, [*_VISIT, "job"])
    validator.rows["job_id"] = validator.rows.pop("job").fillna(validator.rows["job_id"])


def _merge(validator: RowValidator, key: list[str]) -> None:
    validator.sort(key)
    validator.reject_repeats(
        validator.value_columns(),
        "duplicate: another row is the same in every mapped column; if both are real, map order_id",
    )
    rows = validator.rows
    orders = rows[validator.shares(key)]
    if orders.empty:
        return
    visit = (~orders.duplicated(key)).cumsum()
    totals = orders[_ADDED_UP].groupby(visit).sum(min_count=1)
    rows.loc[orders.index, _ADDED_UP] = totals.loc[visit].to_numpy()
    validator.filter(np.isin(rows.index, orders.index[visit.duplicated()]))
