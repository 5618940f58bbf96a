"""The periods between overhauls, read from the work and failure logs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config.policies.overhaul_sequence import OverhaulSequenceConfig
from pipeplan.days import day_number, to_dates, to_days
from pipeplan.fitting.core.bayesian_life import TimeAtRisk
from pipeplan.fitting.core.episodes import YOUNGEST_DAYS, episodes_of
from pipeplan.fitting.core.renewals import FAILED_KINDS
from pipeplan.records import Records

# Work recorded this soon after a major failure is the overhaul that it forced, and not a second one.
FORCED_WORK_DAYS = 90


@dataclass(frozen=True)
class PeriodSpells:
    """Spans of age at risk of failing, and the failures in them."""

    asset: Ints
    period: Ints  # 1 for a new unit
    entry_age: Floats
    exit_age: Floats
    weight: Floats  # the share of the hazard that runs on this spell's age
    failure_spell: Ints
    failure_age: Floats
    failure_day: Floats
    failure_row: Ints  # in the records' failures
    log_days: float  # from the first day of any spell to the last
    of_minor: Bools | None = None  # where minor repairs renew: the spells on whose age minor failures run

    def with_major_share(self, share: float) -> PeriodSpells:
        assert self.of_minor is not None
        return replace(self, weight=np.where(self.of_minor, 1 - share, share))

    def counting(self, chosen: Bools) -> PeriodSpells:
        """The same time at risk with only the chosen failures. The others then act as censoring."""
        names = ("failure_spell", "failure_age", "failure_day", "failure_row")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def at_risk(self, stretch: Floats) -> TimeAtRisk:
        """The spells in the time of one life, where each spell's own life is `stretch` times as long."""
        entry, exit_age = self.entry_age / stretch, self.exit_age / stretch
        return TimeAtRisk(entry, exit_age, self.weight, self.failure_age / stretch[self.failure_spell])


def current_periods(records: Records, config: OverhaulSequenceConfig) -> tuple[Ints, Floats]:
    """The period that each asset is in, and the day it began: NaN where nothing dates it."""
    last = _restarts(records, config).drop_duplicates("asset", keep="last")
    period, began = np.ones(len(records), dtype=int), to_days(records.assets["installed_on"])
    period[last["asset"]], began[last["asset"]] = last["period"], last["day"]
    return period, began


def spells_of(records: Records, config: OverhaulSequenceConfig, major_share: float) -> PeriodSpells:
    """Cut the records into a spell for each period of known age, and for each minor repair that renews."""
    restarts = _restarts(records, config)
    work = restarts[["asset"]].assign(done_on=to_dates(restarts["day"].to_numpy()), action="overhaul")
    failed = to_days(records.failures["failed_on"])
    log_start = failed.min(initial=day_number(records.observed_until))
    restated = replace(records, maintenance=work)
    episodes = episodes_of(restated, FAILED_KINDS, (), ("overhaul",), log_start).with_known_age()

    begun = _matched(episodes.asset, episodes.origin_day, restarts)
    period = np.append(restarts["period"].to_numpy(), 1)[begun]
    # A unit that waits for its overhaul is not at risk.
    ended = np.append(restarts["waited"].to_numpy(), 0.0)[
        _matched(episodes.asset, episodes.end_day, restarts)
    ]
    exit_age = np.maximum(episodes.exit_age - ended, episodes.entry_age)
    np.maximum.at(exit_age, episodes.failure_episode, episodes.failure_age)
    spells = PeriodSpells(
        episodes.asset,
        period,
        episodes.entry_age,
        exit_age,
        np.ones(len(period)),
        episodes.failure_episode,
        episodes.failure_age,
        episodes.failure_day,
        episodes.failure_row,
        float(episodes.end_day.max() - episodes.start_day.min()) if len(episodes) else 0.0,
    )
    if config.minor_repair == "minimal":
        return spells
    major = _matched(episodes.asset[episodes.failure_episode], episodes.failure_day, _majors(records)) >= 0
    return _with_minor_renewals(spells, major, major_share)


def _majors(records: Records) -> pd.DataFrame:
    log = records.failures
    major = log[log["kind"].isin(FAILED_KINDS) & log["severity"].isin(["major"])]
    return pd.DataFrame(
        {"asset": major["asset"].to_numpy(dtype=int), "day": to_days(major["failed_on"])}
    ).drop_duplicates()


def _restarts(records: Records, config: OverhaulSequenceConfig) -> pd.DataFrame:
    """The start of each period, by asset and day, with the days `waited` since a major failure forced it."""
    log = records.maintenance[records.maintenance["action"].isin(config.restarting_actions)]
    work = pd.DataFrame(
        {
            "asset": log["asset"].to_numpy(dtype=int),
            "day": to_days(log["done_on"]),
            "is_work": True,
            "replaces": log["action"].isin(["replacement"]).to_numpy(),
        }
    )
    events = pd.concat([_majors(records).assign(is_work=False, replaces=False), work])
    events = events.groupby(["asset", "day"], as_index=False).max()
    installed = to_days(records.assets["installed_on"])[events["asset"].to_numpy()]
    events = events[~(events["day"].to_numpy() <= installed)]
    asset, day, is_work = (events[name].to_numpy() for name in ("asset", "day", "is_work"))
    since = np.diff(day, prepend=-np.inf)
    forced = (np.diff(asset, prepend=-1) == 0) & is_work & ~np.roll(is_work, 1) & (since <= FORCED_WORK_DAYS)
    events = events.assign(waited=np.where(forced, since, 0.0))[~np.roll(forced, -1)]
    replaces, first = events["replaces"].to_numpy(), np.diff(events["asset"], prepend=-1) != 0
    row = np.arange(len(events))
    new_at = np.maximum.accumulate(np.where(replaces, row, np.where(first, row - 1, -1)))
    return events.assign(period=1 + row - new_at)


def _matched(asset: Ints, day: Floats, events: pd.DataFrame) -> Ints:
    """The row of `events` with each asset and day, or −1."""

    def key(asset: np.ndarray, day: np.ndarray) -> np.ndarray:
        return asset.astype(np.int64) * 2**36 + np.rint(day * 86_400).astype(np.int64)

    known = pd.Index(key(events["asset"].to_numpy(), events["day"].to_numpy()))
    return known.get_indexer(key(asset, day))


def _with_minor_renewals(periods: PeriodSpells, major: Bools, major_share: float) -> PeriodSpells:
    """Add spells for minor failures, whose age counts from the minor repair before them.

    In a period that began before the log, that is unknown until the first minor failure on record.
    """
    count, spell, age = len(periods.asset), periods.failure_spell[~major], periods.failure_age[~major]
    first, whole = np.diff(spell, prepend=-1) != 0, periods.entry_age == 0
    repaired = np.where(whole, 0.0, np.nan)
    np.fmax.at(repaired, spell, age)
    known = ~first | whole[spell]
    gap = np.maximum(age - np.where(first, 0.0, np.roll(age, 1)), YOUNGEST_DAYS)[known]
    source = np.concatenate([np.arange(count), np.arange(count), spell[known]])
    return PeriodSpells(
        asset=periods.asset[source],
        period=periods.period[source],
        entry_age=np.append(periods.entry_age, np.zeros(count + len(gap))),
        # A spell whose age is unknown gets no length.
        exit_age=np.concatenate([periods.exit_age, np.nan_to_num(periods.exit_age - repaired), gap]),
        weight=np.ones(len(source)),
        of_minor=np.arange(len(source)) >= count,
        failure_spell=np.append(periods.failure_spell[major], 2 * count + np.arange(len(gap))),
        failure_age=np.append(periods.failure_age[major], gap),
        failure_day=np.append(periods.failure_day[major], periods.failure_day[~major][known]),
        failure_row=np.append(periods.failure_row[major], periods.failure_row[~major][known]),
        log_days=periods.log_days,
    ).with_major_share(major_share)
