"""The checked records of some assets, as every fit and policy receives them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats
from pipeplan.days import to_days
from pipeplan.tables import ASSET_HISTORY, DTYPES, GROUP_FAILURES, INPUT_TABLES

# Work may be entered this long after it was done, and still be news.
LATE_ENTRY_DAYS = 14
_GROUP_KEY = ["asset_class", "group"]


@dataclass(frozen=True)
class Records:
    """The records known on `as_of`. Nothing in them happened later, and only in a live run on that day.

    Every frame has a RangeIndex and all the columns that `tables.INPUT_TABLES` declares, except that
    a history table has `asset`, a row position in `assets`, in place of `asset_id`. History is sorted
    by asset, then date. `failures.kind` is never missing. `assets` also has the operator's attributes
    (float64 or string), `group`, and `observed_from` with the config's default filled in (NaT: since
    installation). `weather` has these assets' zones, if not more, by day or month as the source gave them.

    `failure_counts` has one row for an asset, cause and period that had ended by `as_of`. The periods of
    one asset and cause do not overlap, and one without a row is not known. Its `length_m` is the whole
    asset's, repeated for each cause. `group_failures` has the failures that name one of these assets' groups
    but no asset, with `asset_class` and `group` in place of `asset_id`, sorted by those and the date.
    """

    as_of: date
    observed_until: date  # the failure log covers the days before this one; at most the day after as_of
    assets: pd.DataFrame
    failures: pd.DataFrame
    failure_counts: pd.DataFrame
    group_failures: pd.DataFrame
    maintenance: pd.DataFrame
    weather: pd.DataFrame
    flows: pd.DataFrame
    readings: pd.DataFrame
    features: pd.DataFrame
    findings: pd.DataFrame
    holds: pd.DataFrame
    pins: pd.DataFrame

    def __len__(self) -> int:
        return len(self.assets)

    @classmethod
    def from_frames(
        cls, as_of: date, assets: pd.DataFrame, observed_until: date | None = None, **tables: pd.DataFrame
    ) -> Records:
        """Build records from frames that are already clean and that name assets by `asset_id`."""
        assets = _complete("assets", assets)
        if "group" not in assets:
            assets["group"] = pd.Series("all", index=assets.index, dtype=DTYPES["category"])
        ids = pd.Index(assets["asset_id"])
        history = {}
        for name, ordered_by in ASSET_HISTORY.items():
            frame = _complete(name, tables.get(name))
            frame.insert(0, "asset", ids.get_indexer(frame.pop("asset_id")))
            history[name] = frame.sort_values(["asset", ordered_by], kind="stable", ignore_index=True)
        history["failures"]["kind"] = history["failures"]["kind"].fillna("occurred")
        weather = _complete("weather", tables.get("weather"))
        history[GROUP_FAILURES] = complete_group_failures(tables.get(GROUP_FAILURES), assets)
        return cls(as_of, observed_until or as_of, assets, weather=weather, **history)

    @classmethod
    def concatenate(cls, parts: Sequence[Records]) -> Records:
        if len(parts) == 1:
            return parts[0]
        offsets = np.cumsum([0, *map(len, parts[:-1])])
        history = {}
        for name in ASSET_HISTORY:
            frames = [getattr(part, name) for part in parts]
            history[name] = pd.concat(frames, ignore_index=True)
            history[name]["asset"] += np.repeat(offsets, [len(frame) for frame in frames])
        history[GROUP_FAILURES] = _each_group_once([part.group_failures for part in parts])
        weather, *others = {id(part.weather): part.weather for part in parts}.values()
        if others:
            weather = pd.concat([weather, *others]).drop_duplicates(["zone", "date"], ignore_index=True)
        assets = pd.concat([part.assets for part in parts], ignore_index=True)
        return replace(parts[0], assets=assets, weather=weather, **history)

    def select(self, chosen: Bools) -> Records:
        """Return the records of the chosen assets, with all the failures that name one of their groups."""
        if chosen.all():
            return self
        position = np.cumsum(chosen) - 1
        history = {}
        for name in ASSET_HISTORY:
            frame = getattr(self, name)
            kept = frame[chosen[frame["asset"].to_numpy()]].reset_index(drop=True)
            history[name] = kept.assign(asset=position[kept["asset"].to_numpy()])
        assets = self.assets[chosen].reset_index(drop=True)
        if len(named := self.group_failures):
            history[GROUP_FAILURES] = named[_in_groups_of(named, assets)].reset_index(drop=True)
        return replace(self, assets=assets, **history)

    def in_service(self) -> Records:
        return self.select(self.assets["retired_on"].isna().to_numpy())

    def last_work_day(self, actions: Collection[str]) -> Floats:
        """Return each asset's latest day with recorded work of these kinds, NaN where there is none."""
        return self.latest(self.maintenance[self.maintenance["action"].isin(list(actions))], "done_on")

    def last_failure_day(self, kinds: Collection[str] = ("occurred",)) -> Floats:
        """Return each asset's latest day with a failure of these kinds, NaN where there is none."""
        return self.latest(self.failures[self.failures["kind"].isin(list(kinds))], "failed_on")

    def latest(self, history: pd.DataFrame, column: str) -> Floats:
        """Return each asset's latest date in these rows of a history table, as a day number."""
        days = np.full(len(self), np.nan)
        np.fmax.at(days, history["asset"].to_numpy(), to_days(history[column]))
        return days


def complete_group_failures(frame: pd.DataFrame | None, assets: pd.DataFrame) -> pd.DataFrame:
    """Give the failures of groups all their columns, and sort them. The class defaults to the group's."""
    frame = _complete("failures", frame).drop(columns="asset_id")
    if "group" not in frame:
        frame["group"] = "all"
    if "asset_class" not in frame:
        classes = assets.groupby("group")["asset_class"].first() if len(frame) else {}
        frame["asset_class"] = frame["group"].map(classes)
    names = [column.name for column in INPUT_TABLES["failures"] if column.name in frame]
    frame = frame[[*_GROUP_KEY, *names]].astype(dict.fromkeys(_GROUP_KEY, DTYPES["category"]))
    frame["kind"] = frame["kind"].fillna("occurred")
    return frame.sort_values([*_GROUP_KEY, "failed_on"], kind="stable", ignore_index=True)


def _in_groups_of(rows: pd.DataFrame, others: pd.DataFrame) -> Bools:
    own, wanted = (pd.MultiIndex.from_frame(frame[_GROUP_KEY]) for frame in (rows, others))
    return np.asarray(own.isin(wanted.unique()))


def _each_group_once(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the failures of groups. Parts that share a group each have all of its failures."""
    joined = frames[0]
    for frame in filter(len, frames[1:]):
        joined = pd.concat([joined, frame[~_in_groups_of(frame, joined)]])
    return joined.sort_values(_GROUP_KEY, kind="stable", ignore_index=True)


def _complete(table: str, frame: pd.DataFrame | None) -> pd.DataFrame:
    frame = pd.DataFrame() if frame is None else frame.reset_index(drop=True)
    for column in INPUT_TABLES[table]:
        dtype = DTYPES[column.type]
        if column.name in frame:
            frame[column.name] = frame[column.name].astype(dtype)
        else:
            frame[column.name] = pd.Series(index=frame.index, dtype=dtype)
    for name in frame.select_dtypes("object"):
        frame[name] = frame[name].astype(DTYPES["category"])
    return frame
