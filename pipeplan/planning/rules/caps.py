"""Caps: the limits that override a policy's date, and the horizon beyond which no date is given."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.base import PolicyConfig
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.proposal import Proposal, finite_or_nan
from pipeplan.planning.rules.demands import Demands


def with_shared_caps(policies: Mapping[str, PolicyConfig]) -> dict[str, PolicyConfig]:
    """Give each policy the shortest cap of all that call for its action: a cap binds the job itself."""
    shared = {}
    for name, config in policies.items():
        caps = [other.max_interval_days for other in policies.values() if other.action == config.action]
        cap = min(filter(None, caps), default=None)
        shared[name] = config.model_copy(update={"max_interval_days": cap})
    return shared


@dataclass(frozen=True)
class CappedDates:
    """A proposal's dates under its cap, demands and horizon. Days are on the calendar, and inf is never."""

    anchor: Floats
    horizon: Floats  # the last day that counts as a date
    optimal: Floats
    deadline: Floats
    due: Floats
    interval: Floats  # on the fleet's clock: the proposal's interval, cut short by a cap or duty
    span: Floats  # the same in calendar days
    capped: Bools  # max_interval_days sets the date
    demanded: Bools  # a duty or finding sets the date
    unrecorded: Bools  # the cap counts from the first plan, as no such work is on record

    @classmethod
    def of(cls, proposal: Proposal, fleet: Fleet, config: PolicyConfig, demands: Demands) -> CappedDates:
        start, interval = proposal.anchor_day, proposal.interval_days
        anchor, horizon = whole_days(fleet.calendar_day(start)), fleet.horizon_day(config.action)
        exact = fleet.calendar_day(start + interval if proposal.due_day is None else proposal.due_day)
        exact = np.where(np.isfinite(interval), within_horizon(exact, horizon), np.inf)
        own_deadline = finite_or_nan(proposal.deadline_day, len(anchor))
        optimal = np.fmin(np.maximum(whole_days(exact), anchor + 1), own_deadline)
        cap = anchor + np.floor(config.max_interval_days or np.inf)
        capped, never = cap < optimal, np.isinf(optimal)
        span = fleet.calendar_day(start + interval) - anchor if fleet.in_running_hours else interval
        span = np.where(capped, cap - anchor, np.where(never, np.inf, np.maximum(span, 1)))
        interval = np.where(capped, fleet.clock_day(cap) - start, np.where(never, np.inf, interval))

        due, period = np.minimum(optimal, cap), demands.numbers("period_days")
        demanded = demands.numbers("due_on") < due
        unrecorded = np.isfinite(cap) & (start == fleet.first_planned_day)
        if unrecorded.any():
            unrecorded &= np.isnan(fleet.records.last_work_day(config.restarting_actions))
        return cls(
            anchor,
            horizon,
            optimal,
            deadline=np.fmin(np.fmin(cap, own_deadline), demands.numbers("deadline_on")),
            due=np.fmin(due, demands.numbers("due_on")),
            interval=np.where(period < span, period * fleet.utilisation, interval),
            span=np.fmin(span, period),
            capped=capped & ~demanded,
            demanded=demanded,
            unrecorded=unrecorded,
        )


def whole_days(days: Floats) -> Floats:
    """Round days down, as work that is due at noon must not wait for the next day."""
    return np.floor(days + 1e-6)


def within_horizon(days: Floats, horizon: Floats) -> Floats:
    """Replace the days beyond the horizon with inf, for never."""
    return np.where(days <= horizon, days, np.inf)
