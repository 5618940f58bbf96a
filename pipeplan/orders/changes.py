"""Compare the published jobs with the orders that their readers already have."""

from datetime import date

import numpy as np
import pandas as pd

from pipeplan.tables import DTYPES

TEXT = DTYPES["text"]
# An order has moved when one of these differs.
BOOKING = ["scheduled_on", "finishes_on", "base", "crew"]
_ORDER = ["job_id", "asset_id", "asset_class", "action", *BOOKING]


def latest_versions(ledger: pd.DataFrame) -> pd.DataFrame:
    return ledger.drop_duplicates("job_id", keep="last")


def known_orders(ledger: pd.DataFrame, earlier_jobs: pd.DataFrame) -> pd.DataFrame:
    """List the orders that a reader holds as open: those of the ledger, and else those of `earlier_jobs`."""
    latest = latest_versions(ledger)
    parts = [
        latest[latest["state"] == "issued"],
        earlier_jobs[~earlier_jobs["job_id"].isin(latest["job_id"])],
    ]
    return stack([part[_ORDER] for part in parts])


def compare(
    known: pd.DataFrame, jobs: pd.DataFrame, endings: pd.DataFrame, as_of: date, until: date
) -> pd.DataFrame:
    """List what is `new`, `moved`, `cancelled` or `done`, with the job's columns and a `change_reason`.

    Only jobs that start by `until` are new. An order that is known is followed wherever its job goes.
    `endings` says how the jobs that are gone ended, and as `anchored_on` when such work was last recorded.
    """
    dated = jobs[jobs["scheduled_on"].notna()]
    is_known = dated["job_id"].isin(known["job_id"])
    new = dated[~is_known & (dated["scheduled_on"] <= pd.Timestamp(until))].assign(change="new")

    after = dated[is_known].reset_index(drop=True)
    before = known.set_index("job_id").loc[after["job_id"]].reset_index()
    why_moved = after["move_reason"].fillna("Its due date moved.") + (" " + after["note"]).fillna("")
    reason = np.select(
        [differs(before, after, ["scheduled_on"]), differs(before, after, ["base", "crew"])],
        [why_moved, "It has another crew."],
        "Its last day has changed.",
    )
    moved = after.assign(change="moved", previous_scheduled_on=before["scheduled_on"], change_reason=reason)
    moved = moved[differs(before, after, BOOKING)]

    gone = known[~known["job_id"].isin(dated["job_id"])]
    rows = stack([new, moved, _ended(gone, jobs, endings, as_of)])
    rows = rows.astype({"change": TEXT, "change_reason": TEXT, "crew": "Int64"})
    return rows.sort_values(["scheduled_on", "asset_id", "job_id"], ignore_index=True)


def differs(first: pd.DataFrame, second: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Mark the rows of two equally long frames that differ in these columns. Nulls equal each other."""
    unequal = np.zeros(len(first), dtype=bool)
    for name in columns:
        one, other = (rows[name].reset_index(drop=True) for rows in (first, second))
        same = (one == other).fillna(False) | (one.isna() & other.isna())
        unequal |= ~same.to_numpy(dtype=bool)
    return unequal


def stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate frames, each column keeping the type that it has in the first frame that holds it."""
    types = {name: kind for frame in reversed(frames) for name, kind in frame.dtypes.items()}
    types = {name: "Int64" if kind == "int64" else kind for name, kind in types.items()}
    return pd.concat(
        [frame.reindex(columns=list(types)).astype(types) for frame in frames], ignore_index=True
    )


def _ended(gone: pd.DataFrame, jobs: pd.DataFrame, endings: pd.DataFrame, as_of: date) -> pd.DataFrame:
    """Say of each order whose job has ended, or has lost its day, whether it is done or cancelled."""
    rows = gone.merge(jobs[["job_id", "note"]], how="left", on="job_id")
    rows = rows.merge(endings[~endings["job_id"].isin(jobs["job_id"])], how="left", on="job_id")
    # Work that was recorded ahead of its order's day, and not under its id, leaves an order to call off.
    has_come = (rows["scheduled_on"] < pd.Timestamp(as_of)) | (rows["scheduled_on"] <= rows["anchored_on"])
    is_done = rows["ended_as"].isin(["closed"]) | (rows["ended_as"].isin(["done"]) & has_come)
    reason = rows["end_reason"].fillna(rows["note"]).fillna("The plan no longer has this job.")
    return rows[_ORDER].assign(change=np.where(is_done, "done", "cancelled"), change_reason=reason)
