"""The loop of `serve`: watch the config, the failure records and Prefect's queue; start one run at a time."""

import subprocess
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from typing import NoReturn

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun
from prefect.exceptions import PrefectException

from pipeplan.config import Config, load_config
from pipeplan.errors import ConfigError, DataError, PipeplanError
from pipeplan.flows.runtime.child_process import child_process
from pipeplan.flows.runtime.project import Project, try_lock
from pipeplan.flows.runtime.server import PrefectServer
from pipeplan.flows.runtime.session import child_environment
from pipeplan.flows.serve.deployment import Deployment
from pipeplan.flows.serve.pending_runs import PendingRuns
from pipeplan.flows.serve.run_process import ExitStatus
from pipeplan.flows.serve.timetable import Timetable, is_behind
from pipeplan.nightly.alerts.notifier import Notifier
from pipeplan.nightly.attempts import LostRunError, RunAttempt
from pipeplan.nightly.failure_fingerprint import failures_fingerprint
from pipeplan.progress import Progress
from pipeplan.redaction import describe_error, printable
from pipeplan.timeouts import in_background

_QUEUE_POLL_SECONDS = 5
# For a run's process to start, and to stop itself at its time limit.
_MARGIN_SECONDS = 300
_RECORDED = (ExitStatus.PUBLISHED, ExitStatus.REFUSED, ExitStatus.POSTPONED)
_PREFECT_ERRORS = (httpx.HTTPError, PrefectException)


class Dispatcher:
    """The polling loop that decides when a run is due and supervises its process."""

    def __init__(
        self, config: Config, project: Project, client: SyncPrefectClient, progress: Progress
    ) -> None:
        self._config, self._project, self._client, self._progress = config, project, client, progress
        self._deployment: Deployment | None = None
        self._problems: dict[str, str] = {}
        self._reading: Future[str] | None = None  # of the failure records
        self._last_error: str | None = None  # that the run's process printed
        # The failure records that the last published run had, kept for when `serve` has been down.
        self._handled = project.file("failures")
        self._pending = PendingRuns(self._handled.read_text("utf-8") if self._handled.exists() else None)

    def run_for_ever(self, server: PrefectServer | None) -> NoReturn:
        next_poll = 0.0
        while True:
            if server:
                server.require_alive()
            if time.monotonic() >= next_poll:
                self._reload_config()
                self._poll_failures()
                self._alert_if_held_up()
                next_poll = time.monotonic() + self._config.schedule.poll_seconds
            with self._tolerating("Prefect", *_PREFECT_ERRORS):
                self._dispatch()
            time.sleep(min(self._config.schedule.poll_seconds, _QUEUE_POLL_SECONDS))

    def _reload_config(self) -> None:
        with self._tolerating("The config", ConfigError):
            self._config = load_config(self._config.path)

    def _alert_if_held_up(self) -> None:
        """Tell of a night that is due and cannot start, which no run is there to record."""
        problem = self._problems.get("Prefect")
        if problem and self._config.alerts.urls and is_behind(self._config, datetime.now(UTC)):
            cause = f"Prefect cannot be used. {problem}"
            Notifier.of(self._config, self._progress).failed("a run could not begin", cause)

    def _fingerprint(self) -> str | None:
        with self._tolerating("The failure log", Exception):
            return self._read_fingerprint()
        return None

    def _read_fingerprint(self) -> str:
        """Wait a limited time for the fingerprint, so that a source that hangs cannot hold up the night."""
        limits = self._config.time_limits
        seconds = limits.connect_seconds + limits.lock_seconds + limits.statement_seconds
        if self._reading is None:
            self._reading = in_background(partial(failures_fingerprint, self._config))
            wait([self._reading], seconds)
        if not self._reading.done():
            raise DataError(f"Reading it is taking longer than the time limits allow ({seconds:g} s).")
        reading, self._reading = self._reading, None
        return reading.result()

    def _poll_failures(self) -> None:
        fingerprint, schedule = self._fingerprint(), self._config.schedule
        begins_burst = fingerprint is not None and self._pending.observe(fingerprint, time.monotonic())
        if begins_burst and self._pending.trigger(schedule, time.monotonic()) is None:
            self._progress(
                f"Failure records may be new; retraining after {schedule.quiet_seconds:g} quiet seconds"
            )

    def _dispatch(self) -> None:
        # An error below leaves this None, so the deployment is registered again if the server lost it.
        deployment, self._deployment = self._registered(), None
        run = deployment.next_due()
        trigger = self._pending.trigger(self._config.schedule, time.monotonic())
        if run or trigger:
            # Beside a manual run, ours stays due until the next round.
            with try_lock(self._project.file("run-lock")) as has_lock:
                if has_lock:
                    self._execute(deployment, run or deployment.request(str(trigger)))
        self._deployment = deployment

    def _registered(self) -> Deployment:
        timetable = Timetable.of(self._config)
        if self._deployment and self._deployment.timetable == timetable:
            return self._deployment
        deployment = Deployment.register(self._client, self._project.name, self._config.path, timetable)
        deployment.mark_abandoned()
        # At the start, or after a time without Prefect.
        if self._deployment is None and is_behind(self._config, datetime.now(UTC)):
            self._pending.require_catch_up()
        self._progress(
            f'Serving pipeplan/{self._project.name} at "{timetable.cron}", {timetable.timezone} time'
        )
        self._report_next_run(timetable)
        return deployment

    def _execute(self, deployment: Deployment, run: FlowRun) -> None:
        if not deployment.claim(run):
            return
        trigger = printable(str(run.parameters.get("trigger", "schedule")))
        self._progress(f"Starting a run ({trigger})")
        fingerprint = self._fingerprint()
        status = self._supervise(deployment, run)
        if status is not None and status not in _RECORDED:
            self._record_lost_run(trigger, status)
        if run.parameters.get("as_of"):
            pass  # a run as of another day, asked for in Prefect, does not count as today's
        elif status in (ExitStatus.PUBLISHED, ExitStatus.REFUSED, ExitStatus.NO_CONFIG, None):
            self._pending.mark_done(fingerprint)
            if status == ExitStatus.PUBLISHED and fingerprint:
                self._handled.write_text(fingerprint, "utf-8")
        else:
            pause_seconds = self._pending.postpone(self._config.schedule, time.monotonic())
            self._progress(f"The run did not finish; trying again in {pause_seconds:g} s")
        if status is None:
            self._progress("The run was cancelled in Prefect")
            deployment.mark_cancelled(run)
        deployment.mark_abandoned()
        self._report_next_run(deployment.timetable)

    def _record_lost_run(self, trigger: str, status: int) -> None:
        """Record the failure of a run whose process could not do so itself."""
        error: PipeplanError
        if status in (ExitStatus.NO_CONFIG, ExitStatus.NO_PREFECT):
            error = PipeplanError(self._last_error or "The run could not begin.")
        else:
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            error = LostRunError(self._last_error or f"The run's process {how}.")
            self._progress(f"Error: {error}")
        RunAttempt(self._config, self._config.today(), trigger, self._progress).record_failure(error)

    def _supervise(self, deployment: Deployment, run: FlowRun) -> int | None:
        """Execute the run in a child process. Return its exit status, or None if it was cancelled."""
        arguments = [str(run.id), str(self._config.path)]
        limit, self._last_error = self._config.time_limits.run_seconds, None
        deadline = time.monotonic() + limit + _MARGIN_SECONDS
        with child_process(
            "pipeplan.flows.serve.run_process", arguments, child_environment(), stdout=subprocess.PIPE
        ) as process:
            relay = threading.Thread(target=self._relay, args=(process.stdout,), daemon=True)
            relay.start()
            while True:
                with suppress(subprocess.TimeoutExpired):
                    status = process.wait(_QUEUE_POLL_SECONDS)
                    relay.join(_QUEUE_POLL_SECONDS)
                    return status
                if time.monotonic() > deadline:
                    self._last_error = (
                        f"The run took longer than time_limits.run_seconds ({limit:g} s), and was killed."
                    )
                    process.kill()
                with suppress(*_PREFECT_ERRORS):
                    if deployment.is_cancelled(run):
                        return None

    def _relay(self, lines: Iterable[bytes]) -> None:
        with suppress(ValueError):  # the pipe is closed under us when a run is stopped
            for line in lines:
                words = printable(line.decode(errors="replace").rstrip())
                self._progress(words)
                if self._last_error is not None:
                    self._last_error += f"\n{words}"
                elif words.startswith("Error: "):
                    self._last_error = words.removeprefix("Error: ")

    def _report_next_run(self, timetable: Timetable) -> None:
        self._progress(f"The next scheduled run is at {timetable.after(datetime.now(UTC)):%Y-%m-%d %H:%M %Z}")

    @contextmanager
    def _tolerating(self, subject: str, *errors: type[Exception]) -> Iterator[None]:
        """Suppress these errors, reporting once when a problem begins and once when it ends."""
        try:
            yield
        except errors as error:
            words = describe_error(error)
            if self._problems.get(subject) != words:
                self._progress(f"{subject} cannot be used for now; still trying. {words}")
            self._problems[subject] = words
        else:
            if self._problems.pop(subject, None):
                self._progress(f"{subject} can be used again")
