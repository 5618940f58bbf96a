"""The jobs that a plan row brings in place of a recurring one, such as a line's digs or open findings.

They are stored with the row, as JSON in its column `one_off_jobs`.
"""

import json

import numpy as np
import pandas as pd

from pipeplan.days import to_dates, to_days

_TEXT = "string[pyarrow]"
_DATES = ("due_on", "deadline_on")
_TYPES = {"job_key": _TEXT, "description": _TEXT, "job_cost": "float64", "job_hours": "float64"}


def pack_one_off_jobs(jobs: pd.DataFrame, count: int) -> pd.Series:
    """Write the `one_off_jobs` of each of `count` assets; null for an asset that has none.

    `jobs` has `asset`, a position; `job_key`, a text that is unique within the asset and the same from night
    to night; and `due_on` as a day number. It may have `deadline_on`, `description`, `job_cost` and
    `job_hours`. A job takes the last two from its plan row if it has none.
    """
    rows = jobs.reindex(columns=["asset", *_DATES, *_TYPES]).astype(_TYPES)
    if rows.duplicated(["asset", "job_key"]).any() or (rows["job_key"].fillna("") == "").any():
        raise ValueError("Each one-off job of an asset needs a job_key of its own.")
    rows = rows.sort_values(["asset", "due_on", "job_key"], ignore_index=True)
    for name in _DATES:
        rows[name] = pd.Series(to_dates(np.floor(rows[name].to_numpy(dtype=float)))).dt.strftime("%Y-%m-%d")
    listed: dict[int, list[dict[str, object]]] = {}
    for job in rows.to_dict("records"):
        asset = int(job.pop("asset"))
        listed.setdefault(asset, []).append({str(name): cell for name, cell in job.items() if pd.notna(cell)})
    texts = {asset: json.dumps(own, ensure_ascii=False) for asset, own in listed.items()}
    return pd.Series(texts, dtype=_TEXT).reindex(pd.RangeIndex(count))


def unpack_one_off_jobs(texts: pd.Series) -> pd.DataFrame:
    """List the jobs in a column of `one_off_jobs`, each under its row's index, with dates as day numbers."""
    listed = [(row, job) for row, text in texts.dropna().items() for job in json.loads(text)]
    jobs = pd.DataFrame(
        [job for _, job in listed],
        index=pd.Index([row for row, _ in listed], dtype=texts.index.dtype),
        columns=[*_DATES, *_TYPES],
    )
    return jobs.astype(_TYPES).assign(**{name: to_days(pd.to_datetime(jobs[name])) for name in _DATES})
