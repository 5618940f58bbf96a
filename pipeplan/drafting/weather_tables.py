"""Draft weather from a download, from minimum and maximum, or from a column for each station."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeplan.config.units import unit_conversion
from pipeplan.drafting import vocabulary
from pipeplan.drafting.profiles import ColumnProfile, profiles_of
from pipeplan.drafting.questions import Question
from pipeplan.drafting.samples import TableSample
from pipeplan.drafting.series_names import date_columns, is_in_parts, shared_pattern
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.spelling import quoted
from pipeplan.reading.weather.layouts import HIGHEST, HUMIDITY, LOWEST, PRECIPITATION, PRESSURE, TEMPERATURE

_ZONE = "{zone}"
_ANY_TEMPERATURE = rf"{vocabulary.COLUMNS[TEMPERATURE]}|\b(t(min|max|avg|mean|n|x)|tas(min|max))\b"
_MEASURES = {
    **dict.fromkeys((TEMPERATURE, LOWEST, HIGHEST), _ANY_TEMPERATURE),
    **{name: vocabulary.COLUMNS[name] for name in (PRECIPITATION, HUMIDITY, PRESSURE)},
}
# What tells two columns of one station apart.
_NO_PLACE = (
    r"\b(max|min|avg|mean|average|total|sum|high|low|hourly|daily|day|night|morning|evening|afternoon|sea|msl|"
    r"station|surface|air|dry|rain|snow|rate|raw|[cfk]|mm|cm|in|inch|inches|[hk] ?pa|celsius|fahrenheit|"
    r"\d+ ?(c?m|am|pm|h))\b|\d\d \d\d|середн|средн|"
    f"{vocabulary.LOW}|{vocabulary.HIGH}"
)
# The first unit in which a column's median lies between the bounds is taken.
_PRESSURE_UNITS = ("kPa", "hPa", "mmHg", "inHg", "0.1 hPa", "Pa")
_AT_AN_HOUR = r"\d ?[ap]m$|\d\d 00$"
_MISSING_CODES = (-9999, -999.9, -999, -99.9, -99, 99.99, 999.9, 9999, 9999.9)
_OF_AN_ASSET = rf"{vocabulary.IDENTIFIER}|^(asset|pipe|main|segment|equipment|pump|unit|valve)$"
_MOST_ZONES_NAMED, _MOST_STATIONS = 12, 200


def draft_download(sample: TableSample) -> SourceDraft | None:
    """Draft a publisher's download, whose layout leaves nothing to map."""
    if "layout" not in sample.place:
        return None
    draft = SourceDraft.of_layout("weather", sample, {"zone": "zone"})
    draft.guess.profiles = [p for p in draft.guess.profiles if p.header in ("latitude", "longitude")]
    draft.doubts += sample.rows.warnings[:1]  # how it was read; the trial gives the others
    zones = list(draft.columns["zone"].names.unique())
    _name_zones(draft, zones)
    if len(zones) > _MOST_STATIONS and not draft.guess.profiles:
        text = f'Which of the stations in {sample.rows.origin} are yours? Answer as in ["{zones[0]}"].'
        draft.ask(("keep", "zone"), Question(text, guess=zones[:1]))
    return draft


def draft_weather_table(sample: TableSample) -> SourceDraft | None:
    """Recognise weather with a column for each station, with no mean, or with its date in parts."""
    profiles = profiles_of(sample)
    found = _by_measure(profiles)
    is_weather = mentions(sample.name, rf"{vocabulary.TABLE_NAMES['weather']}|temperat|\brain|precip")
    zone = next(
        (p for p in profiles if mentions(p.header, rf"{vocabulary.COLUMNS['zone']}|^station id$")), None
    )
    owners = [p for p in profiles if p is not zone and mentions(p.header, _OF_AN_ASSET)]
    if not is_weather and (owners or not {PRECIPITATION, LOWEST} & found.keys()):
        return None
    if not (dates := date_columns(profiles)):
        return None
    draft = SourceDraft.of_layout("weather", sample, {})
    draft.settings["columns"] = {"date": dates if dates[1:] else dates[0]}
    if not zone and (stations := _stations(sample, found, [p for p in profiles if p.header not in dates])):
        draft.settings["series"] = {name: pattern for name, (pattern, _) in stations.items()}
        chosen = {name: list(columns.values()) for name, (_, columns) in stations.items()}
        zones = list(dict.fromkeys(zone for _, columns in stations.values() for zone in columns))
        draft.columns["zone"] = ColumnProfile("zone", pd.Series(zones))
        used = {profile.header for columns in chosen.values() for profile in columns}
        draft.guess.profiles = [p for p in draft.guess.profiles if p.header not in used]
        _name_zones(draft, zones)
    elif found and (LOWEST in found or is_in_parts(dates)):
        chosen = {name: [min(columns, key=_unlikeliness)] for name, columns in found.items()}
        draft.columns = {name: columns[0] for name, columns in chosen.items()} | (
            {"zone": zone} if zone else {}
        )
    else:
        return None
    _draft_units(draft, chosen)
    return draft


def draft_weather_codes(drafts: dict[str, SourceDraft]) -> None:
    """Find tenths, and codes for a missing value, in weather that was drafted column by column."""
    if (draft := drafts.get("weather")) and not draft.is_recognised:
        chosen = {name: [profile] for name, profile in draft.columns.items() if name in _MEASURES}
        _draft_missing(draft, chosen)
        if TEMPERATURE in chosen and _temperature_unit(_numbers(chosen[TEMPERATURE])) == "0.1 C":
            _draft_units(draft, chosen)


def _by_measure(profiles: Sequence[ColumnProfile]) -> dict[str, list[ColumnProfile]]:
    """Sort the columns of numbers by what they measure. The extremes count only in place of a mean."""
    found: dict[str, list[ColumnProfile]] = {}
    for profile in profiles:
        name = next((name for name, measure in _MEASURES.items() if mentions(profile.header, measure)), None)
        if name and not mentions(profile.header, vocabulary.NOT_THE_AIR) and len(profile.numbers):
            is_low, is_high = (
                mentions(profile.header, pattern) for pattern in (vocabulary.LOW, vocabulary.HIGH)
            )
            if name == TEMPERATURE:
                found.setdefault(LOWEST if is_low else HIGHEST if is_high else name, []).append(profile)
            elif not (is_low or is_high):
                found.setdefault(name, []).append(profile)
    if {LOWEST, HIGHEST} <= found.keys() and all(p.says(_AT_AN_HOUR) for p in found.get(TEMPERATURE, ())):
        found.pop(TEMPERATURE, None)
    if TEMPERATURE in found or not {LOWEST, HIGHEST} <= found.keys():
        return {name: columns for name, columns in found.items() if name not in (LOWEST, HIGHEST)}
    return found


def _stations(
    sample: TableSample, found: Mapping[str, Sequence[ColumnProfile]], others: Sequence[ColumnProfile]
) -> dict[str, tuple[str, dict[str, ColumnProfile]]]:
    """Return for each measure the pattern of its headers, and its column for each station."""
    stations = {}
    for name, columns in found.items():
        by_header = {profile.header: profile for profile in columns}
        pattern, headers = shared_pattern(by_header, _MEASURES[name], _ZONE)
        if len(headers) > 1 and not any(mentions(zone, _NO_PLACE) for zone in headers):
            stations[name] = pattern, {zone: by_header[header] for zone, header in headers.items()}
    named = [name for name in (TEMPERATURE, PRECIPITATION) if mentions(sample.name, _MEASURES[name])]
    are_places = all(
        len(p.numbers) and not mentions(p.header, f"{_NO_PLACE}|{_ANY_TEMPERATURE}") for p in others
    )
    if not found and len(named) == 1 and len(others) > 1 and are_places:
        return {named[0]: (_ZONE, {profile.header: profile for profile in others})}
    return stations if (LOWEST in stations) == (HIGHEST in stations) else {}


def _name_zones(draft: SourceDraft, zones: Sequence[str]) -> None:
    """Keep `zone` out of the columns, as the reader makes it, and tell what an asset's zone may be."""
    draft.settings.setdefault("columns", {})["zone"] = None
    if len(zones) > 1:
        more = ", …" if len(zones) > _MOST_ZONES_NAMED else ""
        draft.doubts.append(
            f"Each of its {len(zones):,} stations is a zone: "
            f"{', '.join(map(quoted, zones[:_MOST_ZONES_NAMED]))}{more}."
        )


def _draft_units(draft: SourceDraft, chosen: Mapping[str, Sequence[ColumnProfile]]) -> None:
    """Take each unit from its header, or else the one that makes a climate of the values."""
    _draft_missing(draft, chosen)
    degrees = _numbers([p for name in (TEMPERATURE, LOWEST, HIGHEST) for p in chosen.get(name, ())])
    scale = _temperature_unit(degrees)
    for name in sorted(chosen, key=lambda name: name == PRECIPITATION):
        header, values = chosen[name][0].header, _numbers(chosen[name])
        patterns = vocabulary.UNITS.get(name.rpartition("_")[2], {})
        unit = next((unit for unit, pattern in patterns.items() if mentions(header, pattern)), None)
        if name.endswith(TEMPERATURE) and unit and scale != "0.1 C":
            scale = unit
        elif name != HUMIDITY and (unit is None or scale == "0.1 C"):
            by_scale = {"F": "in", "0.1 C": "0.1 mm" if (values % 1 == 0).all() else "mm"}
            if name == PRESSURE:
                kpa = np.median(values) if len(values) else 100
                unit = next(
                    (u for u in _PRESSURE_UNITS if 81 < kpa * unit_conversion(name, u)[0] < 110), "hPa"
                )
            else:
                unit = by_scale.get(scale, "mm") if name == PRECIPITATION else scale
            spelled = "inches" if unit == "in" else unit
            draft.doubts.append(f"{quoted(header)} was taken to be in {spelled}, by its values; see units.")
        if unit and unit_conversion(name, unit) != (1, 0):
            draft.units[name] = unit


def _temperature_unit(values: np.ndarray) -> str:
    if not len(values):
        return "C"
    lowest, highest = np.quantile(values, [0.02, 0.98])
    if lowest > 200 and highest < 330 and (values % 1 > 0).any():
        return "K"
    if (values % 1 == 0).all() and (highest > 125 or lowest < -80):
        return "0.1 C"
    return "F" if highest > 50 else "C"


def _draft_missing(draft: SourceDraft, chosen: Mapping[str, Sequence[ColumnProfile]]) -> None:
    """List the codes, such as -9999, that stand far outside a column's other values."""
    for name, columns in chosen.items():
        values, others = np.concatenate([profile.numbers for profile in columns]), _numbers(columns)
        lowest, highest = (others.min() - 30, others.max() + 300) if len(others) else (0, 0)
        highest = min(highest, 3 * others.max()) if name == PRECIPITATION and len(others) else highest
        if codes := [code for code in _MISSING_CODES if code in values and not lowest <= code <= highest]:
            draft.settings.setdefault("missing", {})[name] = codes


def _numbers(columns: Sequence[ColumnProfile]) -> np.ndarray:
    values = np.concatenate([profile.numbers for profile in columns] or [np.empty(0)])
    return values[~np.isin(values, _MISSING_CODES)]


def _unlikeliness(profile: ColumnProfile) -> tuple[bool, bool, int]:
    untypical, typical = (mentions(profile.header, p) for p in (vocabulary.UNTYPICAL, vocabulary.TYPICAL))
    return untypical, not typical, len(profile.header)
