"""Parse positions around a pipe, written as a time of day or as a number."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.reading.parsing.cells import ParsedColumn, distinct

# A workbook may put a day before the time, and AM or PM after it. Neither moves the hand.
_TIME = r"^(?:.*[ T])?([01]?\d|2[0-4]):([0-5]\d)(?::[0-5]\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?$"


def parse_clock(cells: pd.Series, parse_others: Callable[[pd.Series], ParsedColumn]) -> ParsedColumn:
    """Read `4:30` as 4.5 hours, whatever the source's units, and leave other cells to `parse_others`."""
    found = distinct(cells)
    text = pd.Series(found.text.to_pylist(), dtype=object)
    parts = text.str.extract(_TIME).astype(float)
    hours = ((parts[0] + parts[1] / 60) % 12).to_numpy()[found.codes]
    is_time = ~np.isnan(hours)
    others = parse_others(cells.astype(object).mask(is_time, "") if is_time.any() else cells)
    return replace(
        others,
        values=np.where(is_time, hours, others.values),
        complaint="is not a clock position, such as 4:30 or 4.5",
    )
