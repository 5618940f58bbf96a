"""Write the report: one HTML page that needs no network, and stays under 5 MB at any size of fleet."""

import base64
import gzip
import json
import os
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import report_queries
from pipeplan.db.queries import read_view
from pipeplan.db.runs import Run, last_run
from pipeplan.errors import PipeplanError
from pipeplan.planning.corrosion.wording import clock_words
from pipeplan.report import formatting
from pipeplan.report.atomic_write import atomic_write
from pipeplan.report.charts import ChartCollector, draw_forecast
from pipeplan.report.class_sections import class_sections
from pipeplan.report.compliance import compliance_section
from pipeplan.report.defect_wording import past_limit_words
from pipeplan.report.fit_wording import BASES, family_words, published_misfits, with_dated_reasons
from pipeplan.report.inspected_lines import line_sections
from pipeplan.report.published import open_published

_MOST_PLAN_ROWS = 30_000
_PLAN_BYTES = 1_500_000
_CHART_BYTES = 1_800_000
_LONGEST_TEXT = 900
_LISTED = 5
_MOST_BASES = 30
_MOST_CREW_JOBS = 400
_PLAN_CELLS = (
    *("asset_id", "asset_class", "base", "action", "due_on", "earliest_on", "latest_on", "scheduled_on"),
    *("cost_per_year", "reason"),
)


def write_report(config: Config, path: str | os.PathLike[str]) -> None:
    """Write the published plan as one self-contained HTML page."""
    file = Path(path)
    if file.suffix.lower() not in (".html", ".htm"):
        raise PipeplanError(f"The report is a web page: {file} must end in .html.")
    with open_published(config) as (connection, run):
        contents = _contents(connection, config, run)
    pages = Environment(
        loader=PackageLoader("pipeplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"show": _shown, "percent": formatting.percent}
    pages.globals |= {
        "between": formatting.between,
        "family_words": family_words,
        "bases": BASES,
        "clock_words": clock_words,
    }
    with atomic_write(file) as temporary:
        temporary.write_text(pages.get_template("page.html").render(contents), encoding="utf-8")


def _contents(connection: Connection, config: Config, run: Run) -> dict[str, Any]:
    collector = ChartCollector(_CHART_BYTES)
    years = _ten_years(read_view(connection, "current_forecast"))
    if len(years):
        draw_forecast(collector, years, config.currency)
    forecast_charts = collector.take()
    lines, line_count = line_sections(connection, config, collector)
    classes = report_queries.risk_by_class(connection)
    sections = list(class_sections(connection, config, classes, collector))
    change_totals, moved = report_queries.changes(connection, run.run_id, limit=15)
    days_moved, moved_days = report_queries.day_changes(connection, run.run_id, limit=15)
    deferred_count, deferred = report_queries.riskiest_deferred(connection, limit=15)
    dated = partial(with_dated_reasons, connection, run)
    plan_rows, packed_plan = _packed_plan(dated(report_queries.soonest_jobs(connection, _MOST_PLAN_ROWS)))
    crew_jobs = report_queries.next_crew_jobs(connection, run.as_of + timedelta(days=14), _MOST_CREW_JOBS)
    latest = last_run(connection)
    return {
        "title": config.title or "Maintenance plan",
        "currency": config.currency,
        "run": run,
        "totals": next(read_view(connection, "current_run").itertuples()),
        "failed_run": latest if latest and latest.status == "failed" else None,
        "overdue": dated(report_queries.overdue_jobs(connection, run.as_of, _LISTED)),
        "due_next": dated(report_queries.soonest_jobs(connection, _LISTED, due_from=run.as_of)),
        "compliance": compliance_section(connection, run.as_of),
        "change_totals": change_totals,
        "moved": moved,
        "days_moved": days_moved,
        "moved_days": moved_days,
        "sources": read_view(connection, "run_sources", run_id=run.run_id).query("rows_read > 0"),
        "rejections": report_queries.rejections(connection, limit=12),
        "months": _months(connection, run.as_of),
        "crew_jobs": crew_jobs,
        "has_more_crew_jobs": len(crew_jobs) == _MOST_CREW_JOBS,
        "deferred_count": deferred_count,
        "deferred": deferred,
        "plan_rows": plan_rows,
        "packed_plan": packed_plan,
        "classes": classes,
        "causes": report_queries.risk_by_cause(connection),
        "misfits": published_misfits(connection, run),
        "sections": sections,
        "past_limit": past_limit_words(connection),
        "lines": lines,
        "line_count": line_count,
        "charts_left_out": collector.left_out,
        "forecast_charts": forecast_charts,
        "years": years,
        "comparison": _comparison(read_view(connection, "current_comparison")),
    }


def _shown(value: Any) -> str:
    text = formatting.show(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


def _packed_plan(plan: pd.DataFrame) -> tuple[int, str]:
    """Compress as many of the soonest rows as fit the page, and return their number and the data."""
    cells = [plan[name].map(_shown) for name in _PLAN_CELLS]
    cells[_PLAN_CELLS.index("scheduled_on")][plan["schedule_status"].isin(["deferred"])] = "deferred"
    rows = list(zip(*cells, strict=True))
    while len(packed := base64.b64encode(gzip.compress(json.dumps(rows).encode(), 6, mtime=0))) > _PLAN_BYTES:
        rows = rows[: int(0.9 * len(rows) * _PLAN_BYTES / len(packed))]
    return len(rows), packed.decode()


def _months(connection: Connection, as_of: date) -> pd.DataFrame:
    """Count jobs by base and month, for the busiest bases."""
    months = pd.period_range(as_of, periods=13, freq="M")
    days = report_queries.jobs_by_day(connection, as_of, (months[-1] + 1).start_time.date())
    by_month = days.groupby([days["base"].fillna("no base"), days["scheduled_on"].dt.to_period("M")])[
        "jobs"
    ].sum()
    table = by_month.unstack(fill_value=0).reindex(columns=months, fill_value=0)
    return table.loc[table.sum(axis=1).nlargest(_MOST_BASES).index].sort_index() if len(table) else table


def _ten_years(forecast: pd.DataFrame) -> pd.DataFrame:
    by_year = forecast.groupby("year")
    years = by_year[["expected_failures", "jobs", "work_cost", "failure_cost"]].sum(min_count=1)
    years["starts_on"] = by_year["starts_on"].max()
    return years.set_index(years["starts_on"].dt.year.rename(None))


def _comparison(rows: pd.DataFrame) -> pd.DataFrame:
    """Total each class and policy over the groups that were compared, and count those that were not."""
    key = ["asset_class", "policy"]
    figures = rows[rows["assets"] > 0].drop(columns=["group_name", "run_id"]).groupby(key)
    # A total that lacks some groups could not be compared with the others.
    totals = figures.sum().where(figures.count().eq(figures.size(), axis=0))
    left_out = rows.assign(left_out=rows["assets"] == 0).groupby(key)[["left_out"]].sum()
    return left_out.join(totals).reset_index().head(100)
