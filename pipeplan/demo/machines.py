"""Simulated machines: compressor units, valves, condensate traps, oil-field pumps and regulator stations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeplan.days import to_days
from pipeplan.demo.geography import LINES_KM, beside_line, in_town
from pipeplan.demo.logbook import Logbook
from pipeplan.demo.truth import PRACTICE, TRUTH


def _failure_ages(log: Logbook, shape: float, scale: float, until: float) -> Iterator[float]:
    """Draw the failure ages of a power-law Poisson process: each repair leaves the asset as old as it was."""
    hazard = log.random.exponential()
    while (age := scale * hazard ** (1 / shape)) < until:
        yield age
        hazard += log.random.exponential()


def simulate_compressors(log: Logbook, count: int = 48) -> None:
    """Simulate compressor units and their readings.

    Each is overhauled after fixed running hours or at a major failure, and replaced in place of each fifth
    overhaul. Each line has one station, at the gas field where it starts.
    """
    truth, weather = TRUTH["compressor"], log.table("weather")
    for number in range(count):
        asset_id, site = f"CU-{number + 1:02}", beside_line(number // 8, 1.0, aside_m=60 * (number % 8 + 1))
        installed, hours_a_day = log.years_ago(6, 19), log.random.uniform(12, 21)
        station = f"CS-{number // 8 + 1}"
        log.add(
            "assets",
            asset_id=asset_id,
            asset_class="compressor",
            installed_on=installed,
            station=station,
            **site,
        )
        start, period, renewals = installed, 0, []
        while start < log.today:
            renewals.append(start)
            log.own_truth[asset_id] = {"period": period + 1, "hours_a_day": hours_a_day}
            days = PRACTICE["compressor_hours"] / hours_a_day
            scale = truth["scale_hours"] * truth["wear"] ** period / hours_a_day
            for age in _failure_ages(log, truth["shape"], scale, days):
                severity = "major" if log.random.random() < truth["major_share"] else "minor"
                cost = round(log.about(truth[f"{severity}_cost"]), -2)
                log.failure(
                    asset_id, start + age, severity=severity, cost=cost, cause=log.cause(truth["causes"])
                )
                if severity == "major":
                    days = age
                    break
            start, period = np.floor(start + days), (period + 1) % 5
            if period:
                log.work(asset_id, start, "overhaul", cost=round(log.about(truth["overhaul_cost"], 0.1), -2))
            else:
                log.work(asset_id, start, "replacement")
        _compressor_readings(log, asset_id, np.array(renewals), hours_a_day, weather)


def _compressor_readings(
    log: Logbook, asset_id: str, renewals: np.ndarray, hours_a_day: float, weather: pd.DataFrame
) -> None:
    """Simulate readings every fourth day for three years, and the hour meter once a year before that."""
    truth = TRUTH["compressor"]
    recent = log.today - 3 * 365
    early = np.arange(recent - 365, renewals[0], -365)[::-1]
    log.add_series(
        "readings",
        asset_id=asset_id,
        measured_at=early,
        running_hours=(hours_a_day * (early - renewals[0])).round(),
    )
    air = weather[to_days(weather["date"]) >= recent][::4]
    days, count = to_days(air["date"]), len(air)
    since_overhaul = days - renewals[np.searchsorted(renewals, days, side="right") - 1]
    fouling = since_overhaul / 365 * log.random.choice([0, 0.008, 0.013], p=[0.4, 0.4, 0.2])
    temperature, pressure = air["temperature_c"].to_numpy(), air["pressure_kpa"].to_numpy()
    load = log.random.uniform(70, 100, count).round()
    power = (
        1000
        + 55 * load
        + truth["power_kw_per_degree"] * temperature
        + truth["power_kw_per_kpa"] * (pressure - 100)
    )
    fuel = 600 + 16 * load - 6 * temperature
    log.add_series(
        "readings",
        asset_id=asset_id,
        measured_at=days,
        running_hours=(hours_a_day * (days - renewals[0])).round(),
        power=(power * (1 - fouling) + log.random.normal(0, 45, count)).round(),
        fuel=(fuel * (1 + fouling / 2) + log.random.normal(0, 15, count)).round(),
        load=load,
        temperature_c=temperature,
        pressure_kpa=pressure,
    )


def simulate_control_valves(log: Logbook, count: int = 40) -> None:
    """Simulate leaking valves, with two meters that disagree a little, gas stored in the line, and spikes."""
    lives = TRUTH["control_valve"]["days_to_one_percent"]
    for number in range(count):
        asset_id, compound = f"CV-{number + 1:02}", list(lives)[number % 2]
        site = beside_line(number, 0.02 + number / count * 0.95, aside_m=-80)
        installed, repaired = log.years_ago(4, 15), log.years_ago(0.2, 1.1)
        log.add(
            "assets",
            asset_id=asset_id,
            asset_class="control_valve",
            installed_on=installed,
            compound=compound,
            **site,
        )
        log.work(asset_id, repaired, "service")
        days = np.arange(repaired + 1, log.today)
        flow = log.about(20_000, 0.3)
        inlet = flow * (1 + 0.03 * log.random.normal(size=len(days)))
        life = log.about(lives[compound], 0.1)
        log.own_truth[asset_id] = {"flow": flow, "days_to_one_percent": life}
        leak = 0.01 * ((days - repaired) / life) ** 2
        stored = np.diff(log.random.normal(0, 0.0002, len(days) + 1))
        spikes = (log.random.random(len(days)) < 0.01) * log.random.normal(0, 0.01, len(days))
        noise = log.random.normal(0, 0.002) + log.random.normal(0, 0.0002, len(days)) + stored + spikes
        outlet = inlet - flow * (leak + noise)
        log.add_series(
            "flows", asset_id=asset_id, measured_at=days, inlet=inlet.round(1), outlet=outlet.round(1)
        )


def simulate_pumps(log: Logbook, count: int = 160) -> None:
    """Simulate pumps that are replaced on failure, or else at about a fixed age."""
    truth = TRUTH["pump"]
    for number in range(count):
        asset_id, design = f"PMP-{number + 1:03}", list(truth["scale"])[number // 2 % 2]
        day = log.years_ago(2, 16)
        # Every tenth pump lifts from a well that is dear to lose.
        own_cost = 3 * truth["failure_cost"] if number % 10 == 0 else None
        # Two oil fields, whose wells stand in rows of ten.
        well = number // 2
        site = beside_line(3 * (number % 2), 0.6 + 0.012 * (well % 10), aside_m=1500 + 800 * (well // 10))
        del site["route"]
        log.add(
            "assets",
            asset_id=asset_id,
            asset_class="pump",
            installed_on=day,
            design=design,
            failure_cost=own_cost,
            **site,
        )
        while day < log.today:
            life = np.ceil(truth["scale"][design] * log.random.weibull(truth["shape"]))
            planned = round(log.about(PRACTICE["pump_days"], 0.1))
            day += min(life, planned)
            if life <= planned:
                cost = round(log.about(truth["failure_cost"]), -2)
                log.failure(asset_id, day, cost=cost, cause=log.cause(truth["causes"]))
            else:
                log.work(asset_id, day, "replacement", cost=round(log.about(truth["planned_cost"], 0.1), -1))


def simulate_regulator_stations(log: Logbook, count: int = 40) -> None:
    """Simulate stations that are overhauled about once a year, and repaired in between."""
    truth = TRUTH["regulator_station"]
    for number in range(count):
        asset_id, day = f"GRS-{number + 1:02}", log.years_ago(8, 19)
        site = in_town(number, count)
        log.add("assets", asset_id=asset_id, asset_class="regulator_station", installed_on=day, **site)
        while day < log.today:
            period = round(log.about(PRACTICE["regulator_days"], 0.1))
            for age in _failure_ages(log, truth["shape"], truth["scale"], period):
                hours = round(log.about(truth["repair_hours"]), 1)
                log.failure(asset_id, day + age, repair_hours=hours, cause=log.cause(truth["causes"]))
            day += period
            log.work(asset_id, day, "overhaul")


def simulate_hidden(log: Logbook, asset_class: str, prefix: str, count: int, service_every: int = 0) -> None:
    """Simulate objects checked at a fixed interval, and repaired when a check finds them failed.

    With `service_every`, one visit in so many renews the object whatever its state.
    """
    truth, visit_days = TRUTH[asset_class], PRACTICE["check_days"]
    patrolled = [log.years_ago(0, visit_days / 365) for _ in LINES_KM]
    for number in range(count):
        asset_id, installed = f"{prefix}-{number + 1:03}", log.years_ago(3, 14)
        # What an unnoticed failure costs depends on the customers downstream.
        own_loss = round(log.about(100, 0.5)) if number % 5 == 0 and asset_class == "valve_station" else None
        site = beside_line(number, (number + 1) / (count + 3), aside_m=40)
        log.add(
            "assets",
            asset_id=asset_id,
            asset_class=asset_class,
            installed_on=installed,
            loss_rate=own_loss,
            **site,
        )
        fails = installed + truth["scale"] * log.random.weibull(truth["shape"])
        visits = np.arange(patrolled[number % len(LINES_KM)], installed, -visit_days)[::-1]
        for turn, visit in enumerate(visits, start=1):
            is_service = service_every > 0 and turn % service_every == 0
            log.work(asset_id, visit, "service" if is_service else "inspection")
            is_found = fails <= visit and log.random.random() < truth["detection"]
            if is_found:
                log.failure(asset_id, visit, "found", cause=log.cause(truth["causes"]))
            if is_found or is_service:
                fails = visit + truth["scale"] * log.random.weibull(truth["shape"])
