"""A small simulated network in CSV files, which a test edits between runs."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import text

from pipeplan.config import load_config
from pipeplan.db.connection import open_database
from pipeplan.db.queries import read_plan, read_view
from pipeplan.nightly.run import run_nightly

FIRST_NIGHT = date(2024, 3, 1)
CLASSES = """
[classes.main]
group_by = ["material"]
engine = "newton"
[classes.main.policies.reliability_target]
target = 0.9
max_interval_days = 7300

[classes.valve]
repair = "renewal"
engine = "newton"
family = "weibull"
[classes.valve.policies.age_replacement]
planned_cost = 1000
failure_cost = 9000
"""
CREWS = "[calendar]\ncrews = { north = 1, south = 1 }\ntime_limit_seconds = 5\n"


def night(number):
    return FIRST_NIGHT + timedelta(days=number)


class Network:
    """Mains M000... of three materials, and valves V000..., with a log from 2004 on."""

    def __init__(self, folder, database=None, mains=90, valves=30, top="", sections=""):
        folder.mkdir(exist_ok=True)
        self.folder, self.top, self.classes, self.sections = folder, top, CLASSES, sections
        self.database = database or f"sqlite:///{folder / 'pipeplan.db'}"
        self.tables = _simulate(mains, valves)

    def add(self, table, **cells):
        rows = pd.DataFrame(
            dict(zip(cells, np.broadcast_arrays(*map(np.atleast_1d, cells.values())), strict=True))
        )
        self.tables[table] = pd.concat([self.tables.get(table), rows], ignore_index=True)

    def edit(self, asset_id, **cells):
        assets = self.tables["assets"]
        for name, value in cells.items():
            assets.loc[assets["asset_id"] == asset_id, name] = value

    def remove(self, asset_ids):
        self.tables = {name: rows[~rows["asset_id"].isin(asset_ids)] for name, rows in self.tables.items()}

    def write(self):
        sources = ""
        for name, rows in self.tables.items():
            rows.to_csv(self.folder / f"{name}.csv", index=False)
            sources += f'[sources.{name}]\nfile = "{name}.csv"\n'
            if name == "assets":
                sources += 'columns = { material = "material" }\n'
        head = f"database = {json.dumps(self.database)}\nobserved_from = 2004-01-01\n{self.top}\n"
        path = self.folder / "pipeplan.toml"
        path.write_text(head + sources + self.classes + self.sections)
        return path

    @property
    def config(self):
        return load_config(self.write())

    def run(self, number=0, **options):
        return run_nightly(self.config, night(number), **options)

    def read(self, reader, *arguments, **options):
        config = load_config(self.folder / "pipeplan.toml")
        with open_database(config, create=False) as database, database.connect() as connection:
            return reader(connection, *arguments, **options)

    def plan(self, run_id=None, **filters):
        return self.read(read_plan, run_id, **filters).set_index("asset_id").sort_index()

    def view(self, name, **equal):
        return self.read(read_view, name, **equal)

    def sql(self, query):
        return self.read(lambda connection: [tuple(row) for row in connection.execute(text(query))])

    def fit_ids(self):
        fits = self.view("current_fits", kind="failures")
        names = (
            fits["group_name"]
            .mask(fits["scope"] == "class", "class")
            .mask(fits["asset_class"] == "valve", "valve")
        )
        return dict(zip(names, fits["fit_id"], strict=True))


def _simulate(mains, valves):
    random = np.random.default_rng(5)
    start, end = np.datetime64("2004-01-01"), np.datetime64(FIRST_NIGHT)
    assets, failures = [], []
    for number in range(mains):
        installed = start - random.integers(0, 9000)
        name, length_m = f"M{number:03}", float(random.integers(200, 2000))
        assets.append((name, "main", installed, length_m, ("iron", "steel", "plastic")[number % 3]))
        count = random.poisson(length_m / 1000 * (4, 2.5, 1.5)[number % 3])
        failures += [
            (name, day) for day in start + random.choice((end - start).astype(int), count, replace=False)
        ]
    for number in range(valves):
        name, day = f"V{number:03}", start + random.integers(0, 2000)
        assets.append((name, "valve", day, np.nan, None))
        while (day := day + 1 + int(2200 * random.weibull(3))) < end:
            failures.append((name, day))
    register = pd.DataFrame(
        assets, columns=["asset_id", "asset_class", "installed_on", "length_m", "material"]
    )
    log = pd.DataFrame(failures, columns=["asset_id", "failed_on"])
    return {
        "assets": register.assign(
            installed_on=register["installed_on"].dt.strftime("%Y-%m-%d"),
            base=np.where(register.index % 2, "south", "north"),
            retired_on=None,
        ),
        "failures": log.assign(failed_on=log["failed_on"].dt.strftime("%Y-%m-%d")),
    }
