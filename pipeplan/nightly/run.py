"""The nightly run: lock, ingest, guard, fit, plan, schedule, publish, report, alert."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pipeplan.config import Config
from pipeplan.db import runs
from pipeplan.db.connection import Database
from pipeplan.db.errors import DatabaseError
from pipeplan.ingest.ingestion import ingest
from pipeplan.ingest.store.partitions import Partition
from pipeplan.nightly import guards
from pipeplan.nightly.alerts.notifier import Notifier
from pipeplan.nightly.attempts import RunAttempt
from pipeplan.nightly.baseline import Baseline, read_baseline
from pipeplan.nightly.calendar_step import make_calendar
from pipeplan.nightly.publishing import RunResults, counts_by_source, publish
from pipeplan.nightly.replanning import replan
from pipeplan.nightly.retraining import Retraining, fit_warnings
from pipeplan.nightly.retries import Result, retrying
from pipeplan.nightly.run_time_limit import TimeLimitInterrupt
from pipeplan.nightly.runner import DirectRunner, Runner
from pipeplan.nightly.summary import RunSummary
from pipeplan.progress import Progress, silent
from pipeplan.redaction import describe_error
from pipeplan.scheduling.calendar import needs_calendar

_DIRECT = DirectRunner()


def run_nightly(
    config: Config,
    as_of: date | None = None,
    *,
    runner: Runner = _DIRECT,
    progress: Progress = silent,
    trigger: str = "manual",
    accept_changes: bool = False,
    refit: bool = False,
) -> RunSummary:
    """Publish the plan as of the morning of `as_of`; by default as of now, with what today has brought.

    `accept_changes` lets through what a guard would stop, and `refit` makes every fit anew. Raises
    `db.lock.RunInProgressError` if another run is under way, and `guards.GuardError` at a guard.
    """
    live, as_of = as_of is None, as_of or config.today()
    attempt = RunAttempt(config, as_of, trigger, progress)
    with attempt.running() as (database, run_id):
        run = _NightlyRun(
            config, database, run_id, as_of, runner, attempt.progress, accept_changes, live, attempt
        )
        return run.alert(run.report(run.execute(refit)))


@dataclass
class _NightlyRun:
    """One run in progress, which holds the lock and collects the warnings."""

    config: Config
    database: Database
    run_id: int
    as_of: date
    runner: Runner
    progress: Progress
    accept_changes: bool
    live: bool
    attempt: RunAttempt

    @property
    def warnings(self) -> list[str]:
        return self.attempt.warnings

    def execute(self, refit: bool) -> RunSummary:
        config, database, as_of = self.config, self.database, self.as_of
        baseline = retrying(config, read_baseline, database, as_of, progress=self.progress)
        self.warn(_earlier_day_warning(baseline, as_of))
        if as_of > config.today():
            self.warn([f"This plan is as of {as_of}, which is still to come. A run as of today replaces it."])
        self.attempt.ingested = ingested = self._step(
            "ingest", ingest, config, database, as_of, self.progress, self.live
        )
        self.warn(ingested.warnings)
        self.warn(guards.vanished_row_warnings(counts_by_source(ingested), baseline.counts))
        self._guard(guards.source_findings(config, counts_by_source(ingested), baseline.counts), baseline)

        classes: dict[str, list[Partition]] = {}
        for partition in ingested.partitions:
            classes.setdefault(partition.asset_class, []).append(partition)
        fits = Retraining(config, as_of, classes, baseline.fits, self.runner, self.progress).fits(refit)
        self.warn(fit_warnings(fits))
        plan = replan(config, as_of, classes, fits, baseline, self.runner, self.progress)
        self.warn(plan.warnings)
        moves = [changes.moves for changes in plan.changes]
        self._guard(guards.plan_findings(config.guards, moves, baseline.dates), baseline)

        self.progress("Making the crews' calendar" if needs_calendar(config.calendar) else "Listing the jobs")
        calendar = self._step("calendar", make_calendar, config, database, ingested, plan, baseline.lineage)
        self.warn(calendar.warnings)
        self.progress("Publishing")
        results = RunResults(
            self.run_id,
            baseline.lineage,
            ingested,
            fits,
            plan,
            calendar.schedule,
            calendar.jobs,
            tuple(self.warnings),
        )
        return self._step("publish", publish, config, database, results)

    def report(self, summary: RunSummary) -> RunSummary:
        """Write the report, if the config asks for one. The plan is published, so a failure only warns."""
        if self.config.report is None:
            return summary
        self.progress("Writing the report")
        try:
            from pipeplan.report.page import write_report

            self._step("report", write_report, self.config, self.config.report)
        except (Exception, TimeLimitInterrupt) as error:
            warning = f"The report was not written. {describe_error(error)}"
            return self._with_warnings(summary, [*summary.warnings, warning])
        return replace(summary, report=self.config.report)

    def alert(self, summary: RunSummary) -> RunSummary:
        """Send the alerts that the published plan calls for. A failure only warns."""
        problems: list[str] = []
        Notifier.of(self.config, problems.append).published(self.config, self.database, summary)
        # First, since a summary shows only some of its warnings.
        return self._with_warnings(summary, [*problems, *summary.warnings]) if problems else summary

    def _with_warnings(self, summary: RunSummary, warnings: list[str]) -> RunSummary:
        """Replace the warnings of a run that has published."""
        self.warnings.clear()
        self.warn(warnings)
        with suppress(DatabaseError), self.database.transaction() as connection:
            runs.update_run(connection, self.run_id, warnings="\n".join(self.warnings))
        return replace(summary, warnings=tuple(self.warnings))

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.attempt.warn(warning)

    def _step(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        def attempts() -> Result:
            return retrying(self.config, function, *args, progress=self.progress)

        return self.runner.call(name, attempts)

    def _guard(self, findings: Iterable[str], baseline: Baseline) -> None:
        found = list(findings)
        if found and not self.accept_changes:
            raise guards.GuardError.of(found, has_plan=baseline.published_as_of is not None)
        self.warn(f"Accepted: {finding}" for finding in found)


def _earlier_day_warning(baseline: Baseline, as_of: date) -> Iterator[str]:
    if baseline.published_as_of and as_of < baseline.published_as_of:
        yield (
            f"This plan replaces a later one, as of {baseline.published_as_of}. "
            "A run as of that day or after it takes up its dates again."
        )
