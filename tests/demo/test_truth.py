"""Test the demo's fits and plan against the truth that it was simulated from. Costs are by plain sums."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from pipeplan import read_plan, read_view, solve
from pipeplan.config.policies import Policies
from pipeplan.demo.simulation import simulate
from pipeplan.demo.truth import TRUTH
from tests.support.projects import DEMO_DAY

YEAR = 365.2425
CAUSES = TRUTH["main"]["causes"]
STEPS = (np.arange(2000) + 0.5) / 2000


def weibull(shape, scale):
    return {"family": "weibull", "shape": shape, "scale": scale}


def survival(life, age):
    return np.exp(-((age / life["scale"]) ** life["shape"]))


def working_time(life, age):
    return age * survival(life, age * STEPS).mean()


@pytest.fixture(scope="module")
def log():
    return simulate(DEMO_DAY, seed=1)


@pytest.fixture(scope="module")
def rows(demo, log):
    """The plan, with each asset's register entry and own truth."""
    assets = log.table("assets").drop(columns=["asset_class", "base", "route"])
    own = pd.DataFrame(log.own_truth).T.rename_axis("asset_id").reset_index()
    return read_plan(demo).merge(assets).merge(own, how="left")


def age_replacement(rows, config):
    truth = TRUTH["pump"]
    for row in rows.itertuples():
        life = weibull(truth["shape"], truth["scale"][row.design])
        planned, failure = truth["planned_cost"], np.nan_to_num(row.failure_cost, nan=truth["failure_cost"])
        cycle = failure + (planned - failure) * survival(life, row.interval_days)
        best = solve("age_replacement", {"life": life, "planned_cost": planned, "failure_cost": failure})
        yield cycle / working_time(life, row.interval_days), best["cost_rate"]


def _visits(row, config):
    """Return the object as `solve` takes it, and its cost a day as planned."""
    truth, days = TRUTH[row.asset_class], row.interval_days
    life, loss = (
        weibull(truth["shape"], truth["scale"]),
        np.nan_to_num(row.loss_rate, nan=config.loss_per_day),
    )
    costs = config.model_dump(include={"inspection_cost", "service_cost", "repair_cost"})
    case = {"life": life, "loss_rate": loss, "detection": truth["detection"], **costs}
    if row.action == "service":
        visit = config.repair_cost + (config.service_cost - config.repair_cost) * survival(life, days)
        return case, (visit + loss * (days - working_time(life, days))) / days
    checks = 1 / truth["detection"] + survival(life, days * np.arange(1, 5000)).sum()
    mean = working_time(life, 8 * life["scale"])
    return case, loss + config.inspection_cost / days + (config.repair_cost - loss * mean) / (checks * days)


def hidden_failures(rows, config):
    for row in rows.itertuples():
        case, planned = _visits(row, config)
        yield planned, solve("hidden_failures", case)["cost_rate"]


def route(rows, config):
    for _, stops in rows.groupby("route"):
        cases, planned = zip(*(_visits(row, config) for row in stops.itertuples()), strict=True)
        patrol_days = np.gcd.reduce(stops["interval_days"].round().astype(int))
        best = solve("route", {"trip_cost": config.trip_cost, "objects": list(cases)})
        yield sum(planned) + config.trip_cost / patrol_days, best["cost_rate"]


def overhaul_sequence(rows, config):
    """Cost the plan's overhauls under the truth.

    The plan holds each unit's present period; its other periods are taken to be out by the same factor.
    """
    truth = TRUTH["compressor"]
    share, extra = truth["major_share"], truth["major_cost"] - truth["overhaul_cost"]
    case = {name: truth[name] for name in ("wear", "major_share", "overhaul_cost", "minor_cost")}
    case |= {
        "life": weibull(truth["shape"], truth["scale_hours"]),
        "breakdown_extra": extra,
        "max_periods": 8,
    }
    best = solve("overhaul_sequence", case | {"replacement_cost": config.replacement_cost})
    for row in rows.itertuples():
        stretch = (
            row.interval_days * row.hours_a_day / best["intervals"][min(int(row.period), best["periods"]) - 1]
        )
        cost, hours = config.replacement_cost + (best["periods"] - 1) * truth["overhaul_cost"], 0
        for period, interval in enumerate(best["intervals"]):
            scale = truth["scale_hours"] * truth["wear"] ** period / share ** (1 / truth["shape"])
            major = 1 - survival(weibull(truth["shape"], scale), stretch * interval)
            cost += major * (extra + truth["minor_cost"] * (1 - share) / share)
            hours += working_time(weibull(truth["shape"], scale), stretch * interval)
        yield row.hours_a_day * cost / hours, row.hours_a_day * best["cost_rate"]


def crew_cycle(rows, config):
    truth, stopped = TRUTH["regulator_station"], config.planned_hours / 24

    def cost(period):
        ages = (period - stopped) * STEPS / truth["scale"]
        odds = truth["shape"] / truth["scale"] * ages ** (truth["shape"] - 1) * truth["repair_hours"] / 24
        failed = (period - stopped) * (odds / (1 + odds)).mean()
        return (config.planned_loss_per_day * stopped + config.failure_loss_per_day * failed) / period

    best = min(map(cost, np.arange(50.0, 1500)))
    return [(cost(period), best) for period in rows["interval_days"]]


def leak_loss(rows, config):
    for row in rows.dropna(subset="due_on").itertuples():
        growth = 0.01 * row.flow / row.days_to_one_percent**2
        break_even = (3 * config.repair_cost / (config.price * growth)) ** (1 / 3)
        days = np.array([row.interval_days, min(break_even, row.days_to_one_percent)])
        yield (config.repair_cost + config.price * growth * days**3 / 3) / days


def repair_or_replace(rows, config):
    """Cost the plan's pipe replacements under the truth, levelled over 80 years.

    The plan made from the truth knows each pipe's own frailty too.
    """
    failure = TRUTH["main"]["failure_cost"]
    years = np.arange(0.05, 80, 0.1)
    weight = (1 + config.discount_rate) ** -years
    for row in rows.itertuples():
        new_rate = config.new_failures_per_km_year * row.length_m / 1000
        new_failures = 0.1 * np.cumsum(weight * failure * new_rate)
        new = ((config.replacement_cost_per_m * row.length_m + new_failures) / (0.1 * weight.cumsum())).min()
        age = (pd.Timestamp(DEMO_DAY) - row.installed_on).days / YEAR
        old = failure * sum(
            getattr(row, cause) * ((age + years) / 60) ** (law["shape"] - 1) for cause, law in CAUSES.items()
        )
        replaced = years >= (row.due_on - pd.Timestamp(DEMO_DAY)).days / YEAR
        yield [
            np.average(cost, weights=weight) / YEAR
            for cost in (np.where(replaced, new, old), np.minimum(old, new))
        ]


COSTED = [
    age_replacement,
    hidden_failures,
    route,
    overhaul_sequence,
    crew_cycle,
    leak_loss,
    repair_or_replace,
]


def test_every_policy_has_dated_rows_and_every_row_a_reason(rows):
    dated = set(rows.dropna(subset="due_on")["policy"])
    assert dated - {"duty"} == {*Policies.model_fields, "finding"}
    assert not rows["reason"].str.contains(r"\bnan\b|\binf\b|unknown amount").any()
    assert not np.isinf(rows.select_dtypes("float")).any(axis=None)


@pytest.mark.parametrize("costs", COSTED)
def test_costed_under_the_truth_the_plan_is_within_5_percent_of_the_truths_own(demo, rows, costs):
    own = rows[rows["policy"] == costs.__name__]
    config = demo.classes[own["asset_class"].iloc[0]].policies.chosen[costs.__name__]
    planned, best = np.sum(list(costs(own, config)), axis=0)
    print(f"{costs.__name__}: {planned / best - 1:+.2%} of {YEAR * best:,.0f} a year")
    assert planned == pytest.approx(best, rel=0.05)


def test_under_the_truth_the_mains_meet_their_reliability_target(demo, rows):
    config = demo.classes["main"].policies.reliability_target
    own = rows[(rows["policy"] == "reliability_target") & (rows["flags"] == "")]
    first, last = (
        (own[day] - own["installed_on"]).dt.days / (60 * YEAR) for day in ("anchored_on", "due_on")
    )
    leaks = sum(
        own[cause] * 60 / law["shape"] * (last ** law["shape"] - first ** law["shape"])
        for cause, law in CAUSES.items()
    )
    reliability = np.exp(-leaks).mean()
    print(f"reliability: {reliability:.3f} on {len(own)} mains")
    assert len(own) >= 100
    assert reliability == pytest.approx(config.target, abs=0.02)


def test_under_the_truth_the_defects_fall_due_before_they_reach_their_limit(demo, log):
    defects = read_view(demo, "current_defects").merge(pd.concat(log.true_defects))
    defects["years"] = (defects["due_on"] - defects["inspected_on"]).dt.days / YEAR
    defects = defects[~defects["repaired"].astype(bool) & (defects["years"] < 25)]
    line = {"diameter_mm": 610, "wall_mm": 8.7, "smys_mpa": 448, "maop_mpa": 7.0, "depth_pct": 10}
    limits = [
        solve("corrosion", line | {"length_mm": mm})["limit_depth_pct"] for mm in defects["true_length_mm"]
    ]
    in_time = defects["true_depth_pct"] + defects["true_growth_pct_per_year"] * defects["years"] < limits
    print(f"{in_time.sum()} of {len(in_time)} defects are due in time")
    assert len(in_time) >= 100
    assert in_time.mean() >= demo.classes["trunk"].policies.corrosion.confidence - 0.03


def test_the_pipes_fail_at_the_rates_of_real_ones(log):
    assets = log.table("assets")
    failures = log.table("failures").merge(assets)["asset_class"]
    years = (
        pd.Timestamp(DEMO_DAY) - assets["installed_on"].clip(lower=pd.Timestamp(log.opened_on))
    ).dt.days / YEAR
    km_years = (years * assets["length_m"] / 1000).groupby(assets["asset_class"]).sum()
    print(f"mains: {(failures == 'main').sum() / km_years['main']:.3f} leaks per km-year")
    # PHMSA: 0.116 incidents per 1,000 km-years of transmission line. Mains leak 0.048 times per km-year,
    # and 0.175 times in systems that are a tenth or more cast iron.
    assert (failures == "trunk").sum() <= poisson.ppf(0.99, 0.116e-3 * km_years["trunk"])
    assert 0.048 < (failures == "main").sum() / km_years["main"] < 0.175


def true_parameters():
    pump, compressor = TRUTH["pump"], TRUTH["compressor"]
    # The causes that each material has often enough to be fitted.
    for material, cause in [
        ("cast iron", "natural_force"),
        ("cast iron", "corrosion"),
        ("steel", "corrosion"),
    ]:
        yield "main", material, f"{cause}: shape", CAUSES[cause]["shape"]
        yield "main", material, f"{cause}: frailty_variance", TRUTH["main"]["frailty_variance"]
        yield "main", material, f"{cause}: temperature_c", CAUSES[cause]["rate_ratio_per_degree"]
    for material in CAUSES["excavation"]["rate"]:
        yield "main", material, "excavation: temperature_c", CAUSES["excavation"]["rate_ratio_per_degree"]
    for design, scale in pump["scale"].items():
        yield "pump", design, "shape", pump["shape"]
        yield "pump", design, "scale", scale
    for name in ("valve_station", "condensate_trap", "regulator_station"):
        yield from ((name, "all", parameter, TRUTH[name][parameter]) for parameter in ("shape", "scale"))
    yield "compressor", "all", "scale", compressor["scale_hours"]
    for parameter in ("shape", "wear", "major_share", "minor_cost", "overhaul_cost"):
        yield "compressor", "all", parameter, compressor[parameter]


def test_the_fits_recover_the_true_parameters(demo):
    fitted = read_view(demo, "current_parameters").query("scope == 'group' and kind != 'prevented'")
    fitted = fitted.set_index(["asset_class", "group_name", "parameter"])
    errors = {}
    for *key, true in true_parameters():
        row = fitted.loc[tuple(key)]
        errors[tuple(key)] = abs(np.log(row.estimate / true)) / (np.log(row.upper_95 / row.lower_95) / 3.92)
    print(f"{sum(error < 1.96 for error in errors.values())} of {len(errors)} within their 95% limits")
    assert max(errors.values()) < 3.3, errors
    assert np.mean([error < 1.96 for error in errors.values()]) >= 0.85, errors
