"""The true parameters of the simulated operator. Times are in days unless a name says otherwise."""

from typing import Any

LOG_YEARS = 20

# How the operator has maintained its assets so far.
PRACTICE = {"compressor_hours": 26_000, "pump_days": 730, "regulator_days": 365, "check_days": 182}

TRUTH: dict[str, dict[str, Any]] = {
    # Reportable incidents come at the rates of this named prior. Growth is in % of the wall.
    "trunk": {"rates": "us_gas_transmission", "growth_pct_per_year": 0.7},
    "main": {
        # For each cause, leaks per km and year at an age of 60 years and 10 °C.
        "causes": {
            "corrosion": {
                "shape": 2.5,
                "rate_ratio_per_degree": 1.0,
                "rate": {"cast iron": 0.06, "steel": 0.14, "polyethylene": 0.0},
            },
            "natural_force": {
                "shape": 1.5,
                "rate_ratio_per_degree": 0.93,
                "rate": {"cast iron": 0.2, "steel": 0.012, "polyethylene": 0.005},
            },
            "excavation": {
                "shape": 1.0,
                "rate_ratio_per_degree": 1.03,
                "rate": {"cast iron": 0.012, "steel": 0.012, "polyethylene": 0.02},
            },
        },
        "frailty_variance": 1.2,
        "failure_cost": 15_000,
    },
    "valve_station": {
        "shape": 1.8,
        "scale": 2600,
        "detection": 0.9,
        "causes": {"actuator": 0.6, "seized stem": 0.4},
    },
    "condensate_trap": {"shape": 2.4, "scale": 1100, "detection": 1.0, "causes": {"blocked drain": 1.0}},
    "compressor": {
        "shape": 2.6,
        "scale_hours": 20_000,
        "wear": 0.88,
        "causes": {"seals": 0.45, "bearings": 0.3, "fuel system": 0.25},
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
        "causes": {"seals": 0.6, "bearings": 0.4},
        "scale": {"centrifugal": 1650, "plunger": 1350},
        "failure_cost": 42_000,
        "planned_cost": 9_000,
    },
    "regulator_station": {
        "shape": 2.3,
        "scale": 850,
        "repair_hours": 14,
        "causes": {"diaphragm": 0.6, "pilot": 0.4},
    },
}
