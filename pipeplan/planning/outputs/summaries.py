"""Summarise a partition's fits and dates: the next ten years, and warnings."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.fitting.core.causes import UNSEEN_CAUSE
from pipeplan.fitting.core.evidence import FEW_FAILURES
from pipeplan.fitting.core.stated_life import STATED_LIFE_CONFLICT
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.core.group_in_service import GroupInService
from pipeplan.planning.core.one_off_jobs import unpack_one_off_jobs
from pipeplan.planning.outputs.forecast import PlannedWork, forecast
from pipeplan.planning.outputs.misfit import MISFIT_WORDS, misfit_of

_WORK_COLUMNS = ["repeat_days", "job_cost", "repeat_cost"]
_GROUPS_NAMED = 10
_CANCELLED = "Jobs that were overdue or due within a year, and on the latest records have no date"
_WARNINGS = {
    "past_limit": "Jobs due at once, as a reading is past its limit",
    "no_limit": "Jobs whose reading has no limit in the register",
    "stale_readings": "Assets whose readings are stale",
    "no_readings": "Assets with a limit and no reading of it since their last repair",
    "no_fit": "Jobs with no fitted model",
    "stale_fit": "Jobs dated by another fit, because the latest refit failed",
    STATED_LIFE_CONFLICT: "Jobs whose life, as the config states it, is in conflict with the records",
    UNSEEN_CAUSE: "Jobs that are said to remove a cause which no recorded failure has",
    FEW_FAILURES: "Jobs planned from too few failures to be sure of the model",
    "present_interval": "Jobs that keep their present interval, as the records cannot yet show a better one",
    "upper_limit": "Jobs planned from the upper limit of the failure rate, as the records cannot yet fix it",
    "old_counts": "Jobs planned from counts that are two or more years old",
    "no_counts": "Jobs on assets with no counts, planned at their fleet's rate",
    "prior_conflict": "Jobs whose prior is in conflict with the records",
    "hold_past_cap": "Jobs with a hold that runs past their limit",
    "no_record": "Jobs under a limit with no such work in the maintenance log, which may be overdue already",
    "beyond_ages_seen": "Jobs due within a year at an age beyond those that the fit has seen",
}


def ten_year_forecast(
    in_service: GroupInService, rows: pd.DataFrame | None, failure_cost: Floats
) -> pd.DataFrame:
    """Forecast a group's next ten years from the partition's plan `rows`; None if the class has no policy."""
    work = []
    if rows is not None:
        ids = pd.Index(in_service.identity["asset_id"])
        own = rows.loc[
            rows["group_name"] == in_service.group.name, ["asset_id", "action", "due_on", *_WORK_COLUMNS]
        ]
        for action, jobs in own.groupby("action"):
            figures = np.full((4, len(in_service)), np.nan)
            figures[:, ids.get_indexer(jobs["asset_id"])] = [
                to_days(jobs["due_on"]),
                *jobs[_WORK_COLUMNS].to_numpy().T,
            ]
            due_day, repeat_days, job_cost, repeat_cost = figures
            renews = np.full(len(in_service), action in in_service.asset_class.renewing_actions)
            work.append(
                PlannedWork(due_day, repeat_days, repeat_cost, failure_cost, renews, job_cost - repeat_cost)
            )
    if not work:  # its failures have a cost all the same
        never = np.full(len(in_service), np.nan)
        work.append(PlannedWork(never, never, never, failure_cost, np.zeros(len(in_service), dtype=bool)))
    years = forecast(
        in_service.risk_outlook,
        in_service.renews_on_failure,
        work,
        in_service.group.records.as_of,
        in_service.overhauled,
    )
    if rows is not None and (own := rows[rows["one_off_jobs"].notna()]).size:
        _add_later_one_off_jobs(years, own[own["group_name"] == in_service.group.name])
    return years.assign(group_name=in_service.group.name)


def _add_later_one_off_jobs(years: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Count each row's one-off jobs after its first, which the row itself stands for."""
    jobs = unpack_one_off_jobs(rows["one_off_jobs"])
    jobs = jobs[jobs.index.duplicated()]
    starts = to_days(years["starts_on"])
    year = np.searchsorted(np.append(starts[1:], starts[-1] + DAYS_PER_YEAR), jobs["due_on"], "right")
    cost = np.where(jobs["job_cost"].isna(), rows["job_cost"][jobs.index], jobs["job_cost"])
    for name, amounts in (("jobs", None), ("work_cost", np.nan_to_num(cost))):
        years[name] += np.bincount(year, amounts, len(years) + 1)[: len(years)]


def plan_warnings(class_name: str, plan: pd.DataFrame, today: float) -> Iterator[str]:
    """Yield a line for each kind of trouble in each group of a partition's plan."""
    # Every distant date is an extrapolation, which its flag says; only a near one needs attention.
    is_near = to_days(plan["due_on"]) < today + DAYS_PER_YEAR
    raised_anywhere = " ".join(plan["flags"].dropna().unique())
    troubles = {
        words: plan["flags"].str.contains(flag, regex=False) & (is_near | (flag != "beyond_ages_seen"))
        for flag, words in _WARNINGS.items()
        if flag in raised_anywhere
    }
    was_near = to_days(plan["previous_due_on"]) < today + DAYS_PER_YEAR
    troubles[_CANCELLED] = plan["change"].isin(["refit", "records"]) & was_near & plan["due_on"].isna()
    for words, raised in troubles.items():
        for group, count in plan["group_name"][raised].value_counts().sort_index().items():
            yield f"{words}: {count:,} in {group_label(class_name, str(group))}"


def misfit_warnings(class_name: str, groups: Sequence[FittedGroup]) -> Iterator[str]:
    """Yield a line for each misfit, whether or not any job is planned from it."""
    for group in groups:
        for found in filter(None, map(misfit_of, group.fits.values())):
            yield _misfit_opening(class_name, group.name) + found


def misfits_in(warnings: str, class_name: str, group_name: str) -> list[str]:
    """Read what was said of a group's misfits back from the stored lines of `misfit_warnings`."""
    opening = _misfit_opening(class_name, group_name)
    return [line.removeprefix(opening) for line in warnings.splitlines() if line.startswith(opening)]


def _misfit_opening(class_name: str, group_name: str) -> str:
    return f"{MISFIT_WORDS}: in {' '.join(group_label(class_name, group_name).split())}, "


def group_label(asset_class: str, group: str) -> str:
    """Name a group for messages: "class (group)", or the class alone if it has no groups."""
    return asset_class if group == "all" else f"{asset_class} ({group})"


def merged_warnings(lines: Iterable[str]) -> Iterator[str]:
    """Merge the `plan_warnings` of all partitions into one sentence for each kind of trouble."""
    places: dict[str, list[str]] = {}
    for line in lines:
        words, _, place = line.partition(": ")
        places.setdefault(words, []).append(place)
    # A misfit comes first, as a summary shows only so many warnings.
    for words, found in sorted(places.items(), key=lambda item: item[0] != MISFIT_WORDS):
        rest = found[_GROUPS_NAMED:]
        more = f", and some in {len(rest):,} more" if rest else ""
        separator = "; " if words == MISFIT_WORDS else ", "
        yield f"{words}: {separator.join(found[:_GROUPS_NAMED])}{more}."
