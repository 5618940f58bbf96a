"""Fit and plan one partition of the network: a group, or a whole class where a policy spans its groups."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from pipeplan import results
from pipeplan.config import ClassConfig
from pipeplan.config.duties import ClassDuties
from pipeplan.days import day_number, to_days
from pipeplan.fitting.core.results import Fit
from pipeplan.fitting.registry import fitter
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.core.group_in_service import GroupInService
from pipeplan.planning.core.running_hours import in_running_hours, restate_for_fitting
from pipeplan.planning.core.sentences import to_series
from pipeplan.planning.corrosion.risk import with_defects
from pipeplan.planning.duties.assessment import assess_duties
from pipeplan.planning.outputs import summaries
from pipeplan.planning.outputs.misfit import with_misfits
from pipeplan.planning.outputs.risk import GroupRisk, twelve_month_risk
from pipeplan.planning.policies import policy_named
from pipeplan.planning.policy_plan import PolicyPlan, plan_demands, plan_policy
from pipeplan.planning.rules.caps import with_shared_caps
from pipeplan.planning.rules.levelling import level_first_visits
from pipeplan.planning.rules.stable_dates import stabilise_dates
from pipeplan.records import Records

# The first of these that a class has gives its assets' risk.
_RISK_KINDS = ("failures", "overhauls", "hidden")
_NO_DUTIES = ClassDuties()


@dataclass(frozen=True)
class PartitionPlan:
    """One partition's results, as frames with the columns that `results` declares."""

    plan: pd.DataFrame
    risk: pd.DataFrame
    risk_causes: pd.DataFrame
    cause_shares: pd.DataFrame
    curves: pd.DataFrame
    figures: pd.DataFrame
    forecast: pd.DataFrame
    comparison: pd.DataFrame
    defects: pd.DataFrame
    compliance: pd.DataFrame
    compliance_years: pd.DataFrame
    first_visits: pd.DataFrame  # those levelled tonight, as `levelling.spread` takes them
    warnings: tuple[str, ...]


def fit_kinds(asset_class: ClassConfig) -> tuple[str, ...]:
    """List the kinds of fit that a class needs: that of its risk, those of its policies, and its costs."""
    wanted = [kind for name in asset_class.policies.chosen for kind in policy_named(name).fits]
    return tuple(dict.fromkeys([risk_kind(asset_class), *wanted, "costs"]))


def risk_kind(asset_class: ClassConfig) -> str:
    """Name the kind of fit that gives the risk of a class's assets."""
    wanted = {kind for name in asset_class.policies.chosen for kind in policy_named(name).fits}
    return next((kind for kind in _RISK_KINDS if kind in wanted), _RISK_KINDS[0])


def plans_whole_class(asset_class: ClassConfig) -> bool:
    """Tell whether one of a class's policies plans its groups together, as one partition."""
    return any(policy_named(name).whole_class for name in asset_class.policies.chosen)


def fit_records(kind: str, records: Records, asset_class: ClassConfig, class_fit: Fit | None) -> Fit:
    """Fit one kind of model to the records, on the class's own clock: calendar days or running hours."""
    if asset_class.clock == "running_hours" and kind != "costs":
        return in_running_hours(fitter(kind).fit(restate_for_fitting(records), asset_class, class_fit))
    return fitter(kind).fit(records, asset_class, class_fit)


def plan_partition(
    groups: Sequence[FittedGroup],
    class_name: str,
    asset_class: ClassConfig,
    published: pd.DataFrame,
    duties: ClassDuties = _NO_DUTIES,
    class_share: float = 1.0,
) -> PartitionPlan:
    """Plan the groups' assets in service, keeping what may be kept of their `published` rows.

    `class_share` is the groups' share of their class's assets.
    """
    groups = [with_misfits(group, asset_class, published) for group in groups]
    groups_in_service = list(_in_service(groups, asset_class, published))
    assessed = assess_duties(groups, [each.on_calendar for each in groups_in_service], duties)
    policies: list[PolicyPlan] = []
    for name, config in with_shared_caps(asset_class.policies.chosen).items():
        together = policy_named(name).whole_class
        for chosen in [groups_in_service] if together else [[each] for each in groups_in_service]:
            policies += plan_policy(class_name, name, config, chosen, assessed)
    proposed = [policy.rows for policy in policies]
    risks = _priced_risks(groups_in_service, proposed)
    demanded = [
        # Their index is each asset's position in its group.
        drafts.assign(mean_failure_cost=risk.failure_cost[drafts.index])
        for each, risk in zip(groups_in_service, risks, strict=True)
        for drafts in plan_demands(class_name, each, assessed, proposed)
    ]

    frame = partial(_result_frame, class_name)
    defects = frame(results.DEFECTS, [policy.defects for policy in policies])
    risks = [with_defects(risk, each, defects) for risk, each in zip(risks, groups_in_service, strict=True)]
    rows, first_visits, today = None, pd.DataFrame(), day_number(groups[0].records.as_of)
    if proposed or demanded:
        drafts = _earliest_for_each_action([*proposed, *demanded])
        drafts, first_visits = level_first_visits(
            drafts, published, [risk.assets for risk in risks], today, class_share
        )
        rows = stabilise_dates(drafts, published, today)
    plan = frame(results.PLAN, [] if rows is None else [rows])
    return PartitionPlan(
        plan=plan,
        risk=frame(results.RISK, [risk.assets for risk in risks]),
        risk_causes=frame(results.RISK_CAUSES, [risk.causes for risk in risks]),
        cause_shares=frame(results.CAUSE_SHARES, [risk.shares for risk in risks]),
        curves=frame(results.CURVES, [policy.curves for policy in policies]),
        figures=frame(results.FIGURES, [policy.figures for policy in policies]),
        forecast=frame(
            results.FORECAST,
            [
                summaries.ten_year_forecast(each, rows, risk.failure_cost)
                for each, risk in zip(groups_in_service, risks, strict=True)
            ],
        ),
        comparison=frame(results.COMPARISON, [policy.comparison for policy in policies]),
        compliance=frame(results.COMPLIANCE, assessed.compliance),
        compliance_years=frame(results.COMPLIANCE_YEARS, assessed.years),
        first_visits=first_visits,
        defects=defects,
        warnings=(
            *(warning for policy in policies for warning in policy.warnings),
            *summaries.misfit_warnings(class_name, groups),
            *summaries.plan_warnings(class_name, plan, today),
        ),
    )


def _result_frame(
    class_name: str, columns: Mapping[str, results.ResultType], pieces: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """Stack the pieces of a result, with the declared columns in their order and types."""
    filled = [piece for piece in pieces if len(piece)]
    if not filled:
        return _no_rows(tuple(columns.items())).copy()
    rows = pd.concat(filled, ignore_index=True)
    rows["asset_class"] = to_series(class_name, len(rows))
    typed = {name: rows[name].astype(results.DTYPES[kind], copy=False) for name, kind in columns.items()}
    return pd.DataFrame(typed, copy=False)


@cache
def _no_rows(columns: tuple[tuple[str, results.ResultType], ...]) -> pd.DataFrame:
    """An empty result. Most groups have several, and a copy is much quicker than a new frame."""
    return pd.DataFrame({name: pd.Series(dtype=results.DTYPES[kind]) for name, kind in columns})


def _in_service(
    groups: Sequence[FittedGroup], asset_class: ClassConfig, published: pd.DataFrame
) -> Iterator[GroupInService]:
    """Select each group's assets in service, and find the day on which each was first planned."""
    known = published.drop_duplicates("asset_id") if len(published) else None
    for group in groups:
        records = group.records.in_service()
        if not len(records):
            continue
        first_planned = np.full(len(records), day_number(records.as_of))
        if known is not None:
            position = pd.Index(known["asset_id"]).get_indexer(records.assets["asset_id"])
            first_planned = np.fmin(
                first_planned, np.append(to_days(known["first_planned_on"]), np.nan)[position]
            )
            # A replacement that inherits the id does not inherit the clock.
            first_planned = np.fmax(first_planned, to_days(records.assets["installed_on"]))
        serving = replace(group, records=records)
        yield GroupInService(serving, asset_class, first_planned, risk_kind(asset_class), published)


def _priced_risks(groups: Sequence[GroupInService], drafts: Sequence[pd.DataFrame]) -> list[GroupRisk]:
    """Assess each group's risk, and give every draft of an asset the cost of a failure that its risk has."""
    # A policy's drafts hold all of a group's assets, in their order.
    places = [rows.groupby("group_name").indices for rows in drafts]
    costs = [rows["mean_failure_cost"].to_numpy(copy=True) for rows in drafts]
    risks = []
    for each in groups:
        name = each.group.name
        own = [(cost, place[name]) for cost, place in zip(costs, places, strict=True) if name in place]
        dearest = np.fmax.reduce([np.full(len(each), np.nan), *(cost[rows] for cost, rows in own)])
        risks.append(twelve_month_risk(each, dearest))
        for cost, rows in own:
            cost[rows] = risks[-1].failure_cost
    for rows, cost in zip(drafts, costs, strict=True):
        rows["mean_failure_cost"] = cost
    return risks


def _earliest_for_each_action(drafts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Merge the drafts. Where two call for the same action, the earlier date and the earlier cap stand."""
    rows = pd.concat(drafts, ignore_index=True)
    key = ["asset_id", "action"]
    if len(drafts) > 1 and rows.duplicated(key).any():
        rows["deadline_on"] = rows.groupby(key)["deadline_on"].transform("min")
        rows = rows.sort_values("due_on", kind="stable").drop_duplicates(key).sort_index(ignore_index=True)
    return rows
