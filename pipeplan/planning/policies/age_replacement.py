"""Age replacement: renew each asset at the age that costs least, or that keeps it most available."""

from dataclasses import replace

import numpy as np
from scipy import special

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.age_replacement import AgeReplacementConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.episodes import episodes_of
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.fitting.core.results import Flag
from pipeplan.models import age_replacement as model
from pipeplan.models.life import Life
from pipeplan.models.life_sum import AnyLife
from pipeplan.planning.core.expected_cost import DRAWS, CostRate, Decision, least_expected_cost, life_features
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.present_interval import (
    PRESENT_INTERVAL,
    present_cause,
    present_sentence,
    usual_gap,
)
from pipeplan.planning.core.proposal import Policy, Proposal
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence
from pipeplan.planning.core.without_fit import UPPER_LIMIT, present_practice

_STEEP_SHAPE = 5.0


def _propose(fleet: Fleet, config: AgeReplacementConfig) -> Proposal:
    outlook = fleet.outlook()
    life = outlook.hazard.life
    planned_cost, failure_cost = _weighed(fleet, config, "cost")
    planned_hours, failure_hours = _weighed(fleet, config, "availability")
    by_cost = config.objective == "cost"
    planned, failure = (planned_cost, failure_cost) if by_cost else (planned_hours, failure_hours)
    discount = float(np.log1p(config.discount_rate)) / DAYS_PER_YEAR

    never_pays, cautious_from = failure.values <= planned.values, fleet.cautious_from(config)
    if cautious_from is not None:
        cautious_from = np.where(never_pays, np.nan, cautious_from)

    def cost_of(one: AnyLife) -> CostRate:
        return lambda at, age: model.cost_rate(
            one.take(at), age, planned.values[at], failure.values[at], discount
        )

    decision = least_expected_cost(
        cost_of(life),
        map(cost_of, outlook.draws(DRAWS)),
        model.optimal_age(life, planned.values, failure.values, discount),
        np.clip(life.scale, outlook.oldest_age_days / 10, 5 * outlook.oldest_age_days),
        [*life_features(life), np.log(np.maximum(failure.values / planned.values, 1.0))],
        cautious_from,
    )
    age = decision.interval
    kept = np.zeros(len(age), dtype=bool) if cautious_from is None else np.isclose(age, cautious_from)

    def cost_rate(interval: Floats) -> Floats:
        if by_cost:
            return decision.cost_rate(interval)
        return model.cost_rate(life, interval, planned_cost.values, failure_cost.values)

    anchor = fleet.renewal_day()
    if by_cost:
        saving = 1 - cost_rate(age) / np.maximum(cost_rate(np.full(len(age), np.inf)), 1e-300)
        gain = sentence("costs least, {saving} less than running to failure", saving=percent(saving))
    else:
        up = 1 / (1 + decision.cost_rate(age) / 24)
        gain = sentence("keeps it most available, {up} of the time", up=percent(up, digits=5))
    advice = sentence("Renewing it at an age of {age} {gain}; it", age=fleet.span(age), gain=gain)
    cause = sentence("renewal at an age of {age} {gain}", age=fleet.span(age), gain=gain)
    if kept.any():
        cause = choose(kept, present_cause("no other age is clearly better", fleet.span(age)), cause)
        present = present_sentence(fleet.span(age), fleet.present_days(config)[1])
        advice = choose(kept, join("No other age is clearly better", present, " It"), advice)
    dated = sentence(
        "{advice} was last as new {on} {renewed}, and {share} of such assets fail sooner.",
        advice=advice,
        on=choose(fleet.estimated_ages(), "around", "on"),
        renewed=fleet.date(anchor),
        share=percent(life.failure_probability(age)),
    )
    undated = sentence("Run to failure: {why}.", why=_why_not(fleet, decision, never_pays, by_cost))
    no_gain = f"running to failure is expected to {'cost no more' if by_cost else 'lose no more time'}"
    figures = sentence(
        " Planned work {takes} {planned}{unit} (from {planned_source}) and a failure {failure}{unit} "
        "(from {failure_source}). ",
        takes="costs" if by_cost else "takes",
        unit="" if by_cost else " hours",
        planned=number(planned.values),
        planned_source=planned.source,
        failure=number(failure.values),
        failure_source=failure.source,
    )
    proposal = Proposal(
        anchor_day=anchor,
        interval_days=age,
        reason=join(choose(np.isfinite(age), dated, undated), figures, fleet.basis()),
        summary=choose(np.isfinite(age), cause, choose(never_pays, _no_worse(by_cost), no_gain)),
        job_cost=planned_cost.values,
        job_hours=planned_hours.values,
        failure_cost=failure_cost.values,
        cost_rate=cost_rate,
        interval_limits=decision.limits,
        # Under an assumed constant rate every draw agrees, which is no evidence.
        pays_probability=None if fleet.asset_class.family == "exponential" else decision.pays_probability,
        never_pays=never_pays,
        flags=(Flag(PRESENT_INTERVAL, "", kept),),
    )
    unsure = np.isinf(age) & ~never_pays & outlook.wear_unknown & ~outlook.flagged("no_install_date")
    return _proven_longer(proposal, fleet, config, unsure) if unsure.any() else proposal


def _without_fit(fleet: Fleet, config: AgeReplacementConfig) -> Proposal:
    habit = present_practice(fleet, config, "failures")
    has_no_failure = not fleet.groups[0].fits["failures"].failures
    return _proven_longer(habit, fleet, config, np.full(len(fleet), has_no_failure))


def _proven_longer(proposal: Proposal, fleet: Fleet, config: AgeReplacementConfig, unsure: Bools) -> Proposal:
    """Lengthen the present interval of `unsure` assets as far as lives with hardly a failure make safe.

    This is Weibayes: a steep shape is assumed, with the scale at its lower 95% limit. Without it a habit of
    renewing far too early would never be left, as it lets no failure happen.
    """
    present, source = fleet.present_days(config)
    records, failures = fleet.records, fleet.groups[0].fits["failures"].failures
    lives = episodes_of(records, FAILED_KINDS, FAILED_KINDS, fleet.asset_class.renewing_actions, np.inf)
    lives = lives.select(lives.entry_age == 0)
    if not (len(lives) and np.isfinite(present).any()):
        return proposal
    # A life that is far longer than the habit may hide a renewal that was never recorded.
    ages = np.minimum(
        lives.exit_age, 2 * (usual_gap(records, (config.action,), config.restarting_actions) or 0.0)
    )
    scale = (np.sum(ages**_STEEP_SHAPE) / special.gammaincinv(failures + 1, 0.975)) ** (1 / _STEEP_SHAPE)
    if not scale:
        return proposal
    planned, failure = _weighed(fleet, config)
    age = model.optimal_age(
        Life.weibull(_STEEP_SHAPE, np.full(len(fleet), scale)), planned.values, failure.values
    )
    longer = unsure & np.isfinite(age) & (age > (1 + config.window) * present)
    reason = sentence(
        "With {failures} in {lives} lives, the present interval of {present} (from {source}) can grow to "
        "{age}. That assumes sudden wear and the failure rate's upper 95% limit: a safe step, no optimum.",
        failures={0: "no failure", 1: "one failure"}.get(failures, f"{failures:,} failures"),
        lives=f"{len(lives):,}",
        present=fleet.span(present),
        source=source,
        age=fleet.span(age),
    )
    cause = join("with so few failures on record, its interval can safely grow to ", fleet.span(age))
    flags = [
        replace(flag, assets=flag.assets & ~longer) if flag.name == PRESENT_INTERVAL else flag
        for flag in proposal.flags
    ]
    return replace(
        proposal,
        interval_days=np.where(longer, age, proposal.interval_days),
        reason=choose(longer, reason, proposal.reason),
        summary=choose(longer, cause, proposal.summary),
        flags=(*flags, Flag(UPPER_LIMIT, "", longer)),
    )


def _weighed(
    fleet: Fleet, config: AgeReplacementConfig, objective: str | None = None
) -> tuple[SourcedValues, SourcedValues]:
    """The cost, or the down time, of planned work and of a failure; by default the config's objective."""
    if (objective or config.objective) == "cost":
        planned = fleet.resolve("planned_cost", f"{config.action}_cost", config.planned_cost)
        return planned, fleet.resolve("failure_cost", "failure_cost", config.failure_cost)
    planned = fleet.resolve(None, f"{config.action}_hours", config.planned_hours)
    return planned, fleet.resolve(None, "repair_hours", config.failure_hours)


def _why_not(fleet: Fleet, decision: Decision, never_pays: Bools, by_cost: bool) -> Text:
    """Say what rules planned renewal out: the costs, an assumption of the config, or the records."""
    life, pays = fleet.outlook().hazard.life, decision.pays_probability
    steady = np.all([~part.is_lognormal & (part.shape <= 1) for part in life.parts], axis=0)
    why = choose(
        steady,
        "its failure rate does not rise with age, so a new one is no safer",
        "its failure rate rises too little with age for planned renewal to pay",
    )
    if pays is None or fleet.asset_class.family == "exponential":
        why = join("as the config describes its life, ", why)
    else:
        shown = "the records show no wear that would make planned renewal pay"
        why = choose(
            pays > 0.025,
            "it may wear, but on the records so far planned renewal is not expected to pay",
            shown,
        )
    why = choose(fleet.outlook().wear_unknown, "the records cannot show whether it wears", why)
    return choose(never_pays, _no_worse(by_cost), why)


def _no_worse(by_cost: bool) -> str:
    return f"a failure {'costs no more' if by_cost else 'takes no longer'} than planned work"


POLICY = Policy(_propose, without_fit=_without_fit)
