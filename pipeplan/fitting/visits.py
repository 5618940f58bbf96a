"""Lives whose failures show only at a visit, from the failure and maintenance logs."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import day_number, to_days
from pipeplan.records import Records

FAILED_KINDS = ("found", "occurred")
# Assets are laid end to end, this far apart, so that one sorted key orders them all.
_STRIDE = 2**19
_NEGLIGIBLE = 1e-6
_FEWEST_TO_JUDGE = 10
_VISIT, _RENEWAL, _FOUND, _OCCURRED, _THOROUGH = (1 << bit for bit in range(5))


@dataclass(frozen=True)
class Lives:
    """Spells from a renewal to the last visit before or at the next. Ages are in days.

    A life's likelihood, up to a constant, is Σ weight · S(age) over its points, divided by S(entry).
    """

    asset: Ints
    entry: Floats
    passed: Floats  # the last visit that found nothing
    exit: Floats
    failed: Bools
    point_life: Ints
    point_age: Floats
    point_weight: Floats
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.asset)


def lives_of(records: Records, renewing_actions: Collection[str], detection: float) -> Lives:
    asset, day, marks, notes = _visits(records, renewing_actions)
    renews = marks & (_RENEWAL | _FOUND | _OCCURRED) > 0
    first_of_asset = np.diff(asset, prepend=-1) != 0
    opens = first_of_asset | np.roll(renews, 1)
    life = np.cumsum(opens) - 1
    origin = np.where(first_of_asset, np.nan, np.roll(day, 1))[opens][life]

    watched_from = to_days(records.assets["observed_from"])[asset]
    seen = (day > origin) & ~(day < watched_from) & (day < day_number(records.observed_until))
    late = (origin < watched_from)[seen]
    asset, age, marks, life = asset[seen], (day - origin)[seen], marks[seen], life[seen]
    # A life that began before the log is known only from the first logged visit that found it sound.
    first = np.diff(life, prepend=-1) != 0
    entry = np.where(late, age, 0.0)[first][np.cumsum(first) - 1]
    previous = np.where(first, 0.0, np.roll(age, 1))
    doubtful = entry > _oldest_credible_entry(age - previous, marks, late)
    if count := int((doubtful & first).sum()):
        notes.append(
            f"{count:,} lives that began long before the log are left out: "
            "they were probably renewed without a record."
        )
    kept = ~(late & first) & ~doubtful
    return _lives(
        asset[kept], life[kept], entry[kept], previous[kept], age[kept], marks[kept], 1 - detection, notes
    )


def _visits(records: Records, renewing_actions: Collection[str]) -> tuple[Ints, Floats, Ints, list[str]]:
    """One row for each asset and day on which anything happened to it, with marks for what did."""
    assets, work = records.assets, records.maintenance
    log = records.failures[records.failures["kind"].isin(FAILED_KINDS)]
    found = log["kind"].isin(["found"]).to_numpy()
    thorough = ~work["action"].isin(["inspection"]).to_numpy()
    renewing = work["action"].isin(list(renewing_actions)).to_numpy()
    everyone, installed = np.arange(len(assets)), to_days(assets["installed_on"])
    notes, extra = [], []
    if not work["action"].isin(["inspection", "service"]).any():
        notes.append("No inspection or service is recorded, so failures are taken to have shown at once.")
        found = np.zeros(len(log), dtype=bool)
        end = np.fmin(to_days(assets["retired_on"]), day_number(records.observed_until) - 1)
        extra = [(everyone, edge, _VISIT | _THOROUGH) for edge in (to_days(assets["observed_from"]), end)]
    elif len(log) and not found.any():
        notes.append('No failure has the kind "found", so each is taken to have been found at a visit.')
        found = ~found
    sources = [
        (everyone, installed, _RENEWAL),
        (
            work["asset"].to_numpy(),
            to_days(work["done_on"]),
            _VISIT | _RENEWAL * renewing | _THOROUGH * thorough,
        ),
        (log["asset"].to_numpy(), to_days(log["failed_on"]), np.where(found, _FOUND, _OCCURRED)),
        *extra,
    ]
    asset, day, marks = map(np.concatenate, zip(*(np.broadcast_arrays(*s) for s in sources), strict=True))
    dated = ~np.isnan(day) & ~(day < installed[asset])
    keys = asset[dated].astype(np.int64) * _STRIDE + np.floor(day[dated]).astype(np.int64) + _STRIDE // 2
    keys, row = np.unique(keys, return_inverse=True)
    merged = np.zeros(len(keys), dtype=int)
    np.bitwise_or.at(merged, row, marks[dated])
    return keys // _STRIDE, (keys % _STRIDE - _STRIDE // 2).astype(float), merged, notes


def _oldest_credible_entry(gaps: Floats, marks: Ints, late: Bools) -> float:
    """Half the mean life, as the lives that were watched from their start suggest it."""
    failures = (marks[~late] & (_FOUND | _OCCURRED) > 0).sum()
    return gaps[~late].sum() / failures / 2 if failures >= _FEWEST_TO_JUDGE else np.inf


def _lives(
    asset: Ints,
    life: Ints,
    entry: Floats,
    previous: Floats,
    age: Floats,
    marks: Ints,
    miss: float,
    notes: list[str],
) -> Lives:
    """A failure between two visits weighs as much as the chance that every check since has missed it."""
    life = pd.factorize(life)[0]
    last = np.flatnonzero(np.diff(life, append=-1) != 0)
    failed = marks[last] & (_FOUND | _OCCURRED) > 0
    showed_itself = failed & (marks[last] & (_FOUND | _VISIT) == 0)
    previous[last[showed_itself]] = age[last[showed_itself]] - 1
    certain = showed_itself | ~failed & (marks[last] & _THOROUGH > 0)
    misses = last[life] - np.arange(len(life)) + ~failed[life]
    weight = np.where(certain[life], 0.0, miss) ** misses
    weight[weight < _NEGLIGIBLE] = 0.0
    following = np.roll(weight, -1)
    following[last] = ~failed
    opening = (weight > 0) & ((np.diff(life, prepend=-1) != 0) | (np.roll(weight, 1) == 0))
    closing = (weight > 0) | (np.arange(len(life)) == last[life])
    return Lives(
        asset=asset[last],
        entry=entry[last],
        passed=np.where(failed, previous[last], age[last]),
        exit=age[last],
        failed=failed,
        point_life=np.concatenate([life[opening], life[closing]]),
        point_age=np.concatenate([previous[opening], age[closing]]),
        point_weight=np.concatenate([weight[opening], (following - weight)[closing]]),
        notes=tuple(notes),
    )
