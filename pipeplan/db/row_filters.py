"""SQL conditions that select rows by group, by run, or by any number of ids."""

from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd
from sqlalchemy import ColumnElement, Table, or_

_IDS_A_STATEMENT = 2_000


def in_groups(table: Table, asset_class: str, groups: Collection[str]) -> ColumnElement[bool]:
    return (table.c.asset_class == asset_class) & table.c.group_name.in_(list(groups))


def among(column: ColumnElement[Any], ids: pd.Series) -> Iterator[ColumnElement[bool]]:
    """Yield conditions that together select these ids, each small enough for one statement."""
    for start in range(0, len(ids), _IDS_A_STATEMENT):
        yield column.in_(ids.iloc[start : start + _IDS_A_STATEMENT].tolist())


def among_assets(table: Table, asset_ids: pd.Series) -> Iterator[ColumnElement[bool]]:
    """Yield conditions that together select these assets."""
    return among(table.c.asset_id, asset_ids)


def among_jobs(table: Table, jobs: pd.DataFrame) -> Iterator[ColumnElement[bool]]:
    """Yield conditions that together select these pairs of `asset_id` and `action`."""
    for action, asset_ids in jobs.groupby("action")["asset_id"]:
        for chosen in among_assets(table, asset_ids):
            yield chosen & (table.c.action == action)


def in_plan_of(table: Table, run_id: int | None) -> ColumnElement[bool]:
    """Select the row versions that hold in that run's plan; with None, in the current plan."""
    if run_id is None:
        return table.c.until_run_id.is_(None)
    return (table.c.from_run_id <= run_id) & or_(
        table.c.until_run_id.is_(None), table.c.until_run_id > run_id
    )
