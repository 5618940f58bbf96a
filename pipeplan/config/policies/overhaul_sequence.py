"""`[classes.*.policies.overhaul_sequence]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class OverhaulSequenceConfig(PolicyConfig):
    action: Action = "overhaul"
