"""The jobs that readings with a limit call for: work at the limit, and the next reading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.performance_drift import PerformanceDriftConfig
from pipeplan.days import ASSET_STRIDE, day_number, to_days
from pipeplan.fitting.core.results import Flag
from pipeplan.planning.core.fleet import Fleet
from pipeplan.planning.core.proposal import Proposal, finite_or_nan
from pipeplan.planning.core.sentences import Text, choose, day, join, number, sentence, span
from pipeplan.planning.policies.performance_drift_limits import LimitedSeries, LimitTrend
from pipeplan.planning.policies.trend_reporting import date_limits, form_names, most_urgent_plots
from pipeplan.planning.rules.stable_dates import has_flag
from pipeplan.tables import ACTIONS

PAST_LIMIT = "past_limit"
# No reading is asked for sooner than this after another, or after a repair, unless the config says so.
_SHORTEST_WAIT_DAYS = 30.0
_LEAST_GAP_SHARE = 0.25
# Where neither the config nor the asset's own readings give an interval.
_FIRST_WAIT_DAYS = 365.0
# Readings are stale after this many of their usual intervals.
_STALE_GAPS = 1.5
# A reading is near its limit within this many of its errors, or else within this share of the limit.
_NEAR_ERRORS, _NEAR_SHARE = 3.0, 0.1
_NARROWEST_WINDOW_DAYS = 7.0


def limit_proposals(fleet: Fleet, config: PerformanceDriftConfig) -> dict[str, list[Proposal]]:
    """Propose the work of each action that a limit calls for, and the next reading, as an inspection."""
    trends = [
        LimitTrend.of(LimitedSeries.of(fleet.records, config, name, sign), config)
        for name, limit in config.limits.items()
        for sign, bound in ((-1.0, limit.min), (1.0, limit.max))
        if bound is not None
    ]
    by_action: dict[str, list[LimitTrend]] = {}
    for trend in trends:
        by_action.setdefault(config.action_at(trend.series.settings), []).append(trend)
    proposals = {action: [_work(fleet, config, action, its)] for action, its in by_action.items()}
    proposals.setdefault("inspection", []).append(_next_reading(fleet, config, trends))
    return proposals


def _work(
    fleet: Fleet, config: PerformanceDriftConfig, action: str, trends: Sequence[LimitTrend]
) -> Proposal:
    """Date one action by the first of its limits to be reached."""
    ranks = [_rank(trend) for trend in trends]
    first = np.argmin(ranks, axis=0)

    def of_first(values: Sequence[np.ndarray]) -> np.ndarray:
        return np.array(values)[first, np.arange(len(fleet))]

    due, is_past = of_first([trend.due for trend in trends]), of_first([trend.is_past for trend in trends])
    origin = of_first([trend.origin for trend in trends])
    restored = of_first([trend.series.restored for trend in trends])
    anchor = np.where(np.isnan(restored), fleet.first_planned_day, restored)
    anchor = np.where(due < anchor + 1, origin - 1, anchor)  # or an overdue date would be put off
    start = np.minimum(origin, due - 1)
    limits = np.min([np.where(trend.clear, trend.days[1:], np.inf) for trend in trends], axis=0)
    times = np.vstack([due, np.where(is_past, due, limits)]) - np.where(np.isnan(start), anchor, start)
    # Readings that began in mid-life do not show how long a repair lasts.
    life = due - np.where(np.isnan(restored), to_days(fleet.records.assets["installed_on"]), restored)
    by_trend = of_first([trend.clear for trend in trends]) & (life >= _SHORTEST_WAIT_DAYS)
    left = due - of_first([trend.last_day for trend in trends])
    was_past = has_flag(fleet.published(action), PAST_LIMIT)
    costs, hours = zip(
        *(job_cost_and_hours(fleet, action, each.series.settings.cost) for each in trends), strict=True
    )
    return Proposal(
        anchor_day=anchor,
        interval_days=finite_or_nan(times[0], len(fleet)),
        due_day=finite_or_nan(due, len(fleet)),
        action=action,
        reason=_one_for_each_reading(trends, [_finding(each) for each in trends], ranks),
        summary=_text_of([_finding_in_brief(each) for each in trends], first),
        repeat_days=np.where(by_trend, life, np.inf),
        # A share of a long life would reach far past the limit.
        longest_tolerance_days=np.where(is_past, 0.0, np.fmax(config.window * left, _NARROWEST_WINDOW_DAYS)),
        suspected=np.any([trend.suspected for trend in trends], axis=0) & ~is_past & ~was_past,
        job_cost=of_first(costs),
        job_hours=hours[0],
        interval_limits=date_limits(times, start, anchor),
        flags=tuple(flag for trend in trends for flag in _work_flags(trend, np.isfinite(due))),
        curves=most_urgent_plots([plot for trend in trends for plot in trend.plots]),
    )


def job_cost_and_hours(fleet: Fleet, action: str, cost: float | None) -> tuple[Floats, Floats]:
    """Find what a job costs and takes: by the asset's own record, the history, or the config's `cost`."""
    own_column = f"{action}_cost" if action in ACTIONS else None
    hours = fleet.resolve(None, f"{action}_hours", None).values
    return fleet.resolve(own_column, f"{action}_cost", cost).values, hours


def _one_for_each_reading(
    trends: Sequence[LimitTrend], texts: Sequence[Text], ranks: Sequence[Floats]
) -> Text:
    """Join a text for each limit, the lowest in rank first. Of a reading's two limits, one is told."""
    by_name: dict[str, tuple[Text, Floats]] = {}
    for trend, text, rank in zip(trends, texts, ranks, strict=True):
        other_text, other_rank = by_name.get(trend.series.name, (text, rank))
        by_name[trend.series.name] = choose(rank < other_rank, text, other_text), np.minimum(rank, other_rank)
    told, its_ranks = zip(*by_name.values(), strict=True)
    first = np.argmin(its_ranks, axis=0)
    others = (choose(first != index, join(" ", text)) for index, text in enumerate(told))
    return join(_text_of(told, first), *others)


def _text_of(texts: Sequence[Text], chosen: Ints) -> Text:
    return join(*(choose(chosen == index, text) for index, text in enumerate(texts)))


def _rank(trend: LimitTrend) -> Floats:
    """Rank a limit for each asset: by its date, then by what is amiss, then by how near the reading is."""
    series = trend.series
    cases = [
        trend.is_past,
        np.isfinite(trend.due),
        np.isnan(series.limit),
        np.isfinite(trend.last_past),
        trend.clear,
    ]
    margin = np.arctan(np.nan_to_num(series.limit - trend.last_wear))
    return ASSET_STRIDE * np.select(cases, range(5), 5) + np.where(np.isfinite(trend.due), trend.due, margin)


def _first_that_applies(*cases: tuple[Bools, Text], otherwise: Text) -> Text:
    for applies, words in reversed(cases):
        otherwise = choose(applies, words, otherwise)
    return otherwise


def _work_flags(trend: LimitTrend, is_dated: Bools) -> list[Flag]:
    has_limit = np.isfinite(trend.series.limit)
    return [
        Flag(PAST_LIMIT, "", trend.is_past),
        Flag("limit_was_passed", "", np.isfinite(trend.last_past) & ~trend.is_past),
        Flag("no_limit", "", ~has_limit),
        Flag("too_few_readings", "", has_limit & ~trend.tested & ~trend.is_past),
        Flag("unclear_trend", "", trend.tested & ~trend.clear & ~is_dated & np.isfinite(trend.days[1])),
    ]


def _limit_phrase(series: LimitedSeries, with_source: bool = True) -> Text:
    word, bound = ("maximum", series.settings.max) if series.sign > 0 else ("minimum", series.settings.min)
    source = f" (its {bound})" if with_source and isinstance(bound, str) else ""
    return join(f"the {word} of ", number(series.sign * series.limit, 5), source)


def _finding_in_brief(trend: LimitTrend) -> Text:
    """Give the summary's cause. It quotes no reading, as the row stands while new ones come."""
    series = trend.series
    its, limit = f"its {series.name}", _limit_phrase(series, with_source=False)
    return _first_that_applies(
        (np.isnan(series.limit), f"{its} has no limit in the register"),
        (trend.is_past, join(f"{its} read past ", limit, " on ", day(trend.past_since))),
        (np.isfinite(trend.due), join(f"{its} is {'rising' if series.sign > 0 else 'falling'} to ", limit)),
        (trend.counts == 0, f"{its} has yet to be read"),
        (np.isfinite(trend.last_past), join(f"{its} was past ", limit, ", but is within it again")),
        (~trend.tested, f"{its} has too few readings to show a trend"),
        (trend.clear, join(f"{its} is moving toward ", limit, ", but too slowly to date")),
        otherwise=join(f"{its} shows no clear trend toward ", limit),
    )


def _finding(trend: LimitTrend) -> Text:
    """Say where a reading stands. With no date it gives no figure that a new reading would outdate."""
    series = trend.series
    fields = {
        "name": series.name,
        "limit": _limit_phrase(series),
        "value": number(series.sign * trend.last_wear, 5),
        "last": day(trend.last_day),
        "since": choose(np.isfinite(series.restored), join(" since the work of ", day(series.restored))),
    }
    past = sentence(
        "Its {name} read {value} on {last}, past {limit}{run}, so the work is due at once.",
        run=choose(trend.past_since < trend.last_day, join(", as it has been since ", day(trend.past_since))),
        **fields,
    )
    curve = sentence(
        "On the {form} curve through {count} readings{since}",
        form=form_names(trend.form),
        count=number(trend.counts, 6),
        **fields,
    )
    dated = sentence(
        "Its {name} is {moving}, and read {value} on {last}. {course}, it reaches {limit} on {due}.",
        moving="rising" if series.sign > 0 else "falling",
        course=choose(trend.by_latest_rate, "At its latest rate, which is above that of its trend", curve),
        due=day(trend.days[0]),
        **fields,
    )
    bound = series.settings.max if series.sign > 0 else series.settings.min
    needed = "two are needed" if series.settings.error else "three are needed, or two with a known error"
    cases = (
        (np.isnan(series.limit), f"Its {series.name} has no limit, as its {bound} is empty or not a number."),
        (trend.is_past, past),
        (np.isfinite(trend.due), dated),
        (trend.counts == 0, sentence("It has no reading of {name}{since}.", **fields)),
        (
            ~trend.tested,
            sentence(
                "Its {name} is within {limit}, with too few readings{since} to show a trend; {needed}.",
                needed=needed,
                **fields,
            ),
        ),
        (
            trend.clear,
            sentence(
                "Its {name} is moving toward {limit}, but does not reach it within the time that its "
                "readings can predict.",
                **fields,
            ),
        ),
    )
    steady = sentence("Its {name} is within {limit}, and shows no clear trend toward it.", **fields)
    text = _first_that_applies(*cases, otherwise=steady)
    earlier = join(" It read past that limit on ", day(trend.last_past), ", and no repair is recorded since.")
    return join(text, choose(np.isfinite(trend.last_past) & ~trend.is_past, earlier))


@dataclass(frozen=True)
class _ReadingCall:
    """When one limit needs each asset to be read again, and why."""

    start: Floats  # its last reading, or where it has none, its repair or the run that first planned it
    wait: Floats  # inf where readings come by themselves
    gap: Floats  # between later readings
    stale: Bools
    reason: Text
    summary: Text

    @classmethod
    def of(cls, fleet: Fleet, trend: LimitTrend) -> _ReadingCall:
        series, stated = trend.series, trend.series.settings.read_every_days
        unread, name = trend.counts == 0, series.name
        start = np.where(np.isnan(series.restored), fleet.first_planned_day, series.restored)
        start = np.where(unread, start, trend.last_day)
        usual = np.maximum(np.nan_to_num(series.usual_gap, nan=_FIRST_WAIT_DAYS), _SHORTEST_WAIT_DAYS)
        gap = np.full(len(fleet), stated) if stated else usual
        near = _NEAR_ERRORS * (series.settings.error or 0.0) or _NEAR_SHARE * np.abs(series.limit)
        is_close = series.limit - trend.last_wear <= near
        is_near = trend.is_past | (is_close & ~trend.tested)
        half, earliest = (trend.days[0] - start) / 2, trend.days[1] - start
        # The limits from three scattered readings allow almost anything, however far off the limit is.
        earliest = np.where(is_close, earliest, np.maximum(earliest, _LEAST_GAP_SHARE * gap))
        safe = np.where(unread | is_near, 0.0, np.minimum(half, earliest))
        wait = np.minimum(gap, np.maximum(safe, _SHORTEST_WAIT_DAYS))
        silent = day_number(fleet.records.as_of) - start
        stale = ~unread & (silent > gap * np.where(series.monitored | bool(stated), 1.0, _STALE_GAPS))
        wait = np.where(series.monitored & (silent <= wait), np.inf, wait)

        why = _first_that_applies(
            (series.monitored, "its readings have stopped"),
            ((wait < gap) & is_near, "it is near or past its limit"),
            ((wait < gap) & (safe == half), "that is half the time until its trend reaches the limit"),
            ((wait < gap) & is_close, "it is near its limit"),
            (wait < gap, "its readings are too few or scattered to rule out that it reaches its limit soon"),
            (np.full(len(fleet), bool(stated)), "that is the interval in the config"),
            (np.isnan(series.usual_gap), "it has no usual interval yet"),
            (usual > series.usual_gap, "it has few readings"),
            otherwise="that is its usual interval",
        )
        again = sentence(
            "Read its {name} again {wait} after its last reading, of {last}, as {why}.{stale}",
            name=name,
            wait=span(wait),
            last=day(start),
            why=why,
            stale=choose(stale, " That reading is stale, so it may be nearer its limit than the plan shows."),
        )
        first = choose(
            np.isnan(series.restored),
            f"Read its {name}: it has no reading. If the source has one, map it in sources.readings.columns.",
            sentence("Read its {name}: it has no reading since the work of {on}.", name=name, on=day(start)),
        )
        reason = choose(np.isinf(wait), f"Its {name} is read often enough.", choose(unread, first, again))
        summary = _first_that_applies(
            (np.isinf(wait), f"its {name} is read often enough"),
            (unread, f"its {name} has yet to be read"),
            (series.monitored, join(f"the readings of its {name} stopped on ", day(start))),
            ((wait < gap) & (is_near | is_close), f"read its {name} again, as it is near or past its limit"),
            (wait < gap, f"read its {name} sooner than usual, as it could reach its limit"),
            otherwise=join(f"read its {name} again, ", span(wait), " after the reading of ", day(start)),
        )
        return cls(start, wait, np.where(series.monitored, np.inf, gap), stale, reason, summary)


def _next_reading(fleet: Fleet, config: PerformanceDriftConfig, trends: Sequence[LimitTrend]) -> Proposal:
    """Date the next visit to take readings by the one that is needed first."""
    calls = [_ReadingCall.of(fleet, trend) for trend in trends]
    days, columns = np.array([call.start + call.wait for call in calls]), np.arange(len(fleet))
    first = days.argmin(axis=0)
    start, wait = np.array([[call.start, call.wait] for call in calls])[first, :, columns].T
    costs, hours = job_cost_and_hours(fleet, "inspection", config.inspection_cost)
    return Proposal(
        anchor_day=np.where(np.isinf(wait), fleet.anchor_day(["inspection"]), start),
        interval_days=finite_or_nan(wait, len(fleet)),
        action="inspection",
        reason=_one_for_each_reading(trends, [call.reason for call in calls], list(days)),
        summary=_text_of([call.summary for call in calls], first),
        repeat_days=np.min([call.gap for call in calls], axis=0),
        job_cost=costs,
        job_hours=hours,
        flags=(
            Flag("next_reading", "", np.isfinite(wait)),
            Flag("stale_readings", "", np.any([call.stale for call in calls], axis=0)),
            Flag("no_readings", "", np.any([trend.counts == 0 for trend in trends], axis=0)),
        ),
    )
