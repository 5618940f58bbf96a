"""The capacity constraints of the relaxations: crew time and exclusive groups by day, and money by year."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeplan.arrays import Floats, Ints
from pipeplan.scheduling.problem.bookings import Bookings
from pipeplan.scheduling.problem.definition import CrewDemand

# Pooled hours overrate crews, who cannot share a job: an eight-hour day holds two jobs of three hours, not
# 2.67. So time is also counted in parts of a day. A day holds p − 1 pieces longer than 1/p of it.
# (In bin packing such measures are called dual feasible functions.)
_DAY_FRACTIONS = (2, 3, 4, 5)
MEASURES = 1 + len(_DAY_FRACTIONS)


@dataclass(frozen=True)
class Resources:
    """What each job uses of each resource, and what there is. A base's crews are pooled.

    Resource `measure · bases + base` is a base's time, by one of the MEASURES. The exclusive groups follow.
    """

    job_use: sparse.csr_array  # (jobs, resources), on each day of the job
    trip_use: sparse.csr_array  # the same for the trip that each job may need
    capacity: Floats  # (resources, slots)
    money: Floats  # (years,)

    @classmethod
    def left_by(cls, bookings: Bookings, *, with_groups: bool) -> Resources:
        """Collect the capacity that these bookings leave free."""
        demand, members = bookings.problem.demand, bookings.problem.exclusive_groups.members
        by_base = [
            _dual_feasible_measures(np.maximum(free, 0), demand).sum(axis=2) for free in bookings.free_minutes
        ]
        capacity = np.stack(by_base, axis=1).reshape(-1, bookings.problem.deferred)
        job_use, trip_use = _use(demand.minutes, demand), _use(demand.trip_minutes, demand)
        if with_groups:
            capacity = np.vstack([capacity, bookings.under_way == 0])
            job_use = sparse.hstack([job_use, members], format="csr")
            trip_use.resize(job_use.shape)
        return cls(job_use, trip_use, capacity, np.maximum(bookings.money, 0.0))

    def scaled(self, share: float) -> Resources:
        return Resources(self.job_use, self.trip_use, self.capacity * share, self.money * share)


def sum_over_days(rates: Floats, days: Ints) -> Floats:
    """Sum each job's daily `rates` over the days that it takes from each start, in place."""
    long, slots = np.flatnonzero(days > 1), rates.shape[1]
    running = np.pad(np.cumsum(rates[long], axis=1), ((0, 0), (1, 0)))
    stops = np.minimum(np.arange(slots) + days[long, None], slots)
    rates[long] = np.take_along_axis(running, stops, axis=1) - running[:, :-1]
    return rates


def slots_covered(starts: Ints, days: Ints, slot_count: int) -> tuple[Ints, Ints]:
    """List each pair of a position in `starts` and a slot in which that job is under way.

    A deferred job has none.
    """
    lengths = np.minimum(days, slot_count - starts)
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, starts[owner] + np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]


def _dual_feasible_measures(minutes: Ints, demand: CrewDemand) -> Floats:
    pieces = [
        np.maximum(parts * minutes - 1, 0) // demand.day_minutes / (parts - 1) for parts in _DAY_FRACTIONS
    ]
    return np.stack([minutes / demand.day_minutes, *pieces])


def _use(minutes: Ints, demand: CrewDemand) -> sparse.csr_array:
    amounts, bases = _dual_feasible_measures(minutes, demand), len(demand.crews)
    measure, job = np.nonzero(amounts)
    places = (job, measure * bases + demand.base[job])
    return sparse.csr_array((amounts[measure, job], places), shape=(len(minutes), MEASURES * bases))
