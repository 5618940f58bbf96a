"""Pack the data that the page's scripts read: the plan's rows, and each asset's details and shape.

An asset is on the page with all its rows or not at all, so that its details never lack a job.
"""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sqlalchemy import Connection, select

from pipeplan.config import Config
from pipeplan.db import asset_queries, report_queries, views
from pipeplan.db.asset_queries import read_of_assets
from pipeplan.db.runs import Run
from pipeplan.report.asset_history import HISTORY_TABLES, histories, register_entries
from pipeplan.report.fit_wording import with_dated_reasons
from pipeplan.report.formatting import show_all, with_summaries
from pipeplan.report.published_records import records_by_class
from pipeplan.report.shapes import map_parts

MOST_ASSETS = 30_000
_MOST_CAUSES, _MOST_TURNS, _MOST_MOVES = 8, 12, 5
# templates/data.js names the cells of a row in this order.
_ROW_CELLS = (
    *("asset_id", "asset_class", "base", "action", "due_on", "earliest_on", "latest_on", "deadline_on"),
    *("scheduled_on", "crew", "schedule_note", "cost_per_year", "urgency", "summary", "reason"),
)


@dataclass(frozen=True)
class PageData:
    """The rows and the assets as JSON in gzip and base64, with the number of each."""

    rows: str = ""
    assets: str = ""
    row_count: int = 0
    asset_count: int = 0


def page_data(
    connection: Connection, config: Config, run: Run, named: Sequence[str], most_bytes: int, with_shapes: bool
) -> PageData:
    """Pack as many assets as fit: those `named` on the page, then in turn the riskiest and the soonest."""
    riskiest = report_queries.riskiest_assets(connection, MOST_ASSETS + 1)["asset_id"]
    soonest = asset_queries.soonest_assets(connection, MOST_ASSETS)
    in_turn = pd.concat([riskiest, soonest]).sort_index(kind="stable")
    ids = pd.Series(list(dict.fromkeys([*named, *in_turn]))[:MOST_ASSETS], dtype=riskiest.dtype)

    plan = report_queries.jobs_of_assets(connection, run.as_of, ids.tolist())
    plan = with_dated_reasons(connection, run, with_summaries(plan)).sort_values(
        ["due_on", "asset_id", "action"]
    )
    # A job outside the calendar has no day to show, and one in it without a day has a status that says why.
    days = zip(show_all(plan["schedule_status"]), show_all(plan["scheduled_on"]), strict=True)
    plan = plan.assign(scheduled_on=[status and (day or status) for status, day in days])
    rows = list(zip(*(show_all(plan[name]) for name in _ROW_CELLS), strict=True))
    details = _details(connection, config, run, ids, with_shapes)
    assets = [details[asset_id] for asset_id in ids if asset_id in details]

    grid = None
    while True:
        if with_shapes and grid is None and len(assets) < len(riskiest):
            step, cells = asset_queries.occupied_cells(connection)
            grid = {"step": step, "cells": cells.to_numpy(dtype=int).tolist()}
        kept = {asset["id"] for asset in assets}
        rows = [row for row in rows if row[0] in kept]
        # By id, since neighbours in that order are alike, and compress better.
        by_id = sorted(assets, key=lambda asset: asset["id"])
        data = PageData(_packed(rows), _packed({"assets": by_id, "grid": grid}), len(rows), len(assets))
        if (size := len(data.rows) + len(data.assets)) <= most_bytes or not assets:
            return data
        assets = assets[: int(0.95 * len(assets) * max(most_bytes, 0) / size)]


def _packed(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _details(
    connection: Connection, config: Config, run: Run, ids: pd.Series, with_shapes: bool
) -> dict[str, dict[str, Any]]:
    """Describe those of these assets that are in service, by id. What an asset lacks is left out."""
    risk = read_of_assets(connection, views.current_risk, ids)
    columns: dict[str, list[Any]] = {
        "id": show_all(risk["asset_id"]),
        "class": show_all(risk["asset_class"]),
        "group": show_all(risk["group_name"]),
        "failures": _rounded(risk["expected_failures_12m"]),
        "chance": _rounded(risk["failure_probability_12m"]),
        "money": _rounded(risk["expected_cost_12m"]),
    }
    parts: dict[str, dict[str, Any]] = {
        "register": {},
        "history": {},
        "causes": _causes(connection, ids),
        "turns": _turns(connection, ids),
        "moves": _moves(connection, ids),
        "shape": _shapes(connection, ids) if with_shapes else {},
    }
    for _, records in records_by_class(connection, run, set(risk["asset_class"]), HISTORY_TABLES):
        chosen = records.select(records.assets["asset_id"].isin(ids).to_numpy(dtype=bool))
        parts["register"] |= register_entries(chosen)
        parts["history"] |= histories(chosen, config.currency)
    return {
        asset_id: {name: cell for name, cell in zip(columns, cells, strict=True) if cell is not None}
        | {name: part[asset_id] for name, part in parts.items() if asset_id in part}
        for asset_id, *cells in zip(risk["asset_id"], *columns.values(), strict=True)
    }


def _causes(connection: Connection, ids: pd.Series) -> dict[str, list[list[Any]]]:
    view = views.current_risk_by_cause
    query = select(*view.c["asset_id", "cause", "expected_failures_12m", "expected_cost_12m"])
    rows = read_of_assets(connection, view, ids, query.where(view.c.cause != "all"))
    rows = rows.sort_values(["expected_cost_12m", "expected_failures_12m"], ascending=False)
    rows = rows.groupby("asset_id").head(_MOST_CAUSES)
    amounts = _rounded(rows["expected_failures_12m"]), _rounded(rows["expected_cost_12m"])
    return _by_asset(rows, show_all(rows["cause"]), *amounts)


def _turns(connection: Connection, ids: pd.Series) -> dict[str, list[list[Any]]]:
    """List what a plan row does not show: its later turns, and each dig or repair that it stands for."""
    jobs = views.current_jobs.c
    query = select(*jobs["asset_id", "action", "turn", "due_on", "scheduled_on", "description"])
    # One more than is shown, so that the page can tell that there are more.
    query = query.where((jobs.turn > 1) | jobs.description.is_not(None), jobs.turn <= _MOST_TURNS + 1)
    rows = read_of_assets(connection, views.current_jobs, ids, query).sort_values("turn")
    rows = rows.assign(day=rows["scheduled_on"].fillna(rows["due_on"]))
    rows.loc[rows["turn"] > _MOST_TURNS, ["day", "description"]] = [pd.NaT, "And more, in current_jobs."]
    return _by_asset(rows, *(show_all(rows[name]) for name in ("action", "day", "description")))


def _moves(connection: Connection, ids: pd.Series) -> dict[str, list[list[Any]]]:
    view = views.plan_changes
    rows = read_of_assets(connection, view, ids, select(view).where(view.c.change != "new"))
    rows = rows.sort_values("run_id", ascending=False).groupby("asset_id").head(_MOST_MOVES)
    names = ("as_of", "action", "previous_due_on", "due_on", "reason")
    return _by_asset(rows, *(show_all(rows[name]) for name in names))


def _shapes(connection: Connection, ids: pd.Series) -> dict[str, list[list[int]]]:
    rows = read_of_assets(connection, views.current_shapes, ids)
    return {
        key: parts for key, parts in zip(rows["asset_id"], map_parts(rows["shape_wkt"]), strict=True) if parts
    }


def _by_asset(rows: pd.DataFrame, *columns: Sequence[Any]) -> dict[str, list[list[Any]]]:
    found: dict[str, list[list[Any]]] = {}
    for asset_id, *cells in zip(rows["asset_id"].tolist(), *columns, strict=True):
        found.setdefault(asset_id, []).append(cells)
    return found


def _rounded(amounts: pd.Series) -> list[float | None]:
    """Round to three significant digits, or to a whole number if that has more. An unknown amount is None."""
    return [
        round(amount) if 100 <= amount < float("inf") else float(f"{amount:.3g}") if amount < 100 else None
        for amount in amounts.tolist()
    ]
