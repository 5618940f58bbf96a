"""Find the values that a register writes for "not known", such as the year 0 or a bore of 9999."""

import re

import pandas as pd

from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.reading.parsing.cells import NO_VALUE
from pipeplan.reading.spelling import quoted

_NO_DATE = r"0+|-\d{1,4}|9{2,4}|\D+"  # a longer negative number counts milliseconds before 1970
_NO_SIZE = r"0|-1|-?9{3,}"
_DEFAULT_DAYS = pd.to_datetime(["1753-01-01", "1800-01-01", "1899-12-31", "1900-01-01", "1901-01-01"])
_EMPTY_YEARS = pd.Timedelta(days=20 * 365)
_MOST_LISTED = 10


def draft_placeholders(assets: SourceDraft) -> None:
    """Draft `missing`. Left in, such a date would reject its asset or make it the oldest by far."""
    for name, pattern in {"installed_on": _NO_DATE, "retired_on": _NO_DATE, "diameter_mm": _NO_SIZE}.items():
        if (profile := assets.columns.get(name)) is None:
            continue
        values = [cell for cell in profile.names.unique() if re.fullmatch(pattern, cell)]
        values = [cell for cell in values if cell.casefold() not in NO_VALUE][:_MOST_LISTED]
        values += _default_days(profile, name) if pattern == _NO_DATE else []
        if values:
            assets.settings.setdefault("missing", {})[name] = values
            assets.doubts.append(
                f"In {quoted(profile.header)}, {' or '.join(map(quoted, values))} was taken to mean not "
                f"known ({profile.names.isin(values).sum():,} rows); see missing."
            )


def _default_days(profile: ColumnProfile, name: str) -> list[str]:
    """List the cells that hold a database's first day, where no asset is nearly that old."""
    days = profile.days
    is_default = days.isin(_DEFAULT_DAYS)
    if name == "installed_on" and not days[~is_default].min() > days[is_default].max() + _EMPTY_YEARS:
        return []
    return list(profile.names[is_default[profile.names.index]].unique())
