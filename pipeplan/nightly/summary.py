"""The summary of a run, as text for the terminal and as Markdown for Prefect."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from pipeplan.db.compliance import ComplianceTotals
from pipeplan.db.report_queries import Backlog
from pipeplan.ingest.ingestion import SourceCount
from pipeplan.redaction import printable
from pipeplan.report.formatting import show
from pipeplan.results import MOVE_CAUSES

SOON_DAYS = 30
_WARNINGS_SHOWN = 10


@dataclass(frozen=True)
class RunSummary:
    """The counts and warnings of a run that published its plan."""

    run_id: int
    as_of: date
    counts: tuple[SourceCount, ...]
    fits_made: int
    fits_reused: int
    fits_failed: int
    plan_rows: int
    overdue: int
    due_soon: int  # within SOON_DAYS
    next_due_on: date | None
    deferred: int
    changes: Mapping[str, int]  # rows of plan_changes, by change
    warnings: tuple[str, ...]
    report: Path | None = None
    days_moved: int = 0  # rows of schedule_changes
    backlog: Mapping[str, Backlog] = field(
        default_factory=dict
    )  # "overdue" and "deferred", where there is any
    currency: str = ""
    past_limit: str = ""  # a sentence on the defects that are past a limit as read
    compliance: ComplianceTotals = field(default_factory=ComplianceTotals)

    @property
    def dates_moved(self) -> int:
        return sum(self.changes.get(change, 0) for change in MOVE_CAUSES)

    def text(self) -> str:
        facts = [f"  {topic + ':':<12} {printable(words)}" for topic, words in self._facts()]
        warnings = [f"Warning: {printable(warning)}" for warning in self._warnings()]
        return "\n".join([f"{self._title()}.", *facts, *warnings])

    def markdown(self) -> str:
        lines = [
            f"# {self._title()}",
            "",
            *(f"- **{topic}:** {_escape_markdown(words)}" for topic, words in self._facts()),
        ]
        if self.warnings:
            lines += [
                "",
                "## Warnings",
                "",
                *(f"- {_escape_markdown(warning)}" for warning in self._warnings()),
            ]
        return "\n".join(lines) + "\n"

    def _title(self) -> str:
        return f"Run {self.run_id} published the plan as of {self.as_of}"

    def _facts(self) -> Iterator[tuple[str, str]]:
        if self.past_limit:
            yield "URGENT", self.past_limit
        for count in self.counts:
            if count.read:
                filtered = f", {count.filtered:,} filtered" if count.filtered else ""
                yield (
                    count.source.capitalize().replace("_", " "),
                    f"{count.read:,} read, {count.loaded:,} loaded{filtered}, {count.rejected:,} rejected",
                )
        yield "Fits", f"{self.fits_made:,} made, {self.fits_reused:,} reused, {self.fits_failed:,} failed"
        yield "Plan", self._due()
        for name, backlog in self.backlog.items():
            yield name.capitalize(), self._at_risk(backlog, "a year" if name == "overdue" else "more")
        if deadlines := self.compliance.words():
            yield "Compliance", deadlines
        yield "Changes", self._changes()
        if self.report:
            yield "Report", str(self.report)

    def _due(self) -> str:
        words = f"{self.plan_rows:,} rows, {self.overdue:,} overdue, "
        words += f"{self.due_soon:,} due in the next {SOON_DAYS} days"
        if self.next_due_on and not self.due_soon:
            words += f" (the next is on {self.next_due_on})"
        return words + (f", {self.deferred:,} deferred" if self.deferred else "")

    def _at_risk(self, backlog: Backlog, qualifier: str) -> str:
        money = " ".join(filter(None, [f"{backlog.money:,.0f}", self.currency, qualifier, "at risk"]))
        failures = f"{show(backlog.unpriced_failures)} failures {qualifier} of unknown cost"
        amounts = [money] * bool(backlog.money) + [failures] * bool(backlog.unpriced_failures)
        return f"{', and '.join(amounts)}; most at {', '.join(backlog.first)}"

    def _changes(self) -> str:
        causes = [
            f"{self.changes[change]:,} by {why}"
            for change, why in MOVE_CAUSES.items()
            if self.changes.get(change)
        ]
        moved = f"{self.dates_moved:,} moved ({', '.join(causes)})" if causes else "no date moved"
        others = [
            f"{self.changes[change]:,} {change}" for change in ("new", "ended") if self.changes.get(change)
        ]
        days = f"; in the calendar, {self.days_moved:,} changed day" if self.days_moved else ""
        return ", ".join([*others, moved]) + days

    def _warnings(self) -> Iterator[str]:
        yield from self.warnings[:_WARNINGS_SHOWN]
        if len(self.warnings) > _WARNINGS_SHOWN:
            yield f"{len(self.warnings) - _WARNINGS_SHOWN:,} more; `pipeplan status` lists them all."


def _escape_markdown(words: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&|~#!$])", r"\\\1", printable(words))
