"""`[classes.*.policies.repair_or_replace]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class RepairOrReplaceConfig(PolicyConfig):
    action: Action = "replacement"
