"""Guess the units of a source's columns: from their headers, or else from the size of their values."""

import numpy as np

from pipeplan.config.units import unit_conversion
from pipeplan.drafting import vocabulary
from pipeplan.drafting.source_draft import SourceDraft
from pipeplan.drafting.vocabulary import mentions
from pipeplan.reading.spelling import quoted

# A median below the bound suggests the unit. Air pressure and pipe bores leave little room for doubt.
_UNITS_BY_SIZE = {
    "pressure_kpa": ((40, "inHg"), (200, "kPa"), (820, "mmHg"), (2_000, "hPa"), (np.inf, "Pa")),
    "diameter_mm": ((2, "m"), (20, "in"), (np.inf, "mm")),
}


def draft_units(draft: SourceDraft) -> None:
    # Precipitation comes last, since it follows the temperature.
    for name, profile in sorted(draft.columns.items(), key=lambda item: item[0] == "precipitation_mm"):
        if name in draft.units or name in draft.settings.get("units", ()):
            continue
        own_unit = name.rpartition("_")[2]
        patterns = vocabulary.UNITS.get(own_unit, {})
        unit = next((unit for unit, pattern in patterns.items() if mentions(profile.header, pattern)), None)
        if patterns and unit is None:
            unit = _unit_by_size(name, profile.numbers) or own_unit
            if name == "precipitation_mm" and draft.units.get("temperature_c") == "F":
                unit = "in"
            spelled = "inches" if unit == "in" else unit
            draft.doubts.append(
                f"{quoted(profile.header)} names no unit and was taken to be in {spelled}; see units."
            )
        if unit and unit_conversion(name, unit) != (1, 0):
            draft.units[name] = unit


def _unit_by_size(name: str, values: np.ndarray) -> str | None:
    if not len(values):
        return None
    if name == "temperature_c":
        return "K" if np.median(values) > 200 else "F" if np.quantile(values, 0.9) > 50 else "C"
    return next((unit for bound, unit in _UNITS_BY_SIZE.get(name, ()) if np.median(values) < bound), None)


def flow_per(flows: SourceDraft) -> str:
    """Guess from the headers whether the flows are volumes per "hour" or per "day"."""
    headers = [flows.headers.get(name, "") for name in ("inlet", "outlet")]
    return "hour" if any(mentions(header, vocabulary.PER_HOUR) for header in headers) else "day"


def advise_on_flow_time(flows: SourceDraft) -> None:
    flows.doubts.append(
        f"{quoted(flows.headers['inlet'])} was taken to be a volume per {flow_per(flows)}; see flow_per. "
        "To plan from the flows, uncomment the leak_loss policy and put in your own figures."
    )
