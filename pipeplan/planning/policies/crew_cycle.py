"""Crew cycle: one crew for each base takes its stations in turn, at equal gaps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.crew_cycle import CrewCycleConfig
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.results import Flag
from pipeplan.models import crew_cycle as model
from pipeplan.models.crew_cycle_losses import LOSSES, Stations, has_unbounded_hazard, mean_field_losses
from pipeplan.planning.core.fleet import Fleet, SourcedValues
from pipeplan.planning.core.present_interval import PRESENT_INTERVAL, present_cause, present_sentence
from pipeplan.planning.core.proposal import Figure, Policy, Proposal
from pipeplan.planning.core.sentences import Text, choose, join, number, percent, sentence
from pipeplan.planning.policies.crew_periods import HORIZON_DAYS, choose_periods, losses_to_horizon

# From this size on, a base's stations are so seldom all up that the time when they are is no measure.
_LARGE_BASE = 100


def _propose(fleet: Fleet, config: CrewCycleConfig) -> Proposal:
    outlook = fleet.outlook()
    crew, bases = pd.factorize(fleet.records.assets["base"].fillna("no base"), sort=True)
    figures = {
        "planned_hours": fleet.resolve(None, f"{config.action}_hours", config.planned_hours),
        "repair_hours": fleet.resolve(None, "repair_hours", config.repair_hours),
        "planned_loss": fleet.resolve("planned_loss", None, config.planned_loss_per_day),
        "failure_loss": fleet.resolve("failure_loss", None, config.failure_loss_per_day),
    }
    stations = Stations(
        life=outlook.hazard.life,
        planned_time=figures["planned_hours"].values / 24,
        repair_time=figures["repair_hours"].values / 24,
        planned_loss=figures["planned_loss"].values,
        failure_loss=figures["failure_loss"].values,
        crew=crew,
        count=np.ones(len(fleet)),
        overlap_loss=config.overlap_loss_per_day,
        standby=config.standby,
    )
    sizes = np.bincount(crew)
    per_up_time = (
        sizes < _LARGE_BASE if config.per == "auto" else np.full(len(sizes), config.per == "up_time")
    )
    failures_lose = (stations.failure_loss + stations.overlap_loss) * stations.repair_time
    never_pays = stations.by_crew(failures_lose) == 0
    present = _present_periods(fleet, config, stations, never_pays)
    decision, expected_over_fitted = choose_periods(stations, outlook.draws, per_up_time, present)
    chosen, limits = decision.interval, decision.limits
    period, anchor = chosen[crew], fleet.renewal_day()
    turn, due = _turns(fleet, config, stations, period, anchor)
    kept = np.zeros(len(fleet), dtype=bool) if present is None else np.isclose(period, present[crew])
    # Under an assumed constant rate every draw agrees, which is no evidence.
    assumed = fleet.asset_class.family == "exponential"
    pays = None if assumed or decision.pays_probability is None else decision.pays_probability[crew]

    def cost_rate(interval: Floats) -> Floats:
        of_base = stations.by_crew(interval) / sizes
        losses = losses_to_horizon(stations, interval)[0] * expected_over_fitted(of_base)[crew]
        # Left alone, an ageing station ends up down for good, which is no cost to compare a cycle with.
        return np.where(
            np.isinf(interval) & np.isfinite(period) & has_unbounded_hazard(stations), np.nan, losses
        )

    cycles = model.cycles_at(stations, chosen)
    if limits is not None:
        cycles = _expected_cycles(stations, cycles, expected_over_fitted(chosen))
    advice = choose(
        np.isfinite(period),
        _cycle_sentence(fleet, config, stations, period, kept, turn, anchor),
        _why_not(stations, never_pays[crew], pays),
    )
    return Proposal(
        anchor_day=anchor,
        interval_days=period,
        due_day=due,
        reason=join(advice, _figure_sentence(figures), fleet.basis()),
        summary=_main_cause(fleet, period, kept, never_pays[crew]),
        job_cost=stations.planned_loss * stations.planned_time,
        job_hours=figures["planned_hours"].values,
        failure_cost=stations.failure_loss * stations.repair_time,
        cost_rate=cost_rate,
        interval_limits=None if limits is None else (limits[0][crew], limits[1][crew]),
        pays_probability=pays,
        never_pays=never_pays[crew],
        flags=(Flag(PRESENT_INTERVAL, "", kept),),
        figures=tuple(_figures(bases, cycles)),
    )


def _turns(
    fleet: Fleet, config: CrewCycleConfig, stations: Stations, period: Floats, anchor: Floats
) -> tuple[Ints, Floats]:
    """Find each station's place in its crew's queue, longest unrepaired first, and its date.

    The turns follow one another from the crew's last recorded job. A station waits until it is half a cycle
    old, which spreads out a base that was all renewed at once.
    """
    crew, cycling = stations.crew, np.isfinite(period)
    period, sizes = np.where(cycling, period, 0.0), np.bincount(crew)[crew]
    gap = (period - stations.by_crew(stations.planned_time)[crew]) / sizes
    queue = pd.DataFrame(
        {
            "crew": crew,
            "anchor": anchor,
            "asset_id": fleet.records.assets["asset_id"],
            "step": gap + stations.planned_time,
            "not_before": anchor + (period + period / sizes) / 2,
            "own_date": anchor + period,
            "worked": fleet.records.last_work_day(config.restarting_actions),
            "first_planned": fleet.first_planned_day,
        }
    ).sort_values(["crew", "anchor", "asset_id"])

    def of_crew(values: pd.Series, how: str) -> pd.Series:
        return values.groupby(queue["crew"]).transform(how)

    elapsed = of_crew(queue["step"], "cumsum")
    # A crew with no job on record takes its stations at a cycle old on average, but not in the past.
    fresh_start = np.maximum(
        of_crew(queue["own_date"] - elapsed, "mean"), of_crew(queue["first_planned"] - elapsed, "max")
    )
    start = of_crew(queue["worked"], "max").fillna(fresh_start)
    due = elapsed + np.maximum(start, of_crew(queue["not_before"] - elapsed, "cummax"))
    turn = queue.groupby("crew").cumcount() + 1
    published = _published_turns(fleet, config, queue, period)
    return turn.sort_index().to_numpy(), np.where(cycling, published.fillna(due).sort_index(), np.inf)


def _published_turns(fleet: Fleet, config: CrewCycleConfig, queue: pd.DataFrame, period: Floats) -> pd.Series:
    """Carry the published dates over; NaN where a station has joined the queue or its period has changed.

    Such a queue must be formed again. A station that is done goes to the end, as far as that keeps it near
    one period from its work.
    """
    before, order, crew = fleet.published(config.action), queue.index, queue["crew"]
    change = period - before.numbers("interval_days")
    stands = before.has("base", fleet.records.assets["base"]) & (np.abs(change) <= config.window * period)
    own, leeway = queue["own_date"], config.window / 2 * period[order]
    waits = (queue["anchor"] - before.numbers("anchored_on")[order]).abs() <= leeway  # or a slight correction
    kept = pd.Series((before.numbers("optimal_on") + change)[order] + 0.5, order).where(waits)  # at noon
    at_end = kept.groupby(crew).transform("max") + queue["step"].mask(waits, 0.0).groupby(crew).cumsum()
    turns = kept.fillna(at_end.clip(own - leeway, own + leeway)).fillna(own)
    return turns.where(pd.Series(stands[order], order).groupby(crew).transform("all"))


def _present_periods(
    fleet: Fleet, config: CrewCycleConfig, stations: Stations, never_pays: Bools
) -> Floats | None:
    """The present period of each base that has a station whose fit rests on few failures; NaN elsewhere."""
    if (present := fleet.cautious_from(config)) is None:
        return None
    period = pd.Series(present).groupby(stations.crew).max().to_numpy()
    return np.where(never_pays | (period < stations.by_crew(stations.planned_time)), np.nan, period)


def _expected_cycles(stations: Stations, fitted: model.CrewCycles, factor: Floats) -> model.CrewCycles:
    """Scale the best fit's losses from failures so that each base's total is the expected one."""
    never = np.isinf(fitted.period)
    alone = replace(stations, planned_time=np.zeros(len(stations)))
    shares, log_up = mean_field_losses(alone, np.full(len(stations), HORIZON_DAYS))
    losses = np.where(never, [stations.by_crew(share) for share in shares], fitted.losses)
    failures = losses[1:].sum(axis=0)
    expected = factor * losses.sum(axis=0) - losses[0]
    losses[1:] *= np.divide(
        expected, failures, out=np.ones(len(never)), where=(failures > 0) & (expected > 0)
    )
    return model.CrewCycles(fitted.period, losses, np.where(never, np.exp(log_up), fitted.availability))


def _main_cause(fleet: Fleet, period: Floats, kept: Bools, never_pays: Bools) -> Text:
    span = fleet.span(period)
    dated = choose(
        kept,
        present_cause("no other is clearly better for its crew's round", span),
        join("its turn in its crew's round of the stations, which is best made every ", span),
    )
    undated = choose(
        never_pays, "its base's stations lose nothing by failing", "it is not expected to pay at its base"
    )
    return choose(np.isfinite(period), dated, undated)


def _cycle_sentence(
    fleet: Fleet,
    config: CrewCycleConfig,
    stations: Stations,
    period: Floats,
    kept: Bools,
    turn: Ints,
    anchor: Floats,
) -> Text:
    crew, busy = stations.crew, stations.by_crew(stations.planned_time)[stations.crew]
    why = sentence(
        "Its base's crew can expect to lose least by taking each station every {period}, at work for {busy} "
        "of the time.",
        period=fleet.span(period),
        busy=percent(busy / period),
    )
    if kept.any():
        present = present_sentence(fleet.span(period), fleet.present_days(config)[1])
        why = choose(kept, join("No other period is clearly better", present), why)
    return sentence(
        "{why} It was last as new on {renewed}, which made it number {turn} of {size} in the queue when this "
        "was written.",
        why=why,
        renewed=fleet.date(anchor),
        turn=number(turn, digits=7),
        size=number(np.bincount(crew)[crew], digits=7),
    )


def _why_not(stations: Stations, never_pays: Bools, pays: Floats | None) -> Text:
    """Say what rules planned repair out: the losses, an assumption of the config, or the records."""
    if pays is None:
        why = choose(
            stations.by_crew(has_unbounded_hazard(stations))[stations.crew] > 0,
            "No planned repair pays: its base's stations lose too little by failing.",
            "No planned repair pays: as the config describes their life, the failure rate of its base's "
            "stations does not keep rising with age.",
        )
    else:
        why = choose(
            pays > 0.025,
            "Its base's stations may wear, but on the records so far planned repair is not expected to pay.",
            "The records show no wear in its base's stations that would make planned repair pay.",
        )
    return choose(never_pays, "No planned repair pays: its base's stations lose nothing by failing.", why)


def _figure_sentence(figures: dict[str, SourcedValues]) -> Text:
    units = {
        "planned_hours": "hours",
        "repair_hours": "hours",
        "planned_loss": "a day",
        "failure_loss": "a day",
    }
    return sentence(
        " Planned work takes {planned_hours} and loses {planned_loss}; a failure takes {repair_hours} "
        "to mend and loses {failure_loss}. ",
        **{
            name: join(number(figure.values), f" {units[name]} (from ", figure.source, ")")
            for name, figure in figures.items()
        },
    )


def _figures(bases: pd.Index, cycles: model.CrewCycles) -> Iterator[Figure]:
    for crew, base in enumerate(bases):
        yield Figure(base, "period", float(cycles.period[crew]), "days")
        yield Figure(
            base, "availability", float(cycles.availability[crew]), "share of time with all stations up"
        )
        for name, loss in zip(LOSSES, cycles.losses[:, crew], strict=True):
            yield Figure(base, f"loss from {name.replace('_', ' ')}", DAYS_PER_YEAR * float(loss), "a year")


POLICY = Policy(_propose, whole_class=True, in_turn=True)
