"""Leak loss: repair a valve once its growing leak has cost as much as the repair, or has left tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import special

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.leak_loss import LeakLossConfig
from pipeplan.days import to_days
from pipeplan.errors import ConfigError
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.fitting.core.results import Flag
from pipeplan.models.growth_confidence import BY_CHEAPEST, BY_LEVEL, BY_TOTAL, confidence_limits
from pipeplan.models.growth_curves import GrowthCurves
from pipeplan.models.leak_loss import LeakSeries
from pipeplan.models.trend_detection import (
    BISECTION_STEPS,
    FittedGrowth,
    ReadingBatches,
    growth_test,
    in_batches,
)
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.proposal import Curve, Figure, Policy, Proposal, finite_or_nan
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence
from pipeplan.planning.policies.trend_reporting import (
    SUSPECTING_SIGNIFICANCE,
    date_limits,
    form_names,
    most_urgent_plots,
    trend_plots,
    undated_summary,
    why_undated,
)

_LABELS = ("Loss above the baseline", "Days since the last repair", "Share of the mean flow (%)")
# An error in the baseline turns a change of flow into a trend. So growth must also show, at this
# significance, with no baseline and with one taken from all the readings.
_CONFIRMING_SIGNIFICANCE = 0.05
# No working meters disagree by more. A baseline beyond it would be made of the leak itself, and hide it.
_LARGEST_GAIN = 0.05
_MOST_GROUPS_COMPARED = 50


@dataclass
class _LeakTrends:
    """Each valve's leak trend and service life, filled in chunk by chunk.

    Times are days since the repair, and volumes are flows times days.
    """

    enough: Bools
    grows: Bools
    suspected: Bools
    curves: GrowthCurves
    by_tolerance: Bools
    lives: Floats  # (3, n): the estimate, and its 95% limits
    last_time: Floats
    lost: Floats  # by the last reading
    loss_share: Floats  # at the last reading
    plots: list[tuple[float, Curve]] = field(default_factory=list)

    @classmethod
    def empty(cls, count: int) -> _LeakTrends:
        enough, grows, suspected, by_tolerance = np.zeros((4, count), dtype=bool)
        curves = GrowthCurves(
            np.zeros(count, dtype=int), np.zeros(count), np.ones(count), np.zeros((6, count))
        )
        last_time, lost, loss_share = np.full((3, count), np.nan)
        return cls(
            enough,
            grows,
            suspected,
            curves,
            by_tolerance,
            np.full((3, count), np.inf),
            last_time,
            lost,
            loss_share,
        )


def _propose(fleet: Fleet, config: LeakLossConfig) -> Proposal:
    flows, count = fleet.records.flows, len(fleet)
    asset, day = flows["asset"].to_numpy(), to_days(flows["measured_at"])
    inlet, outlet = flows["inlet"].to_numpy(), flows["outlet"].to_numpy()
    repaired = _repair_day(fleet, config)
    usable = (
        ~(day <= repaired[asset]) & ((inlet > 0) | (outlet > 0)) & np.isfinite(inlet) & np.isfinite(outlet)
    )
    origin = np.where(np.isnan(repaired), _first_day(asset, day, count), repaired)
    repair_cost = fleet.resolve("repair_cost", f"{config.action}_cost", config.repair_cost)
    price = config.price * (24 if config.flow_per == "hour" else 1)
    found = _LeakTrends.empty(count)
    for batches in in_batches(asset, usable, count):
        rows = batches.rows
        times = day[rows] - np.repeat(origin[batches.assets], batches.counts)
        _test_for_growth(found, batches, times, inlet[rows], outlet[rows], repair_cost.values / price, config)

    life = np.where(found.grows, found.lives[0], np.nan)
    anchor = np.where(np.isnan(repaired), fleet.first_planned_day, repaired)

    def lost_money(days: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return price * np.maximum(found.lost + found.curves.integral(found.last_time, days), 0)

    def cost_rate(days: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(days), (repair_cost.values + lost_money(days)) / days, np.nan)

    return Proposal(
        anchor_day=anchor,
        interval_days=life,
        due_day=finite_or_nan(origin + life, count),
        reason=_reason(fleet, config, found, origin, np.isnan(repaired), repair_cost),
        summary=_summary(config, found, repair_cost.values),
        suspected=found.suspected,
        job_cost=repair_cost.values,
        job_hours=fleet.resolve(None, f"{config.action}_hours", None).values,
        cost_rate=cost_rate,
        interval_limits=date_limits(found.lives, origin, anchor),
        flags=(Flag("too_few_readings", "", ~found.enough),),
        curves=most_urgent_plots(found.plots),
        figures=tuple(_service_lives(fleet, config, life, np.isfinite(repaired))),
    )


def _repair_day(fleet: Fleet, config: LeakLossConfig) -> Floats:
    """Find the day of the last recorded work that renewed each valve's seats; NaN where there is none."""
    day = fleet.records.last_work_day(("overhaul", *config.restarting_actions))
    if fleet.asset_class.repair == "renewal":
        day = np.fmax(day, fleet.records.last_failure_day(FAILED_KINDS))
    return day


def _first_day(asset: Ints, day: Floats, count: int) -> Floats:
    first = np.full(count, np.nan)
    np.fmin.at(first, asset, day)
    return first


def _test_for_growth(
    found: _LeakTrends,
    batches: ReadingBatches,
    times: Floats,
    inlet: Floats,
    outlet: Floats,
    volumes: Floats,
    config: LeakLossConfig,
) -> None:
    """Test a chunk of valves for a growing leak, and fit a trend to those that have one."""
    at, flow, imbalance = batches.mean(times), batches.robust_mean(inlet), batches.robust_mean(inlet - outlet)
    # Meters disagree in proportion to the flow. Their early disagreement is the baseline.
    early = slice(len(at) // 4)
    gain = _meter_gain(imbalance[early], flow[early])
    loss = batches.robust_mean(inlet * (1 - np.repeat(gain, batches.counts)) - outlet)
    timed = (np.diff(at, axis=0) > 0).all(axis=0) & (flow.mean(axis=0) > 0)
    found.enough[batches.assets] = timed
    chosen = np.flatnonzero(timed)
    p_value = growth_test(at[:, chosen], loss[:, chosen])
    found.suspected[batches.assets[chosen]] = p_value <= SUSPECTING_SIGNIFICANCE
    grows = p_value <= config.significance
    overall_gain = _meter_gain(imbalance[:, chosen], flow[:, chosen])
    for other in (imbalance[:, chosen], imbalance[:, chosen] - overall_gain * flow[:, chosen]):
        grows[grows] = growth_test(at[:, chosen[grows]], other[:, grows]) <= _CONFIRMING_SIGNIFICANCE
    chosen = chosen[grows]
    if chosen.size:
        ends = batches.ends(times)[:, chosen]
        trend = FittedGrowth.of(config.form, at[:, chosen], loss[:, chosen], ends, config.max_extrapolation)
        assets = batches.assets[chosen]
        _set_service_lives(found, assets, trend, flow.mean(axis=0)[chosen], volumes[assets], config)


def _meter_gain(imbalance: Floats, flow: Floats) -> Floats:
    """Estimate the share of the flow by which the inlet and outlet meters disagree."""
    total = flow.sum(axis=0)
    gain = np.divide(imbalance.sum(axis=0), total, out=np.zeros(len(total)), where=total > 0)
    return np.clip(gain, -_LARGEST_GAIN, _LARGEST_GAIN)


def _set_service_lives(
    found: _LeakTrends,
    assets: Ints,
    trend: FittedGrowth,
    flow: Floats,
    volume: Floats,
    config: LeakLossConfig,
) -> None:
    """Record when each growing leak calls for repair, with confidence limits and a plot."""
    limit = config.tolerance * flow

    def life(growth: FittedGrowth) -> tuple[Floats, Bools]:
        """Find the service life on this curve, and whether the tolerance sets it."""
        if config.due == "cheapest":
            return _leaks(growth).cheapest(volume), np.zeros(len(assets), dtype=bool)
        reached, paid = growth.reaches(limit), _leaks(growth).break_even(volume)
        return np.minimum(reached, paid), reached < paid

    due, by_tolerance = life(trend)
    if config.due == "cheapest":
        # The scatter makes dips of its own in the cost, which say nothing of where the true one lies.
        limits = confidence_limits(
            trend, due, lambda each: life(replace(each, values=each.curves.value(each.times)))[0], BY_CHEAPEST
        )
    else:
        weights = np.where(by_tolerance | np.isinf(due), BY_LEVEL, BY_TOTAL)
        limits = confidence_limits(trend, due, lambda each: life(each)[0], weights)
    found.lives[:, assets], found.by_tolerance[assets] = [due, *limits], by_tolerance
    found.grows[assets] = True
    for name in ("form", "start", "span", "terms"):
        getattr(found.curves, name)[..., assets] = getattr(trend.curves, name)
    found.last_time[assets], found.lost[assets] = trend.times[-1], _leaks(trend).lost(trend.times[-1])
    found.loss_share[assets] = trend.values[-1] / flow
    found.plots += trend_plots(trend, assets, found.lives[0, assets], limit, 100 / flow, _LABELS)


def _leaks(trend: FittedGrowth) -> LeakSeries:
    return LeakSeries(trend.times, trend.values, trend.curves, trend.ahead, BISECTION_STEPS)


def _reason(
    fleet: Fleet,
    config: LeakLossConfig,
    found: _LeakTrends,
    origin: Floats,
    unrepaired: Bools,
    repair_cost: SourcedValues,
) -> Text:
    life, tolerance = found.lives[0], percent(config.tolerance, 3)
    event = choose(
        found.by_tolerance,
        f"the loss reaches the tolerance of {tolerance} of the flow",
        "the gas lost has cost as much as a repair",
    )
    dated = sentence(
        "Its leak has grown since {since} on {origin}, to {share} of the flow above the meters' baseline. "
        "On the {form} curve through its readings, {event} after {life}{past}. "
        "A repair costs {cost} (from {source}) and a unit of gas {price} (from the config), "
        "with flows taken as units {per}.",
        since=choose(unrepaired, "its first reading", "its repair"),
        origin=fleet.date(origin),
        share=percent(found.loss_share),
        form=form_names(found.curves.form),
        event="a repair costs least for each day of service" if config.due == "cheapest" else event,
        life=fleet.span(life),
        past=choose(life <= found.last_time, ", a time that its readings have already passed"),
        cost=number(repair_cost.values),
        source=repair_cost.source,
        price=number(config.price),
        per="an hour" if config.flow_per == "hour" else "a day",
    )
    undated = why_undated(
        found.enough,
        found.grows,
        readings="flow readings since its last repair",
        steady="Its loss shows no growth that the meters' noise could not explain, so no repair is due.",
        slow="Its leak is growing, but calls for no repair",
    )
    return choose(np.isfinite(life), dated, undated)


def _summary(config: LeakLossConfig, found: _LeakTrends, repair_cost: Floats) -> Text:
    dated = choose(
        found.by_tolerance,
        f"its leak is growing to the tolerance of {percent(config.tolerance, 3)} of the flow",
        join("its leak is growing, and by this date has cost as much as the repair, ", number(repair_cost)),
    )
    if config.due == "cheapest":
        dated = "its leak is growing, and a repair on this date costs least for each day of service"
    undated = undated_summary(
        found.enough, found.grows, "its meters show no growing leak", "its leak is growing"
    )
    return choose(np.isfinite(found.lives[0]), dated, undated)


def _service_lives(fleet: Fleet, config: LeakLossConfig, life: Floats, repaired: Bools) -> Iterator[Figure]:
    """Compare service lives by the attribute `compare_by`, as geometric means with 95% limits.

    Only the valves that have a date and a recorded repair count.
    """
    if (attribute := config.compare_by) is None:
        return
    if attribute not in fleet.records.assets:
        raise ConfigError(f"leak_loss.compare_by names {attribute!r}, which is no column of the assets.")
    logs = pd.Series(np.log(np.where(repaired & np.isfinite(life), np.maximum(life, 1), np.nan)))
    groups = logs.groupby(fleet.records.assets[attribute]).agg(["size", "count", "mean", "sem"])
    for value, row in groups.nlargest(_MOST_GROUPS_COMPARED, "size").sort_index().iterrows():
        subject, margin = f"{attribute} {value}", special.stdtrit(row["count"] - 1, 0.975) * row["sem"]
        yield Figure(subject, "service life", float(np.exp(row["mean"])), "days")
        yield Figure(subject, "service life, lower 95% limit", float(np.exp(row["mean"] - margin)), "days")
        yield Figure(subject, "service life, upper 95% limit", float(np.exp(row["mean"] + margin)), "days")
        yield Figure(subject, "valves compared", float(row["count"]), "valves")
        yield Figure(subject, "valves with no life yet", float(row["size"] - row["count"]), "valves")


POLICY = Policy(_propose, fits=(), whole_class=True, by_condition=True)
