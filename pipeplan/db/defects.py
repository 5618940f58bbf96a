"""Read the published defects of inspected lines."""

import pandas as pd
from sqlalchemy import Connection, func, select

from pipeplan.db.bulk import read_frame
from pipeplan.db.views import current_defects

_DEFECTS = current_defects.c


def past_limit(connection: Connection, limit: int) -> tuple[int, pd.DataFrame]:
    """Count the unmended defects that are past a limit as read, and list those furthest past it."""
    count = connection.scalar(select(func.count()).where(_DEFECTS.past_limit)) or 0
    order = _DEFECTS.limit_depth_pct - _DEFECTS.depth_pct, _DEFECTS.asset_id, _DEFECTS.distance_m
    worst = select(current_defects).where(_DEFECTS.past_limit).order_by(*order).limit(limit)
    return count, read_frame(connection, worst)


def lines_by_urgency(connection: Connection) -> list[str]:
    """List the lines with defects: those with one past a limit first, then by their first dig."""
    flagged = func.count().filter(_DEFECTS.past_limit) == 0
    order = flagged, func.min(_DEFECTS.due_on).nulls_last(), _DEFECTS.asset_id
    return list(connection.scalars(select(_DEFECTS.asset_id).group_by(_DEFECTS.asset_id).order_by(*order)))
