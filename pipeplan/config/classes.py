"""`[classes.*]`: how a class of assets fails, and how it is maintained."""

from typing import Literal

from pipeplan.config.fitting import FitOptions
from pipeplan.config.policies import Policies
from pipeplan.tables import Action


class ClassConfig(FitOptions):
    clock: Literal["calendar", "running_hours"] = "calendar"
    renewed_by: list[Action] | None = None
    costs_from_history: bool = True
    policies: Policies = Policies()

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        """The recorded work that sets an asset's age back to zero."""
        if self.renewed_by is not None:
            return tuple(sorted({"replacement", *self.renewed_by}))
        implied = {action for policy in self.policies.chosen.values() for action in policy.renewing_actions}
        return tuple(sorted({"replacement", *implied}))
