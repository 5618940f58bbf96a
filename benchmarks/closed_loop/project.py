"""The operator's side of pipeplan: a config, its files, and a run. It uses the public interface only."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from math import floor, inf
from pathlib import Path
from typing import Any

import pandas as pd

import pipeplan
from benchmarks.closed_loop.fleet import Fleet
from benchmarks.closed_loop.hidden_objects import HiddenObject
from benchmarks.closed_loop.instructions import PlanRow, Published
from benchmarks.closed_loop.lives import YEAR
from benchmarks.closed_loop.meters import FLOW, outlet_readings
from benchmarks.closed_loop.units import Unit

FIRST_PLAN = date(1995, 1, 1)
MOST_YEARS = 30  # pipeplan rejects records dated after today

_HEADERS = {
    "assets": ("asset_id", "asset_class", "installed_on", "base", "route", "loss_rate"),
    "failures": ("failure_id", "asset_id", "failed_on", "kind", "severity", "cause"),
    "maintenance": ("asset_id", "done_on", "action"),
    "flows": ("measured_at", "asset_id", "inlet", "outlet"),
}


def class_of(fleet: Fleet) -> str:
    return f"seed{fleet.seed}"


def asset_id(fleet: Fleet, number: int) -> str:
    return f"S{fleet.seed}-{number:03}"


def _date(day: float) -> date:
    return FIRST_PLAN + timedelta(floor(day))


def _toml(keys: Mapping[str, Any]) -> list[str]:
    return [
        f"{key} = " + (f"{{ {', '.join(_toml(value))} }}" if isinstance(value, dict) else json.dumps(value))
        for key, value in keys.items()
    ]


class Project:
    """Fleets with seeds of their own, each a class: classes are fitted apart, and share a run's overhead."""

    def __init__(
        self, folder: Path, fleets: Sequence[Fleet], engine: str, calendar: Mapping[str, Any] | None = None
    ) -> None:
        self._folder, self._fleets, self._world = folder, fleets, fleets[0].world
        self._tables = [table for table in _HEADERS if table != "flows" or self._world.policy == "leak_loss"]
        self.guard_stops = 0
        self.rejected = 0  # records in the last run, such as a second overhaul on one day
        self.warnings: Sequence[str] = ()
        self._config = self._configure(engine, calendar or {})

    def replan(self, day: int) -> pd.DataFrame:
        """Export the records, run as of the day, and accept whatever a guard stops."""
        self._export()
        try:
            summary = pipeplan.run(self._config, _date(day), direct=True)
        except pipeplan.PipeplanError as error:
            if "--accept-changes" not in str(error):
                raise
            self.guard_stops += 1
            summary = pipeplan.run(self._config, _date(day), direct=True, accept_changes=True)
        self.warnings = summary.warnings
        self.rejected = sum(count.rejected for count in summary.counts)
        return pipeplan.read_plan(self._config)

    def fits(self) -> pd.DataFrame:
        return pipeplan.read_view(self._config, "current_fits")

    def booked_days(self) -> dict[tuple[str, str], list[int]]:
        """The days of every turn in the calendar, by asset and action."""
        jobs = pipeplan.read_view(self._config, "current_jobs").dropna(subset="scheduled_on")
        days = (jobs["scheduled_on"] - pd.Timestamp(FIRST_PLAN)).dt.days
        return days.groupby([jobs["asset_id"], jobs["action"]]).agg(list).to_dict()

    def _configure(self, engine: str, calendar: Mapping[str, Any]) -> Any:
        years = max(fleet.world.history_years for fleet in self._fleets)
        lines = [f"observed_from = {_date(-years * YEAR)}", "[calendar]", *_toml(calendar), "[sources]"]
        lines += _toml({table: {"file": f"{table}.csv"} for table in self._tables})
        for fleet in self._fleets:
            name, world = class_of(fleet), fleet.world
            habit = {"current_interval_days": world.old_interval} if world.states_habit else {}
            lines += [f"[classes.{name}]", *_toml({**world.class_keys, "engine": engine})]
            lines += [f"[classes.{name}.policies.{world.policy}]", *_toml({**world.policy_keys, **habit})]
        path = self._folder / "pipeplan.toml"
        path.write_text("\n".join(lines) + "\n")
        return pipeplan.load_config(path)

    def _export(self) -> None:
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _HEADERS}
        for fleet in self._fleets:
            world = fleet.world
            for number, asset in enumerate(fleet.assets):
                name, records = asset_id(fleet, number), asset.records
                site = f"{class_of(fleet)}-{number // world.site_size}"
                base = site if world.policy == "crew_cycle" else ""
                own: tuple[str, float | str] = ("", "")
                if isinstance(asset, HiddenObject) and world.policy == "route":
                    own = (site, asset.truth.loss_per_day)
                rows["assets"].append((name, class_of(fleet), _date(records.installed), base, *own))
                rows["maintenance"] += [(name, _date(day), action) for day, action in records.work]
                if isinstance(asset, Unit) and "flows" in self._tables:
                    readings = outlet_readings(asset, world.policy_keys["price"], [fleet.seed, number])
                    rows["flows"] += [(_date(day), name, FLOW, outlet) for day, outlet in readings]
                    continue
                rows["failures"] += [
                    (f"{name}-{count}", name, _date(day), kind, severity, cause if world.logs_causes else "")
                    for count, (day, kind, severity, cause) in enumerate(records.failures)
                ]
        rows["flows"].sort()  # a file that only grows is not read again
        for table in self._tables:
            self._write(table, _HEADERS[table], rows[table])

    def _write(self, table: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        with (self._folder / f"{table}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])


def instructions_from(plan: pd.DataFrame, fleet: Fleet, day: int) -> list[Published]:
    """What the plan tells the crew about each of the fleet's assets."""
    due = (plan["due_on"] - pd.Timestamp(FIRST_PLAN)).dt.days.astype(float).fillna(inf)
    intervals = plan["interval_days"].astype(float).fillna(inf)
    rows: dict[str, list[PlanRow]] = {}
    for name, *row in zip(plan["asset_id"], plan["action"], due, intervals, strict=True):
        rows.setdefault(name, []).append(PlanRow(*row))
    return [Published(rows[asset_id(fleet, n)], day, fleet.world.policy) for n in range(len(fleet.assets))]
