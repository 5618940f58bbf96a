"""A simulated network of any size: pipes of 20 materials in 20 zones, pumps, and metered valves."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

AS_OF = date(2025, 1, 15)
ZONES = MATERIALS = 20
BASES = 50
READINGS_A_VALVE = 500
_OPENED, _END = np.datetime64("2000-01-01"), np.datetime64(AS_OF)
_CONFIG = """
observed_from = 2000-01-01

[sources]
assets = { file = "assets.csv" }
failures = { file = "failures.csv" }
weather = { file = "weather.csv" }
flows = { file = "flows.csv" }

[classes.pipe]
group_by = ["material"]
covariates = ["diameter_mm"]
climate = ["temperature_c", "precipitation_mm"]

[classes.pipe.policies.reliability_target]
target = 0.9
max_interval_days = 7300
planned_cost = 500
failure_cost = 20000

[classes.pump]
repair = "renewal"
policies.age_replacement = { planned_cost = 9000, failure_cost = 42000 }

[classes.valve]
policies.leak_loss = { price = 0.35, repair_cost = 14000, tolerance = 0.01 }
"""


def write_network(folder: Path, assets: int) -> Path:
    """93% pipes, 5% pumps and 2% valves, which makes ten flow readings for each asset."""
    random = np.random.default_rng(assets)
    pumps, valves = assets // 20, assets // 50
    kinds = np.repeat(["pipe", "pump", "valve"], [assets - pumps - valves, pumps, valves])
    is_pipe = kinds == "pipe"
    age_days = np.where(is_pipe, random.integers(200, 70 * 365, assets), random.integers(600, 6000, assets))
    register = pd.DataFrame(
        {
            "asset_id": np.char.add("A", np.arange(assets).astype(str)),
            "asset_class": kinds,
            "installed_on": _END - age_days,
            "zone": random.integers(0, ZONES, assets),
            "base": np.char.add("base ", random.integers(0, BASES, assets).astype(str)),
            "length_m": np.where(is_pipe, random.lognormal(5, 0.8, assets).round(1), np.nan),
            "diameter_mm": np.where(is_pipe, random.choice([100, 150, 200, 300, 450], assets), np.nan),
            "material": np.where(is_pipe, random.integers(0, MATERIALS, assets), -1),
        }
    )
    days = np.arange(_OPENED, _END)
    season = -12 * np.cos(2 * np.pi * (days.astype(float) - 17) / 365.2425)
    temperature = np.linspace(3, 13, ZONES)[:, None] + season + random.normal(0, 4, (ZONES, len(days)))
    weather = pd.DataFrame(
        {
            "zone": np.repeat([f"zone {zone}" for zone in range(ZONES)], len(days)),
            "date": np.tile(days, ZONES),
            "temperature_c": temperature.ravel().round(1),
            "precipitation_mm": random.gamma(0.4, 5, temperature.size).round(1),
        }
    )
    failures = pd.concat(
        [
            _pipe_failures(register[is_pipe], temperature, random),
            _pump_failures(register[kinds == "pump"], random),
        ]
    )
    register["zone"] = "zone " + register["zone"].astype(str)
    register["material"] = ("material " + register["material"].astype(str)).where(is_pipe)
    folder.mkdir(parents=True, exist_ok=True)
    flows = _flows(register["asset_id"][kinds == "valve"], random)
    for name, table in {"assets": register, "failures": failures, "weather": weather, "flows": flows}.items():
        _write_csv(table, folder / f"{name}.csv")
    (folder / "pipeplan.toml").write_text(_CONFIG)
    return folder / "pipeplan.toml"


def add_failures(folder: Path, count: int) -> None:
    """In one group, dated on the day of the first night."""
    register = pd.read_csv(folder / "assets.csv", usecols=["asset_id", "material"], nrows=100 * count)
    with (folder / "failures.csv").open("a") as log:
        log.writelines(
            f"{name},{AS_OF}\n" for name in register.query("material == 'material 3'")["asset_id"][:count]
        )


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.csv

    rows = pa.Table.from_pandas(table, preserve_index=False)
    plain = [pa.field(f.name, pa.date32()) if pa.types.is_timestamp(f.type) else f for f in rows.schema]
    pyarrow.csv.write_csv(rows.cast(pa.schema(plain)), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def _pipe_failures(pipes: pd.DataFrame, temperature: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    """A power law with frailty, drawn at the coldest day's rate and thinned to each day's own."""
    installed = pipes["installed_on"].to_numpy().astype("datetime64[D]")
    shape = 1.2 + pipes["material"].to_numpy() / 12
    first, last = (
        (np.maximum((day - installed).astype(float), 0) / 14_600) ** shape for day in (_OPENED, _END)
    )
    weather = np.exp(-0.03 * (temperature - 8))
    rate = (
        0.1
        * pipes["length_m"]
        / 1000
        * 0.9 ** (pipes["diameter_mm"] / 100 - 2)
        * random.gamma(1, 1, len(pipes))
    )
    pipe = np.repeat(
        np.arange(len(pipes)), random.poisson(weather.max() * rate * 40 / shape * (last - first))
    )
    age = 14_600 * random.uniform(first[pipe], last[pipe]) ** (1 / shape[pipe])
    day = np.clip(installed[pipe] + age.astype(int), _OPENED, _END - 1)
    kept = (
        random.random(len(pipe)) * weather.max()
        < weather[pipes["zone"].to_numpy()[pipe], (day - _OPENED).astype(int)]
    )
    return pd.DataFrame({"asset_id": pipes["asset_id"].to_numpy()[pipe], "failed_on": day})[
        kept
    ].drop_duplicates()


def _pump_failures(pumps: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    lives = np.ceil(2500 * random.weibull(2.5, (len(pumps), 10))).astype(int)
    days = pumps["installed_on"].to_numpy().astype("datetime64[D]")[:, None] + lives.cumsum(axis=1)
    log = pd.DataFrame({"asset_id": np.repeat(pumps["asset_id"].to_numpy(), 10), "failed_on": days.ravel()})
    return log[days.ravel() < _END]


def _flows(ids: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    """One valve in five has a growing leak."""
    size = (len(ids), READINGS_A_VALVE)
    inlet = random.normal(20_000, 500, size)
    leak = (random.random(len(ids)) < 0.2)[:, None] * 100 * np.linspace(0, 1, READINGS_A_VALVE) ** 2
    return pd.DataFrame(
        {
            "asset_id": pd.array(ids, dtype="string[pyarrow]").repeat(READINGS_A_VALVE),
            "measured_at": np.tile(np.arange(_END - READINGS_A_VALVE, _END), len(ids)),
            "inlet": inlet.ravel().round(1),
            "outlet": (inlet - leak - random.normal(0, 10, size)).ravel().round(1),
        }
    )
