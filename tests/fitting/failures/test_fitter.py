"""Estimates against simulated truth, and against likelihoods written out in full."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from pipeplan.config import ClassConfig
from pipeplan.fitting.failures import estimation, poisson_process
from pipeplan.fitting.failures.fitter import OCCURRED, PREVENTED
from tests.support import failure_logs as logs
from tests.support.failure_logs import AS_OF, START, YEAR, day, estimates, group_of, pipes, pumps

FULL = {"covariates": ["diameter_mm"], "climate": ["temperature_c"]}
TRUTH = {"shape": 1.8, "diameter_mm": np.exp(-0.003), "temperature_c": np.exp(-0.04), "frailty_variance": 0.8}
LIVES = {
    "weibull": lambda random, n: 1500 * random.weibull(2.5, n),
    "exponential": lambda random, n: random.exponential(1500, n),
    "lognormal": lambda random, n: random.lognormal(7, 0.7, n),
}


def fit(records, class_fit=None, **options):
    return OCCURRED.fit(records, ClassConfig(**{"engine": "newton", **options}), class_fit)


def values(found):
    return {row.name: row.estimate for row in found.parameters}


def covers(row, truth):
    return row.lower < truth < row.upper


def test_the_estimates_maximise_the_likelihood_of_one_row_a_pipe_and_month():
    records = pipes(count=250, rate=1.5)
    assets, failures = records.assets, records.failures
    born = assets["installed_on"].map(day).to_numpy()
    edges = np.append(records.weather["date"].map(day), day(AS_OF))
    ages = (edges - born[:, None]).clip(0) / YEAR / 30
    degrees, pipe = records.weather["temperature_c"].to_numpy() / 10, failures["asset"].to_numpy()
    failed, counts = failures["failed_on"].map(day).to_numpy(), np.bincount(pipe, minlength=len(born))

    def minus_log_likelihood(point):
        level, shape, size, warmth, alpha = point
        own = assets["length_m"].to_numpy() * np.exp(level + size * assets["diameter_mm"].to_numpy() / 100)
        total = own * (np.diff(ages**shape) @ np.exp(warmth * degrees))
        ageing = shape * ((failed - born[pipe]).clip(0.5) / YEAR / 30) ** (shape - 1)
        weather = warmth * degrees[np.searchsorted(edges, failed, side="right") - 1]
        mixed = special.gammaln(alpha + counts) - special.gammaln(alpha) + alpha * np.log(alpha)
        mixed -= (alpha + counts) * np.log(alpha + total)
        return -np.log(own[pipe] * ageing).sum() - weather.sum() - mixed.sum()

    bounds = [(-9, 0), (1, 3), (-1, 1), (-1, 1), (0.3, 5)]
    _, shape, size, warmth, alpha = optimize.minimize(minus_log_likelihood, [-3, 2, 0, 0, 1], bounds=bounds).x
    found = values(fit(records, **FULL, refinements=[], engine="lifelines"))
    assert found["shape"] == pytest.approx(shape, rel=1e-3)
    assert np.log(found["diameter_mm"]) == pytest.approx(size / 100, rel=5e-3)
    assert np.log(found["temperature_c"]) == pytest.approx(warmth / 10, rel=2e-3)
    assert found["frailty_variance"] == pytest.approx(1 / alpha, rel=5e-3)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_renewed_lives_equal_lifelines_own_regression(family):
    import lifelines

    records = pumps(LIVES[family], count=60, installed=("2004", "2008"), per_size=0.3)
    rows = []
    for asset, pump in records.assets.iterrows():
        failed = records.failures.loc[records.failures["asset"] == asset, "failed_on"].map(day)
        marks = [day(pump["installed_on"]), *failed, day(AS_OF)]
        for begin, end in pairwise(marks):
            rows.append((max(day(START) - begin, 0), end - begin, end < day(AS_OF), pump["size"]))
    peer = lifelines.WeibullAFTFitter() if family == "weibull" else lifelines.LogNormalAFTFitter()
    peer.fit(
        pd.DataFrame(rows, columns=["entry", "time", "event", "size"]), "time", "event", entry_col="entry"
    )
    stretch, _, spread = peer.params_
    found = fit(records, repair="renewal", family=family, covariates=["size"], engine="lifelines")
    assert values(found)["shape" if family == "weibull" else "sigma"] == pytest.approx(
        np.exp(spread), rel=1e-3
    )
    ratio = -stretch * np.exp(spread) if family == "weibull" else stretch
    assert np.log(values(found)["size"]) == pytest.approx(ratio, rel=2e-3)
    row = estimates(found)["shape" if family == "weibull" else "sigma"]
    assert np.log(row.upper / row.estimate) / 1.96 == pytest.approx(peer.standard_errors_.iloc[-1], rel=0.01)


@pytest.mark.parametrize(
    "options",
    [
        FULL,
        {"covariates": ["diameter_mm"], "refinements": []},
        {**FULL, "family": "exponential"},
        {**FULL, "family": "lognormal"},
        {**FULL, "repair": "renewal", "frailty": True},
    ],
)
def test_the_engines_agree(options):
    records = pipes(count=400, rate=0.8, zones=2)
    by_lifelines, by_newton = (fit(records, **options, engine=engine) for engine in ("lifelines", "newton"))
    assert (by_lifelines.engine, by_newton.engine) == ("lifelines", "newton")
    assert values(by_lifelines) == pytest.approx(values(by_newton), rel=1e-4)
    assert values(by_lifelines) != values(by_newton)


def test_newton_takes_over_past_the_stated_size_unless_lifelines_is_chosen(monkeypatch):
    records = pipes(count=200)
    assert fit(records, engine="auto").engine == "lifelines"
    monkeypatch.setattr(estimation, "MOST_ROWS", 100)
    assert [fit(records, engine=engine).engine for engine in ("auto", "lifelines")] == ["newton", "lifelines"]


def test_splitting_every_episode_changes_nothing():
    records, middle = pipes(count=200, rate=1.5), pd.Timestamp("2016-07-19").as_unit("ns")
    early = logs.with_assets(records, retired_on=middle)
    late = logs.with_assets(records, observed_from=middle)
    late = replace(late, failures=late.failures[late.failures["failed_on"] > middle])
    options = {**FULL, "frailty": False, "refinements": [], "engine": "lifelines"}
    whole, split = (
        values(fit(part, **options)) for part in (records, type(records).concatenate([early, late]))
    )
    for name in ("shape", "scale", "diameter_mm", "temperature_c", "constant_rate"):
        assert split[name] == pytest.approx(whole[name], rel=1e-4)


def test_cohorts_a_year_wide_move_no_estimate_by_a_tenth_of_its_error(monkeypatch):
    records, found = pipes(count=3000), []
    for budget in (1e7, 1):
        monkeypatch.setattr(poisson_process, "CELL_BUDGET", budget)
        found.append(estimates(fit(records, **FULL, refinements=[])))
    for name in TRUTH:
        exact, coarse = found[0][name], found[1][name]
        assert abs(coarse.estimate - exact.estimate) < 0.1 * (exact.upper - exact.lower) / 3.92


@pytest.mark.parametrize("family", list(LIVES))
def test_aic_finds_the_family_and_the_outlook_has_its_mean_life(family):
    records, asset_class = pumps(LIVES[family], seed=1, count=400), ClassConfig(repair="renewal")
    found = fit(records, repair="renewal")
    assert found.family == family
    true_mean = LIVES[family](np.random.default_rng(0), 100_000).mean()
    assert OCCURRED.outlook(found, records, asset_class).hazard.life.mean() == pytest.approx(
        true_mean, rel=0.07
    )
    curve = [point for point in found.diagnostics if point.check == "survival"]
    assert max(abs(point.observed - point.expected) for point in curve) < 0.04


def test_renewals_before_the_log_began_do_not_pass_for_long_lives():
    found = fit(pumps(LIVES["weibull"], installed=("1970", "2000")), repair="renewal")
    assert "renewed before the log began" in found.notes[0]
    assert values(found)["shape"] == pytest.approx(2.5, rel=0.1)
    assert values(found)["scale"] == pytest.approx(1500, rel=0.05)


def test_the_constant_rate_has_exact_poisson_limits():
    records = pumps(LIVES["exponential"], count=5)
    found, years = (
        fit(records, repair="renewal"),
        (pd.Timestamp(AS_OF) - records.assets["installed_on"]).dt.days,
    )
    row, exposure = estimates(found)["constant_rate"], years.sum() / YEAR
    assert (found.exposure, found.exposure_unit) == (pytest.approx(exposure), "asset-years")
    assert stats.poisson.cdf(found.failures, row.upper * exposure) == pytest.approx(0.025)
    assert stats.poisson.sf(found.failures - 1, row.lower * exposure) == pytest.approx(0.025)


def test_prevented_failures_are_fitted_apart():
    records = pipes()
    kinds = np.resize(["occurred", "prevented", "found", "false_alarm"], len(records.failures))
    records = replace(records, failures=records.failures.assign(kind=kinds))
    assert fit(records).failures == np.isin(kinds, ["occurred", "found"]).sum()
    assert PREVENTED.fit(records, ClassConfig(engine="newton"), None).failures == (kinds == "prevented").sum()


def test_a_thin_group_lies_between_its_own_estimate_and_its_class():
    steep, gentle = pipes(count=3000, shape=2.6, rate=0.15), pipes(seed=1, count=90, shape=0.9)
    thin = logs.with_assets(gentle, group="thin")
    of_class = fit(type(thin).concatenate([steep, thin]), refinements=[])
    alone, pooled = fit(thin, refinements=[]), fit(thin, of_class, refinements=[])
    assert pooled.basis == "pooled"
    assert values(alone)["shape"] < values(pooled)["shape"] < values(of_class)["shape"]


def test_zones_differ_where_the_records_say_so():
    def factor(assets, days):
        in_winter = np.isin(logs.dates(days).month, [11, 12, 1, 2, 3])
        return np.where((assets["zone"] == "z0").to_numpy() & in_winter, 0.35, 1.0)

    found = values(fit(pipes(count=6000, zones=3, factor=factor), **FULL))
    assert found["zone=z0"] < 0.85 * found["zone=z1"]
    assert found["temperature_c in z0"] > 0.985 > 0.97 > found["temperature_c in z1"]


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("length_exponent", lambda assets, days: np.minimum(assets["length_m"].to_numpy() / 20, 99) ** -0.5),
        ("drift", lambda assets, days: np.exp((day(START) - days) / YEAR / 10)),
        (
            "vintage=1980",
            lambda assets, days: np.where(assets["installed_on"].dt.year.between(1975, 1985), 1, 0.3),
        ),
        ("season=Jul", lambda assets, days: np.where(logs.dates(days).month == 7, 1, 0.4)),
    ],
)
def test_a_refinement_is_kept_only_where_there_is_one(name, factor):
    assert name in values(fit(pipes(count=4000, rate=0.8, factor=factor), **FULL))
    assert name not in values(fit(pipes(count=1500), **FULL))


def test_history_fades_where_proneness_comes_and_goes():
    def factor(assets, days):
        spells = np.random.default_rng(0).random((3000, 10)) < 0.25
        return spells[assets.index, ((days - day(START)) // (4 * YEAR)).astype(int)]

    changing = fit(pipes(count=3000, rate=2, frailty=0, factor=factor), refinements=["recency"])
    assert values(changing)["history_half_life"] <= 4
    steady = (fit(pipes(seed, count=3000, rate=0.5), refinements=["recency"]) for seed in range(6))
    assert sum("history_half_life" in values(found) for found in steady) <= 1  # chance picks it now and then


def test_cold_stays_readable_beside_frost_and_season():
    found = estimates(fit(pipes(count=3000), climate=["temperature_c", "frost", "season"]))
    assert covers(found["temperature_c"], TRUTH["temperature_c"])
    overall, direct = found["temperature_c"], found["temperature_c_direct"]
    assert overall.upper < 1 and overall.upper - overall.lower < direct.upper - direct.lower


def test_diagnostics_add_up_and_find_the_trend():
    found = fit(pipes(count=3000), **FULL)
    points = pd.DataFrame(map(vars, found.diagnostics)).set_index("check")
    for check in ("by_year", "by_month"):
        assert points.loc[check, "observed"].sum() == found.failures
        assert points.loc[check, "expected"].sum() == pytest.approx(found.failures, rel=1e-3)
        assert points.loc[check].eval("lower <= observed <= upper").mean() > 0.8
    assert points.loc["mean_cumulative"].eval("lower <= expected <= upper").mean() > 0.8
    assert points.loc["trend", "observed"] > 1.96


def coverage(seeds, count):
    hits = []
    for seed in seeds:
        found = estimates(fit(pipes(seed, count), **FULL))
        hits.append([covers(found[name], truth) for name, truth in TRUTH.items()])
    return dict(zip(TRUTH, np.mean(hits, axis=0), strict=True))


@pytest.mark.exhaustive
def test_limits_cover_the_truth():
    assert 0.9 <= np.mean(list(coverage(range(40), 600).values())) <= 0.99


@pytest.mark.exhaustive
def test_each_limit_covers_the_truth_92_to_98_times_in_100():
    shares = coverage(range(1000, 1400), 1500)
    print(shares)
    assert all(0.92 <= share <= 0.98 for share in shares.values())


def test_groups_of_one_class_keep_their_own_level():
    records = pipes(count=3000, groups=2, factor=lambda assets, _: np.where(assets["group"] == "g0", 1, 0.25))
    of_class = fit(records)
    rates = [values(fit(group_of(records, name), of_class))["scale"] ** -1.8 for name in ("g0", "g1")]
    assert 3 < rates[0] / rates[1] < 5.5
