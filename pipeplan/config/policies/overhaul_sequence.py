"""The config section of overhaul_sequence: overhaul a unit several times, and then replace it."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive, Share
from pipeplan.tables import Action


class OverhaulSequenceConfig(PolicyConfig):
    needs_table: ClassVar[str | None] = "maintenance"
    unrepeated_actions: ClassVar[tuple[str, ...]] = ("replacement",)  # overhauls follow it

    action: Action = "overhaul"
    objective: Literal["cost", "availability"] = "cost"
    overhaul_cost: Positive | None = None
    replacement_cost: Positive | None = None
    minor_cost: NonNegative | None = None
    breakdown_extra: NonNegative = 0.0
    overhaul_hours: Positive | None = None
    replacement_hours: Positive | None = None
    minor_hours: NonNegative | None = None
    breakdown_extra_hours: NonNegative = 0.0
    major_share: Share = 0.0
    wear: Annotated[float, Field(ge=0.1, le=1, strict=True)] | None = None
    max_periods: Annotated[int, Field(ge=1, le=50, strict=True)] = 8
    minor_repair: Literal["minimal", "renewal"] = "minimal"

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return self.restarting_actions

    @model_validator(mode="after")
    def _objective_has_its_figures(self) -> OverhaulSequenceConfig:
        unit = "cost" if self.objective == "cost" else "hours"
        names = [f"{job}_{unit}" for job in ("overhaul", "replacement", "minor")]
        if missing := [name for name in names if getattr(self, name) is None]:
            raise ValueError(f"the objective {self.objective} needs {', '.join(missing)}")
        if self.action == "replacement":
            raise ValueError("action names the work between replacements, so it cannot be replacement")
        return self
