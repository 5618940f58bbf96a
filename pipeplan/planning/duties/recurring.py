"""The next visit that a duty demands of each asset in service."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.days import day_number, to_days
from pipeplan.models.duty_deadlines import next_visit, year_of
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.sentences import choose, day, join, number, sentence, to_series
from pipeplan.planning.duties.visits import DutyVisits
from pipeplan.planning.rules.demands import DUTY

_GRACE_DAYS = 90  # by default; or the time between visits, if that is shorter
_WINDOW = 0.1


def duty_demands(visits: DutyVisits, fleet: Fleet) -> pd.DataFrame:
    """Build one duty's demands, with `rule` and `last_done_on`. `visits` are of the fleet's records."""
    rule, last, name, count = visits.rule, visits.last, visits.name, len(visits)
    coming, no_record = next_visit(rule, last), np.isnan(last.day)
    # The grace period counts from the first night with this duty, or it would recede.
    since = np.fmin(fleet.published(name).numbers("duty_from"), day_number(fleet.records.as_of))
    since = np.fmax(since[visits.chosen], to_days(visits.assets["installed_on"]))
    grace = visits.setting("grace_days", np.fmin)
    grace = np.where(np.isnan(grace), np.minimum(_GRACE_DAYS, np.floor(rule.period_days)), grace)
    deadline = np.where(no_record, since + grace, coming.deadline)
    first_due = deadline - np.minimum(rule.margin_days, grace // 4)

    words = visits.rule_words()
    unvisited = sentence(
        "No visit is on record, so it is not compliant; its grace period ends on {deadline}.",
        deadline=day(deadline),
    )
    owed = (last.owed > 0) & (year_of(deadline) == year_of(last.day))
    visited = sentence(
        "The last visit was on {last}{owed}, so the deadline is {deadline}.",
        last=day(last.day),
        owed=choose(owed, sentence(", and that year needs {owed} more", owed=number(last.owed))),
        deadline=day(deadline),
    )
    reason = join(f"The duty {name} is due ", words, ". ", choose(no_record, unvisited, visited))
    summary = choose(
        no_record,
        sentence("no visit is on record, and the grace period ends on {deadline}", deadline=day(deadline)),
        join("required by ", day(deadline), "; the rule is ", words),
    )
    return pd.DataFrame(
        {
            "asset_id": visits.assets["asset_id"],
            "action": to_series(name, count),
            "policy": to_series(DUTY, count),
            "summary": to_series(summary, count),
            "reason": to_series(reason, count),
            "rule": to_series(words, count),
            "no_record": no_record,
            "unknown_grade": False,
            "anchored_on": np.where(no_record, since, last.day),
            "due_on": np.where(no_record, first_due, coming.due),
            "deadline_on": deadline,
            "tolerance_days": _WINDOW
            * np.where(no_record, np.minimum(grace, rule.period_days), rule.period_days),
            "period_days": rule.period_days,
            "job_cost": _job_cost(visits, fleet),
            "job_hours": _job_hours(visits, fleet),
            **asdict(rule),
            "last_visit_on": last.day,
            "visits_owed": last.owed,
            "useful_from": coming.earliest,
            "duty_from": since,
        }
    )


def _job_cost(visits: DutyVisits, fleet: Fleet) -> Floats:
    """Take a visit's cost from the asset, else from the history, else from the config."""
    key = f"{visits.name}_cost"
    recorded = fleet.resolve(key, key, None).values[visits.chosen]
    return np.where(np.isnan(recorded), visits.setting("job_cost", np.fmax), recorded)


def _job_hours(visits: DutyVisits, fleet: Fleet) -> Floats:
    """Take a visit's hours from the config, else from the history."""
    fixed = visits.setting("job_hours", np.fmax)
    by_length = visits.setting("job_hours_per_km", np.fmax) * visits.assets["length_m"].to_numpy() / 1000
    stated = np.nansum([fixed, by_length], axis=0)
    return np.where(
        stated > 0, stated, fleet.resolve(None, f"{visits.name}_hours", None).values[visits.chosen]
    )
