"""The losses of a crew's cycle: exactly by quadrature, and in a mean-field approximation for large bases."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.life_sum import AnyLife

LOSSES = ("planned_work", "single_failures", "double_failures", "failure_during_planned_work")
_DIFFERENCE_STEP = 1e-6


@dataclass(frozen=True)
class Stations:
    """n stations in the order of their turns. Arrays have shape (n,), and losses are per unit of time."""

    life: AnyLife
    planned_time: Floats
    repair_time: Floats
    planned_loss: Floats
    failure_loss: Floats
    crew: Ints  # numbered from 0, with none left out
    count: Floats  # how many like stations each one stands for; 1 in an exact cycle
    overlap_loss: float = 0.0
    standby: bool = False

    def __len__(self) -> int:
        return len(self.life)

    def take(self, index: Ints) -> Stations:
        names = ("planned_time", "repair_time", "planned_loss", "failure_loss", "count")
        arrays = {name: getattr(self, name)[index] for name in names}
        crew = np.unique(self.crew[index], return_inverse=True)[1]
        return replace(self, life=self.life.take(index), crew=crew, **arrays)

    def by_crew(self, values: Floats | Bools) -> Floats:
        """Sum the values over each crew's stations."""
        return np.bincount(self.crew, self.count * values).astype(float)

    def odds_down(self, age: Floats) -> Floats:
        """Compute the odds that each station is down at this age: h(age) · repair_time."""
        # The bounds keep a hazard finite at age 0 and in old age. A station is down for good long before.
        youngest = 1e-100 * np.min([part.scale for part in self.life.parts], axis=0)
        return np.minimum(self.life.hazard(np.maximum(age, youngest)), 1e150) * self.repair_time


def mean_field_losses(stations: Stations, period: Floats) -> tuple[Floats, Floats]:
    """Approximate each station's LOSSES (4, n) per unit of calendar time, and each crew's log availability.

    `period` (n,) may be infinite. Each station meets the others at their mean chance of being down, which
    takes one pass over the stations and becomes exact as a base grows.
    """
    stopped = stations.planned_time * (not stations.standby)
    nodes, weights = _gauss_legendre(12)
    ends = np.isfinite(period)
    odds = stations.odds_down(np.where(ends, np.maximum(period - stopped, 0.0), 1.0) * nodes[:, None])
    down, log_up = weights @ (odds / (1 + odds)), -weights @ np.log1p(odds)
    if not ends.all():
        final = _final_chance_down(stations)
        with np.errstate(divide="ignore"):
            down, log_up = np.where(ends, down, final), np.where(ends, log_up, np.log1p(-final))
    idle = np.minimum(stopped / period, 1.0)
    others = np.maximum(stations.by_crew(down)[stations.crew] - down, 0.0) * stations.overlap_loss
    losses = [
        stations.planned_loss * np.minimum(stations.planned_time / period, 1.0),
        stations.failure_loss * down * (1 - idle),
        others * down * np.maximum(0.5 - idle, 0.0),
        others * idle,
    ]
    with np.errstate(divide="ignore"):
        in_gaps = np.log(np.maximum(1 - stations.by_crew(idle), 0.0))
    return np.array(losses), in_gaps + stations.by_crew(log_up)


class ExactCycle:
    """One crew's cycle, integrated over each gap and planned repair. Arrays run (node, stage, station)."""

    def __init__(self, stations: Stations, gaps: Floats) -> None:
        count = len(stations)
        self._stations = stations
        self._nodes, self._weights = _gauss_legendre(32 if count <= 8 else 12)
        self._lengths = np.column_stack([gaps, stations.planned_time]).ravel()
        self.period = float(self._lengths.sum())
        ends = np.cumsum(self._lengths)
        stage, own_repair = np.arange(2 * count)[:, None], 2 * np.arange(count) + 1
        self._wraps = stage <= own_repair
        since = np.append(0.0, ends[:-1])[:, None] - ends[own_repair] + self.period * self._wraps
        self._ages = np.maximum(since, 0.0) + (self._nodes[:, None] * self._lengths)[:, :, None]
        self._exposed = (stage != own_repair) | stations.standby
        self._stopped = (stage[:, 0] % 2 == 1) & (not stations.standby)
        self._odds = stations.odds_down(self._ages) * self._exposed
        self._down = self._odds / (1 + self._odds)
        self._all_down = self._down.sum(axis=2)
        self._all_up = np.exp(-np.log1p(self._odds).sum(axis=2)) * ~self._stopped
        self._failure_rates = np.array(
            [
                self._down @ stations.failure_loss,
                stations.overlap_loss * np.maximum(self._all_down**2 - (self._down**2).sum(axis=2), 0.0) / 2,
                stations.overlap_loss * self._all_down * self._stopped,
            ]
        )
        planned = stations.planned_loss @ stations.planned_time
        self.losses: Floats = np.append(planned, self._weights @ self._failure_rates @ self._lengths)
        self.up_time = float(self._weights @ self._all_up @ self._lengths)

    def slopes(self) -> tuple[Floats, Floats]:
        """Differentiate the whole loss, and the time with all stations up, by each gap."""
        stations = self._stations
        older = stations.odds_down(self._ages * (1 + _DIFFERENCE_STEP)) * self._exposed
        # Of −ln(1 − u), by age.
        ageing = (older - self._odds) / (1 + self._odds) / np.maximum(_DIFFERENCE_STEP * self._ages, 1e-300)
        others = (self._all_down + self._stopped)[:, :, None] - self._down
        loss_by_age = (stations.failure_loss + stations.overlap_loss * others) * (1 - self._down) * ageing
        return (
            self._slope(self._failure_rates.sum(axis=0), loss_by_age),
            self._slope(self._all_up, -self._all_up[:, :, None] * ageing),
        )

    def _slope(self, rate: Floats, by_age: Floats) -> Floats:
        """Differentiate the cycle's integral of `rate` by each gap.

        A longer gap adds its own time, and makes each station older from then until its next repair.
        """
        by_start = np.tensordot(self._weights, by_age, 1) * self._lengths[:, None]
        within = (self._weights * self._nodes) @ by_age.sum(axis=2) * self._lengths
        later_stages = by_start.sum() - np.cumsum(by_start.sum(axis=1))
        later_renewals = np.cumsum(by_start.sum(axis=0)[::-1])[::-1]
        return (
            (self._weights @ rate + within + later_stages)[::2] - later_renewals + by_start[self._wraps].sum()
        )


def has_unbounded_hazard(stations: Stations) -> Bools:
    """Tell which stations, if never renewed, would end up down for good."""
    return stations.life.wears_out & (stations.repair_time > 0)


def _final_chance_down(stations: Stations) -> Floats:
    rates = [np.where(part.depends_on_age, 0.0, 1 / part.scale) for part in stations.life.parts]
    odds = np.sum(rates, axis=0) * stations.repair_time
    return np.where(has_unbounded_hazard(stations), 1.0, odds / (1 + odds))


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Make nodes and weights on (0, 1), crowded toward 0, where a new station's hazard is not smooth."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes = (nodes + 1) / 2
    return nodes**3, 1.5 * weights * nodes**2
