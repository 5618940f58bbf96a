import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import pipeplan
from pipeplan.backtesting import backtest
from pipeplan.backtesting.scores import Ranking, poisson_deviance, rank
from pipeplan.config import load_config
from pipeplan.errors import DataError, ParameterError
from pipeplan.fitting.core.results import Fit
from pipeplan.ingest.ingestion import read_records
from pipeplan.nightly.retraining import fit_in_memory
from tests.support.failure_logs import AS_OF, pipes, pumps
from tests.support.projects import copy_kitchener

CUT = date(2015, 1, 1)
CONFIG = """
observed_from = 2005-01-01
sources = { assets.file = "assets.csv", failures.file = "failures.csv", weather.file = "weather.csv" }
classes.main = { climate = ["temperature_c"], engine = "newton" }
classes.pump = { repair = "renewal", engine = "newton" }
"""


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    parts = {"m": pipes(count=2500, rate=0.5), "p": pumps(lambda random, n: 900 * random.weibull(2.5, n))}
    assets, failures = [], []
    for prefix, records in parts.items():
        named = records.assets.assign(asset_id=prefix + records.assets["asset_id"])
        assets.append(named[["asset_id", "asset_class", "installed_on", "length_m", "zone"]])
        failures.append(
            records.failures[["failed_on"]].assign(asset_id=prefix + records.failures["asset"].astype(str))
        )
    pd.concat(assets).to_csv(folder / "assets.csv", index=False)
    pd.concat(failures).to_csv(folder / "failures.csv", index=False)
    parts["m"].weather[["zone", "date", "temperature_c"]].to_csv(folder / "weather.csv", index=False)
    (folder / "pipeplan.toml").write_text(CONFIG)
    return load_config(folder / "pipeplan.toml")


def test_scores_by_hand():
    size, failures = np.array([1.0, 1, 8]), np.array([3.0, 0, 1])
    assert rank([np.array([3.0, 2, 1])], size, failures) == Ranking(0.75, pytest.approx(0.8125))
    assert rank([np.zeros(3)], size, failures) == Ranking(pytest.approx(0.1), 0.5)
    assert poisson_deviance(np.array([0.0, 2]), np.array([1.0, 1])) == pytest.approx(4 * np.log(2))


@pytest.mark.exhaustive
def test_without_a_cut_about_a_third_of_the_failures_are_scored(simulated):
    result = backtest(simulated, until=AS_OF)
    assert 0.3 < result.overall.actual / len(read_records(simulated, AS_OF).failures) < 0.45
    assert f"The cut is {result.cut}" in result.text()


def test_a_right_model_scores_as_one(simulated):
    result = backtest(simulated, CUT, AS_OF)
    main, pump = result.classes["main"], result.classes["pump"]
    assert main.area > max(main.oldest_first.area, main.past_failures_first.area)
    assert main.monthly_deviance < 90 < main.constant_rate_deviance
    assert [main.predicted, pump.predicted] == pytest.approx([main.actual, pump.actual], rel=0.1)
    assert result.overall.actual == main.actual + pump.actual
    assert "All classes" in result.text() and not result.notes


def test_a_log_that_has_ended_is_pointed_out(simulated):
    assert "last 24 months" in backtest(simulated, date(2019, 1, 1), date(2022, 1, 1)).notes[0]


def test_dates_that_leave_nothing_to_score_are_refused(simulated):
    with pytest.raises(ParameterError, match="later than the cut"):
        backtest(simulated, CUT, CUT)
    with pytest.raises(DataError, match="none of its assets failed after the cut"):
        backtest(simulated, AS_OF, date(2021, 1, 1))


@pytest.fixture(scope="module")
def two_cuts(shared, tmp_path_factory, command):
    config = copy_kitchener(shared, tmp_path_factory.mktemp("kitchener"))
    done = command("backtest", "--config", config, "--cut", "2017-01-01", "--until", "2023-01-01", "--json")
    late = json.loads(done.stdout)
    early = backtest(load_config(config), date(2012, 1, 1), date(2017, 1, 1)).to_json()
    return early, late


def test_kitchener_catches_49_in_100_breaks(two_cuts):
    assert np.mean([scores["caught"] for scores in two_cuts]) >= 0.49


def test_kitchener_meets_the_other_targets(two_cuts):
    early, late = two_cuts
    assert (early["area"] + late["area"]) / 2 >= 0.84
    assert late["monthly_deviance"] <= 140
    for scores in (early, late):
        assert scores["predicted"] == pytest.approx(scores["actual"], rel=0.15)
        assert scores["past_failures_first"]["caught"] == pytest.approx(0.433, abs=0.005)
        assert scores["caught"] > scores["past_failures_first"]["caught"] + 0.03


def test_the_backtest_makes_the_fits_of_a_first_night(tmp_path):
    records = pipes(count=400, rate=0.5, groups=2)
    records.assets[["asset_id", "asset_class", "installed_on", "length_m"]].assign(
        material=records.assets["group"]
    ).to_csv(tmp_path / "assets.csv", index=False)
    log = records.failures.rename(columns={"asset": "asset_id"})
    log[["asset_id", "failed_on"]].to_csv(tmp_path / "failures.csv", index=False)
    (tmp_path / "pipeplan.toml").write_text(
        "observed_from = 2005-01-01\n"
        'sources = { assets.file = "assets.csv", failures.file = "failures.csv" }\n'
        'classes.main = { group_by = ["material"], engine = "newton" }\n'
    )
    config = load_config(tmp_path / "pipeplan.toml")
    pipeplan.run(config, as_of=CUT, direct=True)
    stored = pipeplan.read_view(config, "current_parameters")
    fits = fit_in_memory(config, "main", read_records(config, CUT))
    made = [row.estimate for fit in fits.values() for row in Fit.from_json(fit.document).parameters]
    assert {key.scope for key in fits} == {"class", "group"}
    assert sorted(made) == pytest.approx(sorted(stored["estimate"]), rel=1e-6)
