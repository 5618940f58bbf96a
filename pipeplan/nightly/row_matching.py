"""Match the rows of two frames by id, without turning a million ids into Python strings."""

import pandas as pd

from pipeplan.arrays import Bools
from pipeplan.ingest.store.partitions import positions


def is_in(ids: pd.Series, others: pd.Series) -> Bools:
    """Return which of `ids` occur in `others`."""
    return positions(ids, others) >= 0
