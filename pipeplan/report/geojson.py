"""Export the plan as GeoJSON in WGS 84 (RFC 7946), for an operator's own GIS."""

import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection, select

from pipeplan.config import Config
from pipeplan.db.asset_queries import has_shapes, read_of_assets
from pipeplan.db.views import current_risk, current_shapes
from pipeplan.errors import PipeplanError
from pipeplan.report.atomic_write import atomic_write
from pipeplan.report.published import open_published
from pipeplan.report.shapes import geojson_geometries

_ROWS_AT_ONCE = 20_000
_RISK = ("expected_failures_12m", "failure_probability_12m", "expected_cost_12m")


def export_geojson(config: Config, plan: pd.DataFrame, path: Path) -> int:
    """Write a feature for each row of `read_plan`, and return the number whose asset has no shape."""
    with open_published(config) as (connection, run):
        if not has_shapes(connection):
            raise PipeplanError(
                f"No asset has a place, so {path} would draw nothing. Read the assets from a GIS file, or "
                "set place in sources.assets, and run again."
            )
        plan, unplaced = plan.assign(is_next=~plan["asset_id"].duplicated()), 0
        with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8") as file:
            file.write('{"type":"FeatureCollection","features":[')
            for number, (geometry, properties) in enumerate(_features(connection, plan, run.run_id)):
                feature = f'{{"type":"Feature","geometry":{geometry or "null"},"properties":{properties}}}'
                file.write(f"{',' if number else ''}\n{feature}")
                unplaced += geometry is None
            file.write("\n]}\n")
    return unplaced


def _features(connection: Connection, plan: pd.DataFrame, run_id: int) -> Iterator[tuple[str | None, str]]:
    """Yield each row's geometry and properties as JSON."""
    risk_query = select(*current_risk.c["asset_id", *_RISK])
    for start in range(0, len(plan), _ROWS_AT_ONCE):
        rows = plan.iloc[start : start + _ROWS_AT_ONCE]
        ids = rows["asset_id"].drop_duplicates()
        stored = read_of_assets(connection, current_shapes, ids)
        geometries = dict(zip(stored["asset_id"], geojson_geometries(stored["shape_wkt"]), strict=True))
        # Only the published run's risk is kept, and it would mislead beside an earlier plan.
        if (rows["run_id"] == run_id).all():
            rows = rows.merge(read_of_assets(connection, current_risk, ids, risk_query), "left", "asset_id")
        days = {name: rows[name].dt.strftime("%Y-%m-%d") for name in rows.select_dtypes("datetime")}
        cells = rows.assign(**days).replace([float("inf"), -float("inf")], float("nan")).astype(object)
        for row in cells.where(cells.notna(), None).to_dict("records"):
            yield geometries.get(row["asset_id"]), json.dumps(row, ensure_ascii=False, separators=(",", ":"))
