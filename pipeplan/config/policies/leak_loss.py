"""`[classes.*.policies.leak_loss]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class LeakLossConfig(PolicyConfig):
    action: Action = "service"
