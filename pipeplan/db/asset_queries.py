"""Read what the report and the GeoJSON export show of chosen assets: their results and their shapes."""

import pandas as pd
from sqlalchemy import Connection, Double, Select, Table, cast, func, select

from pipeplan.db.bulk import read_each, read_frame
from pipeplan.db.result_tables import plan_rows
from pipeplan.db.row_filters import among_assets
from pipeplan.db.views import current_shapes

_CELLS_ACROSS = 200


def read_of_assets(
    connection: Connection, view: Table, asset_ids: pd.Series, query: Select | None = None
) -> pd.DataFrame:
    """Read these assets' rows of a view, or of a query on that view."""
    return read_each(connection, select(view) if query is None else query, among_assets(view, asset_ids))


def soonest_assets(connection: Connection, limit: int) -> pd.Series:
    """Read the asset of each of the soonest plan rows."""
    plan = plan_rows.c
    query = select(plan.asset_id).where(plan.until_run_id.is_(None), plan.due_on.is_not(None))
    return read_frame(connection, query.order_by(plan.due_on, plan.asset_id).limit(limit))["asset_id"]


def has_shapes(connection: Connection) -> bool:
    return connection.scalar(select(current_shapes.c.asset_id).limit(1)) is not None


def occupied_cells(connection: Connection) -> tuple[float, pd.DataFrame]:
    """Lay a grid over the assets. Return its step in degrees, and the `x` and `y` of each cell with any."""
    east, north = current_shapes.c["longitude", "latitude"]
    spans = connection.execute(select(*(func.max(axis) - func.min(axis) for axis in (east, north)))).one()
    step = max(*spans, 0.001) / _CELLS_ACROSS
    cells = (cast(func.round(axis / step), Double).label(name) for name, axis in (("x", east), ("y", north)))
    return step, read_frame(connection, select(*cells).distinct()).dropna().sort_values(["x", "y"])
