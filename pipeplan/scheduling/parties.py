"""Jobs as the relaxation moves them: alone, or together on one trip."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.scheduling.options import Options
from pipeplan.scheduling.prices import Prices
from pipeplan.scheduling.problem import Problem
from pipeplan.scheduling.resources import Resources, over_days


@dataclass(frozen=True)
class Parties:
    """The options and needs of each party: the sums of its jobs', with their trip."""

    members: sparse.csr_array  # (parties, rows of the options)
    cost: Floats
    breach: Floats
    price: Floats
    base: Ints
    days: Ints
    use: sparse.csr_array
    year: Ints  # of each slot

    @classmethod
    def of(cls, problem: Problem, options: Options, resources: Resources, party: Ints) -> "Parties":
        jobs, demand = options.jobs, problem.demand
        members = sparse.csr_array((np.ones(len(jobs)), (party, np.arange(len(jobs)))))
        leader = jobs[np.unique(party, return_index=True)[1]]
        cost = members @ options.cost
        cost[:, :-1] += problem.trip_cost * (demand.route[leader, None] >= 0)
        use = members @ resources.job_use[jobs] + resources.trip_use[leader]
        breach, price = members @ options.breach, members @ problem.price[jobs]
        return cls(members, cost, breach, price, demand.base[leader], demand.days[leader], use, problem.year)

    def charged(self, prices: Prices) -> Floats:
        charged = self.cost + prices.breach * self.breach
        charged[:, :-1] += (
            over_days(self.use @ prices.daily, self.days) + self.price[:, None] * prices.money[self.year]
        )
        return charged

    def any_of(self, by_job: Bools) -> Bools:
        return self.members @ by_job > 0
