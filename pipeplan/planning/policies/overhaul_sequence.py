"""Overhaul sequence: overhaul each unit at the best end of its period, or replace it after its last."""

from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.overhaul_sequence import OverhaulSequenceConfig
from pipeplan.days import DAYS_PER_YEAR, day_number
from pipeplan.fitting.core.results import Flag
from pipeplan.fitting.overhauls.outlook import steady_parts_of, wear_draws, wear_of, why_constant
from pipeplan.fitting.overhauls.periods import current_periods
from pipeplan.models import overhaul_sequence as model
from pipeplan.models.life_sum import AnyLife
from pipeplan.models.overhaul_lives import wear_factor, with_few_forms, worn
from pipeplan.planning.core.expected_cost import DRAWS
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.overhauled_units import major_share
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL
from pipeplan.planning.core.proposal import Figure, Policy, Proposal
from pipeplan.planning.core.sentences import choose, join, percent, sentence
from pipeplan.planning.policies.overhaul_sequence_choice import SHORTEST_DAYS, FittedSequences, choose_stretch
from pipeplan.planning.policies.overhaul_sequence_reasons import (
    SequenceChoice,
    advice,
    main_cause,
    price_sentence,
)

_KIND = "overhauls"
_MOST_FORMS = 32  # of a sum of hazards, where covariates give each unit its own
# No unit serves longer, so a mean over a period that outlasts this says nothing of what it will cost.
_LONGEST_PERIOD_DAYS = 50 * DAYS_PER_YEAR
_WEAR_SOURCES = {"history": "from the history", "config": "from the config", "default": "assumed"}


@dataclass(frozen=True)
class _WorkPrices:
    """The price of each kind of work on a unit, in money or in hours of down time."""

    overhaul: SourcedValues
    replacement: SourcedValues
    minor: SourcedValues
    extra: SourcedValues

    @classmethod
    def costs(cls, fleet: Fleet, config: OverhaulSequenceConfig) -> _WorkPrices:
        overhaul = fleet.resolve("overhaul_cost", f"{config.action}_cost", config.overhaul_cost)
        extra = fleet.resolve("breakdown_extra", None, config.breakdown_extra)
        # A major failure's recorded cost includes the overhaul that it forced, unless it is the smaller.
        usual = fleet.resolve(None, f"{config.action}_cost", config.overhaul_cost).values
        recorded = fleet.resolve(None, "major_cost", None).values - usual
        known = (recorded >= 0) & fleet.records.assets["breakdown_extra"].isna().to_numpy()
        return cls(
            overhaul,
            fleet.resolve("replacement_cost", "replacement_cost", config.replacement_cost),
            fleet.resolve("minor_cost", "minor_cost", config.minor_cost),
            SourcedValues(
                np.where(known, recorded, extra.values), choose(known, "the history", extra.source)
            ),
        )

    @classmethod
    def hours(cls, fleet: Fleet, config: OverhaulSequenceConfig) -> _WorkPrices:
        return cls(
            fleet.resolve(None, f"{config.action}_hours", config.overhaul_hours),
            fleet.resolve(None, "replacement_hours", config.replacement_hours),
            fleet.resolve(None, None, config.minor_hours),
            fleet.resolve(None, None, config.breakdown_extra_hours),
        )

    def units(self, life: AnyLife, wear: float, share: Floats, minor_renews: bool) -> model.WearingUnits:
        # Work that is recorded as free would be due every day.
        least = np.maximum(1e-6 * (self.minor.values + self.extra.values), 1e-12)
        overhaul, replacement = (np.maximum(job.values, least) for job in (self.overhaul, self.replacement))
        wears = np.full(len(life), wear)
        return model.WearingUnits(
            life, wears, share, overhaul, replacement, self.minor.values, self.extra.values, minor_renews
        )


def _propose(fleet: Fleet, config: OverhaulSequenceConfig) -> Proposal:
    fit, outlook = fleet.groups[0].fits[_KIND], fleet.outlook(_KIND)
    (wear, wear_source), steady_parts = wear_of(fit), steady_parts_of(fit)
    period, began = current_periods(fleet.records, config)
    anchor = np.where(np.isnan(began), fleet.first_planned_day, began)
    share, by_cost = major_share(fleet, config), config.objective == "cost"
    costs, hours = _WorkPrices.costs(fleet, config), _WorkPrices.hours(fleet, config)
    new, form = with_few_forms(
        worn(outlook.hazard.life, 1 / wear_factor(wear, period), steady_parts), _MOST_FORMS
    )
    costed, timed = (
        replace(
            prices.units(new, wear, share.values, config.minor_repair == "renewal"),
            steady_parts=steady_parts,
            coarse=bool(np.ptp(form)),
        )
        for prices in (costs, hours)
    )
    units = costed if by_cost else timed
    fitted, never_pays = FittedSequences.of(units, form, period, config.max_periods), _never_pays(units)
    if (present := fleet.cautious_from(config, _KIND)) is not None:
        present = np.where(never_pays, np.nan, present)
    draws = zip(outlook.draws(DRAWS), wear_draws(fit, DRAWS), strict=True)
    decision = choose_stretch(fitted, units, period, draws, present)
    interval = np.where(never_pays & np.isinf(fitted.interval), np.inf, decision.interval)
    kept = np.zeros(len(fleet), dtype=bool) if present is None else np.isclose(interval, present)

    periods, lengths = fitted.stretched(np.arange(len(fleet)), interval)
    # A period that nothing ends is the unit's last.
    periods = np.where(np.isinf(interval) & np.isfinite(fitted.interval) & (share.values == 0), 1, periods)
    best = model.OverhaulSequences(periods, lengths, decision.cost_rate(interval))
    replaces = period >= np.where(np.isinf(interval) & (periods == 1), config.max_periods, periods)
    failure_cost = (1 - share.values) * costs.minor.values + share.values * costs.extra.values
    endless = model.period_totals(units, period, np.full(len(fleet), np.inf)).length > _LONGEST_PERIOD_DAYS
    falls = new.depends_on_age & ~new.wears_out
    at_present_age = (
        endless & (falls | np.isinf(interval) & np.isfinite(fitted.interval)) & (not units.minor_renews)
    )
    present_cost = failure_cost * _present_rate(fleet, outlook.hazard.life, anchor)

    def cost_rate(planned: Floats) -> Floats:
        """Find the expected cost a day, with the whole sequence stretched as the present period is."""
        cost = decision.cost_rate(planned) if by_cost else fitted.cost_rate(costed, planned)
        if (unending := endless & np.isinf(planned)).any():  # the decision cuts such a period short
            cost = np.where(
                unending, np.where(at_present_age, present_cost, fitted.cost_rate(costed, planned)), cost
            )
        return cost

    def extra_cost(planned: Floats) -> Floats:
        extra = _extra_cost(units, period, fitted.best, fitted.interval, planned)
        if (moved := interval != fitted.interval).any():  # the fitted life's own curve is least elsewhere
            with np.errstate(invalid="ignore"):
                extra = np.where(moved, (cost_rate(planned) - best.cost_rate) * planned, extra)
        return extra

    pays = decision.pays_probability
    if pays is not None:
        # Where an assumption rules out planned work, every draw agrees, and that is no evidence.
        assumed = bool(why_constant(fit)) or fleet.asset_class.family == "exponential"
        ruled_out = at_present_age & (fit.family == "lognormal") | assumed
        pays = np.where(ruled_out & np.isinf(interval), np.nan, pays)
    choice = SequenceChoice(best, period, anchor, interval, kept, never_pays, at_present_age, pays)
    reason = join(
        advice(fleet, config, choice),
        sentence(
            " Each overhaul leaves {wear} of the life before it ({wear_source}), and {share} of failures are "
            "major (from {share_source}). ",
            wear=percent(wear),
            wear_source=_WEAR_SOURCES[wear_source],
            share=percent(share.values),
            share_source=share.source,
        ),
        price_sentence(vars(costs if by_cost else hours), by_cost),
        fleet.basis(_KIND),
    )
    return Proposal(
        anchor_day=anchor,
        interval_days=interval,
        reason=reason,
        summary=main_cause(fleet, choice),
        action=choose(replaces, "replacement", config.action),
        repeat_days=_mean_interval(best),
        job_cost=np.where(replaces, costs.replacement.values, costs.overhaul.values),
        repeat_cost=costs.overhaul.values + (costs.replacement.values - costs.overhaul.values) / best.periods,
        job_hours=np.where(replaces, hours.replacement.values, hours.overhaul.values),
        failure_cost=failure_cost,
        cost_rate=cost_rate,
        extra_cost=extra_cost if by_cost else None,
        interval_limits=decision.limits,
        pays_probability=pays,
        never_pays=never_pays,
        flags=(Flag(PRESENT_INTERVAL, "", kept),),
        figures=(
            Figure("typical unit", "periods before replacement", float(np.median(best.periods)), "periods"),
        ),
    )


def _never_pays(units: model.WearingUnits) -> Bools:
    """Mark the units whose prices rule planned work out, whatever their life."""
    minor, job = units.minor_cost, np.minimum(units.overhaul_cost, units.replacement_cost)
    cheap = ((1 - units.major_share) * minor == 0) | units.minor_renews & (minor <= job)
    return cheap & (units.major_share * units.breakdown_extra == 0)


def _present_rate(fleet: Fleet, life: AnyLife, began: Floats) -> Floats:
    """Find the failures a day in the year of its period that a unit has reached.

    Counting in whole years keeps its row the same from night to night.
    """
    years = np.maximum(day_number(fleet.records.as_of) - began, 0.0) // DAYS_PER_YEAR
    first, last = life.cumulative_hazard(DAYS_PER_YEAR * np.stack([years, years + 1]))
    return (last - first) / DAYS_PER_YEAR


def _mean_interval(best: model.OverhaulSequences) -> Floats:
    used = np.arange(len(best.intervals))[:, None] < best.periods
    return np.maximum(np.where(used, best.intervals, 0.0).sum(axis=0) / best.periods, SHORTEST_DAYS)


def _extra_cost(
    units: model.WearingUnits, period: Ints, best: model.OverhaulSequences, interval: Floats, planned: Floats
) -> Floats:
    """Price ending this one period at another time, for a unit that lasts until the earlier of the two."""
    moved, optimal = (model.period_totals(units, period, length) for length in (planned, interval))
    with np.errstate(invalid="ignore"):
        extra = (
            units.minor_cost * (moved.minor_repairs - optimal.minor_repairs)
            + units.breakdown_extra * (moved.breakdowns - optimal.breakdowns)
            - best.cost_rate * (moved.length - optimal.length)
        )
    # A unit all but sure to have failed by then has no such cost; the floor keeps 0/0 out.
    lasts = 1 - np.minimum(moved.breakdowns, optimal.breakdowns)
    return np.where(np.isfinite(extra), extra, np.nan) / np.maximum(lasts, 1e-6)


POLICY = Policy(_propose, fits=(_KIND,))
