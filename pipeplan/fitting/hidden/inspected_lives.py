"""Read interval-censored lives, whose failures show only at a visit, from the failure and work logs."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import day_number, to_days
from pipeplan.fitting.core.bayesian_life import TimeAtRisk
from pipeplan.fitting.hidden.visit_log import FOUND, OCCURRED, RENEWAL, THOROUGH, VISIT, visit_log
from pipeplan.models.life_sum import AnyLife
from pipeplan.records import Records

_NEGLIGIBLE = 1e-6  # the chance of a run of missed checks that is taken never to happen
_FEWEST_TO_JUDGE = 10
_RULED_OUT = 1.92  # the fall in log-likelihood at a 95% limit


@dataclass(frozen=True)
class InspectedLives:
    """Spells from a renewal to the last visit before or at the next. Ages are in days.

    A life's likelihood, up to a constant, is Σ weight · S(age) over its points, divided by S(entry).
    """

    asset: Ints
    entry: Floats
    passed: Floats  # the last visit that found nothing
    exit: Floats
    failed: Bools
    failure_row: Ints  # where it failed: the position of that failure in the failure log
    point_life: Ints
    point_age: Floats
    point_weight: Floats
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.asset)

    @cached_property
    def always_found(self) -> bool:
        """Whether the visits found as many failures as they would if objects failed as soon as they could.

        The records then bound the life from above only. With checks that never miss, every visit found one.
        """
        waited = self.point_age - self.entry[self.point_life]

        def log_likelihood(survival: Floats | Bools) -> float:
            chance = np.bincount(self.point_life, self.point_weight * survival)
            return float(np.log(chance).sum()) if (chance > 0).all() else -np.inf

        if not self.failed.any() or np.isinf(at_once := log_likelihood(waited == 0)):
            return False
        mean_lives = (self.exit - self.entry).mean() * np.geomspace(0.05, 20, 40)
        return max(log_likelihood(np.exp(-waited / mean)) for mean in mean_lives) - at_once < _RULED_OUT

    def stretched(self, factor: Floats) -> InspectedLives:
        """The same lives with each one's ages multiplied by its `factor`."""
        ages = {name: getattr(self, name) * factor for name in ("entry", "passed", "exit")}
        return replace(self, point_age=self.point_age * factor[self.point_life], **ages)

    def censored(self, chosen: Bools, age: Floats) -> InspectedLives:
        """The same lives, with the `chosen` ones known only to have been sound at their `age`."""
        kept, cut = ~chosen[self.point_life], np.flatnonzero(chosen)
        return replace(
            self,
            passed=np.where(chosen, age, self.passed),
            exit=np.where(chosen, age, self.exit),
            failed=self.failed & ~chosen,
            point_life=np.append(self.point_life[kept], cut),
            point_age=np.append(self.point_age[kept], age[cut]),
            point_weight=np.append(self.point_weight[kept], np.ones(len(cut))),
        )

    def time_at_risk(self, life: AnyLife | None = None) -> TimeAtRisk:
        """End each life midway between the visits around its failure, or where one `life` expects it to end.

        That is the age of its expected cumulative hazard, given what the visits found. So under the true
        life the failures expected match those found, however long the gaps and whatever the checks miss.
        """
        ended = (self.passed + self.exit) / 2
        if life is not None and len(self):
            hazard, least = life.cumulative_hazard(self.point_age), np.full(len(self), np.inf)
            np.minimum.at(least, self.point_life, hazard)
            with np.errstate(all="ignore"):
                chance = self.point_weight * np.exp(least[self.point_life] - hazard)
                excess = np.bincount(self.point_life, chance * hazard) / np.bincount(self.point_life, chance)
                expected = life.age_at(excess + self.failed)
            # Rounding spoils the figure only where the hazard is next to nothing; the middle then serves.
            ended = np.where((self.entry < expected) & (expected <= self.exit * (1 + 1e-9)), expected, ended)
        return TimeAtRisk(self.entry, ended, np.ones(len(self)), ended[self.failed])


def inspected_lives(records: Records, renewing_actions: Collection[str], detection: float) -> InspectedLives:
    """Cut the records into lives, for checks that find a failure with probability `detection`."""
    log = visit_log(records, renewing_actions)
    asset, day, marks, notes = log.asset, log.day, log.marks, list(log.notes)
    renews = marks & (RENEWAL | FOUND | OCCURRED) > 0
    first_of_asset = np.diff(asset, prepend=-1) != 0
    opens = first_of_asset | np.roll(renews, 1)
    life = np.cumsum(opens) - 1
    origin = np.where(first_of_asset, np.nan, np.roll(day, 1))[opens][life]

    failures_from = to_days(records.assets["observed_from"])[asset]
    watched_from = np.fmax(failures_from, log.kept_from[asset])
    seen = (day > origin) & ~(day < watched_from) & (day < day_number(records.observed_until))
    late, unsure = (origin < watched_from)[seen], (origin < failures_from)[seen]
    asset, age, marks, life = asset[seen], (day - origin)[seen], marks[seen], life[seen]
    # A life that began before the log is known only from the first logged visit that found it sound.
    first = np.diff(life, prepend=-1) != 0
    entry = np.where(late, age, 0.0)[first][np.cumsum(first) - 1]
    previous = np.where(first, 0.0, np.roll(age, 1))
    doubtful = unsure & (entry > _oldest_credible_entry(age - previous, marks, late))
    if count := int((doubtful & first).sum()):
        notes.append(
            f"{count:,} lives that began long before the log are left out: "
            "they were probably renewed without a record."
        )
    kept = ~(late & first) & ~doubtful
    return _lives(
        asset[kept],
        life[kept],
        entry[kept],
        previous[kept],
        age[kept],
        marks[kept],
        log.failure_row[seen][kept],
        1 - detection,
        notes,
    )


def _oldest_credible_entry(gaps: Floats, marks: Ints, late: Bools) -> float:
    """The oldest age at which a life may enter the log: half the mean of lives watched from new."""
    failures = (marks[~late] & (FOUND | OCCURRED) > 0).sum()
    return gaps[~late].sum() / failures / 2 if failures >= _FEWEST_TO_JUDGE else np.inf


def _lives(
    asset: Ints,
    life: Ints,
    entry: Floats,
    previous: Floats,
    age: Floats,
    marks: Ints,
    failure_row: Ints,
    miss: float,
    notes: list[str],
) -> InspectedLives:
    """Weigh each gap between visits by the chance that every check since has missed a failure in it."""
    life = pd.factorize(life)[0]
    last = np.flatnonzero(np.diff(life, append=-1) != 0)
    failed = marks[last] & (FOUND | OCCURRED) > 0
    showed_itself = failed & (marks[last] & (FOUND | VISIT) == 0)
    previous[last[showed_itself]] = age[last[showed_itself]] - 1
    certain = showed_itself | ~failed & (marks[last] & THOROUGH > 0)
    misses = last[life] - np.arange(len(life)) + ~failed[life]
    weight = np.where(certain[life], 0.0, miss) ** misses
    weight[weight < _NEGLIGIBLE] = 0.0
    following = np.roll(weight, -1)
    following[last] = ~failed
    opening = (weight > 0) & ((np.diff(life, prepend=-1) != 0) | (np.roll(weight, 1) == 0))
    closing = (weight > 0) | (np.arange(len(life)) == last[life])
    return InspectedLives(
        asset=asset[last],
        entry=entry[last],
        passed=np.where(failed, previous[last], age[last]),
        exit=age[last],
        failed=failed,
        failure_row=failure_row[last],
        point_life=np.concatenate([life[opening], life[closing]]),
        point_age=np.concatenate([previous[opening], age[closing]]),
        point_weight=np.concatenate([weight[opening], (following - weight)[closing]]),
        notes=tuple(notes),
    )
