"""The corrosion policy: dig up each metal loss before it reaches a limit, and inspect the line again."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import day_number, to_days
from pipeplan.fitting.core.results import Flag
from pipeplan.fitting.inline_inspection.line import inspect_line, lines_of
from pipeplan.job_ids import one_off_job_ids
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.one_off_jobs import pack_one_off_jobs
from pipeplan.planning.core.proposal import Policy, Proposal
from pipeplan.planning.corrosion import wording
from pipeplan.planning.corrosion.line_plan import LinePlan, longest_interval_days, plan_line
from pipeplan.records import Records

_LONGEST_DIG_WINDOW_DAYS = 180.0
Plans = Sequence[LinePlan | None]  # None for a line that has had no run


def _propose(fleet: Fleet, config: CorrosionConfig) -> Proposal:
    records, today = fleet.records, day_number(fleet.records.as_of)
    plans = [
        plan_line(inspected, config, today, _digs_on_record(records, asset, config)) if inspected else None
        for asset, inspected in enumerate(inspect_line(line, config) for line in lines_of(records))
    ]
    for asset, plan in enumerate(plans):
        if plan:
            plan.line.warnings.extend(_unplaced_digs(records, asset, plan, config))
    named = [(name, plan) for name, plan in zip(records.assets["asset_id"], plans, strict=True) if plan]
    longest, inspected_day = longest_interval_days(config), _each(plans, lambda plan: plan.inspected_day)
    has_run = ~np.isnan(inspected_day)
    anchor = np.where(has_run, inspected_day, fleet.first_planned_day)
    # A cap of the config's is left to the rules, which say so when it binds.
    allowed = _each(plans, lambda plan: plan.interval_days)
    interval = np.fmin(allowed, longest + bool(config.max_interval_days))
    flags = (
        Flag("no_inspection", "", ~has_run),
        Flag("assumed_growth", "", _each(plans, lambda plan: not plan.line.growth.is_measured) == 1),
        Flag(
            "check_tallies", "See the run's warnings.", _each(plans, lambda plan: len(plan.line.warnings)) > 0
        ),
    )
    failure_cost = fleet.resolve("failure_cost", None, config.failure_cost).values
    return Proposal(
        anchor,
        interval,
        pd.Series([wording.inspection_reason(plan, config) for plan in plans]),
        summary=pd.Series([wording.inspection_summary(plan, config) for plan in plans]),
        due_day=np.where(has_run, anchor + interval, anchor),
        deadline_day=None if config.max_interval_days else inspected_day + np.floor(longest),
        job_cost=fleet.resolve("inspection_cost", None, config.inspection_cost).values,
        failure_cost=failure_cost,
        flags=flags,
        figures=tuple(figure for name, plan in named for figure in wording.figures(name, plan)),
        warnings=tuple(
            f"In-line inspection of {name}: {text}" for name, plan in named for text in plan.line.warnings
        ),
        defects=pd.concat([plan.defects.assign(asset_id=name) for name, plan in named]) if named else None,
        second_action=_digs(fleet, config, plans, flags, failure_cost),
    )


def _each(plans: Plans, figure: Callable[[LinePlan], float]) -> Floats:
    return np.array([figure(plan) if plan else np.nan for plan in plans], dtype=float)


def _digs_on_record(
    records: Records, asset: int, config: CorrosionConfig
) -> Callable[[pd.Series], Bools] | None:
    """Build the test of whether the log has closed the digs with some keys; None if it has closed none."""
    work = records.maintenance
    closed = work["job_id"][(work["asset"] == asset) & (work["action"] == config.dig_action)].dropna()

    def is_done(keys: pd.Series) -> Bools:
        asset_ids, actions = (
            pd.Series(text, index=keys.index)
            for text in (records.assets["asset_id"].iloc[asset], config.dig_action)
        )
        return one_off_job_ids(asset_ids, actions, keys).isin(closed).to_numpy(dtype=bool)

    return is_done if len(closed) else None


def _unplaced_digs(records: Records, asset: int, plan: LinePlan, config: CorrosionConfig) -> Iterator[str]:
    """Warn of digs in the log since the last run that neither a job's id nor a recorded repair places."""
    work, last = records.maintenance, plan.line.history.runs[-1]
    digs = work[(work["asset"] == asset) & (work["action"] == config.dig_action)]
    digs = digs[to_days(digs["done_on"]) > last.day]
    logged = digs["job_id"].nunique() + digs["job_id"].isna().sum()
    placed = plan.closed_digs + sum(len(repairs.start) for _, repairs in last.recorded_repairs)
    if logged > placed:
        yield (
            f"{logged - placed:,} of its digs in maintenance have no job_id of a planned dig, so they mend "
            "nothing; add it, or a repair_start and a repair_end in features"
        )


def _digs(
    fleet: Fleet, config: CorrosionConfig, plans: Plans, flags: Sequence[Flag], failure_cost: Floats
) -> Proposal:
    """Propose each line's most urgent dig as its row of the plan, and all its digs as that row's jobs."""
    records, count = fleet.records, len(fleet)

    def of_first(days: Callable[[LinePlan], Floats]) -> Floats:
        return _each(
            plans, lambda plan: days(plan)[plan.digs["defect"].iloc[0]] if len(plan.digs) else np.inf
        )

    due = of_first(lambda plan: plan.due_day)
    # A recorded dig moves the anchor, and so frees the row of its published date.
    anchor = np.fmax(
        records.latest(records.features, "inspected_on"), records.last_work_day([config.dig_action])
    )
    anchor = np.where(np.isnan(anchor), fleet.first_planned_day, anchor)
    interval = np.maximum(due - anchor, 1)
    with np.errstate(invalid="ignore"):
        low, high = (of_first(lambda plan: plan.limit_days[side]) - due + interval for side in (0, 1))  # noqa: B023
    jobs = list(_jobs(plans))
    return Proposal(
        anchor,
        interval,
        pd.Series([wording.dig_reason(plan, config) for plan in plans]),
        summary=pd.Series([wording.dig_summary(plan, config) for plan in plans]),
        action=config.dig_action,
        due_day=due,
        deadline_day=due,
        repeat_days=np.full(count, np.inf),
        longest_tolerance_days=np.full(count, _LONGEST_DIG_WINDOW_DAYS),
        job_cost=fleet.resolve("repair_cost", None, config.dig_cost).values,
        job_hours=np.full(count, config.dig_hours or np.nan),
        failure_cost=failure_cost,
        interval_limits=(low, high),
        flags=(
            Flag("past_limit", "", _each(plans, lambda plan: plan.defects["past_limit"].any()) == 1),
            *flags,
        ),
        one_off_jobs=pack_one_off_jobs(pd.concat(jobs), count) if jobs else None,
    )


def _jobs(plans: Plans) -> Iterator[pd.DataFrame]:
    for asset, plan in enumerate(plans):
        if plan and len(plan.digs):
            yield plan.digs.assign(
                asset=asset, deadline_on=plan.digs["due_on"], description=wording.dig_descriptions(plan)
            )


POLICY = Policy(_propose, fits=(), by_condition=True)
