"""Apply one policy, or the demands that no policy shares, to some groups, giving draft rows and figures."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.fitting.core.results import Flag
from pipeplan.ingest.store.partitions import positions
from pipeplan.planning.core.digests import config_digest
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.group_in_service import GroupInService, joint_fleet
from pipeplan.planning.core.proposal import Policy, Proposal, finite_or_nan
from pipeplan.planning.core.sentences import to_series
from pipeplan.planning.core.without_fit import present_practice
from pipeplan.planning.duties.assessment import DutyAssessment
from pipeplan.planning.outputs.comparison import compare_costs
from pipeplan.planning.outputs.curves import curve_rows
from pipeplan.planning.outputs.misfit import misfit_flags
from pipeplan.planning.policies import policy_named
from pipeplan.planning.rules.caps import CappedDates
from pipeplan.planning.rules.demands import DUTY, FINDING, Demands
from pipeplan.planning.rules.draft_columns import check_drafts
from pipeplan.planning.rules.drafts import actions_of, draft_rows
from pipeplan.planning.rules.thin_evidence import keep_present_interval
from pipeplan.planning.rules.waiting_risk import WaitingRisk

# The traits of the rows that only a duty or finding calls for.
_NO_POLICY = Policy(partial(present_practice, kind="failures"), fits=())
# The oldest assets of any fleet are always a little older than the records, which is no extrapolation.
_BEYOND_AGES_SEEN = 1.1


@dataclass(frozen=True)
class PolicyPlan:
    """The results of one proposal, before they are compared with the published plan."""

    rows: pd.DataFrame  # drafts, as `rules.draft_columns` declares them
    curves: pd.DataFrame
    figures: pd.DataFrame
    comparison: pd.DataFrame
    defects: pd.DataFrame
    warnings: tuple[str, ...]


def plan_policy(
    class_name: str, name: str, config: PolicyConfig, groups: Sequence[GroupInService], duties: DutyAssessment
) -> Iterator[PolicyPlan]:
    """Run a policy on the groups, yielding a result for each proposal and for each group without a fit."""
    policy = policy_named(name)
    fitted = [each for each in groups if not policy.fits or any(map(each.has_fit, policy.fits))]
    proposed = []
    if fitted:
        fleet = joint_fleet([each.on_calendar if policy.by_condition else each.on_clock for each in fitted])
        proposal = policy.propose(fleet, config)
        if kind := _main_fit(policy, fitted[0]):
            proposal = keep_present_interval(proposal, fleet, config, kind)
        proposed.append((fitted, fleet, proposal))
    unfitted = [each for each in groups if not any(each is other for other in fitted)]
    together = policy.whole_class and policy.without_fit and unfitted
    for chosen in [unfitted] if together else [[each] for each in unfitted]:
        fleet = joint_fleet([each.on_clock for each in chosen])
        fallback = policy.without_fit or partial(present_practice, kind=policy.fits[0])
        proposed.append((chosen, fleet, fallback(fleet, config)))
    for planned, fleet, proposal in proposed:
        yield _apply_rules(class_name, name, config, planned, fleet, proposal, duties)
        second = proposal.second_action
        while second is not None:
            uncapped = PolicyConfig(action=config.action, window=config.window)
            yield _apply_rules(class_name, name, uncapped, planned, fleet, second, duties)
            second = second.second_action


def plan_demands(
    class_name: str, group: GroupInService, duties: DutyAssessment, drafts: Sequence[pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """Yield the draft rows of a group's demands, except those that the policies' `drafts` meet already."""
    fleet, count = group.on_calendar, len(group)
    for (name, action), rows in duties.demands.groupby(["policy", "action"]):
        demands = Demands.of(rows, group.identity["asset_id"], to_series(action, count))
        chosen = demands.exists
        for others in drafts if chosen.any() else ():
            taken = others["asset_id"][others["action"] == action]
            chosen &= positions(group.identity["asset_id"], taken) < 0
        if chosen.any():
            anchor = np.where(demands.exists, demands.numbers("anchored_on"), group.first_planned_day)
            proposal, config = Proposal(anchor, np.full(count, np.nan), ""), PolicyConfig(action=action)
            plan = _apply_rules(class_name, name, config, [group], fleet, proposal, duties)
            jobs = rows["one_off_jobs"].astype("string[pyarrow]").array.take(demands.position[chosen])
            # The deadline alone sets these dates: a failure does not bring them forward.
            yield plan.rows[chosen].assign(failed_on=np.nan, one_off_jobs=jobs)


def _main_fit(policy: Policy, in_service: GroupInService) -> str | None:
    """The first kind of fit that the policy reads and that has a model."""
    return next(filter(in_service.has_fit, policy.fits), None)


def _apply_rules(
    class_name: str,
    name: str,
    config: PolicyConfig,
    groups: Sequence[GroupInService],
    fleet: Fleet,
    proposal: Proposal,
    duties: DutyAssessment,
) -> PolicyPlan:
    """Turn a proposal into checked draft rows, with its curves, figures and cost comparison."""
    policy, count = _NO_POLICY if name in (DUTY, FINDING) else policy_named(name), len(fleet)
    modelled = _main_fit(policy, groups[0])
    kind = modelled or next(iter(policy.fits), None)
    demands = Demands.of(duties.demands, fleet.records.assets["asset_id"], actions_of(proposal, config))
    dates = CappedDates.of(proposal, fleet, config, demands)
    flags = _fit_flags(fleet, modelled, dates) if modelled else ()
    drafts = draft_rows(
        proposal,
        dates,
        fleet,
        config,
        WaitingRisk.of(groups),
        [*flags, *misfit_flags(fleet, policy.fits)],
        demands,
    )
    repeat = dates.span if proposal.repeat_days is None else proposal.repeat_days / fleet.utilisation
    repeat = np.fmin(repeat, demands.numbers("period_days"))
    fit_ids = [to_series(each.group.fit_ids.get(kind or "", ""), len(each)) for each in groups]
    rows = pd.concat(
        [pd.concat([each.identity for each in groups], ignore_index=True), drafts], axis=1
    ).assign(
        asset_class=to_series(class_name, count),
        policy=to_series(name, count),
        fit_id=pd.concat(fit_ids, ignore_index=True).replace("", pd.NA),
        config_digest=config_digest(fleet.asset_class, config, duties.settings),
        suspected=False if proposal.suspected is None else proposal.suspected,
        by_readings=policy.by_condition or fleet.in_running_hours,
        in_turn=policy.in_turn,
        repeat_days=finite_or_nan(np.fmin(repeat, config.max_interval_days or np.inf), count),
        repeat_cost=drafts["job_cost"] if proposal.repeat_cost is None else proposal.repeat_cost,
        one_off_jobs=demands.with_jobs(
            pd.Series(proposal.one_off_jobs, index=drafts.index, dtype="string[pyarrow]")
        ),
        mean_failure_cost=finite_or_nan(proposal.failure_cost, count),
    )
    check_drafts(rows, name)
    group_name = groups[0].group.name if len(groups) == 1 else "all"
    figures = pd.DataFrame([asdict(figure) for figure in proposal.figures if np.isfinite(figure.value)])
    return PolicyPlan(
        rows,
        curve_rows(proposal, dates, fleet, policy, config, rows).assign(policy=name),
        figures.assign(policy=name, group_name=group_name),
        compare_costs(proposal, fleet, config, rows).assign(policy=name, group_name=group_name),
        pd.DataFrame() if proposal.defects is None else proposal.defects.assign(group_name=group_name),
        proposal.warnings,
    )


def _fit_flags(fleet: Fleet, kind: str, dates: CappedDates) -> Iterator[Flag]:
    """Yield the flags that qualify a fit: its own, staleness, extrapolation and assumed running hours."""
    outlook = fleet.outlook(kind)
    yield from outlook.flags
    stale = fleet.per_group([kind in group.stale for group in fleet.groups])
    yield Flag("stale_fit", "The latest refit failed, so another fit stands in.", stale)
    age = fleet.clock_day(dates.due) - outlook.hazard.origin_day
    estimated = fleet.per_group(
        [group.fits[kind].basis not in ("stated", "blended") for group in fleet.groups]
    )
    beyond = (
        estimated
        & outlook.hazard.life.depends_on_age
        & (dates.due == dates.optimal)
        & np.isfinite(dates.due)
        & (age > _BEYOND_AGES_SEEN * outlook.oldest_age_days)
    )
    words = "By that date it is older than any asset that the fit has seen."
    if kind == "overhauls":
        words = "By that date it has run longer without an overhaul than any unit that the fit has seen."
    yield Flag("beyond_ages_seen", words, beyond)
    if fleet.clock:
        words = (
            "Its readings show more running hours than have passed, so the excess is left out; check them."
        )
        yield Flag("impossible_hours", words, fleet.clock.overran)
        yield Flag(
            "assumed_use", "It has no running hours on record, so its use is assumed.", fleet.clock.assumed
        )
        yield Flag(
            "idle", "It has not run lately, and gathers no more hours until it does.", fleet.clock.idle
        )
