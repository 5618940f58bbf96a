"""`[classes.*.policies.route]`."""

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.tables import Action


class RouteConfig(PolicyConfig):
    action: Action = "inspection"
