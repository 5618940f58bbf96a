"""Write the report: one HTML page that needs no network, and stays under 5 MB at any size of fleet."""

import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import report_queries
from pipeplan.db.asset_queries import has_shapes
from pipeplan.db.queries import read_view
from pipeplan.db.runs import Run, last_run
from pipeplan.errors import PipeplanError
from pipeplan.planning.corrosion.wording import clock_words
from pipeplan.report import first_screen, formatting
from pipeplan.report.atomic_write import atomic_write
from pipeplan.report.charts import ChartCollector, draw_forecast
from pipeplan.report.class_sections import class_sections
from pipeplan.report.compliance import compliance_section
from pipeplan.report.crew_load import crew_load
from pipeplan.report.defect_wording import past_limit_words
from pipeplan.report.fit_wording import BASES, family_words
from pipeplan.report.inspected_lines import line_sections
from pipeplan.report.page_data import PageData, page_data
from pipeplan.report.published import open_published
from pipeplan.report.trust import trust

_PAGE_BYTES = 4_900_000
_CHART_BYTES = 1_500_000
_LONGEST_TEXT = 900
_MOST_CREW_JOBS = 400


def write_report(config: Config, path: str | os.PathLike[str]) -> None:
    """Write the published plan as one self-contained HTML page."""
    file = Path(path)
    if file.suffix.lower() not in (".html", ".htm"):
        raise PipeplanError(f"The report is a web page: {file} must end in .html.")
    named: list[str] = []
    template = _template(named)
    with open_published(config) as (connection, run):
        contents = _contents(connection, config, run)
        # A first pass finds the assets that the page names, and the room that is left for its data.
        room = _PAGE_BYTES - len(template.render(contents, data=PageData()).encode())
        data = page_data(connection, config, run, named, room, contents["has_map"])
    with atomic_write(file) as temporary:
        temporary.write_text(template.render(contents, data=data), encoding="utf-8", newline="\n")


def _template(named: list[str]) -> Template:
    """Load the page's template, which adds each asset that it links to `named`."""

    def linked(asset_id: str) -> str:
        named.append(asset_id)
        return formatting.show(asset_id)

    pages = Environment(
        loader=PackageLoader("pipeplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "show": _shown,
        "whole": formatting.show,
        "brief": formatting.brief,
        "percent": formatting.percent,
        "linked": linked,
    }
    pages.globals |= {
        "between": formatting.between,
        "family_words": family_words,
        "bases": BASES,
        "clock_words": clock_words,
        "no_cause": first_screen.NO_CAUSE,
        "urgencies": first_screen.URGENCY_TITLES,
    }
    return pages.get_template("page.html")


def _contents(connection: Connection, config: Config, run: Run) -> dict[str, Any]:
    collector = ChartCollector(_CHART_BYTES)
    years = _ten_years(read_view(connection, "current_forecast"))
    if len(years):
        draw_forecast(collector, years, config.currency)
    forecast_charts = collector.take()
    lines, line_count = line_sections(connection, config, collector)
    classes, causes = report_queries.risk_by_class(connection), report_queries.risk_by_cause(connection)
    sections = list(class_sections(connection, config, classes, collector))
    deferred_count, deferred = report_queries.riskiest_deferred(connection, limit=15)
    crew_jobs = report_queries.next_crew_jobs(connection, run.as_of + timedelta(days=14), _MOST_CREW_JOBS)
    latest = last_run(connection)
    class_causes = causes.groupby(["asset_class", "cause"])[["failures", "cost", "unpriced"]].sum(min_count=1)
    return {
        "title": config.title or "Maintenance plan",
        "currency": config.currency,
        "run": run,
        "totals": next(read_view(connection, "current_run").itertuples()),
        "failed_run": latest if latest and latest.status == "failed" else None,
        "past_limit": past_limit_words(connection),
        "urgent": first_screen.urgent_jobs(connection, run),
        "further": report_queries.further_one_off_jobs(connection, run.as_of),
        "risk": first_screen.risk_summary(connection, causes),
        "changes": first_screen.changes(connection, run),
        "has_map": has_shapes(connection),
        "load": crew_load(connection, config.calendar, run.as_of),
        "crew_jobs": crew_jobs,
        "has_more_crew_jobs": len(crew_jobs) == _MOST_CREW_JOBS,
        "deferred_count": deferred_count,
        "deferred": deferred,
        "compliance": compliance_section(connection, run.as_of),
        "trust": trust(connection, config, run),
        "sources": read_view(connection, "run_sources", run_id=run.run_id).query("rows_read > 0"),
        "rejections": report_queries.rejections(connection, limit=12),
        "lines": lines,
        "line_count": line_count,
        "classes": classes,
        "causes": class_causes.reset_index().sort_values(["cost", "failures"], ascending=False),
        "sections": sections,
        "charts_left_out": collector.left_out,
        "forecast_charts": forecast_charts,
        "years": years,
        "comparison": _comparison(read_view(connection, "current_comparison")),
    }


def _shown(value: Any) -> str:
    text = formatting.show(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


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
