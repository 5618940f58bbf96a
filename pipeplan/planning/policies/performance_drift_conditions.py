"""The conditions in which compressor units' readings were taken, and which of them can be used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.models.performance_drift import CONDITIONS
from pipeplan.models.trend_detection import FEWEST_READINGS
from pipeplan.records import Records

TEMPERATURE = CONDITIONS.index("temperature_c")
# The share of its readings that must record a condition. The air's temperature is worth losing most for.
_LEAST_SHARE, _LEAST_SHARE_WITH_TEMPERATURE = 0.5, 0.2
_MONTHLY_GAP_DAYS = 28
_WIDEST_GAP_DAYS = 35


@dataclass(frozen=True)
class ReadingConditions:
    """The conditions at each reading, with missing air temperatures taken from the zone's weather."""

    values: list[Floats]  # in the order of CONDITIONS
    from_zone: Bools  # its temperature is that of the zone's weather

    @classmethod
    def of(cls, records: Records, day: Floats) -> ReadingConditions:
        unit, count = records.readings["asset"].to_numpy(), len(records)
        values = [records.readings[name].to_numpy() for name in CONDITIONS]
        own = values[TEMPERATURE]
        # A thermometer that never moves is not measuring the air.
        lowest, highest = np.full((2, count), np.nan)
        np.fmin.at(lowest, unit, own)
        np.fmax.at(highest, unit, own)
        own = np.where((highest > lowest)[unit], own, np.nan)
        values[TEMPERATURE], lacking = own, np.isnan(own)
        if not (lacking.any() and len(records.weather)):
            return cls(values, np.zeros(len(unit), dtype=bool))
        zone = _zone_temperature(records, unit, day)
        # A site is warmer or cooler than its zone, and the change of source must not look like a step.
        both = np.isfinite(own + zone)
        offset = np.bincount(unit[both], (own - zone)[both], count) / np.bincount(
            unit[both], None, count
        ).clip(1)
        values[TEMPERATURE] = np.where(lacking, zone + offset[unit], own)
        return cls(values, lacking & np.isfinite(zone))


def _zone_temperature(records: Records, unit: Ints, day: Floats) -> Floats:
    found = np.full(len(day), np.nan)
    zone, names = pd.factorize(records.assets["zone"])
    order = np.argsort(zone[unit], kind="stable")
    firsts = np.searchsorted(zone[unit][order], np.arange(len(names) + 1))
    for name, weather in records.weather.dropna(subset="temperature_c").groupby("zone"):
        if name in names:
            rows = order[firsts[names.get_loc(name)] : firsts[names.get_loc(name) + 1]]
            found[rows] = _on_days(weather.sort_values("date"), np.floor(day[rows]))
    return found


def _on_days(weather: pd.DataFrame, day: Floats) -> Floats:
    """Interpolate one zone's temperatures between its rows, but not across a long gap or beyond them."""
    known = to_days(weather["date"])
    if len(known) > 1 and np.diff(known).min() >= _MONTHLY_GAP_DAYS:
        known = (
            weather["date"].to_numpy().astype("datetime64[M]").astype("datetime64[D]").astype(float) + 14.5
        )
    before, after = np.searchsorted(known, day, side="right") - 1, np.searchsorted(known, day)
    gap = np.append(known, np.inf)[after] - np.append(known, -np.inf)[before]
    return np.where(gap <= _WIDEST_GAP_DAYS, np.interp(day, known, weather["temperature_c"]), np.nan)


def usable_conditions(unit: Ints, conditions: Floats, present: Bools) -> tuple[Bools, Bools]:
    """Choose the conditions (k, units) that each unit is regressed on, and the readings that have them all.

    Its `present` readings, those since its overhaul, decide: they are the ones that give a date.
    """
    count = unit[-1] + 1
    deciding = present | (np.bincount(unit, present, count) < FEWEST_READINGS)[unit]
    chosen, kept = np.zeros((len(conditions), count), dtype=bool), np.ones(len(unit), dtype=bool)
    for index in sorted(range(len(conditions)), key=lambda index: index != TEMPERATURE):
        if not (recorded := np.isfinite(conditions[index])).any():
            continue
        share = _LEAST_SHARE_WITH_TEMPERATURE if index == TEMPERATURE else _LEAST_SHARE
        needed = np.maximum(share * np.bincount(unit, deciding & kept, count), FEWEST_READINGS)
        chosen[index] = np.bincount(unit, deciding & kept & recorded, count) >= needed
        kept &= recorded | ~chosen[index][unit]
    return chosen, kept


def yearly_wave(day: Floats) -> Floats:
    """Build a yearly sine and cosine (2, readings), to stand in for an unrecorded air temperature."""
    angle = 2 * np.pi / DAYS_PER_YEAR * day
    return np.stack([np.sin(angle), np.cos(angle)])
