"""Competing risks: a life that ends at the first of several causes, so that their hazards add up.

Two Weibull hazards, one falling and one rising, give the bathtub curve (the poly-Weibull distribution).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.errors import ParameterError
from pipeplan.models import checks
from pipeplan.models.life import Life, LifeFunctions
from pipeplan.models.minimum_search import distinct_rows, least_cost_time

MOST_PARTS = 12
# The scale of a hazard that is as good as absent.
_ABSENT_SCALE = 1e280
# Panels of the quadrature end where a part reaches these cumulative hazards, and at these shares of the
# whole.
_PANEL_HAZARDS = np.array([1e-7, 1e-3, 0.1, 1.0, 5.0, 15.0, 50.0])[:, None]
_PANEL_LOG_SHARES = np.array([-36.0, -24.0, -16.0, -10.0, -6.0, -3.0])[:, None]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_CHUNK = 2000


@dataclass(frozen=True)
class LifeSum(LifeFunctions):
    """The lives of n assets whose hazard is the sum of their parts' hazards. It has the methods of `Life`."""

    parts: tuple[Life, ...]

    def __len__(self) -> int:
        return len(self.parts[0])

    @cached_property
    def scale(self) -> Floats:
        """The characteristic life: the age at which the cumulative hazard is 1."""
        return self.age_at(1.0)

    @property
    def depends_on_age(self) -> Bools:
        return np.any([part.depends_on_age for part in self.parts], axis=0)

    @property
    def wears_out(self) -> Bools:
        """Mark the lives whose hazard rises without end."""
        return np.any([part.wears_out for part in self.parts], axis=0)

    def take(self, index: Ints | Bools | slice) -> LifeSum:
        taken = LifeSum(tuple(part.take(index) for part in self.parts))
        if "_panels" in vars(self):  # the integrals that are done serve any selection
            edges, totals, kind = self._panels
            vars(taken)["_panels"] = edges, totals, kind[index]
        return taken

    def stretched(self, factor: ArrayLike) -> LifeSum:
        """Return the same lives with time multiplied by `factor`."""
        return LifeSum(tuple(part.stretched(factor) for part in self.parts))

    def hazard(self, age: ArrayLike) -> Floats:
        return reduce(np.add, (part.hazard(age) for part in self.parts))

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        return reduce(np.add, (part.cumulative_hazard(age) for part in self.parts))

    def age_at(self, cumulative_hazard: ArrayLike) -> Floats:
        """Invert `cumulative_hazard` by Newton's method on its logarithm, nearly linear in ln(age)."""
        amount = np.asarray(cumulative_hazard, dtype=float)
        low, high = (
            np.min([part.age_at(amount / share) for part in self.parts], axis=0)
            for share in (len(self.parts), 1)
        )
        solvable = (high > 0) & np.isfinite(high)
        age = high
        with np.errstate(all="ignore"):
            for _ in range(50):
                reached = self.cumulative_hazard(age)
                step = np.log(amount / reached) * reached / (age * self.hazard(age))
                step = np.where(solvable & np.isfinite(step), step, 0.0)
                age = np.clip(age * np.exp(step), low, high)  # the root lies between them
                if not (np.abs(step) > 1e-8).any():  # the error left is the step's square
                    break
        return age

    def mean(self) -> Floats:
        _, totals, kind = self._panels
        return totals[-1, kind]

    def working_time(self, age: ArrayLike) -> Floats:
        """Integrate the survival function up to an age, by Gauss–Legendre panels in ln(age)."""
        edges, totals, kind = self._panels
        with np.errstate(divide="ignore"):
            log_age = np.minimum(np.log(np.asarray(age, dtype=float)), edges[-1, kind])
        panel = np.zeros(log_age.shape, dtype=np.int16)
        for edge in edges[1:]:
            panel += edge[kind] < log_age
        return totals[panel, kind] + self._integral(edges[panel, kind], log_age)

    @cached_property
    def _panels(self) -> tuple[Floats, Floats, Ints]:
        """Each distinct life's panel edges in ln(age) and working times, and each asset's index there."""
        first, kind = distinct_rows(_parameters(self))
        tables = [self.take(chunk)._tabulate() for chunk in np.array_split(first, 1 + len(first) // _CHUNK)]
        edges, totals = np.concatenate(tables, axis=2)
        return edges, totals, kind

    def _tabulate(self) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):  # the clip is the range of a float
            own = np.clip(np.log([part.age_at(_PANEL_HAZARDS) for part in self.parts]), -700, 700)
        last = own[:, -1].min(axis=0)
        birth = np.full(len(self), -np.inf)
        edges = np.sort(np.minimum(np.vstack([birth, *own, last + _PANEL_LOG_SHARES]), last), axis=0)
        gains = np.vstack([np.zeros(len(self)), self._integral(edges[:-1], edges[1:])])
        return edges, np.cumsum(gains, axis=0)

    def _integral(self, log_start: Floats, log_end: Floats) -> Floats:
        """Integrate survival over a panel. Only its excess over the last value needs quadrature."""
        end = np.exp(log_end)
        final, excess = self.survival(end), np.zeros(log_end.shape)
        with np.errstate(invalid="ignore"):
            half = np.where(np.isinf(log_start), 6.0, (log_end - log_start) / 2)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            age = np.exp(log_end - half * (1 + node))
            excess += weight * age * (self.survival(age) - final)
        return final * (end - np.exp(log_start)) + half * excess


type AnyLife = Life | LifeSum


def add_lives(lives: Sequence[AnyLife]) -> AnyLife:
    """Add up the hazards of several lives of the same assets."""
    parts = tuple(part for life in lives for part in life.parts)
    return parts[0] if len(parts) == 1 else LifeSum(parts)


def steepest_shape(life: AnyLife) -> Floats:
    """Find each life's greatest shape, which sets how sharply its failures can crowd round one age."""
    return np.max([part.shape for part in life.parts], axis=0)


def has_lognormal_part(life: AnyLife) -> Bools:
    return np.any([part.is_lognormal for part in life.parts], axis=0)


def least_cost_interval(
    life: AnyLife,
    cost_rate: Callable[..., Floats],
    figures: Sequence[Floats],
    between: tuple[Floats, Floats],
    to_beat: Floats,
    fineness: Floats | float = 1.0,
) -> Floats:
    """Minimise `cost_rate(life, interval, *figures)` between two times; inf where nothing beats `to_beat`.

    Assets that are alike are solved once. `fineness` multiplies the points of the search's grid.
    """
    first, kind = distinct_rows([*_parameters(life), *figures, *between])

    def cost_of(chosen: Ints) -> Callable[[Floats], Floats]:
        lives, own = life.take(first[chosen]), [values[first[chosen]] for values in figures]
        return lambda interval: cost_rate(lives, interval, *own)

    # The limit keeps a grid in memory. It resolves failures that all fall within a thousandth of the life.
    step = 0.6 / np.clip(steepest_shape(life), 2.0, 2000.0) / fineness
    return least_cost_time(cost_of, between[0][first], between[1][first], step[first], to_beat[first])[kind]


def _parameters(life: AnyLife) -> list[np.ndarray]:
    return [values for part in life.parts for values in (part.shape, part.scale, part.is_lognormal)]


def absent_life(count: int) -> Life:
    """Lives that never end, to stand for a cause that some assets do not have."""
    return Life.of(1.0, np.full(count, _ABSENT_SCALE))


def concatenate_lives(lives: Sequence[AnyLife]) -> AnyLife:
    """Join the lives of several fleets, which may have different numbers of parts."""
    width = max(len(life.parts) for life in lives)
    padded = [(*life.parts, *[absent_life(len(life))] * (width - len(life.parts))) for life in lives]
    return add_lives([Life.concatenate(column) for column in zip(*padded, strict=True)])


def with_constant_rate(life: AnyLife, chosen: Bools, mean_life: Floats) -> AnyLife:
    """Give the `chosen` assets an exponential life of this mean (n,) in place of their own."""
    if not chosen.any():
        return life
    scales: list[ArrayLike] = [mean_life, *[_ABSENT_SCALE] * (len(life.parts) - 1)]
    return add_lives(
        [
            Life(
                np.where(chosen, 1.0, part.shape),
                np.where(chosen, scale, part.scale),
                part.is_lognormal & ~chosen,
            )
            for part, scale in zip(life.parts, scales, strict=True)
        ]
    )


def parse_any_life(stated: Any) -> AnyLife:
    """Read one life as `Life.parse` does, or a sum: {"family": "sum", "parts": [life, life]}."""
    if not isinstance(stated, Mapping) or stated.get("family") != "sum":
        return Life.parse(stated)
    checks.keys("a sum of lives", stated, required=("family", "parts"))
    parts = stated["parts"]
    if not isinstance(parts, list | tuple) or not 1 <= len(parts) <= MOST_PARTS:
        raise ParameterError(f"parts must be a list of 1 to {MOST_PARTS} lives, whose hazards add up")
    return add_lives([Life.parse(part) for part in parts])
