"""The true parameters of the simulated operator. Times are in days unless a name says otherwise."""

from typing import Any

LOG_YEARS = 20

# Mean temperature, half its yearly swing (both °C), and precipitation (mm a day).
ZONES = {"north": (2.0, 15.0, 1.6), "steppe": (9.0, 13.0, 1.2), "coast": (13.0, 8.0, 2.3)}

TRUTH: dict[str, dict[str, Any]] = {
    "segment": {
        "shape": 2.2,
        # Failures per km and year at an age of 40 years, at 8 °C and 700 mm.
        "rate_at_40_years": {"bitumen": 0.045, "tape": 0.028, "polyethylene": 0.016},
        "rate_ratio_per_degree": 0.96,
        "rate_ratio_per_100_mm": 0.92,
        "frailty_variance": 0.6,
        "prevented_per_failure": 0.5,
        "false_alarm_share": 0.2,
        "failure_cost": 180_000,
    },
    "valve_station": {"shape": 1.8, "scale": 2600, "detection": 0.9},
    "condensate_trap": {"shape": 2.4, "scale": 1100, "detection": 1.0},
    "compressor": {
        "shape": 2.6,
        "scale_hours": 11_000,
        "wear": 0.88,
        "major_share": 0.15,
        "minor_cost": 22_000,
        "major_cost": 330_000,
        "overhaul_cost": 150_000,
        "power_kw_per_degree": -45.0,
        "power_kw_per_kpa": 60.0,
    },
    # The leak grows as (t / days)² × 1% of the flow, where t counts from the last seat repair.
    "control_valve": {"days_to_one_percent": {"diamond paste": 900, "alumina paste": 520}},
    "pump": {
        "shape": 2.8,
        "scale": {"centrifugal": 1500, "plunger": 950},
        "failure_cost": 42_000,
        "planned_cost": 9_000,
    },
    "regulator_station": {"shape": 2.3, "scale": 700, "repair_hours": 14},
}
