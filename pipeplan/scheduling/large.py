"""A calendar for more jobs than fit in one table: priced from a sample, and booked a chunk at a time."""

from dataclasses import replace

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling import construction
from pipeplan.scheduling.bookings import Bookings
from pipeplan.scheduling.optimiser import Solution
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.prices import Appraisal, Prices
from pipeplan.scheduling.relaxation import Relaxation
from pipeplan.scheduling.resources import Resources
from pipeplan.scheduling.timer import Timer

# Jobs × slots that the full search holds in memory, in a dozen tables.
MOST_CELLS = 2_000_000
_SAMPLE_CELLS = 600_000
_ROUNDS = 3


def optimise_large(fixed: Bookings, jobs: Ints, timer: Timer) -> Solution:
    """The first calendar is finished whatever the time; the prices and the second one only within it."""
    problem = fixed.problem
    best = construction.as_published(fixed, jobs)
    resources = Resources.left_by(fixed, with_groups=False)
    prices = _sample_prices(best, jobs, resources, timer)
    if prices is None:
        return Solution(best, 0.0)

    least = unavoidable_breach = 0.0

    def charged(options: Options) -> Floats:
        nonlocal least, unavoidable_breach
        costs = prices.charged(problem, resources, options)
        least += costs.min(axis=1).sum()
        unavoidable_breach += options.unavoidable_breach
        return (
            costs
            + (options.breach_weight + costs.max(where=np.isfinite(costs), initial=0.0)) * options.breach
        )

    priced, order = fixed.copy(), construction.by_urgency(problem, jobs)
    construction.book_in_order(priced, order, charged)
    waiting = order[priced.slot[order] == problem.deferred]
    for job in waiting.tolist():
        priced.cancel(job)
    construction.book_in_order(priced, waiting)
    best = min(best, priced, key=lambda bookings: bookings.totals(jobs))
    breach = best.totals(jobs)[0] - unavoidable_breach
    return Solution(best, least - prices.refund(resources) - prices.breach * breach)


def _sample_prices(booked: Bookings, jobs: Ints, resources: Resources, timer: Timer) -> Prices | None:
    """Every so-manieth job, with its share of the crews and money. Trips are left out."""
    problem = booked.problem
    demand = problem.demand
    stride = -(-len(jobs) * problem.deferred // _SAMPLE_CELLS)
    work = demand.minutes[jobs] * demand.days[jobs]
    sample = jobs[np.lexsort((problem.curves.best_day[jobs], work, demand.base[jobs]))[stride // 2 :: stride]]
    problem = replace(problem, demand=replace(demand, route=np.full(len(problem), -1)))
    options, empty = Options.of(problem, sample), Bookings(problem)
    resources = resources.scaled(len(sample) / len(jobs))
    relaxation = Relaxation(problem, options, resources, booked.slot[sample])
    prices = Prices.free(resources)
    for _ in range(_ROUNDS):
        appraisal = Appraisal.of(prices, empty, resources, options)
        if timer.is_up() or (relaxed := relaxation.improve(appraisal, 0.0, timer)) is None:
            timer.cut_short = True
            return None
        prices = relaxed.steady_prices
    return prices
