"""Simulated objects with hidden failures, leaking valves and drifting compressor units."""

from datetime import date

import numpy as np
import pandas as pd

from pipeplan.days import day_number, to_dates
from pipeplan.records import Records

AS_OF = date(2024, 1, 1)
TODAY = day_number(AS_OF)


def ids(count):
    return np.char.add("A", np.arange(count).astype(str))


def assets(count, age_days=4000.0, **columns):
    installed = to_dates(TODAY - np.broadcast_to(age_days, count).astype(float))
    return pd.DataFrame({"asset_id": ids(count), "asset_class": "x", "installed_on": installed, **columns})


def visited(
    count, draw, detection=1.0, service_every=0, gap=180, years=12, log_years=None, seed=0, **columns
):
    """Objects checked about every `gap` days. `draw(random, count)` gives a new life for each."""
    random, names = np.random.default_rng(seed), ids(count)
    day = TODAY - np.floor(365 * years * random.uniform(0.5, 1, count))
    register, opened = assets(count, TODAY - day, **columns), TODAY - 365 * (log_years or years)
    fails, work, found = day + draw(random, count), [], []
    while (day := day + np.rint(gap * random.uniform(0.7, 1.3, count))).min() < TODAY:
        service = bool(service_every) and (len(work) + 1) % service_every == 0
        failed = (fails <= day) & (service | (random.random(count) < detection))
        logged, on = (day < TODAY) & (day >= opened), to_dates(day)
        action = "service" if service else "inspection"
        work.append(pd.DataFrame({"asset_id": names, "done_on": on, "action": action})[logged])
        found.append(pd.DataFrame({"asset_id": names, "failed_on": on, "kind": "found"})[logged & failed])
        fails = np.where(failed | service, day + draw(random, count), fails)
    register["observed_from"] = to_dates(np.full(count, opened))
    return Records.from_frames(AS_OF, register, maintenance=pd.concat(work), failures=pd.concat(found))


def weibull(shape, scale):
    return lambda random, count: scale * random.weibull(shape, count)


def daily(table, work=(), columns=None, days_hidden=0, **series):
    """Each series is (assets, days), and ends yesterday. `work` is (asset, days ago, action)."""
    count, length = np.broadcast_shapes(*map(np.shape, series.values()))
    rows = pd.DataFrame({name: np.broadcast_to(v, (count, length)).ravel() for name, v in series.items()})
    day = np.tile(TODAY - length + np.arange(length), count)
    rows = rows.assign(asset_id=np.repeat(ids(count), length), measured_at=to_dates(day))
    done = pd.DataFrame(
        [(f"A{asset}", pd.Timestamp(AS_OF) - pd.Timedelta(days=ago), action) for asset, ago, action in work],
        columns=["asset_id", "done_on", "action"],
    )
    return Records.from_frames(
        date.fromordinal(AS_OF.toordinal() - days_hidden),
        assets(count, **(columns or {})),
        maintenance=done,
        **{table: rows[day < TODAY - days_hidden]},
    )


def persistent_noise(random, shape, correlation):
    """Of variance 1, along the last axis."""
    noise = random.normal(size=shape)
    for step in range(1, shape[-1]):
        noise[..., step] = correlation * noise[..., step - 1] + np.sqrt(1 - correlation**2) * noise[..., step]
    return noise
