"""Begin a run under its lock and its time limit, and record how it failed, however it was started."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sqlalchemy import Connection

from pipeplan.config import Config
from pipeplan.db import runs
from pipeplan.db.connection import Database, open_database
from pipeplan.db.lock import RunInProgressError, run_lock
from pipeplan.errors import PipeplanError
from pipeplan.ingest.ingestion import IngestResult
from pipeplan.nightly.alerts.notifier import Notifier
from pipeplan.nightly.guards import GuardError
from pipeplan.nightly.publishing import store_ingest_outcome
from pipeplan.nightly.retries import retrying
from pipeplan.nightly.run_time_limit import run_time_limit
from pipeplan.progress import Progress, silent
from pipeplan.redaction import describe_error, printable, redact
from pipeplan.timeouts import in_background

_RECORDING_SECONDS = 60


class LostRunError(PipeplanError):
    """A run's process ended without recording why."""


@dataclass
class RunAttempt:
    """One attempt at a run: how far it has come, and all that is known of it if it fails."""

    config: Config
    as_of: date
    trigger: str
    listener: Progress = silent
    step: str = "Opening the database"
    run_id: int | None = None  # once it has a row in `runs`
    warnings: list[str] = field(default_factory=list)
    ingested: IngestResult | None = None
    _database: Database | None = None
    _has_tried_database: bool = False
    _has_failed: bool = False
    _has_published: bool = False  # found when a failure comes just after the commit
    _abandoned: list[int] = field(default_factory=list)
    _resources: ExitStack = field(default_factory=ExitStack)

    @contextmanager
    def running(self) -> Iterator[tuple[Database, int]]:
        """Take the lock, add a row to `runs`, and yield the database and the run's id for a limited time."""
        limit = self.config.time_limits.run_seconds
        with self._resources:
            try:
                with run_time_limit(limit, lambda: self.step, self.record_failure):
                    begun = retrying(self.config, self._begin, progress=self.listener)
                    # At once, because whatever killed that run may kill this one.
                    for number in self._abandoned:
                        Notifier.of(self.config, self.warn).failed(
                            f"run {number} failed", runs.KILLED, number
                        )
                    yield begun
            except BaseException as error:
                self.record_failure(error)
                raise

    def progress(self, step: str) -> None:
        self.step = step
        self.listener(step)

    def warn(self, warning: str) -> None:
        self.warnings.append(" ".join(printable(redact(warning)).split()))

    def record_failure(self, error: BaseException) -> None:
        """Record that the attempt failed, was stopped by a guard, or ran out of time, and send the alert.

        Every such night passes through here, once. If our database is what failed, nothing can be stored,
        and the next run marks any row as failed.
        """
        if self._has_failed or is_recorded(error) or isinstance(error, RunInProgressError):
            return
        self._has_failed = vars(error)["is_recorded"] = True
        cause = describe_error(error) if isinstance(error, Exception) else "It was interrupted."
        limits = self.config.time_limits
        # In the background, because our own server may be what has stopped answering.
        storing = in_background(lambda: self._store_failure(error, cause))
        try:
            with suppress(PipeplanError, TimeoutError):
                storing.result(limits.connect_seconds + limits.lock_seconds + _RECORDING_SECONDS)
        finally:
            if not self._has_published:
                self._alert(error, cause)

    def _alert(self, error: BaseException, cause: str) -> None:
        subject = f"run {self.run_id}" if self.run_id else "a run"
        is_stopped = isinstance(error, GuardError) or not isinstance(error, Exception)
        what = f"{subject} as of {self.as_of} {'was stopped' if is_stopped else 'failed'}"
        Notifier.of(self.config, self.listener).failed(what, cause, self.run_id)

    def _begin(self) -> tuple[Database, int]:
        self._has_tried_database = True
        with ExitStack() as stack:
            database = stack.enter_context(open_database(self.config))
            stack.enter_context(run_lock(database))
            with database.transaction() as connection:
                abandoned = runs.fail_abandoned_runs(connection)
                run_id = self._add_row(connection)
            self._database, self.run_id, self._abandoned = database, run_id, abandoned
            self._resources.push(stack.pop_all())
        for number in abandoned:
            self.warn(f"Run {number} never finished, and is now marked as failed.")
        return database, run_id

    def _add_row(self, connection: Connection) -> int:
        settings = _without_secrets(self.config.model_dump(mode="json", by_alias=True, exclude_none=True))
        return runs.start_run(connection, self.as_of, self.trigger, json.dumps(settings, ensure_ascii=False))

    def _store_failure(self, error: BaseException, cause: str) -> None:
        if self._database and self.run_id:
            with self._database.transaction() as connection:
                if not runs.end_run(connection, self.run_id, "failed"):
                    ended = runs.find_run(connection, self.run_id)
                    self._has_published = ended is not None and ended.status == "succeeded"
                    return
                runs.update_run(
                    connection, self.run_id, error=cause, warnings="\n".join(self.warnings) or None
                )
            # Apart, because these tables may be the ones that are locked.
            if self.ingested and isinstance(error, PipeplanError):
                with self._database.transaction() as connection:
                    store_ingest_outcome(connection, self.run_id, self.ingested)
        elif not self._has_tried_database:
            with open_database(self.config) as database, run_lock(database):
                self._store_failure_from_outside(database, error, cause)

    def _store_failure_from_outside(self, database: Database, error: BaseException, cause: str) -> None:
        """Add the row of a run that never began, or end that of one whose process is gone."""
        with database.transaction() as connection:
            abandoned = runs.fail_abandoned_runs(connection)
            is_ours = abandoned and isinstance(error, LostRunError)
            self.run_id = abandoned[-1] if is_ours else self._add_row(connection)
            runs.update_run(connection, self.run_id, status="failed", error=cause)


def is_recorded(error: BaseException) -> bool:
    """Return whether this error has been through `record_failure`, further down the calls."""
    return "is_recorded" in vars(error)


def _without_secrets(value: Any) -> Any:
    """Redact passwords inside the config's queries and addresses. URLs are masked by their type."""
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return redact(value) if isinstance(value, str) else value
