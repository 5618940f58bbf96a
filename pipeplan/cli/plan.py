"""The `pipeplan plan` command: show or export the published plan."""

import shutil
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, date_option

_HEADINGS = {
    "asset_id": "Asset",
    "asset_class": "Class",
    "base": "Base",
    "action": "Action",
    "due_on": "Due",
    "earliest_on": "Earliest",
    "latest_on": "Latest",
    "scheduled_on": "Scheduled",
    "note": "Note",
    "at_risk": "At risk a year",
}


def plan(
    config: ConfigFile = DEFAULT_CONFIG,
    asset_class: Annotated[
        str | None, typer.Option("--class", metavar="NAME", help="This class only.")
    ] = None,
    base: Annotated[str | None, typer.Option(metavar="NAME", help="This base only.")] = None,
    due_from: Annotated[date | None, date_option("--from", help="Due on this day or later.")] = None,
    due_until: Annotated[date | None, date_option("--until", help="Due on this day or earlier.")] = None,
    scheduled: Annotated[
        bool, typer.Option("--scheduled", help="Filter and sort by the crews' day, not the due date.")
    ] = False,
    run: Annotated[int | None, typer.Option(metavar="ID", help="The plan of an earlier run.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="Rows to show. A file gets them all.")] = 30,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Export to a .csv, .xlsx or .geojson file.")
    ] = None,
    reasons: Annotated[bool, typer.Option("--reasons", help="Show each job's full reason too.")] = False,
) -> None:
    """Show the plan: overdue work by money at risk, then the rest soonest first. Or export it."""
    import numpy as np

    from pipeplan.config import load_config
    from pipeplan.errors import PipeplanError
    from pipeplan.report.export import export_plan
    from pipeplan.report.formatting import job_list, show, with_summaries
    from pipeplan.report.geojson import export_geojson
    from pipeplan.report.published import overdue_first, read_plan

    if out and out.suffix.lower() not in (".csv", ".xlsx", ".geojson"):
        raise PipeplanError(f"Cannot tell the format of {out}: its name must end in .csv, .xlsx or .geojson.")
    settings = load_config(config)
    rows = read_plan(
        settings,
        asset_class=asset_class,
        base=base,
        due_from=due_from,
        due_until=due_until,
        run_id=run,
        scheduled=scheduled,
    )
    if out:
        unplaced = 0
        if out.suffix.lower() == ".geojson":
            unplaced = export_geojson(settings, rows, out)
        else:
            export_plan(rows, out)
        print(f"Wrote {len(rows):,} rows to {out}")
        if unplaced:
            print(f"{unplaced:,} of them have no geometry, as their asset has no place.")
        return
    if rows.empty:
        print("No row of the plan matches.")
        return
    shown = with_summaries((rows if scheduled else overdue_first(rows)).head(limit))
    waits = shown["overdue"] | shown["schedule_status"].isin(["deferred"])
    money = [f"{show(amount)} {settings.currency}".strip() for amount in shown["money_at_risk"]]
    failures = [f"{show(rate)} failures" if rate > 0 else "" for rate in shown["failures_per_year"]]
    shown = shown.assign(
        at_risk=np.where(waits, np.where(shown["money_at_risk"].isna(), failures, money), "")
    )
    note = shown["overdue"].map({True: "overdue", False: ""}).mask(shown["due_on"].isna(), "no date")
    shown = shown.assign(note=note.mask(shown["schedule_status"].isin(["deferred"]), "deferred"))
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    print(job_list(shown, _HEADINGS, width, reasons))
    print(f"\n{len(shown):,} of {len(rows):,} rows, as of {show(rows['as_of'][0])}.", end=" ")
    print("`pipeplan explain ASSET` gives the reasons, and the fits behind them.")
