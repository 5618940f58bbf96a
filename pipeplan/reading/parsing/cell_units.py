"""Take the unit out of cells such as `150 mm`, `1 1/2"`, `2:30` and `500 USD`, and leave the number."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeplan.arrays import Floats
from pipeplan.config.units import own_unit, unit_conversion
from pipeplan.reading.parsing.cells import DistinctValues

_NUMBER_AND_UNIT = re.compile(r"([-+−]?[.,]?\d(?:[\d.,' ]*\d)?) ?(\D.{0,14})")
_INCHES = r"(?:\"|''|in\.?|inch|inches)"
_FRACTION = r"(?:(?P<whole>\d+)[ -])?(?P<above>\d\d?)/(?P<below>2|4|8|16|32|64)"
_FEET_AND_INCHES = re.compile(
    rf"(?:(?P<feet>\d+) ?(?:'|ft\.?) ?-? ?)?(?:(?P<inches>\d+(?:\.\d+)?)|{_FRACTION}) ?{_INCHES}"
)
_NOMINAL_BORE = re.compile(r"(?:dn|ду|ø|⌀) ?(\d{2,4})(?: ?(?:mm|мм))?")
_DURATIONS = (
    re.compile(r"(?:(?P<d>\d+) days?,? )?(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?(?: ?h)?"),
    re.compile(r"p(?:(?P<d>\d+)d)?t(?=\d)(?:(?P<h>\d+)h)?(?:(?P<m>\d+)m)?(?:(?P<s>\d+)s)?"),
    re.compile(
        r"(?=\d)(?:(?P<d>\d+) ?(?:d|days?|дн)\.?,? ?)?(?:(?P<h>\d+) ?(?:h|hrs?|hours?|std|год|ч)\.?,? ?)?"
        r"(?:(?P<m>\d+) ?(?:m|mins?|minutes?|хв|мин)\.?)?"
    ),
    re.compile(r"(?P<h>\d+)h(?P<m>[0-5]\d)"),
)
_HOURS_IN = {"d": 24, "h": 1, "m": 1 / 60, "s": 1 / 3600}
_TYPED_MARKS = str.maketrans({"″": '"', "”": '"', "′": "'", "’": "'", "½": " 1/2", "¼": " 1/4", "¾": " 3/4"})
# Money, flows and power stay in the operator's own unit, so these are dropped if a column has only one.
_UNCONVERTED = re.compile(
    r"usd|eur|gbp|uah|cad|aud|chf|pln|czk|грн\.?|zł|kč|[km]?w|[км]?вт|hp|gpm|mgd|[mk]*s?cf[hd]|bpd|"
    r"(?:[ns]?m[3³]|м[3³]|l|kg|t|bbl)/(?:s|min|h|hr|d|day|год|ч|добу)|kg/m[3³]"
)
# A vendor writes a depth that its tool cannot size as a bound, and the deepest defects are among those.
_BOUND = re.compile(r"[<>≤≥]=? ?(\d+(?:[.,]\d+)?) ?%?")
_NO_PRECIPITATION = re.compile(
    r"t|tr|traces?( of precipitation)?|no precipitation|следы( осадков)?|осадков нет|"
    r"сліди( опадів)?|опадів нема[єе]?|нема[єе]? опадів|без опадів"
)


@dataclass(frozen=True)
class BareNumbers:
    """A column's distinct values without their units, and what turns each into the column's own unit."""

    found: DistinctValues
    scale: Floats  # NaN where a value names no unit
    offset: Floats


def without_units(found: DistinctValues, name: str, unit: str = "", in_hours: bool = True) -> BareNumbers:
    """Split the unit off each value that has one which suits the column `name`, or else its `unit`.

    Unless a bare number is `in_hours`, 2:30 may be minutes and seconds, and is left unread.
    """
    own = own_unit(name) or own_unit(unit)
    scale, offset = np.full(len(found.typed), np.nan), np.zeros(len(found.typed))
    worded = np.flatnonzero(~found.matches(r"[-+0-9.,]*")).tolist()
    if not worded:
        return BareNumbers(found, scale, offset)
    text, typed = found.text.to_pylist(), found.typed.copy()
    unconverted: dict[str, dict[int, str]] = {}
    for at in worded:
        cell = " ".join(text[at].translate(_TYPED_MARKS).lower().split())
        if own and (compound := _compound(cell, name, own, in_hours)):
            text[at], typed[at], scale[at] = repr(compound[0]), True, compound[1]
        elif split := _NUMBER_AND_UNIT.fullmatch(cell):
            if own and (conversion := _conversion(own, split[2])):
                text[at], (scale[at], offset[at]) = split[1], conversion
            elif not own and _UNCONVERTED.fullmatch(split[2]):
                unconverted.setdefault(split[2], {})[at] = split[1]
    if len(unconverted) == 1:
        for at, number in unconverted.popitem()[1].items():
            text[at] = number
    return BareNumbers(DistinctValues(pa.array(text, pa.string()), typed, found.codes), scale, offset)


def _compound(cell: str, name: str, own: str, in_hours: bool) -> tuple[float, float] | None:
    """Return the number and the scale of a cell that is more than one number and one unit."""
    if name == "precipitation_mm" and _NO_PRECIPITATION.fullmatch(cell):
        return 0.0, 1.0
    if name == "depth_pct" and (bound := _BOUND.fullmatch(cell)):
        return float(bound[1].replace(",", ".")), 1.0
    if hours := _conversion(own, "hours"):
        parts = next(filter(None, (form.fullmatch(cell) for form in _DURATIONS)), None)
        if parts and (in_hours or cell.count(":") != 1):
            return sum(float(part or 0) * _HOURS_IN[key] for key, part in parts.groupdict().items()), hours[0]
    elif inches := _conversion(own, "inches"):
        if parts := _FEET_AND_INCHES.fullmatch(cell):
            size = {key: float(part or 0) for key, part in parts.groupdict().items()}
            fraction = size["above"] / (size["below"] or 1)
            return 12 * size["feet"] + size["inches"] + size["whole"] + fraction, inches[0]
        if parts := _NOMINAL_BORE.fullmatch(cell):
            return float(parts[1]), unit_conversion(own, "mm")[0]
    return None


def _conversion(own: str, unit: str) -> tuple[float, float] | None:
    with suppress(ValueError):
        return unit_conversion(own, unit, hints=False)
    return None
