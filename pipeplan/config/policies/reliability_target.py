"""`[classes.*.policies.reliability_target]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class ReliabilityTargetConfig(PolicyConfig):
    action: Action = "inspection"
