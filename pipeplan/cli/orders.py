"""The `pipeplan orders` command: export what is new, moved or cancelled."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeplan.cli.options import DEFAULT_CONFIG, ConfigFile, date_option

_SHOWN = 30
_HEADINGS = {
    "change": "Change",
    "job_id": "Job",
    "asset_id": "Asset",
    "action": "Action",
    "scheduled_on": "Day",
    "previous_scheduled_on": "Was",
    "base": "Base",
    "crew": "Crew",
}


def orders(
    config: ConfigFile = DEFAULT_CONFIG,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Issue the orders in a .csv, .xlsx or .ics file.")
    ] = None,
    ical: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Issue them in an iCalendar file for each crew.")
    ] = None,
    since: Annotated[
        int | None,
        typer.Option(
            metavar="RUN", min=0, help="Changes since this run; 0 for all. Default: the last export."
        ),
    ] = None,
    until: Annotated[
        date | None, date_option("--until", help="Order the jobs up to this day. Default: orders.days_ahead.")
    ] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Write the files, but issue nothing.")] = False,
) -> None:
    """Show or issue the orders that are new, moved or cancelled. An issued order keeps its day and crew."""
    from pipeplan.config import load_config
    from pipeplan.orders.issuing import export_orders
    from pipeplan.report.formatting import text_table

    found = export_orders(
        load_config(config), out, calendars=ical, since_run=since, until=until, issue=not preview
    )
    rows, is_export = found.rows, bool(out or ical)
    if len(rows) and not is_export:
        print(text_table(rows.head(_SHOWN), _HEADINGS), end="\n\n")
    counts = ", ".join(f"{(rows['change'] == name).sum():,} {name}" for name in ("new", "moved", "cancelled"))
    print(f"Orders of run {found.run_id}, up to {found.until}: {counts}; {found.done:,} done.")
    if found.later:
        print(f"Jobs after that day, not ordered yet: {found.later:,}. `--until` takes them in.")
    for file in found.files:
        print(f"Wrote {file}")
    if not is_export:
        print("Nothing was issued. `--out FILE` or `--ical FOLDER` issues them.")
    elif preview:
        print("Nothing was issued, so these days may still move.")
