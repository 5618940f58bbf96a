"""The costs, anchor days and reasons of visits, shared by the policies hidden_failures and route."""

from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.hidden_failures import HiddenFailuresConfig
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days
from pipeplan.fitting.core.renewals import FAILED_KINDS, recorded_renewal_day
from pipeplan.fitting.core.results import Flag
from pipeplan.models.hidden_failures import InspectedObjects, StrategyComparison
from pipeplan.models.life_sum import AnyLife
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.proposal import Proposal
from pipeplan.planning.core.published_rows import WORTHWHILE_SAVING
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence
from pipeplan.planning.rules.stable_dates import INHERITED_DATE, has_flag
from pipeplan.tables import ACTIONS

# A visit that is recorded as free would be due every day.
_CHEAPEST_VISIT = 1e-6
NEAR_TIE = ", too small a saving to change the published strategy"


@dataclass(frozen=True)
class HiddenFailureVisits:
    """A fleet whose failures stay hidden until a visit, with the lives and costs that price its visits."""

    fleet: Fleet
    config: HiddenFailuresConfig
    objects: InspectedObjects
    costs: Text  # sentences on the costs, and where they came from

    @classmethod
    def of(cls, fleet: Fleet, config: HiddenFailuresConfig, life: AnyLife) -> HiddenFailureVisits:
        inspection, service = (
            fleet.resolve(name, name if configured else None, configured)
            for name, configured in (
                ("inspection_cost", config.inspection_cost),
                ("service_cost", config.service_cost),
            )
        )
        repair = fleet.resolve("repair_cost", "failure_cost", config.repair_cost)
        loss = fleet.resolve("loss_rate", None, config.loss_per_day)
        least = _CHEAPEST_VISIT * (1 + repair.values + loss.values)
        objects = InspectedObjects(
            life,
            np.maximum(inspection.values, least),
            np.maximum(service.values, least),
            repair.values,
            loss.values,
            np.full(len(fleet), config.detection),
        )
        misses = f" A check finds {percent(config.detection, 3)} of failures." if config.detection < 1 else ""
        costs = join(
            " Costs: ",
            _priced("a check", inspection, ", "),
            _priced("a service", service, ", "),
            _priced("a repair", repair, " and "),
            _priced("a day spent failed", loss, "."),
            misses,
        )
        return cls(fleet, config, objects, costs)

    def explained(self, reason: Text) -> Text:
        """Add the costs, and what the fit rests on, to a reason."""
        return join(reason, self.costs, " ", self.fleet.basis("hidden"))

    def service_handicap(self, policy: str) -> Floats:
        """Find the factor on the cost of servicing that favours each object's published strategy.

        It keeps a near tie from swinging with every refit.
        """
        checked, serviced = (
            self.fleet.published(action).has("policy", policy) for action in ("inspection", "service")
        )
        return (1 + WORTHWHILE_SAVING) ** (checked.astype(float) - serviced)

    def proposal(
        self, serviced: Bools, interval: Floats, reason: Text, summary: Text, trip_cost: Floats
    ) -> Proposal:
        """Propose a service or a check at these intervals. Each visit pays its object's `trip_cost`."""
        fleet, objects = self.fleet, self.objects
        inspection_hours, service_hours = (
            fleet.resolve(None, f"{action}_hours", None).values for action in ("inspection", "service")
        )
        return Proposal(
            anchor_day=self.anchor_day(serviced),
            interval_days=interval,
            reason=reason,
            summary=summary,
            action=choose(serviced, "service", "inspection"),
            job_cost=objects.visit_cost(serviced) + trip_cost,
            job_hours=np.where(serviced, service_hours, inspection_hours),
            failure_cost=objects.repair_cost,
            never_pays=objects.loss_rate == 0,
        )

    def with_inherited_dates(self, proposal: Proposal, serviced: Bools, policy: str) -> Proposal:
        """Give the date of a visit that is due or overdue to the action that takes its place.

        Each action has a row and a clock of its own, so a switch of strategy would otherwise clear the visit.
        """
        fleet, today = self.fleet, day_number(self.fleet.records.as_of)
        inherited = np.full(len(fleet), np.nan)
        for was_serviced, action in enumerate(("inspection", "service")):
            rows = fleet.published(action)
            passes_on = (serviced != was_serviced) | has_flag(rows, INHERITED_DATE)
            if (
                passes_on := passes_on & rows.has("policy", policy) & (rows.numbers("earliest_on") <= today)
            ).any():
                restarted, visited = (
                    np.floor(fleet.calendar_day(self.anchor_day(np.full(len(fleet), each))))
                    for each in (was_serviced, False)
                )
                due = rows.numbers("due_on")
                waits = (restarted <= rows.numbers("anchored_on")) & (visited < due)
                inherited = np.fmin(inherited, np.where(passes_on & waits, due, np.nan))
        if np.isnan(inherited).all():
            return proposal
        own = proposal.anchor_day + proposal.interval_days if proposal.due_day is None else proposal.due_day
        day = fleet.clock_day(np.where(np.isnan(inherited), today, inherited))
        earlier = np.isfinite(inherited) & np.isfinite(own) & (day < own)
        limits, moved = proposal.interval_limits, np.where(earlier, own - day, 0.0)
        words = "A visit was already due when its strategy changed, so this one has that visit's date."
        return replace(
            proposal,
            due_day=np.where(earlier, day, own),
            summary=choose(earlier, "a visit was already due when its strategy changed", proposal.summary),
            # Limits move with the due day, and are still to be those of its own date.
            interval_limits=(limits[0] + moved, limits[1] + moved) if limits else None,
            flags=(*proposal.flags, Flag(INHERITED_DATE, words, earlier)),
        )

    def comparison(self, both: StrategyComparison, longest: Floats | float) -> Text:
        """Say why each object has its strategy, at what interval, and what the other would cost."""
        fleet, serviced = self.fleet, both.serviced
        yearly = DAYS_PER_YEAR * fleet.utilisation
        held = np.minimum(both.intervals, longest)
        checking = sentence("checking it every {span} and repairing what is found", span=fleet.span(held[0]))
        servicing = sentence("servicing it every {span}", span=fleet.span(held[1]))
        other_interval = np.where(serviced, held[0], held[1])
        other_rate = np.where(serviced, both.cost_rates[0], both.cost_rates[1])
        other = choose(
            np.isfinite(other_interval),
            sentence(
                "; {other} would cost {cost}{tie}",
                other=choose(serviced, checking, servicing),
                cost=number(yearly * other_rate),
                tie=choose(other_rate < both.cost_rate, NEAR_TIE),
            ),
            choose(serviced, "; checks alone would never pay", "; servicing would never pay"),
        )
        dated = sentence(
            "Its failures stay hidden until a visit, and {chosen} costs {cost} a year{other}.",
            chosen=choose(serviced, servicing, checking),
            cost=number(yearly * both.cost_rate),
            other=choose(np.isfinite(other_rate), other),
        )
        never = "No visit pays: finding and mending a failure costs more than the loss that it would end."
        return choose(np.isfinite(np.minimum(both.interval, longest)), dated, never)

    def main_cause(self, interval: Floats, as_precaution: Bools) -> Text:
        """Write the summary's clause for objects that are visited on trips of their own."""
        dated = sentence(
            "its failures stay hidden until a visit, {how} every {span}",
            how=choose(as_precaution, "made as a precaution", "best made"),
            span=self.fleet.span(interval),
        )
        return choose(np.isfinite(interval), dated, "a visit costs more than the loss that it would end")

    def anchor_day(self, serviced: Bools) -> Floats:
        """Find the day from which each object's interval counts.

        A repair, a service or a new object restarts both clocks; an inspection only its own.
        """
        fleet, records = self.fleet, self.fleet.records
        renewed = recorded_renewal_day(records, fleet.asset_class, FAILED_KINDS)
        visited = records.last_work_day((*ACTIONS, *self.config.restarted_by))
        services = (*fleet.asset_class.renewing_actions, *self.config.restarted_by)
        worked = np.where(serviced, records.last_work_day(services), visited)
        recorded = np.fmax(worked, renewed)
        # An old installation with no work on record says only that the log is incomplete. One that the log
        # shows being inspected has had no service since the log began.
        as_installed = (recorded == to_days(records.assets["installed_on"])) & np.isnan(worked)
        logged_from = np.fmin(np.fmax(to_days(records.assets["observed_from"]), recorded), visited)
        recorded = np.where(as_installed, np.where(np.isnan(visited), np.nan, logged_from), recorded)
        return np.where(np.isnan(recorded), fleet.first_planned_day, recorded)


def _priced(what: str, cost: SourcedValues, ending: str) -> Text:
    words = sentence("{what} {cost} (from {source})", what=what, cost=number(cost.values), source=cost.source)
    return choose(np.isfinite(cost.values), join(words, ending))
