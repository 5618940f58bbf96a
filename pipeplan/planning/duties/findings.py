"""The repairs that open findings demand, each by the deadline of its grade."""

import numpy as np
import pandas as pd

from pipeplan.config.duties import FindingsConfig
from pipeplan.days import to_days
from pipeplan.ingest.duty_scope import finding_deadlines
from pipeplan.job_ids import one_off_job_ids
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.one_off_jobs import pack_one_off_jobs
from pipeplan.planning.core.sentences import choose, day, join, number, sentence, to_series
from pipeplan.planning.rules.demands import FINDING
from pipeplan.reading.spelling import fold
from pipeplan.records import Records

# A repair is planned a tenth of its time before the deadline, within these days. It is never over half.
_MARGIN_SHARE, _MARGIN_DAYS = 0.1, (4, 30)


def dated_findings(records: Records, config: FindingsConfig) -> pd.DataFrame:
    """List the findings that have a deadline, with day numbers for dates, each asset's most urgent first."""
    findings = records.findings
    deadline, unknown = finding_deadlines(findings, config)
    found = to_days(findings["found_on"])
    margin = np.minimum(np.clip(_MARGIN_SHARE * (deadline - found), *_MARGIN_DAYS), (deadline - found) / 2)
    rows = findings[["asset", "grade"]].assign(
        asset_id=records.assets["asset_id"].array.take(findings["asset"]),
        found_on=found,
        repaired_on=to_days(findings["repaired_on"]),
        due_on=deadline - np.floor(margin),
        deadline_on=deadline,
        unknown_grade=unknown,
    )
    rows = _with_jobs(rows[np.isfinite(deadline)], records, config.action)
    return rows.sort_values(["asset", "deadline_on", "found_on"], kind="stable", ignore_index=True)


def _with_jobs(findings: pd.DataFrame, records: Records, action: str) -> pd.DataFrame:
    """Give each finding its job's key and id, and take it as repaired when work is logged under that id."""
    grades = findings["grade"].fillna("").map(fold).astype("string[pyarrow]")
    rows = findings.assign(job_key=to_series(day(findings["found_on"]), len(findings)).array + (" " + grades))
    alike = ["asset", "job_key"]
    rows = rows.sort_values([*alike, "repaired_on"], ignore_index=True)
    jobs = rows[alike].assign(
        key=rows["job_key"] + " " + rows.groupby(alike).cumcount().astype("string[pyarrow]")
    )
    jobs["id"] = one_off_job_ids(rows["asset_id"], to_series(action, len(rows)), jobs["key"])
    logged = records.maintenance.dropna(subset="job_id").groupby("job_id")["done_on"].min()
    jobs["done_on"] = to_days(logged.reindex(jobs["id"]))
    # Findings of one day and grade cannot be told apart, so a repair recorded both ways closes only one.
    jobs = jobs.sort_values([*alike, "done_on"], ignore_index=True)
    return rows.assign(
        job_key=jobs["key"], job_id=jobs["id"], repaired_on=rows["repaired_on"].fillna(jobs["done_on"])
    )


def finding_demands(still_open: pd.DataFrame, fleet: Fleet, config: FindingsConfig) -> pd.DataFrame:
    """Build each asset's demand from its most urgent open finding. Those are rows of `dated_findings`."""
    by_asset = still_open.groupby("asset")
    first = still_open.drop_duplicates("asset", ignore_index=True)
    asset, count, others = first["asset"].to_numpy(), len(first), by_asset.size().to_numpy() - 1
    found, due, deadline = (first[name].to_numpy() for name in ("found_on", "due_on", "deadline_on"))
    work = fleet.records.maintenance
    logged = fleet.records.latest(
        work[work["action"].isin([config.action]) & work["job_id"].isna()], "done_on"
    )[asset]
    described = sentence(
        "Finding of {on}, {grade}", on=day(still_open["found_on"]), grade=_grade_words(still_open)
    )
    jobs = still_open.assign(description=to_series(described, len(still_open)))
    reason = join(
        sentence(
            "A finding of {grade} on {found} must be repaired by {deadline}.",
            grade=_grade_words(first),
            found=day(found),
            deadline=day(deadline),
        ),
        choose(
            first["unknown_grade"].to_numpy(), " The config lacks that grade, so it has the shortest time."
        ),
        choose(
            others > 0, sentence(" It is the most urgent of {count} open findings.", count=number(others + 1))
        ),
        choose(
            logged >= found,
            sentence(
                " Work was logged on {on}, but only repaired_on or its job_id closes a finding.",
                on=day(logged),
            ),
        ),
    )
    summary = join(
        sentence("a finding of {grade} ", grade=_grade_words(first)),
        sentence("on {found} must be repaired by {deadline}", found=day(found), deadline=day(deadline)),
        choose(others > 0, sentence("; {count} are open", count=number(others + 1))),
    )
    return pd.DataFrame(
        {
            "asset_id": first["asset_id"],
            "action": to_series(config.action, count),
            "policy": to_series(FINDING, count),
            "summary": to_series(summary, count),
            "reason": to_series(reason, count),
            "no_record": False,
            "unknown_grade": by_asset["unknown_grade"].any().to_numpy(),
            "anchored_on": found,
            "due_on": by_asset["due_on"].min().to_numpy(),
            "deadline_on": deadline,
            "tolerance_days": deadline - due,
            "job_cost": fleet.resolve(f"{config.action}_cost", None, config.job_cost).values[asset],
            "job_hours": config.job_hours or np.nan,
            "useful_from": found,
            "duty_from": found,
            "one_off_jobs": pack_one_off_jobs(jobs, len(fleet)).array.take(asset),
        }
    )


def _grade_words(findings: pd.DataFrame) -> pd.Series:
    return ("grade " + findings["grade"]).fillna("no grade")
