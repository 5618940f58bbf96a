"""From guessed columns to a source's settings, tried on the sample."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.config.reading import ReadOptions
from pipeplan.config.units import conversion
from pipeplan.drafting import toml, vocabulary
from pipeplan.drafting.guesses import Guess, Profile
from pipeplan.drafting.vocabulary import says
from pipeplan.errors import PipeplanError
from pipeplan.reading.spelling import fold, header_key, quoted
from pipeplan.reading.table import read_table
from pipeplan.tables import ACTIONS, INPUT_TABLES

_MOST_CLASSES = 20
_MOST_CODES = 40
_MOST_UNUSED_LISTED = 40
_VOID = "cancel|void|abandon|retired|removed|inactive|скасов|отмен|списан|виведен|storn|anul|still(ge)?leg"
# A median below the bound suggests the unit. Air pressure and pipe bores leave little room for doubt.
_UNITS_BY_SIZE = {
    "pressure_kpa": ((40, "inHg"), (200, "kPa"), (820, "mmHg"), (2_000, "hPa"), (np.inf, "Pa")),
    "diameter_mm": ((2, "m"), (20, "in"), (np.inf, "mm")),
}


@dataclass
class SourceDraft:
    guess: Guess
    columns: dict[str, Profile]
    constants: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    actions: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)  # the sample as these settings read it

    @property
    def headers(self) -> dict[str, str]:
        ours = [column.name for column in INPUT_TABLES[self.guess.table]]
        return {name: self.columns[name].header for name in (*ours, *self.columns) if name in self.columns}

    def lines(self) -> list[str]:
        section = f"sources.{self.guess.table}"
        settings: dict[str, toml.Setting] = {
            **self.guess.sample.place,
            "constants": self.constants,
            "units": self.units,
        }
        lines = [f"[{section}]", *(toml.assignment(name, value) for name, value in settings.items() if value)]
        lines += [line for doubt in self.doubts for line in toml.comment(f"CONFIRM: {doubt}")]
        lines += ["", f"[{section}.columns]  # ours = yours"]
        for name, header in self.headers.items():
            examples = ", ".join(map(quoted, self.columns[name].names.drop_duplicates().head(2)))
            lines.append(toml.assignment(name, header) + (f"  # {examples}" if examples else ""))
        if unused := [p.header for p in self.guess.profiles if p.header not in self.headers.values()]:
            lines += toml.comment(f"Not used: {', '.join(map(quoted, unused[:_MOST_UNUSED_LISTED]))}")
        if self.actions:
            lines += ["", f"[{section}.codes.action]  # yours = ours"]
            lines += [toml.assignment(code, action) for code, action in self.actions.items()]
        return lines


def draft_sources(guesses: Mapping[str, Guess]) -> dict[str, SourceDraft]:
    drafts = {table: SourceDraft(guess, dict(guess.columns)) for table, guess in guesses.items()}
    if "assets" in drafts:
        _settle_class(drafts["assets"])
    _settle_zones(drafts.get("assets"), drafts.get("weather"))
    for draft in drafts.values():
        _settle_units(draft)
        _settle_actions(draft)
        _mention_plain_id(draft)
        _mention_cancelled_rows(draft)
        _try(draft)
    return drafts


def _settle_class(assets: SourceDraft) -> None:
    found = assets.columns.get("asset_class")
    if found is None or not 0 < found.names.nunique() <= _MOST_CLASSES:
        assets.columns.pop("asset_class", None)
        assets.constants["asset_class"] = "pipe" if "length_m" in assets.columns else "equipment"


def _settle_zones(assets: SourceDraft | None, weather: SourceDraft | None) -> None:
    """A zone only serves to find an asset's weather."""
    theirs = weather.columns.get("zone") if weather else None
    zones = set(map(fold, theirs.names.unique())) if theirs else set()
    if assets:
        given = assets.columns.pop("zone", None)
        free = [p for p in assets.guess.profiles if all(p is not used for used in assets.columns.values())]
        sharing = [p for p in free if zones and zones & set(map(fold, p.names.unique()[:_MOST_CODES]))]
        if sharing or (given and not weather and header_key(given.header) == "zone"):
            assets.columns["zone"] = (
                given if given and (not sharing or any(given is p for p in sharing)) else sharing[0]
            )
            return
    if weather and len(zones) > 1:
        weather.doubts.append(
            "The weather has several zones; map or set zone in [sources.assets] to match them."
        )
    elif weather:
        weather.columns.pop("zone", None)
        for draft in filter(None, (assets, weather)):
            draft.constants["zone"] = "network"


def _settle_units(draft: SourceDraft) -> None:
    for name, profile in draft.columns.items():
        patterns = vocabulary.UNITS.get(name, {})
        unit = next((unit for unit, pattern in patterns.items() if says(profile.header, pattern)), None)
        if patterns and unit is None:
            unit = _unit_by_size(name, profile.numbers) or name.rpartition("_")[2]
            draft.doubts.append(
                f"{quoted(profile.header)} names no unit and was taken to be in {unit}; see units."
            )
        if unit and conversion(name, unit) != (1, 0):
            draft.units[name] = unit


def _unit_by_size(name: str, values: np.ndarray) -> str | None:
    if not len(values):
        return None
    if name == "temperature_c":
        return "K" if np.median(values) > 200 else "F" if np.quantile(values, 0.9) > 50 else "C"
    return next((unit for bound, unit in _UNITS_BY_SIZE.get(name, ()) if np.median(values) < bound), None)


def _settle_actions(draft: SourceDraft) -> None:
    if draft.guess.table != "maintenance":
        return
    if "action" not in draft.columns:
        draft.constants["action"] = "inspection"
        draft.doubts.append("No column says what work was done, so every row counts as an inspection.")
        return
    for code in draft.columns["action"].names.unique()[:_MOST_CODES]:
        action = next((action for action, pattern in vocabulary.ACTIONS.items() if says(code, pattern)), None)
        if action and fold(code) not in ACTIONS:
            draft.actions[code] = action


def _mention_plain_id(draft: SourceDraft) -> None:
    if (profile := draft.columns.get("failure_id")) and profile.names_its_row:
        draft.doubts.append(
            f"{quoted(profile.header)} was taken for the failure's own id. "
            "Remove failure_id if the numbering starts again in each file or year."
        )


def _mention_cancelled_rows(draft: SourceDraft) -> None:
    for profile in draft.guess.profiles:
        if says(profile.header, r"status|статус|\bстан\b"):
            codes = profile.names.unique()[:_MOST_CODES]
            if void := [code for code in codes if re.search(_VOID, code.lower())]:
                setting = f"drop = {{ {toml.assignment(profile.header, void)} }}"
                draft.doubts.append(f"To leave out cancelled or abandoned rows, add: {setting}")


def _try(draft: SourceDraft) -> None:
    """What the reader would ask at the first run is asked in the draft."""
    options = ReadOptions.model_validate(
        {"columns": draft.headers, "constants": draft.constants, "units": draft.units}
        | ({"codes": {"action": draft.actions}} if draft.actions else {})
    )
    sample = [draft.guess.sample.rows]
    try:
        [rows] = read_table(sample.__iter__, draft.guess.table, options, timezone=None, today=date.today())
    except PipeplanError as error:
        draft.doubts.append(str(error))
        return
    draft.frame = rows.frame
    draft.doubts += rows.warnings
    if len(rows.rejected):
        first = rows.rejected.iloc[0]
        draft.doubts.append(
            f"{len(rows.rejected):,} of {rows.read:,} rows would be rejected; "
            f"in row {first['row']}, {first['reason']}."
        )
