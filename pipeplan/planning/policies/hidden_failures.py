"""Check or service each object whose failures stay hidden, whichever is cheaper."""

import numpy as np

from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.models.hidden_failures import compare
from pipeplan.planning.fleet import Fleet
from pipeplan.planning.hidden_objects import HiddenObjects
from pipeplan.planning.proposal import Policy, Proposal


def _propose(fleet: Fleet, config: HiddenFailuresConfig) -> Proposal:
    hidden = HiddenObjects.of(fleet, config)
    longest = (config.max_interval_days or np.inf) * fleet.use
    both = compare(hidden.objects, 0.0, longest, hidden.service_handicap("hidden_failures"))
    return hidden.proposal(
        both.serviced, both.interval, hidden.comparison(both, longest), np.zeros(len(fleet))
    )


POLICY = Policy(_propose, fits=("hidden",))
