"""What is proposed where no model covers the failures that work would remove: the present interval."""

import numpy as np

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.fitting.core.results import Flag
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL, present_cause, present_sentence
from pipeplan.planning.core.proposal import Proposal
from pipeplan.planning.core.sentences import choose, join

UPPER_LIMIT = "upper_limit"  # the flag of a date that rests on the upper limit of a rate
NOTHING_REMOVED = "No recorded failure has a cause that this work removes."
_NO_MODEL = "the records give no model to plan it by"


def removes_sentence(fleet: Fleet, config: PolicyConfig) -> str:
    """Name the causes that a date leaves out, since the work does not remove them."""
    left_out = [cause.name for cause in fleet.outlook().causes if not config.removes_cause(cause.labels[0])]
    return f" Left out, as this work does not remove them: {', '.join(left_out)}." if left_out else ""


def present_practice(fleet: Fleet, config: PolicyConfig, kind: str, why: str = "") -> Proposal:
    """Propose the present interval for one group whose fit of this kind has no model, or else no date."""
    why = why or " ".join(fleet.groups[0].fits[kind].notes) or "Too few failures are recorded to fit."
    present, source = fleet.present_days(config)
    everyone, kept = np.ones(len(fleet), dtype=bool), np.isfinite(present)
    ending = present_sentence(fleet.span(present), source) if kept.any() else "."
    price = getattr(config, "planned_cost", None) or getattr(config, f"{config.action}_cost", None)
    own_column = "planned_cost" if hasattr(config, "planned_cost") else f"{config.action}_cost"
    return Proposal(
        anchor_day=fleet.renewal_day()
        if config.counts_from_renewal
        else fleet.anchor_day(config.restarting_actions),
        interval_days=present,
        reason=join("No model can give it a date", ending, " ", why),
        summary=choose(kept, present_cause(_NO_MODEL, fleet.span(present)), _NO_MODEL),
        job_cost=fleet.resolve(own_column, f"{config.action}_cost", price).values if kept.any() else None,
        job_hours=fleet.resolve(None, f"{config.action}_hours", None).values,
        flags=(Flag("no_fit", "", everyone), Flag(PRESENT_INTERVAL, "", kept)),
    )
