"""The linear relaxation, solved with HiGHS: it prices the limits and guides the calendar.

A party (a job, or jobs that make a trip together) may be split between slots, and a base's crews are
pooled. Of the millions of pairs of a party and a slot each round solves for a few. The next takes those
that the new prices favour, and adds the limits that were broken.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.prices import Appraisal, Prices
from pipeplan.scheduling.problem import Problem
from pipeplan.scheduling.program import Program, budget_unit
from pipeplan.scheduling.resources import Resources, over_days, slots_covered
from pipeplan.scheduling.timer import Timer

_NEW_SLOTS = 2
_KEPT_SLOTS = 2
_MOST_FOR_SIMPLEX = 15_000
_BIDS_PER_PLACE = 3
_BLENDS = (1e-9, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 1 - 1e-9)
_FIRST_SHIFTS = (-12, -3, 3, 12, 40, 100)


@dataclass(frozen=True)
class Relaxed:
    prices: Prices
    steady_prices: Prices  # the best so far; the round's own swing from one extreme to another
    party: Ints
    shares: Floats  # of each job in each slot
    cost: float
    breach: float
    breaks_a_limit: bool  # one that this round left out
    shortfall: float = np.inf  # the most that more slots could save, with these parties


class Relaxation:
    def __init__(
        self, problem: Problem, options: Options, resources: Resources, feasible_slots: Ints
    ) -> None:
        self._problem, self._options, self._resources = problem, options, resources
        self._enforced = np.arange(len(resources.capacity)) < len(problem.demand.crews)
        rows, cheapest = np.arange(len(options.jobs)), options.weighted.argmin(axis=1)
        self._tried = np.zeros(options.cost.shape, dtype=bool)
        for shift in _FIRST_SHIFTS:
            self._tried[rows, np.clip(cheapest + shift, 0, problem.deferred)] = True
        self._tried &= options.breach == 0
        self._tried[rows, feasible_slots] = True
        self._last: Relaxed | None = None

    def improve(self, appraisal: Appraisal, allowed_breach: float, timer: Timer) -> Relaxed | None:
        """One round, with the parties and slots that the appraisal favours. None if time runs out."""
        parties = _Parties.of(self._problem, self._options, self._resources, appraisal.party)
        steady = self._charged(parties, appraisal.prices)
        candidates = self._candidates(parties, steady)
        party, slot = np.nonzero(candidates & np.isfinite(parties.cost))
        relaxed = self._solve(parties, party, slot, allowed_breach, timer)
        if relaxed is None:
            return None
        self._tried, self._last = candidates[appraisal.party], relaxed
        prices, bound = self._blend(
            parties, appraisal.prices, steady, relaxed.prices, max(allowed_breach, relaxed.breach)
        )
        return replace(relaxed, steady_prices=prices, shortfall=relaxed.cost - bound)

    def _charged(self, parties: "_Parties", prices: Prices) -> Floats:
        charged = parties.cost + prices.breach * parties.breach
        charged[:, :-1] += over_days(parties.use @ prices.daily, parties.days)
        charged[:, :-1] += parties.price[:, None] * prices.money[self._problem.year]
        return charged

    def _candidates(self, parties: "_Parties", steady: Floats) -> Bools:
        tried = parties.members @ self._tried > 0
        # Nothing is charged for a breach until one is seen to be needed, yet those slots are no use.
        penalty = self._options.breach_weight * parties.breach
        if self._last is None:
            candidates = tried | _least(steady + penalty, _NEW_SLOTS)
            # Neighbouring starts of a long job overlap, so its few best leave it no way round a dear day.
            candidates |= tried & (parties.days > 1)[:, None]
            candidates[:, :-1] |= _keenest(steady + penalty, parties.base)
        else:
            latest = self._charged(parties, self._last.prices)
            penalty *= not self._last.prices.breach
            candidates = parties.members @ self._last.shares > 0
            candidates |= _least(np.where(tried & ~candidates, latest + penalty, np.inf), _KEPT_SLOTS)
            candidates |= _least(latest + penalty, _NEW_SLOTS) | _least(steady + penalty, _NEW_SLOTS)
            # Neighbouring starts of a long job overlap, so its few best leave it no way round a dear day.
            candidates |= tried & (parties.days > 1)[:, None]
            candidates[:, :-1] |= _keenest(steady + penalty, parties.base)
        candidates[:, -1] = True
        return candidates

    def _blend(
        self, parties: "_Parties", old: Prices, old_charged: Floats, new: Prices, breach: float
    ) -> tuple[Prices, float]:
        """The mix of two sets of prices that proves the highest bound for these parties, and that bound."""
        new_charged = self._charged(parties, new)

        def blended(weight: float) -> tuple[Prices, float]:
            prices = old.toward(new, weight)
            least = ((1 - weight) * old_charged + weight * new_charged).min(axis=1).sum()
            return prices, least - prices.refund(self._resources) - prices.breach * breach

        return max(map(blended, _BLENDS), key=lambda found: found[1])

    def _solve(
        self, parties: "_Parties", party: Ints, slot: Ints, allowed_breach: float, timer: Timer
    ) -> Relaxed | None:
        resources, problem, slot_count = self._resources, self._problem, self._problem.deferred
        program = Program()
        share = program.variables(parties.cost[party, slot])
        owner, covered = slots_covered(slot, parties.days[party], slot_count)
        use = parties.use[party[owner]].tocoo()
        place, user = use.col.astype(int) * slot_count + covered[use.row], owner[use.row]
        enforced = self._enforced[use.col]
        places, position = np.unique(place[enforced], return_inverse=True)
        daily_rows = program.at_most(
            resources.capacity.ravel()[places], position, user[enforced], use.data[enforced]
        )
        starts = slot < slot_count
        money_rows = program.within_budget(
            resources.money, problem.year[slot[starts]], share[starts], parties.price[party[starts]]
        )
        breach, excess = (
            parties.breach[party, slot],
            program.variables(np.array([self._options.breach_weight])),
        )
        breach_row = program.at_most([allowed_breach], 0, np.append(share, excess), np.append(breach, -1))

        matrix, limits = program.inequalities()
        once = program.once_each(party)
        settings = {"presolve": False, "time_limit": timer.seconds_left()}
        result = linprog(
            program.costs(),
            matrix,
            limits,
            once,
            np.ones(once.shape[0]),
            method="highs-ipm" if len(share) > _MOST_FOR_SIMPLEX else "highs-ds",
            options=settings,
        )
        if result.status != 0:
            return None

        duals = np.maximum(-result.ineqlin.marginals, 0.0)
        daily = np.zeros(resources.capacity.shape)
        daily.ravel()[places] = duals[daily_rows]
        prices = Prices(daily, duals[money_rows] / budget_unit(resources.money), float(duals[breach_row][0]))
        taken = np.where(result.x[share] > 1e-7, result.x[share], 0.0)
        used = np.bincount(place, use.data * taken[user], daily.size).reshape(daily.shape)
        broken = (used > resources.capacity + 1e-5).any(axis=1) & ~self._enforced
        self._enforced |= broken
        shares = np.zeros(parties.cost.shape)
        shares[party, slot] = taken
        cost = float(parties.cost[party, slot] @ taken)
        return Relaxed(
            prices,
            prices,
            parties.of_job,
            shares[parties.of_job],
            cost,
            float(breach @ taken),
            bool(broken.any()),
        )


@dataclass(frozen=True)
class _Parties:
    """The options and needs of each party: its jobs' summed, with their trip."""

    of_job: Ints
    members: sparse.csr_array  # (parties, jobs)
    cost: Floats
    breach: Floats
    price: Floats
    base: Ints
    days: Ints
    use: sparse.csr_array

    @classmethod
    def of(cls, problem: Problem, options: Options, resources: Resources, party: Ints) -> "_Parties":
        jobs = options.jobs
        members = sparse.csr_array((np.ones(len(jobs)), (party, np.arange(len(jobs)))))
        leader = jobs[np.unique(party, return_index=True)[1]]
        trip_cost, trip_use = (
            problem.trip_cost * (problem.demand.route[leader] >= 0),
            resources.trip_use[leader],
        )
        cost = members @ options.cost
        cost[:, :-1] += trip_cost[:, None]
        use = members @ resources.job_use[jobs] + trip_use
        breach, price = members @ options.breach, members @ problem.price[jobs]
        return cls(
            party, members, cost, breach, price, problem.demand.base[leader], problem.demand.days[leader], use
        )


def _keenest(charged: Floats, base: Ints) -> Bools:
    """For each base and slot, the parties that would lose least by taking it.

    A slot that nobody bids for would get no price, and draw everybody in the next round.
    """
    regret = charged[:, :-1] - charged.min(axis=1, keepdims=True)
    chosen = np.zeros(regret.shape, dtype=bool)
    for rows in (np.flatnonzero(base == number) for number in np.unique(base)):
        chosen[rows] = _least(regret[rows].T, 1 + _BIDS_PER_PLACE * len(rows) // regret.shape[1]).T
    return chosen


def _least(table: Floats, count: int) -> Bools:
    """The smallest finite entries of each row; among equals the first, on every machine."""
    table, rows = np.array(table, order="C"), np.arange(len(table))
    chosen = np.zeros(table.shape, dtype=bool)
    for _ in range(count):
        column = table.argmin(axis=1)
        chosen[rows, column] |= np.isfinite(table[rows, column])
        table[rows, column] = np.inf
    return chosen
