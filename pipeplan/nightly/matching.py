"""Rows of one frame found in another, without turning a million ids into Python strings."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeplan.arrays import Bools, Ints


def positions(ids: pd.Series, others: pd.Series) -> Ints:
    """Where each id is in `others`, or -1."""
    found = pc.index_in(pa.array(ids, pa.large_string()), value_set=pa.array(others, pa.large_string()))
    return np.asarray(found.fill_null(-1))


def among(ids: pd.Series, others: pd.Series) -> Bools:
    return positions(ids, others) >= 0


def job_ids(rows: pd.DataFrame) -> pd.Series:
    return rows["action"] + ":" + rows["asset_id"]
