"""`[classes.*.policies.crew_cycle]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class CrewCycleConfig(PolicyConfig):
    action: Action = "overhaul"
