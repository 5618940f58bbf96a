"""`pipeplan fit` on life tables in the layouts that reliability engineers keep, against scipy's fit."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from pipeplan.cli import build_app
from pipeplan.errors import DataError
from pipeplan.reading.parsing import cells

APP = build_app()
EXACT, RIGHT = [130, 270, 270, 420, 610], [350, 800, 800, 800]
ROWS = [(130, True, 1), (270, True, 2), (350, False, 1), (420, True, 1), (610, True, 1), (800, False, 3)]
MIXED = {"uncensored": [25], "left": [10, 10], "interval": [[10, 20]] * 3 + [[20, 40]], "right": [40] * 5}


@pytest.fixture
def fit(tmp_path):
    def run(table, *options, plain=False):
        path = tmp_path / "lives.csv"
        path.write_text(table.replace(" | ", "\n") + "\n") if isinstance(table, str) else table.to_parquet(
            path
        )
        arguments = ["fit", str(path), "--engine", "newton", *options, *([] if plain else ["--json"])]
        shown = CliRunner().invoke(APP, arguments, catch_exceptions=False).stdout
        return shown if plain else json.loads(shown)

    return run


@cache
def scipys_fit(lives):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**json.loads(lives)), 1.5, floc=0, scale=300)
    return shape, scale


def assert_is_scipys(answer, **lives):
    assert (answer["shape"], answer["scale"]) == pytest.approx(scipys_fit(json.dumps(lives)), rel=1e-3)


@pytest.mark.parametrize(
    ("header", "failed", "goes_on", "options"),
    [
        ("Time to F or S,State F or S,Number in State", "F", "S", []),
        ("Hours,Censoring Indicator,Count", "Failed", "Right", []),
        ("event time,category,quantity", "F", "C", []),
        ("Age (months),Status,Qty", "1", "0", []),
        ("TTF,Censored,Freq", "0", "1", []),
        ("Cycles,IsSuspended,N", "No", "Yes", []),
        ("km,failed,Number of units", "T", "F", []),
        ('Life,"Censor (0=failure, 1=suspension)",Frequency', "0", "1", []),
        ("Gigaflexes,Remark,Count", "broke", "run-out", []),
        ("Days,Censor,Count", "0", "1", ["--failed", "0"]),
        ("time,status,count", "2", "1", ["--failed", "2"]),
        ("time,censored,count", "1", "0", ["--column", "event=censored"]),
        ("Miles,Failure Mode,Count", "Seal", "Censored", []),
    ],
)
def test_plain_headers_and_words_need_no_option(fit, header, failed, goes_on, options):
    rows = [f"{time},{failed if ended else goes_on},{count}" for time, ended, count in ROWS]
    answer = fit("\n".join([header, *rows]), *options)
    assert (answer["failures"], answer["lives"], answer["unused_columns"]) == (5, 9, [])
    assert_is_scipys(answer, uncensored=EXACT, right=RIGHT)


@pytest.mark.parametrize(
    "table",
    [
        "Hours | 130 | 270 | 270 | 350+ | 420 | 610 | 800+ | >800 | 800 +",
        "Failures,Suspensions | 130,350 | 270,800 | 270,800 | 420,800 | 610,",
        "Hours,Failed,Censored | 130,1,0 | 270,2,0 | 350,0,1 | 420,1, | 610,1,0 | 800,0,3",
        "start,stop,event,n | 0,130,1,1 | 0,270,1,2 | 0,350,0,1 | 0,420,1,1"
        " | 0,99,0,1 | 99,610,1,1 | 0,800,0,3",
    ],
)
def test_other_layouts_of_the_same_lives(fit, table):
    assert_is_scipys(fit(table), uncensored=EXACT, right=RIGHT)


def test_with_no_event_every_life_failed_and_a_row_number_is_no_count(fit):
    answer = fit("No,Site,Hours | 1,a,130 | 2,b,270 | 3,a,270 | 4,b,420 | 5,a,610")
    assert_is_scipys(answer, uncensored=EXACT)
    assert answer["columns"] == {"time": "Hours"} and "Columns not used: No, Site." in answer["notes"]
    assert any("every life is taken to have ended in a failure" in note for note in answer["notes"])


@pytest.mark.parametrize(
    "table",
    [
        "Start,End,Frequency | *,10,2 | 10,20,3 | 25,25,1 | 20,40,1 | 40,*,5",
        "left,right,qty | 0,10,2 | 10,20,3 | 25,25,1 | 20,40,1 | 40,-1,5",
        "From (h),To (h),Failures | 0,10,2 | 10,20,3 | 25,25,1 | 20,40,1 | 40,Inf,5",
        "HoursL,HoursU,Status,Count | 10,10,Left,2 | 10,20,Interval,3 | 25,,F,1 | 20,40,I,1 | 40,40,R,5",
        "Number in State,Last Inspected,State F or S,State End Time | 2,0,F,10 | 3,10,F,20 | 1,25,F,25"
        " | 1,20,F,40 | 5,20,S,40",
        pd.DataFrame(
            {"lower": [None, 10, 25, 20, 40], "upper": [10, 20, 25, 40, np.inf], "n": [2, 3, 1, 1, 5]}
        ),
    ],
)
def test_intervals_and_left_censoring(fit, table):
    answer = fit(table)
    assert (answer["failures"], answer["lives"]) == (7, 12)
    assert_is_scipys(answer, **MIXED)


def test_each_cause_is_fitted_with_the_others_as_suspensions(fit):
    table = "Hours,State,Mode | 3,F,A | 9,F,A | 60,F,A | 400,F,A | 700,F,C | 760,F,C | 850,F,C | 800,S,"
    causes = fit(table)["causes"]
    assert_is_scipys(causes["A"], uncensored=[3, 9, 60, 400], right=[700, 760, 850, 800])
    assert_is_scipys(causes["C"], uncensored=[700, 760, 850], right=[3, 9, 60, 400, 800])
    shown = fit(table, plain=True)
    assert "Cause C: Weibull life from 3 failures in 8 lives" in shown and "cannot pay" not in shown


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("Hours,Censor | 1,0 | 2,1", "Add --failed 0 or --failed 1"),
        ("Hours,Cycles,Status | 1,5,F | 2,7,S", "time may be 'Hours' or 'Cycles'"),
        ("Hours,d | 1,0 | 2,1", "--column event='d', or --all-failed"),
        ("Hours,Status | 1,F | 2,Scrapped", "Row 3: event .* 'Scrapped'.*--failed"),
        ("Hours,Status | 1,C | 2,S", "--failed C"),
        ("Hours,Status | 1,F | 2,Interval", "Row 3: an interval needs two ends"),
        ("Start,End,Status | 1,5,F | 2,7,S", "--column entry='Start' or --column lower='Start'"),
        ("Hours,Failures,Units | 10,2,50 | 20,5,50", "headed suspensions"),
        ("Lower,Upper | 1,2 | 5,3", "Row 3: upper is less than lower"),
        ("130 | 270 | 420", "no headers"),
    ],
)
def test_a_table_that_can_be_read_two_ways_is_asked_about(fit, table, words):
    with pytest.raises(DataError, match=words):
        fit(table)


def test_typed_numbers_are_not_turned_into_text(fit, monkeypatch):
    random = np.random.default_rng(0)
    lives = pd.DataFrame({"time": random.weibull(2, 30_000), "event": 1.0, "load": random.random(30_000)})
    written, original = [], cells.cell_text
    monkeypatch.setattr(cells, "cell_text", lambda value: written.append(value) or original(value))
    assert fit(lives, "--covariates", "load")["shape"] == pytest.approx(2, rel=0.02)
    assert len(written) < 5_000


@pytest.mark.parametrize(
    ("headers", "failed", "goes_on"),
    [
        ("Hours,Reason,No. of pumps", "Seal leak", "Preventive replacement"),
        ("Hours,Failure Mode,Qty", "Wear", "End of test"),
        ("Laufzeit,Zustand,Anzahl", "defekt", "intakt"),
    ],
)
def test_a_planned_removal_is_no_failure(fit, headers, failed, goes_on):
    rows = [f"{time},{failed if has_failed else goes_on},{count}" for time, has_failed, count in ROWS]
    assert_is_scipys(fit(" | ".join([headers, *rows])), uncensored=EXACT, right=RIGHT)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Install date,Failure date,Diameter | 2001-01-01,2004-03-01,100 | 2001-01-01,,150", "--column time"),
        ("Age,Number at risk,Failures | 1,100,2 | 2,98,5 | 3,93,9", "running total"),
        ("Hours,Cumulative failures | 100,2 | 200,7 | 300,16", "running total"),
        ("Hours,Remarks | 410,seized | 620,seized | 700,removed with no defect", "--column event"),
        ("Durée,Etat | 410,D | 620,D | 700,S", "--column event"),
    ],
)
def test_a_table_that_only_looks_like_complete_lives_is_refused(fit, table, message):
    with pytest.raises(DataError, match=message):
        fit(table)


def test_a_column_that_may_count_is_named(fit):
    assert "--column count='weight'" in fit("time,event,weight | 410,1,1 | 620,1,2 | 700,0,40", plain=True)


def test_a_late_decimal_comma_is_seen_after_many_points(fit):
    times = [f"{n}.5" for n in range(1, 300)]
    assert fit(" | ".join(["time;event", *(f"{time};1" for time in times), "7,5;0"]))["lives"] == 300
    with pytest.raises(DataError, match="both forms"):
        fit(" | ".join(["time;event", *(f"{time};1" for time in times), "7,5;0", "1,234;1"]))


def test_a_fit_by_newton_imports_no_slow_library():
    modules = "pipeplan.fitting.life_table.regression, pipeplan.reading.life_table.lives"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.special", "lifelines", "sqlalchemy", "prefect", "xlrd"} & {*loaded}
