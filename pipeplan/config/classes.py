"""`[classes.*]`: how a class of assets fails, and how it is maintained."""

from typing import Literal

from pydantic import model_validator

from pipeplan.config.consequence import ConsequenceConfig
from pipeplan.config.fitting import FitOptions
from pipeplan.config.policies import Policies
from pipeplan.config.policies.base import cause_key
from pipeplan.config.priors import PriorConfig
from pipeplan.tables import Action


class ClassConfig(FitOptions):
    """One class's settings: its failure model, its clock and its policies."""

    clock: Literal["calendar", "running_hours"] = "calendar"
    renewed_by: list[Action] | None = None
    costs_from_history: bool = True
    consequence: ConsequenceConfig | None = None
    # Failure rates for each km, from the industry or an engineer, which the records update.
    prior: PriorConfig | None = None
    policies: Policies = Policies()

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        """The recorded work that sets an asset's age back to zero."""
        if self.renewed_by is not None:
            return tuple(sorted({"replacement", *self.renewed_by}))
        implied = {action for policy in self.policies.chosen.values() for action in policy.renewing_actions}
        return tuple(sorted({"replacement", *implied}))

    def work_renews(self, cause: str) -> bool:
        """Whether renewing work resets this cause of failure. If not, the cause does not depend on age."""
        return all(
            policy.removes_cause(cause) for policy in self.policies.chosen.values() if policy.renewing_actions
        )

    @model_validator(mode="after")
    def _removed_causes_can_be_fitted(self) -> ClassConfig:
        policies = self.policies.chosen.values()
        if self.causes == "pooled" and any(policy.removes for policy in policies):
            raise ValueError('removes needs a fit for each cause; it cannot be used with causes = "pooled"')
        renewing = [policy for policy in policies if policy.renewing_actions]
        if len({frozenset(map(cause_key, policy.removes or ())) for policy in renewing}) > 1:
            raise ValueError("policies that renew an asset share its age, so they need the same removes")
        return self

    @model_validator(mode="after")
    def _policies_suit_the_class(self) -> ClassConfig:
        if self.clock == "running_hours" and self.climate:
            raise ValueError('climate follows the calendar; it cannot be used with clock = "running_hours"')
        for policy in self.policies.chosen.values():
            policy.check_class(self, self.clock)
        if self.consequence:
            self.consequence.check_policies(self.policies.chosen)
        return self

    @model_validator(mode="after")
    def _prior_suits_the_class(self) -> ClassConfig:
        if self.prior is None:
            return self
        if self.life is not None:
            raise ValueError("prior and life each state how often an asset fails; keep one of them")
        if self.clock == "running_hours":
            raise ValueError('prior is a rate a year; it cannot be used with clock = "running_hours"')
        if self.policies.hidden or self.policies.overhaul_sequence:
            raise ValueError("prior does not apply to hidden failures or overhauls; state a life instead")
        return self
