"""Turn a policy's proposal into draft plan rows, with windows, holds, flags and the cost of moving.

`draft_columns` declares a draft's columns. Those that follow from the proposal's dates are made here;
`policy_plan` adds the rest and checks the whole.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.days import DAYS_PER_YEAR, day_number
from pipeplan.fitting.core.results import Flag
from pipeplan.planning.core.fleet import HORIZON_YEARS, Fleet
from pipeplan.planning.core.proposal import Proposal, finite_or_nan
from pipeplan.planning.core.sentences import Text, choose, day, join, number, sentence, to_series
from pipeplan.planning.rules.caps import CappedDates, whole_days, within_horizon
from pipeplan.planning.rules.demands import NO_RECORD, Demands
from pipeplan.planning.rules.summary import main_cause
from pipeplan.planning.rules.waiting_risk import WaitingRisk
from pipeplan.results import DUTY_COLUMNS, FAR_LATE


def draft_rows(
    proposal: Proposal,
    dates: CappedDates,
    fleet: Fleet,
    config: PolicyConfig,
    risk: WaitingRisk | None,
    flags: Sequence[Flag],
    demands: Demands,
) -> pd.DataFrame:
    """Build each asset's dates, window, costs, flags and reason from a proposal and its capped dates."""
    count, due = len(fleet), dates.due
    dated = np.isfinite(due)
    tolerance = np.where(dated, config.window * np.where(dated, dates.span, 0), np.nan)
    if proposal.longest_tolerance_days is not None:
        tolerance = np.minimum(tolerance, proposal.longest_tolerance_days)
    tolerance = np.where(dates.demanded, demands.numbers("tolerance_days"), tolerance)
    held_until = fleet.records.latest(fleet.records.holds, "not_before")
    held_until[held_until <= np.fmin(dates.anchor, demands.numbers("anchored_on"))] = np.nan
    held = held_until > due
    safe_due = np.where(dated, due, dates.anchor)
    moved = _cost_of_moving(proposal, dates, fleet, safe_due)
    hold_cost, hold_risk, failures_per_year = np.full((3, count), np.nan)
    if held.any():
        hold_cost = np.where(held, moved(held_until - due), np.nan)
    if risk is not None:
        failures_per_year = risk.yearly(due, day_number(fleet.records.as_of))
        hold_risk = risk.between(due, held_until, held)

    flags = [*flags, *proposal.flags, *_rule_flags(proposal, dates, fleet, config, held_until)]
    flags += demands.flags(dates.demanded)
    low, high = _limits(proposal, dates, fleet)
    yearly = (
        None
        if proposal.cost_rate is None
        else DAYS_PER_YEAR * fleet.utilisation * proposal.cost_rate(dates.interval)
    )
    # What sets the date comes first.
    reason = join(
        _hold_sentence(fleet, held_until, dates, hold_cost, hold_risk),
        _cap_sentence(dates, config),
        demands.with_reason(proposal.reason, dates.demanded),
        *(choose(flag.assets, " " + flag.sentence) for flag in flags if flag.sentence),
    )
    columns: dict[str, Any] = {
        "action": actions_of(proposal, config),
        "due_on": due,
        "interval_days": dates.span,
        "tolerance_days": tolerance,
        "cost_per_year": yearly,
        "summary": to_series(main_cause(proposal, dates, fleet, config, demands), count),
        "reason": to_series(reason, count),
        "flags": to_series(_flag_names(flags), count),
        "optimal_on": dates.optimal,
        "optimal_low_on": low,
        "optimal_high_on": high,
        "pays_probability": proposal.pays_probability,
        "anchored_on": dates.anchor,
        "deadline_on": dates.deadline,
        "patrols_from": proposal.patrols_from,
        "patrol_days": proposal.patrol_days,
        "held_until": held_until,
        "hold_cost": hold_cost,
        "hold_risk": hold_risk,
        "job_hours": _job_hours(proposal, config, fleet),
        "job_cost": _or_else(proposal.job_cost, demands.numbers("job_cost")),
        "early_cost": moved(-tolerance),
        "late_cost": moved(tolerance),
        "far_late_cost": moved(FAR_LATE * tolerance),
        "failures_per_year": failures_per_year,
    }
    columns["job_hours"] = _or_else(columns["job_hours"], demands.numbers("job_hours"))
    columns |= _duty_columns(proposal, dates, config, demands)
    return pd.DataFrame(
        {
            name: values if isinstance(values, pd.Series) else finite_or_nan(values, count)
            for name, values in columns.items()
        }
    )


def actions_of(proposal: Proposal, config: PolicyConfig) -> pd.Series:
    return to_series(config.action if proposal.action is None else proposal.action, len(proposal.anchor_day))


def _or_else(values: Floats | None, fallback: Floats) -> Floats:
    return fallback if values is None else np.where(np.isfinite(values), values, fallback)


def _duty_columns(
    proposal: Proposal, dates: CappedDates, config: PolicyConfig, demands: Demands
) -> dict[str, Any]:
    """Build the plan's columns of duties, and the draft's columns for levelling."""
    columns = {column.name: demands.numbers(column.name) for column in DUTY_COLUMNS}
    if cap := config.max_interval_days:  # later visits must keep it too
        with_cap = np.fmin(columns["within_days"], np.floor(cap))
        columns["within_days"] = np.where(np.isnan(columns["margin_days"]), np.nan, with_cap)
    # A policy may call for work that the duty does not need yet.
    columns["useful_from"][columns["useful_from"] > dates.due] = np.nan
    unvisited = demands.numbers(NO_RECORD) > 0
    is_first = np.where(
        dates.demanded, unvisited, dates.capped & dates.unrecorded & (unvisited | ~demands.exists)
    )
    # A patrol's day is not the asset's own to move.
    is_first &= dates.demanded | (proposal.patrol_days is None)
    return columns | {"opens_on": columns["useful_from"], "first_visit": pd.Series(is_first)}


def _cost_of_moving(
    proposal: Proposal, dates: CappedDates, fleet: Fleet, due: Floats
) -> Callable[[Floats], Floats]:
    """Build a function for the one-off extra cost of doing the job so many calendar days after its date."""
    planned = np.where(np.isfinite(dates.interval), dates.interval, 1.0)
    curve = proposal.extra_cost or proposal.cost_rate
    if curve is None:
        return lambda shift: np.full(len(shift), np.nan)
    least = curve(planned)

    def moved(shift: Floats) -> Floats:
        known = np.isfinite(shift)
        on_clock = fleet.clock_day(due + np.where(known, shift, 0)) - fleet.clock_day(due)
        interval = np.maximum(planned + on_clock, planned / 100)
        extra = (curve(interval) - least) * (1 if proposal.extra_cost else interval)
        return np.where(known, np.maximum(extra, 0), np.nan)

    return moved


def _limits(proposal: Proposal, dates: CappedDates, fleet: Fleet) -> tuple[Floats | None, Floats | None]:
    """Turn the confidence limits of the interval into calendar days around the optimal date."""
    if proposal.interval_limits is None:
        return None, None
    start = proposal.anchor_day
    if proposal.due_day is not None:
        start = np.where(
            np.isfinite(proposal.interval_days),
            proposal.due_day - finite_or_nan(proposal.interval_days, len(start)),
            start,
        )
    low, high = (
        whole_days(within_horizon(fleet.calendar_day(start + limit), dates.horizon))
        for limit in proposal.interval_limits
    )
    return np.minimum(low, dates.optimal), np.maximum(high, dates.optimal)


def _job_hours(proposal: Proposal, config: PolicyConfig, fleet: Fleet) -> Floats:
    """Find each job's hours: by its asset's length if so configured, or else the config's or the log's."""
    km = fleet.records.assets["length_m"].to_numpy() / 1000
    by_length = (config.job_hours or 0.0) + (config.job_hours_per_km or np.nan) * km
    return np.where(
        by_length > 0, by_length, config.job_hours or finite_or_nan(proposal.job_hours, len(fleet))
    )


def _rule_flags(
    proposal: Proposal, dates: CappedDates, fleet: Fleet, config: PolicyConfig, held_until: Floats
) -> Iterator[Flag]:
    far = np.isfinite(proposal.interval_days) & np.isinf(dates.due)
    if fleet.clock:
        far &= ~fleet.clock.idle
    words = f"The work would fall due more than {HORIZON_YEARS} years from now, so it has no date."
    yield Flag("beyond_horizon", words, far)
    words = "Its interval is under a day, so even daily work, which is planned, falls short."
    yield Flag("under_a_day", words, proposal.interval_days < fleet.utilisation)
    if config.max_interval_days:
        yield Flag("capped", "", dates.capped)
        words = (
            f"No such work is on record, so the limit of {config.max_interval_days:,.0f} days between jobs "
            "counts from its first plan; the true limit may have passed."
        )
        yield Flag(NO_RECORD, words, dates.unrecorded)
    yield Flag("on_hold", "", held_until > dates.due)
    yield Flag("hold_past_cap", "", held_until > dates.deadline)


def _flag_names(flags: Sequence[Flag]) -> Text:
    raised: dict[str, Any] = {}
    for flag in flags:
        raised[flag.name] = raised.get(flag.name, False) | flag.assets
    pieces, any_before = [], np.False_
    for name, assets in raised.items():
        pieces += [choose(assets & any_before, ", "), choose(assets, name)]
        any_before = any_before | assets
    return join("", *pieces)


def _cap_sentence(dates: CappedDates, config: PolicyConfig) -> Text:
    if not dates.capped.any():
        return ""
    words = sentence(
        "The limit of {days} days between jobs runs out on {due}, before its policy calls for this work. ",
        days=f"{config.max_interval_days:,.0f}",
        due=day(dates.due),
    )
    return choose(dates.capped, words)


def _hold_sentence(fleet: Fleet, held_until: Floats, dates: CappedDates, cost: Floats, risk: Floats) -> Text:
    held = held_until > dates.due
    if not held.any():
        return ""
    last_holds = fleet.records.holds.drop_duplicates("asset", keep="last").set_index("asset")
    why = last_holds["reason"].reindex(range(len(fleet)))
    text = sentence(
        "A hold{why} {postpones} this work from {due} to {until}",
        why=choose(why.notna().to_numpy(), sentence(" ({why})", why=why)),
        postpones=choose(held_until > dates.deadline, "would postpone", "postpones"),
        due=day(dates.due),
        until=day(held_until),
    )
    effects = (
        choose(np.isfinite(cost), sentence(", at an extra cost of {cost}", cost=number(cost))),
        choose(np.isfinite(risk), sentence(", risking {risk} more failures", risk=number(risk, digits=2))),
        choose(held_until > dates.deadline, "; that breaks its limit, so the limit's date stands"),
    )
    return choose(held, join(text, *effects, ". "))
