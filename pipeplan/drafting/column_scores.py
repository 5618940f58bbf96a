"""Score how well a sample's column suits one of ours: by its header, checked against its cells."""

import numpy as np

from pipeplan.drafting import vocabulary
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.vocabulary import mentions, words
from pipeplan.reading.spelling import header_key
from pipeplan.tables import ASSET_HISTORY, InputColumn

DATED_BY = {"assets": "installed_on", "weather": "date", **ASSET_HISTORY}
OWN_NAME = 10.0  # the score of a header that is our own name for the column
NAMED = 3.0  # what a header earns by naming the column in other words
# The medians that air can have, in any unit: °C or °F, K; inHg, kPa, mmHg or hPa, Pa.
_AIR = {
    "temperature_c": ((-60, 100), (220, 320)),
    "pressure_kpa": ((18, 32), (60, 110), (450, 1_100), (60_000, 110_000)),
}


_NOT_IT = {
    "length_m": vocabulary.PART_OF_LENGTH,
    "inlet": vocabulary.NOT_A_FLOW,
    "outlet": vocabulary.NOT_A_FLOW,
}


def score(profile: ColumnProfile, column: InputColumn, table: str) -> float:
    """Score a column as one of ours in a table; 0 if it cannot be."""
    if header_key(profile.header) == column.name and (column.name != "age" or profile.is_numeric):
        return OWN_NAME
    if column.name == "asset_id":
        return key_score(profile, table)
    if column.type in ("date", "instant"):
        points = _date_score(profile, column.name, table)
    elif not is_named(profile, column.name) or profile.parts:
        return NAMED - 1 if column.name == "action" and _lists_types_of_work(profile) else 0
    elif column.type == "id":
        points = _record_id_score(profile, column.name)
    elif column.type == "number":
        points = _number_score(profile, column.name, table)
    else:
        points = _category_score(profile, column.name)
    # Of two that are otherwise alike, the plainer header wins.
    return max(points - 0.01 * len(words(profile.header).split()), 0)


def is_named(profile: ColumnProfile, name: str) -> bool:
    """Return whether the header names one of our columns."""
    pattern = vocabulary.COLUMNS.get(name)
    return header_key(profile.header) == name or (pattern is not None and profile.says(pattern))


def key_name_score(profile: ColumnProfile) -> float:
    """Score a header as that of an asset's id: 2 for speaking of an asset or an id, and 4 for both."""
    if header_key(profile.header) == "asset_id":
        return OWN_NAME
    identifies = profile.says(vocabulary.IDENTIFIER)
    if profile.says(vocabulary.ROW_COUNTER) or profile.says(vocabulary.DESCRIPTOR):
        return 0
    points = 2 * identifies + 2 * profile.says(vocabulary.ASSET_WORD)
    return points / 4 if profile.says(vocabulary.OTHER_ID) else points


def could_be_key(profile: ColumnProfile) -> bool:
    """Return whether the cells could be ids, which measurements and written dates cannot."""
    if profile.cells.empty:
        return True
    is_dated = not profile.is_whole and profile.date_form == "day" and not profile.says(vocabulary.IDENTIFIER)
    is_measure = profile.is_fractional and not profile.says(vocabulary.IDENTIFIER)
    return profile.fill > 0 and not is_measure and not is_dated


def key_score(profile: ColumnProfile, table: str) -> float:
    """Score a column as the asset's id, before its values are compared with those of other tables."""
    points = key_name_score(profile)
    if table != "assets":
        if not points or profile.is_counter or profile.fill < 0.5 or not could_be_key(profile):
            return 0
        if profile.is_row_id:
            return 0.4  # a bare id is more likely the record's own
        return points + 0.1 * profile.says(vocabulary.ASSET_WORD)
    if profile.fill < 0.5 or (not points and profile.uniqueness < 1) or not could_be_key(profile):
        return 0
    if profile.is_counter or profile.says(vocabulary.ROW_COUNTER):
        return 0.5
    if not points:
        return 0 if profile.is_numeric or profile.says(vocabulary.DESCRIPTOR) else 0.3
    return points * profile.fill * (1 if profile.uniqueness >= 0.9 else 0.4 * profile.uniqueness)


def _date_score(profile: ColumnProfile, name: str, table: str) -> float:
    named, says_date = is_named(profile, name), profile.says(vocabulary.ANY_DATE)
    if not named and name != DATED_BY[table]:
        return 0
    if table != "assets" and is_named(profile, "installed_on"):
        return 0
    if profile.date_form is None:
        return 0
    if profile.is_numeric and not profile.cells.empty:
        # Any number can be read as some date, so the header must say that it is one.
        says_when = table == "assets" or profile.says(f"{vocabulary.STARTED}|{vocabulary.FINISHED}")
        if profile.says(vocabulary.IDENTIFIER) or not (says_date or (named and says_when)):
            return 0
    is_aside = profile.says(f"{vocabulary.CLERICAL}|{vocabulary.INTENDED}")
    exactness = {"day": 1, "month": 0.5, "year": 0}[profile.date_form]
    empty = 0 if name in ("retired_on", "repaired_on") else 1 - profile.fill
    if table == "assets":
        if is_aside or profile.says(vocabulary.UNTYPICAL):
            return 0
        points = NAMED + 1 if named else 1.0 if profile.says(vocabulary.ONLY_DATE) else 0
        return points and (points + exactness) * (1 - 0.9 * empty)
    if profile.cells.empty and not (named or says_date):
        return 0
    points = 1 + NAMED * named + 0.5 * says_date + 0.5 * profile.says(vocabulary.ACTUAL)
    if name in ("done_on", "repaired_on"):
        points += profile.says(vocabulary.FINISHED) + 0.5 * profile.says(vocabulary.STARTED)
    elif profile.says(vocabulary.FINISHED) and name != "period_end":
        points *= 0.6
    else:
        points += 0.5 * profile.says(vocabulary.STARTED) + (named and profile.says(vocabulary.FAILURE_WORD))
    if not name.startswith("period") and exactness < 1:
        points = min(points, 0.6 + exactness)  # any full date beats a year
    # Orders that are still open have no actual date, and an intended one is no better for that.
    return points * (0.2 if is_aside else 1) * min(1, (1 - empty) / 0.7)


def _record_id_score(profile: ColumnProfile, name: str) -> float:
    if profile.fill < 0.9 or profile.is_free_text or not could_be_key(profile):
        return 0
    if name != "failure_id":
        return NAMED
    identifies = profile.says(f"{vocabulary.IDENTIFIER}|^(notification|meldung)$") or is_named(
        profile, "order_id"
    )
    if not identifies or profile.uniqueness < 1 or profile.says(f"{vocabulary.DESCRIPTOR}|code"):
        return 0
    return NAMED + profile.says(vocabulary.FAILURE_WORD)


def _number_score(profile: ColumnProfile, name: str, table: str) -> float:
    if profile.says(vocabulary.IDENTIFIER) or not (profile.is_numeric or profile.has_units(name)):
        return 0
    if name in _NOT_IT and profile.says(_NOT_IT[name]):
        return 0
    if table == "weather" and _is_beside_the_weather(profile, name):
        return 0
    if profile.is_numeric and not profile.cells.empty:
        if table == "assets" and (profile.row_numbers > 0).mean() < 0.2:
            return 0
        if name in _AIR and not _could_be_air(profile, name, table):
            return 0
    points = NAMED + 0.4 * profile.says(vocabulary.TYPICAL) + 0.5 * profile.says(vocabulary.ACTUAL)
    points += profile.says(vocabulary.TOTAL) * (0.4 if table == "weather" else 1.1)
    points -= 0.5 * profile.says(vocabulary.UNTYPICAL) + 2 * profile.says(vocabulary.INTENDED)
    return points * (0.5 + 0.5 * profile.fill)


def _is_beside_the_weather(profile: ColumnProfile, name: str) -> bool:
    """Return whether a column is of the soil or the like, or has a day's extreme in place of its mean."""
    is_extreme = profile.says(f"{vocabulary.LOW}|{vocabulary.HIGH}") and name == "temperature_c"
    return is_extreme or profile.says(vocabulary.NOT_THE_AIR)


def _could_be_air(profile: ColumnProfile, name: str, table: str) -> bool:
    """Return whether a temperature or a pressure could be the air's, and not that inside a machine."""
    if profile.says(vocabulary.MACHINE_WORD) or not len(profile.numbers):
        return False
    if table == "readings" and not profile.says(
        r"ambient|\bair\b|outside|atmos|baro|повітр|воздух|luft|außen"
    ):
        return False
    median = np.median(profile.numbers)
    scales = (1, 0.1) if table == "weather" and profile.is_whole else (1,)  # whole numbers may be tenths
    return any(lowest <= median * scale <= highest for lowest, highest in _AIR[name] for scale in scales)


def _lists_types_of_work(profile: ColumnProfile) -> bool:
    """Return whether most of a column's few values are words for work, whatever its header."""
    if not profile.holds_codes or len(profile.distinct_names) < 2 or profile.fill < 0.5:
        return False
    work = "|".join([*vocabulary.ACTIONS.values(), vocabulary.URGENT, vocabulary.CORRECTIVE, "^breakdown$"])
    known = [code for code in profile.distinct_names if mentions(code, work)]
    # Failures count among the types only beside some work, or any column of defects would be one.
    failures = {code for code in profile.distinct_names if known and mentions(code, vocabulary.FAILURE_WORD)}
    is_mostly_known = len(failures.union(known)) > len(profile.distinct_names) / 2
    return is_mostly_known and not profile.says(f"{vocabulary.STATUS}|crew|team|dep|cause|result")


def _category_score(profile: ColumnProfile, name: str) -> float:
    if profile.cells.empty:
        return NAMED
    if profile.fill == 0 or profile.is_free_text or profile.is_fractional or is_named(profile, "cost"):
        return 0
    if not profile.is_numeric and profile.date_form == "day":
        return 0
    if name == "zone" and profile.says(vocabulary.IDENTIFIER) and profile.uniqueness == 1:
        return 0  # districts may be the assets themselves
    if name in ("action", "grade") and not (profile.holds_codes and profile.fill >= 0.5):
        return 0
    points = NAMED - 1.5 * profile.says(vocabulary.UNTYPICAL)
    if name == "action":
        if profile.says(f"{vocabulary.ASSET_WORD}|object|entity|priorit") and not profile.says(
            vocabulary.WORK_ORDER
        ):
            return 0
        points += 1.1 * profile.says(vocabulary.WORK_ORDER)
    return points * (0.5 + 0.5 * profile.fill)
