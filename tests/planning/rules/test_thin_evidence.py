"""Advice from thin or mixed records, judged by what it costs under the simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeplan.config import ClassConfig
from pipeplan.fitting.failures.fitter import OCCURRED
from tests.support.competing_causes import BATHTUB, regret, renewed
from tests.support.failure_logs import pipes, with_assets, with_failures
from tests.support.plans import plan, records

WEAR = {"wear": (3, 2900)}


def pumps(known, failure_cost=42_000, policy=None, **keys):
    section = {"planned_cost": 9000, "failure_cost": failure_cost, **(policy or {})}
    settings = {"repair": "renewal", "engine": "newton", "policies": {"age_replacement": section}, **keys}
    return next(plan(known, settings).plan.itertuples())


def target(known, before=None, **policy):
    return plan(
        known, {"engine": "newton", "policies": {"reliability_target": {"target": 0.9, **policy}}}, before
    ).plan


@pytest.mark.parametrize("named", [True, False])
def test_a_bathtub_is_renewed_before_it_wears_out(named):
    row = pumps(renewed(BATHTUB, renew_at=2200, named=named), 90_000)
    assert regret(BATHTUB, row.interval_days, 9000, 90_000) < 1.03


def test_four_late_failures_give_a_date_and_a_flag():
    failures = [{"asset_id": f"A{n}", "failed_on": f"{2026 + n // 2}-0{3 + 2 * n}-10"} for n in range(4)]
    row = pumps(records("2028-01-01", 10, failures=failures))
    assert 1400 < row.interval_days < 2500 and row.pays_probability > 0.9
    assert "few_failures" in row.flags and "does not rise" not in row.reason


def test_a_near_tie_between_families_never_takes_the_date_away():
    rows = [pumps(renewed(WEAR, 100, renew_at=1400, seed=seed, days=5000)) for seed in range(8)]
    assert max(regret(WEAR, row.interval_days, 9000, 42_000) for row in rows) < 1.15


def test_a_stated_life_that_expects_far_too_many_failures_is_flagged_and_outgrown():
    known = renewed(WEAR, 30, renew_at=380)
    row = pumps(known, life={"family": "weibull", "shape": 3, "scale": 730})
    assert 600 < row.interval_days < 2000
    assert "stated_life_conflict" in row.flags and "updated by" in row.reason
    sound = pumps(known, life={"family": "weibull", "shape": 3, "scale": 2900})
    assert "stated_life_conflict" not in sound.flags


def test_with_no_failure_the_present_interval_is_kept():
    known = renewed({"wear": (3, 1e6)}, 10, renew_at=1000)
    seen, configured = pumps(known), pumps(known, policy={"current_interval_days": 1100})
    assert (seen.interval_days, configured.interval_days, seen.job_cost) == (1000, 1100, 9000)
    assert "present_interval" in seen.flags and "(from the log)" in seen.reason
    assert pd.isna(pumps(replace(known, maintenance=known.maintenance[:0])).due_on)


def test_never_on_one_early_failure_keeps_the_present_interval_unless_the_costs_rule_work_out():
    known = records("2024-01-01", 10, failures=[{"asset_id": "A0", "failed_on": "2020-01-03"}])
    habit = {"current_interval_days": 1500}
    assert np.isfinite(pumps(known, 12_000, habit, family="exponential").interval_days)
    assert "costs no more than planned work" in pumps(known, 9000, habit).reason


def test_a_target_with_no_failure_is_met_at_the_rates_upper_limit():
    known = with_assets(records("2030-01-01", 20), observed_from=pd.Timestamp("2020").as_unit("ns"))
    rows = target(known)
    upper = -np.log(0.025) / (20 * 3653)
    assert rows["interval_days"].to_numpy() == pytest.approx(-np.log(0.9) / upper)
    assert rows["flags"].str.contains("upper_limit").all()
    assert (target(known, current_interval_days=4000)["interval_days"] == 4000).all()


def test_prevented_failures_alone_give_dates():
    days = pd.date_range("2020-02-01", "2029-12-01", periods=40).floor("D")
    log = [{"asset_id": f"A{n}", "failed_on": day, "kind": "prevented"} for n, day in enumerate(days)]
    rows = target(records("2030-01-01", 50, failures=log))
    assert rows["interval_days"].to_numpy() == pytest.approx(-np.log(0.9) * 50 * 3653 / 40, rel=0.15)
    assert rows["reason"].str.contains("as none has occurred").all()


@pytest.mark.parametrize("control_rate", [0.0, 0.02])
def test_a_target_per_km_does_not_depend_on_how_a_line_is_cut(control_rate):
    known = pipes(count=400, rate=0.5, frailty=0)
    known = with_failures(known, known.failures[known.failures["asset"] > 1])
    known.assets.loc[:1, ["installed_on", "length_m"]] = [
        [pd.Timestamp("1990"), 2000],
        [pd.Timestamp("1990"), 200],
    ]
    section = {"target": 0.9, "per_km": True, "control_rate_per_year": control_rate}
    rows = plan(
        known, {"engine": "newton", "frailty": False, "policies": {"reliability_target": section}}
    ).plan
    whole, piece = rows["interval_days"][:2]
    assert whole == pytest.approx(piece, rel=1e-4)


def test_an_inspection_counts_only_the_causes_that_it_removes():
    rusty, dug = pipes(count=300, rate=0.5, frailty=0), pipes(count=300, rate=4, shape=1, frailty=0)
    log = pd.concat([rusty.failures.assign(cause="corrosion"), dug.failures.assign(cause="excavation")])
    both, alone = target(with_failures(rusty, log), removes=["corrosion"]), target(rusty)
    assert both["interval_days"].median() == pytest.approx(alone["interval_days"].median(), rel=0.01)
    assert both["reason"].str.contains("does not remove them: excavation").all()


def test_keep_repairing_is_not_said_to_pay():
    known = with_assets(pipes(count=300, rate=0.3, shape=1.6, frailty=0), zone="z0")
    section = {"failure_cost": 5000, "replacement_cost_per_m": 3000, "discount_rate": 0.04}
    rows = plan(known, {"engine": "newton", "policies": {"repair_or_replace": section}}).plan
    assert rows["reason"].str.startswith("Keep repairing").all()
    assert rows["pays_probability"].max() < 0.5


def test_bounds_that_change_an_answer_are_flagged():
    life = {"family": "exponential", "rate": 1.0}
    hourly = plan(
        records("2020-01-02", 1), {"life": life, "policies": {"reliability_target": {"target": 0.9}}}
    )
    assert hourly.plan["flags"].tolist() == ["under_a_day"]

    meter = [
        {"asset_id": f"A{n}", "measured_at": f"2020-0{month}-01", "running_hours": pace * month}
        for n, pace in enumerate((600, 6000))
        for month in (1, 2, 3)
    ]
    settings = {
        "clock": "running_hours",
        "life": life | {"rate": 1e-3},
        "policies": {"reliability_target": {"target": 0.9}},
    }
    assert plan(records("2020-03-02", 2, readings=meter), settings).plan["flags"].tolist() == [
        "",
        "impossible_hours",
    ]

    known, asset_class = pipes(count=300, rate=0.5), ClassConfig(engine="newton", covariates=["diameter_mm"])
    wider = with_assets(known, diameter_mm=np.where(np.arange(300) == 7, 900.0, 200.0))
    ahead = OCCURRED.outlook(OCCURRED.fit(known, asset_class, None), wider, asset_class)
    assert np.flatnonzero(ahead.flagged("beyond_values_seen")).tolist() == [7]


def test_hundreds_of_lives_without_a_failure_lengthen_the_interval_by_a_safe_step():
    row = pumps(renewed({"wear": (5, 2900)}, 40, renew_at=365, days=4000))
    assert "upper_limit" in row.flags and "present_interval" not in row.flags
    # Even if a sudden wear lay just out of sight, with one unit in a hundred failing by the present age.
    lurking = {"wear": (5, 365 / 0.01**0.2)}
    assert row.interval_days > 450 and regret(lurking, row.interval_days, 9000, 42_000) < regret(
        lurking, 365, 9000, 42_000
    )


SINCE_2020 = pd.Timestamp("2020").as_unit("ns")


@pytest.mark.parametrize(
    ("day", "kind"), [("2020-01-01", "occurred"), ("2025-03-01", "occurred"), ("2025-03-01", "prevented")]
)
def test_a_first_failure_does_not_lengthen_the_interval_of_a_target(day, kind):
    failures = [{"asset_id": "A0", "failed_on": day, "kind": kind}]
    quiet, failed = (
        target(with_assets(records("2030-01-01", 20, **log), observed_from=SINCE_2020))
        for log in ({}, {"failures": failures})
    )
    assert (failed["interval_days"] < quiet["interval_days"]).all()
    assert failed["flags"].str.contains("upper_limit").all()


def test_a_date_at_the_upper_limit_does_not_recede_and_an_unkept_log_sets_none():
    settings = {"policies": {"reliability_target": {"target": 0.9}}}
    first, later = (
        with_assets(records(day, 100), observed_from=SINCE_2020) for day in ("2024-01-01", "2027-01-01")
    )
    before = plan(first, settings)
    assert (plan(later, settings, before).plan["due_on"] == before.plan["due_on"]).all()
    assert target(records("2024-01-01", 100), current_interval_days=365)["interval_days"].eq(365).all()


def test_a_cause_of_unknown_age_keeps_the_present_interval_and_is_no_finding():
    known = renewed({"wear": (3, 2900)}, 30)
    typo = pumps(known, policy={"removes": ["waer"]})
    assert "cannot show whether it wears" in typo.reason and pd.isna(typo.pays_probability)
    assert pumps(known, policy={"removes": ["waer"], "current_interval_days": 900}).interval_days == 900


@pytest.mark.parametrize("count", [8, 20])
def test_failures_that_work_does_not_remove_neither_shorten_nor_cancel_a_stated_life(count):
    known, life = renewed({"digging": (1, 2500)}, count), {"family": "weibull", "shape": 3, "scale": 9000}
    row = pumps(known, policy={"removes": ["wear"]}, life=life)
    assert regret({"digging": (1, 2500), "wear": (3, 9000)}, row.interval_days, 9000, 42_000) < 1.01
    assert 4000 < row.interval_days < np.inf


def test_a_target_per_km_reads_a_stated_life_as_that_of_a_usual_row():
    assets = [
        {"asset_id": f"A{n}", "installed_on": "2020-01-01", "length_m": m}
        for n, m in enumerate((2, 500, 900))
    ]
    settings = {
        "life": {"family": "exponential", "rate": 1e-4},
        "policies": {"reliability_target": {"target": 0.9, "per_km": True}},
    }
    rows = plan(records("2021-01-01", assets), settings).plan
    assert rows["interval_days"].to_numpy() == pytest.approx(-np.log(0.9) * 0.5 / 1e-4)


@pytest.mark.parametrize(("target_reliability", "flagged"), [(0.9, False), (0.001, True)])
def test_only_a_date_well_past_the_oldest_age_seen_is_flagged(target_reliability, flagged):
    assets = [{"asset_id": f"A{n}", "installed_on": "2000-01-01"} for n in range(50)]
    days = 8700 * np.random.default_rng(3).random(200) ** (1 / 2)
    failures = [
        {"asset_id": f"A{n % 50}", "failed_on": pd.Timestamp("2000") + pd.Timedelta(days=int(day))}
        for n, day in enumerate(days)
    ]
    rows = target(records("2024-01-01", assets, failures=failures), target=target_reliability)
    assert set(rows["flags"].str.contains("beyond_ages_seen")) == {flagged}
