"""A project's deployment on the Prefect server, and its queue of runs."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, SetStateStatus
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.schedules import CronSchedule
from prefect.states import Cancelled, Pending

from pipeplan.config.cron import spell_out
from pipeplan.flows.invoke import mark_crashed
from pipeplan.flows.nightly import nightly
from pipeplan.flows.runtime.prefect_internals import parameter_schema
from pipeplan.flows.serve.timetable import Timetable
from pipeplan.version import VERSION


def prefect_schedule(timetable: Timetable) -> CronSchedule:
    cron, day_or = spell_out(timetable.cron)
    return CronSchedule(cron=cron, day_or=day_or, timezone=timetable.timezone)


@dataclass(frozen=True)
class Deployment:
    """A handle on the project's Prefect deployment, through which its flow runs are queued and claimed."""

    client: SyncPrefectClient
    id: UUID
    timetable: Timetable

    @classmethod
    def register(cls, client: SyncPrefectClient, name: str, path: Path, timetable: Timetable) -> Deployment:
        """Create the deployment on the server, or update the one of this name."""
        deployment_id = client.create_deployment(
            client.create_flow(nightly),
            name,
            version=VERSION,
            description="Run by `pipeplan serve`, which reads its own config whatever `config_path` says.",
            schedules=[DeploymentScheduleCreate(schedule=prefect_schedule(timetable), slug="nightly")],
            parameters={"config_path": str(path)},
            parameter_openapi_schema=parameter_schema(nightly),
            entrypoint=f"{nightly.fn.__module__}.{nightly.fn.__name__}",
        )
        return cls(client, deployment_id, timetable)

    def request(self, trigger: str) -> FlowRun:
        """Queue a flow run that is due at once."""
        return self.client.create_flow_run_from_deployment(self.id, parameters={"trigger": trigger})

    def next_due(self) -> FlowRun | None:
        """Return the next flow run that is due, and cancel earlier ones with the same parameters.

        Each run reads all the records, so only the last of them is needed.
        """
        self.client.read_deployment(self.id)  # one that was deleted would just seem to have nothing due
        due = self.client.get_scheduled_flow_runs_for_deployments([self.id], datetime.now(UTC))
        runs = [self.client.read_flow_run(run.id) for run in due]
        runs.sort(key=lambda run: run.expected_start_time or datetime.now(UTC))
        alike = [run for run in runs if run.parameters == runs[0].parameters]
        for run in alike[:-1]:
            self.client.set_flow_run_state(run.id, Cancelled(message="A later run does its work."))
        return alike[-1] if alike else None

    def claim(self, run: FlowRun) -> bool:
        """Take a due run. Return False if it was cancelled meanwhile, or taken by another `serve`."""
        return self.client.set_flow_run_state(run.id, Pending()).status == SetStateStatus.ACCEPT

    def is_cancelled(self, run: FlowRun) -> bool:
        state = self.client.read_flow_run(run.id).state
        return state is not None and (state.is_cancelling() or state.is_cancelled())

    def mark_cancelled(self, run: FlowRun) -> None:
        self.client.set_flow_run_state(run.id, Cancelled(message="It was stopped on request."), force=True)

    def mark_abandoned(self) -> None:
        """Mark this deployment's unfinished runs as crashed. Call it only when none can be alive."""
        mark_crashed(self.client, deployment_id={"any_": [self.id]})
