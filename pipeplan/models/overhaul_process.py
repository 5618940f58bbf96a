"""Count the expected failures of units that get no planned work, and an overhaul at each major failure.

The present period is followed in panels. What comes after its major failure is read from a table of the
failures from the start of each period on, which solves the renewal equation of the whole sequence.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.models.life_sum import AnyLife
from pipeplan.models.overhaul_lives import LifeForm, by_form, form_of, wear_factor, worn
from pipeplan.models.overhaul_period import PeriodTotals, WeibullPeriod, tabulated_periods

_PANELS = 24
_LATTICE = np.linspace(0, 1, 2049)
_REACH_STEP = 8.0  # each table reaches this much further than the one before
_CHUNK = 50_000
_MOST_FORMS = 16  # of a sum of hazards; they stand for the rest after a unit's next renewal


@dataclass(frozen=True)
class OverhaulProcess:
    """The state of n units in their sequences of overhauls.

    A major failure in period `max_periods`, or later, brings a new unit.
    """

    life: AnyLife  # in the present period
    period: Ints
    began_day: Floats
    repaired_day: Floats  # from which the age runs for minor failures
    major_share: float
    wear: float
    max_periods: int
    minor_renews: bool
    steady_parts: int = 0  # so many of the life's last hazards are untouched by wear

    def __len__(self) -> int:
        return len(self.period)

    def take(self, index: Ints | Bools) -> OverhaulProcess:
        arrays = {name: getattr(self, name)[index] for name in ("period", "began_day", "repaired_day")}
        return replace(self, life=self.life.take(index), **arrays)

    def first_failure_hazard(self, start_day: Floats, end_day: Floats) -> Floats:
        """Integrate the hazard of the next failure, major or minor, between two days."""
        days = np.stack([start_day, end_day])
        major, minor = (
            self._hazard_increments(origin, days)[0] for origin in (self.began_day, self.repaired_day)
        )
        return self.major_share * major + (1 - self.major_share) * minor

    def expected_failures(self, start_day: ArrayLike, end_day: ArrayLike) -> Floats:
        """Count major and minor failures, of units that are still in their present periods on `start_day`."""
        start, end = (
            np.broadcast_to(np.asarray(day, dtype=float), len(self)) for day in (start_day, end_day)
        )
        new = worn(self.life, 1 / wear_factor(self.wear, self.period), self.steady_parts)
        scales = np.maximum(end - start, 0.0) / new.scale
        expected = np.zeros(len(self))
        if not scales.any():
            return expected
        reach = np.where(scales > 0, _reach(scales), 0.0)
        for typical, alike in by_form(new, _MOST_FORMS, [reach]):
            for chunk in np.array_split(alike, 1 + len(alike) // _CHUNK) if reach[typical] else ():
                edges = np.linspace(start[chunk], end[chunk], _PANELS + 1)
                expected[chunk] = self.take(chunk)._failures(
                    edges, form_of(new, typical), new.scale[chunk], float(reach[typical])
                )
        return expected

    def failures_in_period(self, first_age: Floats, last_ages: Floats) -> Floats:
        """Count failures between ages (n,) and (k, n) of a period that lasts so long, its repairs unknown."""
        ages = np.vstack([first_age, last_ages])
        counts = self.life.cumulative_hazard(ages)
        if self.minor_renews and self.major_share < 1:
            counts = self.major_share * counts
            for alike, table, days in self._renewal_tables(ages.max(axis=0)):
                counts[:, alike] += np.interp(ages[:, alike] / days, _LATTICE, table)
        return counts[1:] - counts[0]

    def _failures(self, edges: Floats, form: LifeForm, scale: Floats, reach: float) -> Floats:
        """Count the failures within `edges`, of units whose lives had this `form` and `scale` when new."""
        gained = self._hazard_increments(self.began_day, edges)
        lasts, ends, ended_on = _first_event(self.major_share * gained, edges)
        minor = (1 - self.major_share) * gained
        if self.minor_renews and self.major_share < 1:
            minor = self._minor_renewals(edges)
        expected = (lasts * minor + ends).sum(axis=0)
        if self.major_share == 0:
            return expected
        tables = _sequence_tables(
            form, self.steady_parts, self.major_share, self.minor_renews, self.wear, self.max_periods, reach
        )
        left = (edges[-1] - ended_on) / (scale * reach)
        following = np.where(self.period < self.max_periods, self.period, 0)
        for row in np.unique(following):
            alike = following == row
            expected[alike] += (ends[:, alike] * np.interp(left[:, alike], _LATTICE, tables[row])).sum(axis=0)
        return expected

    def _minor_renewals(self, edges: Floats) -> Floats:
        """Count the minor failures in each panel, where each one renews and the period lasts."""
        share = 1 - self.major_share
        _, first, failed_on = _first_event(share * self._hazard_increments(self.repaired_day, edges), edges)
        total = np.cumsum(first, axis=0)
        for alike, table, days in self._renewal_tables(edges[-1] - edges[0]):
            for panel in range(_PANELS):
                left = (edges[panel + 1 :, alike] - failed_on[panel, alike]) / days
                total[panel:, alike] += first[panel, alike] * np.interp(left, _LATTICE, table)
        return np.diff(total, axis=0, prepend=0.0)

    def _renewal_tables(self, days: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield like units, a table of their minor renewals over `days` or more, and its span in days."""
        reach = _reach(days / self.life.scale)
        for typical, alike in by_form(self.life, _MOST_FORMS, [reach]):
            table = _renewal_table(form_of(self.life, typical), 1 - self.major_share, float(reach[typical]))
            yield alike, table, (self.life.scale * reach)[alike]

    def _hazard_increments(self, origin_day: Floats, days: Floats) -> Floats:
        hazard = np.minimum(self.life.cumulative_hazard(np.maximum(days - origin_day, 0.0)), 1e300)
        return np.maximum(np.diff(hazard, axis=0), 0.0)


def _reach(scales: Floats) -> Floats:
    return _REACH_STEP ** np.ceil(np.log(np.maximum(scales, 1.0)) / np.log(_REACH_STEP))


def _first_event(gained: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Compute by panel the mean chance that an event is yet to come, its chance then, and its mean day."""
    waiting = np.exp(-np.cumsum(np.vstack([np.zeros_like(gained[:1]), gained[:-1]]), axis=0))
    # Beyond these limits the mean day is the panel's middle or its start anyway.
    some, steep = np.maximum(gained, 1e-300), np.clip(gained, 1e-4, 500.0)
    day = edges[:-1] + np.diff(edges, axis=0) * (1 / steep - 1 / np.expm1(steep))
    return waiting * -np.expm1(-some) / some, waiting * -np.expm1(-gained), day


def _totals(
    form: LifeForm, factors: Floats, steady_parts: int, share: float, renews: bool, ages: Floats
) -> PeriodTotals:
    """Total each period up to its row of `ages`. `factors` are what wear has left of the life in each."""
    (shape, _, is_lognormal), *others = form
    with np.errstate(all="ignore"):
        if renews or is_lognormal or others or steady_parts:
            return tabulated_periods(form, factors, steady_parts, share, renews, bool(others)).totals(ages)
        return WeibullPeriod(np.array([shape]), np.array([share])).totals(ages)


@lru_cache(maxsize=32)
def _sequence_tables(
    form: LifeForm, steady_parts: int, share: float, renews: bool, wear: float, periods: int, reach: float
) -> Floats:
    """Tabulate the failures from each period's start (a row each), up to `reach` of a new unit's scales."""
    factors = wear_factor(wear, np.arange(1, periods + 1))
    scales = factors[:, None] / reach
    totals = _totals(form, factors, steady_parts, share, renews, _LATTICE / scales)
    return _cyclic_renewal_counts(totals.length * scales, totals.minor_repairs + totals.breakdowns)


@lru_cache(maxsize=64)
def _renewal_table(form: LifeForm, share: float, reach: float) -> Floats:
    """Tabulate the renewal function of S^share."""
    totals = _totals(form, np.ones(1), 0, share, False, reach * _LATTICE[None])
    return _cyclic_renewal_counts(totals.length / reach, totals.breakdowns)[0]


def _cyclic_renewal_counts(lengths: Floats, events: Floats) -> Floats:
    """Count the events from the start of each of k stages that follow each other in a cycle, by FFT.

    Rows give a stage's own mean length and events, were it cut off at each point of the lattice.
    """
    cells = len(_LATTICE) - 1
    size = fft.next_fast_len(3 * cells, real=True)
    damping = 1e-9 ** (np.arange(cells) / size)  # keeps the transform from wrapping round
    ends = -np.diff(np.diff(lengths) * cells, prepend=1.0)
    ends_at, own = (fft.rfft(masses * damping, size) for masses in (ends, np.diff(events)))
    begins = np.cumprod(np.vstack([np.ones_like(own[:1]), ends_at]), axis=0)
    onward = (begins[:-1] * own).sum(axis=0) / (1 - begins[-1])
    for stage in reversed(range(len(own))):
        onward = own[stage] = own[stage] + ends_at[stage] * onward
    return np.pad(np.cumsum(fft.irfft(own, size)[:, :cells] / damping, axis=1), ((0, 0), (1, 0)))
