"""Write the tutorial's two spreadsheets into the current folder: a simulated town's mains and leaks.

They end yesterday, and have the headers, units and slips of real exports.
"""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from pipeplan.demo.logbook import Logbook
from pipeplan.demo.mains import simulate_mains
from pipeplan.demo.weather import simulate_weather

FOOT_M = 0.3048
CAUSES = {"corrosion": "Corrosion", "natural_force": "Ground movement", "excavation": "Dig-in"}


def spreadsheets(today: date) -> dict[str, pd.DataFrame]:
    log = Logbook(today, seed=2)
    simulate_weather(log)
    log.random = np.random.default_rng(2)  # the same streets, however long the weather is
    simulate_mains(log)
    assets, failures = log.table("assets"), log.table("failures").sort_values("failed_on", ignore_index=True)
    mains = {
        "Main No": assets["asset_id"],
        "Year Laid": assets["installed_on"].dt.year,
        "Material": assets["material"].str.title(),
        "Size (in)": log.random.choice([4, 6, 8, 12], len(assets), p=[0.4, 0.35, 0.15, 0.1]),
        "Length": (assets["length_m"] / FOOT_M).round(),
        "District": assets["district"].str.title(),
    }
    failures.loc[[40, 300], "asset_id"] = ["M-9120", "M-77"]  # mistyped
    leaks = {
        "Leak No": failures.index + 1001,
        "Main No": failures["asset_id"],
        "Date Reported": failures["failed_on"].dt.date,
        "Cause": failures["cause"].map(CAUSES),
        "Repair Cost": failures["cost"],
    }
    return {"mains.xlsx": pd.DataFrame(mains), "leaks.xlsx": pd.DataFrame(leaks)}


if __name__ == "__main__":
    for name, table in spreadsheets(date.today()).items():
        if Path(name).exists():
            raise SystemExit(f"{name} is here already. Run this in an empty folder.")
        table.to_excel(name, index=False, engine="xlsxwriter")
        print(f"Wrote {name}: {len(table):,} simulated rows")
