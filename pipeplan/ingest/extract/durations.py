"""Turn a database's TIME and INTERVAL values into numbers, in the columns that hold hours."""

from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any

from pipeplan.config.reading import ReadOptions
from pipeplan.config.units import unit_conversion
from pipeplan.reading.spelling import header_key
from pipeplan.tables import INPUT_TABLES


def duration_units(table: str, options: ReadOptions, headers: Sequence[str]) -> dict[str, timedelta]:
    """Return the headers that are read as hours, each with the unit in which the config expects it."""
    units = {
        header_key(options.header(name)): unit_conversion(name, options.units.get(name, "hours"))[0]
        for name in (column.name for column in INPUT_TABLES[table])
        if name.endswith("_hours")
    }
    return {name: timedelta(hours=units[header_key(name)]) for name in headers if header_key(name) in units}


def in_units(cell: Any, unit: timedelta) -> Any:
    """Return a duration as a number of units, and any other cell as it is."""
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    return cell / unit if isinstance(cell, timedelta) else cell
