"""The keys that every policy has."""

from typing import Annotated

from pydantic import Field

from pipeplan.config.section import Positive, Section
from pipeplan.tables import Action


class PolicyConfig(Section):
    action: Action
    window: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.1
    max_interval_days: Annotated[float, Field(ge=1, le=73_000, strict=True)] | None = None
    current_interval_days: Positive | None = None  # today's fixed practice, to compare the plan with
    job_hours: Positive | None = None
    restarted_by: list[Action] = []  # other work that counts as this action too

    @property
    def restarting_actions(self) -> tuple[str, ...]:
        return tuple(sorted({self.action, "replacement", *self.restarted_by}))

    @property
    def renewing_actions(self) -> tuple[str, ...]:
        """The work that this policy takes to leave an asset as new."""
        return ()
