"""A calendar for more jobs than fit in one table: priced from a sample, and booked a chunk at a time."""

from dataclasses import replace

import numpy as np

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling import construction
from pipeplan.scheduling.bookings import Bookings
from pipeplan.scheduling.optimiser import WORTH_UPHEAVAL, Solution
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.prices import Appraisal, Prices
from pipeplan.scheduling.relaxation import Relaxation
from pipeplan.scheduling.resources import Resources
from pipeplan.scheduling.timer import Timer

# Jobs × slots that the full search holds in memory, in a dozen tables.
MOST_CELLS = 2_000_000
_SAMPLE_CELLS = 600_000
_ROUNDS = 4


def optimise_large(fixed: Bookings, jobs: Ints, timer: Timer) -> Solution:
    """Every pass over the jobs is finished, but none after the first is begun once the time is up."""
    problem = fixed.problem
    best = construction.as_published(fixed, jobs)
    resources = Resources.left_by(fixed, with_groups=False)
    prices = _sample_prices(best, jobs, resources, timer)
    if prices is None or timer.is_up():
        return Solution(best, 0.0)

    prices, least = replace(prices, breach=0.0), np.zeros(len(problem))

    def charged(options: Options) -> Floats:
        costs = prices.charged(problem, resources, options)
        least[options.jobs] = costs.min(axis=1)
        return costs

    priced = construction.greedy(fixed, jobs, construction.caps_first(charged))
    if not timer.is_up():
        # Prices defer some jobs for which there turns out to be room.
        construction.book_in_order(
            priced, construction.by_urgency(problem, jobs[priced.slot[jobs] == problem.deferred])
        )
    breach, cost = best.totals(jobs)
    if priced.totals(jobs) < (breach, cost * (1 - WORTH_UPHEAVAL * (problem.published_slot >= 0).any())):
        best = priced
    return Solution(best, least.sum() - prices.refund(resources))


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
    prices = Prices.free(resources, options.breach_weight)
    for _ in range(_ROUNDS):
        appraisal = Appraisal.of(prices, empty, resources, options)
        if (relaxed := relaxation.improve(appraisal, timer)) is None:
            return None
        prices = relaxed.prices
    return prices
