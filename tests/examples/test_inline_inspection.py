import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeplan
from pipeplan.models.corrosion.weld_alignment import align_welds

FOOT_M, PSI_MPA = 0.3048, 0.006894757293168


@pytest.fixture
def folder(shared, tmp_path):
    for file in (shared / "data" / "inline_inspection").glob("*.csv"):
        shutil.copyfile(file, tmp_path / file.name)
    shutil.copy(Path(__file__).parents[2] / "examples/inline_inspection/pipeplan.toml", tmp_path)
    return tmp_path


def test_the_welds_are_aligned_as_the_hidden_joint_numbers_have_them(folder):
    earlier = pd.read_csv(folder / "run_2007.csv").query("event == 'Girth Weld'")
    later = pd.read_csv(folder / "run_2015.csv").query("`Event Description` == 'GirthWeld'")
    found = align_welds(
        FOOT_M * earlier["log dist. [ft]"].to_numpy(), FOOT_M * later["Log Dist. [ft]"].to_numpy()
    )
    same = earlier["J. no."].to_numpy()[found.own] == later["J. no."].to_numpy()[found.other]
    assert same.all() and len(same) >= 0.99 * len(earlier)


@pytest.mark.parametrize(
    ("method", "header"),
    [
        ("modified_b31g", "Mod B31G Pburst [PSI]"),
        pytest.param("b31g", "B31G Pburst [PSI]", marks=pytest.mark.exhaustive),
    ],
)
def test_the_burst_pressures_are_the_vendors(folder, method, header):
    path = folder / "pipeplan.toml"
    path.write_text(path.read_text().replace('"modified_b31g"', f'"{method}"'))
    config = pipeplan.load_config(path)
    summary = pipeplan.run(config, date(2015, 6, 1), direct=True)
    assert "2 defects are past a limit" in summary.text().splitlines()[1]
    theirs = pd.read_csv(folder / "run_2015.csv").dropna(subset="Depth [%]")
    theirs = theirs.sort_values(["Log Dist. [ft]", "Depth [%]", "Length [in]"])
    ours = pipeplan.read_view(config, "current_defects").sort_values(["distance_m", "depth_pct", "length_mm"])
    stated = theirs[header].notna().to_numpy()
    assert stated.sum() > 500
    np.testing.assert_allclose(ours["burst_mpa"][stated], PSI_MPA * theirs[header][stated], rtol=0.002)


@pytest.mark.exhaustive
def test_a_backtest_needs_no_cut(folder):
    result = pipeplan.backtest(pipeplan.load_config(folder / "pipeplan.toml"))
    scores = result.to_json()["lines"]["line"]
    assert (scores["inspected_on"], scores["matched"] + scores["new"]) == ("2015-05-06", 1768)
    assert list(scores["baselines"]) == ["no_growth"] and "One run cannot show growth" in result.text()
