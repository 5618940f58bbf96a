"""The reasons, job descriptions and figures of the corrosion policy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from pipeplan.config.policies.corrosion import CorrosionConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.planning.core import sentences
from pipeplan.planning.core.proposal import Figure
from pipeplan.planning.corrosion.line_plan import LONGEST_INTERVAL_YEARS, LinePlan, longest_interval_days

_NO_RUN = "No in-line inspection of it is on record"


def inspection_summary(plan: LinePlan | None, config: CorrosionConfig) -> str:
    if plan is None:
        return "no in-line inspection of it is on record"
    last = f"the run of {sentences.day(plan.inspected_day)}"
    if plan.interval_days > longest_interval_days(config):
        return f"runs are at most {sentences.span(longest_interval_days(config))} apart, counted from {last}"
    growth = sentences.span(2 * plan.interval_days)
    return f"due in half of the {growth} that a defect too shallow for {last} needs to reach a limit"


def dig_summary(plan: LinePlan | None, config: CorrosionConfig) -> str:
    if plan is None:
        return "no in-line inspection is on record, so no defect is known"
    if plan.digs.empty:
        unmended = plan.defects[~plan.defects["repaired"]]
        if unmended["depth_pct"].isna().any():
            return "some of its defects have no depth, and are not assessed"
        return "no defect is forecast to reach a limit" if len(unmended) else "no defect is left to mend"
    first = plan.defects.iloc[plan.digs["defect"].iloc[0]]
    limit = "pressure" if first["limit_depth_pct"] < config.depth_limit_pct else "depth"
    state = "may reach"
    if first["due_on"] == first["inspected_on"]:
        state = "is past" if first["past_limit"] else "may be past"
    others = f"; {len(plan.digs):,} digs are planned" * (len(plan.digs) > 1)
    defect = f"a defect of {first['depth_pct']:.3g}% of the wall at {first['distance_m']:,.1f} m"
    return f"{defect} {state} its {limit} limit{others}"


def inspection_reason(plan: LinePlan | None, config: CorrosionConfig) -> str:
    if plan is None:
        return f"{_NO_RUN}, so a first one is due."
    history = plan.line.history
    last = sentences.day(plan.inspected_day)
    is_partial = plan.inspected_day < history.runs[-1].day
    since = f"that of {last}" + ", as later runs covered only part of the line" * is_partial
    if np.isinf(plan.interval_days):
        allowed = "It has no metal loss"
    else:
        allowed = (
            f"A defect too shallow to be reported, growing by {plan.upper_rate:.2g}% of the wall a year, "
            f"would need {sentences.span(2 * plan.interval_days)} to reach a limit"
        )
    if not config.max_interval_days and plan.interval_days > LONGEST_INTERVAL_YEARS * DAYS_PER_YEAR:
        rule = (
            f"{LONGEST_INTERVAL_YEARS} years after {since}, the longest wait unless max_interval_days is set"
        )
    else:
        rule = f"after {since}, within half the time that growth allows"
    compared = "".join(
        f" Since {each.run.name}, {each.matched:,} defects are matched, "
        f"{each.new:,} new and {each.lost:,} lost."
        for each in history.comparisons[:1]
    )
    return f"Run an in-line inspection {rule}. {allowed}.{compared}"


def dig_reason(plan: LinePlan | None, config: CorrosionConfig) -> str:
    if plan is None:
        return f"{_NO_RUN}, so no defect is known."
    defects, basis = plan.defects, plan.line.growth.basis + _mended_past_limit(plan)
    if plan.digs.empty:
        mended = int(defects["repaired"].sum())
        if len(defects) == mended:
            left = f"of its {len(defects):,} metal losses, none is left unmended"
            return f"No dig is needed: {left}.{_mended_past_limit(plan)}"
        return f"None of its {len(defects) - mended:,} open defects is forecast to reach a limit. {basis}"
    first = defects.iloc[plan.digs["defect"].iloc[0]]
    if first["limit_depth_pct"] < config.depth_limit_pct:
        limit = (
            f"{first['limit_depth_pct']:.0f}%, where it would burst at {config.safety_factor:g} times MAOP"
        )
    else:
        limit = f"{config.depth_limit_pct:g}%"
    chance = f"a {100 * (1 - config.confidence):.2g}% chance"
    if first["past_limit"]:
        others = int(defects["past_limit"].sum()) - 1
        why = f"Dig at once: the defect {place_and_depth(first)}, past its limit of {limit}."
        why += f" So {'is 1 other' if others == 1 else f'are {others:,} others'}." * bool(others)
    elif first["due_on"] == first["inspected_on"]:
        why = (
            f"Dig at once: the defect {place_and_depth(first)}, so the tool's error gives it {chance} or more"
        )
        why += f" of being past its limit of {limit}."
    else:
        why = f"Dig: the defect {place_and_depth(first)}, and by then has {chance} of being past its limit"
        why += f" of {limit}."
    at_once = int((plan.digs["due_on"] == plan.line.read_day[plan.digs["defect"]]).sum())
    more = f" It is the first of {len(plan.digs):,} digs{f', {at_once:,} due at once' * (at_once > 1)}."
    more += " current_defects lists them."
    more *= len(plan.digs) > 1
    return f"{why}{more} {basis} An engineer must sign off each dig."


def _mended_past_limit(plan: LinePlan) -> str:
    """Name the defects that only a repair keeps from being due at once."""
    excused = plan.defects[plan.defects["repaired"].to_numpy() & plan.line.past_limit]
    if excused.empty:
        return ""
    deepest = place_and_depth(excused.loc[excused["depth_pct"].idxmax()])
    return f" Past a limit, but left out as mended: {len(excused):,}, of which the deepest {deepest}."


def clock_words(hours: float) -> str:
    """Write a clock position as 4:30, or as nothing if it is not known."""
    minutes = round(60 * np.nan_to_num(hours))
    return "" if np.isnan(hours) else f"{minutes // 60 % 12 or 12}:{minutes % 60:02}"


def place_and_depth(defect: Mapping[str, Any]) -> str:
    """Word a row of the defects, as in "at 1,204.5 m read 62% of the wall on 2015-05-06"."""
    clock = "" if np.isnan(defect["clock"]) else f" ({clock_words(defect['clock'])} o'clock)"
    return (
        f"at {defect['distance_m']:,.1f} m{clock} read {defect['depth_pct']:.3g}% of the wall on "
        f"{defect['inspected_on'].date()}"
    )


def dig_descriptions(plan: LinePlan) -> list[str]:
    """Say for each dig what to lay bare, and which defect sets its date."""
    worst = plan.defects.iloc[plan.digs["defect"]]
    return [
        f"Mend {dig.defects:,} defect{'s' * (dig.defects > 1)} from {dig.start_m:,.2f} to {dig.end_m:,.2f} "
        f"m; that {place_and_depth(defect)}{', past its limit' * defect['past_limit']}"
        for dig, defect in zip(plan.digs.itertuples(), worst.to_dict("records"), strict=True)
    ]


def figures(asset_id: str, plan: LinePlan) -> Iterator[Figure]:
    """Report how a line's runs compare, and what was learnt of its tools and its growth."""
    history, model = plan.line.history, plan.line.growth.forecast.model
    compared = {each.run.inspected_on: each for each in history.comparisons}
    for index, run in enumerate(history.runs):
        found = [
            ("metal losses", len(run.losses), "defects"),
            ("welds", len(run.welds), "welds"),
            ("other features", (run.features["kind"] == "other").sum(), "features"),
            ("reporting threshold", model.thresholds[index], "% of the wall"),
        ]
        if run is not history.runs[-1]:
            found.append(("welds aligned", len(run.alignment or ()), "welds"))
        if each := compared.get(run.inspected_on):
            found += [
                (f"defects {name}", getattr(each, name), "defects") for name in ("matched", "new", "lost")
            ]
        if model.pairs:
            error = ndtri(0.9) * model.error_at(np.array(30.0), index)
            found.append(("tool's bias at a depth of 15%", model.biases[index], "% of the wall"))
            found.append(("tool's error at a depth of 30%", error, "± % of the wall, 80% of the time"))
        yield from (
            Figure(f"{asset_id}, {run.inspected_on.date()}", name, float(n), unit) for name, n, unit in found
        )
    rates = plan.defects["growth_pct_per_year"]
    yield Figure(asset_id, "mean growth", rates.mean(), "% of the wall a year")
    yield Figure(asset_id, "fastest growth", rates.max(), "% of the wall a year")
    yield Figure(asset_id, "digs planned", len(plan.digs), "digs")
