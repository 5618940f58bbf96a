"""All of Kitchener's failure fits, beside lifelines on one row for each pipe and month.

The peer fits one power law with diameter and weather, and no frailty or groups. So that the answers
can be compared, that same plain model is fitted our way too.
"""

import json
import os
import time
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from autograd import numpy as anp
from lifelines.fitters import ParametricRegressionFitter

from pipeplan.config import load_config
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days
from pipeplan.fitting.failures.fitter import OCCURRED
from pipeplan.ingest.ingestion import read_records
from pipeplan.records import Records

SHARED = Path(os.environ.get("PIPEPLAN_SHARED", Path(__file__).parents[2] / "shared"))
COVARIATES = ["diameter_mm", "temperature_c", "precipitation_mm"]


class PowerLaw(ParametricRegressionFitter):
    _fitted_parameter_names = ["beta_", "rho_"]

    def _cumulative_hazard(self, params, time, columns):
        return anp.exp(anp.dot(columns["beta_"], params["beta_"]) + anp.exp(params["rho_"][0]) * np.log(time))

    def _log_hazard(self, params, time, columns):
        ageing = params["rho_"][0] + (anp.exp(params["rho_"][0]) - 1) * np.log(time)
        return anp.dot(columns["beta_"], params["beta_"]) + ageing


def pipe_months(records: Records) -> pd.DataFrame:
    """Ages are in units of 40 years, and covariates are centred."""
    assets, unit = records.assets, 40 * DAYS_PER_YEAR
    by_month = records.weather.set_index("date").sort_index()["1997":].resample("MS")
    weather = by_month.agg({"temperature_c": "mean", "precipitation_mm": "sum"})
    edges = np.append(to_days(weather.index.to_series()), day_number(records.as_of))
    born, failed = to_days(assets["installed_on"]), to_days(records.failures["failed_on"])
    pipe, month = np.nonzero(edges[1:] > born[:, None])
    broken = records.failures["asset"].to_numpy()
    age = np.maximum(failed - born[broken], 0.5)
    rows = pd.DataFrame(
        {
            "entry": np.append(np.maximum(edges[month] - born[pipe], 0), age * (1 - 1e-11)) / unit,
            "exit": np.append(edges[month + 1] - born[pipe], age) / unit,
            "failed": np.arange(len(pipe) + len(age)) >= len(pipe),
            "weight": np.append(assets["length_m"].to_numpy()[pipe] / 1000, np.ones(len(age))),
            "diameter_mm": assets["diameter_mm"].to_numpy()[np.append(pipe, broken)],
            "one": 1.0,
        }
    )
    rows[list(weather)] = weather.to_numpy()[
        np.append(month, np.searchsorted(edges, failed, side="right") - 1)
    ]
    rows[COVARIATES] -= rows[COVARIATES].mean()
    return rows


def measure() -> dict:
    config = load_config(SHARED / "data" / "kitchener" / "pipeplan.toml")
    records, asset_class = read_records(config, date(2023, 1, 1)), config.classes["main"]
    records = records.select(records.assets["installed_on"].notna().to_numpy())  # lifelines needs ages

    started = time.process_time()
    class_fit = OCCURRED.fit(records, asset_class, None)
    for name in records.assets["group"].unique():
        OCCURRED.fit(
            records.select((records.assets["group"] == name).to_numpy(dtype=bool)), asset_class, class_fit
        )
    all_seconds, started = time.process_time() - started, time.process_time()
    as_one = Records(**{**vars(records), "assets": records.assets.assign(group="all")})
    plain = OCCURRED.fit(as_one, asset_class.model_copy(update={"frailty": False, "refinements": []}), None)
    plain_seconds = time.process_time() - started

    rows, started = pipe_months(records), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        regressors = {"beta_": [*COVARIATES, "one"], "rho_": ["one"]}
        peer = PowerLaw().fit(
            rows,
            "exit",
            "failed",
            regressors,
            weights_col="weight",
            entry_col="entry",
            fit_options={"gtol": 1e-7},
        )
    peer_seconds = time.process_time() - started
    ours, theirs = {row.name: row.estimate for row in plain.parameters}, np.exp(peer.params_)
    return {
        "pipe_months": len(rows),
        "lifelines_cpu_seconds": peer_seconds,
        "same_model_cpu_seconds": plain_seconds,
        "all_fits_cpu_seconds": all_seconds,
        "same_model_speedup": peer_seconds / plain_seconds,
        "all_fits_speedup": peer_seconds / all_seconds,
        "shape": [ours["shape"], theirs["rho_", "one"]],
        "rate_ratio_per_degree": [ours["temperature_c"], theirs["beta_", "temperature_c"]],
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
