"""`[classes.*.policies.performance_drift]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class PerformanceDriftConfig(PolicyConfig):
    action: Action = "inspection"
