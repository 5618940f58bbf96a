"""The interval at which an operator does some work today: the config's, or the habit that its log shows."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pipeplan.config.policies.base import PolicyConfig
from pipeplan.days import ASSET_STRIDE, day_number, to_days
from pipeplan.fitting.core.nonparametric import kaplan_meier
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.fitting.costs import follows_a_failure
from pipeplan.planning.core.sentences import Text, sentence
from pipeplan.records import Records

PRESENT_INTERVAL = "present_interval"  # the flag of a date that rests on it
_FEWEST_GAPS = 3
# Habits change, so only each asset's latest spells count.
_LATEST_SPELLS = 4
# Orders this close together are one job.
_SAME_JOB_DAYS = 3


@dataclass(frozen=True)
class PresentInterval:
    days: float  # on the calendar, or on the clock of the log that it was read from
    source: str  # "the config" or "the log"


def present_interval(records: Records, config: PolicyConfig) -> PresentInterval | None:
    """The config's `current_interval_days`, or else the usual time between jobs, if there is one."""
    if config.current_interval_days:
        return PresentInterval(config.current_interval_days, "the config")
    days = usual_gap(records, {config.action, *config.restarted_by}, config.restarting_actions)
    return PresentInterval(days, "the log") if days else None


def present_sentence(span: Text, source: str) -> Text:
    """Write the closing clause of a reason: the present interval is kept, and where it came from."""
    return sentence(", so the present interval of {span} (from {source}) is kept.", span=span, source=source)


def present_cause(why: Text, span: Text) -> Text:
    """Write the summary's clause for a date that keeps the present interval."""
    return sentence("the present interval of {span} is kept; {why}", why=why, span=span)


def usual_gap(records: Records, actions: Collection[str], restarting: Collection[str]) -> float | None:
    """The Kaplan–Meier median of the days until the next planned job of these `actions`.

    A failure, other `restarting` work or the end of the log cuts a spell short. So a few early replacements
    in a fleet that is otherwise left alone are no habit.
    """
    assets, work = records.assets, records.maintenance
    planned = work["action"].isin(list(actions)).to_numpy() & ~follows_a_failure(records)
    if planned.sum() < _FEWEST_GAPS:
        return None
    restarts = planned | work["action"].isin(list(restarting)).to_numpy()
    failures = records.failures[records.failures["kind"].isin(FAILED_KINDS)]
    installed, everyone = to_days(assets["installed_on"]), np.arange(len(assets))
    # A spell from an installation before the log may have ended unrecorded.
    installed[installed < to_days(assets["observed_from"])] = np.nan
    ends = np.fmin(to_days(assets["retired_on"]), day_number(records.as_of))
    asset = np.concatenate([work["asset"][restarts], failures["asset"], everyone, everyone]).astype(int)
    day = np.concatenate(
        [to_days(work["done_on"])[restarts], to_days(failures["failed_on"]), installed, ends]
    )
    is_job = np.append(planned[restarts], np.zeros(len(day) - restarts.sum(), dtype=bool))
    order = np.argsort(asset * ASSET_STRIDE + day, kind="stable")[: np.count_nonzero(~np.isnan(day))]
    asset, day, is_job = asset[order], day[order], is_job[order]
    spell = np.flatnonzero((np.diff(asset) == 0) & (np.diff(day) > _SAME_JOB_DAYS))
    later = np.searchsorted(asset[spell], asset[spell], side="right") - np.arange(len(spell))
    spell = spell[later <= _LATEST_SPELLS]
    between_jobs = spell[is_job[spell]]
    # The first job on record says when the log began, as much as what the habit is.
    spell = between_jobs if is_job[between_jobs + 1].sum() >= _FEWEST_GAPS else spell
    gaps, ended = np.diff(day)[spell], is_job[spell + 1]
    if ended.sum() < _FEWEST_GAPS:
        return None
    curve = kaplan_meier(gaps, ended, at=np.unique(gaps[ended]))
    reached = curve.ages[curve.estimate <= 0.5]
    return float(reached[0]) if len(reached) else None
