"""The config section of age_replacement: renew at a fixed age, or on failure."""

from typing import ClassVar, Literal

from pydantic import model_validator

from pipeplan.config.fitting import FitOptions
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.config.section import NonNegative, Positive, Share
from pipeplan.tables import Action


class AgeReplacementConfig(PolicyConfig):
    counts_from_renewal: ClassVar[bool] = True
    needs_wear: ClassVar[bool] = True

    action: Action = "replacement"
    objective: Literal["cost", "availability"] = "cost"
    planned_cost: Positive | None = None
    failure_cost: NonNegative | None = None
    planned_hours: Positive | None = None
    failure_hours: NonNegative | None = None
    discount_rate: Share = 0.0  # a year

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        return self.restarting_actions

    def check_class(self, options: FitOptions, clock: str) -> None:
        if options.repair != "renewal":
            raise ValueError(
                'age_replacement needs repair = "renewal"; where a repair leaves the asset as old as it was, '
                "choose repair_or_replace"
            )

    @model_validator(mode="after")
    def _objective_has_its_figures(self) -> AgeReplacementConfig:
        unit = "cost" if self.objective == "cost" else "hours"
        missing = [name for name in (f"planned_{unit}", f"failure_{unit}") if getattr(self, name) is None]
        if missing:
            raise ValueError(f"the objective {self.objective} needs {' and '.join(missing)}")
        if self.discount_rate and self.objective == "availability":
            raise ValueError("discount_rate applies to costs, not to the objective availability")
        return self
