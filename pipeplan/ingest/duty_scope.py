"""Find the assets that a duty applies to, and the time that a finding's grade allows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.config.duties import DutyConfig, FindingsConfig
from pipeplan.config.reading import Value
from pipeplan.days import to_days
from pipeplan.ingest.spelling import as_text
from pipeplan.models.duty_deadlines import add_months
from pipeplan.reading.spelling import fold


def in_classes(duty: DutyConfig, assets: pd.DataFrame) -> Bools:
    names = [name for name in assets["asset_class"].unique() if duty.covers_class(name)]
    return assets["asset_class"].isin(names).to_numpy(dtype=bool)


def applies_to(duty: DutyConfig, assets: pd.DataFrame) -> Bools:
    """Mark the assets that have one of the duty's classes, and one of its values in each `where` column."""
    chosen = in_classes(duty, assets)
    for name, values in duty.where.items():
        chosen = chosen & has_value(assets, name, values)
    return chosen


def has_value(rows: pd.DataFrame, name: str, values: Iterable[Value]) -> Bools:
    """Mark the rows with one of these values, whatever its case, spacing or type. "" is an empty cell."""
    wanted = {fold(f"{value:.15g}" if isinstance(value, float) else str(value)) for value in values}
    codes, found = pd.factorize(as_text(rows[name]))
    return np.array([fold(text) in wanted for text in (*found, "")])[codes]


def finding_deadlines(findings: pd.DataFrame, config: FindingsConfig) -> tuple[Floats, Bools]:
    """Find each finding's deadline (NaN for none), and mark those whose grade the config lacks.

    An unknown grade gets the earliest deadline of any grade, or the day it was found if no grade has one.
    """
    found = to_days(findings["found_on"])
    by_grade = {grade: found + days for grade, days in config.within_days.items()}
    by_grade |= {grade: add_months(found, months) for grade, months in config.within_months.items()}
    unknown = ~has_value(findings, "grade", config.grades)
    deadline = np.where(unknown, np.min([*by_grade.values()] or [found], axis=0), np.nan)
    for grade, days in by_grade.items():
        deadline = np.where(has_value(findings, "grade", [grade]), days, deadline)
    return deadline, unknown
