"""Find the columns of a table that counts failures by period: the period, and a count for each cause."""

from collections.abc import Sequence

import numpy as np

from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.vocabulary import mentions, words

# The causes that the named priors use. "Other outside force" comes before "other".
_CAUSES = {
    "corrosion": r"\bcor\b|corros|короз|корроз|korros",
    "natural_force": r"\bnf\b|natural",
    "excavation": r"\bex\b|excavat|third party|\bdig",
    "outside_force": r"\bof dam|outside",
    "material": r"\bmat\b|material|weld",
    "equipment": r"\beq\b|equipment",
    "operation": r"\bop\b|operation",
    "other": r"\bot\b|other",
}
# Counts of something else than the mains' failures, or of a part of those that another column has.
_BESIDE = rf"srv|{vocabulary.NOT_A_MAIN}|haz|known|\bper\b|rate|cost|hours|days|customers"
# A year in which something was or will be done to an asset is no period of counting.
_OTHER_YEAR = "|".join(
    [vocabulary.INTENDED, *vocabulary.ACTIONS.values(), r"lined|lining|rehab|\b(last|next)\b"]
)


def period_column(profiles: Sequence[ColumnProfile]) -> ColumnProfile | None:
    """Return the column that gives each row's year or month."""
    periods = [
        profile
        for profile in profiles
        if profile.says(f"{vocabulary.ANY_DATE}|period")
        and not (is_named(profile, "installed_on") or is_named(profile, "retired_on"))
        and not profile.says(_OTHER_YEAR)
        and profile.fill > 0.9
        and profile.date_form in ("month", "year")
    ]
    return min(periods, key=lambda profile: profile.date_form != "month", default=None)


def cause_of(text: str) -> str | None:
    """Return the cause that a header or a code names, as the named priors call it."""
    return next((cause for cause, pattern in _CAUSES.items() if mentions(text, pattern)), None)


def count_columns(name: str, profiles: Sequence[ColumnProfile]) -> dict[str, list[ColumnProfile]]:
    """Return the columns that count failures, by cause, in the file or table of this name."""
    of_failures = mentions(name, f"{vocabulary.FAILURE_WORD}|{vocabulary.TABLE_NAMES['failure_counts']}")
    counts = [
        profile
        for profile in profiles
        if (profile.says(vocabulary.FAILURE_WORD) or (of_failures and _may_count(profile)))
        and not profile.says(f"{vocabulary.IDENTIFIER}|{vocabulary.ANY_DATE}|type|class|size|diam|depth")
        and not is_named(profile, "length_m")
        and profile.is_whole
        and (profile.numbers >= 0).mean() > 0.9
    ]
    counts = [profile for profile in counts if not profile.says(_BESIDE)]
    caused = [profile for profile in counts if cause_of(profile.header)]
    if len(caused) > 1:
        counts = [p for p in counts if p in caused or not p.says(vocabulary.TOTAL)]
    by_cause: dict[str, list[ColumnProfile]] = {}
    for profile in counts:
        if len(counts) < 3 or not _is_sum_of_others(profile, counts):
            cause = cause_of(profile.header) or words(profile.header).replace(" ", "_")
            by_cause.setdefault(cause, []).append(profile)
    return by_cause


def _may_count(profile: ColumnProfile) -> bool:
    return profile.says(vocabulary.COUNT) or cause_of(profile.header) is not None


def _is_sum_of_others(profile: ColumnProfile, counts: Sequence[ColumnProfile]) -> bool:
    others = np.sum([other.row_numbers.fillna(0) for other in counts if other is not profile], axis=0)
    return bool(others.any() and (profile.row_numbers.fillna(0) == others)[others > 0].mean() > 0.9)
