"""How often the 95% limits of dates from trends hold the true date, on simulated series."""

import json
import sys
from collections.abc import Callable
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pipeplan.arrays import Floats
from pipeplan.config import ClassConfig
from pipeplan.days import day_number, to_dates
from pipeplan.planning.core.fleet import FittedGroup, Fleet
from pipeplan.planning.policies import policy_named
from pipeplan.records import Records

AS_OF = date(2024, 1, 1)
COUNT, DAYS = 100, 270
TIMES = np.arange(1.0, DAYS + 1)
# Each is 1 at the last reading.
GROWTHS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda t: t / DAYS,
    "quadratic": lambda t: (t / DAYS) ** 2,
    "exponential": lambda t: np.expm1(1.5 * t / DAYS) / np.expm1(1.5),
    "slowing": lambda t: (t / DAYS) ** 0.75,
    "square root": lambda t: (t / DAYS) ** 0.5,
    "logarithmic": lambda t: np.log1p(2 * t / DAYS) / np.log(3),
    "late onset": lambda t: np.maximum(t / DAYS - 0.4, 0) / 0.6,
    "step": lambda t: 0.8 * t / DAYS + 0.2 * (t > 0.55 * DAYS),
}
# Linear growth under noise that is not AR(1) with a short memory.
NOISES = ("outliers", "wandering noise")
DATES = ("drift", "leak tolerance", "leak break-even", "leak cheapest")


def limits_of(table: str, series: dict[str, Any], name: str, settings: dict[str, Any]) -> Floats:
    """(3, n): the date and its limits, in days since an overhaul on the eve of the first reading."""
    ids, origin = np.arange(COUNT).astype(str), day_number(AS_OF) - DAYS - 1
    rows = pd.DataFrame(
        {key: np.broadcast_to(values, (COUNT, DAYS)).ravel() for key, values in series.items()}
    )
    rows = rows.assign(asset_id=ids.repeat(DAYS), measured_at=np.tile(to_dates(origin + TIMES), COUNT))
    work = pd.DataFrame({"asset_id": ids, "done_on": to_dates(np.full(COUNT, origin)), "action": "overhaul"})
    assets = pd.DataFrame({"asset_id": ids, "asset_class": "x"})
    records = Records.from_frames(AS_OF, assets, None, maintenance=work, **{table: rows})
    asset_class = ClassConfig.model_validate({"policies": {name: settings}})
    fleet = Fleet([FittedGroup("all", records, {})], asset_class, np.full(COUNT, origin))
    proposal = policy_named(name).propose(fleet, asset_class.policies.chosen[name])
    due, (low, high) = proposal.interval_days, proposal.interval_limits or ()
    return np.stack([due, np.minimum(low, due), np.maximum(high, due)])


def noise(random: np.random.Generator, world: str, correlation: float) -> Floats:
    """(COUNT, DAYS), of variance 1 but for any outliers."""

    def persistent(correlation: float) -> Floats:
        shocks = random.normal(size=(COUNT, DAYS + 150))
        return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, 150:]

    values = persistent(correlation)
    if world == "outliers":
        return values + (random.random(values.shape) < 0.03) * random.normal(0, 15, values.shape)
    return (values + persistent(0.95)) / np.sqrt(2) if world == "wandering noise" else values


def covered(
    kind: str, world: str, seed: int, due: float, deviations: float, correlation: float
) -> tuple[int, int, int, float]:
    """Count the series with a date, those whose limits hold the true `due`, and those with a later limit.

    The last figure is the median earlier limit, as a share of `due`.
    """
    random = np.random.default_rng([seed, int(due + deviations + 10 * correlation)])
    curve = GROWTHS.get(world, GROWTHS["linear"])
    wear = curve(TIMES) + noise(random, world, correlation) / deviations
    rise = curve(np.linspace(1, due, 2000)) - curve(TIMES[:1])
    level, total = float(rise[-1]), float(rise.mean() * (due - 1))
    if kind == "drift":
        air = (
            10
            + 12 * np.sin(TIMES / 58.1 + random.uniform(0, 7, (COUNT, 1)))
            + random.normal(0, 3, wear.shape)
        )
        power = 1000 - 10 * wear - 6 * (air - air.mean(axis=1, keepdims=True))
        found = limits_of(
            "readings",
            {"power": power, "temperature_c": air},
            "performance_drift",
            {"tolerance": level / 100},
        )
    else:
        settings = {
            "leak tolerance": {"tolerance": level / 1000, "repair_cost": 1e9},
            "leak break-even": {"tolerance": 0.9, "repair_cost": total},
            "leak cheapest": {"due": "cheapest", "repair_cost": level * due - total},
        }[kind]
        found = limits_of(
            "flows", {"inlet": 1000.0, "outlet": 998 - wear}, "leak_loss", {"price": 1, **settings}
        )
    _, low, high = found[:, np.isfinite(found[0])]
    earlier = float(np.median(low) / due) if len(low) else np.nan
    return len(low), int(((low <= due) & (due <= high)).sum()), int(np.isfinite(high).sum()), earlier


def few_readings(count: int, growth: str | None, knows_error: bool, seed: int) -> dict[str, float]:
    """Walls read every few years, to 0.1 mm, that have lost 1.5 of the 2.5 mm allowed, or none."""
    random, walls, span = np.random.default_rng([seed, count]), 2000, 4000
    times = np.rint(span * (np.arange(count) + 1 + random.uniform(-0.2, 0.2, (walls, count))) / count)
    grid, origin = np.arange(1.0, 5 * span), day_number(AS_OF) - 1.1 * span
    loss = 1.5 * GROWTHS[growth](grid * DAYS / span) if growth else 0 * grid
    ids = np.arange(walls).astype(str)
    rows = pd.DataFrame(
        {
            "asset_id": ids.repeat(count),
            "measured_at": to_dates(origin + times.ravel()),
            "wall_mm": np.round(
                10 - np.interp(times, grid, loss) + random.normal(0, 0.1, times.shape), 2
            ).ravel(),
        }
    )
    work = pd.DataFrame({"asset_id": ids, "done_on": to_dates(np.full(walls, origin)), "action": "overhaul"})
    assets = pd.DataFrame({"asset_id": ids, "asset_class": "x"})
    records = Records.from_frames(AS_OF, assets, None, maintenance=work, readings=rows)
    limit = {"min": 7.5, "error": 0.1 if knows_error else None}
    settings = {"action": "replacement", "limits": {"wall_mm": limit}}
    asset_class = ClassConfig.model_validate({"policies": {"performance_drift": settings}})
    fleet = Fleet([FittedGroup("all", records, {})], asset_class, np.full(walls, origin))
    proposal = policy_named("performance_drift").propose(fleet, asset_class.policies.performance_drift)
    dated = np.isfinite(proposal.interval_days)
    found = {"dated": dated.mean()}
    if growth:
        due, (low, high) = np.interp(2.5, loss, grid), proposal.interval_limits or ()
        found["covered"] = ((low <= due) & (due <= high))[dated].mean()
        found["median_date_over_truth"] = np.median(proposal.interval_days[dated]) / due
    return {name: round(float(value), 3) for name, value in found.items()}


def measure(seed: int = 2) -> dict[str, Any]:
    """Over near and far dates, weak and strong growth, and white and persistent noise."""
    cases, table = list(product((0.8 * DAYS, 1.5 * DAYS, 2.5 * DAYS), (4, 16), (0.0, 0.6))), {}
    for kind, world in product(DATES, (*GROWTHS, *NOISES)):
        dated, held, bounded, earlier = np.array([covered(kind, world, seed, *case) for case in cases]).T
        shares = {
            "covered": held.sum() / dated.sum(),
            "worst_case": (held[dated >= 30] / dated[dated >= 30]).min(),
            "with_later_limit": bounded.sum() / dated.sum(),
            "earlier_limit_over_truth": np.nanmean(earlier),
        }
        table[f"{kind}, {world}"] = {name: round(float(share), 3) for name, share in shares.items()}
    for count, knows_error, growth in product(
        (3, 4, 6), (False, True), (None, "linear", "slowing", "quadratic")
    ):
        name = f"{count} readings, error {'known' if knows_error else 'unknown'}, {growth or 'steady'}"
        table[name] = few_readings(count, growth, knows_error, seed)
    return table


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
