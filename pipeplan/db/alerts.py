"""The queries behind alerts: published work that is due at once, and the latest day that has been run."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, func, select

from pipeplan.db.bulk import read_frame
from pipeplan.db.result_tables import runs
from pipeplan.db.views import current_defects, current_plan


def defects_due_at_once(connection: Connection) -> pd.DataFrame:
    """Read the defects that were due on the day they were read, those furthest past their limit first."""
    view = current_defects.c
    query = select(current_defects).where(view.past_limit | (view.due_on <= view.inspected_on))
    order = view.limit_depth_pct - view.depth_pct, view.asset_id, view.distance_m
    return read_frame(connection, query.order_by(*order))


def readings_past_limit(connection: Connection) -> pd.DataFrame:
    """Read the plan's rows for a reading that is past its limit. A line's dig has that flag too."""
    plan = current_plan.c
    query = select(plan.asset_id, plan.action, plan.optimal_on, plan.reason)
    query = query.where(plan.flags.contains("past_limit", autoescape=True), plan.policy != "corrosion")
    return read_frame(connection, query.order_by(plan.due_on, plan.asset_id, plan.action))


def latest_day_run(connection: Connection, today: date) -> date | None:
    """Find the latest `as_of` of any run, failed ones too, that is not still to come."""
    return connection.scalar(select(func.max(runs.c.as_of)).where(runs.c.as_of <= today))
