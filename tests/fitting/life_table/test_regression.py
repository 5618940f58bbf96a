import json

import numpy as np
import pandas as pd
import pytest

from pipeplan.errors import DataError, FitError
from pipeplan.fitting.life_table import regression
from pipeplan.fitting.life_table.regression import fit_life_table

ENGINES = pytest.mark.parametrize("engine", ["lifelines", "newton"])
PUBLISHED = {
    "power_transformer": (3.46597, 81.443),
    "bearing_cage": (2.03532, 11_792.2),
    "engine_fan": (1.05845, 26_296.8),
}


def table(count=600, seed=0):
    random = np.random.default_rng(seed)
    size, kind = random.normal(20_000, 50, count), random.choice(["a", "b c"], count, p=[0.7, 0.3])
    scale, entry = 100 * np.exp(0.004 * (size - 20_000) - 0.4 * (kind != "a")), random.uniform(0, 60, count)
    life = scale * ((entry / scale) ** 2.2 + random.exponential(size=count)) ** (1 / 2.2)
    return pd.DataFrame(
        {"time": np.minimum(life, 120), "event": life < 120, "entry": entry, "size": size, "kind": kind}
    )


def figures(fit):
    return [fit.shape.estimate, fit.scale_at_means.estimate, *(row.estimate for row in fit.coefficients)]


@ENGINES
@pytest.mark.parametrize("unit", [1, 1e-7, 3e9])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_tables_in_any_unit(shared, name, unit, engine):
    frame = pd.read_csv(shared / f"data/lifetimes/{name}.csv")
    frame[frame.columns.intersection(["time", "entry"])] *= unit
    fit = fit_life_table(frame, engine=engine)
    assert (fit.shape.estimate, fit.scale.estimate / unit) == pytest.approx(PUBLISHED[name], rel=1e-4)
    assert fit.engine == engine


def test_newton_equals_lifelines_with_its_limits():
    from lifelines import WeibullAFTFitter

    frame = table().drop(columns="kind").assign(size=lambda rows: (rows["size"] - 19_950) / 50)
    theirs = WeibullAFTFitter().fit(frame, "time", "event", entry_col="entry")
    ours = fit_life_table(frame, ["size"], "newton")
    summary = theirs.summary[["coef", "coef lower 95%", "coef upper 95%"]]
    found = np.array(
        [[row.estimate, row.lower, row.upper] for row in (*ours.coefficients, ours.scale, ours.shape)]
    )
    assert np.vstack([found[0], np.log(found[1:])]) == pytest.approx(summary.to_numpy(), abs=1e-4)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood_)


def test_limits_cover_the_truth():
    covered = []
    for seed in range(100):
        fit = fit_life_table(table(300, seed), ["size", "kind"], "newton")
        pairs = zip((fit.shape, *fit.coefficients), (2.2, 0.004, -0.4), strict=True)
        covered += [row.lower < truth < row.upper for row, truth in pairs]
    assert 0.92 <= np.mean(covered) <= 0.98


@ENGINES
def test_splitting_an_episode_or_counting_like_rows_changes_nothing(engine):
    frame = table()
    middle = (frame["entry"] + frame["time"]) / 2
    split = pd.concat([frame.assign(time=middle, event=False), frame.assign(entry=middle)])
    variants = (frame, split, frame.assign(count=3), pd.concat([frame] * 3))
    plain, *others = (fit_life_table(rows, ["kind"], engine) for rows in variants)
    for other in others:
        assert figures(other) == pytest.approx(figures(plain), rel=1e-5)
    assert others[1].shape.upper == pytest.approx(others[2].shape.upper)


def test_the_engine_follows_the_number_of_distinct_rows(monkeypatch):
    monkeypatch.setattr(regression, "MOST_LIVES", 100)
    assert fit_life_table(pd.concat([table(80)] * 500)).engine == "lifelines"
    assert fit_life_table(table(120)).engine == "newton"


def test_useless_covariates_are_left_out_and_gaps_are_noted():
    frame = table().assign(fixed=7.0, twice=lambda rows: 2 * rows["size"] + 1, far=np.arange(600) % 2 + 1e6)
    frame.loc[:4, "size"] = frame.loc[:4, "twice"] = np.nan
    fit = fit_life_table(frame, ["size", "fixed", "twice", "far"])
    assert [row.name for row in fit.coefficients] == ["size", "far"]
    for words in ("fixed is left out", "twice is left out", "missing or rare in 5 rows", "at their means"):
        assert words in " ".join(fit.notes)
    json.dumps(fit.to_dict(), allow_nan=False)


@pytest.mark.parametrize("engine", ["auto", "lifelines"])
@pytest.mark.parametrize(
    ("columns", "error", "words"),
    [
        ({"event": [0, 0, 0]}, FitError, "no failures"),
        ({"event": [0, 0, 1]}, FitError, "longest time"),
        ({"time": [5, 5, 5], "event": [1, 1, 1]}, FitError, "longest time"),
        ({"entry": [0, 7, 0]}, DataError, "Row 1: entry is later"),
        ({"time": [1, -2, 3]}, DataError, "Row 1: time"),
        ({"time": [1, 2, None]}, DataError, "Row 2: time"),
        ({"event": [2, 1, 0]}, DataError, "Row 0: event"),
        ({"time": [1.01, 1.02, 900], "entry": [1, 1, 1]}, FitError, "no finite estimate"),
    ],
)
def test_tables_that_support_no_estimate_get_a_reason(columns, error, words, engine):
    with pytest.raises(error, match=words):
        fit_life_table(pd.DataFrame({"time": [1, 2, 3], "event": [1, 1, 0]} | columns), engine=engine)


@ENGINES
def test_a_level_that_never_fails_is_named(engine):
    frame = table()
    with pytest.raises(FitError, match="kind=b c has no finite estimate"):
        fit_life_table(frame.assign(event=frame["event"] & (frame["kind"] == "a")), ["kind"], engine)


@ENGINES
def test_one_failure_and_a_failure_when_new_are_fitted_with_a_note(engine):
    one = fit_life_table(pd.DataFrame({"time": [1, np.e], "event": [1, 0]}), engine=engine)
    shape = one.shape.estimate
    assert 1 / shape == pytest.approx(1 / (1 + np.exp(-shape))) and "few failures" in one.notes[0]
    new = fit_life_table(pd.DataFrame({"time": [0, 2, 5, 9, 0], "event": [1, 1, 1, 0, 0]}), engine=engine)
    assert (new.failures, new.lives) == (3, 4) and "time 0" in new.notes[0]


def inspected(frame, every=25.0):
    """See each failure only at the next of regular inspections."""
    lower = np.where(frame["event"] == 1, frame["time"] // every * every, frame["time"])
    upper = np.where(frame["event"] == 1, lower + every, np.inf)
    return frame.drop(columns=["time", "event"]).assign(lower=lower, upper=upper)


def test_intervals_agree_with_lifelines_and_narrow_ones_with_exact_times():
    frame = table().assign(count=np.arange(600) % 3 + 1)
    ours, theirs = (fit_life_table(inspected(frame), ["kind"], engine) for engine in ("newton", "lifelines"))
    assert theirs.engine == "lifelines" and ours.shape.estimate == pytest.approx(
        theirs.shape.estimate, rel=1e-3
    )
    narrow, exact = (
        fit_life_table(rows, ["kind"], "newton").to_dict() for rows in (inspected(frame, 1e-3), frame)
    )
    assert narrow["limits"]["shape"] == pytest.approx(exact["limits"]["shape"], rel=1e-4)
    assert narrow["coefficient_limits"]["kind=b c"] == pytest.approx(
        exact["coefficient_limits"]["kind=b c"], rel=1e-3
    )
    assert narrow["log_likelihood"] - narrow["failures"] * np.log(1e-3) == pytest.approx(
        exact["log_likelihood"], abs=0.1
    )


def test_one_inspection_of_all_lives_gives_no_shape():
    with pytest.raises(FitError, match="no finite estimate"):
        fit_life_table(pd.DataFrame({"lower": [0, 5], "upper": [5, None], "count": [3, 9]}))
