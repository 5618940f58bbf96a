"""Plan k − 1 overhauls of a wearing unit and then its replacement (sequential imperfect maintenance).

In period j the life's time, in every hazard that wears, is multiplied by wear^(j−1). A share p of failures is
major and ends the period; the others get a minor repair, N_j of them on average. With G_j = S_j^p,

    cost_rate = [(k − 1) overhaul + replacement + Σ (minor N_j + extra (1 − G_j(T_j)))] / Σ ∫₀^T_j G_j

Dinkelbach's method finds the global optimum: at a trial rate each period has a best length of its own, and
the cheapest k with those lengths gives the next, lower, trial rate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.arrays import Floats, Ints
from pipeplan.models import checks
from pipeplan.models.life_sum import AnyLife, parse_any_life
from pipeplan.models.overhaul_lives import by_form, form_of, worn
from pipeplan.models.overhaul_period import (
    PeriodsInTurn,
    PeriodTotals,
    TabulatedPeriod,
    WeibullPeriod,
    tabulated_periods,
)

Period = WeibullPeriod | TabulatedPeriod | PeriodsInTurn

_CHUNK = 50_000
_FIRST_GUESSES = np.append(np.geomspace(1e-9, 1e9, 13), np.inf)[:, None]
_COSTS = ("overhaul_cost", "replacement_cost", "minor_cost", "breakdown_extra")


@dataclass(frozen=True)
class WearingUnits:
    """The lives, wear and costs of n units, in arrays of shape (n,).

    With down times for costs, 1/(1 + cost_rate) is the availability.
    """

    life: AnyLife  # in the first period
    wear: Floats
    major_share: Floats
    overhaul_cost: Floats
    replacement_cost: Floats
    minor_cost: Floats
    breakdown_extra: Floats
    minor_renews: bool = False
    steady_parts: int = 0  # so many of the life's last hazards are untouched by wear
    coarse: bool = False  # tables may be out by a thousandth, and take a thirtieth of the time

    def __len__(self) -> int:
        return len(self.life)

    def take(self, index: Ints) -> WearingUnits:
        arrays = {name: getattr(self, name)[index] for name in ("wear", "major_share", *_COSTS)}
        return replace(self, life=self.life.take(index), **arrays)

    def scale_in(self, period: ArrayLike) -> Floats:
        """Give the unit of time of a period's tables."""
        return self.life.scale * self.wear ** (np.asarray(period) - 1)

    def in_period(self, period: ArrayLike) -> WearingUnits:
        """Return units whose first period is like this period of these."""
        life = worn(self.life, self.wear ** (np.asarray(period) - 1), self.steady_parts)
        return replace(self, life=life, steady_parts=0)

    @property
    def tabulated(self) -> bool:
        """Whether any unit's period has no closed form, and so needs numerical tables."""
        first, *others = self.life.parts
        return bool(self.minor_renews or self.steady_parts or others or first.is_lognormal.any())


@dataclass(frozen=True)
class OverhaulSequences:
    """Each unit's best number of periods, their planned lengths, and the resulting cost rate."""

    periods: Ints  # (n,)
    intervals: Floats  # (most periods, n); inf is no planned end, and rows past a unit's last mean nothing
    cost_rate: Floats  # (n,)


def optimal_sequences(units: WearingUnits, max_periods: int) -> OverhaulSequences:
    """Find each unit's cheapest sequence of at most `max_periods` periods."""
    periods, rate = np.ones(len(units), dtype=int), np.zeros(len(units))
    intervals = np.zeros((max_periods, len(units)))
    with np.errstate(all="ignore"):
        for index in _kinds(units):
            periods[index], intervals[:, index], rate[index] = _dinkelbach(units.take(index), max_periods)
    return OverhaulSequences(periods, intervals[: periods.max()], rate)


def interval_in(units: WearingUnits, period: Ints, cost_rate: Floats) -> Floats:
    """Find the best length of any period, even past the last, for units whose optimum costs `cost_rate`."""
    units = units.in_period(period)
    scale, ages = units.life.scale, np.empty(len(units))
    with np.errstate(all="ignore"):
        for index in _kinds(units):
            part = units.take(index)
            trial_rate = (cost_rate * scale)[index] * (1 + 1e-12)
            ages[index] = _period(part).best_age(trial_rate, part.minor_cost, part.breakdown_extra)
    return np.where(cost_rate > 0, scale * ages, np.inf)


def period_totals(units: WearingUnits, period: ArrayLike, interval: Floats) -> PeriodTotals:
    """Compute the expected length, minor repairs and major failures of a period of this planned length."""
    units = units.in_period(period)
    scale, totals = units.life.scale, np.empty((3, len(units)))
    with np.errstate(all="ignore"):
        for index in _kinds(units):
            totals[:, index] = _period(units.take(index)).totals((interval / scale)[index])
    return PeriodTotals(totals[0] * scale, totals[1], totals[2])


def long_run_cost_rate(units: WearingUnits, periods: Ints, intervals: Floats) -> Floats:
    """Compute the cost per unit of time under any sequences, optimal or not."""
    cost_rate = np.empty(len(units))
    numbers = np.arange(1, len(intervals) + 1)[:, None]
    with np.errstate(all="ignore"):
        for index in _kinds(units):
            part, last = units.take(index), (periods[index] - 1, np.arange(len(index)))
            period, scales = _period(part, len(numbers)), part.scale_in(numbers)
            totals = period.totals(intervals[:, index] / scales)
            cost, length = (running[last] for running in _running_totals(part, totals, scales))
            endless = (period.endless_rate() / scales)[np.argmax(np.isinf(totals.length), axis=0), last[1]]
            cost_rate[index] = np.where(np.isinf(length), _priced(endless, part.minor_cost), cost / length)
    return cost_rate


def _kinds(units: WearingUnits) -> Iterator[Ints]:
    """Yield the positions of units that one `Period` serves, in chunks."""
    kinds: list[Ints] = [np.arange(len(units))]
    if units.tabulated:
        alike = [units.major_share, units.wear] if units.steady_parts else [units.major_share]
        kinds = [positions for _, positions in by_form(units.life, alike=alike)]
    for positions in kinds:
        yield from np.array_split(positions, 1 + len(positions) // _CHUNK)


def _period(units: WearingUnits, count: int = 1) -> Period:
    """Model the first `count` periods of units of one kind."""
    if not units.tabulated:
        return WeibullPeriod(units.life.parts[0].shape, units.major_share)
    factors, share = units.wear[0] ** np.arange(count), float(units.major_share[0])
    form = form_of(units.life)
    return tabulated_periods(form, factors, units.steady_parts, share, units.minor_renews, units.coarse)


def _priced(count: Floats, cost: Floats) -> Floats:
    """Multiply count by cost, where infinitely many free repairs cost nothing."""
    return np.where(np.isinf(count) & (cost == 0), 0.0, count * cost)


def _running_totals(units: WearingUnits, totals: PeriodTotals, scales: Floats) -> tuple[Floats, Floats]:
    """Sum the cost and the length of a whole life, were it to have 1, 2, ... periods."""
    failures = units.minor_cost * totals.minor_repairs + units.breakdown_extra * totals.breakdowns
    overhauls = np.arange(len(scales))[:, None] * units.overhaul_cost
    return units.replacement_cost + overhauls + np.cumsum(failures, axis=0), np.cumsum(
        scales * totals.length, axis=0
    )


def _dinkelbach(units: WearingUnits, max_periods: int) -> tuple[Ints, Floats, Floats]:
    period, numbers = _period(units, max_periods), np.arange(1, max_periods + 1)[:, None]
    scales = units.scale_in(numbers)
    endless = _priced(period.endless_rate(), units.minor_cost) / scales
    endless = np.where(np.isnan(endless), np.inf, endless)
    never = endless.min(axis=0)
    guess = _period(units.in_period(1)).totals(_FIRST_GUESSES * np.ones(len(units)))
    cost: Floats = (
        units.replacement_cost
        + units.minor_cost * guess.minor_repairs
        + units.breakdown_extra * guess.breakdowns
    )
    rate = np.fmin(np.fmin.reduce(cost / guess.length) / scales[0], never)
    for _ in range(200):
        ages = period.best_age(rate * scales, units.minor_cost, units.breakdown_extra)
        cost, length = _running_totals(units, period.totals(ages), scales)
        rates = np.where(np.isfinite(length) & np.isfinite(cost), cost / length, np.inf)
        before, rate = rate, np.minimum(rates.min(axis=0), rate)
        if np.all(rate >= before * (1 - 1e-12)):
            break
    pays = rates.min(axis=0) < never * (1 - 1e-9)
    periods = 1 + np.where(pays, rates.argmin(axis=0), endless.argmin(axis=0))
    ages = np.where(pays, ages, np.where(numbers < periods, 0.0, np.inf))
    return periods, ages * scales, np.where(pays, rate, never)


def solve(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Solve one `overhaul_sequence` case from plain parameters."""
    required = ("life", "wear", "major_share", *_COSTS, "max_periods")
    checks.keys("overhaul_sequence", parameters, required, ("minor_repair",))
    repair = checks.choice("minor_repair", parameters.get("minor_repair", "minimal"), ("minimal", "renewal"))
    units = WearingUnits(
        life=parse_any_life(parameters["life"]),
        wear=checks.positive("wear", parameters["wear"]).reshape(1),
        major_share=checks.probability("major_share", parameters["major_share"]).reshape(1),
        overhaul_cost=checks.non_negative("overhaul_cost", parameters["overhaul_cost"]).reshape(1),
        replacement_cost=checks.positive("replacement_cost", parameters["replacement_cost"]).reshape(1),
        minor_cost=checks.non_negative("minor_cost", parameters["minor_cost"]).reshape(1),
        breakdown_extra=checks.non_negative("breakdown_extra", parameters["breakdown_extra"]).reshape(1),
        minor_renews=repair == "renewal",
    )
    best = optimal_sequences(units, checks.whole("max_periods", parameters["max_periods"], 1000))
    return {
        "periods": best.periods.item(),
        "intervals": [float(length) if np.isfinite(length) else None for length in best.intervals[:, 0]],
        "cost_rate": best.cost_rate.item(),
        "availability": 1 / (1 + best.cost_rate.item()),
    }
