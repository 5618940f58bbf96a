"""The likelihood of lives under way when the log began, if failures may have renewed them before it.

An asset that was new u days before the log has then the age u with probability S(u), and an age a < u with
density m(u − a) S(a), where m is the renewal density. Its first spell is a mixture over these ages.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import DAYS_PER_YEAR
from pipeplan.fitting.core.newton import LogLikelihood
from pipeplan.models.life import Life
from pipeplan.models.renewal_process import expected_renewals

# Panels of age, as shares of the oldest that matters: the age at which the cumulative hazard is this.
_EDGES, _OLDEST_HAZARD = (np.linspace(0, 1, 17) ** 1.5)[:, None], 10.0
_TABLE_SCALES, _TABLE_STEPS = 12.0, 600
_DIFFERENCE = 1e-3
_CHUNK = 4000


@dataclass(frozen=True)
class FirstSpells:
    """Each asset's first spell in the log, which began at an unknown age."""

    unit: Ints
    unrecorded_days: Floats  # from when the asset was last known to be new to the start of the log
    watched_days: Floats
    failed: Bools

    def __len__(self) -> int:
        return len(self.unit)

    def take(self, index: Bools | slice) -> FirstSpells:
        return FirstSpells(
            self.unit[index], self.unrecorded_days[index], self.watched_days[index], self.failed[index]
        )

    def at(
        self, point: Floats, design: Floats, index: int, life_at: Callable[[float, float], Life]
    ) -> LogLikelihood:
        """The spells' total log-likelihood, with derivatives by finite differences.

        `life_at` gives the spells' lives after a change of design·point and one of point[index].
        """
        step = _DIFFERENCE
        here, up, down, right, left, both_up, both_down = (
            self.log_likelihood(life_at(step * first, step * second))
            for first, second in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        )
        along, across = 2 * here - up - down, 2 * here - right - left
        mixed = (2 * here - both_up - both_down - along - across) @ design / 2
        gradient, information = (up - down) @ design, design.T @ (design * along[:, None])
        gradient[index] += (right - left).sum()
        information[index] += mixed
        information[:, index] += mixed
        information[index, index] += across.sum()
        return LogLikelihood(point, float(here.sum()), gradient / (2 * step), information / step**2)

    def log_likelihood(self, life: Life) -> Floats:
        """Each spell's log-likelihood, with time in years. The lives share their family and shape."""
        ages, log_renewals = _ages_at_start(life, self.unrecorded_days)
        at_end = log_renewals - life.cumulative_hazard(ages + self.watched_days)
        hazard = life.take(self.failed).hazard((ages + self.watched_days)[:, self.failed])
        at_end[:, self.failed] += np.log(np.maximum(hazard * DAYS_PER_YEAR, 1e-300))
        # Dividing by the panels' own total keeps the error of the quadrature out of a comparison of models.
        return _log_total(at_end) - _log_total(log_renewals - life.cumulative_hazard(ages))


def expected_age(life: Life, unrecorded_days: Floats, watched_days: Floats) -> Floats:
    """The expected age now of assets that have not failed since the log began.

    Where the hazard rises faster than age does, it is the age that has their mean hazard.
    """
    power = 1.0 if life.is_lognormal[0] else max(float(life.shape[0]) - 1, 1.0)
    found = np.empty(len(life))
    for start in range(0, len(life), _CHUNK):
        part = slice(start, start + _CHUNK)
        ages, log_renewals = _ages_at_start(life.take(part), unrecorded_days[part])
        ages += watched_days[part]
        weights = special.softmax(log_renewals - life.take(part).cumulative_hazard(ages), axis=0)
        found[part] = (weights * ages**power).sum(axis=0) ** (1 / power)
    return found


def _log_total(logs: Floats) -> Floats:
    greatest = logs.max(axis=0)
    return greatest + np.log(np.exp(logs - greatest).sum(axis=0))


def _ages_at_start(life: Life, unrecorded_days: Floats) -> tuple[Floats, Floats]:
    """Possible ages (k, n), and the logarithm of the number of renewals expected to lead to each."""
    edges = _EDGES * np.minimum(unrecorded_days, life.age_at(_OLDEST_HAZARD))
    since_new = unrecorded_days - edges
    later = _later_renewals(float(life.shape[0]), bool(life.is_lognormal[0]))
    renewals = life.failure_probability(since_new) + later(since_new / life.scale)
    return (
        np.vstack([(edges[1:] + edges[:-1]) / 2, unrecorded_days]),
        np.vstack([np.log(np.maximum(renewals[:-1] - renewals[1:], 1e-300)), np.zeros(len(life))]),
    )


@lru_cache(maxsize=16)
def _later_renewals(shape: float, is_lognormal: bool) -> Callable[[Floats], Floats]:
    """The second and later renewals by a time in units of the scale. It is smooth, to bear differencing."""
    life, step = Life.of(shape, 1.0, is_lognormal), _TABLE_SCALES / _TABLE_STEPS
    times = step * np.arange(_TABLE_STEPS + 2)
    first = -np.diff(np.diff(life.working_time(times)) / step, prepend=1.0)
    table = expected_renewals(life, np.array([np.inf]), first[:, None], step)[0][:, 0]
    # A quadratic B-spline, which rises wherever the table does; past the table it goes straight on.
    table = np.concatenate([[0.0], table, [2 * table[-1] - table[-2]]])
    bend = np.diff(table, 2) / 2
    slope, level = (table[2:] - table[:-2]) / 2, table[1:-1] + bend / 4

    def at(scaled: Floats) -> Floats:
        knot = np.rint(np.minimum(scaled / step, _TABLE_STEPS)).astype(int)
        past = scaled / step - knot
        return level[knot] + past * (slope[knot] + np.minimum(past, 0.5) * bend[knot])

    return at
