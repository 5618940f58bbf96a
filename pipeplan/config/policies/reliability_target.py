"""The config section of reliability_target: work before reliability falls below a target."""

from typing import Annotated

from pydantic import Field, model_validator

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive
from pipeplan.tables import Action


class ReliabilityTargetConfig(PolicyConfig):
    action: Action = "inspection"
    target: Annotated[float, Field(gt=0, lt=1, strict=True)]
    per_km: bool = False  # the target holds for each km, and not for each row of the register
    renews: bool = False
    control_rate_per_year: NonNegative = 0.0
    min_interval_days: Positive = 30.0
    instrument_action: Action = "service"
    instrument_cost: Positive | None = None
    planned_cost: Positive | None = None
    failure_cost: NonNegative | None = None
    maintenance_hours: Positive | None = None
    diagnostic_hours: Positive | None = None

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return (self.action,) if self.renews else ()

    @property
    def counts_by_km(self) -> bool:
        return self.per_km

    @model_validator(mode="after")
    def _instruments_have_their_own_action(self) -> ReliabilityTargetConfig:
        if self.control_rate_per_year and self.instrument_action in (self.action, "replacement"):
            raise ValueError("instrument_action must differ from action, and cannot be replacement")
        return self
