"""Write the orders as iCalendar files (RFC 5545), which a calendar program can import or subscribe to."""

import re
import zlib
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from icalendar import Calendar, Event

from pipeplan.orders.changes import differs, latest_versions
from pipeplan.report.atomic_write import atomic_write

# An ended order stays in the files this long, so that a calendar that is seldom refreshed still hears of it.
_KEPT_DAYS = 90
_CREW = ["base", "crew"]
_DETAILS = ["job_id", "summary", "description", "due_on", "deadline_on"]
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def write_calendar(path: Path, ledger: pd.DataFrame, jobs: pd.DataFrame) -> None:
    """Write all crews' orders to one file."""
    _write(path, "Maintenance", _events(latest_versions(ledger), ledger, jobs))


def write_crew_calendars(folder: Path, ledger: pd.DataFrame, jobs: pd.DataFrame) -> list[Path]:
    """Write a file for each crew that has ever had an order. One that went to another crew is cancelled."""
    files = []
    for (base, crew), own in ledger.groupby(_CREW, dropna=False):
        name = " ".join(
            ["Maintenance" if pd.isna(base) else base, *([] if pd.isna(crew) else [f"crew {crew}"])]
        )
        files.append(folder / _file_name(name))
        _write(files[-1], name, _events(latest_versions(own), ledger, jobs))
    return files


def _file_name(name: str) -> str:
    """Name a file safely on any system. A checksum keeps apart the names that would become the same."""
    safe = re.sub(r"\W+", "-", name.casefold()).strip("-")[:50]
    return f"{safe or 'base'}-{zlib.crc32(name.encode()) >> 8:06x}.ics"


def _events(own: pd.DataFrame, ledger: pd.DataFrame, jobs: pd.DataFrame) -> list[Event]:
    """Make an event of each order, on the day that it last had in `own` and in its present state."""
    now = own[["job_id"]].merge(latest_versions(ledger), how="left", on="job_id")
    rows = own.merge(jobs[_DETAILS], how="left", on="job_id")
    sent = ledger[ledger["state"] == "issued"].groupby("job_id")["as_of"].last()
    rows["sent_on"] = sent.reindex(rows["job_id"]).to_numpy()
    rows = rows.assign(
        left=differs(rows, now, _CREW),
        **{name: now[name] for name in ("state", "sequence", "issued_at", "reason")},
    )
    recent = rows["issued_at"] >= ledger["issued_at"].max() - timedelta(days=_KEPT_DAYS)
    is_open = (rows["state"] == "issued") & ~rows["left"]
    rows = rows[is_open | recent].sort_values(["scheduled_on", "job_id"])
    return [_event(order) for order in rows.itertuples(index=False)]


def _event(order: Any) -> Event:
    start = order.scheduled_on.date()
    end = start if pd.isna(order.finishes_on) else order.finishes_on.date()
    # With no calendar, overdue work is ordered for its due date, where no crew would look for it.
    if pd.isna(order.finishes_on) and order.sent_on > order.scheduled_on:
        start = end = order.sent_on.date()
    lines = [f"{order.summary}."] if pd.notna(order.summary) else []
    lines.append(f"Job {order.job_id}.")
    lines += [
        f"{words} {day:%Y-%m-%d}."
        for words, day in (("Due", order.due_on), ("Deadline", order.deadline_on))
        if pd.notna(day)
    ]
    reason = "It has gone to another crew." if order.left else order.reason
    lines += [text for text in (reason, order.description) if pd.notna(text)]
    action = order.action.replace("_", " ")
    event = Event()
    event.add("uid", f"{order.job_id}@pipeplan")
    # Where one program holds the files of both crews, the new crew's event must outrank the cancelled one.
    event.add("sequence", 2 * int(order.sequence) - order.left)
    event.add("dtstamp", order.issued_at.to_pydatetime().replace(tzinfo=UTC))
    event.add("dtstart", start)
    event.add("dtend", end + timedelta(days=1))
    event.add("status", "CONFIRMED" if order.state == "issued" and not order.left else "CANCELLED")
    event.add(
        "summary",
        _plain(f"{'Done: ' * (order.state == 'done')}{action[:1].upper()}{action[1:]}: {order.asset_id}"),
    )
    event.add("description", _plain("\n".join(lines)))
    return event


def _plain(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(" ", text)


def _write(path: Path, name: str, events: list[Event]) -> None:
    calendar = Calendar()
    calendar.add("prodid", "-//pipeplan//orders//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", " ".join(_plain(name).split()))
    for event in events:
        calendar.add_component(event)
    with atomic_write(path) as temporary:
        temporary.write_bytes(calendar.to_ical())
