"""`[classes.*.policies.age_replacement]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class AgeReplacementConfig(PolicyConfig):
    action: Action = "replacement"
