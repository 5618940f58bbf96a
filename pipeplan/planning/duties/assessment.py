"""Assess a partition's duties and findings: their demands, present compliance and history."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools
from pipeplan.config.duties import ClassDuties
from pipeplan.days import day_number, to_dates, to_days
from pipeplan.ingest.duty_scope import applies_to
from pipeplan.planning.core.fleet import FittedGroup, Fleet
from pipeplan.planning.core.sentences import choose, number, sentence, to_series
from pipeplan.planning.duties.findings import dated_findings, finding_demands
from pipeplan.planning.duties.history import repair_history, visit_history
from pipeplan.planning.duties.recurring import duty_demands
from pipeplan.planning.duties.visits import DutyVisits
from pipeplan.planning.rules.demands import DEMAND_COLUMNS
from pipeplan.records import Records

_DATES = ("last_done_on", "found_on", "due_on", "deadline_on")


@dataclass(frozen=True)
class DutyAssessment:
    """What the duties and findings of some groups come to."""

    settings: ClassDuties
    demands: pd.DataFrame  # see `rules.demands`
    compliance: Sequence[pd.DataFrame]  # results.COMPLIANCE
    years: Sequence[pd.DataFrame]  # results.COMPLIANCE_YEARS


def may_have_demands(records: Records, duties: ClassDuties) -> Bools:
    """Mark the assets that are under a duty or have had a finding."""
    found = np.bincount(records.findings["asset"], minlength=len(records)) > 0
    return np.logical_or.reduce([found, *(applies_to(duty, records.assets) for duty in duties.duties)])


def assess_duties(
    groups: Sequence[FittedGroup], fleets: Sequence[Fleet], duties: ClassDuties
) -> DutyAssessment:
    """Assess whole `groups` for the history, and their `fleets` in service, on the calendar, for the rest."""
    demands, compliance, years = [], [], []
    planned_from: dict[str, float] = {}
    for fleet in fleets:
        own = []
        for name, entries in duties.by_name().items():
            if len(visits := DutyVisits.of(entries, fleet.records)):
                demands.append(rows := duty_demands(visits, fleet))
                own.append(rows.rename(columns={"action": "duty", "last_visit_on": "last_done_on"}))
                planned_from[name] = rows["duty_from"].min()
        if fleet.records.findings["repaired_on"].isna().any():
            findings = dated_findings(fleet.records, duties.findings)
            still_open = findings[findings["repaired_on"].isna()].reset_index(drop=True)
            if len(still_open):
                demands.append(finding_demands(still_open, fleet, duties.findings))
                own.append(_finding_compliance(still_open, duties.findings.action))
        compliance += [_compliance(rows, fleet.groups[0].name) for rows in own]
    for group in groups:
        years += [rows.assign(group_name=group.name) for rows in _years(group.records, duties, planned_from)]
    columns = list(DEMAND_COLUMNS)
    filled = [rows.reindex(columns=columns).astype({"one_off_jobs": "string[pyarrow]"}) for rows in demands]
    return DutyAssessment(
        duties,
        pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns),
        compliance,
        years,
    )


def _years(records: Records, duties: ClassDuties, planned_from: dict[str, float]) -> list[pd.DataFrame]:
    years: list[pd.DataFrame] = []
    for name, entries in duties.by_name().items():
        if len(visits := DutyVisits.of(entries, records)):
            years += visit_history(visits, planned_from.get(name, day_number(records.as_of)), records.as_of)
    if len(records.findings):
        findings, retired = dated_findings(records, duties.findings), to_days(records.assets["retired_on"])
        years.append(repair_history(findings, duties.findings.action, retired, records.as_of))
    return years


def _finding_compliance(still_open: pd.DataFrame, action: str) -> pd.DataFrame:
    allowed, count = (still_open["deadline_on"] - still_open["found_on"]).to_numpy(), len(still_open)
    rule = choose(
        allowed > 0, sentence("within {days} days of the finding", days=number(allowed, 5)), "at once"
    )
    return still_open.assign(
        duty=to_series(action, count), rule=to_series(rule, count), finding_grade=still_open["grade"]
    )


def _compliance(rows: pd.DataFrame, group_name: str) -> pd.DataFrame:
    rows = rows.reindex(columns=["asset_id", "duty", "rule", "finding_grade", "job_id", *_DATES])
    rows = rows.astype(dict.fromkeys(("finding_grade", "job_id"), "string[pyarrow]"))
    return rows.assign(group_name=group_name, **{name: to_dates(rows[name].to_numpy()) for name in _DATES})
