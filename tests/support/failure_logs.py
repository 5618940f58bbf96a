"""Simulated failure logs with known parameters. Nothing here uses the code under test."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.records import Records

START, AS_OF = date(2005, 1, 1), date(2020, 1, 1)
YEAR = 365.2425


def day(when):
    return float((pd.Timestamp(when) - pd.Timestamp(0)).days)


def dates(days):
    return pd.to_datetime(np.floor(days), unit="D")


def monthly_weather(random, zones, start=START):
    months = pd.date_range(start, AS_OF, freq="MS")[:-1]
    seasons = -11 * np.cos((months.month - 1) * np.pi / 6)
    return pd.concat(
        pd.DataFrame(
            {
                "zone": f"z{zone}",
                "date": months,
                "temperature_c": 8 + zone % 5 + seasons + random.normal(0, 2.5, len(months)),
                "precipitation_mm": random.gamma(4, 15, len(months)),
            }
        )
        for zone in range(zones)
    )


def pipes(
    seed=0,
    count=1500,
    rate=0.25,
    shape=1.8,
    per_mm=-0.003,
    per_degree=-0.04,
    frailty=0.8,
    zones=1,
    groups=1,
    start=START,
    factor=lambda assets, days: 1.0,
):
    """Repaired pipes, by thinning. `rate` is per km-year at 30 years, 200 mm and 8 °C.

    `factor` gives a further factor, of at most 1, for rows of the assets on given days.
    """
    random = np.random.default_rng(seed)
    weather = monthly_weather(random, zones, start)
    installed = np.floor(random.uniform(day("1960"), day("2016"), count))
    zone = random.integers(zones, size=count)
    assets = pd.DataFrame(
        {
            "asset_id": np.arange(count).astype(str),
            "asset_class": "main",
            "installed_on": dates(installed),
            "observed_from": pd.Timestamp(start),
            "length_m": random.lognormal(5, 0.7, count),
            "diameter_mm": random.choice([100.0, 150, 200, 300], count),
            "zone": np.char.add("z", zone.astype(str)),
            "group": np.char.add("g", random.integers(groups, size=count).astype(str)),
        }
    )
    own = (
        rate
        * assets["length_m"].to_numpy()
        / 1000
        * np.exp(per_mm * (assets["diameter_mm"].to_numpy() - 200))
    )
    own *= random.gamma(1 / frailty, frailty, count) if frailty else 1.0
    cold = np.exp(per_degree * (weather["temperature_c"].to_numpy() - 8)).reshape(zones, -1)
    entry, exit = (((edge - installed) / (30 * YEAR)).clip(0) ** shape for edge in (day(start), day(AS_OF)))
    pipe = np.repeat(np.arange(count), random.poisson(own * cold.max() * 30 / shape * (exit - entry)))
    days = installed[pipe] + 30 * YEAR * random.uniform(entry[pipe], exit[pipe]) ** (1 / shape)
    month = (dates(days).year - start.year) * 12 + dates(days).month - 1
    kept = random.random(len(pipe)) < cold[zone[pipe], month] / cold.max() * factor(assets.iloc[pipe], days)
    failures = pd.DataFrame({"asset_id": pipe[kept].astype(str), "failed_on": dates(days[kept])})
    return Records.from_frames(AS_OF, assets, failures=failures, weather=weather)


def pumps(life, seed=0, count=200, installed=("2005", "2012"), per_size=0.0):
    """Units that each failure renews. `life(random, n)` draws lives in days."""
    random = np.random.default_rng(seed)
    born = np.floor(random.uniform(*map(day, installed), count))
    size = random.normal(size=count)
    lives = np.ceil(life(random, (count, 60)) * np.exp(per_size * size)[:, None])
    failed = born[:, None] + lives.cumsum(axis=1)
    pump, nth = np.nonzero((failed >= day(START)) & (failed < day(AS_OF)))
    assets = pd.DataFrame(
        {
            "asset_id": np.arange(count).astype(str),
            "asset_class": "pump",
            "installed_on": dates(born),
            "observed_from": pd.Timestamp(START),
            "size": size,
            "zone": "z0",
        }
    )
    failures = pd.DataFrame({"asset_id": pump.astype(str), "failed_on": dates(failed[pump, nth])})
    return Records.from_frames(AS_OF, assets, failures=failures, weather=monthly_weather(random, 1))


def with_assets(records, **columns):
    return replace(records, assets=records.assets.assign(**columns))


def with_failures(records, failures):
    return replace(records, failures=failures.sort_values(["asset", "failed_on"], ignore_index=True))


def group_of(records, name):
    return records.select((records.assets["group"] == name).to_numpy(dtype=bool))


def estimates(fit):
    return {row.name: row for row in fit.parameters}
