"""The rule that "never" needs evidence: where the records cannot say, the present interval stands."""

from dataclasses import replace

import numpy as np

from pipeplan.arrays import Bools
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.fitting.core.results import Flag
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL, present_cause, present_sentence
from pipeplan.planning.core.proposal import Proposal
from pipeplan.planning.core.sentences import choose, join


def keep_present_interval(proposal: Proposal, fleet: Fleet, config: PolicyConfig, kind: str) -> Proposal:
    """Overrule a proposal of no work that rests on few failures or on an unknown age.

    An asset of unknown age has a constant rate, which must not pass for a finding that it never wears.
    """
    outlook, never = fleet.outlook(kind), np.isinf(proposal.interval_days)
    if outlook.wear_unknown.any():  # a date beyond the horizon is no date either
        ends = proposal.anchor_day + np.where(
            np.isfinite(proposal.interval_days), proposal.interval_days, 0.0
        )
        never |= ends > fleet.clock_day(fleet.horizon_day(config.action))
    if proposal.never_pays is not None:
        never &= ~proposal.never_pays
    ageless: Bools = never & outlook.flagged("no_install_date") & config.needs_wear
    unsure = ageless | (never & outlook.wear_unknown)
    if not unsure.any():
        return proposal
    present, source = fleet.present_days(config)
    kept = unsure & np.isfinite(present)
    why = choose(ageless, "Its age is unknown", "The records cannot show whether this work pays")
    advice = choose(ageless, " Record when it was installed or last renewed.", join(" ", fleet.basis(kind)))
    undated = "Its age is unknown, so it cannot have a date: record when it was installed or last renewed."
    doubt = choose(ageless, "its age is unknown", "the records cannot show whether it pays")
    cause = None
    if proposal.summary is not None:
        cause = choose(ageless | (unsure & np.isinf(proposal.interval_days)), doubt, proposal.summary)
        cause = choose(kept, present_cause(doubt, fleet.span(present)), cause)
    return replace(
        proposal,
        interval_days=np.where(kept, present, proposal.interval_days),
        due_day=None
        if proposal.due_day is None
        else np.where(kept, proposal.anchor_day + present, proposal.due_day),
        repeat_days=None if proposal.repeat_days is None else np.where(kept, present, proposal.repeat_days),
        pays_probability=None
        if proposal.pays_probability is None
        else np.where(
            unsure & (ageless | (proposal.pays_probability == 0)), np.nan, proposal.pays_probability
        ),
        reason=choose(
            kept,
            join(why, present_sentence(fleet.span(present), source), advice),
            choose(ageless, undated, proposal.reason),
        ),
        summary=cause,
        flags=(*proposal.flags, Flag(PRESENT_INTERVAL, "", kept)),
    )
