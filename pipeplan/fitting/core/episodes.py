"""Episodes of risk: when each asset was under observation, at what ages, and when it failed."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.days import ASSET_STRIDE, day_number, to_days
from pipeplan.fitting.core.coarse_dates import spread_coarse_dates
from pipeplan.records import Records

# A failure on the day of installation is taken to have happened by noon.
YOUNGEST_DAYS = 0.5


@dataclass(frozen=True)
class Episodes:
    """Spells under observation in which an asset's age ran without a restart, by asset and then date.

    A unit is what keeps its own proneness to fail: an asset from one replacement to the next, or, where
    every failure renews it, the asset for good.
    """

    unit: Ints
    origin_day: Floats  # when it was last as new; NaN where that is unknown
    start_day: Floats
    end_day: Floats
    failure_episode: Ints
    failure_day: Floats
    failure_row: Ints  # in the records' failures
    unit_asset: Ints
    unit_born_day: Floats
    repeats: int = 0  # failures left out because one on the same day had just renewed the asset
    year_only: int = 0  # failures whose date gives no more than the year
    month_only: int = 0

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def asset(self) -> Ints:
        return self.unit_asset[self.unit]

    @property
    def entry_age(self) -> Floats:
        return self.start_day - self.origin_day

    @property
    def exit_age(self) -> Floats:
        age = self.end_day - self.origin_day
        age[self.failure_episode] = np.maximum(age[self.failure_episode], YOUNGEST_DAYS)
        return age

    @property
    def failure_age(self) -> Floats:
        return np.maximum(self.failure_day - self.origin_day[self.failure_episode], YOUNGEST_DAYS)

    @property
    def failure_unit(self) -> Ints:
        return self.unit[self.failure_episode]

    @property
    def failed(self) -> Bools:
        return np.bincount(self.failure_episode, minlength=len(self)) > 0

    def unit_sums(self, per_episode: Floats) -> Floats:
        return np.bincount(self.unit, per_episode, len(self.unit_asset)).astype(float)

    def unit_failures(self) -> Ints:
        return np.bincount(self.failure_unit, minlength=len(self.unit_asset))

    def select(self, chosen: Bools) -> Episodes:
        """The chosen episodes with their failures. Units keep their numbers."""
        kept = chosen[self.failure_episode]
        return replace(
            self,
            unit=self.unit[chosen],
            origin_day=self.origin_day[chosen],
            start_day=self.start_day[chosen],
            end_day=self.end_day[chosen],
            failure_episode=(np.cumsum(chosen) - 1)[self.failure_episode[kept]],
            failure_day=self.failure_day[kept],
            failure_row=self.failure_row[kept],
        )

    def counting(self, chosen: Bools) -> Episodes:
        """The same time at risk with only the chosen failures. The others then act as censoring."""
        names = ("failure_episode", "failure_day", "failure_row")
        counted = replace(self, **{name: getattr(self, name)[chosen] for name in names})
        return counted.select((self.end_day > self.start_day) | counted.failed)

    def with_known_age(self) -> Episodes:
        return self.select(~np.isnan(self.origin_day))

    def ageless(self) -> Episodes:
        """The same episodes on one common origin, which is all that a constant rate needs."""
        return replace(self, origin_day=np.full(len(self), np.min(self.start_day, initial=0.0) - 1))


def episodes_of(
    records: Records,
    counted: Collection[str],
    renewing_kinds: Collection[str],
    renewing_actions: Collection[str],
    log_start_day: float,
) -> Episodes:
    """Cut the records into episodes, with the failures of the `counted` kinds.

    An asset with neither an install date nor `observed_from` is watched from `log_start_day`.
    """
    assets, failures = records.assets, records.failures
    installed, log_end = to_days(assets["installed_on"]), day_number(records.observed_until)
    watched_from = np.fmax(installed, to_days(assets["observed_from"]))
    watched_from[np.isnan(watched_from)] = log_start_day
    watched_until = np.fmin(to_days(assets["retired_on"]), log_end)

    work = records.maintenance[records.maintenance["action"].isin(list(renewing_actions))]
    work_asset, work_day = work["asset"].to_numpy(dtype=int), to_days(work["done_on"])
    asset, day = failures["asset"].to_numpy(dtype=int), to_days(failures["failed_on"])
    watched = (day >= watched_from[asset]) & (day <= watched_until[asset]) & (day < log_end)
    movable = watched & ~np.isin(asset * ASSET_STRIDE + day, work_asset * ASSET_STRIDE + work_day)
    day, year_only, month_only = spread_coarse_dates(asset, day, movable, watched_until[asset])
    renews = failures["kind"].isin(list(renewing_kinds)).to_numpy()
    replaces = work["action"].isin([] if renewing_kinds else ["replacement"]).to_numpy()
    key, owner, origin, new_unit = _spells(
        installed,
        np.concatenate([work_asset, asset[renews]]),
        np.concatenate([work_day, day[renews]]),
        np.concatenate([replaces, np.zeros(renews.sum(), dtype=bool)]),
    )

    rows = np.flatnonzero(watched & failures["kind"].isin(list(counted)).to_numpy())
    rows = rows[np.lexsort((day[rows], asset[rows]))]
    failure_key = asset[rows] * ASSET_STRIDE + day[rows]
    repeated = renews[rows] & (np.diff(failure_key, prepend=-np.inf) == 0)
    # A failure on the day of a restart is what led to it, and so belongs to the spell before.
    spell = np.searchsorted(key, failure_key[~repeated], side="left") - 1

    restarted = np.append(np.where(owner[1:] == owner[:-1], origin[1:], np.inf), np.inf)[: len(owner)]
    start, end = np.fmax(origin, watched_from[owner]), np.minimum(restarted, watched_until[owner])
    spells = Episodes(
        unit=np.cumsum(new_unit) - 1,
        origin_day=origin,
        start_day=start,
        end_day=end,
        failure_episode=spell,
        failure_day=day[rows[~repeated]],
        failure_row=rows[~repeated],
        unit_asset=owner[new_unit],
        unit_born_day=origin[new_unit],
        repeats=int(repeated.sum()),
        year_only=int(year_only[rows].sum()),
        month_only=int(month_only[rows].sum()),
    )
    return spells.select((end > start) | (np.bincount(spell, minlength=len(key)) > 0))


def _spells(
    installed: Floats, asset: Ints, day: Floats, replaces: Bools
) -> tuple[Floats, Ints, Floats, Bools]:
    """Each asset's first spell and one for each restart: sort key, asset, origin, and if it starts a unit."""
    valid = ~(day < installed[asset])
    everyone = np.arange(len(installed))
    owner = np.concatenate([everyone, asset[valid]])
    key = owner * ASSET_STRIDE + np.concatenate([np.full(len(installed), -ASSET_STRIDE / 2), day[valid]])
    order = np.argsort(key, kind="stable")
    new_unit = np.concatenate([np.ones(len(installed), dtype=bool), replaces[valid]])
    return key[order], owner[order], np.concatenate([installed, day[valid]])[order], new_unit[order]
