"""`[classes.*.policies.hidden_failures]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class HiddenFailuresConfig(PolicyConfig):
    action: Action = "inspection"
