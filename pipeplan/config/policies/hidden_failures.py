"""The config section of hidden_failures: check or service objects whose failures do not show."""

from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive
from pipeplan.tables import Action


class HiddenFailuresConfig(PolicyConfig):
    needs_table: ClassVar[str | None] = "maintenance"
    hidden_failures: ClassVar[bool] = True

    action: Action = "inspection"
    # A strategy is on offer only where its visit has a price.
    inspection_cost: Positive | None = None
    service_cost: Positive | None = None
    repair_cost: NonNegative
    loss_per_day: NonNegative
    detection: Annotated[float, Field(gt=0, le=1, strict=True)] = 1.0

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return ("overhaul", "service")

    @model_validator(mode="after")
    def _offers_a_strategy(self) -> HiddenFailuresConfig:
        if self.inspection_cost is None and self.service_cost is None:
            raise ValueError("give inspection_cost, service_cost or both")
        if self.action != "inspection":
            raise ValueError("action cannot be set: each object gets inspection or service, the cheaper")
        return self
