"""Tell repeated rows of `readings` from rows that only share their time.

A row with nothing but readings of the operator's own may share its time with others, as a second point of a
survey or another instrument's reading does.
"""

import pandas as pd

from pipeplan.ingest.validation.row_validator import RowValidator
from pipeplan.tables import INPUT_TABLES

_KEY = ["asset_id", "measured_at"]
_FILLED = "\0filled"


def supersede_measurements(validator: RowValidator) -> None:
    """Filter the rows that a later file gives again: at the same time, and of the same readings."""
    if not (own := _own_columns(validator)):
        validator.supersede(_KEY)
        return
    filled = pd.util.hash_pandas_object(validator.rows[own].notna(), index=False)
    validator.rows[_FILLED] = filled.where(_has_only_own(validator), 0)
    validator.withdrawn = validator.rows.iloc[:0]
    validator.supersede([*_KEY, _FILLED])
    validator.rows = validator.rows.drop(columns=_FILLED)


def reject_repeated_measurements(validator: RowValidator) -> None:
    """Sort the rows, and reject all but one at each time, other than those of further own readings."""
    key, reason = ["asset", "measured_at"], "duplicate: another row has this asset_id and measured_at"
    validator.sort(key)
    if not (own := _own_columns(validator)):
        validator.reject_repeats(key, reason)
    elif validator.shares(key).any():
        rows, apart = validator.rows, _has_only_own(validator)
        repeated = rows[key].assign(apart=apart).duplicated()
        validator.reject(repeated.where(~apart, rows.duplicated([*key, *own])), reason)


def _own_columns(validator: RowValidator) -> list[str]:
    declared = {"asset", *(column.name for column in INPUT_TABLES[validator.table])}
    return [name for name in validator.value_columns() if name not in declared]


def _has_only_own(validator: RowValidator) -> pd.Series:
    measures = [column.name for column in INPUT_TABLES[validator.table] if column.name not in _KEY]
    return validator.rows[measures].isna().all(axis=1)
