"""Each calendar year's visits and repairs, met and missed, for an auditor."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.models.duty_deadlines import year_end, year_of
from pipeplan.planning.core.sentences import Text, choose, to_series
from pipeplan.planning.duties.visits import DutyVisits

# Without `recorded_from`, one mistyped year in the log must not add centuries of rows.
_MOST_YEARS = 30


def visit_history(visits: DutyVisits, planned_from: float, as_of: date) -> Iterator[pd.DataFrame]:
    """Yield a frame of `results.COMPLIANCE_YEARS` for each year, with a row for each asset then in service.

    The years begin with `recorded_from`, or else with the first visit or the year before `planned_from`.
    """
    rule, (first_day, last_day), count = visits.rule, visits.span, len(visits)
    asset, visit_year = visits.visited, year_of(visits.visit_day)
    late_asset, limit, ended = _late_spells(visits, as_of)
    start = max(int(np.min([*visit_year, *year_of(np.array([planned_from])) - 1])), as_of.year - _MOST_YEARS)
    if recorded_from := visits.entries[0].recorded_from:
        start = recorded_from.year
    last_year = np.full(count, np.nan)
    np.fmax.at(last_year, asset[visit_year < start], visit_year[visit_year < start])
    for year in range(start, as_of.year + 1):
        before, end = year_end(np.array([year - 1, year], dtype=float))
        done = np.bincount(asset[visit_year == year], minlength=count)
        required = np.where(
            np.isnan(rule.times_per_year),
            (last_year + rule.every_years <= year) & ~(last_day < end),
            visits.required_in(np.full(count, float(year))),
        )
        overlap = np.minimum(ended, end) - np.fmax(np.maximum(limit, before), first_day[late_asset] - 1)
        days_late = np.bincount(late_asset, np.maximum(overlap, 0), minlength=count)
        last_year[done > 0] = year
        is_over = year < as_of.year
        missed = np.maximum(required - done, 0) * is_over
        status = _status(missed + days_late, np.full(count, is_over))
        rows = pd.DataFrame(
            {
                "asset_id": visits.assets["asset_id"],
                "duty": to_series(visits.name, count),
                "year": year,
                "status": to_series(choose(np.isnan(last_year), "no_record", status), count),
                "visits_required": required,
                "visits_done": done,
                "visits_missed": missed,
                "days_late": days_late,
            }
        )
        yield rows[~(first_day > end) & ~(last_day <= before)]


def _late_spells(visits: DutyVisits, as_of: date) -> tuple[np.ndarray, Floats, Floats]:
    """List the spells past the limit between visits: the asset, the limit, and the last late day.

    One that is still open counts to the end of last year, so that no figure depends on the day of the run.
    """
    asset, day = visits.visited, visits.visit_day
    limit = visits.rule.take(asset).rolling_limit(day)
    still_open = np.fmin(visits.span[1], year_end(np.array(as_of.year - 1.0)))[asset]
    ended = np.where(np.append(asset[1:], -1)[: len(asset)] == asset, np.roll(day, -1), still_open)
    late = ended > limit
    return asset[late], limit[late], ended[late]


def repair_history(findings: pd.DataFrame, action: str, retired: Floats, as_of: date) -> pd.DataFrame:
    """Count each asset's findings by the year of their deadline. Those are rows of `dated_findings`."""
    deadline, repaired = findings["deadline_on"].to_numpy(), findings["repaired_on"].to_numpy()
    # Taking the asset out of service ends a finding as its repair does.
    closed, year = np.fmin(repaired, retired[findings["asset"]]), year_of(deadline)
    until = np.where(np.isnan(closed), year_end(np.array(as_of.year - 1.0)), closed)
    each = findings[["asset_id"]].assign(
        year=year,
        visits_required=1,
        visits_done=closed <= deadline,
        visits_missed=(closed > deadline) | (np.isnan(closed) & (year < as_of.year)),
        days_late=np.maximum(until - deadline, 0),
    )
    rows = each[year <= as_of.year].groupby(["asset_id", "year"], as_index=False).sum()
    status = _status(rows["visits_missed"].to_numpy(), rows["year"].to_numpy() < as_of.year)
    return rows.assign(duty=to_series(action, len(rows)), status=to_series(status, len(rows)))


def _status(misses: Floats, is_over: np.ndarray) -> Text:
    return choose(misses > 0, "missed", choose(is_over, "met", "open"))
