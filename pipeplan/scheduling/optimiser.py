"""The search for the cheapest calendar, and a bound on how much cheaper one could be."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from pipeplan.arrays import Ints
from pipeplan.scheduling import construction
from pipeplan.scheduling.bookings import Bookings
from pipeplan.scheduling.exact import rebook
from pipeplan.scheduling.local_search import LocalSearch
from pipeplan.scheduling.objective import Objective
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.prices import Appraisal, Prices
from pipeplan.scheduling.relaxation import Relaxation, Relaxed
from pipeplan.scheduling.resources import Resources
from pipeplan.scheduling.timer import Timer

# Each stage ends on a count or on a gain, and not on the clock, so that every run takes the same steps.
_GOOD_ENOUGH_GAP = 0.015
_ROUNDS = 10
_PRICE_PRECISION = 0.001
_SHAKES = 8
_WORTH_ANOTHER_SHAKE = 0.0002
_CHARGED_SHARES = ((0.9, 0.5), (0.99, 0.7))
_EXACT_JOBS = 30
_EXACT_PLACES = 2000
_EXACT_NODES = 2000
_REPAIRS = 20
_REPAIR_JOBS = 30
_REPAIR_NODES = 100


@dataclass(frozen=True)
class Solution:
    bookings: Bookings
    bound: float  # on the cost in `bookings.totals(jobs)`, among calendars with no more breach


def optimise(fixed: Bookings, jobs: Ints, timer: Timer) -> Solution:
    """Book `jobs` around those in `fixed`. However short the time, the calendar is feasible."""
    search = _Search(fixed, jobs, timer)
    for stage in (search.polish, search.follow_prices, search.rescue_caps, search.solve_exactly):
        if search.is_unfinished() and not timer.is_up():
            stage()
    search.settle()
    return Solution(search.best, search.bound)


class _Search:
    def __init__(self, fixed: Bookings, jobs: Ints, timer: Timer) -> None:
        self._fixed, self._jobs, self._timer = fixed, jobs, timer
        self._options = Options.of(fixed.problem, jobs)
        self._resources = Resources.left_by(fixed, with_groups=True)
        self._appraisals = [self._appraise(Prices.free(self._resources))]
        self._exact_bound = 0.0
        self.best = construction.as_published(fixed, jobs)
        if (fixed.problem.published_slot[jobs] >= 0).any():
            self._consider(construction.greedy(fixed, jobs))

    @property
    def breach(self) -> float:
        """That of the best calendar, beyond what holds and blackouts force."""
        return self.best.totals(self._jobs)[0] - self._options.unavoidable_breach

    @property
    def bound(self) -> float:
        return max(self._proof().bound(self.breach), self._exact_bound)

    def is_unfinished(self) -> bool:
        good_enough = 1e-9 if len(self._jobs) <= _EXACT_JOBS else _GOOD_ENOUGH_GAP
        return self.breach > 0 or self.bound < (1 - good_enough) * self.best.totals(self._jobs)[1]

    def polish(self) -> None:
        """Enough where the limits hardly bind, and on most nights after the first."""
        if (
            self.bound > 0.8 * self.best.totals(self._jobs)[1]
            or (self._fixed.problem.published_slot >= 0).any()
        ):
            LocalSearch(self.best, self._options).descend(self._timer)

    def follow_prices(self) -> None:
        relaxed = self._relax(allowed_breach=0.0)
        for caps_first in (False, True):
            if relaxed is None or not self.is_unfinished():
                break
            if not caps_first or self.breach > relaxed.breach + 0.5:
                charged = self._appraisals[-1].charged
                self._shake(
                    construction.rounded(self._fixed, self._options, relaxed, charged, caps_first=caps_first)
                )

    def rescue_caps(self) -> None:
        """For each job past its cap, book it and the work in its way afresh."""
        if not self.breach:
            return
        rows = np.arange(len(self._jobs))
        late = self._options.breach[rows, self.best.slot[self._jobs]]
        for row in np.argsort(-late, kind="stable")[: min(_REPAIRS, np.count_nonzero(late))].tolist():
            if (
                len(rows) > _EXACT_JOBS
                and self._options.breach[row, self.best.slot[self._jobs[row]]]
                and not self._timer.is_up()
            ):
                rivals, allowed = construction.in_the_way(self.best, self._options, row, _REPAIR_JOBS)
                self.best = rebook(
                    self.best, self._options, rivals, allowed, _REPAIR_NODES, self._timer
                ).bookings
        # Prices that were set to meet every cap say little about calendars that miss some.
        if self.breach and self._appraisals[-1].prices.breach:
            self._relax(self.breach)

    def solve_exactly(self) -> None:
        demand, rows = self._fixed.problem.demand, np.arange(len(self._jobs))
        allowed = np.isfinite(self._options.cost)
        if not self.breach:
            slack = self.best.totals(self._jobs)[1] - self._proof().bound(0.0)
            allowed &= self._proof().regret <= slack * (1 + 1e-9) + 1e-6
        if (
            len(rows) <= _EXACT_JOBS
            and allowed.sum(axis=1) @ demand.crews[demand.base[self._jobs]] <= _EXACT_PLACES
        ):
            rebooked = rebook(self.best, self._options, rows, allowed, _EXACT_NODES, self._timer)
            self.best, self._exact_bound = rebooked.bookings, rebooked.bound

    def settle(self) -> None:
        """Until no job has a cheaper free slot, so that each one that waits is truly kept out."""
        search = LocalSearch(self.best, self._options)
        while search.move_jobs() and not self._timer.is_up():
            pass

    def _relax(self, allowed_breach: float) -> Relaxed | None:
        relaxation = Relaxation(
            self._fixed.problem, self._options, self._resources, self.best.slot[self._jobs]
        )
        relaxed, appraisal = None, self._appraisals[0]
        for _ in range(_ROUNDS):
            improved = (
                None if self._timer.is_up() else relaxation.improve(appraisal, allowed_breach, self._timer)
            )
            if improved is None:
                self._timer.cut_short = True
                break
            relaxed, appraisal = improved, self._appraise(improved.steady_prices)
            self._appraisals = [self._appraisals[0], self._proof(), appraisal]
            settled = (
                relaxed.shortfall <= _PRICE_PRECISION * relaxed.cost + 1e-6 and not relaxed.breaks_a_limit
            )
            if settled or not self.is_unfinished():
                break
        return relaxed

    def _shake(self, bookings: Bookings) -> None:
        """Search by turns on priced costs, which let a job give up its place, and on the true ones."""
        options, appraisal = self._options, self._appraisals[-1]
        before = (np.inf, np.inf)
        for shares in islice(cycle(_CHARGED_SHARES), _SHAKES):
            for objective in (
                *(Objective.priced(bookings.problem, options, appraisal, share) for share in shares),
                None,
            ):
                search = LocalSearch(bookings, options, objective)
                if not self._timer.is_up():
                    search.sweep()
                    search.exchange()
            breach, cost = bookings.totals(self._jobs)
            self._consider(bookings.copy())
            if (breach, cost * (1 + _WORTH_ANOTHER_SHAKE)) >= before or not self.is_unfinished():
                break
            before = (breach, cost)
        LocalSearch(self.best, options).descend(self._timer)

    def _appraise(self, prices: Prices) -> Appraisal:
        return Appraisal.of(prices, self._fixed, self._resources, self._options)

    def _proof(self) -> Appraisal:
        breach = self.breach
        return max(self._appraisals, key=lambda appraisal: appraisal.bound(breach))

    def _consider(self, bookings: Bookings) -> None:
        if bookings.totals(self._jobs) < self.best.totals(self._jobs):
            self.best = bookings
