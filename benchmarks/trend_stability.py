"""How much the published dates of leaks and drift move from night to night, on simulated series."""

import json
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pipeplan.config import ClassConfig
from pipeplan.days import day_number, to_dates, to_days
from pipeplan.planning.core.fleet import FittedGroup
from pipeplan.planning.partition import fit_kinds, fit_records, plan_partition
from pipeplan.records import Records

START = date(2023, 1, 1)
COUNT, DUE, FAR_OFF_DAYS = 150, 700, 90
NIGHTS = range(270, 330)
POLICIES: dict[str, dict[str, Any]] = {
    "leak_loss": {"price": 1, "repair_cost": 1e9, "tolerance": 0.01},
    "performance_drift": {"tolerance": 0.01},
}


def published_days(policy: str, seed: int) -> np.ndarray:
    """(nights, COUNT): each night's dates, in days since the overhaul. Growth slows, holds or quickens."""
    random, times = np.random.default_rng(seed), np.arange(1.0, NIGHTS.stop)
    powers = np.resize([0.75, 1.0, 2.0], COUNT)[:, None]
    noise = lfilter([np.sqrt(0.75)], [1, -0.5], random.normal(size=(COUNT, len(times))))
    wear = 10 * ((times / DUE) ** powers + noise * (NIGHTS.start / DUE) ** powers / 8)
    air = random.normal(10, 5, wear.shape)
    table, series = "flows", {"inlet": 1000 + 0 * wear, "outlet": 998 - wear}
    if policy == "performance_drift":
        table, series = "readings", {"power": 1000 - wear - 6 * (air - 10), "temperature_c": air}
    ids, origin = np.arange(COUNT).astype(str), day_number(START)
    rows = pd.DataFrame({name: values.ravel() for name, values in series.items()}).assign(
        asset_id=ids.repeat(len(times)), measured_at=np.tile(to_dates(origin + times), COUNT)
    )
    work = pd.DataFrame({"asset_id": ids, "done_on": pd.Timestamp(START), "action": "overhaul"})
    assets = pd.DataFrame({"asset_id": ids, "asset_class": "x"})
    asset_class = ClassConfig.model_validate({"policies": {policy: POLICIES[policy]}})
    plan, fits, days = pd.DataFrame(), {}, []
    for night in NIGHTS:
        as_of = START + timedelta(night)
        known = {table: rows[rows["measured_at"] < pd.Timestamp(as_of)]}
        records = Records.from_frames(as_of, assets, None, maintenance=work, **known)
        fits = fits or {
            kind: fit_records(kind, records, asset_class, None) for kind in fit_kinds(asset_class)
        }
        plan = plan_partition([FittedGroup("all", records, fits)], "x", asset_class, plan).plan
        days.append(to_days(plan["due_on"]) - origin)
    return np.array(days)


def measure(seed: int = 2) -> dict[str, Any]:
    table = {}
    for policy in POLICIES:
        days = published_days(policy, seed)
        far_off = days[:-1] > np.array(NIGHTS)[:-1, None] + FAR_OFF_DAYS
        moves = np.abs(np.diff(days, axis=0))[far_off]
        table[policy] = {
            "share_of_nights_moved": round(float((moves != 0).mean()), 4),
            "days_moved_a_night": round(float(np.nanmean(moves)), 2),
            "median_error_days": float(np.nanmedian(np.abs(days - DUE))),
            "share_over_90_days_late": round(float((days[np.isfinite(days)] > DUE + 90).mean()), 3),
        }
    return table


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
