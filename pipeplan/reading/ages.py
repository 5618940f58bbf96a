"""Turn a register's column of ages into install dates."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.config.ages import AgeColumn
from pipeplan.config.sources import Source
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.reading.formats.raw_table import RawTable
from pipeplan.reading.parsing.cells import distinct
from pipeplan.reading.parsing.column_mapping import absent_column, locate
from pipeplan.reading.parsing.numbers import is_missing, read_both_ways
from pipeplan.reading.spelling import header_key, quoted

DAYS_PER_UNIT = {"years": DAYS_PER_YEAR, "months": DAYS_PER_YEAR / 12, "days": 1.0}
_OLDEST_DAYS = 200 * DAYS_PER_YEAR
Chunks = Callable[[], Iterator[RawTable]]


def with_install_dates(chunks: Chunks, source: Source) -> Chunks:
    """Wrap a reader of chunks, so that each has an installed_on if the source gives an `age`."""
    if (age := source.age) is None:
        return chunks
    return lambda: (_dated(chunk, age, source) for chunk in chunks())


def _dated(chunk: RawTable, age: AgeColumn, source: Source) -> RawTable:
    position = locate(chunk, age.column)
    if position is None:
        raise absent_column(chunk, age.column, "Correct age.column in its source.")
    found = distinct(chunk.cells.iloc[:, position])
    by_mark = read_both_ways(found).by_mark
    # Only an age in days reaches the thousands: in any other, 1,250 has a decimal mark.
    either = (np.fmax if age.unit == "days" else np.fmin)(by_mark["."], by_mark[","])
    days = by_mark.get(source.setting("decimal", "installed_on"), either) * DAYS_PER_UNIT[age.unit]
    missing = is_missing(found, source.setting("missing", "installed_on") or ())
    usable = (days >= 0) & (days <= _OLDEST_DAYS) & ~missing
    installed = np.datetime64(age.on) - np.ceil(np.where(usable, days, 0)).astype("timedelta64[D]")
    cells = chunk.cells.loc[:, [header_key(header) != "installed_on" for header in chunk.cells.columns]]
    dates = pd.array(np.where(usable, installed.astype(str), "")[found.codes], dtype="string[pyarrow]")
    warnings = chunk.warnings
    if (wrong := ~usable & ~missing).any():
        row, cell = found.first(wrong, chunk.row_numbers)
        warnings += (
            f"{chunk.origin}, column {age.column}, row {row}: {quoted(cell)} is not an age in {age.unit}. "
            f"{wrong[found.codes].sum():,} such asset(s) were kept with no install date.",
        )
    return replace(chunk, cells=cells.assign(installed_on=dates), warnings=warnings)
