"""Read a maintenance row's action from its `job_id`, where the action is blank or worded otherwise."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pipeplan.job_ids import actions_of, is_job_id
from pipeplan.reading.parsing.cells import ParsedColumn
from pipeplan.reading.parsing.column_mapping import SourceField
from pipeplan.tables import DTYPES

# A row that states one of these keeps it, whatever job it closes: the asset's age depends on it.
_RENEWING = ["overhaul", "replacement"]


def with_actions_of_jobs(
    parsed: Mapping[str, ParsedColumn], fields: Sequence[SourceField], origin: str
) -> dict[str, ParsedColumn]:
    """Give each row the action of the job that it closes. Numbers from another system change nothing."""
    if not {"job_id", "asset_id", "action"} <= parsed.keys():
        return dict(parsed)
    written, asset_ids, stated = (
        pd.Series(parsed[name].values, dtype=DTYPES["text"]) for name in ("job_id", "asset_id", "action")
    )
    ids = written.str.upper()
    known = next(field.column.choices for field in fields if field.column.name == "action")
    of_job = actions_of(ids, asset_ids, known)
    closes, keeps = of_job.notna(), stated.isin(_RENEWING)
    doubts = {
        "is no job of that asset, so it closes nothing": is_job_id(ids) & asset_ids.notna() & ~closes,
        "is a job of another action than the row states, and the job's is taken": (stated != of_job) & ~keeps,
    }
    warnings = [
        f"{origin}: the job_id {ids[rows].iloc[0]} {words} ({rows.sum():,} such row(s))."
        for words, marked in doubts.items()
        if (rows := marked.fillna(False).astype(bool)).any()
    ]
    action = parsed["action"]
    return {
        **parsed,
        "job_id": replace(parsed["job_id"], values=written.mask(closes, ids).array),
        "action": replace(
            action,
            values=stated.mask(closes & ~keeps, of_job).array,
            unreadable=action.unreadable & ~closes.to_numpy(),
            warnings=(*action.warnings, *warnings),
        ),
    }
