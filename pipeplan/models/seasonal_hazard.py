"""Seasonal failure intensity: an ageing hazard times a monthly factor (a non-homogeneous Poisson process)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.life_sum import AnyLife, absent_life, add_lives, concatenate_lives

MONTH_DAYS = np.array([31, 28.2425, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_EDGES = np.concatenate([[0.0], np.cumsum(MONTH_DAYS)])
_YEAR = _EDGES[-1]
# Past this age a month hardly changes the baseline, and seasons act as a faster or slower clock.
_STEPPED_AGE_DAYS = 5 * _YEAR


@dataclass(frozen=True)
class SeasonalHazard:
    """The failure intensities of n assets on any day.

    Asset i fails on day t with intensity seasons[season_row[i], month(t)] · h_i(t − origin_day[i]).

    Days count from 1970-01-01. `life` is in days and holds all that does not change with the season:
    length, attributes, own history and the zone's mean climate. Each row of `seasons` (k, 12) averages 1
    over the year, weighted by MONTH_DAYS. The other fields have shape (n,).
    """

    life: AnyLife
    origin_day: Floats  # when the asset was last as new
    seasons: Floats
    season_row: Ints
    frailty_shape: Floats  # of the gamma posterior of the asset's own rate; inf without frailty

    @classmethod
    def without_seasons(cls, life: AnyLife, origin_day: Floats) -> SeasonalHazard:
        count = len(origin_day)
        life = life if len(life) == count else life.take(np.zeros(count, dtype=int))
        return cls(life, origin_day, np.ones((1, 12)), np.zeros(count, dtype=int), np.full(count, np.inf))

    @classmethod
    def concatenate(cls, parts: Sequence[SeasonalHazard]) -> SeasonalHazard:
        offsets = np.cumsum([0, *(len(part.seasons) for part in parts[:-1])])
        return cls(
            concatenate_lives([part.life for part in parts]),
            np.concatenate([part.origin_day for part in parts]),
            np.concatenate([part.seasons for part in parts]),
            np.concatenate([part.season_row + offset for part, offset in zip(parts, offsets, strict=True)]),
            np.concatenate([part.frailty_shape for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.origin_day)

    @property
    def parts(self) -> tuple[SeasonalHazard, ...]:
        """The hazard as a sum of one, so that code can treat it like a `HazardSum`."""
        return (self,)

    def restarted(self, origin_day: Floats, stretch: ArrayLike = 1.0) -> SeasonalHazard:
        """Return the same hazard with ages counted from other days, and time multiplied by `stretch`."""
        return replace(self, life=self.life.stretched(stretch), origin_day=origin_day)

    def take(self, index: Ints | Bools) -> SeasonalHazard:
        return SeasonalHazard(
            self.life.take(index),
            self.origin_day[index],
            self.seasons,
            self.season_row[index],
            self.frailty_shape[index],
        )

    def yearly_rate(self, day: ArrayLike) -> Floats:
        """Compute the failures a year at the age reached on `day`, averaged over the seasons."""
        return _YEAR * self.life.hazard(np.maximum(np.asarray(day) - self.origin_day, 1.0))

    def cumulative(self, start_day: ArrayLike, end_day: ArrayLike) -> Floats:
        """Integrate the intensity between two finite days; 0 where the end is not after the start."""
        day = np.maximum(start_day, self.origin_day)
        end = np.maximum(end_day, day)
        total = np.zeros(len(self))
        young = np.flatnonzero(self._needs_steps(day) & (day < end))
        while young.size:
            part = self.take(young)
            day[young], gained, _ = part._step(day[young], end[young])
            total[young] += gained
            young = young[part._needs_steps(day[young]) & (day[young] < end[young])]
        return total + np.maximum(self._operational_hazard(end) - self._operational_hazard(day), 0.0)

    def day_reaching(self, start_day: ArrayLike, amount: ArrayLike) -> Floats:
        """Find the day on which the intensity's integral from `start_day` reaches `amount`."""
        day = np.maximum(start_day, self.origin_day)
        left = np.broadcast_to(amount, day.shape).astype(float)
        found = np.full(len(self), np.nan)
        young = np.flatnonzero(self._needs_steps(day))
        while young.size:
            part = self.take(young)
            before = part.life.cumulative_hazard(day[young] - part.origin_day)
            day[young], gained, factor = part._step(day[young], np.inf)
            reached = gained >= left[young]
            age = part.life.take(reached).age_at((before + left[young] / factor)[reached])
            found[young[reached]] = part.origin_day[reached] + age
            left[young] = np.maximum(left[young] - gained, 0.0)
            young = young[~reached & part._needs_steps(day[young])]
        age = self.life.age_at(self._operational_hazard(day) + left) - self._head_start
        return np.where(np.isnan(found), self._calendar_day(self.origin_day + age), found)

    def _needs_steps(self, day: Floats) -> Bools:
        seasonal = (self.seasons != 1).any(axis=1)[self.season_row]
        return self.life.depends_on_age & seasonal & (day - self.origin_day < _STEPPED_AGE_DAYS)

    def _step(self, day: Floats, end: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Integrate to the month's end at most. Returns the day reached, the integral and the factor."""
        years, month = _year_and_month(day + 1e-6)
        reached = np.minimum(years * _YEAR + _EDGES[month + 1], end)
        factor = self.seasons[self.season_row, month]
        baseline = self.life.cumulative_hazard(np.stack([day, reached]) - self.origin_day)
        return reached, factor * (baseline[1] - baseline[0]), factor

    @cached_property
    def _head_start(self) -> Floats:
        # A constant rate is exact on the seasons' clock at any age, provided that age stays positive.
        return np.where(self.life.depends_on_age, 0.0, _YEAR)

    @cached_property
    def _operational_edges(self) -> Floats:
        """The months' edges in operational time, which runs at the season's pace and is right on average."""
        edges = np.pad(np.cumsum(self.seasons * MONTH_DAYS, axis=1), ((0, 0), (1, 0)))
        lead = edges - _EDGES
        return edges - ((lead[:, 1:] + lead[:, :-1]) / 2 @ MONTH_DAYS / _YEAR)[:, None]

    def _operational_hazard(self, day: Floats) -> Floats:
        years, month = _year_and_month(day)
        into_month = (day - years * _YEAR - _EDGES[month]) * self.seasons[self.season_row, month]
        operational = years * _YEAR + self._operational_edges[self.season_row, month] + into_month
        return self.life.cumulative_hazard(np.maximum(operational - self.origin_day + self._head_start, 0.0))

    def _calendar_day(self, operational: Floats) -> Floats:
        reachable = operational < 1e12
        edges, row = self._operational_edges, self.season_row
        years, phase = np.divmod(np.where(reachable, operational, 0.0) - edges[row, 0], _YEAR)
        starts = edges[:, :12] - edges[:, :1]
        # All rows laid end to end let one search serve every zone.
        laid = (starts + 2 * _YEAR * np.arange(len(edges))[:, None]).ravel()
        month = np.searchsorted(laid, phase + 2 * _YEAR * row, side="right") - 1 - 12 * row
        day = years * _YEAR + _EDGES[month] + (phase - starts[row, month]) / self.seasons[row, month]
        return np.where(reachable, day, np.inf)


@dataclass(frozen=True)
class HazardSum:
    """The intensities of several causes on the same assets, each with its own seasons and frailty."""

    parts: tuple[SeasonalHazard, ...]

    def __len__(self) -> int:
        return len(self.parts[0])

    @cached_property
    def life(self) -> AnyLife:
        return add_lives([part.life for part in self.parts])

    @property
    def origin_day(self) -> Floats:
        """The day on which each asset was last as new, which the parts share."""
        return self.parts[0].origin_day

    def restarted(self, origin_day: Floats, stretch: ArrayLike = 1.0) -> HazardSum:
        return HazardSum(tuple(part.restarted(origin_day, stretch) for part in self.parts))

    def take(self, index: Ints | Bools) -> HazardSum:
        return HazardSum(tuple(part.take(index) for part in self.parts))

    def yearly_rate(self, day: ArrayLike) -> Floats:
        return np.sum([part.yearly_rate(day) for part in self.parts], axis=0)

    def cumulative(self, start_day: ArrayLike, end_day: ArrayLike) -> Floats:
        return np.sum([part.cumulative(start_day, end_day) for part in self.parts], axis=0)


type Hazard = SeasonalHazard | HazardSum


def add_hazards(hazards: Sequence[Hazard]) -> Hazard:
    """Add up several hazards of the same assets, whose ages count from the same days."""
    parts = tuple(part for hazard in hazards for part in hazard.parts)
    return parts[0] if len(parts) == 1 else HazardSum(parts)


def concatenate_hazards(hazards: Sequence[Hazard]) -> Hazard:
    """Join the hazards of several fleets, which may have different numbers of parts."""
    width = max(len(hazard.parts) for hazard in hazards)

    def padded(hazard: Hazard) -> tuple[SeasonalHazard, ...]:
        absent = SeasonalHazard.without_seasons(absent_life(len(hazard)), hazard.origin_day)
        return (*hazard.parts, *[absent] * (width - len(hazard.parts)))

    return add_hazards(
        [SeasonalHazard.concatenate(column) for column in zip(*map(padded, hazards), strict=True)]
    )


def _year_and_month(day: Floats) -> tuple[Floats, Ints]:
    years = np.floor(day / _YEAR)
    return years, np.clip(np.searchsorted(_EDGES, day - years * _YEAR, side="right") - 1, 0, 11)
