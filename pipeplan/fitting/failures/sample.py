"""The sample of episodes, covariates and weather that both fitting and prediction read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeplan.arrays import Bools, Floats, Ints
from pipeplan.config import ClassConfig
from pipeplan.days import DAYS_PER_YEAR, day_number, to_days
from pipeplan.fitting.core.design import Features, Term, attribute_features, design_matrix, feature_of
from pipeplan.fitting.core.episodes import YOUNGEST_DAYS, Episodes, episodes_of
from pipeplan.fitting.core.renewals import renewing_kinds
from pipeplan.fitting.failures.climate import Climate
from pipeplan.fitting.failures.first_spells import FirstSpells
from pipeplan.fitting.failures.model import Exposure
from pipeplan.records import Records

# Joints and fittings fail however short the pipe. They are tried as this share of the median length.
FITTINGS_SHARE = 0.25


def exposure_of(records: Records, with_prior: bool = False) -> Exposure:
    """Settle how a class's time at risk is counted: by length if at least half of the assets have one."""
    length_m = records.assets["length_m"].to_numpy()
    measured = length_m[length_m > 0]
    by_length = len(measured) > 0 and 2 * len(measured) >= len(records)
    undated = records.assets["installed_on"].isna().to_numpy()
    failed_on = np.append(
        to_days(records.failures["failed_on"]), to_days(records.group_failures["failed_on"])
    )
    # A rate for the whole network needs all of its length.
    whole = with_prior or not records.group_failures.empty
    return Exposure(
        usual_length_km=float(np.median(measured)) / 1000 if by_length else None,
        log_start_day=float(failed_on.min(initial=day_number(records.observed_until))),
        counts_undated=bool(
            whole
            or 2 * undated.sum() >= len(records)
            or undated[records.failures["asset"].to_numpy(dtype=int)].any()
        ),
    )


@dataclass(frozen=True)
class FailureSample:
    """Episodes, and what is known of each of their units."""

    episodes: Episodes
    size: Floats  # km, or 1
    features: Features
    zone: Ints
    zone_names: Sequence[str]  # "" for assets with none
    climate: Climate
    log_end_day: float
    first_spells: FirstSpells | None = None  # beside the episodes, where their ages are not known

    @classmethod
    def of(
        cls, records: Records, asset_class: ClassConfig, counted: Sequence[str], exposure: Exposure
    ) -> FailureSample:
        assets = records.assets
        episodes = episodes_of(
            records,
            counted,
            renewing_kinds(asset_class),
            asset_class.renewing_actions,
            exposure.log_start_day,
        )
        if not exposure.counts_undated:
            episodes = episodes.select(assets["installed_on"].notna().to_numpy()[episodes.asset])
        owner = episodes.unit_asset
        size = np.ones(len(owner))
        if exposure.usual_length_km is not None:
            length_km = assets["length_m"].to_numpy()[owner] / 1000
            size = np.where(length_km > 0, length_km, exposure.usual_length_km)
        of_assets = attribute_features(assets, asset_class.covariates)
        of_assets["group", "group"] = feature_of(assets["group"])
        features = {source: feature[owner] for source, feature in of_assets.items()}
        features["length", "length"] = np.log(size)
        features["fittings", "length"] = np.log1p(FITTINGS_SHARE * (exposure.usual_length_km or 1.0) / size)
        year = 1970 + episodes.unit_born_day / DAYS_PER_YEAR
        features["vintage", "vintage"] = features["batch", "vintage"] = year
        zone, names = pd.factorize(assets["zone"].fillna(""), sort=True)
        climate = Climate.of(records.weather if asset_class.climate else records.weather[:0], records.as_of)
        return cls(
            episodes, size, features, zone[owner], list(names), climate, day_number(records.observed_until)
        )

    def counting(self, chosen: Bools) -> FailureSample:
        """The same time at risk with only the chosen failures."""
        return replace(self, episodes=self.episodes.counting(chosen))

    def undated(self) -> FailureSample:
        """The time at risk, and the failures, at unknown ages."""
        return replace(self, episodes=self.episodes.select(np.isnan(self.episodes.origin_day)))

    def take(self, units: Ints) -> FailureSample:
        """The sample of these sorted units. It must have no first spells."""
        episodes = self.episodes.select(np.isin(self.episodes.unit, units))
        episodes = replace(
            episodes,
            unit=np.searchsorted(units, episodes.unit),
            unit_asset=episodes.unit_asset[units],
            unit_born_day=episodes.unit_born_day[units],
        )
        features = {source: feature[units] for source, feature in self.features.items()}
        return replace(
            self, episodes=episodes, size=self.size[units], features=features, zone=self.zone[units]
        )

    def unit_exposure(self) -> Floats:
        """Each unit's time at risk, in km-years or asset-years."""
        episodes = self.episodes
        days = episodes.unit_sums(episodes.end_day - episodes.start_day)
        if spells := self.first_spells:
            days[spells.unit] += spells.watched_days
        return self.size * days / DAYS_PER_YEAR

    def watched_units(self) -> Ints:
        spells = self.first_spells
        return np.flatnonzero(
            np.bincount(np.append(self.episodes.unit, spells.unit) if spells else self.episodes.unit)
        )

    def least_failure_ages(self) -> Floats:
        """The age at each failure or, in a first spell, the least that it can have been."""
        ages, spells = self.episodes.failure_age, self.first_spells
        return (
            np.append(ages, np.maximum(spells.watched_days[spells.failed], YOUNGEST_DAYS)) if spells else ages
        )


def group_failures_in(records: Records, sample: FailureSample, counted: Sequence[str]) -> pd.DataFrame:
    """The failures of the `counted` kinds that name no asset, and fell while the sample was watched."""
    rows, episodes = records.group_failures, sample.episodes
    day = to_days(rows["failed_on"])
    watched = (day >= episodes.start_day.min(initial=np.inf)) & (day < sample.log_end_day)
    return rows[watched & rows["kind"].isin(list(counted)).to_numpy()]


def calendar_matrix(terms: Sequence[Term], climate: Climate, zone: str, months: Ints) -> Floats:
    """The design matrix (months, terms) of a zone's weather, seasons and drift."""
    sources = {(term.block, term.name) for term in terms}
    features = {source: climate.feature(zone, *source, months) for source in sources}
    return design_matrix(terms, features, np.arange(len(months)))[:, 1:]
