"""Guess the units of a source's columns: from their headers, or else from the size of their values."""

import re
from collections.abc import Iterable

import numpy as np

from pipeplan.config.units import unit_conversion
from pipeplan.drafting import vocabulary
from pipeplan.drafting.column_scores import is_named
from pipeplan.drafting.profiles import ColumnProfile
from pipeplan.drafting.questions import Question
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions, words
from pipeplan.reading.parsing.column_mapping import ADDED_UP
from pipeplan.reading.spelling import quoted

# A median below the bound suggests the unit. Air pressure and pipe bores leave little room for doubt.
_UNITS_BY_SIZE = {
    "pressure_kpa": ((40, "inHg"), (200, "kPa"), (820, "mmHg"), (2_000, "hPa"), (np.inf, "Pa")),
    "diameter_mm": ((2, "m"), (20, "in"), (np.inf, "mm")),
    "wall_mm": ((1.5, "in"), (np.inf, "mm")),
    "smys_mpa": ((150, "ksi"), (1_500, "MPa"), (np.inf, "psi")),
}
_BORES_IN_INCHES = (
    0.5,
    0.75,
    1,
    1.25,
    1.5,
    2,
    3,
    4,
    6,
    8,
    10,
    12,
    14,
    16,
    18,
    20,
    22,
    24,
    26,
    30,
    36,
    42,
    48,
)
_FEWEST_FLOWS = 20
_IMPERIAL = ("in", "ft", "mi", "F")
_SHORTEST_PIPES_M = 50  # if nine pipes in ten are shorter, their lengths may well be in km or miles


def named_unit(profile: ColumnProfile, name: str) -> str | None:
    """Return the unit that a header names, of those that suit our column."""
    patterns = vocabulary.UNITS.get(name.rpartition("_")[2], {})
    return next((unit for unit, pattern in patterns.items() if profile.says(pattern)), None)


def draft_units(draft: SourceDraft, others: Iterable[SourceDraft] = ()) -> None:
    """Draft each column's unit. One that the `others` have too gets their unit, or their question."""
    # These come last, since the other columns' units hint at theirs.
    for name, profile in sorted(
        draft.columns.items(), key=lambda it: it[0] in ("precipitation_mm", "length_m")
    ):
        own_unit = name.rpartition("_")[2]
        if own_unit not in vocabulary.UNITS or name in {*draft.units, *draft.settings.get("units", ())}:
            continue
        if profile.has_units(name) and not named_unit(profile, name):
            continue
        if not named_unit(profile, name) and (units := _unit_column(draft, name)):
            draft.settings.setdefault("columns", {}).setdefault(name, [profile.header, units.header])
            draft.doubts.append(
                f"{quoted(units.header)} was taken for the unit of each {quoted(profile.header)}."
            )
            continue
        twin = next((other for other in others if other.columns.get(name) is profile), None)
        unit = twin.source().get("units", {}).get(name, own_unit) if twin else named_unit(profile, name)
        if unit is None and name == "length_m":
            unit = _ask_of_length(draft, profile)
        if isinstance(unit, Question):
            draft.ask(("units", name), unit)
            continue
        if unit is None:
            unit = unit_by_size(name, profile.numbers) or own_unit
            if name == "precipitation_mm" and draft.units.get("temperature_c") == "F":
                unit = "in"
            spelled = "inches" if unit == "in" else unit
            draft.doubts.append(
                f"{quoted(profile.header)} names no unit and was taken to be in {spelled}; see units."
            )
            if name == "diameter_mm" and unit == "mm":
                _advise_on_mixed_bores(draft, profile)
        if unit_conversion(name, unit) != (1, 0):
            draft.units[name] = unit


def _advise_on_mixed_bores(draft: SourceDraft, bores: ColumnProfile) -> None:
    small = np.isin(bores.numbers, [bore for bore in _BORES_IN_INCHES if 2 <= bore <= 12])
    if small.sum() > 0.05 * len(small):
        draft.doubts.append(
            f"{small.sum():,} values of {quoted(bores.header)} are 12 or less, and may be inches. If so, "
            "export a column of units, and list it after this one in columns.diameter_mm."
        )


def _unit_column(draft: SourceDraft, name: str) -> ColumnProfile | None:
    """Find the column that gives each row's unit of a measurement: named after it, or the only such."""
    own = set(words(draft.columns[name].header).split())
    for profile in draft.unused() if name not in ADDED_UP else ():
        subject = re.sub(rf"{vocabulary.UNIT_HEADER}|\bof\b|measure\w*", "", words(profile.header)).split()
        is_its = any(word.startswith(part) for word in own for part in subject)
        if not (profile.says(vocabulary.UNIT_HEADER) and profile.holds_codes):
            continue
        units = [unit for unit in profile.distinct_names if _is_unit(name, unit)]
        if profile.names.isin(units).mean() > 0.5:
            is_bore = {unit_conversion("length_m", u)[0] < 0.1 for u in units if _is_unit("length_m", u)}
            if is_its or (not subject and is_bore == {name.endswith("_mm")}):
                return profile
    return None


def _is_unit(name: str, unit: str) -> bool:
    try:
        unit_conversion(name, unit, hints=False)
    except ValueError:
        return False
    return True


def _ask_of_length(draft: SourceDraft, length: ColumnProfile) -> Question | None:
    """Ask for a length's unit, unless all speaks for metres. It scales every rate for each km."""
    if not len(length.numbers) or any(
        p.header != length.header and _is_in_metres(length, p) for p in draft.unused()
    ):
        return None
    imperial = [name for name, unit in draft.units.items() if unit in _IMPERIAL]
    imperial += [p.header for p in draft.guess.profiles if named_unit(p, "length_m") in ("ft", "mi")]
    in_feet = [p for p in draft.unused() if is_named(p, "length_m") and _ratio_is(length, p, 1 / 0.3048)]
    is_american = any(map(_is_month_first, draft.columns.values()))
    is_short = np.quantile(length.numbers, 0.9) < _SHORTEST_PIPES_M
    if in_feet:
        hint = f"it is 3.28 times {quoted(in_feet[0].header)}"
    elif imperial:
        hint = "the diameter is in inches" if imperial[0] == "diameter_mm" else "other columns are not metric"
    elif is_short:
        hint = f"half of its values are under {np.median(length.numbers):.3g}"
    elif is_american:
        hint = "the dates are written as in the US"
    else:
        return None
    choices = (
        ["ft", "m", "miles", "km"]
        if in_feet or imperial or (is_american and not is_short)
        else ["m", "km", "ft", "miles"]
    )
    if is_short and not in_feet:
        choices = [*choices[2:], *choices[:2]] if imperial else ["km", "m", "miles", "ft"]
    return Question(
        f"{quoted(length.header)} names no unit, and {hint}. What is its unit?", choices, choices[0]
    )


def _is_month_first(profile: ColumnProfile) -> bool:
    return bool(profile.names.str.match(r"(0?\d|1[012])/(1[3-9]|[23]\d)/\d\d").any())


def _is_in_metres(length: ColumnProfile, other: ColumnProfile) -> bool:
    """Return whether another column of lengths, whose header names its unit, shows these to be in metres."""
    unit = named_unit(other, "length_m") if is_named(other, "length_m") else None
    return unit is not None and _ratio_is(length, other, unit_conversion("length_m", unit)[0])


def _ratio_is(first: ColumnProfile, second: ColumnProfile, ratio: float) -> bool:
    return bool(abs((first.row_numbers / second.row_numbers).dropna().median() / ratio - 1) < 0.05)


def unit_by_size(name: str, values: np.ndarray) -> str | None:
    """Guess a column's unit from the size of its values, where that can tell."""
    if not len(values):
        return None
    if name == "temperature_c":
        return "K" if np.median(values) > 200 else "F" if np.quantile(values, 0.9) > 50 else "C"
    values = values[values > 0]
    if name == "diameter_mm" and len(values) and np.isin(values, _BORES_IN_INCHES).mean() > 0.9:
        return "in" if np.median(values) > 1 else "m"
    median = np.median(values) if len(values) else np.nan
    return next((unit for bound, unit in _UNITS_BY_SIZE.get(name, ()) if median < bound), None)


def flow_per(flows: SourceDraft) -> str:
    """Guess from the headers whether the flows are volumes per "hour" or per "day"."""
    headers = [
        str((flows.settings.get("series") or flows.headers).get(name, "")) for name in ("inlet", "outlet")
    ]
    return "hour" if any(mentions(header, vocabulary.PER_HOUR) for header in headers) else "day"


def advise_on_flows(flows: SourceDraft) -> None:
    """Say which unit of time was assumed, and where the sample's values are no flows in one unit."""
    if len(rows := flows.frame) >= _FEWEST_FLOWS:
        steps = rows.sort_values("measured_at").groupby("asset_id")["inlet"].diff().dropna()
        if (steps > 0).mean() > 0.5 and (steps < 0).mean() < 0.02:
            flows.doubts.append(
                "The inlet only rises, as a meter's running total does. A leak cannot be told from totals: "
                "export the rates, or each period's volume."
            )
        elif not 2 / 3 < (ratio := rows["outlet"].sum() / (rows["inlet"].sum() or np.nan)) < 3 / 2:
            flows.doubts.append(f"The outlet is {ratio:.3g} times the inlet. Both must be in one unit.")
    inlet = quoted(flows.headers["inlet"]) if "inlet" in flows.headers else "The inlet"
    flows.doubts.append(
        f"{inlet} was taken to be a volume per {flow_per(flows)}; see flow_per. "
        "To plan from the flows, uncomment the leak_loss policy and put in your own figures."
    )
