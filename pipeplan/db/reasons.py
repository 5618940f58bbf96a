"""Store each of the plan's reasons once. Like assets get the same words, which are half of a plan row."""

import hashlib

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, select

from pipeplan.db.bulk import insert_frame, read_each
from pipeplan.db.result_tables import plan_reasons, plan_rows
from pipeplan.db.row_filters import among


def store_reasons(connection: Connection, reasons: pd.Series) -> np.ndarray:
    """Add the reasons that are not stored yet, and return each one's `reason_id`."""
    codes, distinct = pd.factorize(reasons.fillna(""))
    hashes = b"".join(hashlib.sha256(reason.encode()).digest()[:8] for reason in distinct.tolist())
    rows = pd.DataFrame({"reason_id": np.frombuffer(hashes, "<i8"), "reason": distinct})
    key = plan_reasons.c.reason_id
    known = read_each(connection, select(key), among(key, rows["reason_id"]))
    insert_frame(connection, plan_reasons, rows[~rows["reason_id"].isin(known["reason_id"])])
    return rows["reason_id"].to_numpy()[codes]


def delete_unused_reasons(connection: Connection) -> None:
    unused = select(plan_reasons.c.reason_id).except_(select(plan_rows.c.reason_id))
    connection.execute(delete(plan_reasons).where(plan_reasons.c.reason_id.in_(unused)))
