"""The config section of repair_or_replace: replace an asset once repairs cost more than a new one."""

from typing import ClassVar

from pydantic import model_validator

from pipeplan.config.fitting import FitOptions
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive, Share
from pipeplan.tables import Action


class RepairOrReplaceConfig(PolicyConfig):
    counts_from_renewal: ClassVar[bool] = True

    action: Action = "replacement"
    failure_cost: NonNegative
    replacement_cost: Positive | None = None
    replacement_cost_per_m: Positive | None = None
    service_life_years: Positive = 80.0
    discount_rate: Share = 0.0  # a year
    new_failures_per_km_year: Positive | None = None

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return self.restarting_actions

    def check_class(self, options: FitOptions, clock: str) -> None:
        stated = options.life.get("parts", [options.life]) if options.life else []
        lognormal = "lognormal" in (options.family, *(part["family"] for part in stated))
        if options.repair != "minimal" or lognormal:
            raise ValueError('repair_or_replace needs repair = "minimal" and a life that is not lognormal')

    @model_validator(mode="after")
    def _replacement_has_a_price(self) -> RepairOrReplaceConfig:
        if self.replacement_cost is None and self.replacement_cost_per_m is None:
            raise ValueError("give replacement_cost, replacement_cost_per_m or both")
        return self
