"""Repair or replace: replace a repaired asset once its failures cost more a year than a new one would."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.repair_or_replace import RepairOrReplaceConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.models import repair_or_replace as model
from pipeplan.models.life import Life
from pipeplan.models.life_sum import AnyLife
from pipeplan.planning.core.expected_cost import DRAWS
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.proposal import Policy, Proposal
from pipeplan.planning.core.sentences import Text, choose, join, number, sentence
from pipeplan.planning.core.uncertainty import interval_limits
from pipeplan.planning.core.without_fit import NOTHING_REMOVED, present_practice, removes_sentence

# A falling intensity is steepest when new, which is no reason to replace a pipe just laid.
_YOUNGEST_DAYS = DAYS_PER_YEAR
# Up to this age, failures that will pass count only if they outweigh the quiet years that follow.
_EARLY_DAYS = 10 * DAYS_PER_YEAR


def _propose(fleet: Fleet, config: RepairOrReplaceConfig) -> Proposal:
    # Causes that a new asset would meet too count on neither side.
    if (outlook := fleet.removable(config)) is None:
        return present_practice(fleet, config, "failures", NOTHING_REMOVED)
    life = outlook.hazard.life
    failure = fleet.resolve("failure_cost", "failure_cost", config.failure_cost)
    price = _price(fleet, config)
    priced = price.values > 0
    discount = float(np.log1p(config.discount_rate)) / DAYS_PER_YEAR
    service_days = config.service_life_years * DAYS_PER_YEAR
    new_rate = model.new_cost_rate(
        _new_life(fleet, config), np.where(priced, price.values, 1.0), failure.values, service_days, discount
    )
    anchor = fleet.renewal_day()
    # The question is asked when the asset is first planned, and again at each failure.
    asked_day = np.fmax(fleet.first_planned_day, fleet.records.last_failure_day())
    falls_at_first = np.any([part.shape < 1 for part in life.parts], axis=0)
    age = np.maximum(asked_day - anchor, np.where(falls_at_first, _YOUNGEST_DAYS, 1.0))
    oldest = fleet.clock_day(fleet.horizon_day(config.action)) - anchor
    total_rate, horizon = np.zeros(len(fleet)), model.annuity(service_days, discount)

    def best_age(one: AnyLife, loss: Floats) -> Floats:
        found = model.replacement_age(one, age, loss, new_rate, discount)
        young = np.flatnonzero((found <= age) & (age < _EARLY_DAYS) & ~one.wears_out)
        if young.size:
            ahead = model.discounted_failures(
                one.take(young), age[young], age[young] + service_days, discount
            )
            found[young[loss[young] * ahead < new_rate[young] * horizon]] = np.inf
        return found

    def age_for(drawn: AnyLife) -> Floats:
        total_rate[:] += drawn.hazard(age)
        found = best_age(drawn, failure.values)
        return np.where(found <= oldest, found, np.inf)

    limits, pays = interval_limits(outlook, age_for)
    # Waiting teaches more, so only today's choice is final: it weighs the mean rate over the draws.
    fitted_rate = life.hazard(age)
    doubt = np.divide(
        total_rate / DRAWS, fitted_rate, out=np.ones(len(fleet)), where=total_rate * fitted_rate > 0
    )
    loss: Floats = failure.values * doubt
    best = best_age(life, loss)

    def cost_rate(replaced_at: Floats) -> Floats:
        """Compute the equivalent daily cost over one service life, with replacement at these ages."""
        kept = np.clip(replaced_at - age, 0, service_days)
        repairs = loss * model.discounted_failures(life, age, age + kept, discount)
        return (repairs + new_rate * (horizon - model.annuity(kept, discount))) / horizon

    def extra_cost(replaced_at: Floats) -> Floats:
        start = np.where(np.isfinite(best), best, age)
        repairs = loss * (life.cumulative_hazard(replaced_at) - life.cumulative_hazard(start))
        return repairs - new_rate * (replaced_at - start)

    yearly = DAYS_PER_YEAR * loss * life.hazard(age)
    advice, cause = _advice(fleet, best, age, best <= oldest, yearly, DAYS_PER_YEAR * new_rate, pays)
    reason = join(advice, removes_sentence(fleet, config), _price_sentence(failure, price), fleet.basis())
    return Proposal(
        anchor_day=anchor,
        interval_days=np.where(priced, best, np.nan),
        reason=choose(priced, reason, "It has neither a length nor a replacement cost to price it by."),
        summary=choose(priced, cause, "it has neither a length nor a replacement cost to price it by"),
        repeat_days=np.full(len(fleet), service_days),
        longest_tolerance_days=np.where(best <= age, DAYS_PER_YEAR, np.inf),
        job_cost=price.values,
        failure_cost=failure.values,
        cost_rate=cost_rate,
        extra_cost=extra_cost,
        interval_limits=limits,
        # An undated asset is given a constant rate, so its draws agree whatever the truth.
        pays_probability=None
        if pays is None
        else np.where(outlook.flagged("no_install_date") & (pays == 0), np.nan, pays),
        never_pays=failure.values == 0,
    )


def _price(fleet: Fleet, config: RepairOrReplaceConfig) -> SourcedValues:
    if config.replacement_cost_per_m is None:
        return fleet.resolve("replacement_cost", f"{config.action}_cost", config.replacement_cost)
    own = fleet.resolve("replacement_cost", None, None)
    length_m = fleet.records.assets["length_m"].to_numpy()
    by_length = (config.replacement_cost or 0.0) + config.replacement_cost_per_m * length_m
    return SourcedValues(np.where(np.isnan(own.values), by_length, own.values), own.source)


def _new_life(fleet: Fleet, config: RepairOrReplaceConfig) -> AnyLife:
    """Predict the life of the same assets laid anew with no history, or take the config's rate for it."""
    if config.new_failures_per_km_year:
        length_km = fleet.records.assets["length_m"].to_numpy() / 1000
        length_km = np.where(length_km > 0, length_km, fleet.outlook().usual_length_km or 1.0)
        return Life.exponential(config.new_failures_per_km_year * length_km / DAYS_PER_YEAR)
    groups = []
    for group in fleet.groups:
        old = group.records
        assets = old.assets.assign(installed_on=pd.Timestamp(old.as_of).as_unit("ns"))
        new = replace(old, assets=assets, failures=old.failures[:0], maintenance=old.maintenance[:0])
        groups.append(replace(group, records=new))
    laid_anew = replace(fleet, groups=groups).removable(config)
    assert laid_anew is not None
    return laid_anew.hazard.life


def _advice(
    fleet: Fleet,
    best: Floats,
    age: Floats,
    dated: Bools,
    yearly: Floats,
    new_yearly: Floats,
    pays: Floats | None,
) -> tuple[Text, Text]:
    """Write the reason's opening sentences, and the summary's cause."""
    # Two costs that decide the matter must not be rounded to the same figure.
    close = np.abs(yearly - new_yearly) < 0.1 * new_yearly
    old, new = (choose(close, number(cost), number(cost, digits=2)) for cost in (yearly, new_yearly))
    costs = sentence(
        " Given its own history, its failures cost about {old} a year. A new one would cost {new} a year: "
        "its price spread over its life, plus its own failures.",
        old=old,
        new=new,
    )
    later = sentence("at an age of {age}, when repairs become dearer than a new one", age=fleet.span(best))
    why = choose(np.isfinite(best), "rise too slowly with age", "do not rise with age")
    if pays is None or fleet.asset_class.family == "exponential":
        why = join(why, ", as the config describes its life")
    else:
        why = choose(pays > 0.025, "are not expected to rise that far", why)
    outlook = fleet.outlook()
    unsure = outlook.wear_unknown | outlook.flagged("no_install_date")
    why = choose(unsure, "may or may not rise with age, which the records cannot show", why)
    passing = yearly > new_yearly
    never = choose(
        passing,
        "Keep repairing it: its early failures are expected to pass.",
        sentence("Keep repairing it: that costs less than a new one, and its failures {why}.", why=why),
    )
    now = "Replace it now: repairs cost more than a new one would."
    compared = sentence(
        "its failures cost {old} a year, and a new one {new} a year with its price", old=old, new=new
    )
    undated = choose(
        passing, "its early failures are expected to pass", "repairs cost less than a new one would"
    )
    return (
        join(choose(best <= age, now, choose(dated, join("Replace it ", later, "."), never)), costs),
        choose(best <= age, compared, choose(dated, join("due ", later), undated)),
    )


def _price_sentence(failure: SourcedValues, price: SourcedValues) -> Text:
    return sentence(
        " A failure costs {failure} (from {failure_source}) and replacement {price} (from {price_source}). ",
        failure=number(failure.values),
        failure_source=failure.source,
        price=number(price.values),
        price_source=price.source,
    )


POLICY = Policy(_propose)
