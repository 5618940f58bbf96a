"""Hidden failures: check or service each object whose failures do not show, whichever is cheaper."""

from dataclasses import replace

import numpy as np

from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.models.hidden_failures import compare_strategies
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.proposal import Policy, Proposal
from pipeplan.planning.policies.hidden_failure_costs import UncertainObjects
from pipeplan.planning.policies.hidden_failure_habit import longest_step, step_flags
from pipeplan.planning.policies.hidden_failure_precaution import Precaution
from pipeplan.planning.policies.hidden_failure_visits import HiddenFailureVisits

_NAME = "hidden_failures"


def _propose(fleet: Fleet, config: HiddenFailuresConfig) -> Proposal:
    outlook, no_trips = fleet.outlook("hidden"), np.zeros(len(fleet))
    hidden = HiddenFailureVisits.of(fleet, config, outlook.hazard.life)
    objects, handicap = UncertainObjects.of(hidden.objects, outlook, no_trips), hidden.service_handicap(_NAME)
    longest = (config.max_interval_days or np.inf) * fleet.utilisation
    both = compare_strategies(objects, 0.0, longest, handicap)
    step = longest_step(fleet, config, objects, both.serviced, both.interval)
    held = np.minimum(both.interval, longest) > step
    flags = step_flags(fleet, held, both.interval)
    if held.any():
        both = compare_strategies(objects.held_to(np.where(held, step, np.inf)), 0.0, longest, handicap)
    reason = hidden.explained(hidden.comparison(both, longest))
    proposal = replace(
        hidden.proposal(
            both.serviced, both.interval, reason, hidden.main_cause(both.interval, held), no_trips
        ),
        cost_rate=lambda days: objects.cost_rate(both.serviced, days),
        interval_limits=objects.limits(both.serviced),
        pays_probability=objects.pays_probability(),
        flags=flags,
    )
    return hidden.with_inherited_dates(proposal, both.serviced, _NAME)


def _without_fit(fleet: Fleet, config: HiddenFailuresConfig) -> Proposal:
    no_trips = np.zeros(len(fleet))
    kept = Precaution.of(fleet, config, no_trips)
    proposal = kept.visits.proposal(kept.serviced, kept.interval, kept.reason, kept.summary, no_trips)
    return replace(proposal, anchor_day=kept.anchor_day, flags=kept.flags)


POLICY = Policy(_propose, fits=("hidden",), without_fit=_without_fit)
