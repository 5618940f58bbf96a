"""The `age` of a register that says how old each asset is, and not when it was installed."""

from datetime import date
from typing import Literal

from pipeplan.config.section import Section


class AgeColumn(Section):
    """Where a register gives its assets' ages, and on which day they were that old."""

    column: str
    on: date
    unit: Literal["years", "months", "days"] = "years"
