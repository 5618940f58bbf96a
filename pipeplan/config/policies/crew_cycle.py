"""`[classes.*.policies.crew_cycle]`."""

from typing import Literal

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive
from pipeplan.tables import Action


class CrewCycleConfig(PolicyConfig):
    action: Action = "overhaul"
    planned_hours: Positive
    repair_hours: Positive
    planned_loss_per_day: NonNegative
    failure_loss_per_day: NonNegative
    overlap_loss_per_day: NonNegative = 0.0
    standby: bool = False
    per: Literal["auto", "up_time", "calendar_time"] = "auto"

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return self.restarting_actions
