"""The health check behind `pipeplan status`: whether this morning's plan can be trusted."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

from pipeplan.config import Config
from pipeplan.db.compliance import ComplianceTotals, compliance_totals
from pipeplan.db.connection import open_database
from pipeplan.db.lock import is_locked
from pipeplan.db.runs import Run, last_ended_run, last_run
from pipeplan.redaction import printable


@dataclass(frozen=True)
class Health:
    """The state of the last run and of the published plan, for people and for monitoring."""

    last_run: Run | None
    published: Run | None  # the last run that succeeded
    age_hours: float | None  # since it finished
    problems: tuple[str, ...]  # empty when all is well

    def to_json(self) -> dict[str, Any]:
        runs = {"last_run": self.last_run, "published": self.published}
        return {
            "healthy": not self.problems,
            "problems": list(self.problems),
            "age_hours": self.age_hours,
            **{name: run and _plain(run) for name, run in runs.items()},
        }

    def text(self) -> str:
        lines = []
        if last := self.last_run:
            started = f"{last.started_at:%Y-%m-%d %H:%M} UTC ({last.triggered_by})"
            lines.append(f"Last run: {last.run_id}, {last.status}, started {started}")
        if self.published and self.age_hours is not None:
            run = self.published
            lines.append(
                f"Plan:     run {run.run_id}, as of {run.as_of}, published {_age(self.age_hours)} ago"
            )
            lines += [f"Warning: {warning}" for warning in run.warnings]
        lines += [line for problem in self.problems for line in f"Problem: {problem}".splitlines()]
        return "\n".join(map(printable, lines))


def check_health(config: Config, max_age_hours: float, *, fail_on_missed: bool = False) -> Health:
    """Check that the last run did not fail or die, and that the plan is at most `max_age_hours` old.

    With `fail_on_missed`, also that the plan has no missed legal deadline.
    """
    with open_database(config, create=False) as database:
        with database.connect() as connection:
            before = last_run(connection)
        is_dead = before is not None and before.status == "running" and not is_locked(database)
        # Read again, as that run may just have finished and let go of the lock.
        with database.connect() as connection:
            last, ended = last_run(connection), last_ended_run(connection)
            published = last_run(connection, "succeeded")
            compliance = compliance_totals(connection) if fail_on_missed else ComplianceTotals()
    problems, age_hours = [], None
    if last and is_dead and last == before:
        problems.append(f"Run {last.run_id} is marked as running, but its process is gone.")
    if ended and ended.status == "failed":
        problems.append(f"Run {ended.run_id} failed. {ended.error}")
    if published is None or published.finished_at is None:
        problems.append("No run has published a plan yet.")
    else:
        age_hours = (datetime.now(UTC) - published.finished_at).total_seconds() / 3600
        if age_hours > max_age_hours:
            problems.append(f"The plan is {_age(age_hours)} old; the limit is {max_age_hours:g} hours.")
    if compliance.missed:
        problems.append(next(compliance.warnings()))
    return Health(last, published, age_hours, tuple(problems))


def _age(hours: float) -> str:
    if hours < 2:
        return f"{hours * 60:.0f} min"
    return f"{hours:.0f} hours" if hours < 72 else f"{hours / 24:.0f} days"


def _plain(run: Run) -> dict[str, Any]:
    return {
        name: value.isoformat() if hasattr(value, "isoformat") else value
        for name, value in asdict(run).items()
    }
