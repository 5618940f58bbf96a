"""Simulated city mains: their leaks by cause, their surveys, and the leaks that still wait for repair."""

import numpy as np
import pandas as pd

from pipeplan.arrays import Floats
from pipeplan.days import DAYS_PER_YEAR, to_days
from pipeplan.demo.geography import TOWN_RADIUS_M, ZONE, streets, wkt
from pipeplan.demo.logbook import Logbook
from pipeplan.demo.truth import TRUTH

_BUSINESS_RADIUS_M = 600
_SECTORS = 10
_SURVEY_YEARS = {"cast iron": 2, "steel": 4, "polyethylene": 5}  # and yearly in the business district
_SURVEYS_LOGGED_YEARS = 6
# For each main with open findings: their grades, and how many days ago each was found.
_OPEN_FINDINGS = ({2: 345}, {2: 290, 3: 700}, {2: 170}, {2: 60, 3: 420}, {2: 12, 3: 95})


def simulate_mains(log: Logbook) -> None:
    """Simulate a main in each street. The town grew outward, and some old streets have been relaid."""
    months = log.table("weather").groupby(pd.Grouper(key="date", freq="MS"))["temperature_c"].mean()
    edges = np.append(to_days(months.index.to_series()), log.today)
    leaks_expected = {}
    for number, street in enumerate(streets(log.random)):
        asset_id, middle = f"M-{number + 1:04}", street.mean()
        age = np.clip(115 - 95 * abs(middle) / TOWN_RADIUS_M + log.random.normal(0, 9), 8, 110)
        age = log.random.uniform(3, 35) if log.random.random() < 0.15 else age
        material = "cast iron" if age > 70 else "steel" if age > 38 else "polyethylene"
        installed, length_m = log.years_ago(age, age), round(abs(street[1] - street[0]))
        is_business = abs(middle) < _BUSINESS_RADIUS_M
        log.add(
            "assets",
            **{"asset_id": asset_id, "asset_class": "main", "installed_on": installed, "length_m": length_m},
            **{"material": material, "district": "business" if is_business else "residential"},
            **{"base": "town", "zone": ZONE, "shape": wkt(street)},
        )
        leaks_expected[asset_id] = _leaks(
            log, asset_id, material, length_m, installed, edges, months.to_numpy()
        )
        sector = int((np.angle(middle) / (2 * np.pi) % 1) * _SECTORS)
        _surveys(log, asset_id, installed, 1 if is_business else _SURVEY_YEARS[material], sector)
    weights = np.array(list(leaks_expected.values()))
    leaking = log.random.choice(list(leaks_expected), len(_OPEN_FINDINGS), False, weights / weights.sum())
    for asset_id, findings in zip(leaking, _OPEN_FINDINGS, strict=True):
        for grade, days in findings.items():
            log.add("findings", asset_id=asset_id, found_on=log.today - days, grade=grade)


def _leaks(
    log: Logbook, asset_id: str, material: str, length_m: int, installed: float, edges: Floats, air_c: Floats
) -> float:
    """Draw each cause's leaks from a power-law Poisson process with gamma frailty, month by month.

    `edges` are the days between the months. Returns the leaks expected in the last year.
    """
    truth, own = TRUTH["main"], log.own_truth.setdefault(asset_id, {})
    ages, variance = np.maximum(edges - installed, 0) / (60 * DAYS_PER_YEAR), truth["frailty_variance"]
    starts, last_year = np.maximum(edges, installed), 0.0
    for cause, law in truth["causes"].items():
        # No pipe is more prone than another to being dug into.
        frailty = 1 if cause == "excavation" else log.random.gamma(1 / variance, variance)
        rates = (
            law["rate"][material] * length_m / 1000 * frailty * law["rate_ratio_per_degree"] ** (air_c - 10)
        )
        own[cause] = rates.mean()
        expected = np.diff(60 / law["shape"] * ages ** law["shape"]) * rates
        last_year += expected[-12:].sum()
        for month in np.repeat(np.arange(len(expected)), log.random.poisson(expected)):
            day, cost = log.random.uniform(*starts[month : month + 2]), log.about(truth["failure_cost"], 0.5)
            log.failure(asset_id, day, cause=cause, cost=round(cost, -2))
    return last_year


def _surveys(log: Logbook, asset_id: str, installed: float, years: int, sector: int) -> None:
    """Record leak surveys every so many years. The crews go round the town's sectors in turn."""
    last = log.today - (sector + log.random.uniform(0.05, 0.95)) / _SECTORS * years * 365
    first = max(installed, log.today - _SURVEYS_LOGGED_YEARS * DAYS_PER_YEAR)
    # The record opens with a survey of the whole town, or of the new main.
    for day in np.unique(np.floor([first, *np.arange(last, first, -years * DAYS_PER_YEAR)])):
        log.work(asset_id, day, "leak_survey", work_hours=0.5, cost=60)
