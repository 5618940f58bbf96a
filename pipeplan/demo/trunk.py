"""Simulated trunk lines: rare incidents, and two in-line inspections of each."""

import numpy as np
import pandas as pd

from pipeplan.config import ClassConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.demo.geography import LINES_KM, beside_line, line_course, wkt
from pipeplan.demo.inspection_runs import SimulatedLine, World
from pipeplan.demo.logbook import Logbook
from pipeplan.demo.truth import TRUTH
from pipeplan.fitting.priors.rates import prior_of

_JOINT_M = 18.0
_YEARS_BETWEEN_RUNS = 7
_LAST_RUN_YEARS_AGO = (0.3, 5.2, 2.1, 6.4, 1.2, 3.3)
_MENDED_FROM_PCT = 45  # after a run, the operator sleeves what was read this deep, within a year
_COLUMNS = ["distance_m", "kind", "depth_pct", "length_mm", "width_mm", "clock", "wall_mm"]


def simulate_lines(log: Logbook) -> None:
    """Simulate 24-inch lines of grade X65, each inspected from end to end in one run."""
    for number, (name, km) in enumerate(LINES_KM.items()):
        asset_id = f"TL-{name}"
        site = beside_line(number, 0, 0) | {"shape": wkt(line_course(number))}
        log.add(
            "assets",
            **{"asset_id": asset_id, "asset_class": "trunk", "installed_on": log.years_ago(28, 50), **site},
            **{"length_m": 1000 * km, "diameter_mm": 610, "maop_mpa": 7.0, "smys_mpa": 448},
        )
        _inspection_runs(log, asset_id, km, log.today - round(_LAST_RUN_YEARS_AGO[number] * DAYS_PER_YEAR))
    _incidents(log)


def _incidents(log: Logbook) -> None:
    years = (log.today - log.opened) / DAYS_PER_YEAR
    prior = prior_of(ClassConfig(prior=TRUTH["trunk"]["rates"]))
    assert prior is not None
    for cause, rate in prior.causes.items():
        for name, km in LINES_KM.items():
            for _ in range(log.random.poisson(rate.per_km_year * km * years)):
                cost = round(log.about(rate.mean_cost or 0, 1.5), -3)
                log.failure(f"TL-{name}", log.years_ago(0, years), cause=cause, cost=cost)


def _inspection_runs(log: Logbook, asset_id: str, km: int, last_day: float) -> None:
    world = World(
        joints=round(1000 * km / _JOINT_M),
        joint_m=_JOINT_M,
        short_joints=0.05,
        defects=6 * km,
        rate=TRUTH["trunk"]["growth_pct_per_year"],
        error=5.5,
    )
    line = SimulatedLine(world, int(log.random.integers(2**32)))
    for years in (0, _YEARS_BETWEEN_RUNS):
        day = last_day - round((_YEARS_BETWEEN_RUNS - years) * DAYS_PER_YEAR)
        found = line.tally(years)
        tally = found[_COLUMNS].round({"distance_m": 2, "length_mm": 0, "width_mm": 0, "clock": 1})
        log.add_series("features", asset_id=asset_id, inspected_on=day, **tally.to_dict("series"))
        if day + 200 < log.today:
            _sleeves(log, asset_id, day + 200, tally)
    is_loss = tally["kind"] == "metal_loss"
    listed = found["truth"][is_loss]
    log.true_defects.append(
        tally.loc[is_loss, ["distance_m", "clock"]].assign(
            asset_id=asset_id,
            true_depth_pct=line.depth(_YEARS_BETWEEN_RUNS)[listed],
            true_length_mm=line.sizes[0][listed],
            true_growth_pct_per_year=line.rate[listed],
        )
    )


def _sleeves(log: Logbook, asset_id: str, day: float, tally: pd.DataFrame) -> None:
    deep = tally["distance_m"][tally["depth_pct"] >= _MENDED_FROM_PCT].to_numpy()
    for near in np.split(deep, np.flatnonzero(np.diff(deep) > 4) + 1) if len(deep) else ():
        ends = np.round([near[0] - 1, near[-1] + 1], 2)
        log.add_series(
            "features",
            asset_id=asset_id,
            inspected_on=day,
            distance_m=ends,
            kind=["repair_start", "repair_end"],
        )
