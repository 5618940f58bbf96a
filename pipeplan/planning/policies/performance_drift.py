"""Examine a compressor unit when its power or fuel use, free of the weather, drifts out of tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.performance_drift import PerformanceDriftConfig
from pipeplan.days import to_days
from pipeplan.fitting.fit import Flag
from pipeplan.models.performance_drift import CONDITIONS, WORSENS, regress
from pipeplan.models.trends import FEWEST_READINGS, Batches, Rise, growth_test, in_batches, medians_by_asset
from pipeplan.planning.drafts import finite_or_nan
from pipeplan.planning.fleet import Fleet
from pipeplan.planning.proposal import Curve, Figure, Policy, Proposal
from pipeplan.planning.sentences import Text, choose, percent, sentence
from pipeplan.planning.trend_views import (
    SUSPECTING_SIGNIFICANCE,
    form_names,
    growth_factors,
    most_urgent,
    pictures,
    why_undated,
)

_UNITS = dict(zip(CONDITIONS, ("°C", "kPa", "% of humidity", "unit of density", "unit of load"), strict=True))
_TITLES = {"power": "Power lost", "fuel": "Extra fuel used"}
_OUTLIER_MEDIANS = 7.0  # of the absolute residual: 4.7 standard deviations
_PLAUSIBLE_SHARE = 0.005  # a residual this small beside its reading is never an outlier
# An examination answers a drift that had by then come at least this far toward the tolerance.
_ANSWERING_SHARE = 0.7
_STRIDE = 2.0**19  # lays the units end to end, so that one sorted key orders all of their days
_MOST_UNITS_REPORTED = 50


@dataclass
class _Drift:
    """Of one quantity, filled in chunk by chunk. Times are days since the overhaul."""

    enough: Bools
    grows: Bools
    suspected: Bools
    answered: Bools  # an examination has dealt with its leaving tolerance
    form: Ints
    share: Floats  # how far it has drifted by the last reading
    times: Floats  # (3, n): when an examination is due, and the 95% limits of that
    pictures: list[tuple[float, Curve]] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)


def _propose(fleet: Fleet, config: PerformanceDriftConfig) -> Proposal:
    records, count = fleet.records, len(fleet)
    unit, day = records.readings["asset"].to_numpy(), to_days(records.readings["measured_at"])
    restoring = ("overhaul", "replacement", *config.restarted_by)
    if config.action != "inspection":
        restoring += (config.action,)
    overhauled, examined = records.last_work_day(restoring), records.last_work_day([config.action])
    origin = np.full(count, np.nan)
    np.fmin.at(origin, unit, day)
    origin = np.where(np.isnan(overhauled), origin, overhauled)
    work = records.maintenance[records.maintenance["action"].isin(restoring)]
    restarts = np.searchsorted(
        work["asset"].to_numpy() * _STRIDE + to_days(work["done_on"]), unit * _STRIDE + day
    )
    since = np.where(day <= overhauled[unit], np.nan, day - origin[unit])
    power, fuel = (
        _drift(fleet, config, name, unit + restarts, day, since, examined - origin) for name in WORSENS
    )

    by_fuel = fuel.times[0] < power.times[0]
    times = np.minimum(power.times, fuel.times)
    # An examination restarts the interval, and so the window, but not the trend.
    start, anchor = np.fmax(origin, examined), fleet.anchor_day((*restoring, config.action))
    time, low, high = np.maximum(origin + times - start, 1.0)
    grows, enough = power.grows | fuel.grows, power.enough | fuel.enough
    undated = why_undated(
        enough,
        grows,
        readings="readings of power or fuel since its last overhaul",
        steady="Allowing for the weather and its load, it shows no drift that noise could not explain.",
        slow="It is drifting, but calls for no examination",
    )
    dated = choose(
        by_fuel,
        _dated(fleet, config, "fuel use has risen", fuel, origin, overhauled, examined),
        _dated(fleet, config, "power has fallen", power, origin, overhauled, examined),
    )
    return Proposal(
        anchor_day=anchor,
        interval_days=np.where(grows, time, np.nan),
        due_day=finite_or_nan(start + time, count),
        reason=choose(np.isfinite(time), dated, undated),
        suspected=power.suspected | fuel.suspected,
        job_cost=fleet.resolve(
            f"{config.action}_cost", f"{config.action}_cost", config.inspection_cost
        ).values,
        job_hours=fleet.resolve(None, f"{config.action}_hours", None).values,
        interval_limits=(low, high),
        flags=(Flag("too_few_readings", "", ~enough),),
        curves=most_urgent(power.pictures + fuel.pictures),
        figures=(*power.figures, *fuel.figures),
    )


def _drift(
    fleet: Fleet,
    config: PerformanceDriftConfig,
    name: str,
    period: Ints,
    day: Floats,
    since: Floats,
    examined: Floats,
) -> _Drift:
    readings, count = fleet.records.readings, len(fleet)
    enough, grows, suspected, answered = np.zeros((4, count), dtype=bool)
    drift = _Drift(
        enough,
        grows,
        suspected,
        answered,
        np.zeros(count, dtype=int),
        np.zeros(count),
        np.full((3, count), np.inf),
    )
    adjusted, effects = np.full(len(day), np.nan), np.full((count, len(CONDITIONS)), np.nan)
    unit, response = readings["asset"].to_numpy(), readings[name].to_numpy()
    conditions = [readings[condition].to_numpy() for condition in CONDITIONS]
    for batches in in_batches(unit, response > 0, count):  # a stopped unit says nothing of its condition
        rows = batches.rows
        adjusted[rows], effects[batches.assets] = _free_of_weather(
            batches.counts,
            response[rows],
            np.array([values[rows] for values in conditions]),
            period[rows],
            day[rows],
        )
    drift.figures += _effects(fleet, name, effects)
    for batches in in_batches(unit, np.isfinite(adjusted + since), count):
        _follow(
            drift,
            config,
            name,
            batches,
            since[batches.rows],
            WORSENS[name] * adjusted[batches.rows],
            examined,
        )
    return drift


def _free_of_weather(
    counts: Ints, response: Floats, conditions: Floats, period: Ints, day: Floats
) -> tuple[Floats, Floats]:
    """Adjusted readings, NaN for those that cannot be used, and each unit's effects."""
    unit, count = np.repeat(np.arange(len(counts)), counts), len(counts)
    recorded = np.array([np.bincount(unit, np.isfinite(values), count) for values in conditions])
    # A unit is regressed on what it usually records, and readings that lack any of that are set aside.
    conditions = np.where((recorded >= np.maximum(counts / 2, FEWEST_READINGS))[:, unit], conditions, 0.0)
    rows = np.flatnonzero(np.isfinite(conditions).all(axis=0))
    adjusted, effects = np.full(len(unit), np.nan), np.full((count, len(conditions)), np.nan)
    used = conditions[:, rows].any(axis=1)
    for is_final in (False, True) if rows.size else ():
        periods = pd.factorize(period[rows])[0]
        fitted = regress(unit[rows], count, response[rows], conditions[used][:, rows], periods, day[rows])
        if is_final:
            adjusted[rows], effects[:, used] = fitted.adjusted, fitted.effects
        else:
            sizes, kept = np.abs(fitted.residual), np.unique(unit[rows], return_counts=True)[1]
            typical = np.repeat(medians_by_asset(sizes, kept), kept)
            rows = rows[sizes <= _OUTLIER_MEDIANS * typical + _PLAUSIBLE_SHARE * response[rows]]
    return adjusted, effects


def _follow(
    drift: _Drift,
    config: PerformanceDriftConfig,
    name: str,
    batches: Batches,
    since: Floats,
    wear: Floats,
    examined: Floats,
) -> None:
    at, values = batches.mean(since), batches.robust_mean(wear)
    timed = np.flatnonzero((np.diff(at, axis=0) > 0).all(axis=0))
    drift.enough[batches.assets[timed]] = True
    growth = growth_test(at[:, timed], values[:, timed])
    drift.suspected[batches.assets[timed]] = growth.p_value <= SUSPECTING_SIGNIFICANCE
    grows = growth.p_value <= config.significance
    chosen, margin = timed[grows], growth.margin[grows]
    if not chosen.size:
        return
    units, ends = batches.assets[chosen], batches.ends(since)[:, chosen]
    rise = Rise.of(config.form, at[:, chosen], values[:, chosen], ends, config.max_extrapolation)
    level = np.abs(rise.baseline)
    tolerance = config.tolerance * level
    seen = rise.curves.value(np.fmax(examined[units], ends[0]))
    answered = seen >= _ANSWERING_SHARE * tolerance
    start = np.where(answered, seen, 0.0)
    for row, factor in enumerate(growth_factors(margin)):
        drift.times[row, units] = rise.reaches(start + tolerance / factor)
    drift.grows[units], drift.answered[units] = True, answered
    drift.form[units], drift.share[units] = rise.curves.form, rise.values[-1] / level
    labels = (_TITLES[name], "Days since the last overhaul", "Drift, free of the weather (%)")
    drift.pictures += pictures(rise, units, drift.times[0, units], start + tolerance, 100 / level, labels)


def _dated(
    fleet: Fleet,
    config: PerformanceDriftConfig,
    change: str,
    drift: _Drift,
    origin: Floats,
    overhauled: Floats,
    examined: Floats,
) -> Text:
    tolerance = percent(config.tolerance, 3)
    return sentence(
        "Allowing for the weather and its load, its {change} by {share} since {since} on {origin}. "
        "On the {form} curve through its readings, {event} on {due}.",
        change=change,
        share=percent(drift.share),
        since=choose(np.isnan(overhauled), "its first reading", "its last overhaul"),
        origin=fleet.date(origin),
        form=form_names(drift.form),
        event=choose(
            drift.answered,
            sentence(
                "it has drifted by a further {tolerance} (from the config) since its examination of {on}",
                tolerance=tolerance,
                on=fleet.date(examined),
            ),
            f"it leaves the tolerance of {tolerance} (from the config)",
        ),
        due=fleet.date(origin + drift.times[0]),
    )


def _effects(fleet: Fleet, name: str, effects: Floats) -> Iterator[Figure]:
    """The median unit's, and in a small fleet each unit's."""
    subjects = {"median unit": pd.DataFrame(effects).median().to_numpy()}
    if len(fleet) <= _MOST_UNITS_REPORTED:
        subjects |= dict(zip("unit " + fleet.records.assets["asset_id"], effects, strict=True))
    for subject, values in subjects.items():
        for (condition, per), value in zip(_UNITS.items(), values, strict=True):
            yield Figure(subject, f"effect of {condition} on {name}", float(value), f"per {per}")


POLICY = Policy(_propose, fits=(), by_condition=True)
